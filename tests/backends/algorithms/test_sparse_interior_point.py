"""The sparse interior point method, and the cases in which `auto` changes to it."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from networks import INF, random_flow, with_gains, with_quadratic_costs
from programs import clarabel_optimum, is_vertex, near_network, random_program, solve
from sweeps import sweep

from hitchcock import UnsupportedError, solve_allocation, solve_flow, solve_transport
from hitchcock.backends.algorithms.interior_point import InteriorPoint
from hitchcock.backends.algorithms.interior_point.sparse import kkt, predictor_corrector
from hitchcock.backends.check import find_fault
from hitchcock.backends.core.program import CrossTerms, Program
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.settings import Settings
from hitchcock.backends.core.solution import Solution

NAMED = {"algorithm": "interior_point", "fallback": None}


@pytest.mark.parametrize("kind", ["linear", "squares", "products"])
def test_random_programs(no_highs, kind):
    statuses, compared = set(), 0
    for seed in range(150):
        program = random_program(seed, kind, 12 if seed % 10 else 60)
        found, (status, optimum) = solve(program, **NAMED), clarabel_optimum(program)
        assert found.status.is_conclusive and status in (None, found.status)
        statuses.add(found.status)
        if status == "optimal":
            assert program.objective(found.flow) == pytest.approx(optimum, rel=1e-6, abs=1e-6)
            compared += 1
    assert statuses == {"optimal", "infeasible", "unbounded"} and compared > 70


def test_a_linear_answer_is_a_vertex_also_among_ties(no_highs):
    checked = 0
    for seed in range(100):
        program = random_program(seed, "linear")
        program = replace(
            program, lower=np.maximum(program.lower, -9), cost=program.cost * (seed % 2)
        )
        found = InteriorPoint().solve(program, Run())
        if found.status == "optimal":
            assert is_vertex(program, found.flow)
            checked += 1
    assert checked > 60


@pytest.mark.parametrize("gain", [None, 0.5])
def test_a_network_of_ties_ends_at_a_vertex(no_highs, gain):
    """The steps end amid the optimal face, where all 42 cells are in use."""
    demand = np.full(7, 6 * (gain or 1))
    found = solve_transport(np.full(6, 7), demand, np.ones((6, 7)), gain=gain, **NAMED)
    assert found.algorithm == "interior_point" and np.count_nonzero(found.flow) <= 6 + 7


@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize("gains", [False, True])
def test_random_networks(no_highs, gains, curved):
    optima = 0
    for seed in range(sweep(80)):
        flow = random_flow(seed, largest=12 if seed % 10 else 100)
        flow = with_gains(flow, seed) if gains else flow
        flow = with_quadratic_costs(flow, seed) if curved else flow
        found, expected = flow.solve(**NAMED), flow.solve(fallback=None)
        assert found.status == expected.status
        if found.status == "optimal":
            flow.assert_optimal(found.flow, found.duals)
            optima += found.algorithm == "interior_point"
        else:
            assert found.algorithm.startswith("interior_point+")
    assert optima > sweep(25)


@pytest.mark.parametrize("money", [1e-9, 1e9])
@pytest.mark.parametrize("amount", [1e-6, 1e9])
def test_units_do_not_matter(no_highs, money, amount):
    for seed in range(1, 25):
        program = random_program(seed, "squares")
        bounds = ("lower", "upper", "row_lower", "row_upper")
        scaled = replace(
            program,
            cost=money * program.cost,
            quadratic=money / amount * program.quadratic,
            **{name: amount * getattr(program, name) for name in bounds},
        )
        if (plain := solve(program, **NAMED)).status == "optimal":
            found = scaled.objective(solve(scaled, **NAMED).flow) / money / amount
            assert found == pytest.approx(program.objective(plain.flow), abs=1e-7)


@pytest.mark.parametrize("seed", [1, 2, 3, 6])
def test_rows_and_columns_in_mixed_units_take_few_steps(no_highs, seed):
    """Unscaled, none is solved. Without iterative refinement, the last takes about 200 steps."""
    plain, rng = near_network(seed, 2, 2, gains=True, nodes=60), np.random.default_rng(seed)
    row, column = 10 ** rng.uniform(-6, 6, plain.rows), 10 ** rng.uniform(-5, 5, plain.columns)
    mixed = replace(
        plain,
        cost=plain.cost * column,
        lower=plain.lower / column,
        upper=plain.upper / column,
        coefficient=plain.coefficient * row[plain.row] * column[plain.column],
    ).with_row_bounds(plain.row_lower * row, plain.row_upper * row)
    found, expected = solve(mixed, **NAMED), solve(plain, **NAMED)
    assert mixed.objective(found.flow) == pytest.approx(plain.objective(expected.flow))
    assert found.iterations < 100


def test_bounds_that_differ_in_the_last_digit(no_highs):
    program = arrowhead(5)
    upper, row_upper = program.upper.copy(), program.row_upper.copy()
    upper[0], row_upper[1] = np.nextafter(1 / 3, 1), np.nextafter(1, 2)
    program = replace(program, lower=np.r_[1 / 3, np.zeros(5)], upper=upper, row_upper=row_upper)
    found = InteriorPoint().solve(program, Run())
    assert program.objective(found.flow) == pytest.approx(clarabel_optimum(program)[1], rel=1e-6)


@pytest.mark.parametrize("algorithm", ["auto", "highs"])
@pytest.mark.parametrize("slope", [1, 1e-3, 1e-7])
def test_a_ray_along_which_products_cancel(algorithm, slope):
    """The objective is `x0 + x1 - slope * x2 + (weight @ x)**2`, with a ray in x2 and x3."""
    for seed in range(15):
        rng = np.random.default_rng(seed)
        weight, entries = rng.integers(1, 4, (2, 4)) * [[1.0, 1, 1, -1], [1, 1, 1, 1]]
        first, second = (each.astype(np.int32) for each in np.triu_indices(4, 1))
        cross = CrossTerms(first, second, 2 * weight[first] * weight[second])
        program = Program(
            np.array([1, 1, -slope, 0.0]), np.zeros(4), np.full(4, INF),
            np.zeros(4, np.int32), np.arange(4, dtype=np.int32), entries, np.full(1, 6.0),
            np.full(1, INF), weight**2, cross,
        )  # fmt: skip
        assert solve(program, algorithm=algorithm).status == "unbounded"
        far = Solution("optimal", np.array([0, 0, -weight[3], weight[2]]) * 1e13, np.zeros(1))
        assert slope < 1e-6 or find_fault(program, far, Settings())


def test_the_process_ends_cleanly_after_work_in_the_background():
    script = """if True:
        import scipy.sparse, scipy.sparse.linalg
        from hitchcock.backends.core.background import Run, in_background
        kept = in_background(lambda: scipy.sparse.linalg.splu(scipy.sparse.eye(2).tocsc()), Run())
        del kept
        print("done")
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def reservoirs(hours, dams=4):
    rng, at = np.random.default_rng(0), np.arange(hours * dams).reshape(hours, dams)
    below = np.c_[np.roll(at, -1, 0)[:, 1:], np.full(hours, -1)]
    price = np.repeat(50 + 20 * np.sin(np.arange(hours) / 90) + rng.normal(0, 3, hours), dams)
    return {
        "tail": np.tile(at.ravel(), 3),
        "head": np.r_[below.ravel(), below.ravel(), np.roll(at, -1, 0).ravel()],
        "cost": np.r_[-price, np.zeros(2 * at.size)],
        "upper": np.r_[
            np.tile(22.0 * np.arange(1, dams + 1), hours), [INF] * at.size, [9e3] * at.size
        ],
        "gain": np.repeat([0.995, 0.99, 0.99999], at.size),
        "supply": rng.uniform(5, 15, at.size),
    }


def test_auto_changes_on_a_long_chain_only(no_highs, capsys):
    assert solve_flow(**reservoirs(20)).algorithm == "tree"
    found = solve_flow(**(data := reservoirs(2000)), tee=True)
    assert found.algorithm == "interior_point" and "Changing from tree" in capsys.readouterr().out
    assert found.objective == pytest.approx(
        solve_flow(**data, algorithm="tree").objective, rel=1e-11
    )
    assert np.count_nonzero((found.flow > 0) & (found.flow < data["upper"])) <= len(data["supply"])
    curved = solve_flow(**data, quadratic=(data["cost"] != 0) * 0.1, tee=True)
    assert curved.algorithm == "interior_point" and "Changing" not in capsys.readouterr().out
    short = solve_flow(**data | {"supply": -data["supply"]}, quadratic=(data["cost"] != 0) * 0.1)
    assert short.status == "infeasible" and short.conflict


def test_centrality_correctors_save_steps(no_highs, monkeypatch):
    corrected = solve_flow(**reservoirs(400), **NAMED)
    for name in ("FOR_CHEAP_FACTOR", "FOR_COSTLY_FACTOR"):
        monkeypatch.setattr(predictor_corrector, name, (0, 0.0))
    assert corrected.iterations < solve_flow(**reservoirs(400), **NAMED).iterations


def test_a_long_table_with_lower_bounds(no_highs):
    rng = np.random.default_rng(0)
    gain, demand = rng.uniform(0.5, 2, (5, 5000)), rng.uniform(50, 150, 5000)
    table = np.full(5, 80_000), demand, rng.uniform(1, 100, gain.shape)
    more = {"gain": gain, "lower": rng.random(gain.shape), "supply_sense": "<="}
    found, expected = (solve_transport(*table, **more, algorithm=name) for name in ("auto", "tree"))
    assert found.algorithm == "interior_point" and found.flow == pytest.approx(expected.flow)
    assert expected.iterations < 1500  # about 6,500 without the prices of a sample


def test_limits(no_highs):
    stopped = solve_flow(**reservoirs(50), **NAMED, iteration_limit=3)
    assert (stopped.status, stopped.iterations) == ("iteration_limit", 3)
    assert solve_flow(**reservoirs(50), **NAMED, time_limit=0).status == "time_limit"


def arrowhead(size):
    """A chain with one column in every row, and one row over every column."""
    link = np.arange(size, dtype=np.int32)
    row = np.r_[link, link[1:], link, np.full(size, size)].astype(np.int32)
    column = np.r_[link, link[:-1], np.full(size, size), link].astype(np.int32)
    ones = np.ones(size + 1)
    entries = np.r_[ones[1:], -0.5 * ones[2:], ones[1:], ones[1:]]
    return Program(ones, 0 * ones, 9 * ones, row, column, entries, ones, INF * ones, quadratic=ones)


def test_dense_rows_and_columns_do_not_fill_the_factor(no_highs):
    factor = kkt.factor_of(program := arrowhead(3000))
    assert factor.fits(INF, Run().checkpoint)
    system = kkt.Kkt(factor, Run())
    system.factor(np.ones(len(system.form.cost)), 1e-8)
    assert system._solver.factors()[0].nnz <= system.entries < 4 * 3000
    found = solve(program)
    assert found.algorithm == "interior_point"
    assert program.objective(found.flow) == pytest.approx(clarabel_optimum(program)[1], rel=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_the_size_of_the_factor_is_foreseen(seed):
    rng = np.random.default_rng(seed)
    row, column = (
        rng.permuted(np.tile(np.arange(400, dtype=np.int32), (900, 1)), axis=1)[:, :2].ravel(),
        np.repeat(np.arange(900, dtype=np.int32), 2),
    )
    ones = np.ones(900)
    program = Program(ones, 0 * ones, ones, row, column, np.ones(1800), ones[:400], ones[:400])
    factor, run = kkt.factor_of(program), Run()
    assert not factor.fits(1e4, run.checkpoint) and factor.fits(INF, run.checkpoint)
    system = kkt.Kkt(factor, run)
    system.factor(ones, 1e-8)
    assert system.entries == pytest.approx(system._solver.factors()[0].nnz, rel=0.15)


def test_a_factor_that_does_not_fit(monkeypatch):
    monkeypatch.setattr(kkt, "available_memory", lambda: 100)
    with pytest.raises(UnsupportedError, match="would not fit in memory"):
        solve(arrowhead(30), **NAMED)
    assert solve(arrowhead(30), fallback="highs").algorithm == "interior_point+highs"
    assert solve_flow(**reservoirs(1000)).algorithm == "tree"


def test_a_stall_is_reported(monkeypatch):
    monkeypatch.setattr(predictor_corrector, "MOST_ITERATIONS", 1)
    assert solve(arrowhead(30)).status == "unproved"
    found = solve(arrowhead(30), fallback="highs")
    assert (found.status, found.algorithm) == ("optimal", "interior_point+highs")
    assert solve_flow(**reservoirs(20), **NAMED).algorithm == "interior_point+tree"


@pytest.mark.parametrize("items", [1, 2, 7, 300, 20_000])
def test_an_allocation_takes_one_step(no_highs, items):
    for seed in range(30 if items < 1000 else 4):
        rng = np.random.default_rng(seed)
        quadratic = rng.integers(1, 4, items) * (rng.random(items) < 0.6)
        quadratic[0] = 1
        weight = rng.choice([1, 2, -1, 0.3, 0], items) * rng.lognormal(0, 3 * (seed % 2), items)
        weight[0] = 1
        lower = rng.choice([0, 0, -2], items)
        upper = np.where(quadratic > 0, rng.choice([3, INF], items), rng.integers(0, 5, items))
        total = weight @ np.clip(rng.uniform(0.1, 2, items), lower, upper)
        data = {"cost": rng.integers(-3, 4, items), "quadratic": quadratic, "weight": weight}
        found = solve_allocation(total, **data, lower=lower, upper=upper, fallback=None)
        assert (found.algorithm, found.iterations) == ("coordinate_ascent", 1)
        if items < 1000:
            expected = solve_allocation(total, **data, lower=lower, upper=upper, **NAMED)
            assert found.objective == pytest.approx(expected.objective, rel=1e-9, abs=1e-9)
