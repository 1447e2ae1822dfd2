"""Infinite bounds, and whole numbers that a float would round."""

import sys
from contextlib import suppress
from itertools import permutations
from pathlib import Path
from tempfile import TemporaryDirectory

import dask.array as da
import networkx as nx
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy.sparse import csr_array

from hitchcock import (
    solve_allocation,
    solve_assignment,
    solve_flow,
    solve_graph,
    solve_max_flow,
    solve_transport,
)
from hitchcock.arrays import inputs
from hitchcock.backends.core.conversion import first_rounded
from hitchcock.files.command import main
from hitchcock.files.dimacs import read_dimacs
from hitchcock.files.text import Text

ODD = 2**53 + 1


def cycle(capacity, weight=-1):
    return nx.DiGraph([(0, 1, {"weight": weight, "capacity": capacity}), (1, 0)])


def dimacs(*lines):
    with TemporaryDirectory() as folder:
        (path := Path(folder, "flow.min")).write_text("\n".join(["p min 2 1", *lines]))
        return read_dimacs(Text(path)).network


@pytest.mark.parametrize("huge", [1e20, 10**30, 10**400])
@pytest.mark.parametrize("algorithm", ["auto", "highs"])
def test_bounds_from_1e20_are_infinite(huge, algorithm):
    options = {"algorithm": algorithm}
    results = [
        solve_flow([0, 1], [1, 0], [-1, 0], [0, 0], upper=huge, **options),
        solve_flow([0, 1], [1, 0], [1, 0], [0, 0], lower=[-huge, -huge], **options),
        solve_transport([huge], [huge], [[-1]], supply_sense="<=", demand_sense="<=", **options),
        solve_max_flow([0], [1], [1], 0, 1, upper=huge, **options),
        solve_allocation(1, [1, 2], 0, lower=-huge, upper=huge, **options),
        solve_graph(cycle(huge), **options),
    ]
    assert {str(each.status) for each in results} == {"unbounded"}


def test_a_broadcast_bound_is_not_copied():
    _, upper = inputs.bounds(0, [1e20, 5], (10**6, 2))
    assert upper.strides[0] == 0 and upper[-1].tolist() == [np.inf, 5]


@pytest.mark.parametrize(
    "call",
    [
        lambda: solve_flow([0], [1], [1], [0, 0], lower=1e20),
        lambda: solve_flow([0], [1], [1], [1e20, -1e20]),
        lambda: solve_transport([1], [1e20], [[1]], demand_sense=">="),
        lambda: solve_allocation(1e20, [1], [1]),
        lambda: dimacs("a 1 2 1e20 inf 1"),
        lambda: dimacs("n 1 1e20"),
    ],
)
def test_what_must_be_finite_is_refused_from_1e20(call):
    with pytest.raises(ValueError, match="1e20 or more counts as infinite"):
        call()


FORMS = [
    list,
    lambda table: [[table[0][0] + 0.0, *table[0][1:]], table[1]],
    lambda table: np.array(table, np.uint64),
    lambda table: np.array(table, object),
    lambda table: pd.DataFrame(table).astype({0: float}),
    lambda table: pd.DataFrame(table, dtype="Int64"),
    lambda table: {(i, j): table[i][j] for i in (0, 1) for j in (0, 1)},
    lambda table: csr_array(np.array(table)),
    lambda table: da.from_array(np.array(table), 1),
]


@pytest.mark.parametrize("form", FORMS)
def test_a_rounded_cost_is_refused_only_where_it_could_change_the_plan(form):
    assert solve_assignment(form([[1, ODD], [2**62, 2]])).objective == 3
    with pytest.raises(ValueError, match=rf"cost\[1, 1\] is {ODD}, a whole number that a float"):
        solve_assignment(form([[2**53, 2**53], [2**53, ODD]]))


@pytest.mark.parametrize("big", [ODD, sys.maxsize, 10**30])
def test_a_rounded_penalty_is_taken(big):
    assert solve_assignment([[1, -big], [-big, 2]], maximize=True).objective == 3
    assert solve_assignment([[1, big], [big, big]], partial=True).col_ind.tolist() == [0, 1]
    assert solve_assignment([[big, big], [2, 1]]).col_ind.tolist() == [0, 1]
    assert solve_assignment([[big, 3 * big], [2 * big, big]]).col_ind.tolist() == [0, 1]
    assert solve_graph(cycle(1, big)).objective == 0
    assert solve_max_flow([0, 0], [1, 1], [1, big], 0, 1, upper=1).amount == 2
    assert solve_transport([1], [2], [[big]]).status == "infeasible"


def test_what_is_taken_of_costs_near_a_common_offset_is_optimal():
    rng, taken = np.random.default_rng(0), 0
    for spread in [10**power for power in range(1, 17)] * 4:
        cost = rng.integers(0, spread, (3, 3)) + 2**60
        with suppress(ValueError):
            plan, taken = solve_assignment(cost).col_ind, taken + 1
            assert cost[range(3), plan].sum() == min(
                cost[range(3), each].sum() for each in permutations(range(3))
            )
    assert taken > 30


def test_a_rounded_bound_that_does_not_bind_is_taken():
    assert solve_flow([0], [1], [1], [3, -3], lower=-ODD, upper=ODD).objective == 3
    assert solve_flow([0], [1], [1], [2.0**52, -(2.0**52)], upper=ODD).objective == 2**52
    assert solve_transport({0: ODD, 1: 0.5}, [1], [[1], [2]], supply_sense="<=").objective == 1
    assert solve_transport([ODD], [1], [[1]]).status == "infeasible"
    assert solve_graph(cycle(ODD, 1)).objective == 0


@pytest.mark.parametrize(
    "call",
    [
        lambda: solve_flow([0], [1], [1], [ODD, -ODD]),
        lambda: solve_transport([ODD], [2**53, 1, 2], [[1, 1, 1]]),
        lambda: solve_graph(cycle(ODD)),
        lambda: solve_max_flow([0, 0], [1, 1], [10**30, 1], 0, 1, upper=[1, ODD]),
        lambda: solve_flow([0, 1, 2], [1, 2, 0], [ODD, -(2**53), -1], [0, 0, 0]),
    ],
)
def test_other_rounded_numbers_that_matter_are_refused(call):
    with pytest.raises(ValueError, match=f"{ODD}.* a whole number that a float"):
        call()


NINES = 10**17 - 1


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.lp", "min\n {cost} x + {big} y\nst\n x + y >= 2\nbounds\n x <= {big}\nend"),
        ("a.lp", "min\n {cost} x\nst\n x >= 2\n x + 5 <= {big}\nend"),
        (
            "a.mps",
            "ROWS\n N o\n G r\nCOLUMNS\n x o {cost} r 1\nRHS\n b r 2\nBOUNDS\n UP x {big}\nENDATA",
        ),
        ("a.min", "p min 2 2\na 1 2 2 {big} {cost}\na 2 1 0 inf 0"),
    ],
)
def test_a_file_is_refused_only_if_its_rounded_bound_binds(name, text, tmp_path, capsys):
    (path := tmp_path / name).write_text(text.format(cost=1, big=NINES))
    assert main([str(path)]) == 0 and "Objective:  2\n" in capsys.readouterr().out
    path.write_text(text.format(cost=-1, big=NINES))
    assert main([str(path)]) == 2 and f"{NINES} is a whole number" in capsys.readouterr().err


def test_a_model_is_refused_only_while_its_rounded_numbers_matter():
    m, solver = pyo.ConcreteModel(), pyo.SolverFactory("hitchcock")
    m.big, m.start = (pyo.Param(initialize=each, mutable=True) for each in (NINES, 0))
    m.x = pyo.Var([0, 1], bounds=(0, NINES))
    m.need = pyo.Constraint(expr=m.x[0] + m.x[1] >= 2)
    m.limit = pyo.Constraint(expr=m.x[0] <= m.big - m.start)
    m.cost = pyo.Objective(expr=m.x[0] + 3 * m.big * m.x[1])
    solver.solve(m)
    assert m.cost() == 2
    m.start = NINES - 1  # the limit is 1, but 0 in floats
    for _ in range(2):
        with pytest.raises(ValueError, match="a whole number that a float"):
            solver.solve(m)


def test_large_numbers_that_are_safe_still_work():
    assert solve_assignment(np.array([[10**18, 1], [1, 2**62]])).objective == 2
    for upper in (sys.maxsize, np.array([sys.maxsize]), np.array([2**64 - 1], np.uint64)):
        assert solve_flow([0], [1], [1], [3, -3], upper=upper).objective == 3
    network = dimacs(f"a 1 2 -1e20 {10**30} {10**18}")
    assert (network.lower[0], network.upper[0], network.cost[0]) == (-np.inf, np.inf, 1e18)


def test_the_test_for_rounding_agrees_with_python():
    rng = np.random.default_rng(0)
    values = (
        rng.integers(-(2**63), 2**63, 500) >> rng.integers(0, 14, 500) << rng.integers(0, 9, 500)
    )
    for value in [*values.tolist(), -(2**63), 2**63 - 1, 2**53, 0]:
        assert (first_rounded(np.array([value, 2**60])) is None) == (float(value) == value)
