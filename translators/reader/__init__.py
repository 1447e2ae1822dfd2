"""From a Pyomo model to a Program."""
