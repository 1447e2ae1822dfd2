import _thread
import copy
import io
import json
import pickle
import signal
import subprocess
import sys
import threading

import numpy as np
import pyomo.environ as pyo
import pytest
import yaml
from networks import assert_model_optimal, transport_model

from hitchcock import UnsupportedError, solve_assignment
from hitchcock.backends.core.run import Run
from hitchcock.translators.reader.pyomo_compat import NewFactory as NewFactory
from hitchcock.translators.reader.pyomo_compat import (
    NoFeasibleSolutionError,
    NoOptimalSolutionError,
    SolutionStatus,
    TerminationCondition,
)


@pytest.fixture
def model():
    model = transport_model([[1, 3], [4, 2]], [5, 5], [4, 6])
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


@pytest.fixture
def solver():
    return pyo.SolverFactory("hitchcock")


def add_side_constraint(model):
    model.side = pyo.Constraint(expr=2 * model.x[0, 0] + model.x[1, 1] <= 10)
    y = model.spare = pyo.Var(range(3), domain=pyo.NonNegativeReals)
    model.tangle = pyo.Constraint(
        [2, 3, 4], rule=lambda m, k: m.x[0, 0] + sum(k**i * y[i] for i in y) <= 99
    )


def values(model):
    return [x.value for x in model.x.values()]


def test_classic_results(model, solver, no_highs):
    results = solver.solve(model)
    pyo.assert_optimal_termination(results)
    assert values(model) == [4, 1, 0, 5] and not any(x.stale for x in model.x.values())
    assert_model_optimal(model)
    assert (results.solver.structure, results.solver.algorithm) == (
        "transportation",
        "network_simplex",
    )
    assert results.solver.validation is None and results.solver.conflict == []
    assert results.problem.lower_bound == results.problem.upper_bound == 17
    assert pickle.loads(pickle.dumps(results)).solver.structure == "transportation"
    model.solutions.store_to(results)
    for form, load in (("json", json.loads), ("yaml", yaml.safe_load)):
        results.write(ostream=(text := io.StringIO()), format=form)
        assert load(text.getvalue())["Solution"][1]["Variable"]["x[0,0]"]["Value"] == 4
    assert values(copy.deepcopy(model)) == values(model.clone()) == [4, 1, 0, 5]


def test_new_results(model, no_highs):
    results = NewFactory("hitchcock").solve(model)
    assert results.solution_status == SolutionStatus.optimal
    assert (results.incumbent_objective, results.extra_info.structure) == (17, "transportation")
    assert results.solution_loader.get_reduced_costs([model.x[1, 0]])[model.x[1, 0]] == 4
    assert_model_optimal(model)


def test_loading_later(model, solver):
    results = solver.solve(model, load_solutions=False)
    assert values(model) == [None] * 4 and not len(model.dual)
    model.solutions.load_from(results)
    assert_model_optimal(model)


@pytest.mark.parametrize("side", [False, True])
def test_an_infeasible_model_keeps_its_values(model, solver, side, caplog):
    if side:
        add_side_constraint(model)
    solver.solve(model)
    before = values(model)
    model.demand[0].set_value(model.demand[0].body == 40)
    assert solver.solve(model).solver.termination_condition == "infeasible"
    assert "infeasible" in caplog.text
    new = NewFactory("hitchcock")
    with pytest.raises(NoOptimalSolutionError):
        new.solve(model)
    with pytest.raises(NoFeasibleSolutionError):
        new.solve(model, raise_exception_on_nonoptimal_result=False)
    results = new.solve(model, raise_exception_on_nonoptimal_result=False, load_solutions=False)
    assert results.termination_condition == TerminationCondition.provenInfeasible
    assert values(model) == before


def test_a_model_is_never_stale(model, solver):
    def optimum():
        solver.solve(model)
        return pyo.value(model.total)

    assert optimum() == 17
    model.x[1, 0].fix(2)
    assert optimum() == 25
    model.x[1, 0].unfix()
    model.x[0, 0].fix(1)
    assert optimum() == 29
    model.x[0, 0].unfix()
    assert optimum() == 17


def test_options_do_not_leak(model, solver):
    assert solver.solve(model, timelimit=0).solver.termination_condition == "maxTimeLimit"
    limited = solver.solve(model, options={"iteration_limit": 0})
    assert limited.solver.termination_condition == "maxIterations"
    assert solver.solve(model, options_string="algorithm=highs").solver.algorithm == "highs"
    results = solver.solve(model)
    assert pyo.check_optimal_termination(results) and results.solver.algorithm != "highs"
    new = NewFactory("hitchcock")
    new.solve(model, solver_options={"algorithm": "highs"}, validate=True)
    assert new.solve(model).extra_info.algorithm != "highs"


def test_a_calls_options_win_over_the_solvers(model):
    solver = pyo.SolverFactory("hitchcock", options={"algorithm": "highs"})
    solver.options["validate"] = "true"
    assert solver.solve(model).solver.algorithm == "highs"
    assert solver.solve(model, algorithm="auto").solver.validation == "agrees"


def test_keywords_meant_for_other_solvers(model, tmp_path, caplog):
    solver = pyo.SolverFactory("hitchcock", solver_io="python", executable="/no/glpsol")
    results = solver.solve(
        model, keepfiles=False, options_string="mipgap=0.01 --nopresol", warmstart=True,
        symbolic_solver_labels=True, suffixes=["dual"], logfile=tmp_path / "log", threads=2,
    )  # fmt: skip
    assert pyo.check_optimal_termination(results)
    assert "'--nopresol'" in caplog.text and "mipgap" not in caplog.text
    assert "transportation" in (tmp_path / "log").read_text()


def test_tee(model, solver, capsys, monkeypatch):
    solver.solve(model)
    assert capsys.readouterr().out == ""
    monkeypatch.setattr("hitchcock.backends.core.log.SECONDS_BETWEEN_PROGRESS_LINES", 0)
    pyo.SolverFactory("hitchcock").solve(model, tee=True)
    shown = capsys.readouterr().out
    for part in (
        "transportation",
        "network_simplex",
        "minimising",
        "objective 17",
        "read ",
        "load ",
    ):
        assert part in shown
    solver.solve(model, tee=True, algorithm="highs")
    assert "HiGHS run time" in capsys.readouterr().out


def test_fallbacks(model, solver):
    add_side_constraint(model)
    for fallback in ("highs", "appsi_highs"):
        model.x[0, 0].value = None
        report = solver.solve(model, fallback=fallback).solver
        assert (report.structure, report.algorithm) == ("network_with_side_rows", fallback)
        assert model.x[0, 0].value == pytest.approx(3)
    solver.solve(model)
    assert_model_optimal(model)
    model.x[0, 0].domain = pyo.NonNegativeIntegers
    with pytest.raises(UnsupportedError, match="fallback=None"):
        solver.solve(model, fallback=None)
    model.x[0, 0].domain = pyo.NonNegativeReals
    with pytest.raises(UnsupportedError, match="no network"):
        solver.solve(model, algorithm="network_simplex")
    with pytest.raises(ValueError, match="HiGHS refuses presolve"):
        solver.solve(model, presolve="perhaps")
    for interface in (solver, NewFactory("hitchcock")):
        with pytest.raises(ValueError, match="'nobody' is not"):
            interface.solve(model, fallback="nobody")


@pytest.mark.skipif("highs" not in NewFactory, reason="this Pyomo has no such solver")
def test_the_new_interface_falls_back_by_name(model, monkeypatch):
    monkeypatch.setitem(NewFactory._cls, "other", NewFactory.get_class("highs"))
    add_side_constraint(model)
    results = NewFactory("hitchcock").solve(model, fallback="other")
    assert (results.extra_info.algorithm, results.incumbent_objective) == ("other", 21)


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize(("asked", "ran"), [("auto", "interior_point"), ("highs", "highs")])
def test_cross_terms(model, solver, sense, asked, ran):
    x = model.x
    total = model.total.expr + (x[0, 0] + x[1, 1] - x[0, 1]) ** 2 + x[1, 0] ** 2
    model.total.set_value(int(sense) * total)
    model.total.sense = sense
    assert solver.solve(model, algorithm=asked).solver.algorithm == ran
    assert_model_optimal(model, 1e-5)


def test_a_mip_with_a_dual_suffix_and_changing_threads(model, solver):
    add_side_constraint(model)
    model.x.domain = pyo.NonNegativeIntegers
    for threads in (1, 2):
        assert pyo.check_optimal_termination(solver.solve(model, threads=threads))
    assert values(model) == [3, 2, 1, 4] and not len(model.dual)


def test_crossed_bounds_are_named(model, solver):
    model.x[0, 1].bounds = (3, 2)
    report = solver.solve(model).solver
    assert (report.termination_condition, report.conflict) == ("infeasible", ["x[0,1]"])


@pytest.fixture
def ctrl_c():
    """A process started in the background ignores the signal."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_in_an_algorithm(monkeypatch, ctrl_c):
    checkpoint = Run.checkpoint

    def interrupt_once_working(run, iterations=0, progress=""):
        if iterations:
            _thread.interrupt_main()
        checkpoint(run, iterations, progress)

    monkeypatch.setattr(Run, "checkpoint", interrupt_once_working)
    cost = np.outer(np.arange(300), np.arange(300))
    assert solve_assignment(cost, algorithm="network_simplex").status == "interrupted"


def test_ctrl_c_in_highs(solver, ctrl_c):
    """A market-split problem, which no solver finishes soon."""
    weight = np.random.default_rng(0).integers(0, 100, (6, 50))
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(50), domain=pyo.Binary)
    model.split = pyo.Constraint(
        range(6), rule=lambda _, i: sum(weight[i, j] * x[j] for j in x) == weight[i].sum() // 2
    )

    class Interrupting(io.StringIO):
        def write(self, text):
            if "Solving MIP" in text:
                _thread.interrupt_main()

    report = solver.solve(model, tee=Interrupting(), time_limit=100).solver
    assert report.termination_condition == "userInterrupt" and x[0].value is None
    for thread in threading.enumerate():
        if thread.name == "HiGHS":
            thread.join(30)
            assert not thread.is_alive()


MODEL_FILE = """
import pyomo.environ as pyo
model = pyo.AbstractModel()
model.need = pyo.Param()
model.x = pyo.Var([1, 2], bounds=(0, 3))
model.row = pyo.Constraint(rule=lambda m: m.x[1] + m.x[2] >= m.need)
model.total = pyo.Objective(rule=lambda m: m.x[1] + 2 * m.x[2])
"""


def pyomo_solve(folder, need, *flags):
    (folder / "model.py").write_text(MODEL_FILE)
    (folder / "data.dat").write_text(f"param need := {need};")
    command = ["-m", "pyomo.scripting.pyomo_main", "solve", "--solver=hitchcock", *flags]
    done = subprocess.run(
        [sys.executable, *command, "model.py", "data.dat"],
        cwd=folder,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and "ERROR" not in done.stdout + done.stderr, done.stdout
    return yaml.safe_load((folder / "results.yml").read_text())


def test_the_pyomo_command(tmp_path):
    flags = ("--summary", "--solver-suffix=dual", "--solver-options=validate=true threads=1")
    results = pyomo_solve(tmp_path, 4, *flags)
    solution = results["Solution"][1]
    assert solution["Variable"] == {"x[1]": {"Value": 3}, "x[2]": {"Value": 1}}
    assert (
        solution["Constraint"]["row"]["Dual"] == 2 and solution["Objective"]["total"]["Value"] == 5
    )
    assert results["Solver"][0]["Validation"] == "agrees"
    results = pyomo_solve(tmp_path, 40, "--summary")
    assert results["Solver"][0]["Termination condition"] == "infeasible"
