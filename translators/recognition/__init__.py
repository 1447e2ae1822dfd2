"""Finding the networks in a Program, or what stands in their way."""
