"""Tolerances of presolve, recognition, the check, HiGHS and the reports."""

from hitchcock.backends.core.tolerances import EPSILON

# Matrix arithmetic

SAME_COEFFICIENT = 1e-13  # coefficients this close differ only by the rounding of a few scalings
SHORT_SUM_NOISE = 16 * EPSILON  # the rounding error of a short sum of products

# Presolve

FEW_ULPS = 4 * EPSILON  # the rounding error of a product, a quotient and a sum together
EQUAL_BOUNDS_TOLERANCE = 8 * EPSILON  # derived bounds this close fix their column
# Error bounds can double at each row of a chain, so they are capped at this multiple of its terms.
LARGEST_ERROR_GROWTH = 1e3
# An iterative method leaves a column about this close to a bound that is active.
ACTIVE_BOUND_TOLERANCE = 1e-7
# An iterative method meets a row about this closely: a third of the default tolerance.
ITERATIVE_ROW_RESIDUAL = 3e-10
# This is below `SAME_COEFFICIENT`, so that subtracting a nested row cancels all of its entries.
NESTED_ROW_TOLERANCE = 1e-14
HUGE_TERM = 1e8  # absolute: a sum with such a term is no longer accurate to 1e-7
PENALTY_RATIO = 1e8  # a cost this many times the small ones rounds their digits away in a sum
LARGEST_COST_LOSS = 1e-6  # the share of a small cost that may be lost so: a cent in ten thousand

# Recognition

SCALING_NOISE = 1e-15  # the rounding error of dividing by a number and multiplying again
WIDEST_COLUMN_SCALING = 1e13  # beyond this ratio, the rounding of large flows hides small ones

# The check

UNIT_ROUNDOFF = EPSILON / 2  # the error of one floating-point operation
ROUNDED_RESULT_NOISE = 2 * EPSILON  # the error of a product with a coefficient, or of a row's total
UNIT_ROW_NOISE = 64 * EPSILON  # the rounding noise in a row when all coefficients are 1 or -1
WEIGHTED_ROW_NOISE = 1e-12  # the same with other coefficients, whose products are rounded too
PROPAGATED_NOISE = 16 * EPSILON  # of all inexact values together: errors pass from row to row
HUGE_ROW_NOISE = 8 * EPSILON  # what floats cannot resolve, even if it exceeds `VISIBLE_AMOUNT`
EXACT_ROW_TOLERANCE = 1e-12  # a basic solution should meet its rows this closely
# A tolerance grows with its terms only up to this size, so that a huge one hides no violation.
LARGEST_COUNTED = 1e5
# Duals can be far larger than the costs, so they are allowed rounding noise and no tolerance.
DUAL_NOISE = 1e-12
SCREEN_NOISE = 1e-13  # well below `DUAL_NOISE`, so that screening a table skips no violation
# A dual is a path's cost. Above this times the rows and the largest cost, it earns no more noise.
LARGEST_DUAL_RATIO = 1e3
EXACT_DENOMINATOR = 1024  # multipliers that are multiples of one over this are taken to be exact
FARKAS_NOISE = 2 * EPSILON  # a certificate's shortfall must exceed the rounding of its terms
RAY_COST_NOISE = 4 * EPSILON  # a ray must lower the cost by more than the rounding of its terms

# HiGHS

HIGHS_RELATIVE_GAP = 1e-4  # its default `mip_rel_gap`
HIGHS_ABSOLUTE_GAP = 1e-6  # absolute: its default `mip_abs_gap`
HIGHS_OBJECTIVE_TOLERANCE = 1e-6  # also absolute: the accuracy of its QP solver's objective
TIGHTEST_HIGHS_TOLERANCE = 1e-10  # absolute: the least feasibility tolerance that it accepts
SMALLEST_HIGHS_ENTRY = 1e-12  # absolute: the least coefficient that it can be told to keep
# A correction is scaled to about this size, which puts HiGHS's tolerances near rounding noise.
HIGHS_CORRECTION_SIZE = 2.0**20
# A certificate is tried with its entries below each of these shares of the largest set to zero.
CERTIFICATE_NOISE_LEVELS = (1e-11, 1e-14, 0.0, 1e-8)
TIGHT_MIP_TOLERANCE = 1e-9  # absolute: for our own branching, where `MIP_TOLERANCE` was too loose
MIP_GAP_NOISE = 1e-9  # solving again for the continuous columns may change the objective this much
LARGE_MIP_DATA = 1e6  # absolute: rounding nears HiGHS's tolerances, so "infeasible" is tried again

# Scaling for HiGHS. These are absolute.

# HiGHS handles a row or column whose largest entry is in this range, so that is left unscaled.
SMALLEST_UNSCALED, LARGEST_UNSCALED = 1e-4, 1e9
LARGEST_UNSCALED_COST = 1e15  # costs may be larger than entries before HiGHS needs them scaled
WELL_SCALED_AMOUNTS = (1e-3, 1e6)  # its MIP and QP solvers fail on typical amounts outside this
WELL_SCALED_RATIO = 1e8  # they also fail if the coefficients span more than this ratio
NEGLIGIBLE_AMOUNT = 1e-8  # beside larger amounts, this is what another solver left of a zero

# Polishing a QP's answer. These are absolute, in units that make typical numbers near one.

KKT_REGULARISATION = 1e-9  # keeps the system regular; iterative refinement removes its error
POLISHING_NOISE = 1e-13  # smaller values, multipliers and violations are taken for zero
# The proximal term keeps each Newton system regular. It shrinks as far as conditioning allows.
FIRST_PROXIMAL_WEIGHT, LEAST_PROXIMAL_WEIGHT = 1e-4, 1e-10

# The option `validate`

VALIDATION_TOLERANCE = 1e-6  # objectives this close agree, since HiGHS is no more accurate
# Times the above, this is the default tolerance, by which either point may violate a priced row.
VALIDATION_DUAL_SHARE = 1e-3

# Messages and plots

SAME_MULTIPLIER = 1e-9  # rows whose Farkas multipliers are this close are in the same units
LARGE_FLOW = 1e9  # absolute: from here the noise that the check allows may be a visible amount
PLOT_FEASIBILITY_TOLERANCE = 1e-6  # loose, since another solver may have set the model's values
SATURATION_TOLERANCE = 1e-9  # a flow this close to its capacity is drawn as saturated
