"""Networks with linking variables or side rows, against SciPy's copy of HiGHS."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from networks import assert_model_optimal, transport_model
from programs import is_vertex, matrix_of, near_network, solve
from scipy import optimize

import hitchcock
from hitchcock.backends.algorithms.partitioning import phases


def assert_solved(program, found):
    rows = matrix_of(program), program.row_lower, program.row_upper
    expected = optimize.milp(
        program.cost,
        bounds=(program.lower, program.upper),
        constraints=rows,
        options={"presolve": False},
    )
    assert found.status == {0: "optimal", 2: "infeasible", 3: "unbounded"}[expected.status]
    if found.status == "optimal":
        assert program.objective(found.flow) == pytest.approx(expected.fun, rel=1e-8, abs=1e-8)
    else:
        assert found.conflict and found.message


@pytest.mark.parametrize(
    ("linking", "side", "gains", "structure", "algorithm"),
    [
        (0, 1, False, "network_with_side_rows", "partitioning"),
        (0, 4, False, "network_with_side_rows", "partitioning"),
        (0, 2, True, "network_with_side_rows", "interior_point"),
        (2, 0, False, "network_with_linking_variables", "interior_point"),
        (2, 2, True, "network_with_linking_and_side_rows", "interior_point"),
    ],
)
def test_random_near_networks(no_highs, linking, side, gains, structure, algorithm):
    routes, statuses = [], set()
    for seed in range(60):
        found = solve(program := near_network(seed, linking, side, gains))
        assert_solved(program, found)
        routes.append((found.structure, found.algorithm))
        statuses.add(found.status)
    assert routes.count((structure, algorithm)) >= 45
    assert "optimal" in statuses and ("infeasible" in statuses or side < 2)


@pytest.mark.parametrize("unit", [1e-7, 1, 1e8])
def test_partitioning_ends_at_a_vertex_in_any_units(no_highs, unit):
    for seed in (1, 2, 3, 4, 6, 7):
        plain = near_network(seed, 0, 3)
        plain = replace(plain, lower=0 * plain.lower, cost=np.abs(plain.cost))
        scale = np.where(np.arange(plain.rows) >= plain.rows - 2, unit, 1.0)
        scaled = replace(
            plain, coefficient=plain.coefficient * scale[plain.row], cost=plain.cost / unit
        )
        found = solve(scaled.with_row_bounds(scale * plain.row_lower, scale * plain.row_upper))
        assert found.algorithm == "partitioning" and is_vertex(plain, found.flow)
        assert_solved(plain, found)


def budgeted(size=30):
    cost, use = np.random.default_rng(0).integers(1, 99, (2, size, size)).tolist()
    model = transport_model(cost, [1] * size, [1] * size)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.budget = pyo.Constraint(
        expr=sum(use[i][j] * x for (i, j), x in model.x.items()) <= 25 * size
    )
    return model


def test_a_budget_on_an_assignment(no_highs):
    report = pyo.SolverFactory("hitchcock").solve(model := budgeted()).solver
    seen = hitchcock.explain(model)
    assert (report.structure, report.algorithm) == (seen.structure, seen.algorithm)
    assert (seen.algorithm, seen.blockers) == ("partitioning", ["budget"])
    assert_model_optimal(model)
    assert model.dual[model.budget] < 0
    assert report.iterations < 150  # about 250, if the penalty does not start low


def test_limits_and_refusals(no_highs):
    solver = pyo.SolverFactory("hitchcock")
    stopped = solver.solve(budgeted(), iteration_limit=3)
    assert (stopped.solver.termination_condition, stopped.solver.iterations) == ("maxIterations", 3)
    assert 0 < stopped.problem.lower_bound <= solver.solve(budgeted()).problem.upper_bound
    with pytest.raises(hitchcock.UnsupportedError, match="with a few side rows"):
        solve(near_network(1, 2, 0), algorithm="partitioning")
    with pytest.raises(hitchcock.UnsupportedError, match="with a few side rows"):
        hitchcock.solve_assignment([[1, 2], [3, 4]], algorithm="partitioning")


def test_a_stall_is_reported(no_highs, monkeypatch):
    monkeypatch.setattr(phases, "PIVOTS_PER_ROW", 0)
    found = solve(program := near_network(1, 0, 2))
    assert found.algorithm == "partitioning+interior_point"
    assert_solved(program, found)


def test_solving_again_goes_on_from_the_vertex():
    model, solver = budgeted(), pyo.SolverFactory("hitchcock")
    first = solver.solve(model).solver
    model.budget.set_value(model.budget.body <= model.budget.upper - 1)
    again = solver.solve(model).solver
    cold = pyo.SolverFactory("hitchcock").solve(model, algorithm="highs").solver
    assert (again.structure, again.algorithm) == (first.structure, "highs")
    assert again.iterations < cold.iterations


def test_explain_names_the_linking_variable_and_not_its_rows():
    model = transport_model(np.arange(144).reshape(12, 12).tolist(), [6] * 12, [5] * 12)
    model.size = pyo.Var(bounds=(0, 3))
    model.limit = pyo.Constraint(
        model.x.index_set(), rule=lambda m, i, j: m.x[i, j] <= (1 + j) * m.size
    )
    seen = hitchcock.explain(model)
    assert (seen.structure, seen.blockers) == ("network_with_linking_variables", ["size"])
    model.size.domain = pyo.Integers
    seen = hitchcock.explain(model)
    assert (seen.structure, seen.algorithm, seen.blockers) == ("none", "highs", ["size"])


@pytest.mark.parametrize(
    ("most", "structure"), [(30, "network_with_side_rows"), (60, "transportation")]
)
def test_explain_agrees_with_solve_on_a_bound_that_may_bind(most, structure):
    model = transport_model((9 - 8 * np.eye(3)).tolist(), [4] * 3, [4] * 3)
    model.spent = pyo.Var(bounds=(None, most))
    spent = sum((4 if i == j else 1 + i / 4) * x for (i, j), x in model.x.items())
    model.spending = pyo.Constraint(expr=model.spent == spent)
    seen, report = hitchcock.explain(model), pyo.SolverFactory("hitchcock").solve(model).solver
    assert (seen.structure, seen.algorithm) == (report.structure, report.algorithm)
    assert seen.structure == structure


@pytest.mark.parametrize("algorithm", ["partitioning", "interior_point"])
@pytest.mark.parametrize("seed", [1, 2, 3, 4, 6, 7])
def test_a_limit_reports_a_true_bound(seed, algorithm):
    program = replace(near_network(seed, 0, 3, nodes=40), offset=100.0)
    optimum = solve(program, algorithm=algorithm)
    stopped = solve(program, algorithm=algorithm, iteration_limit=optimum.iterations * 3 // 4)
    best = program.objective(optimum.flow)
    assert stopped.status == "iteration_limit"
    assert best - 0.5 * abs(best) - 100 < stopped.bound <= best


def budgeted_table(most):
    rng = np.random.default_rng(0)
    model = transport_model(rng.uniform(1, 9, (8, 8)), [5] * 8, [5] * 8)
    model.budget = pyo.Constraint(
        expr=sum((2 + i * j) * x for (i, j), x in model.x.items()) <= most
    )
    return model


def test_the_bound_is_in_the_models_own_sense():
    model = budgeted_table(400)
    (objective,) = model.component_objects(pyo.Objective)
    objective.expr, objective.sense = 1000 - objective.expr, pyo.maximize
    solver = pyo.SolverFactory("hitchcock")
    stopped = solver.solve(model, algorithm="partitioning", iteration_limit=1, load_solutions=False)
    solver.solve(model)
    assert pyo.value(objective) <= stopped.problem.upper_bound < 1000


def test_a_budget_that_cannot_be_met_is_blamed():
    results = pyo.SolverFactory("hitchcock").solve(budgeted_table(90), load_solutions=False)
    message = results.solver.message
    assert message.startswith("budget must be at most 90, but ")
    assert 90 < float(message.split("make it at least ")[1].split()[0].rstrip(".")) <= 360


def test_the_first_factor_loads_no_more_of_scipy_than_it_needs():
    code = (
        "import sys, pyomo.environ, hitchcock\n"
        "hitchcock.solve_flow([0], [1], [1], [1, -1], quadratic=1, algorithm='interior_point')\n"
        "assert 'scipy.sparse' in sys.modules and 'scipy.stats' not in sys.modules\n"
        "from pyomo.common.dependencies import scipy\n"
        "assert scipy.stats.norm.cdf(0) == 0.5"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
