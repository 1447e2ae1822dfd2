"""Tolerances of the two simplex methods, the forms, sifting and analysis."""

from hitchcock.backends.core.tolerances import EPSILON

# Forms

SUPPLY_NOISE = 2 * EPSILON  # the error that an inexact supply or bound brings to a node's balance
REDUCED_COST_ERROR = 4 * EPSILON  # the rounding of a reduced cost that is computed from its terms
START_TIGHTNESS = 1e-9  # a start's dual or reduced cost this small beside the others is zero

# Both simplex methods

LEAST_REDUCED_COST = 2.0**-44  # of the smaller costs: pivoting on less would follow rounding
RAY_COST_NOISE = 1e-14  # a ray whose cost is this small beside its terms proves no unboundedness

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

# Analysis

CONFLICT_MARGIN = 1e-6  # ten times `ROUNDING`, so that a smaller conflict is still a conflict
CONVEXITY_TOLERANCE = 1e-9  # of a unit diagonal: a semidefinite matrix may round to this below zero
RANGING_NOISE = 1e-9  # of the smaller costs: noisier potentials are corrected before ranging
