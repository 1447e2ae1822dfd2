"""Tolerances of the quadratic and interior point methods, and of iterative refinement."""

from hitchcock.backends.core.tolerances import EPSILON

# The quadratic methods: when an iterate is optimal

QUADRATIC_TOLERANCE_SHARE = 0.1  # of the option `tolerance`, which leaves the check a margin
# Of an arc's marginal cost. It is tight because presolve may have shifted the cost.
QUADRATIC_COST_TOLERANCE = 1e-13
QUADRATIC_PRICE_NOISE = 1e-13  # of an arc's two prices: the error that many updates leave in them
ZERO_PRICE = 1e-13  # of the typical price: a smaller one is reported as exactly zero
LARGE_ROW = 1e5  # absolute: beyond this throughput a row's tolerance stops growing, so cents count
LARGE_ROW_WITH_GAINS = 0.1  # gains come from scaling, so the row may be far larger as stated
ROW_NOISE = 8 * EPSILON  # of a node's throughput: the rounding error of its balance
ROW_NOISE_WITH_GAINS = 1e-13  # the same, where every term is a rounded product
TOTAL_ROW_NOISE = 64 * EPSILON  # of the total throughput: a total violation that is mostly rounding
MOST_FLOW_ROUNDINGS = 8.0  # in roundings of the total flow: what may collect in a single row
# Absolute: violations this large, in one row or in all, may be a real shortage such as a cent.
SUSPECT_ROW_VIOLATION, SUSPECT_TOTAL_VIOLATION = 1e-4, 5e-3
# In typical prices and flows: steps from a larger warm start would keep its rounding error.
LARGEST_START_PRICE, LARGEST_START_FLOW = 1e3, 1e6

# The quadratic methods: their steps

REDUCED_COST_ROUNDING = 4 * EPSILON  # of its terms: a reduced cost this small moves no flow
PROXIMAL_ACCURACY = 1e-2  # of the distance from the centre: a violation that ends a proximal round
ROOT_ACCURACY = 1e-14  # of the first residual: where the search for one price or step length ends
ROOT_NOISE = 4e-16  # of that equation's terms: a residual that no further trial can reduce
DUAL_CHANGE = 1e-6  # Ohuchi and Kaji's stopping rule (5.8), on the relative change in the dual
LINEAR_START_ACCURACY = 1e-12  # of conjugate gradients for their start C, which is meant as exact
# Multiples of the diagonal added for start C: to make it regular, and to hold a price at zero.
LINEAR_START_REGULARISATION, LINEAR_START_PENALTY = 1e-12, 1e12
NEWTON_ACCURACY = 1e-2  # of conjugate gradients: the line search makes up for a rough direction
NEWTON_REGULARISATION = 1e5 * EPSILON  # of the throughput: keeps the matrix regular as rows balance
# In typical flows per typical price: a larger weight would magnify the rounding of the prices.
LARGEST_PROXIMAL_WEIGHT = 1e6
EQUILIBRATION_REGULARISATION = 1e-6  # a slight preference for the given units, to make them unique
EQUILIBRATION_ACCURACY = 1e-3  # of conjugate gradients: rough, since the exponents are rounded

# Piecewise linear costs in place of quadratic ones

SEGMENT_NEAR_TIE = 1e-6  # of a cost: the first duals are inexact, so a segment this near is added
LEAST_SLOPE_STEP = 64 * EPSILON  # of a slope: pivots could not tell closer segments apart
LONGEST_SEGMENT = 1e100  # absolute: the square of a flow must stay finite
SEGMENT_PIVOT_NOISE = 256.0  # in error bounds: a reduced cost that pivots may take for zero

# Interior point methods

INTERIOR_GAP = 1e-11  # of the first gap: here the arcs in use stand out from the others
INTERIOR_ACCEPTABLE_GAP = 1e-7  # of the first gap: converged, if rounding prevents further progress
INTERIOR_RESIDUAL_WEIGHT = 1e-3  # beside the gap: rounding keeps the rows from `INTERIOR_GAP`
INTERIOR_RANGE = 1e6  # in typical costs or flows: larger numbers are left to the crossover
NORMAL_EQUATIONS_REGULARISATION = 1e-12  # of the diagonal: a balanced table's matrix is singular
UNUSED_FLOW_MARGIN = 1e-9  # keeps the strict inequality in Mizuno and Masuzawa's stopping rule
# Absolute: with larger data, that rule needs more digits than floats have.
LARGEST_FOR_LONG_STEPS, LARGEST_FOR_SHORT_STEPS = 1e7, 1e5

# Iterative refinement

HUGE_FLOW = 1e11  # absolute: from here the rounding error of a row is an amount that users notice
NEARLY_ACTIVE_ROW = 1e-6  # of the largest flow: a priced row this near its bound belongs on it
ACTIVE_ROW = 1e-9  # of its bound and of the typical flow: a row this near its bound may be priced
WIDE_PRICE_RANGE = 1e5  # prices this far above the small costs lose digits that the check needs
LARGE_PRICE = 1e7  # absolute: from here the smallest cost counts, however rare it is
REFINED_DUAL_TOLERANCE = 1e-12  # of the smallest cost: a dual violation that needs no correction
ROUNDED_DUAL_TOLERANCE = 1e-5  # the same, for the prices' own rounding, until the check fails
LARGEST_DUAL_TOLERANCE = 1e-4  # absolute: the limit on those two where all costs are large
UNREFINED_COST_ERROR = 1e-9  # of the small costs: accepted in a table too large to be refined

# Moving bounds that disagree by rounding alone

LEAST_BOUND_MOVE = 64 * EPSILON  # of a bound: a smaller move would be lost in the sums
MOVED_BOUND_NOISE = 8 * EPSILON  # of the move: a bound that ends this near zero becomes zero
