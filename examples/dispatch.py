"""Ohuchi and Kaji's use: generators meet each hour's load, within their energy budgets."""

import pyomo.environ as pyo

import hitchcock

load = {0: 310, 4: 280, 8: 520, 12: 610, 16: 560, 20: 450}  # MW in six sample hours
# name: (cost per MWh, cost per MWh squared, least MW, most MW, budget in MWh)
units = {
    "hydro": (2, 0.01, 0, 250, 600),
    "coal": (18, 0.02, 100, 300, 1500),
    "gas": (35, 0.05, 20, 250, 1200),
}

model = pyo.ConcreteModel()
model.power = pyo.Var(list(units), list(load), bounds=lambda _, unit, hour: units[unit][2:4])
model.cost = pyo.Objective(
    expr=sum((units[u][0] + units[u][1] * p) * p for (u, _), p in model.power.items())
)
model.balance = pyo.Constraint(list(load), rule=lambda m, h: sum(m.power[:, h]) == load[h])
model.budget = pyo.Constraint(list(units), rule=lambda m, u: sum(m.power[u, :]) <= units[u][4])
model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)

results = pyo.SolverFactory("hitchcock").solve(model)
pyo.assert_optimal_termination(results)

print(f"Recognised {results.solver.structure}; cost: {pyo.value(model.cost):.0f}")
print("hour  price" + "".join(f"{unit:>7}" for unit in units))
for hour in load:
    output = "".join(f"{model.power[unit, hour].value:7.1f}" for unit in units)
    print(f"{hour:4} {model.dual[model.balance[hour]]:6.2f}{output}")
print(f"One more MWh of water saves {-model.dual[model.budget['hydro']]:.2f}")

# One hour without budgets is an allocation problem.
cost, quadratic, least, most, _ = zip(*units.values())
noon = hitchcock.solve_allocation(load[12], cost, quadratic, lower=least, upper=most)
print(f"Without budgets, the price at noon is {noon.duals[0]:.2f}")
