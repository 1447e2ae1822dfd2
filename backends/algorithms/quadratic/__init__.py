"""What `coordinate_ascent` and `newton` share: convex quadratic costs on any network."""
