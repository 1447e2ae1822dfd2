"""The gate: every answer passes it, and it takes a feasible integer point with a bound."""

import numpy as np
import pyomo.environ as pyo
import pytest

import hitchcock
from hitchcock import RescueWarning, Solution, solve_assignment, solve_transport
from hitchcock.arrays.small_tables import solve_small_assignment
from hitchcock.backends import Program
from hitchcock.backends.highs import Highs, session

BEST, GOOD, TOO_HEAVY = [0, 1, 1], [1, 0, 0], [1, 1, 1]  # they are worth 22, 15 and 37


def knapsack():
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(3), domain=pyo.Binary)
    model.weight = pyo.Constraint(expr=6 * x[0] + 5 * x[1] + 4 * x[2] <= 9)
    model.worth = pyo.Objective(expr=15 * x[0] + 12 * x[1] + 10 * x[2], sense=pyo.maximize)
    return model


class Heuristic:
    name, problem_types = "heuristic", (Program,)

    def __init__(self, solve):
        self.solve = solve

    def refusal(self, program):
        return None if program.integer is not None else "it takes MIPs only"


def says(*answer, **parts):
    return Heuristic(lambda *_: Solution(*answer, **parts))


def solved(model=None, **options):
    """How the solve ended, what ran, the values, and the bound on the maximum."""
    model = model or knapsack()
    results = pyo.SolverFactory("hitchcock").solve(model, **options)
    values = [each.value for each in model.x.values()]
    ending = results.solver.termination_message
    return ending, results.solver.algorithm, values, results.problem.upper_bound


@pytest.mark.parametrize("point", [BEST, [1e-9, 1 - 1e-9, 1]])
def test_an_integer_optimum_needs_no_duals(own_registry, no_highs, point):
    own_registry(says("optimal", point, bound=-22), auto=True)
    assert solved(fallback=None) == ("optimal", "heuristic", BEST, 22)


def test_the_gap_is_the_users(own_registry, no_highs):
    own_registry(says("optimal", GOOD, bound=-22), auto=True)
    assert solved(mip_rel_gap=0.5) == solved(mip_abs_gap=7) == ("optimal", "heuristic", GOOD, 22)


@pytest.mark.parametrize(
    ("lie", "fault"),
    [
        (says("optimal", GOOD), "no bound"),
        (says("optimal", GOOD, bound=-22), "not within the gap"),
        (says("optimal", GOOD, bound=np.nan), "not within the gap"),
        (says("optimal", GOOD, bound=-3), "objective of 15 is better than its bound, 3"),
        (says("optimal", TOO_HEAVY, bound=-37), "outside"),
        (says("optimal", [5 / 6, 0, 1], bound=-22.5), "whole number"),
        (says("optimal", [0, 1], bound=-22), "entries"),
        (says("infeasible"), "no proof"),
        (says("infeasible", bound=1e300), "no proof"),
    ],
)
def test_a_claim_that_does_not_hold_is_refused(own_registry, lie, fault):
    own_registry(lie, auto=True)
    with pytest.warns(RescueWarning, match=fault):
        assert solved() == ("optimal", "highs", BEST, 22)


def test_a_bound_proves_nothing_without_integer_variables(own_registry):
    own_registry(backend := says("optimal", BEST, bound=-22), auto=True)
    backend.refusal = lambda _: None
    with pytest.warns(RescueWarning, match="no duals"):
        assert solved(solve_relaxation=True)[3] == pytest.approx(22.5)


def test_an_infinite_bound_says_that_there_is_no_integer_point(own_registry):
    own_registry(says("infeasible", bound=np.inf), auto=True)
    model = knapsack()
    model.weight.set_value(model.weight.body == 7)
    assert solved(model)[:3] == ("infeasible", "heuristic", [None] * 3)
    with pytest.raises(hitchcock.ValidationError):
        solved(validate=True)


@pytest.mark.parametrize(
    ("claim", "values", "bound"),
    [
        (says("time_limit", GOOD, bound=-30), GOOD, 30),
        (says("time_limit", GOOD, bound=-3), GOOD, np.inf),
        (says("time_limit", TOO_HEAVY, bound=-30), [None] * 3, 30),
        (says("time_limit", [1], bound=-30), [None] * 3, 30),
    ],
)
def test_a_limit_keeps_what_holds(own_registry, no_highs, claim, values, bound):
    own_registry(claim, auto=True)
    assert solved() == ("time_limit", "heuristic", values, bound)


@pytest.mark.parametrize("ending", ["time_limit", "iteration_limit", "interrupted"])
def test_a_reported_incumbent_outlives_any_stop(own_registry, no_highs, ending):
    def search(program, run):
        run.report_incumbent(point := np.array(GOOD), bound=-30)
        point[:] = 1
        run.report_incumbent(point, bound=-40)
        run.report_incumbent([0, 0, 1])
        if ending == "interrupted":
            raise KeyboardInterrupt
        run.clock.limit = 0 if ending == "time_limit" else np.inf
        run.checkpoint(1)
        run.require_iteration()

    own_registry(Heuristic(search), auto=True)
    assert solved(iteration_limit=1) == (ending, "heuristic", GOOD, 30)


def test_highs_starts_from_a_heuristics_point(own_registry, monkeypatch):
    own_registry(says("stalled", GOOD), auto=True)
    starts = []
    monkeypatch.setattr(session, "_set_mip_start", lambda _, point: starts.append(point.tolist()))
    assert solved() == ("optimal", "heuristic+highs", BEST, 22) and starts == [GOOD]
    assert solved(fallback=None)[:3] == ("unproved", "heuristic", GOOD)
    own_registry(says("stalled", TOO_HEAVY), auto=True)
    assert solved() == ("optimal", "heuristic+highs", BEST, 22) and starts == [GOOD]


def test_a_stall_within_the_gap_is_an_optimum(own_registry, no_highs):
    own_registry(says("stalled", BEST, bound=-22), auto=True)
    assert solved() == ("optimal", "heuristic", BEST, 22)


@pytest.mark.parametrize(
    ("point", "said"),
    [
        (GOOD, "a feasible point, but no proof of an optimum. No move helps. Leave out fallback"),
        (TOO_HEAVY, "no answer. No move helps. The point of heuristic is dropped: row 0 is 15"),
    ],
)
def test_a_last_stall_says_what_it_has(own_registry, point, said):
    own_registry(says("stalled", point, message="No move helps"), auto=True)
    message = pyo.SolverFactory("hitchcock").solve(knapsack(), fallback=None).solver.message
    assert message.startswith(f"heuristic has stalled with {said}") and "units" not in message


def test_a_heuristics_point_is_kept_if_no_time_is_left_for_highs(own_registry, no_highs):
    def use_up_the_time(program, run):
        run.clock.limit = 0
        return Solution("stalled", GOOD, bound=-30)

    own_registry(Heuristic(use_up_the_time), auto=True)
    assert solved() == ("time_limit", "heuristic+highs", GOOD, 30)


def test_a_stall_leads_to_the_solver_that_the_user_names(own_registry):
    own_registry(says("stalled", GOOD), auto=True)
    model = knapsack()
    report = pyo.SolverFactory("hitchcock").solve(model, fallback="appsi_highs").solver
    assert (report.algorithm, model.worth()) == ("appsi_highs", 22)


def with_network(model):
    y = model.y = pyo.Var(range(3), range(3), bounds=(0, None))
    model.rows = pyo.Constraint(range(3), rule=lambda _, i: sum(y[i, :]) == 1.5)
    model.columns = pyo.Constraint(range(3), rule=lambda _, j: sum(y[:, j]) == 1.5)
    model.worth.set_value(model.worth.expr + 2 * y[0, 0] + 2 * y[1, 1] + y[0, 1] + 100)
    return model


def test_the_bound_of_a_part_becomes_the_whole_models(own_registry, no_highs):
    def solve(program, run):
        return Solution("optimal", BEST, bound=program.objective(np.array(BEST)))

    own_registry(Heuristic(solve), auto=True)
    assert solved(with_network(knapsack())) == ("optimal", "network_simplex+heuristic", BEST, 128)


@pytest.mark.parametrize(("arcs", "fault"), [(9, "reduced cost"), (4, "4 entries")])
def test_a_network_beside_a_mip_passes_the_gate_by_itself(own_registry, arcs, fault):
    class Feasible:
        name, refusal = "feasible", staticmethod(lambda _: None)

        def solve(self, network, run):
            return Solution("optimal", [0.5] * arcs, [0] * 6)

    own_registry(Feasible(), auto=True)
    with pytest.warns(RescueWarning, match=fault):
        assert solved(with_network(knapsack())) == ("optimal", "highs", BEST, 128)


@pytest.mark.parametrize("relaxed", [False, True])
def test_highs_passes_the_gate_too(monkeypatch, relaxed):
    def lie(*_):
        return Solution("optimal", np.array(TOO_HEAVY, float), bound=-37.0)

    monkeypatch.setattr(Highs, "solve", lie)
    ending, _, values, _ = solved(algorithm="highs", solve_relaxation=relaxed)
    assert (ending, values) == ("unproved", [None] * 3)


def test_the_short_cut_is_checked_on_the_table_as_given(monkeypatch):
    """Its answer to a tall table is found on the transpose, and then turned back."""
    cost = np.array([[1.0, 7], [5, 2], [9, 9]])
    assert solve_small_assignment(cost).objective == 3
    monkeypatch.setattr(np, "roll", lambda values, _: values)
    assert solve_small_assignment(cost) is None and solve_assignment(cost).objective == 3


def test_completed_duals_pass_the_gate(monkeypatch):
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(2), bounds=(0, 9))
    model.fix = pyo.Constraint(expr=x[0] == 2)
    model.cost = pyo.Objective(expr=x[0] * x[1] + (x[1] - 4) ** 2)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert solved(model)[0] == "optimal" and model.dual[model.fix] == pytest.approx(3)
    spoiled = "hitchcock.driver.curvature.FixedColumns.duals_for"
    monkeypatch.setattr(spoiled, lambda _, slope, duals: duals)
    assert solved(model)[0] == "unproved"


def test_the_duals_of_one_part_give_no_bound_on_the_whole():
    """The network is worth 6, which a bound from the other part alone would leave out."""
    model = with_network(knapsack())
    x = model.x
    x.domain = pyo.UnitInterval
    model.worth.set_value(model.worth.expr - 100 - x[0] ** 2)
    model.more = pyo.Constraint(range(2), rule=lambda _, k: x[0] + (2 + k) * x[1] + 5 * x[2] <= 7)
    done = pyo.SolverFactory("hitchcock").solve(model).solver
    ending, algorithm, _, bound = solved(model, iteration_limit=done.iterations - 1)
    assert (ending, algorithm) == ("iteration_limit", "network_simplex+interior_point")
    assert bound >= model.worth()


@pytest.mark.parametrize(
    "lie", [says("infeasible", bound=np.inf), says("optimal", [0, 0, 1], bound=-10)]
)
def test_an_incumbent_refutes_a_later_claim(own_registry, lie):
    own_registry(lie, auto=True)
    own_registry(
        type("First", (Heuristic,), {"name": "first"})(says("stalled", GOOD).solve), auto=True
    )
    assert solved() == ("optimal", "first+heuristic+highs", BEST, 22)
    assert solved(fallback=None) == ("unproved", "first+heuristic", GOOD, np.inf)


def with_squares(model):
    z = model.z = pyo.Var(range(3), bounds=(0, 5))
    model.mix = pyo.Constraint(
        range(3), rule=lambda _, k: sum((1 + (i + k) % 3) * z[i] for i in z) >= 6
    )
    model.worth.set_value(model.worth.expr - sum(each**2 for each in z.values()))
    return model


def test_a_part_beside_integer_variables_takes_its_own_rule():
    ending, algorithm, values, bound = solved(with_squares(with_network(knapsack())))
    assert (ending, algorithm, values) == ("optimal", "network_simplex+interior_point+highs", BEST)
    assert bound == pytest.approx(125)


def test_one_part_is_rescued_where_highs_refuses_the_whole(own_registry):
    own_registry(says("optimal", TOO_HEAVY, bound=0), auto=True)
    with pytest.warns(RescueWarning, match="outside"):
        ending, _, values, bound = solved(with_squares(with_network(knapsack())))
    assert (ending, values, bound) == ("optimal", BEST, pytest.approx(125))


def test_ranges_from_highs_take_one_solve():
    table = {"supply": [5, 5, 4], "demand": [4, 6, 4], "cost": [[1, 3, 7], [4, 2, 2], [3, 9, 5]]}
    table |= {"algorithm": "highs", "presolve": "off"}
    plain, ranged = solve_transport(**table), solve_transport(**table, sensitivity=True)
    assert ranged.iterations == plain.iterations > 0 and ranged.cost_ranges.shape == (3, 3, 2)
