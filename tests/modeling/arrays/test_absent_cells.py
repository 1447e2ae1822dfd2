"""Sparse and masked costs."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from hitchcock import solve_allocation, solve_assignment, solve_flow, solve_transport

pytestmark = pytest.mark.usefixtures("no_highs")
CLASSES = [
    getattr(sparse, f"{form}_{kind}")
    for form in ("csr", "csc", "coo", "lil", "dok", "dia", "bsr")
    for kind in ("array", "matrix")
]
STORED = sparse.coo_array(([0.0, 3, 2], ([0, 0, 1], [0, 1, 1])), (2, 2))
MASKED = np.ma.masked_equal([[0, 3], [4, 0]], 0)


def in_format(form):
    return form(STORED, blocksize=(1, 1)) if "bsr" in form.__name__ else form(STORED)


@pytest.mark.parametrize("form", CLASSES)
def test_a_stored_zero_is_a_free_arc(form):
    cost = in_format(form)
    assert solve_transport([4, 6], [3, 7], cost).flow.toarray().tolist() == [[3, 1], [0, 6]]
    assert solve_assignment(cost, maximize=True).objective == 2
    assert (
        solve_transport([4, 6], [3, 7], cost, lower=1, upper=form([[3, 1], [0, 6]])).objective == 15
    )
    assert cost.nnz == 3


@pytest.mark.parametrize("form", [np.array, *CLASSES])
def test_a_lower_bound_on_an_absent_cell(form):
    with pytest.raises(ValueError, match=r"lower\[1, 0\] is 2.*no entry"):
        solve_transport([4, 6], [3, 7], STORED, lower=form([[0, 0], [2, 0]]))


def test_duplicates_are_added_up():
    cost = sparse.coo_array((np.array([100, 5, 100, -5], np.int8), ([1, 0, 1, 0], [1, 0, 1, 0])))
    assert solve_assignment(cost).objective == 200 and cost.nnz == 4


def test_sparse_beside_other_forms():
    found = solve_transport(pd.Series({"b": 4, "a": 6}), {"x": 3, "y": 7}, STORED)
    assert found.objective == 15 and found.duals["a"] + found.duals["y"] == 2
    upper = sparse.csr_array([[0, 9], [9, 9]])
    assert solve_transport([4, 6], [3, 7], [[1, 3], [4, 2]], upper=upper).objective == 30
    assert solve_assignment(sparse.csr_array((2, 2))).status == "infeasible"


def test_a_masked_cost_forbids_its_arc():
    for cost in (MASKED, list(MASKED), np.ma.masked_invalid([[np.nan, 3], [4, np.nan]])):
        assert solve_assignment(cost).objective == 7
    assert solve_assignment(-MASKED, maximize=True).objective == -7
    assert solve_transport([1, 2], [2, 1], MASKED, upper=MASKED).objective == 11
    assert solve_flow([0, 0], [1, 1], MASKED[0], [1, -1]).flow.tolist() == [0, 1]
    assert solve_allocation(3, MASKED[0], 0, weight=MASKED[0]).flow.tolist() == [0, 1]
    assert MASKED.data.tolist() == [[0, 3], [4, 0]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cost": MASKED, "lower": np.eye(2)}, r"lower\[0, 0\] is 1"),
        ({"upper": MASKED}, r"upper\[0, 0\] is masked"),
        ({"supply": MASKED[1]}, r"supply\[1\] is masked"),
        ({"cost": [[1, 2], [3, "-"]]}, r"cost\[1, 1\] is '-'"),
        ({"cost": STORED, "lower": 3, "upper": [[9, 9], [9, 1]]}, r"lower\[1, 1\] is 3"),
    ],
)
def test_errors_name_the_cell(change, message):
    with pytest.raises(ValueError, match=message):
        solve_transport(**{"supply": [1, 2], "demand": [2, 1], "cost": np.ones((2, 2))} | change)
