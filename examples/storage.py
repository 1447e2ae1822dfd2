"""Buying ahead into a store that leaks, and that loses a share of what is put in."""

import pyomo.environ as pyo

import hitchcock  # noqa: F401  (registers the solver)

price = [20, 18, 25, 60, 75, 40]
need = [30, 30, 40, 70, 80, 50]
KEPT, STORED = 0.97, 0.9
months = range(len(price))

model = pyo.ConcreteModel()
model.buy = pyo.Var(months, bounds=(0, 100))
model.fill = pyo.Var(months, bounds=(0, 60))
model.draw = pyo.Var(months, bounds=(0, 60))
model.level = pyo.Var(months, bounds=(0, 120))
model.cost = pyo.Objective(expr=sum(price[t] * model.buy[t] for t in months))
model.use = pyo.Constraint(months, rule=lambda m, t: m.buy[t] + m.draw[t] - m.fill[t] == need[t])


@model.Constraint(months)
def store(m, t):
    carried = KEPT * m.level[t - 1] if t else 0
    return m.level[t] == carried + STORED * m.fill[t] - m.draw[t]


results = pyo.SolverFactory("hitchcock").solve(model)
pyo.assert_optimal_termination(results)

print(f"Recognised {results.solver.structure}; cost: {pyo.value(model.cost):.2f}")
for t in months:
    print(f"  month {t}: buy {model.buy[t].value:5.1f}, in store {model.level[t].value:5.1f}")
