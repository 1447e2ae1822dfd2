"""Warm starts, and the ranges within which there is no need to solve again."""

from dataclasses import replace

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from networks import (
    INF,
    assert_model_optimal,
    assert_table_optimal,
    random_flow,
    random_table,
    transport_model,
    with_gains,
    with_quadratic_costs,
)
from sweeps import sweep

from hitchcock import UnsupportedError, solve_flow, solve_transport
from hitchcock.backends.algorithms.network_simplex import NetworkSimplex
from hitchcock.backends.analysis.sensitivity import allowed_changes
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.run import Run
from hitchcock.backends.highs.session import load
from hitchcock.translators.reader.reading import read_model

KINDS = [
    ("network_simplex", lambda flow, seed: flow),
    ("shortest_path", lambda flow, seed: flow),
    ("tree", with_gains),
    ("auto", with_quadratic_costs),
    ("newton", with_quadratic_costs),
]


@pytest.mark.parametrize(("algorithm", "change"), KINDS)
def test_any_warm_start_gives_the_right_answer(no_highs, algorithm, change):
    for seed in range(sweep(100)):
        flow, rng = change(random_flow(seed, 30), seed), np.random.default_rng(seed)
        earlier = flow.solve()
        if seed % 4 == 0 and earlier.status == "optimal":
            junk = [1e6 * rng.normal(size=each.shape) for each in (earlier.flow, earlier.duals)]
            earlier = replace(earlier, primal=junk[0], dual=junk[1])
        supply = flow.supply + rng.integers(-1, 2, len(flow.supply)) * (seed % 2)
        flow = replace(flow, cost=flow.cost + rng.integers(-1, 3, len(flow.cost)), supply=supply)
        cold, warm = (
            flow.solve(),
            flow.solve(warm_start=earlier, algorithm=algorithm, fallback=None),
        )
        assert warm.status == cold.status
        if cold.status == "optimal":
            flow.assert_optimal(warm.flow, warm.duals)


@pytest.mark.parametrize("more", [{}, {"quadratic": 1e-4}, {"quadratic": 1}, {"gain": 0.9}])
def test_warm_starts_of_tables(no_highs, more):
    for seed in range(sweep(25)):
        earlier = solve_transport(**(table := random_table(seed) | more))
        table["cost"] = table["cost"] + np.random.default_rng(seed).random(table["cost"].shape)
        table["lower"] = 0 if seed % 2 else table.get("lower", 0)
        warm = solve_transport(**table, warm_start=earlier, fallback=None)
        assert warm.status == solve_transport(**table).status
        if warm.status == "optimal":
            assert_table_optimal(table, warm)


@pytest.mark.parametrize("gain", [None, 1.1])
@pytest.mark.parametrize("maximize", [False, True])
def test_a_warm_start_saves_iterations(gain, maximize):
    rng = np.random.default_rng(0)
    table = {"supply": rng.uniform(5, 9, 150), "demand": rng.uniform(1, 5, 200), "gain": gain}
    table |= {"cost": rng.random((150, 200)), "supply_sense": "<=", "maximize": maximize}
    cold = solve_transport(**table)
    assert solve_transport(**table, warm_start=cold).iterations == 0
    table["demand"][:2] *= 1.2
    assert solve_transport(**table, warm_start=cold).iterations < cold.iterations / 5


def test_the_simplex_keeps_its_basis(no_highs):
    """On most of these, one made from the degenerate flow and its duals would need pivots."""
    for seed in range(30):
        flow = random_flow(seed, 30)
        if (cold := flow.solve(algorithm="network_simplex")).status == "optimal":
            assert flow.solve(algorithm="network_simplex", warm_start=cold).iterations == 0


def test_a_start_of_another_shape_is_left_out():
    other = solve_flow([0], [1], [1], [1, -1])
    assert solve_transport([5, 5], [4, 6], [[1, 3], [4, 2]], warm_start=other).objective == 17
    with pytest.raises(ValueError, match="warm_start"):
        solve_flow([0], [1], [1], [1, -1], warm_start=[1])


def test_a_reused_solver_follows_every_edit(no_highs):
    rng, solver = np.random.default_rng(0), pyo.SolverFactory("hitchcock")
    model = transport_model(rng.random((9, 9)).tolist(), [9] * 9, [9] * 9)
    model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    model.toll = pyo.Param(initialize=0, mutable=True)
    model.total.expr += model.toll * model.x[0, 0]
    assert solver.solve(model).solver.iterations > 0 == solver.solve(model).solver.iterations
    for edit in (
        lambda: model.toll.set_value(-5),
        lambda: model.x[0, 0].setub(2),
        lambda: model.x[1, 1].fix(3),
        lambda: model.supply[2].deactivate(),
        lambda: model.add_component("cap", pyo.Constraint(expr=model.x[3, 3] + model.x[3, 4] <= 1)),
        lambda: model.x[1, 1].unfix(),
        lambda: model.total.set_sense(pyo.maximize),
    ):
        edit()
        pyo.assert_optimal_termination(solver.solve(model))
        assert_model_optimal(model)


def test_ranges_hold_at_their_ends(no_highs):
    wide = 0
    for seed in range(60):
        flow = random_flow(seed, largest=6)
        if (found := flow.solve(sensitivity=True)).status != "optimal":
            continue
        for name, ranges in (("cost", found.cost_ranges), ("supply", found.supply_ranges)):
            for at, ends in enumerate(np.clip(ranges, -1e3, 1e3)):
                values = getattr(flow, name).astype(float)
                assert ends[0] <= values[at] + 1e-9 and values[at] <= ends[1] + 1e-9
                change, wide = (
                    found.duals[at] if name == "supply" else found.flow[at],
                    wide + (np.ptp(ends) > 0),
                )
                for end in ends:
                    expected = found.objective + change * (end - getattr(flow, name)[at])
                    values[at] = end
                    again = replace(flow, **{name: values}).solve()
                    assert again.objective == pytest.approx(expected, abs=1e-6)
    assert wide > 300


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_ranges_agree_with_highs(sense):
    rng = np.random.default_rng(1)
    model = transport_model(rng.random((5, 7)).tolist(), [0] * 5, rng.uniform(1, 5, 7).tolist())
    for row, most in zip(model.supply.values(), rng.uniform(4, 8, 5)):
        row.set_value(-2 * row.body >= -2 * most)
    model.total.sense = sense
    report = pyo.SolverFactory("hitchcock").solve(model, sensitivity=True).solver
    reading = read_model(model, Run())
    solver = load(reading.program, Run())
    solver.run()
    ranging, basis = solver.getRanging()[1], solver.getBasis()
    for at, x in enumerate(reading.variables):
        theirs = [ranging.col_cost_dn.value_[at], ranging.col_cost_up.value_[at]]
        assert report.cost_ranges[x.name] == pytest.approx(theirs)
    for at, row in enumerate(reading.constraints):
        theirs = [ranging.row_bound_dn.value_[at], ranging.row_bound_up.value_[at]]
        if basis.row_status[at] == highspy.HighsBasisStatus.kBasic:
            theirs = [-INF, pyo.value(row.body)]  # HiGHS ranges a slack row's value, not its bound
        assert report.supply_ranges[row.name] == pytest.approx(theirs)


def test_ranges_of_a_table():
    table = {"supply": [5, 7], "demand": [4, 6], "cost": [[1, 3], [4, 2]], "supply_sense": "<="}
    found = solve_transport(**table, sensitivity=True)
    assert found.cost_ranges.tolist() == [[[-INF, 4], [2, INF]], [[1, INF], [-INF, 3]]]
    assert found.supply_ranges.tolist() == [[4, INF], [6, INF], [0, 5], [0, 7]]
    with pytest.raises(UnsupportedError, match="without gains"):
        solve_transport(**table, gain=2, sensitivity=True)


@pytest.mark.parametrize("penalty", [1e8, 1e12, 1e15, 1e18])
def test_ranges_beside_a_penalty_that_is_paid(penalty):
    """The plan is the same for any large penalty, so a modest one tells whether a range holds."""
    modest, checked = 1e4, 0
    for seed in range(25):
        rng = np.random.default_rng(seed)
        tail, head = np.divmod(np.arange(12), 4)
        tail, head = np.append(tail, [-1] * 4).astype(np.int32), np.append(head, range(4)) + 3
        small, is_penalty = np.append(rng.integers(1, 999, 12) / 100, [0] * 4), tail < 0
        supply = np.append(rng.integers(1, 5, 3), -rng.integers(4, 7, 4)).astype(float)
        network = Network(
            tail, head.astype(np.int32), small, np.zeros(16), np.full(16, INF), supply, supply
        )

        def optimum(cost, network=network, is_penalty=is_penalty):
            priced = replace(network, cost=cost + modest * is_penalty)
            return NetworkSimplex().solve(priced, Run())

        found = optimum(small)
        times = np.rint(found.duals / modest)
        duals = (found.duals - times * modest) + times * penalty
        huge = replace(network, cost=small + penalty * is_penalty)
        for arc, ends in enumerate(allowed_changes(huge, found.flow, duals).cost_range[:12]):
            for end in np.clip(ends, -100, 100):
                cost = np.where(np.arange(16) == arc, end, small)
                assert cost @ optimum(cost).flow == pytest.approx(cost @ found.flow, abs=1e-6)
            checked += ends[1] - ends[0] > 0.005
    assert checked > 280
