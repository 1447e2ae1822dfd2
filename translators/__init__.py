"""From a Pyomo model to a Program, from a Program to a network, and the way back."""
