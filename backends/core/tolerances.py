"""Every tolerance of the package, each with its reason. docs/options.md states the user's side.

A tolerance is relative to the sizes of the terms that are compared, unless it says otherwise.
"""

# Floating-point numbers

EPSILON = 2.0**-52  # the gap between 1 and the next float
LARGEST_EXACT = 2.0**53  # up to here a float holds every whole number
INFINITE_BOUND = 1e20  # a bound of this size or more is no bound, as in HiGHS
# A difference this small beside its terms is only their rounding, even after a long sum.
CANCELLATION = 1e-12
# A reduced cost this small beside the prices in it is reported as exactly zero.
ZERO_REDUCED_COST = 16 * EPSILON
# From this size prices hide even whole costs, and an answer is always refined.
HUGE_PRICE = 1e11
# Reduced costs below this share of a huge price are left to that refinement.
HUGE_PRICE_NOISE = 1e-12

# The option `tolerance`

DEFAULT_TOLERANCE = 1e-9
# Below the least, rounding fails right answers. Above the most, the check would prove nothing.
LEAST_TOLERANCE, MOST_TOLERANCE = 1e-12, 1e-2

# Data that disagree by rounding alone

ROUNDING = 1e-7  # about the precision of a float32
# Where gains such as 0.1 are rounded, a whole bound may move by this share of `ROUNDING`.
WHOLE_BOUND_SHARE = 1e-5
LAST_DIGITS = 1e-13  # the share of a long sum that may be float noise
VISIBLE_AMOUNT = 1e-3  # absolute: a violation that users would notice, however large the row
SMALL_SHORTAGE = 1e-7  # absolute: HiGHS's feasibility tolerance
SMALL_SHARE = 1e-9  # of the typical right-hand side, so that tiny units are not forgiven everything
MIP_TOLERANCE = 1e-6  # absolute: HiGHS's feasibility and integrality tolerance in a MIP

# Reading a model

# A sum of coefficients within this share of its inexact terms, as 0.3 - 0.1 - 0.2 is, is zero.
COEFFICIENT_NOISE = 8 * EPSILON
# A bound less a constant is a whole number if it is this near one, beside the two terms.
SHIFTED_BOUND_NOISE = 4 * EPSILON
# A non-convex term is dropped if, within its variables' bounds, it stays below this share of their
# linear terms.
NEGLIGIBLE_CURVATURE = 1e-10
# Without bounds, its coefficient must be below this share of their costs.
CURVATURE_NOISE = 16 * EPSILON
