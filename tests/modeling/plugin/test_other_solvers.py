"""The advice to name another solver, and the check of that solver's word."""

from subprocess import TimeoutExpired
from types import SimpleNamespace

import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.common.collections import ComponentMap
from pyomo.gdp import Disjunction
from pyomo.opt import Solution, SolverResults

import hitchcock
from hitchcock.translators.reader.pyomo_compat import (
    NewFactory,
    NoOptimalSolutionError,
    Results,
    SolutionStatus,
    TerminationCondition,
)

GOOD = [1.0, 2.0, 0.0, 0.0]


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(0, 5), initialize=4.5)
    m.row = pyo.Constraint(expr=pyo.sqrt(m.x[1] + 2 - m.x[3]) + m.x[2] <= 3)
    m.cost = pyo.Objective(expr=sum(m.x.values()))
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def integer(m):
    m.x[0].domain = pyo.Integers


def sos(m):
    m.pair = pyo.SOSConstraint(var=m.x, sos=2)


def sos_by_suffix(m):
    m.sosno, m.ref = (pyo.Suffix(direction=pyo.Suffix.EXPORT) for _ in range(2))
    for at, x in m.x.items():
        m.sosno[x], m.ref[x] = -1, at


def listed(m):
    m.x[0].domain = pyo.Set(initialize=[1, 3.5])


def concave(m):
    m.row.deactivate()
    m.cost.expr = -(m.x[0] ** 2)


def either(m):
    m.either = Disjunction(expr=[[m.x[0] <= 1], [m.x[1] <= 1]])


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        (id, "fallback='ipopt'"),
        *[(each, "fallback='scip'") for each in (integer, sos, sos_by_suffix, concave)],
        (listed, "Restate"),
        (either, "gdp.bigm"),
    ],
)
def test_the_advice_suits_the_whole_model(m, change, advice):
    change(m)
    if change is listed:
        m.row.deactivate()
    with pytest.raises(hitchcock.UnsupportedError, match=advice) as error:
        pyo.SolverFactory("hitchcock").solve(m)
    assert ("ipopt" in str(error.value)) == (change is id)
    assert advice in hitchcock.explain(m).reason


@pytest.fixture(params=["loads", "returns", "new"])
def solve(request, monkeypatch):
    """Solve with a fallback that claims a point. Returns the ending, and the results."""
    way = request.param

    def solve(m, point, ending="optimal", message=""):
        def load():
            for x, value in zip(m.x.values(), point):
                x.set_value(value, skip_validation=True)

        class Other:
            def available(self, exception_flag=True):
                return True

            def solve(self, model, load_solutions, **keywords):
                if point is None:
                    raise TimeoutExpired("other", 1)
                return new() if way == "new" else classic(load_solutions)

        def classic(loads):
            results = SolverResults()
            results.solver.termination_condition, results.solver.message = ending, message
            if loads:
                load()
                m.dual[m.row] = 7
            else:
                results._smap = symbols = pyo.SymbolMap(lambda each: each.name)
                results.solution.insert(solution := Solution())
                for x, value in zip(m.x.values(), point):
                    solution.variable[symbols.getSymbol(x)] = {"Value": value}
            return results

        def new():
            results, is_optimal = Results(), ending == "optimal"
            results.solution_status = SolutionStatus["optimal" if is_optimal else "feasible"]
            results.termination_condition = TerminationCondition[
                "convergenceCriteriaSatisfied" if is_optimal else "iterationLimit"
            ]
            results.extra_info.solver_message = message
            values = ComponentMap(zip(m.x.values(), point))
            results.solution_loader = SimpleNamespace(get_vars=lambda: values, load_vars=load)
            return results

        factory = NewFactory if way == "new" else pyo.SolverFactory
        monkeypatch.setitem(factory._cls, "other", Other)
        options = {"fallback": "other", "load_solutions": way == "loads"}
        results = factory("hitchcock").solve(
            m, raise_exception_on_nonoptimal_result=False, **options
        )
        if way == "new":
            found = results.termination_condition.name
            found = {"convergenceCriteriaSatisfied": "optimal", "error": "other"}.get(found, found)
            return found, results.extra_info
        return str(results.solver.termination_condition), results.solver

    solve.way = way
    return solve


def values(m):
    return [x.value for x in m.x.values()]


@pytest.mark.parametrize(
    ("change", "point", "fault"),
    [
        (id, [0, 2, 1.01, 0], "constraint 'row' is 3.01"),
        (id, [0, 0, 0, 3], "constraint 'row' cannot be evaluated"),
        (id, [-0.01, 0, 0, 0], "outside its bounds"),
        (id, [float("nan"), 0, 0, 0], "outside its bounds"),
        (integer, [0.5, 0, 0, 0], "outside its domain"),
        (listed, [2, 0, 0, 0], "outside its domain"),
        (sos, [1, 0, 1, 0], "SOS set 'pair'"),
        (sos_by_suffix, [1, 0, 1, 0], "SOS set 'sosno = -1'"),
    ],
)
def test_a_point_that_breaks_the_model_is_not_optimal(m, solve, change, point, fault):
    change(m)
    ending, report = solve(m, point)
    assert (ending, report.algorithm) == ("other", "other") and fault in report.message
    assert values(m) == [4.5] * 4 and not m.dual
    near = [1 + 1e-6, 2, 1e-6, -1e-8]
    assert solve(m, near)[0] == "optimal"
    assert values(m) == (near if solve.way == "loads" else [4.5] * 4)


def test_a_row_is_allowed_an_error_that_suits_its_terms(m, solve):
    m.large = pyo.Constraint(expr=2e9 * m.x[0] == 1e9 * m.x[1])
    assert solve(m, [1 + 1e-8, 2, 0, 0])[0] == "optimal"
    assert solve(m, [1.001, 2, 0, 0])[0] == "other"


@pytest.mark.parametrize("point", [None, [0, 2, 5, 0], GOOD])
def test_its_time_limit_is_a_limit(m, solve, point):
    assert solve(m, point, "maxIterations", "Maximum CPU Time Exceeded.")[0] == "maxTimeLimit"
    assert values(m) == (GOOD if point == GOOD and solve.way == "loads" else [4.5] * 4)


@pytest.mark.parametrize("solve", ["new"], indirect=True)
def test_the_new_interface_raises_for_a_refuted_point(m, solve):
    solve(m, [9, 0, 0, 0])
    with pytest.raises(NoOptimalSolutionError, match="outside its bounds"):
        NewFactory("hitchcock").solve(m, fallback="other")


def test_a_kernel_model_is_checked_too(monkeypatch):
    m = pmo.block()
    m.x = pmo.variable_list(pmo.variable(lb=0) for _ in range(2))
    m.one = pmo.sos1(m.x)

    class Other:
        def available(self, exception_flag=True):
            return True

        def solve(self, model, **keywords):
            m.x[0].value = m.x[1].value = 1.0
            (results := SolverResults()).solver.termination_condition = "optimal"
            return results

    monkeypatch.setitem(pyo.SolverFactory._cls, "other", Other)
    assert "SOS set" in pyo.SolverFactory("hitchcock").solve(m, fallback="other").solver.message
    assert m.x[0].value is None


@pytest.mark.parametrize("solve", ["new"], indirect=True)
def test_a_dropped_last_point_raises_nothing(m, solve):
    solve(m, [9, 0, 0, 0], "maxIterations")
    options = {"fallback": "other", "raise_exception_on_nonoptimal_result": False}
    results = NewFactory("hitchcock").solve(m, **options)
    assert (results.termination_condition.name, values(m)) == ("iterationLimit", [4.5] * 4)
