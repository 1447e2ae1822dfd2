"""Tolerances of the file readers."""

# Reading files

# A number of this size in a file is refused, unless it is a bound: products of it could overflow.
LARGEST_FILE_NUMBER = 1e100
# A decimal's correction term is trusted to this share. Nearer a tie, Python's `float` rounds it.
DECIMAL_TIE_MARGIN = 1e-9

# Semi-continuous variables

# The largest bound that may multiply a binary. Beyond it, HiGHS's tolerances switch nothing off.
LARGEST_BIG_M = 1e9
# The share by which a bound derived from the LP relaxation is widened, against rounding.
DERIVED_BOUND_MARGIN = 1e-6
