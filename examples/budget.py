"""Shipping under a cap on emissions: a network with one side row, whose dual is a carbon price."""

import numpy as np
import pyomo.environ as pyo

import hitchcock

rng = np.random.default_rng(0)
plants, towns = range(30), range(40)
cost, emitted = rng.integers(1, 100, (2, len(plants), len(towns))).tolist()

model = pyo.ConcreteModel()
x = model.x = pyo.Var(plants, towns, domain=pyo.NonNegativeReals)
model.supply = pyo.Constraint(plants, rule=lambda m, i: sum(x[i, :]) <= 15)
model.demand = pyo.Constraint(towns, rule=lambda m, j: sum(x[:, j]) >= 10)
model.emissions = pyo.Constraint(expr=sum(emitted[i][j] * x[i, j] for i, j in x) <= 8_000)
model.cost = pyo.Objective(expr=sum(cost[i][j] * x[i, j] for i, j in x))
model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)

print(hitchcock.explain(model))
report = pyo.SolverFactory("hitchcock").solve(model).solver
print(f"{report.algorithm} finds a cost of {pyo.value(model.cost):.2f}")
print(f"A unit less of emissions would cost {-model.dual[model.emissions]:.3f}")
