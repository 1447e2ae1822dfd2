"""The optimality check, the rescue and validation, tried with backends that lie."""

import sys
from importlib.metadata import EntryPoint

import numpy as np
import pytest
from networks import INF

import hitchcock
from hitchcock import RescueWarning, Solution, ValidationError, solve_flow, solve_transport
from hitchcock.backends.core.solution import SparseFlow
from hitchcock.driver import backends

TABLE = {"supply": [5, 5], "demand": [4, 6], "cost": [[1, 3], [4, 2]]}
BEST, DUALS = [4, 1, 0, 5], [3, 2, 2, 0]


class Says:
    name = "says"

    def __init__(self, *answer, **parts):
        self.answer, self.parts = answer, parts

    def refusal(self, network):
        return None

    def solve(self, network, run):
        return Solution(*self.answer, **self.parts)


def test_a_true_answer_passes(own_registry, no_highs):
    own_registry(Says("optimal", BEST, DUALS), auto=True)
    solution = solve_transport(**TABLE)
    assert (solution.algorithm, solution.objective) == ("says", 17)


@pytest.mark.parametrize(
    "lie",
    [
        Says("optimal", [0, 5, 4, 1], DUALS),
        Says("optimal", [0, 5, 4, 1], [3, 2, -2, 0]),
        Says("optimal", [4, 1, 0, 5.00001], DUALS),
        Says("optimal", [5, 0, -1, 6], DUALS),
        Says("optimal", BEST, [3, 2, 2.00001, 0]),
        Says("optimal", BEST, [np.nan] * 4),
        Says("optimal", [np.nan] * 4, DUALS),
        Says("optimal", BEST[:3], DUALS),
        Says("optimal", BEST, DUALS[:3]),
        Says("optimal", BEST),
        Says("optimal"),
        Says("infeasible"),
        Says("infeasible", dual=[1, 1, 1, 1]),
        Says("infeasible", dual=[1, 0, 0, 0]),
        Says("unbounded", BEST),
        Says("unbounded", BEST, ray=[1, -1, -1, 1]),
        Says("unbounded", BEST, ray=[0, 0, 0, 0]),
    ],
)
def test_a_false_answer_is_rescued(own_registry, lie):
    own_registry(lie)
    with pytest.warns(RescueWarning, match="says"):
        solution = solve_transport(**TABLE, algorithm="says")
    assert (solution.algorithm, solution.objective) == ("highs", 17)
    with pytest.raises(RuntimeError, match="failed the check"):
        solve_transport(**TABLE, algorithm="says", fallback=None)


def test_a_large_number_hides_no_fault_elsewhere(own_registry):
    data = ([0, 2, 2], [1, 3, 3], [1e12, 1, 1.001], [1e12, -1e12, 1, -1])
    for flow, duals in (([1e12, 0, 1], [1e12, 0, 1.001, 0]), ([1e12, 0.99, 0], [1e12, 0, 1, 0])):
        own_registry(Says("optimal", flow, duals))
        with pytest.raises(RuntimeError, match="failed the check"):
            solve_flow(*data, algorithm="says", fallback=None)


def test_a_dual_of_the_wrong_sign_fails(own_registry):
    own_registry(Says("optimal", [2], [1]))
    assert solve_flow([0], [-1], [1], [2], sense=">=", algorithm="says").objective == 2
    with pytest.raises(RuntimeError, match="failed the check"):
        solve_flow([0], [-1], [1], [2], sense="<=", algorithm="says", fallback=None)


@pytest.mark.parametrize("layout", [np.ascontiguousarray, np.asfortranarray])
def test_a_cell_left_out_of_a_sparse_answer_is_priced(own_registry, layout):
    cost = np.where(np.eye(70), 1.0, 2.0)
    cost[5, 9] = INF
    flow = SparseFlow(71 * np.arange(70), np.ones(70), np.zeros((70, 70)))
    own_registry(Says("optimal", flow, np.repeat([1.0, 0.0], 70)))
    options = {"algorithm": "says", "fallback": None}
    assert hitchcock.solve_assignment(layout(cost), **options).objective == 70
    cost[3, 60] = cost[60, 3] = 0.999
    with pytest.raises(RuntimeError, match="reduced cost"):
        hitchcock.solve_assignment(layout(cost), **options)


@pytest.mark.parametrize("lie", [Says("optimal", [0, 5, 4, 1], DUALS), Says("infeasible")])
def test_validation_catches_what_a_broken_check_lets_by(own_registry, monkeypatch, lie):
    monkeypatch.setattr("hitchcock.driver.gate.find_fault", lambda *_: None)
    own_registry(lie)
    with pytest.raises(ValidationError, match="optimal at 17") as caught:
        solve_transport(**TABLE, algorithm="says", validate=True)
    assert caught.value.highs.objective == 17 and caught.value.ours.algorithm == "says"


def test_validation_results():
    assert solve_transport(**TABLE).validation is None
    assert solve_transport([1], [2], [[1]], validate=True).validation == "agrees"
    assert solve_flow([0], [0], [-1], [0], validate=True).validation == "agrees"
    tiny = solve_transport([1e-9], [2e-9], [[1]], validate=True)
    assert (tiny.status, tiny.validation) == ("infeasible", "agrees")
    cost = np.random.default_rng(0).random((20, 20))
    limited = hitchcock.solve_assignment(cost, validate=True, simplex_iteration_limit=1)
    assert (limited.status, limited.validation) == ("optimal", "inconclusive")


def test_a_backend_from_an_entry_point(own_registry, monkeypatch):
    monkeypatch.setattr(sys.modules[__name__], "plugged", Says("optimal", BEST, DUALS), False)
    listed = [EntryPoint("says", f"{__name__}:plugged", "hitchcock.backends")]
    monkeypatch.setattr("importlib.metadata.entry_points", lambda group: listed)
    backends._register_installed.cache_clear()
    assert solve_transport(**TABLE, algorithm="says").algorithm == "says"


def test_what_is_not_a_backend_is_refused(own_registry):
    with pytest.raises(TypeError, match="lacks name"):
        own_registry(object())
