"""The solver in Pyomo's two factories. Only `outcome` and what it imports need NumPy."""

from pyomo.contrib.solver.common.factory import SolverFactory

from hitchcock.plugin.classic import ClassicHitchcock
from hitchcock.plugin.solver import VERSION, Hitchcock

__all__ = ["VERSION"]

SolverFactory.register("hitchcock", doc="Network algorithms where they fit, and otherwise HiGHS")(
    Hitchcock, ClassicHitchcock
)
