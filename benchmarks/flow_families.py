"""Seeded sparse linear networks. Their data are whole numbers, so that LEMON can run."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.families import INF, Arrays, _arcs, _lattice, _smooth
from benchmarks.table_families import _squared
from benchmarks.workloads import _split


def _ends(nodes: int, source: int, sink: int, amount: float) -> np.ndarray:
    supply = np.zeros(nodes)
    supply[[source, sink]] = amount, -amount
    return supply


def goto(nodes: int, seed: int = 0) -> Arrays:
    """GOTO-like: a cut torus, long jumps of small capacity, and one dear path through all nodes."""
    rng = np.random.default_rng(seed)
    rows = round(nodes ** (1 / 3))
    at = np.arange(nodes // rows * rows).reshape(rows, -1)
    source, sink, groups = at.size, at.size + 1, []
    for jump in range(1, 6):
        a, b = at[:, :-jump], at[:, jump:]
        most = np.ceil(rng.integers(1, 1001, a.shape) / 4.0 ** (jump - 1))
        groups.append((a, b, rng.integers(0, 10_001, a.shape), most))
    for jump in (1, 2):
        groups.append((at, np.roll(at, -jump, 0), rng.integers(0, 9, at.shape), 1000))
    amount, path = 800 * rows, np.r_[source, at.T.ravel(), sink]
    groups += [(source, at[:, 0], 0, amount), (at[:, -1], sink, 0, amount)]
    groups.append((path[:-1], path[1:], 10_000 // rows, amount))
    return _arcs(*groups) | {"supply": _ends(at.size + 2, source, sink, amount)}


def strip(nodes: int, long: bool = True, seed: int = 0) -> Arrays:
    """GRID-LONG or GRID-WIDE: flow crosses a grid with 16 rows, or with 16 columns."""
    rng = np.random.default_rng(seed)
    shape = (16, nodes // 16) if long else (nodes // 16, 16)
    at, (tail, head) = np.arange(nodes).reshape(shape), _lattice(*shape)
    tail, head = tail[head != tail - 1], head[head != tail - 1]
    upper = rng.integers(np.where(head == tail + 1, 300, 1), 1001)
    inner = tail, head, rng.integers(1, 10_001, tail.size), upper
    arcs = _arcs(inner, (nodes, at[:, 0], 0, 1000), (at[:, -1], nodes + 1, 0, 1000))
    return arcs | {"supply": _ends(nodes + 2, nodes, nodes + 1, 300 * shape[0])}


def _roads(rng: np.random.Generator, side: int) -> tuple[np.ndarray, ...]:
    """A planar graph of about three arcs a node, with travel times that are alike both ways."""
    a, b = (part[: part.size // 2] for part in _lattice(side, side))
    keep = (b == a + 1) | (rng.random(a.size) < 0.45) | (a % side == 0)
    a, b = a[keep], b[keep]
    time = np.ceil(100 * rng.lognormal(0, 0.7, a.size))
    return np.r_[a, b], np.r_[b, a], np.r_[time, time]


def road(side: int, seed: int = 0) -> Arrays:
    """ROAD-PATHS: side / 10 arc-disjoint paths on a road-like graph."""
    rng = np.random.default_rng(seed)
    supply, ends = np.zeros(side * side), side // 10
    supply[rng.choice(supply.size, 2 * ends, replace=False)] = np.repeat([1, -1], ends)
    return _arcs((*_roads(rng, side), 1)) | {"supply": supply}


def shortest_path(side: int, to_all: bool = False, seed: int = 0) -> Arrays:
    """One unit from a corner of a road-like graph to the far corner, or to every node."""
    nodes = side * side
    supply = np.r_[nodes - 1, -np.ones(nodes - 1)] if to_all else _ends(nodes, 0, nodes - 1, 1)
    return _arcs((*_roads(np.random.default_rng(seed), side), INF)) | {"supply": supply}


def vision(side: int, dims: int = 3, costs: bool = True, seed: int = 0) -> Arrays:
    """A segmentation graph cut on a noisy image: the largest flow, with random costs or none."""
    rng = np.random.default_rng(seed)
    shape = (side,) * dims
    image = (np.sign(_smooth(rng, shape, side / 12)) + rng.normal(0, 1, shape)).ravel()
    tail, head = _lattice(*shape)
    link = np.ceil(60 * np.exp(-((image[tail] - image[head]) ** 2) / 4))
    pull, nodes = np.ceil(20 * np.abs(image)), image.size
    bright, dark = np.flatnonzero(image > 0), np.flatnonzero(image <= 0)
    arcs = _arcs(
        (tail, head, 0, link), (nodes, bright, 0, pull[bright]), (dark, nodes + 1, 0, pull[dark])
    )
    arcs["cost"] = costs * rng.integers(1, 101, arcs["cost"].size).astype(float)
    return arcs | {"source": nodes, "sink": nodes + 1}


def rmf(side: int, seed: int = 0) -> Arrays:
    """GENRMF-like pure maximum flow: wide square frames, joined by narrow random matchings."""
    rng = np.random.default_rng(seed)
    (tail, head), size = _lattice(side, side), side * side
    first = size * np.arange(side)[:, None]
    onward = rng.permuted(np.tile(np.arange(size), (side - 1, 1)), axis=1) + first[1:]
    across = np.arange(size) + first[:-1], onward, 0, rng.integers(1, 1001, onward.shape)
    arcs = _arcs((tail + first, head + first, 0, 1000 * size), across)
    return arcs | {"source": 0, "sink": side * size - 1}


def netgen(nodes: int, dense: bool = True, seed: int = 0) -> Arrays:
    """NETGEN-like, with sqrt(nodes) arcs a node (SR) or eight."""
    rng = np.random.default_rng(seed)
    ends, ring = int(nodes**0.5), rng.permutation(nodes)
    tail = np.repeat(np.arange(nodes), ends if dense else 7)
    head = (tail + rng.integers(1, nodes, tail.size)) % nodes
    inner = tail, head, rng.integers(1, 10_001, tail.size), rng.integers(1, 1001, tail.size)
    supply = np.zeros(nodes)
    supply[:ends], supply[-ends:] = _split(rng, 1000 * ends, ends), -_split(rng, 1000 * ends, ends)
    return _arcs(inner, (ring, np.roll(ring, 1), 10_000, 1000 * ends)) | {"supply": supply}


def inventory(periods: int, sites: int = 10, seed: int = 0) -> Arrays:
    """Make, hold and ship over a long horizon with seasonal demand; lost sales are dear."""
    rng = np.random.default_rng(seed)
    at = np.arange(periods * sites).reshape(periods, sites)
    season = 1 - 0.5 * np.sin(2 * np.pi * np.arange(periods) / 365)[:, None]
    demand, hub = np.rint(season * rng.uniform(50, 150, at.shape)), at.size
    groups = [
        (hub, at, rng.integers(200, 300, at.shape), 115),
        (hub, at, 5000, INF),
        (at[:-1], at[1:], rng.integers(1, 4, sites), 8000),
    ]
    if sites > 1:
        groups += [
            (at[:-1], np.roll(at[1:], k, 1), rng.integers(5, 30, sites), 60) for k in (1, -1)
        ]
    return _arcs(*groups) | {"supply": np.r_[-demand.ravel(), demand.sum()]}


def chain(nodes: int, seed: int = 0) -> Arrays:
    """A single path with arcs both ways: the distance between two histograms on a line."""
    rng = np.random.default_rng(seed)
    supply = _split(rng, 100 * nodes, nodes) - _split(rng, 100 * nodes, nodes)
    return _arcs((*_lattice(nodes), np.tile(rng.integers(1, 101, nodes - 1), 2), INF)) | {
        "supply": supply
    }


def echelon(customers: int, seed: int = 0) -> Arrays:
    """Plants, then depots with limited throughput, then customers on their five nearest depots."""
    rng = np.random.default_rng(seed)
    plants, depots = 30, customers // 200
    p, d, c = (rng.uniform(0, 1000, (count, 2)) for count in (plants, depots, customers))
    near = np.concatenate(
        [np.argpartition(_squared(part, d), 5)[:, :5] for part in np.array_split(c, depots)]
    )
    demand = np.ceil(rng.lognormal(3, 1, customers))
    total, plant = demand.sum(), 1 + np.arange(plants)
    into = 1 + plants + np.arange(depots)
    out, customer = into + depots, 1 + plants + 2 * depots + np.arange(customers)
    arcs = _arcs(
        (0, plant, rng.integers(100, 300, plants), np.ceil(1.2 * total / plants)),
        (plant[:, None], into, np.rint(_squared(p, d) ** 0.5), INF),
        (into, out, rng.integers(10, 50, depots), np.ceil(1.2 * total / depots)),
        (
            out[near],
            customer[:, None],
            np.rint(3 * np.linalg.norm(d[near] - c[:, None], axis=2)),
            INF,
        ),
        (0, customer, 10_000, INF),
    )
    return arcs | {"supply": np.r_[total, np.zeros(plants + 2 * depots), -demand]}


def tracking(frames: int, objects: int = 50, seed: int = 0) -> Arrays:
    """Multi-object tracking (Zhang, Li and Nevatia): unit paths through rewarded detections."""
    rng = np.random.default_rng(seed)
    place = rng.uniform(0, 100, (objects, 2)) + rng.normal(0, 1, (frames, objects, 2)).cumsum(0)
    place = np.abs(place % 200 - 100)
    clutter = rng.random((frames, objects)) < 0.15
    place[clutter] = rng.uniform(0, 100, (clutter.sum(), 2))
    into = np.arange(frames * objects).reshape(frames, objects)
    out, source = into + into.size, 2 * into.size
    reward = np.rint(np.where(clutter, 50, -400) + rng.normal(0, 150, into.shape))
    groups = [(source, into, 1000, 1), (into, out, reward, 1), (out, source + 1, 1000, 1)]
    for gap in (1, 2, 3):
        apart = np.linalg.norm(place[:-gap, :, None] - place[gap:, None], axis=3)
        near = np.argpartition(apart, 2)[..., :2]
        cost = np.rint(40 * np.take_along_axis(apart, near, 2) + 150 * (gap - 1))
        groups.append((out[:-gap, :, None], into[gap:, :1, None] + near, cost, 1))
    groups.append((source, source + 1, 0, into.size))
    return _arcs(*groups) | {"supply": _ends(source + 2, source, source + 1, into.size)}


def vehicles(trips: int, seed: int = 0) -> Arrays:
    """Single-depot vehicle scheduling: a trip may follow another after a wait of under an hour."""
    rng = np.random.default_rng(seed)
    start = np.sort(rng.uniform(300, 1380, trips))
    stop = start + rng.uniform(20, 90, trips)
    stations = rng.uniform(0, 30, (40, 2))
    first, last = rng.integers(0, 40, (2, trips))
    empty = (_squared(stations, stations) ** 0.5)[last][:, first]
    wait = start - stop[:, None] - empty
    i, j = np.nonzero((wait >= 0) & (wait < 60))
    each, depot = np.arange(trips), 2 * trips
    arcs = _arcs(
        (i, trips + j, np.rint(10 * empty[i, j] + 2 * wait[i, j]), 1),
        (depot, trips + each, 10_000 + rng.integers(0, 200, 40)[first], 1),
        (each, depot, rng.integers(0, 200, 40)[last], 1),
    )
    return arcs | {"supply": np.r_[np.ones(trips), -np.ones(trips), 0]}


def grid_emd(side: int, seed: int = 0) -> Arrays:
    """The L1 earth mover's distance between two smooth images, as a flow on their pixel grid."""
    rng = np.random.default_rng(seed)
    images = [np.exp(_smooth(rng, (side, side), side / 10)).ravel() for _ in range(2)]
    a, b = (rng.multinomial(100 * side * side, image / image.sum()) for image in images)
    return _arcs((*_lattice(side, side), 1, INF)) | {"supply": (a - b).astype(float)}


def unwrapping(side: int, seed: int = 0) -> Arrays:
    """Phase unwrapping: the residues of a noisy image, joined by cuts between its pixels."""
    rng = np.random.default_rng(seed)
    noise = np.exp(0.5 * _smooth(rng, (side + 1, side + 1), side / 20)) * 0.6
    phase = 20 * _smooth(rng, noise.shape, side / 5) + noise * rng.normal(size=noise.shape)
    down, across = (np.rint(np.diff(phase % (2 * np.pi), axis=k) / (2 * np.pi)) for k in (0, 1))
    residue = (np.diff(down, axis=1) - np.diff(across, axis=0)).ravel()
    (tail, head), at = _lattice(side, side), np.arange(side * side).reshape(side, side)
    weight, edge = np.ceil(20 / noise[1:, 1:].ravel()), np.setdiff1d(at, at[1:-1, 1:-1])
    inner = tail, head, weight[tail] + weight[head], INF
    arcs = _arcs(inner, (edge, at.size, weight[edge], INF), (at.size, edge, weight[edge], INF))
    return arcs | {"supply": np.r_[residue, -residue.sum()]}


def matching(pairs: int, seed: int = 0) -> Arrays:
    """The largest matching in a random bipartite graph of four edges a node, as a maximum flow."""
    left, right = np.random.default_rng(seed).integers(0, pairs, (2, 4 * pairs))
    each, source = np.arange(pairs), 2 * pairs
    arcs = _arcs(
        (source, each, 0, 1), (left, pairs + right, 0, 1), (pairs + each, source + 1, 0, 1)
    )
    return arcs | {"source": source, "sink": source + 1}


# Each with a small and a large size.
FAMILIES: dict[str, tuple[Callable[..., Arrays], int, int]] = {
    "goto": (goto, 4096, 32768),
    "grid_long": (strip, 16384, 131072),
    "grid_wide": (partial(strip, long=False), 16384, 131072),
    "road": (road, 160, 480),
    "vision_cost": (vision, 24, 48),
    "netgen_sr": (netgen, 4096, 16384),
    "netgen_8": (partial(netgen, dense=False), 32768, 262144),
    "inventory": (inventory, 2000, 16000),
    "lot_sizing": (partial(inventory, sites=1), 20000, 200000),
    "chain": (chain, 20000, 160000),
    "echelon": (echelon, 20000, 160000),
    "tracking": (tracking, 250, 2000),
    "vehicles": (vehicles, 2000, 6000),
    "grid_emd": (grid_emd, 128, 384),
    "path": (shortest_path, 160, 480),
    "path_tree": (partial(shortest_path, to_all=True), 160, 480),
    "maxflow_vision": (partial(vision, costs=False), 24, 48),
    "maxflow_rmf": (rmf, 24, 48),
    "unwrapping": (unwrapping, 160, 480),
    "matching": (matching, 10000, 100000),
}
