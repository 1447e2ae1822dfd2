"""Where HiGHS errs, fails with our options, or runs out of memory."""

import subprocess
import sys

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

from hitchcock.backends.core import child
from hitchcock.backends.highs import integer, session


def solve(model, **options):
    return pyo.SolverFactory("hitchcock").solve(model, **options).solver


def with_huge_bound(form):
    m = pyo.ConcreteModel()
    m.a, m.e = (pyo.Var(domain=pyo.Integers, bounds=(0, most)) for most in (26, 37))
    m.b = pyo.Var(domain=pyo.Integers, bounds=(0, 1e10 if form == "bound" else None))
    m.c, m.d = pyo.Var(bounds=(0, 27)), pyo.Var(bounds=(0, 12))
    m.rows = pyo.ConstraintList()
    m.rows.add(-105 * m.b + 27 * m.d + 3752 * m.e == 79814)
    m.rows.add(8 * m.b - m.e <= 194)
    m.rows.add(-m.a + m.c + m.d - 961 * m.e == -21140)
    m.rows.add(-2 * m.a - 6 * m.d + 213 * m.e == 4652)
    if form != "bound":
        m.rows.add(m.b + (m.a if form == "sum" else 0) <= 1e10)
    m.cost = pyo.Objective(expr=-77 * m.a + 11 * m.b - 223 * m.c + 7 * m.d + 67 * m.e)
    return m


@pytest.mark.parametrize("form", ["bound", "row", "sum", "kept"])
def test_a_huge_bound_makes_no_mip_infeasible(form, monkeypatch):
    if form == "kept":
        monkeypatch.setattr(integer, "_without_huge_bounds", lambda *_: None)
    m = with_huge_bound("bound" if form == "kept" else form)
    assert solve(m).termination_condition == "optimal"
    assert m.cost() == pytest.approx(-3786)


def test_a_huge_bound_that_binds_is_kept():
    m = with_huge_bound("bound")
    m.far = pyo.Var(domain=pyo.Integers, bounds=(0, 3e7))
    m.rows.add(m.far + m.a + m.e >= 2 * m.b)
    m.cost.expr -= m.far
    assert solve(m, algorithm="highs", mip_rel_gap=0).termination_condition == "optimal"
    assert m.cost() == pytest.approx(-3786 - 3e7, abs=1e-3)


def test_a_search_without_presolve_ends_though_it_cannot_confirm():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), domain=pyo.Integers)
    m.odd = pyo.Constraint(expr=2 * m.x[0] + 4 * m.x[1] - 6 * m.x[2] == 1)
    assert solve(m, algorithm="highs").termination_condition == "infeasible"


def covering(kind, rows=20):
    rng, m = np.random.default_rng(0), pyo.ConcreteModel()
    m.x = pyo.Var(range(30), bounds=(0, 10), domain=pyo.Integers if kind == "mip" else pyo.Reals)
    m.rows = pyo.ConstraintList()
    for _ in range(rows):
        terms = zip(rng.uniform(1, 2, 6).tolist(), rng.choice(30, 6, replace=False).tolist())
        m.rows.add(sum(a * m.x[j] for a, j in terms) >= float(rng.uniform(1, 9)))
    m.cost = pyo.Objective(expr=sum(x + x**2 if kind == "qp" else x for x in m.x.values()))
    return m


@pytest.mark.parametrize("kind", ["lp", "qp", "mip"])
def test_highs_gets_its_defaults_back_when_ours_fail(kind, monkeypatch):
    solve(m := covering(kind, 6), algorithm="highs")
    right, run = m.cost(), highspy.Highs.run

    def only_with_defaults(highs):
        if highs.getOptionValue("small_matrix_value")[1] == 1e-9:
            run(highs)

    monkeypatch.setattr(highspy.Highs, "run", only_with_defaults)
    report = solve(m := covering(kind, 6), algorithm="highs")
    assert (report.termination_condition, report.algorithm) == ("optimal", "highs")
    assert m.cost() == pytest.approx(right)


@pytest.mark.parametrize("solver", ["simplex", "ipm", "pdlp", "hipdlp"])
def test_each_solver_obeys_the_iteration_limit(solver):
    report = solve(covering("lp"), algorithm="highs", solver=solver, iteration_limit=2)
    assert report.termination_condition == "maxIterations"
    assert report.iterations <= (2 if solver != "hipdlp" else 40)  # it looks every 40 iterations


@pytest.mark.parametrize("is_caught", [False, True])
def test_a_lack_of_memory_is_a_memory_error(monkeypatch, is_caught):
    def run(highs):
        if highs.getOptionValue("log_dev_level")[1]:
            highs.cbLogging.fire(None, "Exception std::bad_alloc in MIP solver", None, None)

    status = highspy.HighsModelStatus
    ending = status.kSolveError if is_caught else status.kMemoryLimit
    monkeypatch.setattr(highspy.Highs, "run", run)
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: ending)
    with pytest.raises(MemoryError, match="HiGHS"):
        solve(covering("mip"), algorithm="highs")


@pytest.fixture
def children(monkeypatch):
    """Every QP moves to a child process. The list holds those processes."""
    started, start = [], subprocess.Popen
    monkeypatch.setattr(session, "LARGE_ENTRIES", 0)
    monkeypatch.setattr(session, "TRIAL_SECONDS", 1e-9)
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1]
    )
    return started


def test_a_child_process_gives_the_same_answer(children, monkeypatch, capsys):
    there = solve(m := covering("qp"), algorithm="highs", tee=True)
    assert "Optimal" in capsys.readouterr().out.partition("can be stopped")[2]
    monkeypatch.setattr(sys, "executable", "")
    here = solve(same := covering("qp"), algorithm="highs")
    assert (there.iterations, m.cost()) == (here.iterations, same.cost())
    assert [each.poll() is None for each in children] == [False]


def test_highs_runs_here_if_the_child_fails_to_start_up(children, monkeypatch):
    monkeypatch.setattr(child, "_START", "raise ImportError")
    assert solve(covering("qp"), algorithm="highs").termination_condition == "optimal"
    assert children[0].poll() == 1


def interrupt(*_):
    raise KeyboardInterrupt


def test_ctrl_c_kills_the_child_process(children, monkeypatch):
    monkeypatch.setattr(child, "in_background", interrupt)
    assert solve(covering("qp"), algorithm="highs").termination_condition == "userInterrupt"
    assert children[0].poll()


@pytest.mark.parametrize(("kind", "solver"), [("lp", "ipm"), ("lp", "hipdlp"), ("qp", "choose")])
def test_a_solver_that_has_copied_its_time_limit_is_stopped(kind, solver, monkeypatch):
    endings, run = [], highspy.Highs.run

    def stopped_at_once(work, _, stop):
        stop()
        work()
        interrupt()

    def with_copied_limit(highs):
        highs.setOptionValue("time_limit", np.inf)
        run(highs)
        endings.append(highs.getModelStatus().name)

    monkeypatch.setattr(session, "in_background", stopped_at_once)
    monkeypatch.setattr(highspy.Highs, "run", with_copied_limit)
    solve(covering(kind), algorithm="highs", solver=solver)
    assert endings == ["kInterrupt"]


def cart(steps):
    """It cannot reach its target, which presolve sees."""
    m, times, dt = pyo.ConcreteModel(), range(steps), 4 / steps
    m.p, m.j = pyo.Var(times), pyo.Var(times)
    m.v, m.a = pyo.Var(times, bounds=(-2, 2)), pyo.Var(times, bounds=(-1, 1))
    m.p[0].bounds = m.v[0].bounds = m.a[0].bounds = 0, 0
    m.p[steps * 3 // 4].setlb(5)
    m.rows = pyo.ConstraintList()
    for t in times[:-1]:
        m.rows.add(m.p[t] + dt * m.v[t] + dt**2 / 2 * m.a[t] + dt**3 / 6 * m.j[t] == m.p[t + 1])
        m.rows.add(m.v[t] + dt * m.a[t] + dt**2 / 2 * m.j[t] == m.v[t + 1])
        m.rows.add(m.a[t] + dt * m.j[t] == m.a[t + 1])
    m.cost = pyo.Objective(expr=sum(m.p.values()))
    return m


@pytest.mark.parametrize("is_refused", [False, True])
def test_a_certificate_is_first_sought_with_the_default_noise_level(is_refused, monkeypatch):
    levels, ray = [], highspy.Highs.getDualRay

    def watched(highs):
        levels.append(highs.getOptionValue("small_matrix_value")[1])
        return ray(highs)

    monkeypatch.setattr(highspy.Highs, "getDualRay", watched)
    if is_refused:
        monkeypatch.setattr(session, "clean_weights", lambda *_: None)
    result = solve(cart(40), algorithm="highs", diagnose=False, load_solutions=False)
    assert result.termination_condition == "infeasible"
    assert levels == [session.HIGHS_SMALL_ENTRY] + [session.SMALLEST_HIGHS_ENTRY] * is_refused


def test_a_search_without_the_huge_bounds_may_never_end():
    m, huge = pyo.ConcreteModel(), 1e10
    m.a, m.d = (pyo.Var(domain=pyo.Integers, bounds=(0, huge)) for _ in "ad")
    m.b, m.c = (pyo.Var(domain=pyo.Integers, bounds=(-huge, huge)) for _ in "bc")
    m.one = pyo.Constraint(expr=9 * m.b + 6 * m.d >= 47)
    m.other = pyo.Constraint(expr=3 * m.a + 6 * m.c - m.d >= 45)
    m.cost = pyo.Objective(expr=6 * m.a + 9 * m.b + 12 * m.c + 4 * m.d)
    assert (solve(m, time_limit=30).termination_condition, m.cost()) == ("optimal", 140)


@pytest.mark.parametrize(("most", "is_confirmed"), [(9, False), (None, True)])
def test_small_data_and_bounds_need_no_second_search(most, is_confirmed, capsys):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), domain=pyo.Integers, bounds=(0, most))
    m.odd = pyo.Constraint(expr=2 * m.x[0] + 4 * m.x[1] - 6 * m.x[2] == 1)
    assert solve(m, algorithm="highs", tee=True).termination_condition == "infeasible"
    assert ("Confirming that" in capsys.readouterr().out) == is_confirmed
