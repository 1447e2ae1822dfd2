"""Finding the networks in a Program, or the rows and columns that prevent one."""
