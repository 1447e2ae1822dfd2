"""The check against exact fractions: it accepts no certificate of a model that refutes it.

Each model is built around a point, or around duals, so its status is known without solving it.
Certificates are a true null vector plus noise, as iterative methods leave them.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pytest

import hitchcock
from hitchcock.backends.check import find_fault
from hitchcock.backends.check.proofs import farkas_fault, ray_fault, shortfall_of
from hitchcock.backends.check.sums_kernel import exact_product
from hitchcock.backends.core.program import CrossTerms, Program
from hitchcock.backends.core.settings import Settings
from hitchcock.backends.core.solution import Solution

INF, SEEDS = np.inf, range(600)
exact = np.vectorize(Fraction, otypes=[object])


def program_of(matrix, low, high, cost=0.0, lower=0.0, upper=INF, **more):
    matrix = np.array(matrix, float)
    row, column = (each.astype(np.int32) for each in matrix.nonzero())
    by_column = (np.zeros(matrix.shape[1]) + each for each in (cost, lower, upper))
    by_row = (np.zeros(len(matrix)) + each for each in (low, high))
    return Program(*by_column, row, column, matrix[row, column], *by_row, **more)


def dependent_rows(rng):
    """Whole rows, and whole weights that sum them to zero. Some rows have no weight."""
    rows, columns = rng.integers(2, 7), rng.integers(2, 9)
    matrix = rng.integers(-3, 4, (rows, columns)) * (rng.random((rows, columns)) < 0.6)
    weights = np.append(rng.integers(-2, 3, rows), 1)
    return np.vstack([matrix, -weights[:-1] @ matrix]), weights


def noisy(rng, vector):
    noise = rng.normal(size=len(vector)) * (rng.random(len(vector)) < 0.7)
    return (vector + noise * 10.0 ** rng.uniform(-16, -11)) * rng.choice([1, 1 / 3, 1e-7, 7e5])


def units(rng, count):
    """Powers of two change no fraction's exactness."""
    return 2.0 ** (rng.integers(-20, 20, count) * rng.integers(0, 2))


def exact_shortfall(program, matrix, weights):
    """None if a column lacks the bound that its price selects."""
    prices = exact(weights) @ exact(matrix)
    bounds = np.where(prices > 0, program.upper, np.where(prices < 0, program.lower, 0.0))
    if np.isinf(bounds).any():
        return None
    return exact(weights) @ exact(program.row_lower) - prices @ exact(bounds)


def test_sums_are_within_their_error_bounds():
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        one, other = rng.normal(size=(2, 6)) * 10.0 ** rng.integers(-9, 9, (2, 6))
        if is_whole := seed % 3 == 0:
            one, other = 1.0 * rng.integers(-(10**7), 10**7, (2, 6))
        other[-1] = other[-1] if is_whole else -(one[:-1] @ other[:-1]) / one[-1]
        at = np.arange(6, dtype=np.int32)
        (value,), (size,), _, (error,), _ = exact_product(0 * at, at, one, other, 1)
        assert abs(Fraction(value) - exact(one) @ exact(other)) <= error
        assert error <= (0 if is_whole else 1e-29 * size)


def test_no_certificate_passes_for_a_feasible_model():
    tempting = 0
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        matrix, weights = dependent_rows(rng)
        rows, columns = matrix.shape
        x = rng.integers(0, 9, columns) * (rng.random(columns) < 0.7) * rng.choice([1, 10**6])
        by_row, by_column = units(rng, rows), units(rng, columns)
        matrix, x = by_row[:, None] * matrix / by_column, x * by_column
        totals = matrix @ x
        assert (exact(matrix) @ exact(x) == exact(totals)).all()
        lower = np.choose(rng.integers(0, 3, columns), [0, x, -INF])
        upper = np.choose(rng.integers(0, 4, columns), [INF, INF, x, x + 1e15 * by_column])
        program = program_of(matrix, totals, totals, lower=lower, upper=upper)
        for sign in (1, -1):
            claim = sign * noisy(rng, weights) / by_row
            assert farkas_fault(program, claim), seed
            tempting += shortfall_of(program, claim).amount > 0
    assert tempting > len(SEEDS) / 5


def test_a_true_certificate_passes_and_its_shortfall_is_true():
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        matrix, weights = dependent_rows(rng)
        totals = matrix @ rng.integers(0, 9, matrix.shape[1]) * 10.0 ** rng.integers(0, 7)
        totals[-1] += 1
        program = program_of(matrix, totals, totals, upper=rng.choice([INF, 1e8]))
        assert shortfall_of(program, 1.0 * weights) == (1, pytest.approx(0), 0)
        rounded = weights * rng.uniform(0.1, 9)
        assert farkas_fault(program, rounded) is None, seed
        amount, _, doubt = shortfall_of(program, rounded)
        if (truth := exact_shortfall(program, matrix, rounded)) is not None:
            assert truth > 0 and (program.upper[0] == INF or amount - doubt <= truth + 1e-5)


def test_no_ray_passes_for_a_bounded_model():
    tempting = 0
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        transpose, ray = dependent_rows(rng)
        columns, rows = transpose.shape
        by_row, by_column = units(rng, rows), units(rng, columns)
        # The cost is a sum of the rows, so it is the same at every feasible point.
        cost = transpose @ rng.integers(-9, 9, rows) / by_column
        program = program_of(by_row[:, None] * transpose.T / by_column, 0, 0, cost, lower=-INF)
        for sign in (1, -1):
            claim = sign * noisy(rng, ray) * by_column
            assert ray_fault(program, claim), seed
            tempting += exact(cost) @ exact(claim) < 0
        falling = replace(program, cost=cost - (np.arange(columns) == columns - 1) / by_column)
        assert ray_fault(falling, ray * by_column * rng.uniform(0.1, 9)) is None, seed
    assert tempting > len(SEEDS) / 5


def test_a_ray_must_be_flat_for_more_than_its_noise():
    """The cost (x - y)**2 + x - y has its minimum at x - y = -0.5."""
    cross = CrossTerms(np.int32([0]), np.int32([1]), np.array([-2.0]))
    program = program_of([[1, 1]], 0, INF, [1, -1], quadratic=np.ones(2), cross=cross)
    assert ray_fault(program, np.array([1, 1 + 1e-13]))
    assert ray_fault(replace(program, cost=np.array([1.0, -2])), np.array([1, 1 + 1e-15])) is None


@pytest.mark.parametrize("status", ["optimal", "unbounded"])
@pytest.mark.parametrize("unit", [1, 1e-9])
@pytest.mark.parametrize("drift", [1e9, 1e11, 1e14, 1e17])
def test_a_point_far_along_a_ray_hides_no_shortage(status, unit, drift):
    """The rows x - y = 5 and x - y = 6 cannot both hold."""
    totals, cost = np.array([5, 6]) * unit, [0, -1.0 * (status == "unbounded")]
    program = program_of([[1, -1], [1, -1]], totals, totals, cost)
    x = np.array([drift + 5.75, drift + 0.25]) * unit
    claim = Solution(status, x, np.zeros(2), ray=np.ones(2))
    assert "row" in find_fault(program, claim, Settings())
    near = replace(claim, primal=np.array([105.25, 100.25]) * unit)
    assert not find_fault(program.with_row_bounds(totals[[0, 0]], totals[[0, 0]]), near, Settings())


@pytest.mark.parametrize("entry", [1, 2])
@pytest.mark.parametrize("quadratic", [None, np.array([0.0, 0, 1])])
def test_duals_far_along_dependent_rows_hide_no_reduced_cost(entry, quadratic):
    """The rows say the same, and the second column is the cheaper by 3."""
    matrix = entry * np.array([[1, 1, 0], [-1, -1, 0]])
    program = program_of(matrix, [entry, -entry], [entry, -entry], [4, 1, 0], quadratic=quadratic)
    for x, is_optimal in (([1.0, 0, 0], False), ([0.0, 1, 0], True)):
        duals = np.array([program.cost @ x / entry, 0]) + (100.5 if is_optimal else 3e13 + 0.25)
        fault = find_fault(program, Solution("optimal", np.array(x), duals), Settings())
        assert (fault is None) == is_optimal


def qp(rows, totals, cost, squared, free=()):
    m = pyo.ConcreteModel()
    x = m.x = pyo.Var(range(len(cost)), bounds=lambda _, j: (None if j in free else 0, None))

    def dot(entries):
        return sum(a * x[j] for j, a in enumerate(entries) if a)

    m.rows = pyo.Constraint(range(len(rows)), rule=lambda _, i: dot(rows[i]) == totals[i])
    m.cost = pyo.Objective(expr=dot(cost) + dot(squared) ** 2)
    return m


SHORT_BY_ONE = (
    [
        [-1, 0, 0, 0, 1, -1, 1, 1, -1, 0],
        [1, -1, -1, 1, -1, 1, -1, 0, 1, 1],
        [0, 1, 1, -1, 0, 0, 0, -1, 0, -1],
        [-1, -1, 3, 2, 2, 1, -1, -1, -2, 3],
    ],
    [-6_999_999, 13_000_000, -6_000_000, -1_000_000],
    [3000, 4000, 7000, 6000, -1000, 8000, -2000, 5000, -2000, 2000],
    [1, -1, 2, 0, 0, 0, -2],
    [4],
)
WITH_A_CYCLE = [[0, -1, 1, -1, 1, -1], [1, 0, -1, 1, -1, 1], [-1, 1, 0, 0, 0, 0]], [2, -2, 0]
WITH_A_LONG_RAY = [[-1, -1, 0, 1], [1, 0, 1, -1], [0, 1, -1, 0]], [-8, 2, 6]


@pytest.mark.parametrize(
    ("data", "status"),
    [
        (SHORT_BY_ONE, "infeasible"),
        ((*WITH_A_CYCLE, [5, 2, -1, -2, 2, -1], [1, -1]), "unbounded"),
        ((*WITH_A_LONG_RAY, [-2, 0, 0, -1], [1, -1]), "unbounded"),
    ],
)
def test_small_qps_get_their_true_status(no_highs, data, status):
    report = pyo.SolverFactory("hitchcock").solve(qp(*data), fallback=None).solver
    assert (report.termination_condition, report.algorithm) == (status, "interior_point")


@pytest.mark.parametrize("through_one_arc", [False, True])
@pytest.mark.parametrize("unit", [0.1, 0.7, 1 / 3])
@pytest.mark.parametrize("count", [420, 1000])
def test_many_fractional_amounts_are_no_shortage(no_highs, through_one_arc, unit, count):
    rng, node = np.random.default_rng(0), np.arange(count)
    tail, head = (np.append(node, rng.integers(0, count, 5 * count)) for _ in range(2))
    whole = {"tail": tail, "head": count + head, "cost": rng.integers(1, 100, 6 * count)}
    supply, upper = np.repeat([2.0, -1], count), np.full(6 * count, INF)
    sense = ["<="] * count + ["=="] * count
    if through_one_arc:  # it has just enough room
        whole = {"tail": np.r_[node, count, [count + 1] * count], "cost": np.ones(2 * count + 1)}
        whole["head"] = np.r_[[count] * count, count + 1, count + 2 + node]
        supply, upper = np.r_[[1.0] * count, 0, 0, [-1] * count], np.full(2 * count + 1, INF)
        upper[count], sense = count, "=="
    found, right = (
        hitchcock.solve_flow(
            **whole, supply=u * supply, upper=u * upper, sense=sense, algorithm="shortest_path"
        )
        for u in (unit, 1)
    )
    assert found.objective == pytest.approx(unit * right.objective, rel=1e-11)


def test_noise_in_an_undone_certificate_is_removed(own_registry, no_highs):
    class Noisy:
        name, problem_types, refusal = "noisy", (Program,), staticmethod(lambda _: None)

        def solve(self, program, run):
            weights = np.array([1, -1, 1e-15])
            assert farkas_fault(program, weights)
            return Solution("infeasible", dual=weights)

    own_registry(Noisy())
    model = qp([[1, 1], [1, 1], [1, 2]], [3, 2, 4], [1, 1], [1])
    report = pyo.SolverFactory("hitchcock").solve(model, algorithm="noisy", fallback=None).solver
    assert (report.termination_condition, report.conflict) == ("infeasible", ["rows[0]", "rows[1]"])
