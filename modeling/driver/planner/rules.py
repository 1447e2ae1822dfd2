"""What `auto` does: one ordered table of rules, with all its thresholds and budgets.

The first rule that applies gives the attempts. docs/algorithms.md has the same table, and a test
keeps the two alike. A backend has constants only for its own starts and its forecasts of work.
The families in the comments are those of `python -m benchmarks`.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hitchcock.backends.algorithms.coordinate_ascent import CoordinateAscent
from hitchcock.backends.algorithms.cost_scaling import CostScaling
from hitchcock.backends.algorithms.interior_point import InteriorPoint, LongStep, ShortStep
from hitchcock.backends.algorithms.interior_point.sparse.kkt import factor_of
from hitchcock.backends.algorithms.network_simplex import NetworkSimplex
from hitchcock.backends.algorithms.network_simplex.contraction import is_mostly_chains
from hitchcock.backends.algorithms.newton import PiecewiseLinear, SemismoothNewton
from hitchcock.backends.algorithms.newton.steps import likely_work, uses_few_cells
from hitchcock.backends.algorithms.partitioning import Partitioning
from hitchcock.backends.algorithms.push_relabel import PushRelabel
from hitchcock.backends.algorithms.refusals import why_not_plain
from hitchcock.backends.algorithms.shortest_path import ShortestPath
from hitchcock.backends.algorithms.shortest_path.matching import is_matching
from hitchcock.backends.algorithms.shortest_path.one_source import needs_one_search
from hitchcock.backends.algorithms.shortest_path.sparse_matching import matched_side
from hitchcock.backends.algorithms.tree import Tree
from hitchcock.backends.core.backend import Backend
from hitchcock.backends.core.budget import UNLIMITED, Budget
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.program import Program
from hitchcock.backends.highs import Highs, Multipliers
from hitchcock.driver.planner import features

# Assignment tables, measured on tiny_assign and the assign_ families.
SMALL_ASSIGNMENT = 40_000  # Up to so many cells, whole rows are quickest whatever the costs.
MEDIUM_ASSIGNMENT = 250_000  # Up to so many cells, they are if the first paths are short.
EARLY_SCANS_PER_ROW = 1.7  # For the first half of the rows. Independent costs need about 1.4.
SPARE_RATIO = 1.3  # With so many columns for each row, a search soon meets a free one.
MUTUAL_SHARE = 0.63  # Independent costs give a half. With more, most paths have one arc.

# Lists of arcs with linear costs, measured on the families of `benchmarks linear`.
LARGE_LIST = 2_500  # On fewer arcs, choosing would take longer than it saves.
SPARSE_ARCS_PER_NODE = 8  # With more, a search passes over many arcs that the simplex never needs.
FEW_PATHS = 100  # So many searches of a whole network take about as long as the simplex (road).
WIDE_SHARE = 0.75  # With fewer wide arcs, each path is split into many.
UNIT_SHARE = 0.9  # From this share of equal amounts, each search is short (tracking, unwrapping).
NARROW_SHARE = 0.1  # With fewer narrow arcs, the simplex needs only a few pivots for each node.
MANY_HOPS = 40  # Over longer routes each pivot changes a long path, and scaling wins (grid_long).
FEW_ENDS = 100  # With no more sources and sinks than this, half as many hops are enough (goto).

# LPs that are nearly networks, measured on `benchmarks near` and `benchmarks real`.
SMALL_LP_ENTRIES = 1_000  # With fewer coefficients, HiGHS is as quick as `partitioning`.
SMALL_LP_ROWS = 3_000  # With fewer rows, HiGHS is as quick as `interior_point`.
FEW_SIDE_ROWS = 60  # Each pivot of `partitioning` factors a dense matrix of this order.
FEW_NODES = 3_000  # Each pivot also passes over the nodes, so they must be few,
MANY_ARCS_PER_NODE = 10  # or else few beside the arcs.
QUICK_RESTART_ENTRIES = 20_000  # From here, `partitioning` is as quick as HiGHS from a basis.

# Budgets, in visits to an arc. Each is about what the next attempt needs for its whole solve.
LEAST_LINEAR_WORK = 1e7  # This takes some milliseconds, too few to be worth a change.
PATH_WORK_PER_CELL = 10  # The simplex passes over a table only a few times.
PATH_WORK_PER_ARC = 400  # The simplex and cost scaling need this on the sparse families.
SIMPLEX_WORK_PER_ARC = 8_000  # Pivots visit arcs quickly, so scaling wins only beyond this.
# The work of 30 interior point steps, measured on `benchmarks sparse`.
LEAST_INTERIOR_WORK = 1e6
INTERIOR_WORK_PER_ARC = 240
INTERIOR_WORK_PER_ENTRY = 30  # For each entry of the factor. Each of its operations adds one.
LEAST_FACTOR_SHARE = 0.6  # Even a sparse factor adds this share to the other work.
FACTOR_OPERATIONS_PER_ENTRY = 800  # For each of an LP's coefficients. Beyond it HiGHS is quicker.


class Case(NamedTuple):
    """All that a rule sees. `problem` is the network, or else the presolved Program."""

    problem: Any
    is_warm: bool
    may_use_highs: bool
    checkpoint: Callable[[], None]


class Step(NamedTuple):
    backend: Backend
    budget: Callable[[Case], Budget] = lambda _: UNLIMITED


class Rule(NamedTuple):
    """It applies if `holds`, and the backend of its first step does not refuse the problem."""

    reason: str
    holds: Callable[[Case], bool]
    steps: tuple[Step, ...]


# Conditions


def is_list(case: Case) -> bool:
    return isinstance(case.problem, Network)


def is_network(case: Case) -> bool:
    return not isinstance(case.problem, Program)


def is_large_list(case: Case) -> bool:
    """With linear costs and no gains."""
    return is_list(case) and case.problem.size >= LARGE_LIST and not why_not_plain(case.problem)


def is_easy_assignment(case: Case) -> bool:
    if not (case.problem.is_linear and is_matching(table := case.problem)):
        return False
    return (
        table.size <= SMALL_ASSIGNMENT
        or max(table.shape) >= SPARE_RATIO * min(table.shape)
        or features.mutual_share(table) >= MUTUAL_SHARE
        or (table.size <= MEDIUM_ASSIGNMENT and features.begins_easily(table, EARLY_SCANS_PER_ROW))
    )


def has_one_search(case: Case) -> bool:
    return is_large_list(case) and needs_one_search(case.problem)


def has_short_searches(case: Case) -> bool:
    if not is_large_list(case):
        return False
    if matched_side(network := case.problem):
        return True
    return (
        network.size <= SPARSE_ARCS_PER_NODE * network.nodes
        and (_has_few_paths(network) or features.unit_share(network) >= UNIT_SHARE)
        and not is_mostly_chains(network)
    )


def _has_few_paths(network: Network) -> bool:
    """Each path serves a node in full, or fills an arc."""
    return bool(
        np.count_nonzero(features.amounts(network)) <= 2 * FEW_PATHS
        and not network.lower.any()
        and network.cost.min() >= 0
        and features.wide_share(network, FEW_PATHS) > WIDE_SHARE
    )


def is_narrow(case: Case) -> bool:
    """Only then can cost scaling win. On chains it is at its worst, and the simplex at its best."""
    return (
        is_large_list(case)
        and features.narrow_share(case.problem) >= NARROW_SHARE
        and not is_mostly_chains(case.problem)
    )


def travels_far(case: Case) -> bool:
    """Scaling takes no warm start, so with one the simplex is quicker."""
    if case.is_warm or not is_narrow(case):
        return False
    has_few_ends = np.count_nonzero(case.problem.node_upper) < FEW_ENDS
    return bool(features.mean_hops(case.problem) >= MANY_HOPS / (1 + has_few_ends))


def has_linear_arcs_and_small_factor(case: Case) -> bool:
    """With linear arcs the sweeps would end in Newton's steps, so those are what is compared."""
    network = case.problem
    if not is_list(case) or case.is_warm or network.is_linear or network.nodes == 1:
        return False
    has_linear_arcs = not network.curve.is_curved().all()
    return has_linear_arcs and InteriorPointWork(case).is_exceeded_by(likely_work(network))


def is_qp(case: Case) -> bool:
    return not is_network(case) and not case.problem.is_linear


def has_few_side_rows(case: Case) -> bool:
    program = case.problem
    if not _is_near_network(case) or len(program.border.rows) > FEW_SIDE_ROWS:
        return False
    return bool(program.rows <= FEW_NODES or program.columns >= MANY_ARCS_PER_NODE * program.rows)


def is_large_near_network(case: Case) -> bool:
    return _is_near_network(case) and (case.problem.rows >= SMALL_LP_ROWS or not case.may_use_highs)


def _is_near_network(case: Case) -> bool:
    if is_network(case) or case.problem.border is None:
        return False
    return len(case.problem.row) >= SMALL_LP_ENTRIES or not case.may_use_highs


# Budgets


def per_arc(visits: int) -> Callable[[Case], Budget]:
    text = f"{visits:,} visits to each arc"
    return lambda case: Budget(LEAST_LINEAR_WORK + visits * case.problem.size, text)


def while_quick(_: Case) -> Budget:
    """Coordinate ascent makes a forecast only once it is slow, and any forecast exceeds this."""
    return Budget(0.0, "while two sweeps remove 70% of the error")


def light_factor(case: Case) -> Budget:
    if not case.may_use_highs:
        return UNLIMITED
    text = f"a factor of {FACTOR_OPERATIONS_PER_ENTRY} operations for each coefficient"
    return Budget(FACTOR_OPERATIONS_PER_ENTRY * len(case.problem.row), text)


class InteriorPointWork(Budget):
    """The factor is measured only once that could matter, and only as far as it does."""

    def __init__(self, case: Case) -> None:
        self.case, self.is_measured = case, False
        self.without_factor = LEAST_INTERIOR_WORK + INTERIOR_WORK_PER_ARC * case.problem.size
        least = (1 + LEAST_FACTOR_SHARE) * self.without_factor
        # A Dask table is never gathered, so it has no factor.
        super().__init__(math.inf if case.problem.is_remote else least, "interior_point's work")

    def is_exceeded_by(self, forecast: float) -> bool:
        if forecast > self.work and not self.is_measured:
            factor = factor_of(self.case.problem)
            self.is_measured = factor.fits(2 * forecast, self.case.checkpoint)
            of_factor = INTERIOR_WORK_PER_ENTRY * factor.entries + factor.operations
            self.work = self.without_factor + of_factor if self.is_measured else 2 * forecast
        return super().is_exceeded_by(forecast)


# The table

PATHS, SIMPLEX, TREE, NEWTON = ShortestPath(), NetworkSimplex(), Tree(), SemismoothNewton()
SCALING, INTERIOR = CostScaling(stops_early=True), InteriorPoint(may_decline=True)

RULES = (
    Rule("a maximum flow, a matching or a flow without costs", is_list, (Step(PushRelabel()),)),
    Rule(
        "an easy assignment",
        is_easy_assignment,
        (Step(PATHS, per_arc(PATH_WORK_PER_CELL)), Step(SIMPLEX)),
    ),
    Rule("one source or sink, and no capacity that binds", has_one_search, (Step(PATHS),)),
    Rule(
        "short searches, and narrow arcs",
        lambda case: has_short_searches(case) and is_narrow(case),
        (Step(PATHS, per_arc(PATH_WORK_PER_ARC)), Step(SCALING)),
    ),
    Rule(
        "short searches",
        has_short_searches,
        (Step(PATHS, per_arc(PATH_WORK_PER_ARC)), Step(SIMPLEX)),
    ),
    Rule("flow that travels far on narrow arcs", travels_far, (Step(SCALING),)),
    Rule("narrow arcs", is_narrow, (Step(SIMPLEX, per_arc(SIMPLEX_WORK_PER_ARC)), Step(SCALING))),
    Rule("a linear network", is_network, (Step(SIMPLEX),)),
    Rule(
        "a linear network with gains", is_network, (Step(TREE, InteriorPointWork), Step(INTERIOR))
    ),
    Rule(
        "quadratic and linear arcs, and a small factor",
        has_linear_arcs_and_small_factor,
        (Step(INTERIOR),),
    ),
    Rule(
        "a table with slight quadratic costs",
        lambda case: uses_few_cells(case.problem),
        (Step(NEWTON, InteriorPointWork), Step(INTERIOR)),
    ),
    Rule(
        "a network with quadratic costs",
        is_network,
        (Step(CoordinateAscent(), while_quick), Step(NEWTON, InteriorPointWork), Step(INTERIOR)),
    ),
    Rule("a QP that is no network", is_qp, (Step(INTERIOR),)),
    Rule(
        "a network with a few side rows",
        has_few_side_rows,
        (Step(Partitioning()), Step(INTERIOR, light_factor)),
    ),
    Rule("a large near-network", is_large_near_network, (Step(INTERIOR, light_factor),)),
)


def finisher_of(backend: Backend, problem: Model) -> Backend | None:
    """Who takes over if this algorithm stalls, also where the user has named it."""
    if isinstance(backend, (PushRelabel, CostScaling)):
        return SIMPLEX
    if isinstance(backend, (LongStep, ShortStep)):
        return PATHS
    if isinstance(backend, CoordinateAscent):
        return NEWTON
    if isinstance(backend, SemismoothNewton):
        return PiecewiseLinear((TREE if problem.has_gains else SIMPLEX).name)
    if isinstance(backend, Partitioning):
        return INTERIOR
    if isinstance(backend, InteriorPoint) and not isinstance(problem, Program):
        return NEWTON if not problem.is_linear else TREE if problem.has_gains else SIMPLEX
    if type(backend) is Highs and not problem.is_linear and not backend.refusal(problem):
        return Multipliers()
    return None


def goes_on_in_highs(last_algorithm: str, program: Program) -> bool:
    """For an LP that is solved again. Our methods for near-networks take no warm start."""
    is_small = len(program.row) < QUICK_RESTART_ENTRIES
    return last_algorithm == INTERIOR.name or (last_algorithm == Partitioning.name and is_small)
