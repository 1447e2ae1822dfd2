"""Infinite bounds, and whole numbers that a float would round, at the doors other than Pyomo."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import dask.array as da
import networkx as nx
import numpy as np
import pandas as pd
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
from hitchcock.files.dimacs import read_dimacs
from hitchcock.files.text import Text

ODD = 2**53 + 1
TABLE = [[1, 2], [ODD, 4]]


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


@pytest.mark.parametrize(
    "cost",
    [
        TABLE,
        [[1.5, np.inf], [ODD, 4]],
        [[1, 2], [10**30, 4]],
        np.array(TABLE, np.uint64),
        -np.array(TABLE),
        np.array(TABLE, object),
        pd.DataFrame({0: [1, ODD], 1: [0.5, 4]}),
        pd.DataFrame(TABLE, dtype="Int64"),
        csr_array(np.array(TABLE)),
        da.from_array(np.array(TABLE), 1),
    ],
)
def test_costs_that_a_float_would_round_are_refused(cost):
    with pytest.raises(ValueError, match=r"cost\[1, 0\] is -?\d+, a whole number that a float"):
        solve_assignment(cost)


@pytest.mark.parametrize(
    "call",
    [
        lambda: solve_flow([0], [1], [1], [ODD, -ODD]),
        lambda: solve_flow([0], [1], [1], [0, 0], upper=ODD),
        lambda: solve_transport({0: ODD, 1: 0.5}, [1], [[1], [1]], supply_sense="<="),
        lambda: solve_graph(cycle(ODD)),
        lambda: solve_graph(cycle(1, ODD)),
        lambda: dimacs(f"a 1 2 0 1 {ODD}"),
    ],
)
def test_other_numbers_that_a_float_would_round_are_refused(call):
    with pytest.raises(ValueError, match=f"{ODD}.* a whole number that a float"):
        call()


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
