"""A shipping plan, and what one more pallet at each place would be worth."""

import pyomo.environ as pyo

import hitchcock  # noqa: F401  (registers the solver)

stock = {"Turin": 100, "Basel": 80, "Ghent": 120}
orders = {"Lyon": 70, "Nice": 50, "Metz": 60, "Lille": 90}
freight = {
    "Turin": {"Lyon": 31, "Nice": 22, "Metz": 60, "Lille": 95},
    "Basel": {"Lyon": 40, "Nice": 66, "Metz": 27, "Lille": 61},
    "Ghent": {"Lyon": 75, "Nice": 120, "Metz": 33, "Lille": 8},
}

model = pyo.ConcreteModel()
model.ship = pyo.Var(list(stock), list(orders), domain=pyo.NonNegativeReals)
model.cost = pyo.Objective(expr=sum(freight[i][j] * model.ship[i, j] for i, j in model.ship))
model.supply = pyo.Constraint(list(stock), rule=lambda m, i: sum(m.ship[i, :]) <= stock[i])
model.demand = pyo.Constraint(list(orders), rule=lambda m, j: sum(m.ship[:, j]) >= orders[j])
model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)

results = pyo.SolverFactory("hitchcock").solve(model)
pyo.assert_optimal_termination(results)

print(f"Recognised {results.solver.structure}, solved by {results.solver.algorithm}")
print(f"Total cost: {pyo.value(model.cost):g}")
for (plant, town), pallets in model.ship.items():
    if pallets.value > 0:
        print(f"  {plant} -> {town}: {pallets.value:g}")
print("Shadow prices:")
for row in [*model.supply.values(), *model.demand.values()]:
    print(f"  {row.name}: {model.dual[row]:g}")
