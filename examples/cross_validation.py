"""Ask HiGHS for a second opinion, also after a rule is added that no network can hold."""

import numpy as np
import pyomo.environ as pyo

import hitchcock  # noqa: F401  (registers the solver)

rng = np.random.default_rng(7)
cost, carbon = rng.integers(1, 100, (2, 20, 30))

model = pyo.ConcreteModel()
x = model.x = pyo.Var(range(20), range(30), domain=pyo.NonNegativeReals)
model.cost = pyo.Objective(expr=sum(cost[cell] * x[cell] for cell in x))
model.supply = pyo.Constraint(range(20), rule=lambda _, i: sum(x[i, :]) <= 35)
model.demand = pyo.Constraint(range(30), rule=lambda _, j: sum(x[:, j]) == 20)
solver = pyo.SolverFactory("hitchcock")

report = solver.solve(model, validate=True).solver
print(f"{report.algorithm} finds {pyo.value(model.cost):g}, and HiGHS {report.validation}")

emitted = sum(carbon[cell] * x[cell] for cell in x)
model.budget = pyo.Constraint(expr=emitted <= 0.8 * pyo.value(emitted))
report = solver.solve(model, validate=True).solver
print(f"With a carbon budget the structure is {report.structure}: {report.algorithm} solves it")
print(f"The cost rises to {pyo.value(model.cost):.1f}")
