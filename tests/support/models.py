"""Small Pyomo models that several test modules solve."""

import numpy as np
import pyomo.environ as pyo
from disguises import DISGUISES
from networks import (
    transport_model,
)


def solve(model, **options):
    return pyo.SolverFactory("hitchcock").solve(model, **options).solver


def disguised(flow, seed, mixture):
    model, rng = flow.model(), np.random.default_rng(seed)
    for disguise, is_used in zip(DISGUISES, mixture):
        if is_used:
            disguise(model, rng)
    return model


def priced(model):
    model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return model


def shipping(domain=pyo.NonNegativeReals):
    cost = [[1, 3, 5], [4, 2, 1], [3, 3, 2]]
    model = priced(transport_model(cost, [6, 6, 6], [4, 6, 5], domain))
    for row in model.supply.values():
        row.set_value(row.body <= 6)
    return model


def cities():
    model = pyo.ConcreteModel()
    lanes = [("Turin", "Lyon"), ("Turin", "Nice"), ("Turin", "Metz"), ("Ghent", "Metz")]
    stock, orders = {"Turin": 100, "Ghent": 300}, {"Lyon": 70, "Nice": 50, "Metz": 60}
    x = model.ship = pyo.Var(lanes, domain=pyo.NonNegativeReals)
    model.total = pyo.Objective(expr=sum(x.values()))
    model.supply = pyo.Constraint(list(stock), rule=lambda _, i: sum(x[i, :]) <= stock[i])
    model.demand = pyo.Constraint(list(orders), rule=lambda _, j: sum(x[:, j]) >= orders[j])
    return model
