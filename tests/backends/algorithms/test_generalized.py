"""Networks with gains, which the `tree` algorithm solves."""

import csv
import gzip

import numpy as np
import pyomo.environ as pyo
import pytest
from networks import (
    INF,
    Flow,
    assert_model_optimal,
    assert_table_optimal,
    assert_table_solved,
    random_flow,
    random_table,
    transport_model,
    with_gains,
)
from sweeps import sweep

from hitchcock import solve_flow, solve_transport
from hitchcock.backends.sifting import candidates

SUPPLY, DEMAND = [9, 15, 10], [13, 15, 30, 20]
COST = [[4, 6, 7, 10], [5, 3, 17, 3], [14, 11, 2, 15]]
GAIN = [[1, 2, 3, 1], [2, 1, 4, 3], [3, 2, 5, 1]]
FLOW = np.array([[77, 4, 0, 0], [20, 55, 0, 60], [0, 36, 54, 0]]) / 9
DUALS = [2, 1, 7, 2, 2, -1, 2 / 3]


def solve(model, **options):
    return pyo.SolverFactory("hitchcock").solve(model, **{"fallback": None} | options).solver


def papers_model(domain=pyo.NonNegativeReals):
    model = transport_model(COST, SUPPLY, DEMAND, domain)
    for j, amount in enumerate(DEMAND):
        model.demand[j] = sum(GAIN[i][j] * model.x[i, j] for i in range(3)) == amount
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def test_takahashis_table_on_arrays(no_highs):
    solution = solve_transport(SUPPLY, DEMAND, COST, gain=GAIN, algorithm="tree")
    assert (solution.structure, solution.objective) == ("generalized", pytest.approx(427 / 3))
    assert solution.flow == pytest.approx(FLOW)
    assert solution.duals == pytest.approx(DUALS)


def test_takahashis_table_through_pyomo(no_highs):
    model = papers_model()
    report = solve(model)
    assert (report.structure, report.algorithm) == ("generalized", "tree")
    assert [x.value for x in model.x.values()] == pytest.approx(FLOW.ravel())
    rows = [*model.supply.values(), *model.demand.values()]
    assert [model.dual[row] for row in rows] == pytest.approx(DUALS)


@pytest.mark.parametrize("supply_sense", ["==", "<="])
@pytest.mark.parametrize("demand", [DEMAND, [13, 15, -INF, 20]])
def test_the_papers_forms(no_highs, supply_sense, demand):
    table = {"supply": SUPPLY, "demand": demand, "cost": COST, "gain": GAIN}
    table |= {"supply_sense": supply_sense, "demand_sense": "==" if demand is DEMAND else ">="}
    solution = solve_transport(**table, algorithm="tree")
    assert_table_solved(table | {"demand": np.maximum(demand, 0)}, solution)


def test_random_networks(no_highs):
    statuses = set()
    for seed in range(sweep(500)):
        flow = with_gains(random_flow(seed, largest=12 if seed % 7 else 150), seed)
        solution = flow.solve(fallback=None)
        flow.assert_solved(solution)
        statuses.add(solution.status)
        scaled = flow.in_units(10.0 ** (seed % 25 - 12), 10.0 ** (seed // 7 % 25 - 12))
        assert scaled.solve(fallback=None).status == solution.status
    assert statuses == {"optimal", "infeasible", "unbounded"}


def test_random_networks_through_pyomo(no_highs):
    for seed in range(100):
        flow = with_gains(random_flow(seed), seed)
        model, (status, optimum) = flow.model(), flow.reference()
        assert solve(model).termination_condition == status
        if status == "optimal":
            assert pyo.value(model.total) == pytest.approx(optimum, abs=1e-7)
            assert_model_optimal(model)


def test_random_tables(no_highs):
    for seed in range(50):
        table, rng = random_table(seed), np.random.default_rng(seed)
        table["gain"] = rng.uniform(-0.2 if seed % 4 == 0 else 0.7, 1.5, table["cost"].shape)
        assert_table_solved(table, solve_transport(**table, fallback=None))


def test_wide_gains_along_long_paths(no_highs):
    for seed in range(40):
        rng, nodes = np.random.default_rng(seed), 200
        tail = np.r_[np.arange(nodes - 1), rng.integers(0, nodes, 50 * (seed % 3))]
        head = np.clip(
            tail + np.r_[np.ones(nodes - 1, int), rng.integers(-3, 4, len(tail) - 199)], -1, 199
        )
        gain, inside = 10 ** rng.uniform(-3, 3, len(tail)), rng.uniform(0, 10, len(tail))
        cost, sense = rng.random(len(tail)), np.full(nodes, "==")
        flow = Flow(tail, head, cost, np.zeros(nodes), 0 * cost, inside + 1, sense, None, gain)
        flow.supply = flow.matrix() @ inside
        solution = flow.solve(fallback=None)
        flow.assert_optimal(solution.flow, solution.duals)


@pytest.mark.parametrize(("rate", "status"), [(1, "optimal"), (1 + 1e-9, "unbounded")])
def test_a_cycle_of_gain_one_is_no_arbitrage(no_highs, rate, status):
    gain = [0.1, 0.7, rate / 0.07, 1]
    found = solve_flow([0, 1, 2, 0], [1, 2, 0, -1], [0, 0, 0, -1], [5, 0, 0], gain=gain)
    assert found.status == status
    assert found.objective == (pytest.approx(-5) if status == "optimal" else None)


@pytest.mark.parametrize("unit", [1e-9, 2.2, 1e9])
def test_mixed_units_take_the_plain_route(no_highs, unit):
    model = transport_model([[1, 3 * unit], [4, 2]], [5, 5], [4, 6])
    x = model.x
    model.supply[0] = x[0, 0] + unit * x[0, 1] == 5
    model.demand[1] = 1000 * unit * x[0, 1] + 1000 * x[1, 1] == 6000
    report = solve(model)
    assert (report.structure, report.algorithm) == ("transportation", "network_simplex")
    assert (pyo.value(model.total), x[0, 1].value) == pytest.approx((17, 1 / unit))


def test_integer_variables_with_gains_go_to_highs():
    model = papers_model(pyo.NonNegativeIntegers)
    assert solve(model, fallback="highs").algorithm == "highs"
    assert pyo.value(model.total) > 427 / 3 + 1


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("calvin_SR_WHI.csv", -15918.480191),
        ("calvin_statewide_1yr_debug.csv.gz", -197450129.188),
        ("calvin_links1yrnd.csv.gz", None),
    ],
)
def test_calvin(no_highs, shared_data, name, optimum):
    with (gzip.open if name.endswith("gz") else open)(shared_data / name, "rt") as file:
        links = [(*row[:2], *map(float, row[3:])) for row in csv.reader(file) if row[0] != "i"]
    model, terms = pyo.ConcreteModel(), {}
    x = model.x = pyo.Var(range(len(links)), bounds=lambda _, a: links[a][4:])
    for arc, (start, end, _, amplitude, *_) in enumerate(links):
        terms.setdefault(start, []).append(-x[arc] / amplitude)
        terms.setdefault(end, []).append(x[arc])
    nodes = [node for node in terms if node not in ("SOURCE", "SINK")]
    model.balance = pyo.Constraint(nodes, rule=lambda _, node: sum(terms[node]) == 0)
    model.total = pyo.Objective(expr=sum(link[2] * x[arc] for arc, link in enumerate(links)))
    report = solve(model)

    number = {node: at for at, node in enumerate(nodes)}
    tail, head = ([number.get(link[end], -1) for link in links] for end in (0, 1))
    cost, gain, lower, upper = np.array([link[2:] for link in links]).T
    bounds = {"lower": lower / gain, "upper": upper / gain}
    found = solve_flow(tail, head, cost * gain, np.zeros(len(nodes)), gain=gain, **bounds)
    assert report.termination_condition == found.status.value
    if optimum is None:
        assert found.status == "infeasible"
    else:
        assert [pyo.value(model.total), found.objective] == pytest.approx([optimum] * 2, rel=1e-9)


@pytest.mark.parametrize("shape", [(900, 6), (600, 40), (120, 120)])
@pytest.mark.parametrize("tight", [0.03, 1])
def test_tight_capacities_take_few_passes_over_a_table(no_highs, spy, shape, tight):
    """If every row is tight, most cells are in use, and all are taken at once."""
    passes = spy(candidates, "attractive_cells")
    rng = np.random.default_rng(0)
    plan, cost, slack = rng.random((3, *shape))
    gain = rng.uniform(0.8, 1.2, shape)
    upper = np.where(rng.random((shape[0], 1)) < tight, plan + slack, 1e4)
    amounts = {"supply": plan.sum(axis=1), "demand": (gain * plan).sum(axis=0)}
    table = {**amounts, "cost": cost, "gain": gain, "upper": upper}
    assert_table_optimal(table, solve_transport(**table, fallback=None))
    assert len(passes) < 50
    assert bool(passes) == (tight < 1)
    assert shape[1] > 6 or len(passes) < 25  # about 45, if only a certificate's nodes get cells


@pytest.mark.parametrize("shape", [(4, 3000), (3000, 4)])
@pytest.mark.parametrize("sense", ["==", "<="])
def test_a_long_table_starts_from_the_duals_of_a_sample(no_highs, shape, sense):
    rng = np.random.default_rng(0)
    plan, cost = rng.random((2, *shape))
    gain = rng.uniform(0.5, 1.5, shape)
    table = {
        "supply": plan.sum(axis=1) * (1 if sense == "==" else 1.01),
        "demand": (gain * plan).sum(axis=0),
        "cost": cost,
        "gain": gain,
        "supply_sense": sense,
    }
    solution = solve_transport(**table, fallback=None)
    assert_table_optimal(table, solution)
    assert solution.iterations < max(shape) / 2


def test_perturbed_costs_end_a_stall(no_highs):
    """Without costs every pivot is degenerate. Unperturbed, it takes about 2,300."""
    at = np.arange(900).reshape(30, 30)
    one, other = np.r_[at[:, :-1].flat, at[:-1].flat], np.r_[at[:, 1:].flat, at[1:].flat]
    supply = np.random.default_rng(0).permutation(np.repeat([1, -1], 450))
    ends, cost = (np.r_[one, other], np.r_[other, one]), np.zeros(2 * len(one))
    found = solve_flow(*ends, cost, supply, upper=2, algorithm="tree")
    assert found.status == "optimal" and found.iterations < 1850
