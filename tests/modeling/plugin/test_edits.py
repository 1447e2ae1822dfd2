"""After any sequence of edits, one solver object gives what a new one gives."""

import logging
import random

import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from sweeps import sweep

import hitchcock
from hitchcock.backends.highs import session
from hitchcock.driver import translating
from hitchcock.translators.reader import expansion
from hitchcock.translators.reader.changes import Changes
from hitchcock.translators.reader.expansion import Batch

ROWS, COLUMNS = range(3), range(4)


def shipping():
    m = pyo.ConcreteModel()
    m.dual, m.rc, m.slack = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(3))
    m.price = pyo.Param(ROWS, COLUMNS, initialize=lambda m, i, j: 1 + (i * j + j) % 5, mutable=True)
    m.need = pyo.Param(COLUMNS, default=3, mutable=True)
    m.most, m.gain = pyo.Param(initialize=9, mutable=True), pyo.Param(initialize=1, mutable=True)
    m.x = pyo.Var(ROWS, COLUMNS, bounds=(0, m.most))
    m.size = pyo.Var(bounds=(0, 20))
    m.size.fix(7)
    m.sent = pyo.Expression(ROWS, rule=lambda m, i: sum(m.x[i, :]))
    m.supply = pyo.Constraint(ROWS, rule=lambda m, i: m.sent[i] <= m.size + i)
    m.demand = pyo.Constraint(
        COLUMNS, rule=lambda m, j: m.gain * m.x[0, j] + m.x[1, j] + m.x[2, j] >= m.need[j]
    )
    m.cuts, m.extra = pyo.ConstraintList(), pyo.VarList(bounds=(0, 4))
    m.side = pyo.Block()
    m.side.ramp = pyo.Constraint(range(3), rule=lambda b, j: (-2, m.x[0, j] - m.x[0, j + 1], 2))
    m.side.deactivate()
    m.total = pyo.Objective(expr=sum(m.price[at] * m.x[at] for at in m.x))
    m.other = pyo.Objective(expr=sum(m.x[0, :]) - m.x[1, 1], sense=pyo.maximize)
    m.other.deactivate()
    return m


def toggle(component):
    component.deactivate() if component.active else component.activate()


def edit(m, rng):
    at, row, column = (rng.choice(list(each)) for each in (m.x, ROWS, COLUMNS))
    x, y, number = m.x[at], m.x[row, column], rng.randint(0, 6)

    def add_variable():
        new = m.extra.add()
        m.demand[column].set_value(m.demand[column].body + new >= m.need[column])
        m.total.expr = m.total.expr + number * new

    def rebuild_supply():
        m.del_component(m.supply)
        m.del_component("supply_index")
        m.supply = pyo.Constraint(ROWS, rule=lambda m, i: m.sent[i] <= 4 + number)

    rng.choice(
        [
            lambda: m.need.__setitem__(column, number),
            lambda: m.need.__setitem__(column, number / 2),
            lambda: m.price.__setitem__(at, number - 1),
            lambda: m.most.set_value(number + 2),
            lambda: m.gain.set_value(rng.choice([1, 1, 0, 0.5, 2])),
            lambda: m.size.fix(number + 3),
            lambda: m.size.set_value(number + 4),
            lambda: m.size.unfix(),
            lambda: x.fix(number // 3),
            lambda: m.x.unfix(),
            lambda: x.setub(rng.choice([None, number, m.most, m.need[column]])),
            lambda: x.setlb(rng.choice([0, 0, 1, None])),
            lambda: setattr(x, "domain", rng.choice([pyo.Integers, pyo.Binary, pyo.Reals])),
            lambda: setattr(m.x, "domain", rng.choice([pyo.Integers, pyo.Reals, pyo.Reals])),
            lambda: m.sent[row].set_value(sum(m.x[row, j] for j in COLUMNS if j != number)),
            lambda: m.sent[row].__iadd__(rng.choice([1, y])),
            lambda: m.supply[row].set_value((rng.choice([None, 1]), m.sent[row], 5 + number)),
            lambda: toggle(m.supply[row]),
            lambda: toggle(m.demand[column]),
            lambda: toggle(m.side),
            lambda: (toggle(m.total), toggle(m.other)),
            lambda: m.total.set_sense(rng.choice([pyo.minimize, pyo.minimize, pyo.maximize])),
            lambda: m.total.set_value(sum(m.price[at] * m.x[at] for at in m.x) + number),
            lambda: m.total.set_value(m.total.expr + m.price[at] * x**2),
            lambda: m.cuts.add(x + 2 * y <= 3 + number),
            lambda: m.cuts.clear(),
            add_variable,
            rebuild_supply,
        ]
    )()


def answer(solver, model):
    try:
        results = solver.solve(model, load_solutions=False)
    except (hitchcock.UnsupportedError, ValueError) as error:
        return type(error), None
    if (status := results.solver.termination_condition) != "optimal":
        return status, None
    return status, (results.problem.lower_bound + results.problem.upper_bound) / 2


def assert_loaded_point_is_feasible(model, objective):
    for row in model.component_data_objects(pyo.Constraint, active=True):
        assert min(row.lslack(), row.uslack()) >= -1e-6
    (active,) = model.component_data_objects(pyo.Objective, active=True)
    assert pyo.value(active) == pytest.approx(objective, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("seed", range(sweep(40)))
def test_any_sequence_of_edits(seed, caplog):
    caplog.set_level(logging.ERROR)
    rng, model, solver, optima = random.Random(seed), shipping(), pyo.SolverFactory("hitchcock"), 0
    for _ in range(25):
        status, objective = answer(solver, model)
        expected = answer(pyo.SolverFactory("hitchcock"), model)
        assert status == expected[0]
        if objective is not None:
            assert objective == pytest.approx(expected[1], rel=1e-4, abs=1e-7)  # the gap of a MIP
            optima += 1
            solver.load_vars()
            assert_loaded_point_is_feasible(model, objective)
        for _ in range(rng.choice([0, 1, 1, 1, 3])):
            edit(model, rng)
    assert optima


def test_edits_of_a_kernel_model():
    m = pmo.block()
    m.need, m.price = pmo.parameter(4), pmo.parameter(2)
    m.x, m.y = pmo.variable(lb=0, ub=3), pmo.variable(lb=0)
    m.row = pmo.linear_constraint([m.x, m.y], [1, 1], lb=m.need)
    m.cap = pmo.constraint(body=m.y, ub=9)
    m.cost = pmo.objective(m.price * m.x + 3 * m.y)
    solver = pyo.SolverFactory("hitchcock")
    for target, name, value, optimum in [
        (m.need, "value", 4, 9),
        (m.need, "value", 5, 12),
        (m.price, "value", 4, 15),
        (m.cap, "ub", 2.5, 17.5),
        (m.y, "domain_type", pmo.IntegerSet, 18),
        (m.row, "terms", [(m.x, 2), (m.y, 1)], 10),
        (m.x, "ub", 2, 11),
    ]:
        setattr(target, name, value)
        solver.solve(m)
        assert m.cost() == optimum


@pytest.mark.parametrize("has_ramps", [False, True])
def test_a_new_demand_repeats_no_reading_or_recognition(spy, has_ramps):
    model, solver = shipping(), pyo.SolverFactory("hitchcock")
    if has_ramps:
        model.side.activate()
    first = solver.solve(model).solver
    watched = (Batch, "expand"), (translating, "translate"), (session, "load")
    calls = [spy(*each) for each in watched]
    model.need[0] = 3.25
    again = solver.solve(model).solver
    assert calls == [[], [], []] and again.iterations < first.iterations
    assert again.algorithm == first.algorithm == ("highs" if has_ramps else "network_simplex")


def test_a_new_row_is_read_without_the_old_ones(spy):
    model, solver = shipping(), pyo.SolverFactory("hitchcock")
    solver.solve(model)
    terms = spy(expansion, "top_level_terms")
    model.cuts.add(model.x[0, 0] + 2 * model.x[1, 1] <= 3)
    solver.solve(model)
    assert [len(bodies) for bodies in terms] == [1]


def test_rows_added_one_a_solve_leave_few_batches_to_watch(spy):
    model, solver = shipping(), pyo.SolverFactory("hitchcock")
    watched = spy(Changes, "affect")
    for cut in range(25):
        watched.clear()
        model.cuts.add(model.x[0, 0] + 2 * model.x[1, 1] <= 3 + cut)
        solver.solve(model)
    assert 0 < len(watched) < 20


def ring(size, has_side_row):
    rng, m = random.Random(1), pyo.ConcreteModel()
    arcs = [(node, (node + step) % size) for node in range(size) for step in (1, 3, 7, 20)]
    m.x = pyo.Var(arcs, bounds=(0, 30))
    net = [0] * size
    for tail, head in arcs:
        net[tail], net[head] = net[tail] + m.x[tail, head], net[head] - m.x[tail, head]
    m.node = pyo.Constraint(range(size), rule=lambda m, at: net[at] == (1 if at < size / 2 else -1))
    if has_side_row:
        m.side = pyo.Constraint(expr=sum(rng.random() * each for each in m.x.values()) <= 120)
    m.cost = pyo.Objective(expr=sum(rng.randint(1, 99) * each for each in m.x.values()))
    return m


@pytest.mark.parametrize("has_side_row", [False, True])
def test_the_basis_outlasts_a_change_of_rows_and_columns(has_side_row):
    algorithm = "highs" if has_side_row else "auto"
    model, solver = ring(120, has_side_row), pyo.SolverFactory("hitchcock", algorithm=algorithm)
    solver.solve(model)
    used = [each for each in model.x.values() if each.value > 0]
    for change in (
        lambda: used[0].fix(0),
        lambda: model.add_component("cut", pyo.Constraint(expr=used[5] <= used[5].value / 2)),
        lambda: used[0].unfix(),
        lambda: model.cut.deactivate(),
    ):
        change()
        warm = solver.solve(model)
        cold = pyo.SolverFactory("hitchcock", algorithm=algorithm).solve(model)
        assert warm.problem.upper_bound == pytest.approx(cold.problem.upper_bound)
        assert warm.solver.iterations < cold.solver.iterations / 2


def test_a_time_limit_is_for_each_solve():
    """HiGHS's own clock runs on from one solve to the next."""
    model, solver = shipping(), pyo.SolverFactory("hitchcock")
    model.side.activate()
    solver.solve(model)
    highs = solver._instance._history._warm_starts[0].state._held[0]
    before = highs.getRunTime()
    model.need[0] = 6
    assert solver.solve(model, timelimit=1000).solver.termination_condition == "optimal"
    assert 999 < highs.getOptionValue("time_limit")[1] - before <= 1000
    assert solver.solve(model, timelimit=0).solver.termination_condition == "maxTimeLimit"
    assert solver.solve(model).solver.termination_condition == "optimal"


def test_a_long_sum_that_a_longer_one_extends():
    m = pyo.ConcreteModel()
    m.x, m.price = pyo.Var(range(9001), bounds=(1, 2)), pyo.Param(initialize=1, mutable=True)
    m.cost = pyo.Objective(expr=sum((m.price if at == 8500 else 1) * m.x[at] for at in range(9000)))
    longer, solver = m.cost.expr + 7 * m.x[9000], pyo.SolverFactory("hitchcock")
    for m.price.value in (1, 5):
        assert solver.solve(m).problem.upper_bound == 8999 + m.price.value
    m.cost.set_value(longer)
    assert solver.solve(m).problem.upper_bound == 9011
