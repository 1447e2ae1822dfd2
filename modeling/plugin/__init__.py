"""The solver in Pyomo's two factories. Only `instance` and what it imports need NumPy."""

from hitchcock.plugin.names import install_as
from hitchcock.plugin.solver import VERSION

__all__ = ["VERSION", "install_as"]

install_as("hitchcock")
