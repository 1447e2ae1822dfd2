"""Presolve on Programs: what it tolerates, how much work it does, and the digits that it keeps."""

import gc
import weakref

import numpy as np
import pytest

from hitchcock.backends.algorithms.network_simplex import NetworkSimplex
from hitchcock.backends.check import find_fault, shortfall
from hitchcock.backends.core.allowance import Allowance
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.settings import Settings
from hitchcock.diagnosis.names import Names
from hitchcock.driver.solving import solve_program
from hitchcock.translators.presolve.integers import with_rounded_bounds
from hitchcock.translators.recognition.networks import recognise
from hitchcock.translators.translation import translate

INF = np.inf
NAMES = Names(lambda row: f"r{row}", lambda column: f"x{column}")
pytestmark = pytest.mark.filterwarnings("error")


def program(cost, rows, bounds=None, integer=(), quadratic=None):
    """Each row is (lower, {column: coefficient}, upper). Columns are non-negative by default."""
    count = len(cost)
    lower, upper = np.array([(bounds or {}).get(j, (0, INF)) for j in range(count)], float).T.copy()
    entries = [(i, j, a) for i, (_, terms, _) in enumerate(rows) for j, a in terms.items()]
    row, column, coefficient = zip(*entries)
    return Program(
        np.array(cost, float),
        lower,
        upper,
        np.array(row, np.int32),
        np.array(column, np.int32),
        np.array(coefficient, float),
        np.array([each[0] for each in rows], float),
        np.array([each[2] for each in rows], float),
        quadratic=None if quadratic is None else np.array(quadratic, float),
        integer=np.isin(np.arange(count), integer) if len(integer) else None,
    )


def solve(model, **options):
    return solve_program(model, NAMES, Run(Settings(**options)))


def solve_and_postsolve(translation):
    found = translation.networks[0]
    return translation.undo(found.undo(NetworkSimplex().solve(found.problem, Run())))


def rules_of(translation):
    return [step.rule for step in translation.steps]


def needing_presolve(*rows, **more):
    """Add two rows, so that column 0 has more than two entries."""
    return program([1, 2], [*rows, (1, {0: 1, 1: 1}, INF), (-INF, {0: 1}, 1e16)], **more)


@pytest.mark.parametrize(
    ("rows", "allowance"),
    [
        ([(-INF, {0: 1}, -5e-12)], Allowance(0, 1e-9)),
        ([(-INF, {0: 1000}, -5e-4)], Allowance(0, 1e-3)),
        ([(-INF, {0: 1}, 1e8), (1e8 + 0.05, {0: 1}, INF)], Allowance(1e-7)),
        ([(-INF, {0: 1, 1: 1}, 7.5), (15.000001, {0: 2, 1: 2}, INF)], Allowance(1e-7)),
        ([(-INF, {0: 1, 1: 3}, -1e-4)], Allowance(0, 1e-3)),
    ],
)
def test_a_disagreement_is_tolerated_only_within_an_allowance(rows, allowance):
    model = needing_presolve(*rows)
    if len(rows[0][1]) == 2:
        model = program([1, 2], [*rows, *[(-INF, {0: k, 1: -k}, 50 * k) for k in (1, 2)]])
    assert shortfall(model, translate(model).contradiction().dual)[0] > 0
    small = Allowance(*(1e-4 * part for part in allowance))
    assert translate(model, allowance=small).contradiction() is not None
    translation = translate(model, allowance=allowance)
    assert translation.contradiction() is None
    solution = solve_and_postsolve(translation)
    assert solution.rounding > 0 and (solution.flow >= 0).all()


def test_rounding_noise_needs_no_allowance():
    model = needing_presolve((0.1 + 0.2, {0: 1}, INF), (-INF, {0: 1}, 0.3))
    assert solve_and_postsolve(translate(model)).flow == pytest.approx([0.3, 0.7])


BIG = 10**15


@pytest.mark.parametrize(
    "rows",
    [
        [(BIG + 1, {0: 1}, INF), (-INF, {0: 1}, BIG)],
        [(BIG + 1, {0: 1, 1: 1}, INF), (-INF, {0: 2, 1: 2}, 2 * BIG)],
        [(BIG, {1: 1}, BIG), (-INF, {0: 1, 1: 1}, BIG - 1)],
    ],
)
def test_whole_numbers_that_differ_by_one_contradict(rows):
    assert translate(needing_presolve(*rows), allowance=Allowance(1e-7)).contradiction() is not None


def test_a_defined_column_is_not_moved_to_a_bound_that_is_one_away():
    rows = [(BIG + 1, {0: 1, 1: 1}, INF), (0, {0: 1, 1: -1}, INF), (0, {0: 1, 1: 2, 2: -1}, 0)]
    model = program([1, 2, 0], rows, {1: (0, 5), 2: (BIG, INF)})
    x = solve_and_postsolve(translation := translate(model)).flow
    assert "only a definition" in rules_of(translation)
    assert x.tolist() == [BIG + 1, 0, BIG + 1]


def test_whole_costs_keep_their_last_digit_in_a_substitution():
    rows = [(0, {0: 1, 1: -1}, 0), (-INF, {0: 1, 2: 1}, 4), (-INF, {0: 1, 2: -1}, 4)]
    model = program([BIG, -BIG - 1, 0], rows)
    assert solve(model, fallback=None).flow.tolist() == [4, 4, 0]
    assert rules_of(translate(model)) == ["only a definition"]


@pytest.mark.parametrize("penalty", [1e12, 1e15, 1e18])
def test_a_penalty_is_not_added_to_a_small_cost_where_it_is_paid(penalty):
    def model(need):
        rows = [(need, {0: 1, 1: 1, 4: 1}, INF), (-INF, {0: 1, 1: 1, 5: 1}, 9)]
        rows += [(0, {0: 1, 2: -1}, 0), (0, {1: 1, 3: -1}, 0)]
        return program([0.31, 0.3, penalty, penalty, 0.5, -0.1], rows, {4: (0, 5)})

    assert solve(model(4), fallback=None).flow.tolist() == [0, 0, 0, 0, 4, 9]
    certain = translate(model(7), may_guess=False)
    assert {0.3, 0.31} <= set(certain.presolved.cost.tolist())


@pytest.mark.parametrize("least", [0, 2])
def test_a_penalty_is_substituted_on_the_guess_that_it_is_not_paid(least):
    rows = [(-INF, {0: 1, 4: 1, 1: 1}, 5), (-INF, {2: 1, 3: 1}, 5), (0, {0: 1, 4: -1}, 0)]
    rows += [(5, {0: 1, 4: 1, 2: 1}, INF), (5, {1: 1, 3: 1}, INF)]
    model = program([0.31, 0.5, 0.7, 0.3, 1e15], rows, {3: (least, INF)})
    assert translate(model).networks and not translate(model, may_guess=False).networks
    assert solve(model).flow.tolist() == [least / 2, 5 - least, 5 - least, least, least / 2]


def test_a_doubled_integer_is_substituted_on_the_guess_that_unit_steps_suffice():
    rows = [(5, {one: 1, other: 1}, 5) for one, other in ((0, 1), (2, 3), (0, 2), (1, 3))]
    rows += [(0, {0: 2, 4: -1}, 0)]
    model = program([-16, 0, 0, 0, 0], rows, integer=range(5), quadratic=[0, 0, 0, 0, 1])
    assert translate(model).networks and not translate(model, may_guess=False).networks
    assert solve(model).flow.tolist() == [2, 3, 3, 2, 4]


def shifting(hours):
    """Load shifting that is switched off: each row forces its columns to zero."""
    near = [range(max(0, t - 1), min(hours, t + 2)) for t in range(hours)]
    moved = {
        pair: hours + k for k, pair in enumerate((t, s) for t in range(hours) for s in near[t])
    }
    rows = [(0, {moved[t, s]: 1 for s in near[t]}, 0) for t in range(hours)]
    rows += [(-INF, {moved[t, s]: 1 for t in near[s]}, 0) for s in range(hours)]
    rows += [(5 + s % 7, {s: 1} | {moved[t, s]: 1 for t in near[s]}, INF) for s in range(hours)]
    return program([1 + t % 5 for t in range(hours)] + [0] * len(moved), rows)


def empty_store(hours, least_taken=0):
    """Nothing flows in, so each hour's row forces the next. The rows are listed last to first."""
    level, taken = range(hours, 2 * hours), range(2 * hours, 3 * hours)
    rows = [
        (-INF, {level[t]: 1, taken[t]: 1} | ({level[t - 1]: -1} if t else {}), 0)
        for t in reversed(range(hours))
    ]
    rows += [(3, {t: 1, taken[t]: 1, level[t]: 0.5}, INF) for t in range(hours)]
    rows += [(least_taken, {taken[-1]: 1, level[-1]: 2}, INF)]
    return program([1 + t % 5 for t in range(hours)] + [0] * 2 * hours, rows)


@pytest.mark.parametrize("make", [shifting, empty_store])
def test_a_chain_of_forcing_rows_takes_one_step(make):
    model = make(2000)
    translation = translate(model)
    assert len(translation.steps) <= 2
    assert find_fault(model, solve_and_postsolve(translation), Settings()) is None


def test_a_chain_of_forcing_rows_proves_infeasibility():
    model = empty_store(50, least_taken=1)
    assert find_fault(model, translate(model).contradiction(), Settings()) is None


def test_rules_that_take_a_round_a_link_stop_at_the_budget(monkeypatch):
    links = 3000
    rows = [(6, {t: 1, t + 1: 1, t + 2: 1}, 6) for t in range(links)] + [(4, {0: 1, 1: 1}, 4)]
    model, seen = program([1] * (links + 2), rows), []
    monkeypatch.setattr(
        "hitchcock.translators.translation.recognise",
        lambda p: seen.append(weakref.ref(p)) or recognise(p),
    )
    translation = translate(model)
    gc.collect()
    assert 10 < len(translation.steps) < 60
    assert sum(each() is not None for each in seen[1:]) == 1  # the first is the model
    assert solve(model).status == "optimal"


@pytest.mark.parametrize(
    ("rows", "bounds", "expected"),
    [
        ([], {0: (0, 2.9999999)}, 3),
        ([], {0: (0, 2.99999)}, 2),
        ([(-INF, {0: 0.1}, 0.3)], {}, 3),
        ([(-INF, {0: 1}, 2.9999999)], {}, 3),
        ([(-INF, {0: 10**7}, 3 * 10**7 - 1)], {}, 2),
        ([(-INF, {0: 1, 1: 1}, 3.4999999)], {1: (0.5, 0.5)}, 3),
        ([(0.5, {1: 1}, 0.5), (-INF, {0: 1, 1: 1}, 3.4999999)], {}, 3),
        ([(0.2, {1: 1}, 0.2), (-INF, {0: 2, 1: 1}, 5.9)], {}, 2),
        ([(-INF, {0: 2}, 2 * BIG + 1)], {}, BIG),
    ],
)
def test_the_bound_of_an_integer_column(rows, bounds, expected):
    loose = [(-INF, {0: k}, 2 * k * BIG) for k in (1, 2)]
    solution = solve(program([-1, 0], rows + loose, bounds, integer=[0]), fallback=None)
    assert solution.flow[0] == expected


def test_a_big_m_row_is_not_rounded_to_zero():
    model = program([1], [(0.5, {0: 1e7}, INF)], {0: (0, 1)}, integer=[0])
    assert solve(model, fallback=None).flow.tolist() == [1]


def test_a_decimal_coefficient_fixes_a_whole_number():
    rows = [(0.3, {1: 0.1}, 0.3), (18, {0: 5, 1: 1}, 18)]
    assert solve(program([1, 1], rows, integer=[0, 1]), fallback=None).flow.tolist() == [3, 3]


def test_infeasibility_that_only_rounding_shows():
    rows = [(4, {1: 1}, 4), (18, {0: 5, 1: 1}, 18)]
    solution = solve(program([1, 1], rows, integer=[0, 1]))
    assert solution.status == "infeasible" and sorted(solution.conflict) in ([], ["r0", "r1"])


def test_a_chain_of_sums_is_whole_throughout():
    links = 20_000
    rows = [(0, {t: 1, t + 1: -1}, 0) for t in reversed(range(links))]
    model = program([0] * (links + 1), rows, integer=[0], quadratic=[1] * (links + 1))
    assert with_rounded_bounds(model).integer.all()


def test_a_conflict_does_not_rest_on_a_row_that_it_leaves_out():
    rows = [(2, {1: 1}, 2), (15.5, {1: 1}, 15.5)]
    solution = solve(program([0, 0], rows, integer=[0], quadratic=[1, 0]))
    assert sorted(solution.conflict) == ["r0", "r1"]


def test_a_conflict_of_integer_rows_admits_that_it_may_be_reducible():
    # The first row alone has no whole point, though its relaxation needs the second to fail.
    rows = [(1, {0: 2, 1: 4}, 1), (1, {0: 1, 1: 1}, INF)]
    solution = solve(program([1, 1], rows, integer=[0, 1]))
    assert solution.conflict == ["r0"] or "may not be needed" in solution.message


def spending(most):
    rows = [(-INF, {0: 1, 1: 1}, 50), (-INF, {2: 1, 3: 1}, 50), (4, {0: 1, 2: 1}, INF)]
    rows += [(4, {1: 1, 3: 1}, INF), (0, {0: 1, 1: 3, 2: 4, 3: 2, 4: -1}, 0)]
    return program([0, 0, 0, 0, 1], rows, {4: (9, most)})


def test_supply_ranges_end_where_a_dropped_bound_would_bind():
    ranges = solve(spending(20), sensitivity=True).supply_ranges
    assert (ranges["r2"], ranges["r3"]) == ([1, 12], [2.5, 8])


def test_the_range_of_a_rounded_row_holds_its_bound_as_written():
    rows = [(-INF, {0: 1, 1: 1}, 5.5), (-INF, {1: 1, 2: 1}, 9)]
    model = program([-2, -1, -1], rows, {0: (0, 5), 1: (0, 0)}, integer=[0, 1, 2])
    low, high = solve(model, sensitivity=True).supply_ranges["r0"]
    assert low <= 5.5 <= high


@pytest.mark.parametrize("slope", np.arange(-9, 9, 0.7))
def test_merged_integer_doubletons_with_quadratic_costs(slope):
    rows = [(0, {0: 1, 1: -1}, 0), (6, {0: 1, 2: 1}, 6), (-INF, {0: 1, 3: 1}, 9)]
    model = program([slope, 0, 0, -1], rows, integer=range(4), quadratic=[0.1, 2, 1, 0])
    best = min(model.objective(np.array([x, x, 6 - x, 9 - x])) for x in range(7))
    assert model.objective(solve(model).flow) == pytest.approx(best)
    assert rules_of(translate(model)) == ["only a definition"]
