"""The calls of Pyomo's classic persistent solvers mean what they mean there."""

import inspect

import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.opt import SolverFactory
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

import hitchcock
from hitchcock.translators.reader.pyomo_compat import NewFactory


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    core, m.cuts = pyo.Block(), pyo.Block()
    m.core = core
    core.x, core.y = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 10))
    core.least = pyo.Param(initialize=4, mutable=True)
    core.need = pyo.Constraint(expr=core.x + core.y >= core.least)
    core.cost = pyo.Objective(expr=2 * core.x + 3 * core.y)
    m.cuts.first = pyo.Constraint(expr=core.x <= 1)
    return m


@pytest.fixture(params=[SolverFactory, NewFactory], ids=["classic", "new"])
def solver(request, m):
    solver = request.param("hitchcock")
    solver.set_instance(m.core)
    return solver


def optima(solver, m):
    """Without the model and with it, since only the second overrules calls."""
    found = set()
    for model in (None, m.core, None):
        solver.solve(model, validate=True)
        found.add(m.core.cost())
    return found


def test_every_public_method_is_there_with_its_parameters():
    solver = SolverFactory("hitchcock")
    methods = dict(inspect.getmembers(PersistentSolver, inspect.isroutine))
    public = {name for name in methods if not name.startswith("_")}
    assert public >= {
        "add_block", "add_column", "add_constraint", "add_sos_constraint", "add_var",
        "has_instance", "load_vars", "remove_block", "remove_constraint", "remove_sos_constraint",
        "remove_var", "set_instance", "set_objective", "solve", "update_var",
    }  # fmt: skip
    for name in public:
        theirs = inspect.signature(methods[name]).parameters.values()
        names = [p.name for p in theirs if p.kind is p.POSITIONAL_OR_KEYWORD and p.name != "self"]
        if name != "set_options":  # ours takes mappings too, and so has another name for it
            inspect.signature(getattr(solver, name)).bind(**dict.fromkeys(names))


@pytest.mark.parametrize("kind", ["constraint", "block"])
def test_a_row_from_outside_counts_until_it_is_removed(m, solver, kind):
    part = m.cuts if kind == "block" else m.cuts.first
    getattr(solver, f"add_{kind}")(part)
    assert optima(solver, m) == {11} and solver.get_duals()[m.cuts.first] == -1
    part.deactivate()
    assert optima(solver, m) == {8}
    part.activate()
    assert optima(solver, m) == {11}
    getattr(solver, f"remove_{kind}")(part)
    assert optima(solver, m) == {8}


def test_a_row_of_no_model_or_of_an_inactive_block(m, solver):
    (loose := pyo.Constraint(expr=m.core.x <= 3)).construct()
    solver.add_constraint(loose)
    assert optima(solver, m) == {9}
    pool = m.core.pool = pyo.Block()
    pool.cut = pyo.Constraint(expr=m.core.x <= 2)
    pool.deactivate()
    solver.add_constraint(pool.cut)
    assert optima(solver, m) == {10}
    pool.activate()
    assert optima(solver, m) == {10}
    del pool.cut
    assert optima(solver, m) == {9}


def test_a_row_of_the_model_goes_when_it_is_deleted(m, solver):
    m.core.more = pyo.ConstraintList()
    solver.add_constraint(m.core.more.add(m.core.x <= 1))
    m.core.more.clear()
    assert optima(solver, m) == {8}


def test_an_objective_from_outside(m, solver, caplog):
    m.other = pyo.Objective(expr=3 * m.core.x + m.core.y)
    solver.set_objective(m.other)
    assert optima(solver, m) == {12}
    m.other.deactivate()
    solver.set_objective(m.other)
    assert optima(solver, m) == {8} and "'other' is not active" in caplog.text


@pytest.mark.parametrize("is_outside", [False, True])
def test_an_sos_set_is_never_dropped(m, solver, is_outside):
    block = m.cuts if is_outside else m.core
    block.z = pyo.Var([0, 1], bounds=(0, 1))
    block.one = pyo.SOSConstraint(var=block.z, sos=1)
    solver.add_sos_constraint(block.one)
    with pytest.raises(hitchcock.UnsupportedError, match=r"one' is an active SOS.*scip"):
        solver.solve()
    solver.remove_sos_constraint(block.one)
    assert optima(solver, m) == {8}


def test_another_solver_gets_the_model_that_the_calls_describe(m, monkeypatch):
    seen = []

    def fallback(model, *_):
        kinds = pyo.Constraint, pyo.Objective
        seen.extend(each.name for each in model.component_data_objects(kinds, active=True))

    monkeypatch.setattr("hitchcock.plugin.classic._solve_with_fallback", fallback)
    solver, before = SolverFactory("hitchcock"), list(m.core.component_map())
    solver.set_instance(m.core)
    m.other = pyo.Objective(expr=m.core.x**3)
    solver.set_objective(m.other)
    solver.add_block(m.cuts)
    solver.remove_constraint(m.core.need)
    solver.solve(fallback="ipopt")
    assert sorted(seen) == ["cuts.first", "other"]
    assert m.core.need.active and m.core.cost.active and list(m.core.component_map()) == before


def test_add_column(m, solver):
    core = m.core
    core.tie = pyo.Constraint(expr=core.y == core.least - 4)
    core.span = pyo.Constraint(expr=(-50, core.x, 50))
    core.new, core.price = pyo.VarList(bounds=(0, None)), pyo.Param(initialize=2, mutable=True)
    assert optima(solver, m) == {8}
    solver.add_column(core, core.new.add(), core.price, [core.need, core.span], [2, 1])
    assert optima(solver, m) == {4}
    core.least, core.price = 6, 1
    assert optima(solver, m) == {8}
    solver.add_column(core, core.new.add(), 0, [core.tie], [1])
    assert optima(solver, m) == {3} and core.tie.equality


def test_add_column_to_a_kernel_model():
    m, solver = pmo.block(), SolverFactory("hitchcock")
    m.x = pmo.variable(lb=0)
    m.one, m.two = pmo.constraint(m.x >= 4), pmo.linear_constraint([m.x], [1], lb=6)
    m.cost = pmo.objective(3 * m.x)
    solver.set_instance(m)
    m.y = pmo.variable(lb=0)
    solver.add_column(m, m.y, 2, [m.one, m.two], [2, 2])
    solver.solve()
    assert m.cost() == 6


def test_add_column_refuses_what_pyomo_refuses(m, solver):
    other, core = pyo.ConcreteModel(), m.core
    other.z, core.z = pyo.Var(), pyo.Var()
    for model, variable, coefficients, said in [
        (other, other.z, [1], "same"),
        (core, other.z, [1], "attached"),
        (core, core.x, [1], "already added"),
        (core, core.z, [1, 2], "equal length"),
    ]:
        with pytest.raises(RuntimeError, match=said):
            solver.add_column(model, variable, 1, [core.need], coefficients)
    assert optima(solver, m) == {8}
    solver.reset()
    with pytest.raises(RuntimeError, match="set_instance"):
        solver.add_column(core, core.z, 1, [], [])
