"""Grain through two hubs with limited lanes: as a Pyomo model, and again on arrays."""

import pyomo.environ as pyo

import hitchcock

surplus = {"farm": 70, "silo": 30, "rail": 0, "barge": 0, "mill": -45, "port": -55}
lanes = {  # cost a tonne, and capacity
    ("farm", "rail"): (4, 50),
    ("farm", "barge"): (2, 35),
    ("silo", "rail"): (3, 30),
    ("silo", "mill"): (9, 20),
    ("rail", "barge"): (1, 15),
    ("rail", "mill"): (3, 40),
    ("rail", "port"): (6, 40),
    ("barge", "port"): (2, 45),
}

model = pyo.ConcreteModel()
model.tonnes = pyo.Var(list(lanes), bounds=lambda _, *lane: (0, lanes[lane][1]))
model.cost = pyo.Objective(expr=sum(cost * model.tonnes[lane] for lane, (cost, _) in lanes.items()))
model.balance = pyo.Constraint(
    list(surplus), rule=lambda m, v: sum(m.tonnes[v, :]) - sum(m.tonnes[:, v]) == surplus[v]
)
results = pyo.SolverFactory("hitchcock").solve(model)
print(f"Recognised {results.solver.structure}; cost: {pyo.value(model.cost):g}")

number = {place: k for k, place in enumerate(surplus)}
tail, head = ([number[place] for place in end] for end in zip(*lanes))
cost, capacity = zip(*lanes.values())
solution = hitchcock.solve_flow(tail, head, cost, list(surplus.values()), upper=capacity)
print(f"On arrays: {solution.objective:g}")
for (origin, destination), tonnes in zip(lanes, solution.flow):
    print(f"  {origin} -> {destination}: {tonnes:g}")
