"""What frameworks, and scripts written for other solvers, ask of the solver object."""

import copy
import gc
import io
import pickle
import random
import weakref

import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.opt import OptSolver
from pyomo.scripting.pyomo_main import main

import hitchcock
from hitchcock.driver.options import parse_settings
from hitchcock.translators.reader.pyomo_compat import NewFactory, NoDualsError, NoSolutionError


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 6)), pyo.Var(bounds=(0, 6))
    m.need = pyo.Constraint(expr=m.x + m.y >= 10)
    m.cost = pyo.Objective(expr=2 * m.x + 3 * m.y)
    return m


@pytest.fixture(params=[pyo.SolverFactory, NewFactory], ids=["classic", "new"])
def solver(request):
    return request.param("hitchcock")


def optimum(solver, m, **keywords):
    solver.solve(m, **keywords)
    return pyo.value(m.cost)


def knapsack():
    rng, m = random.Random(0), pyo.ConcreteModel()
    m.x = pyo.Var(range(30), domain=pyo.Binary)
    m.rows = pyo.Constraint(
        range(6), rule=lambda m, _: sum(rng.randint(10, 99) * x for x in m.x.values()) <= 800
    )
    m.worth = pyo.Objective(expr=sum(rng.randint(50, 60) * x for x in m.x.values()), sense=-1)
    return m


def test_the_classic_object_has_all_that_glpks_has():
    ours, theirs = pyo.SolverFactory("hitchcock"), pyo.SolverFactory("glpk")
    of_processes = {"create_command_line", "process_logfile", "process_output", "process_soln_file"}
    assert {name for name in set(dir(theirs)) - set(dir(ours)) if name[0] != "_"} == of_processes
    assert isinstance(ours, OptSolver) and ours.options["solver"] is None and ours.type == ours.name
    assert ours.has_capability("integer") and not ours.has_capability("sos1")


def test_none_means_not_given(m, solver):
    solver.config.time_limit = 0
    keywords = dict.fromkeys(("time_limit", "tee", "options", "warmstart", "load_solutions"))
    solver.solve(m, raise_exception_on_nonoptimal_result=False, **keywords | {"load_solutions": 0})
    with pytest.raises(NoSolutionError):
        solver.get_primals()
    solver.config.time_limit = None
    assert optimum(solver, m, **keywords) == 24


def test_calls_of_appsi_scripts(m, solver):
    solver.config.mip_gap = 0.01
    solver.highs_options["presolve"] = "off"
    solver.update_config.update_params = False
    solver.solve(m, load_solutions=False)
    assert m.x.value is None and solver.get_primals()[m.y] == 4
    assert solver.get_duals() == {m.need: 3} and solver.get_slacks([m.need]) == {m.need: 0}
    assert solver.get_reduced_costs([m.x])[m.x] == -1
    solver.load_vars([m.y])
    assert (m.x.value, m.y.value) == (None, 4)
    solver.highs_options = {"mip_rel_gap": "wide"}
    with pytest.raises(ValueError, match="mip_rel_gap"):
        solver.solve(m)


def test_no_old_answer_outlasts_a_failed_solve(m, solver):
    solver.solve(m)
    m.y.setub(1)
    solver.solve(m, load_solutions=False, raise_exception_on_nonoptimal_result=False)
    with pytest.raises(NoDualsError):
        solver.get_duals()


def test_with_scans_off_only_calls_change_the_rows_and_objective(m, solver):
    solver.set_instance(m)
    solver.config.auto_updates.check_for_new_or_removed_constraints = False
    solver.config.auto_updates.check_for_new_objective = False
    m.part = pyo.Block()
    m.part.cap = pyo.Constraint(expr=m.x <= 5)
    assert optimum(solver, m) == 24
    solver.add_block(m.part)
    assert optimum(solver, m) == 25
    solver.remove_constraints([m.need])
    assert optimum(solver, m) == 0
    solver.add_constraints([m.need])
    solver.remove_block(m.part)
    assert optimum(solver, m) == 24
    m.other = pyo.Objective(expr=m.x)
    solver.set_objective(m.other)
    assert optimum(solver, m) == 26


def test_a_scan_overrules_the_plural_calls_only(m, solver):
    solver.set_instance(m)
    solver.remove_constraints([m.need])
    assert optimum(solver, m) == 24
    solver.remove_constraint(m.need)
    assert optimum(solver, m) == 0
    solver.add_constraint(m.need)
    m.x.setub(5)
    solver.update_var(m.x)
    solver.solve()
    solver.load_duals()
    assert (pyo.value(m.cost), m.dual[m.need]) == (25, 3)


def test_calls_before_there_is_a_model(m, solver):
    for call in (solver.solve, solver.update, lambda: solver.add_constraints([m.need])):
        with pytest.raises(RuntimeError, match="set_instance"):
            call()
    solver.set_instance(m)
    with pytest.raises(TypeError, match="takes constraints"):
        solver.add_constraints([m.x])


def test_the_solver_does_not_keep_a_model_alive(solver):
    solver.solve(model := knapsack(), mip_rel_gap=0.5)
    row, model = weakref.ref(model.rows[0]), None
    gc.collect()
    gc.collect()
    assert row() is None and not solver.has_instance()


def test_a_copy_of_the_solver_has_its_settings(m):
    with hitchcock.install_as("glpk"):
        solver = pyo.SolverFactory("glpk", options={"algorithm": "tree"})
    solver.solve(m)
    for other in (copy.deepcopy(solver), pickle.loads(pickle.dumps(solver))):
        assert other.name == "glpk" and not other.has_instance()
        assert other.solve(m).solver.algorithm == "tree"


def test_slacks_are_the_bound_less_the_body(m, solver):
    m.slack = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.below, m.above = pyo.Constraint(expr=m.x + 1 <= 9), pyo.Constraint(expr=m.y >= 1)
    m.between = pyo.Constraint(expr=(1, m.x - m.y, 7))
    solver.solve(m)
    assert [m.slack[row] for row in (m.need, m.below, m.above, m.between)] == [0, 2, -3, 5]


def test_model_solutions_holds_the_values(m):
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    results = pyo.SolverFactory("hitchcock").solve(m)
    for model in (m.clone(), pickle.loads(pickle.dumps(m)), m):
        model.x.value = model.y.value = None
        model.dual.clear()
        model.solutions.select(0)
        assert (model.x.value, model.y.value, model.dual[model.need]) == (6, 4, 3)
    m.solutions.store_to(results)
    m.y.value = None
    m.solutions.load_from(results)
    assert m.y.value == 4 and b"hitchcock" not in pickle.dumps(m)


def test_unloaded_results_have_names_and_the_suffixes_asked_for(m):
    results = pyo.SolverFactory("hitchcock").solve(
        m, load_solutions=False, suffixes=["dual"], symbolic_solver_labels=True
    )
    assert results.solution(0).constraint["need"] == {"Dual": 3}
    results.write(ostream=(text := io.StringIO()), format="json")
    assert '"Value": 24' in text.getvalue()


def test_results_share_nothing(m):
    solver = pyo.SolverFactory("hitchcock")
    first = solver.solve(m)
    first.solver.user_time, first.solver.name = 7, "mine"
    second = pickle.loads(pickle.dumps(solver.solve(m)))
    assert second.solver.user_time != 7 and second.solver.name.startswith("Hitchcock")


@pytest.mark.parametrize("loads", [False, True])
def test_kernel_results_keep_their_solution(loads):
    m = pmo.block()
    m.x, m.fixed = pmo.variable(lb=0), pmo.variable(value=1, fixed=True)
    m.row, m.cost = pmo.constraint(m.x + m.fixed >= 3), pmo.objective(5 * m.x)
    m.dual = pmo.suffix(direction=pmo.suffix.IMPORT)
    results = pyo.SolverFactory("hitchcock").solve(m, load_solutions=loads)
    m.x.value = None
    m.load_solution(results.solution[0])
    assert (m.x.value, m.dual[m.row]) == (2, 5)


@pytest.mark.parametrize("has_network", [False, True])
def test_a_mip_start_is_the_first_incumbent(solver, has_network):
    m = knapsack()
    if has_network:
        m.flow = pyo.Var(range(20), bounds=(0, 1))
        m.total = pyo.Constraint(expr=sum(m.flow.values()) == 3)
    m.x.set_values({at: int(at < 3) for at in m.x})
    stop = {"mip_max_nodes": 0, "load_solutions": False}
    solver.solve(m, raise_exception_on_nonoptimal_result=False, **stop)
    with pytest.raises(NoSolutionError):
        solver.get_primals()
    solver.solve(m, raise_exception_on_nonoptimal_result=False, warmstart=True, **stop)
    assert [solver.get_primals()[x] for x in m.x.values()] == [x.value for x in m.x.values()]


def test_highs_fields_and_statuses(m):
    results = NewFactory("hitchcock").solve(knapsack())
    assert results.extra_info.mip_node_count > 0 and results.timing_info.highs_time > 0
    assert NewFactory("hitchcock").solve(m).extra_info.simplex_iteration_count == 0
    results = pyo.SolverFactory("hitchcock").solve(knapsack(), options={"objective_target": 100})
    assert results.solver.termination_condition == "minFunctionValue"


@pytest.mark.parametrize(
    "options",
    [
        {"seconds": 5, "ratioGap": 0.1, "allowableGap": 2, "threads": 1},
        {"sec": "5", "ratio": "0.1", "allow": "2", "threads": "1"},
        {"tmlim": 5, "mipgap": 0.1, "mip_abs_gap": 2, "threads": 1},
        {"TimeLimit": 5, "MIPGap": 0.1, "MIPGapAbs": 2, "Threads": 1},
        {"timelimit": 5, "mip tolerances mipgap": 0.1, "mip_tolerances_absmipgap": 2, "threads": 1},
    ],
)
def test_other_solvers_names_for_options(options, caplog):
    settings = parse_settings(options)
    assert (settings.time_limit, settings.threads) == (5, 1) and not caplog.text
    assert settings.passed_on == {"mip_rel_gap": 0.1, "mip_abs_gap": 2}


def test_a_call_wins_under_any_name(m):
    solver = pyo.SolverFactory("hitchcock", options={"seconds": 0, "time_limit": 0})
    assert solver.solve(m).solver.termination_condition == "maxTimeLimit"
    assert optimum(solver, m, options={"seconds": 60}) == optimum(solver, m, timelimit=60) == 24


def test_a_foreign_option_gets_no_wrong_advice(caplog):
    parse_settings({"MIPFocus": 1, "Method": 2, "time_limt": 3})
    assert caplog.text.count("Did you mean") == 1 and "'time_limit'?" in caplog.text


def test_install_as_and_its_undoing(m):
    before = pyo.SolverFactory.get_class("glpk")
    first, second = hitchcock.install_as("glpk"), hitchcock.install_as("glpk")
    for factory in (pyo.SolverFactory, NewFactory):
        assert (solver := factory("glpk")).name == "glpk" and optimum(solver, m) == 24
    m.square = pyo.Constraint(expr=m.x**3 <= 8)
    with pytest.raises(ValueError, match="not another solver"):
        pyo.SolverFactory("glpk").solve(m, fallback="glpk")
    first.undo()
    first.undo()
    assert pyo.SolverFactory.get_class("glpk") is not before
    second.undo()
    assert pyo.SolverFactory.get_class("glpk") is before and "glpk" not in NewFactory


def test_pyomo_solve_with_unused_variables(tmp_path, monkeypatch, m):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plan.py").write_text(
        "from pyomo.environ import *\nmodel = m = ConcreteModel()\n"
        "m.x = Var([1, 2], bounds=(2, 9))\nm.o = Objective(expr=-m.x[1])\n"
    )
    main(["solve", "--solver=hitchcock", "--results-format=json", "plan.py"])
    assert '"Value": 9' in (tmp_path / "results.json").read_text()
    m.unused = pyo.Var()
    pyo.SolverFactory("hitchcock").solve(m)
    assert m.unused.value is None
