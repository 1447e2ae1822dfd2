"""What programs built on Pyomo ask of a solver, in their own calls but without them installed."""

import sys
from types import SimpleNamespace

import highspy
import pyomo.environ as pyo
import pytest

import hitchcock
from hitchcock.translators.reader.pyomo_compat import FACTORIES

BENDERS = "pyomo.contrib.benders.benders_cuts"


@pytest.mark.parametrize("factory", FACTORIES, ids=["classic", "new"])
@pytest.mark.parametrize("name", ["highs", "appsi_highs"])
def test_under_a_name_of_highs_the_version_is_that_of_highs(factory, name):
    """MindtPy refuses an `appsi_highs` older than 1.7."""
    with hitchcock.install_as(name):
        assert ".".join(map(str, factory(name).version())) == highspy.Highs().version()
    assert ".".join(map(str, factory("hitchcock").version())) == hitchcock.__version__


def test_benders_finds_the_sign_of_the_duals(monkeypatch):
    signs = {}  # the real module needs MPI
    monkeypatch.setitem(sys.modules, BENDERS, SimpleNamespace(solver_dual_sign_convention=signs))
    solver = pyo.SolverFactory("hitchcock")
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var(bounds=(0, None))
    m.need = pyo.Constraint(expr=m.x + m.y >= 10)
    m.fix_x = pyo.Constraint(expr=m.x - 4 == 0)
    m.cost = pyo.Objective(expr=3 * m.y)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.solutions.load_from(solver.solve(m, tee=False, load_solutions=False))
    # A cut's coefficient is what one more unit of x saves.
    assert signs[solver.name] * m.dual[m.fix_x] == 3


def test_making_a_solver_does_not_import_benders(monkeypatch):
    monkeypatch.delitem(sys.modules, BENDERS, raising=False)
    pyo.SolverFactory("hitchcock")
    assert BENDERS not in sys.modules
