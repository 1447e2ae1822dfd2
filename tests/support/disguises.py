"""Ways in which people write a network so that it does not look like one.

Each takes a Pyomo model from `Flow.model()` and rewrites it in place, keeping its optimum.
"""

import itertools

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import replace_expressions
from pyomo.repn import generate_standard_repn

_serial = itertools.count()


def add(model, component):
    model.add_component(f"extra{next(_serial)}", component)
    return component


def require(model, expression):
    return add(model, pyo.Constraint(expr=expression))


def some(rng, items, share=0.4):
    return [item for item in items if rng.random() < share]


def terms_of(row):
    found = generate_standard_repn(row.body)
    return list(zip(found.linear_coefs, found.linear_vars))


def bounds_as_rows(model, rng):
    for x in some(rng, model.x.values()):
        if x.ub is not None:
            require(model, -2 * x >= -2 * x.ub)
            x.setub(None)


def repeated_rows(model, rng):
    for row in some(rng, model.balance.values()):
        factor = rng.choice([1, -1, 2.5, -0.1])
        bounds = [None if b is None else factor * b for b in (row.lb, row.ub)][
            :: int(np.sign(factor))
        ]
        require(model, (bounds[0], factor * row.body, bounds[1]))


def implied_row(model, rng):
    boxed = [x for x in model.x.values() if None not in x.bounds]
    if boxed:
        require(model, sum((2 + k) * x for k, x in enumerate(boxed)) <= 1e7)


def fixed_variables(model, rng):
    fixed, follower = add(model, pyo.Var()), add(model, pyo.Var())
    require(model, 2 * fixed == 3)
    require(model, follower - fixed == 0.5)
    for row in some(rng, model.balance.values(), 0.8):
        row.set_value((row.lb, row.body + follower - 2, row.ub))


def objective_behind_a_variable(model, rng):
    total = add(model, pyo.Var(bounds=(rng.choice([None, -1e9]), None)))
    row = total >= model.total.expr if rng.random() < 0.5 else 3 * model.total.expr == 3 * total
    require(model, row)
    model.total.expr = total


def report(model, rng):
    reported = add(model, pyo.Var(bounds=(rng.choice([None, -1e9]), None)))
    require(model, 7 * reported == sum((1.5 + k) * x for k, x in model.x.items()))


def throughput(model, rng):
    for row in some(rng, model.balance.values()):
        if leaving := [c * x for c, x in terms_of(row) if c > 0]:
            require(model, add(model, pyo.Var()) == sum(leaving))


def copies(model, rng):
    for row in some(rng, model.balance.values()):
        block, twins = add(model, pyo.Block()), {}
        for _, x in terms_of(row):
            twins[id(x)] = add(block, pyo.Var())
            require(model, twins[id(x)] == x)
            require(model, add(block, pyo.Var()) == 2 * x + 1)
        row.set_value((row.lb, replace_expressions(row.body, twins), row.ub))


def nested_limits(model, rng):
    """These are wide enough not to bind, but are not implied by the bounds."""
    for row in some(rng, model.balance.values()):
        terms = terms_of(row)
        for size in range(len(terms) - 1, 1, -2):
            require(model, (-1e7, sum(c * x for c, x in terms[:size]), 1e7))


DISGUISES = [
    nested_limits,
    throughput,
    repeated_rows,
    copies,
    implied_row,
    bounds_as_rows,
    fixed_variables,
    report,
    objective_behind_a_variable,
]
