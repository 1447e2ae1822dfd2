"""How long the search for a conflict goes on."""

import numpy as np
import pyomo.environ as pyo
import pytest
from models import cities, solve

from hitchcock import solve_flow, solve_transport
from hitchcock.backends import Option
from hitchcock.backends.algorithms.network_simplex import NetworkSimplex
from hitchcock.diagnosis.feasibility import Feasibility
from hitchcock.driver.backends import REGISTRY, register_backend
from hitchcock.driver.options import parse_settings
from hitchcock.plugin.solver import Hitchcock


def stock(days, domain=pyo.Reals):
    """A budget that cannot pay for the demand."""
    rng, model = np.random.default_rng(1), pyo.ConcreteModel()
    demand, price = rng.integers(10, 50, days).tolist(), rng.integers(1, 10, days).tolist()
    x = model.x = pyo.Var(range(days), bounds=(0, 60), domain=domain)
    kept = model.kept = pyo.Var(range(days), bounds=(0, 100))
    model.balance = pyo.Constraint(
        range(days), rule=lambda _, t: (kept[t - 1] if t else 0) + x[t] - kept[t] == demand[t]
    )
    model.budget = pyo.Constraint(expr=sum(price[t] * x[t] for t in x) <= 50 * days)
    model.cost = pyo.Objective(expr=sum(kept.values()))
    return model


def assert_smallest(model, report):
    assert "may not be needed" not in report.message
    for row in model.component_data_objects(pyo.Constraint):
        row.activate() if row.name in report.conflict else row.deactivate()
    assert solve(model, diagnose=False).termination_condition == "infeasible"
    for row in map(model.find_component, report.conflict):
        row.deactivate()
        assert solve(model).termination_condition == "optimal"
        row.activate()


def test_a_small_model_gets_its_smallest_conflict():
    assert_smallest(model := stock(14), solve(model))


@pytest.mark.parametrize("diagnose", ["auto", True])
def test_whole_numbers_can_make_a_constraint_spare(diagnose):
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(3), domain=pyo.Binary)
    model.pairs = pyo.Constraint(range(3), rule=lambda _, i: x[i] + x[(i + 1) % 3] == 1)
    model.most = pyo.Constraint(expr=sum(x.values()) <= 1.2)
    model.cost = pyo.Objective(expr=x[0])
    assert_smallest(model, solve(model, diagnose=diagnose))


def test_a_long_search_ends_early_unless_it_is_asked_for(spy):
    model, tests = stock(200), spy(Feasibility, "__call__")
    early = solve(model)
    assert early.message.endswith("Pass diagnose=True to search for longer.") and len(tests) < 100
    assert solve(model).conflict == early.conflict
    assert "may not be needed" not in solve(model, diagnose=True).message


@pytest.mark.parametrize("value", [False, "false", 0])
def test_no_search_by_any_door(spy, value):
    searches = spy(Feasibility, "__init__")
    assert solve(cities(), diagnose=value).conflict == []
    quiet = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
    assert Hitchcock().solve(cities(), diagnose=value, **quiet).extra_info.conflict == []
    assert solve_transport([1], [2], [[5]], diagnose=value).conflict == []
    assert solve_flow([0, 1], [1, 0], [2, -3], [0, 0], diagnose=value).conflict == []
    crossed = cities()
    next(iter(crossed.component_data_objects(pyo.Var))).setub(-1)
    assert solve(crossed, diagnose=value).conflict == []
    assert not searches


def test_a_bad_value_is_refused():
    with pytest.raises(ValueError, match="'auto', True or False"):
        solve(cities(), diagnose="always")


def test_a_backend_keeps_its_own_option_of_that_name(monkeypatch):
    class Mine(NetworkSimplex):
        name, own_options = "mine", [Option("diagnose", "off", choices=["off", "pivots"])]

    monkeypatch.setattr(REGISTRY, "entries", dict(REGISTRY.entries))
    register_backend(Mine)
    for options, ours, theirs in (
        ({"diagnose": "off", "algorithm": "mine"}, "auto", "off"),
        ({"diagnose": "pivots"}, "auto", "pivots"),
        ({"diagnose": True}, True, None),
    ):
        settings = parse_settings(options)
        assert (settings.diagnose, settings.for_backends.get("diagnose")) == (ours, theirs)
    with pytest.raises(ValueError, match="diagnose"):
        parse_settings({"diagnose": "always"})
