"""What we set around HiGHS when it solves for us."""

import numpy as np
import pyomo.environ as pyo
import pytest
from networks import transport_model

from hitchcock import solve_transport


def balanced_table(seed, unit):
    rng = np.random.default_rng(seed)
    plan, cost = rng.random((2, 9, 14))
    plan *= unit
    return {"supply": plan.sum(axis=1), "demand": plan.sum(axis=0), "cost": cost}


@pytest.mark.parametrize(
    ("options", "searches"),
    [({}, False), ({"presolve_rule_off": 0}, True), ({"solver": "ipm"}, True)],
)
def test_the_simplex_is_spared_the_search_for_dependent_equations(capsys, options, searches):
    solution = solve_transport(**balanced_table(0, 1), algorithm="highs", tee=True, **options)
    assert solution.status == "optimal"
    assert ("Dependent equations search" in capsys.readouterr().out) == searches


@pytest.mark.parametrize("unit", [1e7, 1e8, 1e10, 1e12])
def test_rounding_in_large_amounts_is_no_conflict(unit):
    for seed in range(30):
        table = balanced_table(seed, unit)
        solution = solve_transport(**table, algorithm="highs")
        assert solution.status == "optimal"
        assert solution.objective == pytest.approx(
            solve_transport(**table, fallback=None).objective, rel=1e-9
        )
        assert solution.flow.min() >= 0
        assert solution.flow.sum(axis=0) == pytest.approx(table["demand"], rel=1e-12)


def with_side_constraint(table):
    model = transport_model(**{name: part.tolist() for name, part in table.items()})
    weighted = sum((2 + k % 5) * x for k, x in enumerate(model.x.values()))
    model.side = pyo.Constraint(expr=weighted <= 3.5 * table["supply"].sum())
    return model


def test_rounding_is_no_conflict_beside_a_side_constraint():
    for seed in range(10):
        small, large = (with_side_constraint(balanced_table(seed, unit)) for unit in (1, 1e10))
        for model in (small, large):
            results = pyo.SolverFactory("hitchcock").solve(model)
            pyo.assert_optimal_termination(results)
            assert results.solver.algorithm == "highs"
        assert pyo.value(large.total) == pytest.approx(1e10 * pyo.value(small.total), rel=1e-7)


def test_rounding_in_fixed_flows_is_no_conflict_and_leaves_them_fixed():
    for seed in range(10):
        plan = 1e10 * np.random.default_rng(seed).dirichlet(np.ones(40))[:, None]
        table = {"supply": plan[:, 0], "demand": [1e10], "cost": plan / 1e10}
        solution = solve_transport(**table, lower=plan, upper=plan, algorithm="highs")
        assert solution.status == "optimal"
        assert (solution.flow == plan).all()


@pytest.mark.parametrize(("supply", "demand"), [(1e14, 1e14 + 1), (1e10 + 0.25, 1e10 + 0.5)])
def test_a_small_real_shortage_in_large_amounts_is_a_conflict(supply, demand):
    assert solve_transport([supply], [demand], [[1]], algorithm="highs").status == "infeasible"
