"""Costs near the largest float are solved or refused."""

import sys
from contextlib import nullcontext, suppress

import numpy as np
import pyomo.environ as pyo
import pytest

from hitchcock import UnsupportedError, solve_flow, solve_transport

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
LARGEST, ONES = sys.float_info.max, np.ones(3)
LINEAR = ["network_simplex", "shortest_path", "cost_scaling", "tree", "interior_point", "highs"]
# Each table has NaN for the huge cost, and comes with its sign and the best column for each row.
TABLES = [
    ([[1, np.nan, 4], [np.nan, 2, 5], [3, 4, np.nan]], 1, [2, 1, 0]),
    ([[1, np.nan, np.nan], [2, np.nan, np.nan], [9, 3, 4]], 1, [0, 2, 1]),
    ([[1, np.nan, 4], [6, 2, 5], [3, 3, 1]], -1, [1, 0, 2]),
]


@pytest.mark.parametrize("huge", [1e300, LARGEST])
@pytest.mark.parametrize("algorithm", ["auto", *LINEAR])
def test_tables_and_lists(huge, algorithm):
    options = {"algorithm": algorithm}
    tail, head = np.divmod(np.arange(9), 3)
    for table, sign, best in TABLES:
        cost = np.nan_to_num(table, nan=sign * huge)
        may_refuse = abs(cost[range(3), best]).max() == LARGEST and algorithm != "auto"
        with suppress(UnsupportedError) if may_refuse else nullcontext():
            plan = solve_transport(ONES, ONES, cost, **options)
            assert np.array_equal(plan.flow, np.eye(3)[best])
            plan = solve_flow(tail, head + 3, cost.ravel(), [*ONES, *-ONES], **options)
            assert np.array_equal(plan.flow.reshape(3, 3), np.eye(3)[best])


def test_a_model_whose_objective_overflows():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(0, 2))
    m.need = pyo.Constraint(expr=sum(m.x.values()) == 5)
    m.cost = pyo.Objective(expr=LARGEST * m.x[0] + m.x[1] + 0.5 * LARGEST * m.x[2])
    pyo.SolverFactory("hitchcock").solve(m)
    assert [each.value for each in m.x.values()] == [1, 2, 2]


def test_a_huge_square_is_solved_or_refused():
    problem, squares = (ONES, ONES, np.eye(3)), [[LARGEST], [1], [1]]
    assert solve_transport(*problem, quadratic=squares).flow[0] == pytest.approx(ONES / 3)
    with pytest.raises(UnsupportedError, match="largest float"):
        solve_transport(*problem, quadratic=squares, algorithm="highs")
