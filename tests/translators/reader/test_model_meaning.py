"""What is read and loaded is what the Pyomo model means."""

import sys
from itertools import combinations

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.core.expr import LinearExpression
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.gdp import Disjunct, Disjunction
from pyomo.network import Arc, Port

from hitchcock.backends.analysis.convexity import nonconvex_column
from hitchcock.backends.core.run import LimitReached, Run
from hitchcock.backends.core.solution import Status
from hitchcock.translators.reader.pyomo_compat import IncompatibleModelError
from hitchcock.translators.reader.pyomo_compat import NewFactory as SolverFactory
from hitchcock.translators.reader.reading import read_model

INF = float("inf")
both_routes = pytest.mark.parametrize("algorithm", ["auto", "highs"])


def base():
    """The optimum is 8, at x = 4."""
    m = pyo.ConcreteModel()
    m.x, m.y, m.f = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 10)), pyo.Var()
    m.f.fix(3)
    m.endless = pyo.Param(mutable=True, initialize=INF)
    m.need = pyo.Constraint(expr=m.x + m.y >= 4)
    m.goal = pyo.Objective(expr=2 * m.x + 3 * m.y)
    m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return m


def solve(m, **options):
    return pyo.SolverFactory("hitchcock").solve(m, **options).solver


def optimum(m, **options):
    assert solve(m, **options).termination_condition == "optimal"
    return pyo.value(m.goal)


@both_routes
@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (lambda m: (m.f, m.x, m.f), 9),
        (lambda m: (m.f - 2, m.y, m.f**2), 9),
        (lambda m: LinearExpression(linear_coefs=[m.f], linear_vars=[m.x]) <= 6, 10),
        (lambda m: LinearExpression(linear_coefs=[m.x, 1], linear_vars=[m.f, 2]) <= 8, 10),
        (lambda m: m.x ** (m.f - 2) / m.f <= 1, 9),
        (lambda m: m.x <= 2.5 + 1e30 * (3 - m.f), 9.5),
        (lambda m: m.x + 1e18 * m.f - 1e18 * m.f <= 2, 10),
        (lambda m: m.f + m.y <= 0.3 / 0.1, 8),
        (lambda m: 0.3 * m.x - 0.1 * m.x - 0.2 * m.x + m.y >= 1, 9),
        (lambda m: m.x <= m.y + m.endless, 8),
        (lambda m: m.x <= m.y + 2 * (m.endless + m.f), 8),
        (lambda m: m.x**2 <= m.y + m.endless, 8),
        (lambda m: m.x + m.endless >= m.y, 8),
        (lambda m: m.x <= m.endless * m.f, 8),
        (lambda m: (-(10**400), m.x, 10**30), 8),
        (lambda m: m.x <= sys.maxsize, 8),
    ],
)
def test_rows(row, expected, algorithm):
    m = base()
    m.row = pyo.Constraint(expr=row(m))
    assert optimum(m, algorithm=algorithm) == pytest.approx(expected, abs=1e-9)


def test_a_small_difference_loses_the_rounding_of_its_large_terms():
    m = base()
    m.f.fix(10**12)
    m.row = pyo.Constraint(expr=m.x + m.y + m.f <= np.nextafter(10**12 + 4, 0))
    assert optimum(m) == 8


def test_an_infinite_constant_can_break_its_row():
    m = base()
    m.row = pyo.Constraint(expr=m.x + m.endless <= m.y)
    found = solve(m)
    assert (found.termination_condition, found.conflict) == ("infeasible", ["row"])
    m.other = pyo.Param(mutable=True, initialize=INF)
    m.row.set_value(m.x + m.endless <= m.y + m.other)
    with pytest.raises(ValueError, match="'row' uses 'endless', which has the value inf"):
        solve(m)


@both_routes
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_an_infinite_cost_forbids_its_variable(sense, algorithm):
    m = base()
    m.idle = pyo.Var()
    m.idle.fix(0)
    m.goal.set_value(int(sense) * (m.endless * (m.x + m.idle) + 3 * m.y))
    m.goal.sense = sense
    results = pyo.SolverFactory("hitchcock").solve(m, algorithm=algorithm)
    assert (m.x.value, m.y.value, results.problem.upper_bound) == (0, 4, 12 * int(sense))
    assert (m.rc[m.x], m.dual[m.need]) == (INF * int(sense), 3 * int(sense))
    m.x.setlb(1)
    with pytest.raises(ValueError, match="forbids 'x', but its bounds"):
        solve(m)


@both_routes
def test_bounds_from_1e20_are_infinite(algorithm):
    m = base()
    m.x.setub(1e20)
    m.row = pyo.Constraint(expr=m.x <= m.y + 1e25)
    m.goal.set_value(-m.x)
    assert solve(m, algorithm=algorithm).termination_condition == "unbounded"
    m.row.set_value(m.x == 1e20)
    with pytest.raises(ValueError, match=r"'row' is 1e\+20, which nothing can meet"):
        solve(m, algorithm=algorithm)


def test_whole_numbers_that_a_float_would_round_are_refused():
    m = base()
    m.goal.set_value(10**18 * m.x + 3 * m.y)
    assert optimum(m) == 12
    m.goal.set_value((2**53 + 1) * m.x + 3 * m.y)
    assert optimum(m) == 12
    m.goal.set_value((2**53 + 1) * m.x + 2**53 * m.y)
    with pytest.raises(ValueError, match="'goal' has 9007199254740993, a whole number"):
        solve(m)


@pytest.mark.parametrize("mutable", [True, False])
def test_defaults_and_numpy_values_as_bounds(mutable):
    m = base()
    m.most = pyo.Param(mutable=mutable, default=3)
    m.x.setub(m.most)
    m.y.setlb(np.array(2.0))
    m.y.setub(np.float32(9))
    assert optimum(m) == 10
    m.y.setlb(0)
    assert optimum(m) == 9


def test_kernel_bounds_with_fixed_variables():
    m = pmo.block()
    m.f, m.p = pmo.variable(value=3, fixed=True), pmo.parameter(2)
    m.x, m.y = pmo.variable(lb=0, ub=m.f), pmo.variable(lb=0)
    m.need = pmo.constraint(body=pmo.noclone(m.x + m.y), lb=pmo.data_expression(2 * m.p))
    m.goal = pmo.objective(m.p * m.x + m.f * m.y)
    m.dual = pmo.suffix(direction=pmo.suffix.IMPORT)
    assert (optimum(m), m.dual[m.need]) == (9, 3)
    m.f.free()
    m.goal.expr = m.x
    with pytest.raises(ValueError, match="upper bound of 'x' uses the variable 'f'"):
        solve(m)


def test_components_that_add_no_condition():
    m = base()
    m.mixed, m.again = pyo.Reference([m.x, m.need, m.endless]), pyo.Reference(m.need)
    m.goal_again = pyo.Reference(m.goal)
    m.sosno, m.ref = pyo.Suffix(), pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.sosno[m.x] = m.ref[m.x] = 1
    m.out, m.into = Port(initialize={"flow": m.x}), Port(initialize={"flow": m.y})
    m.pipe = Arc([1], rule=lambda m, _: (m.out, m.into))
    m.time = ContinuousSet(bounds=(0, 1))
    m.level = pyo.Var(m.time)
    m.rate = DerivativeVar(m.level)
    for name, refused in (("network.expand_arcs", "Arc"), ("dae.finite_difference", "Derivative")):
        with pytest.raises(IncompatibleModelError, match=refused):
            solve(m)
        pyo.TransformationFactory(name).apply_to(m)
    assert optimum(m) == 10
    m.sosno.direction = pyo.Suffix.EXPORT
    with pytest.raises(IncompatibleModelError, match="declares SOS"):
        solve(m)


def test_connectors_must_be_expanded():
    m = base()
    m.one, m.other = pyo.Connector(), pyo.Connector()
    m.one.add(m.x, "flow")
    m.other.add(m.y, "flow")
    m.link = pyo.Constraint(expr=m.one == m.other)
    with pytest.raises(ValueError, match="expand_connectors"):
        solve(m)
    pyo.TransformationFactory("core.expand_connectors").apply_to(m)
    assert optimum(m) == 10


@both_routes
@pytest.mark.parametrize(
    "noise",
    [
        lambda m: 0.3 * m.y**2 - 0.1 * m.y**2 - 0.2 * m.y**2,
        lambda m: 0.3 * m.x * m.y - 0.1 * m.y * m.x - 0.2 * m.x * m.y,
        lambda m: (0.3 - 0.1 - 0.2) * (m.y**2 + m.x * m.y),
    ],
)
def test_convex_to_within_rounding(noise, algorithm):
    m = base()
    m.goal.set_value(m.x**2 + m.y + noise(m))
    assert optimum(m, algorithm=algorithm) == pytest.approx(3.75)


@pytest.mark.parametrize(
    ("square", "concave", "most"), [(1e18, 1, 10), (1, 1e-20, 1e12), (1, 1e-20, None)]
)
def test_slight_concavity_that_matters_is_refused(square, concave, most):
    m = base()
    m.y.setub(most)
    m.goal.set_value(square * m.x**2 - concave * m.y**2)
    with pytest.raises(IncompatibleModelError, match="not convex in 'y'"):
        solve(m)


@both_routes
@pytest.mark.parametrize("pin", ["bounds", "row", "two rows", "chain"])
def test_convex_without_pinned_variables(pin, algorithm):
    m = base()
    m.z, m.w = pyo.Var(bounds=(2, 2) if pin == "bounds" else (0, 9)), pyo.Var()
    rows = {
        "bounds": [],
        "row": [2 * m.z == 4],
        "two rows": [m.z >= 2, -m.z >= -2],
        "chain": [m.w == 1, m.z + m.w == 3],
    }[pin]
    m.pins = pyo.Constraint(range(len(rows)), rule=lambda _, k: rows[k])
    m.goal.set_value(m.z * m.x + 3 * m.y - 3 * m.z**2)
    assert optimum(m, algorithm=algorithm) == pytest.approx(-4)
    # The objective's slope in z is x - 6 * z = -8.
    duals = {"bounds": [], "row": [-4], "two rows": [0, 8], "chain": [8, -8]}[pin]
    assert [m.dual[row] for row in m.pins.values()] == pytest.approx(duals)
    assert (m.rc[m.z], m.dual[m.need]) == pytest.approx((-8 * (pin == "bounds"), 2))


def test_boolean_indicators_follow_their_binaries():
    m = base()
    m.a, m.b = Disjunct(), Disjunct()
    m.a.row, m.b.row = pyo.Constraint(expr=m.x <= 1), pyo.Constraint(expr=m.y >= 2)
    m.either = Disjunction(expr=[m.a, m.b])
    m.a.indicator_var.value, m.b.indicator_var.value = True, False
    pyo.TransformationFactory("gdp.bigm").apply_to(m)
    assert optimum(m) == 10
    assert (m.a.indicator_var.value, m.b.indicator_var.value) == (False, True)
    assert not (m.x.stale or m.a.binary_indicator_var.stale or m.b.indicator_var.stale)


@pytest.mark.parametrize("method", ["gdpopt.loa", "gdpopt.enumerate"])
def test_gdpopt_on_a_job_shop(method):
    hours = {"A": (5, 0, 3), "B": (0, 3, 2), "C": (2, 4, 0)}
    m = pyo.ConcreteModel()
    m.start, m.end = pyo.Var(list(hours), bounds=(0, 19)), pyo.Var(bounds=(0, 38))
    m.done = pyo.Constraint(list(hours), rule=lambda m, j: m.end >= m.start[j] + sum(hours[j]))

    def before(one, other, stage):
        leaves = m.start[one] + sum(hours[one][: stage + 1])
        return [leaves <= m.start[other] + sum(hours[other][:stage])]

    clashes = [
        (i, j, k) for i, j in combinations(hours, 2) for k in range(3) if hours[i][k] * hours[j][k]
    ]
    m.order = Disjunction(clashes, rule=lambda _, i, j, k: [before(i, j, k), before(j, i, k)])
    m.goal = pyo.Objective(expr=m.end)
    results = pyo.SolverFactory(method).solve(m, mip_solver="hitchcock", nlp_solver="hitchcock")
    assert results.solver.termination_condition == "optimal"
    assert m.end.value == pytest.approx(11)


def test_a_loader_keeps_the_values_of_its_own_solve():
    m, solver = base(), SolverFactory("hitchcock")
    m.row = pyo.Constraint(expr=m.x <= m.f)
    loader = solver.solve(m, load_solutions=False).solution_loader
    m.f.fix(1)
    solver.solve(m)
    assert [loader.get_vars()[each] for each in (m.x, m.y, m.f)] == [3, 1, 3]
    loader.load_vars()
    assert (m.x.value, m.y.value, m.f.value) == (3, 1, 3)


def test_ranges_are_on_the_constraint_as_written():
    m = base()
    m.need.set_value(m.f + m.x + m.y + 2 == 9)
    assert solve(m, sensitivity=True).supply_ranges["need"] == [5, 15]


class Counting(Run):
    """Counts checkpoints, and runs out of time at the given one."""

    def __init__(self, last=INF):
        super().__init__()
        self.count, self.last = 0, last

    def checkpoint(self, *_):
        self.count += 1
        if self.count >= self.last:
            raise LimitReached(Status.TIME_LIMIT)


def horner(size):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size))
    total = 0
    for each in m.x.values():
        total = (total + each) * 1.0001
    m.goal = pyo.Objective(expr=total)
    return m


def test_a_deep_sum_takes_linear_work():
    short, long = Counting(), Counting()
    read_model(horner(10_000), short)
    reading = read_model(horner(40_000), long)
    powers = [40_000 - each.index() for each in reading.variables]
    np.testing.assert_allclose(reading.program.cost, 1.0001 ** np.array(powers), rtol=1e-10)
    assert short.count < long.count < 5 * short.count


def test_shared_sums_are_not_expanded_for_each_use():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(100))
    total = sum(m.x.values())
    for _ in range(5):
        total = sum([2 * total] * 100)
    m.goal = pyo.Objective(expr=total)
    assert set(read_model(m, Counting(2000)).program.cost) == {200.0**5}


def test_a_product_of_long_sums_can_be_stopped():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(40_000))
    m.goal = pyo.Objective(expr=sum(m.x.values()) ** 2)
    with pytest.raises(LimitReached):
        read_model(m, Counting(20))


@pytest.mark.parametrize("shift", [0, -0.1])
def test_convexity_of_a_long_chain(shift):
    m = pyo.ConcreteModel()
    x = m.x = pyo.Var(range(2000))
    bends = ((x[k] - 2 * x[k + 1] + x[k + 2]) ** 2 + shift * x[k] ** 2 for k in range(1998))
    m.goal = pyo.Objective(expr=sum(bends))
    program = read_model(m, Run()).program
    assert (nonconvex_column(program, Run()) is None) == (shift == 0)
    with pytest.raises(LimitReached):
        nonconvex_column(program, Counting(2))
