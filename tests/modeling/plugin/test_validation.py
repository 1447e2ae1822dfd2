"""`validate=True`, tried with a reader that misreads and a gate that lets anything pass."""

import pickle
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from models import solve

from hitchcock import Solution, ValidationError
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.settings import Settings
from hitchcock.backends.highs import validation
from hitchcock.backends.highs.validation import validate
from hitchcock.plugin.components import Components
from hitchcock.translators.reader import reading
from hitchcock.translators.reader.pyomo_compat import NewFactory

INF = float("inf")


@pytest.fixture
def open_gate(monkeypatch):
    monkeypatch.setattr("hitchcock.driver.gate.find_fault", lambda *_: None)
    # A broken check would be as broken if validation were to call it again.
    monkeypatch.setattr(validation, "find_fault", lambda *_: None, raising=False)


@pytest.fixture
def misread(monkeypatch):
    """Takes, for some fields of the Program, a function that spoils each."""

    def spoil(**changes):
        def spoiled(*fields, **named):
            right = Program(*fields, **named)
            return replace(right, **{k: f(getattr(right, k)) for k, f in changes.items()})

        monkeypatch.setattr(reading, "Program", spoiled)

    return spoil


def bakery(is_kernel=False):
    """The best plan is 6 bread, 4 cake and no pie."""
    if is_kernel:
        m, variable, row, objective = pmo.block(), pmo.variable, pmo.constraint, pmo.objective
    else:
        m, variable, row, objective = pyo.ConcreteModel(), pyo.Var, pyo.Constraint, pyo.Objective
    m.bread, m.cake, m.pie = variable(), variable(), variable()
    for each, most in ((m.bread, 20), (m.cake, 4), (m.pie, 20)):
        each.bounds, each.value = (0, most), 0.5
    m.profit = objective(expr=2 * m.bread + 3 * m.cake + m.pie, sense=pyo.maximize)
    m.oven = row(expr=m.bread + m.cake + 2 * m.pie <= 10)
    return m


def is_untouched(m):
    return m.bread.value == m.cake.value == m.pie.value == 0.5


MISREADINGS = {
    "doubled": ({"coefficient": lambda a: 2 * a}, "at the answer, the slack of constraint 'oven'"),
    "unused": ({"coefficient": lambda a: a**2}, "trial point, the slack of constraint"),
    "side": ({"row_upper": lambda b: b - 1}, "constraint 'oven'"),
    "no side": ({"row_upper": lambda b: b + INF}, "constraint 'oven'"),
    "infeasible": ({"row_lower": lambda b: np.full(1, 50.0)}, "constraint 'oven'"),
    "bound": ({"upper": lambda u: np.maximum(u, 5)}, "variable 'cake' was read as 5"),
    "domain": ({"integer": lambda _: np.ones(3, bool)}, "variable '.*' was read as integer"),
    "cost": ({"cost": lambda c: c - (c == -3)}, "at the answer, objective 'profit' is 24.0, not"),
    "unused cost": ({"cost": lambda c: c + (c == -1)}, "trial point, objective 'profit'"),
    "offset": ({"offset": lambda _: 1e-6}, "objective 'profit'"),
    "sense": ({"cost": np.negative, "maximize": lambda _: False}, "'profit' .* wrong sense"),
}


@pytest.mark.parametrize("algorithm", ["auto", "highs"])
@pytest.mark.parametrize("is_kernel", [False, True])
@pytest.mark.parametrize("fault", MISREADINGS)
def test_a_misreading_is_named(misread, fault, is_kernel, algorithm):
    m, (changes, text) = bakery(is_kernel), MISREADINGS[fault]
    report = solve(m, validate=True, algorithm=algorithm, load_solutions=False)
    assert report.validation == (None if algorithm == "highs" else "agrees")
    misread(**changes)
    with pytest.raises(ValidationError, match=text) as caught:
        solve(m, validate=True, algorithm=algorithm)
    assert is_untouched(m) and pickle.loads(pickle.dumps(caught.value)).highs is None


def test_a_misreading_that_makes_the_model_unbounded(misread):
    m = bakery()
    m.pie.setub(None)
    misread(coefficient=lambda a: np.where(a == 2, -2, a))
    assert solve(m).termination_condition == "unbounded"
    with pytest.raises(ValidationError, match="constraint 'oven'"):
        solve(m, validate=True)


def test_a_misread_definition(misread):
    m = pyo.ConcreteModel()
    m.x, m.z = pyo.Var(), pyo.Var()
    m.define = pyo.Constraint(expr=m.z >= (m.x - 1e4) ** 2)
    m.total = pyo.Objective(expr=m.z)
    solve(m, validate=True)
    misread(coefficient=lambda a: 2 * a)
    with pytest.raises(ValidationError, match="constraint 'define'"):
        solve(m, validate=True)


@pytest.mark.parametrize("is_dropped", [False, True])
def test_a_dropped_or_an_inactive_row(monkeypatch, is_dropped):
    m = bakery()
    m.oven.activate() if is_dropped else m.oven.deactivate()
    monkeypatch.setattr(Components, "constraints", lambda _: [] if is_dropped else [m.oven])
    with pytest.raises(ValidationError, match="'oven' .* not " + ("read" if is_dropped else "act")):
        solve(m, validate=True)


def test_an_edit_that_a_persistent_solver_misses(monkeypatch):
    m, solver = bakery(), NewFactory("hitchcock")
    m.hours = pyo.Param(initialize=10, mutable=True)
    m.oven.set_value(m.oven.body <= m.hours)
    solver.solve(m, validate=True, load_solutions=False)
    m.hours = 12
    monkeypatch.setattr(reading.Changes, "affect", lambda *_: False)
    with pytest.raises(ValidationError, match="constraint 'oven'"):
        solver.solve(m, validate=True)
    assert is_untouched(m)


def test_a_persistent_solver_may_be_told_to_differ_from_the_model():
    m, solver = bakery(), pyo.SolverFactory("hitchcock", validate=True)
    solver.set_instance(m)
    solver.remove_constraint(m.oven)
    assert solver.solve().solver.validation == "agrees" and pyo.value(m.profit) == 72
    solver.config.auto_updates.check_for_new_or_removed_constraints = False
    solver.config.auto_updates.check_for_new_objective = False
    m.unseen, m.other = pyo.Constraint(expr=m.pie <= 1), pyo.Objective(expr=m.pie)
    assert solver.solve(m).solver.validation == "agrees" and pyo.value(m.profit) == 72


def test_time_runs_out_in_the_comparison(monkeypatch):
    def then_time_is_up(program, ours, run):
        run.clock.limit = 0.0
        return "agrees"

    monkeypatch.setattr(validation, "validate", then_time_is_up)
    report = solve(bakery(), validate=True, time_limit=60)
    assert (report.termination_condition, report.validation) == ("optimal", "inconclusive")


def nested(m, step, depth):
    expression = m.pie
    for _ in range(depth):
        expression = step(expression)
    return expression


def hard_terms(m):
    m.p = pyo.Param(range(3), initialize={0: 0, 1: np.float32(0.1), 2: INF}, mutable=True)
    m.on = pyo.Var(domain=pyo.Binary)
    m.on.fix(1 - 1e-7, skip_validation=True)
    m.idle, m.shared = pyo.Var(), pyo.Expression(pyo.Any)

    def twice(part):
        m.shared[len(m.shared)] = 0.5 * part + 0.5 * part
        return m.shared[len(m.shared) - 1]

    yield 0.3 * m.pie - 0.1 * m.pie - 0.2 * m.pie
    yield (m.pie + 1e17) - 1e17 * (1 + m.p[0])
    yield m.p[1] * m.p[1] * m.pie / m.p[1]
    yield 1e9 * (m.on - 1) + pyo.exp(20 * m.on) * m.pie + m.pie / m.on + 2**m.on
    yield m.on**9 * m.pie
    yield m.p[0] * m.idle + m.pie
    yield pyo.Expr_if(m.p[0] >= 1, m.idle / m.p[0], m.pie)
    yield nested(m, lambda part: 1.0001 * (part + m.p[0]), 3000)
    yield nested(m, twice, 12)


@pytest.mark.parametrize("case", range(9))
def test_hard_expressions_raise_no_alarm(case):
    m = bakery()
    term = list(hard_terms(m))[case]
    m.extra = pyo.Constraint(expr=m.bread + term <= 5)
    m.profit.expr -= term
    assert solve(m, validate=True).validation == "agrees"


def test_infinities_raise_no_alarm():
    m = bakery()
    m.profit.expr -= INF * m.pie
    m.bread.setub(1e20)
    m.extra = pyo.ConstraintList()
    for row in (m.bread <= m.cake + INF, m.bread <= m.cake + 1e20, (-(10**400), m.bread, 1e20)):
        m.extra.add(row)
    assert solve(m, validate=True).validation == "agrees"
    m.extra.add(m.bread >= m.cake + INF)
    report = solve(m, validate=True)
    assert (report.termination_condition, report.validation) == ("infeasible", None)


class Says:
    name, problem_types = "says", (Program,)

    def __init__(self, answer):
        self.answer = answer

    def refusal(self, program):
        return None

    def solve(self, program, run):
        return self.answer


def claim(status, *x, **more):
    return Solution(status, np.array(x, float) if x else None, **more)


LIES = {
    "infeasible": claim("infeasible", dual=np.ones(1)),
    "unbounded": claim("unbounded", 0, 0, 0, ray=np.ones(3)),
    "optimal": claim("optimal", 1, 1, 1, dual=np.zeros(1)),
}


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
@pytest.mark.parametrize(
    ("said", "truth"), [(a, b) for a in LIES for b in LIES if a != b or a == "optimal"]
)
def test_a_wrong_status_that_passes_the_gate(open_gate, own_registry, said, truth, domain):
    m = bakery()
    m.bread.domain = domain
    if truth == "infeasible":
        m.oven.set_value(m.oven.body >= 100)
    elif truth == "unbounded":
        m.oven.set_value(m.oven.body >= 1)
        m.pie.setub(None)
    own_registry(Says(replace(LIES[said])))
    with pytest.raises(ValidationError, match=f"{said}.* against {truth}"):
        solve(m, algorithm="says", validate=True)


def test_an_infeasible_plan_of_the_right_cost(open_gate, own_registry):
    m = bakery()
    m.profit.expr = m.bread + m.cake + m.pie
    own_registry(Says(claim("optimal", 3, 3, 4, dual=np.zeros(1))))
    with pytest.raises(ValidationError, match="the answer violates 'oven'"):
        solve(m, algorithm="says", validate=True)


def one_row(cost, coefficient, least, most, upper=INF, **more):
    count, floats = len(cost), lambda *each: np.array(each, float)
    entries = np.zeros(count, np.int32), np.arange(count, dtype=np.int32), floats(*coefficient)
    bounds = np.zeros(count), np.full(count, float(upper))
    return Program(floats(*cost), *bounds, *entries, floats(least), floats(most), **more)


WHOLE = {"integer": np.ones(2, bool)}
COVER = one_row([3, 4], [2, 3], 7, INF, **WHOLE)  # the best is 10, at (2, 1)
ODD = one_row([1, 1], [2, 2], 3, 3, **WHOLE)
THIRDS = one_row([1, 1, 1], [1, 1, 1], 1000, INF, upper=333.33333)
FLAT = one_row([1, -1 - 1e-12], [1, -1], 0, 0)


@pytest.mark.parametrize(
    ("program", "ours"),
    [
        (COVER, claim("optimal", 1, 2, bound=10.5)),
        (COVER, claim("optimal", 1, 2)),
        (COVER, claim("optimal", 1, 1, bound=7.0)),
        (ODD, claim("optimal", 1, 1, bound=2.0)),
        (one_row([1, 2], [1, 1], 5, INF), claim("optimal", 4, 0)),
        (one_row([1], [1], 1e9 + 1, INF, upper=1e9), claim("optimal", 1e9)),
        (one_row([1], [1], 1e-9, INF), claim("infeasible")),
        (one_row([1, -1.000001], [1, -1], 0, 0), claim("optimal", 0, 0)),
        (one_row([1, -1], [1, -1], 0, 0), claim("unbounded", 0, 0, ray=np.ones(2))),
        (one_row([1], [1], 1, 2, quadratic=np.ones(1)), claim("infeasible")),
        (one_row([1], [1], 3, 4, 2, quadratic=np.ones(1)), claim("optimal", 2)),
        (one_row([-1], [1], 1, INF, quadratic=np.ones(1)), claim("unbounded", 1, ray=np.ones(1))),
    ],
)
def test_refuted(open_gate, program, ours):
    with pytest.raises(ValidationError):
        validate(program, ours, Run())


@pytest.mark.parametrize(
    ("program", "ours", "options"),
    [
        (COVER, claim("optimal", 1, 2, bound=9.9), {"mip_rel_gap": 0.1}),
        (replace(COVER, quadratic=np.full(2, 0.01)), claim("optimal", 2, 1, bound=10.05), {}),
        (THIRDS, claim("optimal", *[333.33333] * 3, rounding=1e-8), {}),
        (one_row([1], [1], 1, INF, upper=1 - 1e-8), claim("infeasible"), {}),
        (FLAT, claim("optimal", 0, 0), {}),
        (FLAT, claim("unbounded", 0, 0, ray=np.ones(2)), {}),
        (
            one_row([1, -1.001], [1, -1], 0, 0),
            claim("unbounded", 0, 0, ray=np.ones(2)),
            {"dual_feasibility_tolerance": 0.01},
        ),
    ],
)
def test_both_can_hold(program, ours, options):
    assert validate(program, ours, Run(Settings(passed_on=options))) in ("agrees", "inconclusive")


def test_a_better_point_that_misses_a_row_refutes_nothing(monkeypatch):
    program = one_row([-1, 0], [1, -1], 0, 0, upper=1)
    theirs = claim("optimal", 1, 1 - 1e-10)
    monkeypatch.setattr("hitchcock.backends.highs.Highs.solve", lambda *_: theirs)
    assert validate(program, claim("optimal", 0, 0), Run()) == "inconclusive"


def test_an_integer_quadratic_without_a_whole_point():
    assert validate(replace(ODD, quadratic=np.ones(2)), claim("infeasible"), Run()) == "agrees"
