"""Machines make products at different rates: which should make what?"""

import pyomo.environ as pyo

import hitchcock  # noqa: F401  (registers the solver)

hours = {"press": 40, "lathe": 35, "mill": 50}
cost_per_hour = {"press": 60, "lathe": 45, "mill": 80}
orders = {"bolts": 900, "pins": 600, "rings": 400}
per_hour = {
    ("press", "bolts"): 30,
    ("press", "rings"): 16,
    ("lathe", "bolts"): 12,
    ("lathe", "pins"): 15,
    ("mill", "bolts"): 20,
    ("mill", "pins"): 18,
    ("mill", "rings"): 10,
}

model = pyo.ConcreteModel()
run = model.run = pyo.Var(list(per_hour), domain=pyo.NonNegativeReals)
model.cost = pyo.Objective(expr=sum(cost_per_hour[machine] * run[machine, p] for machine, p in run))
model.time = pyo.Constraint(list(hours), rule=lambda m, k: sum(run[k, :]) <= hours[k])
model.order = pyo.Constraint(
    list(orders),
    rule=lambda m, p: sum(per_hour[k, q] * run[k, q] for k, q in run if q == p) == orders[p],
)
model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)

results = pyo.SolverFactory("hitchcock").solve(model)
pyo.assert_optimal_termination(results)

print(f"Recognised {results.solver.structure}, solved by {results.solver.algorithm}")
print(f"Total cost: {pyo.value(model.cost):.2f}")
for (machine, product), time in run.items():
    if time.value > 0:
        print(f"  {machine} makes {product} for {time.value:.1f} hours")
for product in orders:
    print(f"One more of the {product} costs {model.dual[model.order[product]]:.2f}")
