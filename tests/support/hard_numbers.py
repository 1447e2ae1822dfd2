"""Quadratic networks with awkward numbers, each beside a benign twin that has its optimum."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from networks import INF, Flow, flow_of, random_flow, with_gains, with_quadratic_costs


class Twins(NamedTuple):
    """The optimal flow of `hard` is `unit` times one of `benign`. Without `benign`, only the
    conditions of optimality can judge it."""

    hard: Flow
    benign: Flow | None
    unit: float | np.ndarray = 1.0


def small_table(seed):
    rng = np.random.default_rng([seed, 3])
    shape = rng.integers(2, rng.choice([5, 9, 25]), 2)
    inside = rng.integers(0, 9, shape) * (rng.random(shape) < 0.5) * rng.choice([1, 0.1])
    senses = [("==", "=="), ("<=", "=="), ("<=", ">="), ("==", "<=")][rng.integers(4)]
    table = {
        "supply": inside.sum(axis=1) + (senses[0] == "<=") * rng.integers(2),
        "demand": inside.sum(axis=0),
        "cost": rng.integers(rng.choice([1, -200]), 1000, shape) / 100,
        "supply_sense": senses[0],
        "demand_sense": senses[1],
    }
    if rng.random() < 0.3:
        table["upper"] = inside + rng.integers(0, 3, shape)
    return table


def as_table(flow):
    """The arguments of solve_transport, for a flow that came from a table."""
    rows = flow.tail.max() + 1
    grids = {name: getattr(flow, name) for name in ("cost", "lower", "upper", "quadratic", "gain")}
    return {name: grid.reshape(rows, -1) for name, grid in grids.items() if grid is not None} | {
        "supply": flow.supply[:rows],
        "demand": -flow.supply[rows:],
        "supply_sense": flow.sense[0],
        "demand_sense": {"==": "==", "<=": ">=", ">=": "<="}[flow.sense[-1]],
    }


def is_table(seed):
    return seed % 3 == 0


def ordinary(seed, gains=True):
    if is_table(seed):
        return with_quadratic_costs(flow_of(small_table(seed)), seed)
    flow = random_flow(seed, largest=12 if seed % 10 else 60)
    return with_quadratic_costs(with_gains(flow, seed) if gains and seed % 3 == 1 else flow, seed)


def large_amounts(seed, rng):
    flow, unit = ordinary(seed), rng.choice([1e8, 1e8 / 3, 1234567890.12, 1e12, 1e13, 1e15])
    return Twins(flow.in_units(1.0, unit), flow, unit)


def steep_large_amounts(seed, rng):
    """The quadratic terms stay as they were, and so dwarf the linear costs."""
    flow, unit = ordinary(seed), rng.choice([1e8, 1e8 / 3, 1e10, 1e12])
    return Twins(replace(flow.in_units(1.0, unit), quadratic=flow.quadratic), None)


def mixed_amounts(seed, rng):
    """A few arcs carry a huge amount on top of their small one."""
    flow = ordinary(seed, gains=False)
    extra = rng.choice([1e8, 1e10, 1e12]) * (rng.random(len(flow.cost)) < 0.15)
    quadratic = flow.quadratic / np.maximum(extra * rng.integers(2), 1)
    supply = flow.supply + flow.matrix() @ extra
    return Twins(replace(flow, supply=supply, upper=flow.upper + extra, quadratic=quadratic), None)


def mixed_units(seed, rng):
    """Each row has its own unit, and each arc that of its tail."""
    flow = ordinary(seed)
    units = [[1, 1e3, 1e-3], [1, 1, 1e6], [1, 1e-6, 1e3], [1, 3600, 0.0254]][rng.integers(4)]
    row = np.append(rng.choice(units, len(flow.supply)), 1.0)
    unit, amount = row[flow.tail], rng.choice([1, 1, 1e3, 1234567.89])
    large = flow.in_units(1.0, amount)
    hard = replace(
        large,
        cost=large.cost / unit,
        quadratic=large.quadratic / unit**2,
        lower=large.lower * unit,
        upper=large.upper * unit,
        supply=large.supply * row[:-1],
        gain=(1.0 if flow.gain is None else flow.gain) * row[flow.head] / unit,
    )
    return Twins(hard, flow, unit * amount)


def gains_near_one(seed, rng):
    flow = ordinary(seed, gains=False)
    arcs = len(flow.cost)
    gain = 1 + rng.choice([1e-7, 1e-8, 1e-10]) * rng.uniform(-1, rng.integers(2), arcs)
    flow = replace(flow, gain=np.where(rng.random(arcs) < 0.7, gain, 1.0))
    inside = np.clip(rng.integers(0, 6, arcs), flow.lower, flow.upper)
    return Twins(replace(flow, supply=flow.matrix() @ inside), None)


def tiny_quadratics(seed, rng):
    flow = ordinary(seed)
    arcs = len(flow.cost)
    is_tiny = rng.random(arcs) < rng.choice([0.3, 0.8, 1, 1])
    tiny = rng.choice([1e-20, 1e-20, 1e-14, 1e-30]) * rng.uniform(0.5, 2, arcs)
    benign = replace(flow, quadratic=np.where(is_tiny, 0.0, flow.quadratic))
    return Twins(replace(flow, quadratic=np.where(is_tiny, tiny, flow.quadratic)), benign)


def near_ties(seed, rng):
    flow = ordinary(seed)
    flow = replace(flow, cost=1 + np.rint(flow.cost) % rng.choice([1, 3]))
    weight = rng.choice([1, 1e-9, 1e-16])
    noise = rng.choice([1e-15, 1e-15, 1e-13, 1e-11]) * rng.integers(-3, 4, len(flow.cost))
    hard = replace(flow, cost=flow.cost * (1 + noise), quadratic=flow.quadratic * weight)
    return Twins(hard, replace(flow, quadratic=flow.quadratic * (weight == 1)))


def huge_capacities(seed, rng):
    flow, most = ordinary(seed), rng.choice([1e9, 1e12, 1e15, 1e18])
    lower, upper = np.maximum(flow.lower, -most), np.minimum(flow.upper, most)
    return Twins(replace(flow, lower=lower, upper=upper), flow)


def penalties(seed, rng):
    flow = ordinary(seed)
    is_dear = (rng.random(len(flow.cost)) < rng.choice([0.2, 0.6, 0.9])) & (flow.lower > -INF)
    penalty = rng.choice([1e8, 1e10, 1e12, 1e15, 1e18])
    return Twins(replace(flow, cost=np.where(is_dear, penalty, flow.cost)), None)


KINDS = [
    large_amounts,
    steep_large_amounts,
    mixed_amounts,
    mixed_units,
    gains_near_one,
    tiny_quadratics,
    near_ties,
    huge_capacities,
    penalties,
]


def twins_of(kind, seed):
    return kind(seed, np.random.default_rng([seed, 4]))


def very_different(flow, seed):
    """Other data on the same arcs, with an optimum, for a misleading warm start."""
    rng = np.random.default_rng([seed, 5])
    arcs, money, quantity = len(flow.cost), *rng.choice([1e-6, 1, 1e9], 2)
    other = replace(flow, cost=rng.normal(size=arcs), quadratic=rng.uniform(0.1, 1, arcs))
    other = replace(other, lower=np.zeros(arcs), upper=np.full(arcs, INF), gain=None)
    other = replace(other, supply=other.matrix() @ rng.integers(0, 9, arcs))
    return other.in_units(money, quantity)
