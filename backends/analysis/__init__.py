"""What can be said of a problem beyond its answer: ranges, conflicts and convexity."""
