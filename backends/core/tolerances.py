"""Every tolerance of the package, each with its reason. docs/options.md states the user's side.

A tolerance is relative to the sizes of the terms that are compared, unless it says otherwise.
"""

# Floating-point numbers

EPSILON = 2.0**-52  # the gap between 1 and the next float
LARGEST_EXACT = 2.0**53  # up to here a float holds every whole number
# Below this, the rounding error of a product may itself be too small for a float.
UNDERFLOW = 1e-290
INFINITE_BOUND = 1e20  # a bound of this size or more is no bound, as in HiGHS
# A difference this small beside its terms is only their rounding, even after a long sum.
CANCELLATION = 1e-12
# A reduced cost this small beside the prices in it is reported as exactly zero.
ZERO_REDUCED_COST = 16 * EPSILON
# From this size prices hide even whole costs, and an answer is always refined.
HUGE_PRICE = 1e11
# Reduced costs below this share of a huge price are left to that refinement.
HUGE_PRICE_NOISE = 1e-12

# Sums of costs from this size may overflow, so they are multiplied by a power of two for the solve.
OVERFLOWING_COST = 1e280
SHRINKING = 2.0**-100

# The option `tolerance`

DEFAULT_TOLERANCE = 1e-9
LEAST_TOLERANCE = 1e-12  # below this, rounding fails right answers
MOST_TOLERANCE = 1e-2  # above this, the check would prove nothing

# Data that disagree by rounding alone

ROUNDING = 1e-7  # about the precision of a float32
# Where gains such as 0.1 are rounded, a whole bound may move by this share of `ROUNDING`.
WHOLE_BOUND_SHARE = 1e-5
LAST_DIGITS = 1e-13  # the share of a long sum that may be float noise
VISIBLE_AMOUNT = 1e-3  # absolute: a violation that users would notice, however large the row
HIGHS_FEASIBILITY_TOLERANCE = 1e-7  # absolute: users expect a smaller shortage to be forgiven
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

# Whole numbers that a float rounds

WHOLE_ERROR = 4 * EPSILON  # the share of such a number that counts as its error, with a margin
NUDGE = 2.0**-30  # To see where they end up, they are read again, less once or twice this share.
NUDGED_ERROR = WHOLE_ERROR / NUDGE  # the error of what then moves, as a share of its move
SAME_NUDGED = 16 * NUDGE  # numbers this near are the same one, nudged or with a small constant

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
MOST_HESSIAN_NOISE = 1e-6  # of the typical cost: the most that products of variables may excuse
SCREEN_NOISE = 1e-13  # well below `DUAL_NOISE`, so that screening a table skips no violation
# A dual is a path's cost. Above this times the rows and the largest cost, it earns no more noise.
LARGEST_DUAL_RATIO = 1e3
# However steep a curved cost is, noise excuses no larger share of the total cost.
MOST_EXCUSED_GAP = 1e-3
EXACT_DENOMINATOR = 1024  # multipliers that are multiples of one over this are taken to be exact
FARKAS_NOISE = 2 * EPSILON  # a certificate's shortfall must exceed the rounding of its terms
# A sum that is taken for zero must stay harmless in a point this many times the size of the data.
CERTIFICATE_MARGIN = 1e3
RAY_COST_NOISE = 4 * EPSILON  # a ray must lower the cost by more than the rounding of its terms

# Forms

SUPPLY_NOISE = 2 * EPSILON  # the error that an inexact supply or bound brings to a node's balance
REDUCED_COST_ERROR = 4 * EPSILON  # the rounding of a reduced cost that is computed from its terms
LARGEST_DECIMAL = 1e12  # with more digits, a fraction may look like a short decimal by chance
START_TIGHTNESS = 1e-9  # a start's dual or reduced cost this small beside the others is zero

# Both simplex methods

LEAST_REDUCED_COST = 2.0**-44  # of the smaller costs: pivoting on less would follow rounding
LEAST_RAY_COST = 1e-14  # a ray whose cost is this small beside its terms proves no unboundedness

# The network simplex

ARC_COST_NOISE = 16 * EPSILON  # of an arc's cost: the rounding that it brings to its reduced cost
TIED_COST_NOISE = 2.0**-46  # of the larger costs in use: what a cycle of tied costs may sum to
POTENTIAL_DRIFT = 2.0**-40  # the error of updated potentials; less waits for exact pricing
OUTLIER_COST = 1e3  # times the largest cost in use: an unused tree arc above it swamps the duals
LOST_FLOW = 16 * EPSILON  # of the total flow: an excess that pivots can lose to rounding

# The tree algorithm, where products of gains add rounding

GENERALIZED_FLOW_NOISE = 2e-13  # of a row's terms: a smaller bound violation is rounding
GENERALIZED_COST_NOISE = 2e-13  # of an arc's potentials: a smaller reduced cost is rounding
GENERALIZED_START_TIGHTNESS = 1e-11  # of an arc's potentials: it was tight in the warm start
ZERO_POTENTIAL = 4e-16  # of its arc's cost: a potential this small is only cancellation
CYCLE_RESIDUAL = 2e-15  # of a row's terms: refining a cycle's flow cannot balance it better
# A cycle whose gain is this near one is breakeven: to the check, and so in a certificate.
BREAKEVEN_GAIN = 1e-12
# Such a cycle makes a basis singular. The ratio test is stricter, so that its certificates pass.
SINGULAR_GAIN = 5e-13
ILL_CONDITIONED_GAIN = 1e-7  # a cycle with a gain this near one is kept out of a starting basis
PIVOT_ROW_NOISE = 1e-15  # the error of an entry of the pivot row, which is a difference
RATIO_TEST_TIE = 1e-13  # of an arc's potentials: reduced costs this close are tied
# Cost perturbations must exceed those ties. They shrink, so that less is left to clean up.
FIRST_PERTURBATION, LEAST_PERTURBATION = 1e-6, 1e-11

# Sifting

SIFTING_REDUCED_COST = 1e-13  # of the smaller costs: a cell must price out by more to be added
LEAST_SCALED_AMOUNT = 1e-9  # of the typical one, so that Sinkhorn's scaling prices every node

# Analysis

CONFLICT_MARGIN = 1e-6  # ten times `ROUNDING`, so that a smaller conflict is still a conflict
CONVEXITY_TOLERANCE = 1e-9  # of a unit diagonal: a semidefinite matrix may round to this below zero
RANGING_NOISE = 1e-9  # of the smaller costs: noisier potentials are corrected before ranging

# The simplex method with side rows

PARTITIONING_COST_NOISE = 2e-13  # of a reduced cost's terms: less is the rounding of the prices
PARTITIONING_FLOW_NOISE = 1e-13  # of the typical flow: by this the ratio test may pass a bound
LEAST_PIVOT = 1e-9  # absolute, beside a unit on the entering column: a smaller rate is rounding

# Successive shortest paths

# What one augmentation may add to the rounding error of an excess or a residual capacity.
AUGMENTATION_NOISE = 4 * EPSILON
# A reduced cost this small beside its two potentials is their rounding, and counts as zero.
POTENTIAL_NOISE = 32 * EPSILON
# Saturating an arc with this many times the typical supply costs the other flows their digits.
HUGE_SATURATION = 100.0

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
SUSPECT_ROW_VIOLATION = 1e-4  # absolute: a row's larger violation may be a real shortage
SUSPECT_TOTAL_VIOLATION = 5e-3  # absolute: so may a larger sum of them, such as a cent
# Steps from a warm start with larger numbers would keep its rounding error.
LARGEST_START_PRICE = 1e3  # in typical prices
LARGEST_START_FLOW = 1e6  # in typical flows

# The quadratic methods: their steps

REDUCED_COST_ROUNDING = 4 * EPSILON  # of its terms: a reduced cost this small moves no flow
PROXIMAL_ACCURACY = 1e-2  # of the distance from the centre: a violation that ends a proximal round
ROOT_ACCURACY = 1e-14  # of the first residual: where the search for one price or step length ends
ROOT_NOISE = 4e-16  # of that equation's terms: a residual that no further trial can reduce
DUAL_CHANGE = 1e-6  # Ohuchi and Kaji's stopping rule (5.8), on the relative change in the dual
LINEAR_START_ACCURACY = 1e-12  # Their start C solves a linear system, and is meant to be exact.
LINEAR_START_REGULARISATION = 1e-12  # This share of its diagonal is added, to make it regular.
LINEAR_START_PENALTY = 1e12  # For an inequality this multiple is, to hold its price at zero.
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

INTERIOR_RESIDUAL_WEIGHT = 1e-3  # Beside the gap, since rounding keeps the rows from its accuracy.
NORMAL_EQUATIONS_REGULARISATION = 1e-12  # of the diagonal: a balanced table's matrix is singular
UNUSED_FLOW_MARGIN = 1e-9  # keeps the strict inequality in Mizuno and Masuzawa's stopping rule
# With larger supplies, demands or costs, that rule needs more digits than floats have.
LARGEST_FOR_LONG_STEPS = 1e7
LARGEST_FOR_SHORT_STEPS = 1e5

# The sparse interior point method. These are absolute, where typical amounts and costs are one.

INTERIOR_REGULARISATION = 1e-12  # the least proximal weight; more would hide small costs
START_REGULARISATION = 1e-8  # the first point need only be rough
KKT_DIAGONAL_SHARE = 1e-14  # of each pivot's own terms, so that cancellation cannot turn its sign
# A direction is refined until its residual is a hundredth of the error, within these limits.
LEAST_DIRECTION_ERROR, MOST_DIRECTION_ERROR = 1e-14, 1e-3
FAILED_DIRECTION_ERROR = 1e-7  # a smaller residual is never taken for a breakdown of the factor
FIRST_ESTIMATE_ERROR = 3e-7  # from here the active bounds can usually be told
STALLED_ESTIMATE_ERROR = 1e-4  # they are still worth a try, if the steps can do no better
LAST_ESTIMATE_ERROR = 1e-17  # further steps would follow rounding
ACTIVE_SET_PROXIMAL_WEIGHT = 1e-8  # holds a linear column near the estimate, if the rows let it
ACTIVE_SET_REGULARISATION = 1e-13  # of the largest weight: the rows may be dependent
INDEPENDENCE_RESIDUAL = 1e-4  # of random costs: duals match them this well on independent columns

# Iterative refinement

FAR_BEYOND_DATA = 1e3  # times the rows' amounts, or times itself: where a point counts as far out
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

# HiGHS

HIGHS_RELATIVE_GAP = 1e-4  # its default `mip_rel_gap`
HIGHS_ABSOLUTE_GAP = 1e-6  # absolute: its default `mip_abs_gap`
HIGHS_OBJECTIVE_TOLERANCE = 1e-6  # absolute: the accuracy of the objective that it finds for a MIP
TIGHTEST_HIGHS_TOLERANCE = 1e-10  # absolute: the least feasibility tolerance that it accepts
SMALLEST_HIGHS_ENTRY = 1e-12  # absolute: the least coefficient that it can be told to keep
# A correction is scaled to about this size, which puts HiGHS's tolerances near rounding noise.
HIGHS_CORRECTION_SIZE = 2.0**20
# A certificate is tried with its entries below each of these shares of the largest set to zero.
CERTIFICATE_NOISE_LEVELS = (1e-11, 1e-14, 0.0, 1e-8)
TIGHT_MIP_TOLERANCE = 1e-9  # absolute: for our own branching, where `MIP_TOLERANCE` was too loose
MIP_GAP_NOISE = 1e-9  # solving again for the continuous columns may change the objective this much
LARGE_MIP_DATA = 1e6  # absolute: rounding nears HiGHS's tolerances, so "infeasible" is tried again
HUGE_MIP_BOUND = 1e7  # absolute: from here a bound can make its presolve cut off feasible points
WIDEST_UNPRESOLVED = 1e13  # without presolve, coefficients that span more than this can crash it
HIGHS_SMALL_ENTRY = 1e-9  # absolute: by default it drops coefficients up to this

# Scaling for HiGHS. These are absolute.

# HiGHS handles a row or column whose largest entry is in this range, so that is left unscaled.
SMALLEST_UNSCALED, LARGEST_UNSCALED = 1e-4, 1e9
LARGEST_UNSCALED_COST = 1e15  # costs may be larger than entries before HiGHS needs them scaled
WELL_SCALED_AMOUNTS = (1e-3, 1e6)  # its MIP and QP solvers fail on typical amounts outside this
WELL_SCALED_RATIO = 1e8  # they also fail if the coefficients span more than this ratio
NEGLIGIBLE_AMOUNT = 1e-8  # beside larger amounts, this is what another solver left of a zero

# Finishing a QP. These are absolute, in units that make typical numbers near one.

POLISHING_NOISE = 1e-13  # smaller values, multipliers and violations are taken for zero
FIRST_PROXIMAL_WEIGHT = 1e-4  # keeps each Newton system of the method of multipliers regular
LEAST_PROXIMAL_WEIGHT = 1e-10  # it shrinks each round, as far as conditioning allows

# The option `validate`

VALIDATION_TOLERANCE = 1e-6  # objectives this close agree, since HiGHS is no more accurate
# Either point may violate a priced row by the default tolerance, which is this share of the above.
VALIDATION_DUAL_SHARE = 1e-3
VALIDATION_MARGIN = 10.0  # an alarm needs this many times what the check allows
# Of the largest cost, or of a column's prices: a reduced cost this small may be the duals' noise.
VALIDATION_COST_NOISE = VALIDATION_MARGIN * DUAL_NOISE
# Pyomo adds the same terms in another order. Even a million of them differ by less than this.
EVALUATION_TOLERANCE = 1e-10

# The point of a solver that `fallback` names

OTHER_SOLVERS_TOLERANCE = 1e-4  # absolute: Ipopt's default, the loosest among the usual solvers
OTHER_SOLVERS_SHARE = 2e-6  # SCIP allows 1e-6 of a row, and CBC writes only eight digits

# Messages and plots

SAME_MULTIPLIER = 1e-9  # rows whose Farkas multipliers are this close are in the same units
LARGE_FLOW = 1e9  # absolute: from here the noise that the check allows may be a visible amount
PLOT_FEASIBILITY_TOLERANCE = 1e-6  # loose, since another solver may have set the model's values
SATURATION_TOLERANCE = 1e-9  # a flow this close to its capacity is drawn as saturated
