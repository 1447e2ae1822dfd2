"""Sizing solar panels and a battery: two linking variables, without which it is a network."""

import numpy as np
import pyomo.environ as pyo

import hitchcock

hours = range(24 * 60)
clouds = np.random.default_rng(0).uniform(0.3, 1, 60).repeat(24)
sun = (clouds * np.maximum(-np.cos(np.array(hours) * np.pi / 12), 0)).round(3).tolist()

model = m = pyo.ConcreteModel()
m.panels, m.battery = (pyo.Var(domain=pyo.NonNegativeReals) for _ in range(2))
m.solar, m.bought, m.charge, m.discharge, m.stored = (
    pyo.Var(hours, domain=pyo.NonNegativeReals) for _ in range(5)
)
m.sunshine = pyo.Constraint(hours, rule=lambda m, t: m.solar[t] <= sun[t] * m.panels)
m.capacity = pyo.Constraint(hours, rule=lambda m, t: m.stored[t] <= m.battery)
m.balance = pyo.Constraint(
    hours, rule=lambda m, t: m.solar[t] + m.bought[t] + m.discharge[t] - m.charge[t] == 1
)
m.storage = pyo.Constraint(
    hours,
    rule=lambda m, t: m.stored[t] == m.stored[hours[t - 1]] + 0.9 * m.charge[t] - m.discharge[t],
)
m.cost = pyo.Objective(expr=20 * m.panels + 7 * m.battery + 0.3 * sum(m.bought.values()))

print(hitchcock.explain(model))
report = pyo.SolverFactory("hitchcock").solve(model).solver
print(f"{report.algorithm} builds {m.panels.value:.2f} kW and {m.battery.value:.2f} kWh")
