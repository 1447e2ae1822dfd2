"""What a backend from outside can do: declare options, take Programs, and keep state."""

import logging
import pickle
import threading
from dataclasses import fields

import numpy as np
import pyomo.environ as pyo
import pytest
from models import shipping
from pyomo.contrib.solver.common.factory import SolverFactory
from scipy.optimize import linprog

import hitchcock
from hitchcock import RescueWarning, UnsupportedError, solve_transport
from hitchcock.backends import Network, Option, Program, Run, Solution
from hitchcock.backends.algorithms.network_simplex import NetworkSimplex
from hitchcock.backends.core.settings import Settings
from hitchcock.driver.backends import REGISTRY, _owner_of

TABLE = {"supply": [5, 5], "demand": [4, 6], "cost": [[1, 3], [4, 2]]}
ROUNDS = Option("rounds", 10, minimum=1)


class Recorder:
    """The simplex, noting its option and state. Its new state is the number of its calls."""

    name = "recorder"
    own_options = (ROUNDS,)

    def __init__(self):
        self.rounds, self.states = [], []

    def refusal(self, network):
        return None

    def solve(self, network, run):
        self.rounds.append(run.option(ROUNDS))
        self.states.append(run.warm_start.state)
        solution = NetworkSimplex().solve(network, run)
        solution.state = len(self.states)
        return solution


class AnyLp:
    """SciPy's LP solver, for feasible and bounded Programs."""

    name = "any_lp"
    problem_types = (Program,)

    def __init__(self, error=0.0):
        self.error, self.seen = error, []

    def refusal(self, problem):
        return None if problem.is_linear and problem.integer is None else "it takes LPs only"

    def solve(self, problem, run):
        self.seen.append(type(problem))
        program = problem.program()
        matrix = np.zeros((program.rows, program.columns))
        matrix[program.row, program.column] = program.coefficient
        found = linprog(
            np.append(program.cost, np.zeros(program.rows)),
            A_eq=np.hstack([matrix, -np.eye(program.rows)]),
            b_eq=np.zeros(program.rows),
            bounds=np.c_[
                np.r_[program.lower, program.row_lower], np.r_[program.upper, program.row_upper]
            ],
        )
        return Solution("optimal", found.x[: program.columns] + self.error, found.eqlin.marginals)


def with_budget():
    model = shipping()
    weighted = sum((1 + 2 * i + j * j) * x for (i, j), x in model.x.items())
    model.budget = pyo.Constraint(expr=weighted <= 69)
    return model


def solved(model, **options):
    report = pyo.SolverFactory("hitchcock").solve(model, **options).solver
    return report.algorithm, pytest.approx(pyo.value(model.total))


def test_an_option_arrives_by_every_door(own_registry, no_highs, caplog):
    own_registry(backend := Recorder(), auto=True)
    with caplog.at_level(logging.WARNING):
        solve_transport(**TABLE)
        solve_transport(**TABLE, rounds=2)
        solved(shipping(), rounds=3)
        solved(shipping(), options_string="rounds=4")
        SolverFactory("hitchcock").solve(shipping(), solver_options={"rounds": 5.0})
        solve_transport(**TABLE, rounds=None)
    assert backend.rounds == [10, 2, 3, 4, 5, 10] and not caplog.records
    assert {type(each) for each in backend.rounds} == {int}


def test_a_bad_value_is_refused_before_the_solve(own_registry, caplog):
    own_registry(backend := Recorder())
    for bad in (0, 1.5, "many", np.nan):
        with pytest.raises(ValueError, match="rounds must be a whole number from 1, not"):
            solve_transport(**TABLE, algorithm="recorder", rounds=bad)
    assert not backend.rounds
    solve_transport(**TABLE, algorithm="recorder", ronuds=3)
    assert "Did you mean 'rounds'?" in caplog.text


def test_two_backends_may_use_one_name_differently(own_registry):
    backend = Recorder()
    backend.own_options = (Option("start", 0),)
    own_registry(backend)
    assert solve_transport(**TABLE, algorithm="recorder", start=3).objective == 17
    assert solve_transport(**TABLE, quadratic=1, start="zero").status == "optimal"
    with pytest.raises(ValueError, match="one of zero, hybrid, linear"):
        solve_transport(**TABLE, quadratic=1, start=3)


@pytest.mark.parametrize(
    ("option", "given", "value", "bad"),
    [
        (Option("a", False), "On", True, 2),
        (Option("a", 0.5, maximum=1), "1e-1", 0.1, 1.5),
        (Option("a", 0), 2**60 + 1, 2**60 + 1, np.inf),
        (Option("a", "text"), "other", "other", 1),
        (Option("a", 1, choices=(1, 2)), "2", 2, 3),
        (Option("a", None, convert=complex), "1j", 1j, "x"),
    ],
)
def test_kinds_of_option(option, given, value, bad):
    assert option.parse(given) == value and Run().option(option) == option.default
    with pytest.raises(ValueError, match="The option a must be"):
        option.parse(bad)


@pytest.mark.parametrize("name", ["time_limit", "tee", "maximise", "presolve"])
def test_an_option_may_not_hide_another(own_registry, name):
    backend = Recorder()
    backend.own_options = (Option(name, 1),)
    with pytest.raises(ValueError, match="would hide"):
        own_registry(backend)


def test_built_in_options_belong_to_their_backends():
    names = {option.name for entry in REGISTRY.entries.values() for option in entry.options}
    assert {"start", "stop"} <= names and not any(map(_owner_of, names))
    assert not names & {each.name for each in fields(Settings)}


@pytest.mark.parametrize("wrong", [{"own_options": {"rounds": 3}}, {"problem_types": Program}])
def test_a_wrong_declaration_is_refused(own_registry, wrong):
    with pytest.raises(TypeError, match=f"{next(iter(wrong))} must be"):
        own_registry(type("Wrong", (Recorder,), wrong))


def test_a_backend_for_programs(own_registry):
    assert (by_highs := solved(with_budget()))[0] == "highs"
    own_registry(backend := AnyLp())
    assert solved(with_budget(), algorithm="any_lp", fallback=None) == (
        "any_lp",
        by_highs[1].expected,
    )
    assert solve_transport(**TABLE, algorithm="any_lp").flow.tolist() == [[4, 1], [0, 5]]
    assert solved(shipping(), algorithm="any_lp", sensitivity=True)[0] == "any_lp"
    assert set(backend.seen) == {Program}
    with pytest.raises(UnsupportedError, match="LPs only"):
        solved(shipping(pyo.NonNegativeIntegers), algorithm="any_lp")


def test_a_backend_for_both_gets_the_network_where_there_is_one(own_registry, no_highs):
    backend = AnyLp()
    backend.problem_types = (Network, Program)
    own_registry(backend, auto=True)
    assert [solved(model)[0] for model in (shipping(), with_budget())] == ["any_lp"] * 2
    assert backend.seen == [Network, Program]
    assert hitchcock.explain(with_budget()).algorithm == "any_lp"


def test_its_answer_is_checked(own_registry):
    _, optimum = solved(with_budget())
    own_registry(AnyLp(error=0.001), auto=True)
    with pytest.warns(RescueWarning, match="any_lp"):
        assert solved(with_budget()) == ("highs", optimum.expected)


def test_a_network_backend_is_not_given_a_program(own_registry):
    own_registry(Recorder(), auto=True)
    assert solved(with_budget())[0] == "highs"
    with pytest.raises(UnsupportedError, match="no network"):
        solved(with_budget(), algorithm="recorder")


def test_state_comes_back_for_the_same_model(own_registry):
    own_registry(backend := Recorder(), auto=True)
    solver, model, other = pyo.SolverFactory("hitchcock"), shipping(), shipping()
    for each in (model, model, model, other):
        solver.solve(each)
    assert backend.states == [None, 1, 2, None]


def test_state_comes_back_with_a_warm_start_and_to_its_owner_only(own_registry):
    own_registry(backend := Recorder(), auto=True)
    own_registry(other := type("Other", (Recorder,), {"name": "other"})())
    first = solve_transport(**TABLE)
    assert first.state == 1
    solve_transport(**TABLE, warm_start=first)
    solve_transport(**TABLE, warm_start=first, algorithm="other")
    assert (backend.states, other.states) == ([None, 1], [None])


def test_a_result_pickles_whatever_its_state():
    result = solve_transport(**TABLE)
    result.state = threading.Lock()
    assert pickle.loads(pickle.dumps(result)).objective == 17


def test_workers_know_the_backends_that_are_registered_now(own_registry):
    def refusing(reason):
        members = {"name": "mine", "refusal": lambda *_: reason, "solve": lambda *_: None}
        return type("Mine", (), members)()

    for reason in ("the first was asked", "the second was asked"):
        own_registry(refusing(reason))
        (report,) = hitchcock.solve_many([{"cost": [[1, 2], [3, 9]]}], algorithm="mine")
        assert reason in report.message
