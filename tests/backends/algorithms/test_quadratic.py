import itertools
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache

import numpy as np
import pyomo.environ as pyo
import pytest
from networks import (
    INF,
    Flow,
    assert_model_optimal,
    assert_table_optimal,
    flow_of,
    random_flow,
    random_table,
    transport_model,
    with_gains,
    with_quadratic_costs,
)
from quadratics import clarabel_answer, papers_table
from sweeps import sweep

from hitchcock import UnsupportedError, ValidationError, solve_allocation, solve_transport
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution
from hitchcock.backends.highs.validation import validate
from hitchcock.backends.sifting.candidates import Candidates
from hitchcock.translators.reader.reading import read_model

METHODS = ["coordinate_ascent", "newton"]


def solve(model, **options):
    return pyo.SolverFactory("hitchcock").solve(model, **{"fallback": None} | options).solver


@pytest.mark.parametrize("algorithm", ["auto", "newton"])
@pytest.mark.parametrize("gains", [False, True])
def test_random_networks(no_highs, algorithm, gains):
    statuses, compared = set(), 0
    for seed in range(sweep(200)):
        flow = random_flow(seed, largest=12 if seed % 10 else 100)
        flow = with_quadratic_costs(with_gains(flow, seed) if gains else flow, seed)
        solution = flow.solve(algorithm=algorithm, fallback=None, iteration_limit=1000)
        statuses.add(solution.status)
        status, optimum = clarabel_answer(flow)
        if solution.status == "optimal":
            flow.assert_optimal(solution.flow, solution.duals)
        if status == "optimal":
            assert solution.objective == pytest.approx(optimum, rel=1e-5, abs=1e-5)
            compared += 1
        elif status == "infeasible":
            assert solution.status == status
    assert statuses == {"optimal", "infeasible", "unbounded"}
    assert compared > sweep(100)


@pytest.mark.parametrize("gains", [False, True])
def test_sweeps_alone_on_random_networks(no_highs, gains):
    for seed in range(40):
        flow = with_gains(random_flow(seed), 1) if gains else random_flow(seed)
        arcs = np.arange(len(flow.cost))
        flow = replace(flow, cost=flow.cost % 5, quadratic=(1.0 + arcs % 3) * (arcs % 7 != 6))
        solution = flow.solve(algorithm="coordinate_ascent", fallback=None)
        expected = flow.solve(algorithm="newton")
        assert solution.status == expected.status
        if solution.status == "optimal":
            assert solution.algorithm == "coordinate_ascent"
            flow.assert_optimal(solution.flow, solution.duals)
        else:
            pivots = "tree" if gains else "network_simplex"
            assert solution.algorithm == f"coordinate_ascent+{pivots}"


@pytest.mark.parametrize("weight", [1e-6, 1e-2, 10])
def test_random_tables(no_highs, weight):
    for seed in range(20):
        table = random_table(seed, largest=70) | {"quadratic": weight}
        solution = solve_transport(**table, fallback=None)
        if solution.status == "optimal":
            assert_table_optimal(table, solution)
        else:
            assert solution.status == flow_of(table).reference()[0] == "infeasible"


@cache
def in_plain_units(seed):
    return with_quadratic_costs(random_flow(seed), seed).solve()


@pytest.mark.parametrize("money", [1e-12, 1e12])
@pytest.mark.parametrize("quantity", [1e-12, 0.7, 1e12])
def test_units_do_not_matter(no_highs, money, quantity):
    for seed in range(40):
        flow = with_quadratic_costs(random_flow(seed), seed)
        plain, scaled = in_plain_units(seed), flow.in_units(money, quantity).solve(fallback=None)
        assert scaled.status == plain.status
        if plain.status == "optimal":
            assert scaled.objective / money / quantity == pytest.approx(plain.objective, 1e-7, 1e-7)


@pytest.mark.parametrize("algorithm", METHODS)
@pytest.mark.parametrize("scale", [1e-12, 1e-3, 1, 1e12])
def test_scale_does_not_change_the_answer(no_highs, algorithm, scale):
    halves = scale / 2 * np.array([1, 2, 4])
    solution = solve_allocation(7, 0, halves, lower=-INF, algorithm=algorithm)
    assert solution.flow == pytest.approx([4, 2, 1], rel=1e-9)
    assert solution.duals == pytest.approx([4 * scale], rel=1e-9)
    assert solution.structure == "quadratic_allocation"


def test_one_step_solves_an_allocation(no_highs):
    rng = np.random.default_rng(0)
    weight, cost, quadratic = rng.normal(size=500), rng.normal(size=500), rng.random(500)
    solution = solve_allocation(30, cost, quadratic, upper=2, weight=weight)
    assert solution.iterations == 1
    assert weight @ solution.flow == pytest.approx(30, rel=1e-12)
    wanted = (weight * solution.duals[0] - cost) / (2 * quadratic)
    assert solution.flow == pytest.approx(np.clip(wanted, 0, 2))
    assert solve_allocation(1e4, cost, quadratic, upper=2, weight=weight).status == "infeasible"
    assert solve_allocation(5, [1, 3], [0, 1], upper=4).flow == pytest.approx([4, 1])


@pytest.mark.parametrize("start", ["zero", "hybrid", "linear"])
def test_the_papers_starts_and_stopping_rule(no_highs, start):
    table, options = papers_table(40, 80), {"algorithm": "coordinate_ascent", "start": start}
    exact = solve_transport(**table, **options)
    assert_table_optimal(table, exact, 1e-9)
    early = solve_transport(**table, **options, stop="dual_change")
    assert early.status == "iteration_limit"
    assert early.iterations < min(exact.iterations, 12)
    assert early.objective == pytest.approx(exact.objective, rel=1e-3)
    assert (
        solve_transport(**table, **options, stop="dual_change", tolerance=1e-2).status == "optimal"
    )


def test_the_linear_start_is_the_optimum_without_bounds(no_highs):
    table = papers_table(20, 30) | {"lower": -INF, "upper": INF}
    sweeps = [solve_transport(**table, start=start).iterations for start in ("linear", "zero")]
    assert sweeps[0] <= 2 < sweeps[1]


def test_the_hybrid_start_saves_a_sweep(no_highs):
    table = papers_table(40, 80)
    hybrid, zero = (solve_transport(**table, start=start) for start in ("hybrid", "zero"))
    assert hybrid.iterations < zero.iterations


@pytest.mark.parametrize("algorithm", METHODS)
def test_a_start_at_the_optimum_leaves_nothing_to_do(no_highs, algorithm):
    table = papers_table(40, 80) | {"algorithm": algorithm}
    cold = solve_transport(**table)
    assert solve_transport(**table, warm_start=cold).iterations <= 1 < cold.iterations


@pytest.mark.parametrize("algorithm", METHODS)
def test_a_start_of_another_scale_is_left_out(no_highs, algorithm):
    table = papers_table(20, 30) | {"algorithm": algorithm}
    far = solve_transport(**table | {name: 1e12 * table[name] for name in ("cost", "quadratic")})
    cold, warm = (solve_transport(**table, warm_start=start) for start in (None, far))
    assert warm.iterations == cold.iterations and (warm.duals == cold.duals).all()


def test_a_sweep_after_each_of_newtons_steps_saves_steps(no_highs):
    """Without it they are 12."""
    table = papers_table(60, 60) | {"quadratic": 0.01, "lower": 0}
    assert solve_transport(**table, algorithm="newton").iterations < 9


def test_slight_quadratic_costs_start_from_the_linear_optimum_on_candidates(no_highs, spy, capsys):
    rng, passes = np.random.default_rng(0), spy(Candidates, "extend")
    plan, cost = rng.random((2, 100, 130))
    table = {"supply": plan.mean(axis=1), "demand": plan.sum(axis=0) / 130, "cost": cost}
    found = solve_transport(**(table := table | {"quadratic": 1e-4}), tee=True)
    assert_table_optimal(table, found)
    assert found.algorithm == "newton" and "Changing" not in capsys.readouterr().out
    assert passes and found.iterations < 15


def ladder(rungs):
    at = np.arange(2 * rungs).reshape(rungs, 2)
    one, other = np.r_[at[:, 0], at[:-1].flat], np.r_[at[:, 1], at[1:].flat]
    cost, supply = np.random.default_rng(0).uniform(0, 10, 2 * len(one)), np.zeros(at.size)
    supply[[0, -1]] = 100, -100
    ends, sense = (np.r_[one, other], np.r_[other, one]), np.full(at.size, "==")
    return Flow(*ends, cost, supply, 0 * cost, INF + cost, sense, 1 + 7 * (cost % 1))


def test_a_factor_keeps_newtons_steps_few_on_a_long_network(no_highs):
    """With only the diagonal to precondition them, they are over 100."""
    found = (flow := ladder(400)).solve(algorithm="newton")
    flow.assert_optimal(found.flow, found.duals)
    assert found.algorithm == "newton" and found.iterations < 60


def test_rows_in_mixed_units_are_scaled_back(no_highs):
    rng, plain = np.random.default_rng(0), ladder(15)
    plain = replace(plain, gain=rng.uniform(0.9, 1, len(plain.cost)))
    plain.supply = plain.matrix() @ rng.uniform(0, 99, len(plain.cost))
    unit = 10 ** rng.uniform(-4, 4, 30)
    of_arc = unit[plain.tail]
    mixed = replace(
        plain,
        cost=plain.cost / of_arc,
        supply=plain.supply * unit,
        quadratic=plain.quadratic / of_arc**2,
        gain=plain.gain * unit[plain.head] / of_arc,
    )
    expected = plain.solve(algorithm="newton")
    found = mixed.solve(algorithm="newton", iteration_limit=2 * expected.iterations)
    assert (found.algorithm, found.objective) == ("newton", pytest.approx(expected.objective))


def test_an_early_stop_loads_nothing():
    model = flow_of(papers_table(10, 10)).model()
    assert solve(model, stop="dual_change").termination_condition == "maxIterations"
    assert model.x[0].value is None


def test_threads_do_not_change_the_answer(spy):
    table, shared = papers_table(601, 703), spy(ThreadPoolExecutor, "submit")
    one, two = (solve_transport(**table, threads=count) for count in (1, 2))
    assert (one.flow == two.flow).all() and len(shared) >= 2 * two.iterations
    assert_table_optimal(table, two, 1e-9)


def test_auto_changes_over_when_sweeps_crawl(no_highs):
    table = papers_table(60, 60)
    assert solve_transport(**table).algorithm == "coordinate_ascent"
    table |= {"quadratic": 1e-6, "lower": 0, "upper": INF}
    crawling = solve_transport(**table, algorithm="coordinate_ascent", iteration_limit=100)
    assert crawling.status == "iteration_limit"
    table["lower"] = -0.5  # so that the optimum is not seen to be sparse
    solution = solve_transport(**table, iteration_limit=100)
    assert solution.algorithm == "newton"
    assert_table_optimal(table, solution, 1e-9)


@pytest.mark.parametrize("algorithm", METHODS)
def test_infeasibility_is_proved_at_once(no_highs, algorithm):
    table = papers_table(30, 30)
    table["supply"][0] += 1e-2
    assert solve_transport(**table, algorithm=algorithm, iteration_limit=25).status == "infeasible"


@pytest.mark.parametrize("algorithm", METHODS)
@pytest.mark.parametrize(("gain", "pivots"), [(None, "network_simplex"), (0.5, "tree")])
def test_a_certificate_from_pivots_is_reported(no_highs, algorithm, gain, pivots):
    def ending(demand, cost):
        table = {"supply": [5, 5], "demand": [demand, 2], "cost": [[1, 3], [4, cost]], "gain": gain}
        senses = {"supply_sense": "<=" if cost > 0 else ">=", "demand_sense": ">="}
        found = solve_transport(**table, **senses, quadratic=[[1, 1], [1, 0]], algorithm=algorithm)
        return found.status, found.algorithm

    assert ending(2, 2) == ("optimal", algorithm)
    assert ending(20, 2) == ("infeasible", f"{algorithm}+{pivots}")
    assert ending(2, -2) == ("unbounded", f"{algorithm}+{pivots}")


FORMS = {
    "power": lambda x: 2 * x**2 - 4 * x + 2,
    "product": lambda x: 2 * x * x - 4 * x + 2,
    "factored": lambda x: (-4 + 2 * x) * x + 2,
    "target": lambda x: 2 * (x - 1) ** 2,
    "divided": lambda x: (2 * x - 2) ** 2 / 2,
    "two factors": lambda x: (x - 1) * (2 * x - 2),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("sign", [1, -1])
def test_forms_of_a_square(no_highs, form, sign):
    model = transport_model([[0, 0], [0, 0]], [3, 7], [4, 6])
    model.total.expr = sign * sum(map(FORMS[form], model.x.values()))
    model.total.sense = sign
    model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    assert solve(model).structure == "quadratic_transportation"
    assert pyo.value(model.total) == pytest.approx(sign * 28)
    assert_model_optimal(model)


def test_structures(no_highs):
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(3), bounds=(0, 9))
    model.total = pyo.Objective(expr=sum(x[k] ** 2 for k in x))
    model.one = pyo.Constraint(expr=2 * x[0] - 3 * x[1] + x[2] >= 5)
    model.limit = pyo.Constraint(expr=x[0] <= 1)
    assert solve(model).structure == "quadratic_allocation"
    assert [x[k].value for k in x] == pytest.approx([1, 0, 3])
    for flow in (random_flow(10, 30), with_gains(random_flow(10, 30), 1)):
        model = replace(flow, quadratic=np.ones(len(flow.cost))).model()
        assert solve(model).structure == "quadratic_flow"
        assert_model_optimal(model)


def test_cross_terms_go_to_the_interior_point_method_and_concave_costs_are_refused():
    model = transport_model([[0, 0], [0, 0]], [1, 1], [1, 1])
    squares = sum(x**2 for x in model.x.values())
    model.total.expr = squares + model.x[0, 0] * model.x[1, 1]
    assert solve(model).algorithm == "interior_point"
    model.total.expr = -squares
    with pytest.raises(UnsupportedError, match="not convex"):
        solve(model)
    model.total.sense = pyo.maximize
    solve(model)
    assert pyo.value(model.total) == pytest.approx(-1)
    with pytest.raises(ValueError, match=r"quadratic.*convex"):
        solve_transport([1, 1], [1, 1], np.zeros((2, 2)), quadratic=-1)
    best = solve_transport([1, 1], [1, 1], np.zeros((2, 2)), quadratic=-1, maximize=True)
    assert best.objective == pytest.approx(-1)


def whole(flow):
    model = flow.model()
    model.x.domain = pyo.Integers
    return model


@pytest.mark.parametrize("algorithm", METHODS)
def test_whole_numbers_by_enumeration(no_highs, algorithm):
    points = np.array(list(itertools.product(range(-1, 4), repeat=6)))
    for seed in range(25):
        rng = np.random.default_rng(seed)
        ends, sense = rng.integers(-1, 3, (2, 6)), np.array(["==", "==", "<="])
        bounds = np.full(6, -1.0), np.full(6, 3.0)
        flow = Flow(*ends, rng.normal(0, 3, 6), np.zeros(3), *bounds, sense, 0.5 + rng.random(6))
        flow.supply = flow.matrix() @ rng.integers(0, 3, 6)
        net, (low, high) = points @ flow.matrix().T, flow.ranges()
        allowed = points[((net >= low) & (net <= high)).all(axis=1)]
        model = whole(flow)
        solve(model, algorithm=algorithm)
        best = (allowed @ flow.cost + allowed**2 @ flow.quadratic).min()
        assert pyo.value(model.total) == pytest.approx(best)
        assert all(x.value == int(x.value) for x in model.x.values())


def test_whole_numbers_by_one_arc_a_unit(no_highs):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        ends, most = rng.integers(0, 40, (2, 300)), 8
        quadratic = rng.random(300) * (rng.random(300) < 0.8)
        bounds, sense = (np.zeros(300), np.full(300, most)), np.full(40, "==")
        flow = Flow(*ends, rng.normal(0, 4, 300), np.zeros(40), *bounds, sense, quadratic)
        flow.supply = flow.matrix() @ rng.integers(0, 5, 300)
        cost = (flow.cost[:, None] + quadratic[:, None] * (2 * np.arange(most) + 1)).ravel()
        units = Flow(*ends.repeat(most, axis=1), cost, flow.supply, 0 * cost, 1 + 0 * cost, sense)
        model = whole(flow)
        solve(model)
        assert pyo.value(model.total) == pytest.approx(units.reference()[1])


def test_a_continuous_deviation_of_whole_numbers_is_whole():
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(3), domain=pyo.NonNegativeIntegers)
    miss = model.miss = pyo.Var()
    model.total = pyo.Objective(expr=sum(x[k] ** 2 * (k + 1) for k in x) + 2.5 * miss**2)
    model.target = pyo.Constraint(expr=sum(x.values()) + miss == 9)
    assert solve(model, validate=True).validation == "agrees"
    assert [*(x[k].value for k in x), miss.value] == [4, 2, 1, 2]
    model.target.set_value(sum(x.values()) + miss <= -9.5)
    with pytest.raises(UnsupportedError, match="integer"):
        solve(model, fallback="highs")


@pytest.mark.parametrize("domain", [pyo.NonNegativeReals, pyo.NonNegativeIntegers])
def test_validation_by_a_linear_problem(domain):
    model = transport_model([[0, 0], [0, 0]], [3, 7], [4, 6], domain)
    model.total.expr = sum((1 + i + 2 * j) * x**2 for (i, j), x in model.x.items())
    assert solve(model, validate=True).validation == "agrees"
    wrong = Solution("optimal", np.array([3.0, 0, 1, 6]), np.zeros(4))
    with pytest.raises(ValidationError):
        validate(read_model(model, Run()).program, wrong, Run())
