"""Five staff, four desks: cover every desk with the best total rating."""

import pyomo.environ as pyo

import hitchcock  # noqa: F401  (registers the solver)

# A pair that is missing is a desk for which that member of staff is not trained.
rating = {
    ("staff1", "triage"): 9, ("staff1", "ward"): 7, ("staff1", "lab"): 4,
    ("staff2", "triage"): 8, ("staff2", "pharmacy"): 6,
    ("staff3", "ward"): 8, ("staff3", "lab"): 7, ("staff3", "pharmacy"): 3,
    ("staff4", "triage"): 5, ("staff4", "lab"): 3,
    ("staff5", "ward"): 6, ("staff5", "pharmacy"): 5,
}  # fmt: skip
staff, desks = (sorted(set(side)) for side in zip(*rating))

model = pyo.ConcreteModel()
model.works = pyo.Var(list(rating), domain=pyo.Binary)
model.rating = pyo.Objective(
    expr=sum(rating[pair] * model.works[pair] for pair in rating), sense=pyo.maximize
)
model.one_desk = pyo.Constraint(staff, rule=lambda m, who: sum(m.works[who, :]) <= 1)
model.covered = pyo.Constraint(desks, rule=lambda m, desk: sum(m.works[:, desk]) == 1)

results = pyo.SolverFactory("hitchcock").solve(model)

print(f"Recognised {results.solver.structure}; total rating: {pyo.value(model.rating):g}")
for who, desk in rating:
    if model.works[who, desk].value == 1:
        print(f"  {desk}: {who}")
