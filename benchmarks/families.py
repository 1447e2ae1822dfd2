"""Seeded networks with gains or quadratic costs, in the shapes that users bring.

Each generator takes a size and returns the keyword arguments of a solve function.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from benchmarks.workloads import _split

Arrays = dict[str, Any]
INF = np.inf
GAINS = "tail head cost upper gain"


def _arcs(*groups: tuple, names: str = "tail head cost upper") -> Arrays:
    """Join groups of arcs, each a tuple of parts that broadcast together."""
    parts = zip(*([part.ravel() for part in np.broadcast_arrays(*group)] for group in groups))
    return {
        name: np.concatenate(part).astype(int if name in ("tail", "head") else float)
        for name, part in zip(names.split(), parts)
    }


def _lattice(*shape: int) -> tuple[np.ndarray, np.ndarray]:
    """Tails and heads of the arcs both ways between neighbours on a grid."""
    at = np.arange(np.prod(shape)).reshape(shape)
    a = np.concatenate([np.delete(at, -1, axis).ravel() for axis in range(at.ndim)])
    b = np.concatenate([np.delete(at, 0, axis).ravel() for axis in range(at.ndim)])
    return np.r_[a, b], np.r_[b, a]


def _smooth(rng: np.random.Generator, shape: tuple[int, ...], width: float) -> np.ndarray:
    """A Gaussian field of unit variance, with features about `width` cells wide."""
    waves = sum(f**2 for f in np.meshgrid(*map(np.fft.fftfreq, shape), indexing="ij"))
    field = np.fft.ifftn(np.fft.fftn(rng.normal(size=shape)) * np.exp(-20 * width**2 * waves)).real
    return (field - field.mean()) / field.std()


def random_gains(nodes: int, seed: int = 0) -> Arrays:
    """GNETGEN-like: eight arcs a node with gains in 0.5..1.5, and dear make-up for the demands."""
    rng = np.random.default_rng(seed)
    tail, ends = np.repeat(np.arange(nodes), 8), nodes // 20
    head = (tail + rng.integers(1, nodes, tail.size)) % nodes
    cost, upper = rng.uniform(1, 100, tail.size), rng.uniform(10, 1000, tail.size)
    supply = np.r_[np.zeros(nodes - ends), -rng.uniform(100, 1000, ends)]
    inner = tail, head, cost, upper, rng.uniform(0.5, 1.5, tail.size)
    bought = (-1, np.arange(ends), 0, 700, 1), (-1, nodes - 1 - np.arange(ends), 1e4, INF, 1)
    return _arcs(inner, *bought, names=GAINS) | {"supply": supply}


def storage(
    hours: int, buses: int = 5, lossy: bool = True, curved: bool = False, seed: int = 0
) -> Arrays:
    """Hourly dispatch on a ring of buses, each with wind, two plants, a battery and load shedding.

    `lossy` gives lines and batteries losses, and `curved` gives the plants quadratic costs.
    """
    rng = np.random.default_rng(seed)
    bus = np.arange(hours * buses).reshape(hours, buses)
    store, hour = bus + bus.size, np.arange(hours)[:, None]
    load = 100 + 30 * np.sin(hour * np.pi / 12) + 15 * np.cos(hour * np.pi / 4380)
    load = load * rng.uniform(0.7, 1.3, buses) + rng.normal(0, 4, bus.shape)
    wind = np.clip(45 + 45 * np.stack([_smooth(rng, (hours,), 8) for _ in range(buses)], 1), 0, 160)
    price = rng.uniform(0.8, 1.2, (2, buses))
    groups = [
        (-1, bus, 0, wind, 1, 0),
        (-1, bus, 25 * price[0], 60, 1, 0.1),
        (-1, bus, 70 * price[1], 70, 1, 0.3),
        (-1, bus, 3000, INF, 1, 0),
        (bus, store, 0.1, 40, 0.93, 0),
        (store, bus, 0.1, 40, 0.93, 0),
        (store, np.roll(store, -1, 0), 0, 400, 0.9995, 0),
    ]
    if buses > 1:
        groups += [(bus, np.roll(bus, k, 1), 0.01, 40, 0.97, 0) for k in (1, -1)]
    data = _arcs(*groups, names=GAINS + " quadratic")
    if not lossy:
        del data["gain"]
    if not curved:
        del data["quadratic"]
    return data | {"supply": np.r_[-load.ravel(), np.zeros(bus.size)]}


def hydro(hours: int, dams: int = 8, seed: int = 0) -> Arrays:
    """A cascade of reservoirs that evaporate slowly, spill, and sell at an hourly price."""
    rng = np.random.default_rng(seed)
    at, hour = np.arange(hours * dams).reshape(hours, dams), np.arange(hours)[:, None]
    price = 50 + 15 * np.sin(hour * np.pi / 12) + 12 * _smooth(rng, (hours,), 40)[:, None]
    price = price + rng.normal(0, 3, price.shape)
    inflow = rng.uniform(5, 15, dams) * np.exp(0.6 * _smooth(rng, (hours,), 100))[:, None]
    below = np.c_[np.roll(at, -1, 0)[:, 1:], np.full(hours, -1)]
    arcs = _arcs(
        (at, below, -price * rng.uniform(0.5, 1.5, dams), 22 * np.arange(1, dams + 1), 0.995),
        (at, below, 0, INF, 0.99),
        (at, np.roll(at, -1, 0), 0, rng.uniform(500, 20_000, dams), 0.99999),
        names=GAINS,
    )
    return arcs | {"supply": inflow.ravel()}


def machines(jobs: int, kind: str = "tight", m: int = 10, seed: int = 0) -> Arrays:
    """A long gain table with `tight` machine hours, `lower` bounds, or `capped` cells."""
    rng = np.random.default_rng(seed)
    gain, demand = rng.uniform(0.5, 2.0, (m, jobs)), rng.uniform(50, 150, jobs)
    hours = np.bincount(gain.argmax(0), demand / gain.max(0), m)
    data = {"demand": demand, "cost": rng.uniform(1, 100, (m, jobs)), "gain": gain}
    if kind == "lower":
        data["lower"] = rng.uniform(0, 1, (m, jobs))
    if kind == "capped":
        data["upper"] = 0.3 * demand / gain
    return data | {"supply": hours * (1.01 if kind == "tight" else 1.3), "supply_sense": "<="}


def traffic(side: int, seed: int = 0) -> Arrays:
    """A street grid with a free-flow time and quadratic congestion, and side sources and sinks."""
    rng = np.random.default_rng(seed)
    (tail, head), supply = _lattice(side, side), np.zeros(side * side)
    ends = np.r_[_split(rng, 500 * side, side), -_split(rng, 500 * side, side)]
    supply[rng.choice(supply.size, 2 * side, replace=False)] = ends
    time = rng.uniform(1, 5, tail.size)
    quadratic = time / rng.uniform(200, 2000, tail.size)
    return {"tail": tail, "head": head, "cost": time, "quadratic": quadratic, "supply": supply}


def balancing(n: int, spread: float = 3.0, density: float = 1.0, seed: int = 0) -> Arrays:
    """The table nearest a lognormal prior in chi-square, with new row and column sums."""
    rng = np.random.default_rng(seed)
    prior = rng.lognormal(0, spread, (n, n))
    truth = prior * rng.lognormal(0, 0.3, (n, n))
    if density == 1:
        data = {"supply": truth.sum(1), "demand": truth.sum(0), "cost": np.full((n, n), -2.0)}
        return data | {"quadratic": 1 / prior}
    i, j = np.nonzero((rng.random((n, n)) < density) | np.eye(n, dtype=bool))
    supply = np.r_[np.bincount(i, truth[i, j], n), -np.bincount(j, truth[i, j], n)]
    data = {"tail": i, "head": n + j, "cost": np.full(i.size, -2.0), "supply": supply}
    return data | {"quadratic": 1 / prior[i, j]}


def curved_gains(nodes: int, seed: int = 0) -> Arrays:
    """`random_gains` with a quadratic cost on every arc."""
    data = random_gains(nodes, seed)
    return data | {"quadratic": np.random.default_rng(seed).uniform(0.01, 0.1, data["cost"].size)}


def allocation(items: int, linear_share: float = 0.0, seed: int = 0) -> Arrays:
    """A continuous quadratic knapsack, in which some items may have no quadratic cost."""
    rng = np.random.default_rng(seed)
    upper, weight = rng.uniform(1, 15, items), rng.uniform(10, 25, items)
    quadratic = rng.uniform(0.5, 12, items) * (rng.random(items) >= linear_share)
    data = {"cost": rng.uniform(10, 100, items), "quadratic": quadratic}
    return data | {"total": 0.4 * weight @ upper, "upper": upper, "weight": weight}


# Each with a small and a large size.
FAMILIES: dict[str, tuple[Callable[..., Arrays], int, int]] = {
    "gain_random": (random_gains, 2000, 16000),
    "gain_storage": (storage, 1095, 8760),
    "gain_hydro": (hydro, 1095, 8760),
    "gain_tight": (machines, 2500, 20000),
    "gain_lower": (partial(machines, kind="lower"), 2500, 20000),
    "gain_capped": (partial(machines, kind="capped"), 2500, 20000),
    "q_traffic": (traffic, 60, 180),
    "q_dispatch": (partial(storage, lossy=False, curved=True), 1095, 8760),
    "q_dispatch_gain": (partial(storage, curved=True), 1095, 8760),
    "q_balance": (balancing, 150, 450),
    "q_balance_wild": (partial(balancing, spread=6.0), 150, 450),
    "q_balance_sparse": (partial(balancing, density=0.01), 600, 1800),
    "q_gain_random": (curved_gains, 600, 3000),
    "q_allocation": (allocation, 100_000, 1_000_000),
    "q_allocation_mixed": (partial(allocation, linear_share=0.3), 100_000, 1_000_000),
}
