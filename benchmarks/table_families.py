"""Seeded linear transportation and assignment tables."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from benchmarks.families import INF, Arrays, _smooth
from benchmarks.workloads import _split


def _squared(p: np.ndarray, q: np.ndarray) -> np.ndarray:
    return np.maximum((p * p).sum(1)[:, None] + (q * q).sum(1) - 2 * p @ q.T, 0)


def _table(rng: np.random.Generator, cost: np.ndarray) -> Arrays:
    (m, n), total = cost.shape, 100 * max(cost.shape)
    return {"supply": _split(rng, total, m), "demand": _split(rng, total, n), "cost": cost}


def points(n: int, dims: int = 2, metric: str = "l2", even: bool = False, seed: int = 0) -> Arrays:
    """Two Gaussian clouds under `l2`, `squared`, `l1` or `cosine`; `even` masses are all 1 / n."""
    rng = np.random.default_rng(seed)
    p, q = rng.normal(0, 1, (n, dims)), rng.normal(0.5, 1.3, (n, dims))
    if metric == "cosine":
        p, q = (x / np.linalg.norm(x, axis=1, keepdims=True) for x in (p, q))
    if metric == "l1":
        cost = sum(np.abs(p[:, None, k] - q[:, k]) for k in range(dims))
    else:
        cost = _squared(p, q) ** (0.5 if metric == "l2" else 1)
    if even:
        return {"supply": np.full(n, 1 / n), "demand": np.full(n, 1 / n), "cost": cost}
    return _table(rng, cost)


def pixels(side: int, metric: str = "l1", seed: int = 0) -> Arrays:
    """Two smooth images on one grid, under the `l1` or the non-squared `l2` distance."""
    rng = np.random.default_rng(seed)
    dy, dx = (np.abs(z[:, None] - z) for z in np.divmod(np.arange(side * side, dtype=float), side))
    images = [np.exp(_smooth(rng, (side, side), side / 10)).ravel() for _ in range(2)]
    a, b = (1.0 + rng.multinomial(100 * side * side, image / image.sum()) for image in images)
    return {"supply": a, "demand": b, "cost": dx + dy if metric == "l1" else np.hypot(dx, dy)}


def unit_pixels(side: int, seed: int = 0) -> Arrays:
    """`pixels` under L1, with the costs divided by their largest, as POT's examples do."""
    data = pixels(side, seed=seed)
    return data | {"cost": data["cost"] / data["cost"].max()}


def line(n: int, power: int = 2, seed: int = 0) -> Arrays:
    """Sorted points on a line, at the cost |x - y| ** power."""
    x, y = line_points(n, seed)
    return _table(np.random.default_rng(seed), np.abs(x[:, None] - y) ** power)


def line_points(n: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(seed)
    return np.sort(rng.normal(0, 1, n)), np.sort(rng.normal(0.5, 1.3, n))


def ties(n: int, kind: str = "five", seed: int = 0) -> Arrays:
    """Costs in 1..5, or 0/1 costs that say whether the labels of 20 classes differ."""
    rng = np.random.default_rng(seed)
    if kind == "five":
        return _table(rng, rng.integers(1, 6, (n, n)).astype(float))
    return _table(rng, (rng.integers(0, 20, (n, 1)) != rng.integers(0, 20, n)).astype(float))


def clustered(n: int, dims: int = 2, seed: int = 0) -> Arrays:
    """Squared distances between two mixtures of the same 20 tight clusters, in other shares."""
    rng = np.random.default_rng(seed)
    centres = rng.uniform(0, 100, (20, dims))
    p, q = (
        centres[rng.choice(20, n, p=rng.dirichlet(np.ones(20)))] + rng.normal(0, 1, (n, dims))
        for _ in range(2)
    )
    return _table(rng, _squared(p, q))


def variant(n: int, kind: str, seed: int = 0) -> Arrays:
    """Distances, with `skewed` masses, `spare` supply, `forbidden` or `capped` cells."""
    rng = np.random.default_rng(seed + 1)
    data = points(n, seed=seed)
    if kind == "skewed":
        masses = (rng.lognormal(0, 4, n) for _ in range(2))
        data["supply"], data["demand"] = (mass / mass.sum() for mass in masses)
    elif kind == "spare":
        data |= {"supply": np.ceil(1.3 * data["supply"]), "supply_sense": "<="}
    elif kind == "forbidden":
        data["cost"][rng.random((n, n)) < 0.9] = INF
    else:
        data["upper"] = np.ceil(np.outer(data["supply"], data["demand"]) / 2000)
    return data


def rectangle(n: int, dims: int = 2, seed: int = 0) -> Arrays:
    """Assign n points to some of 2 n."""
    rng = np.random.default_rng(seed)
    return {"cost": _squared(rng.random((n, dims)), rng.random((2 * n, dims))) ** 0.5}


def near_match(n: int, seed: int = 0) -> Arrays:
    """An easy assignment, as in tracking: each point has moved only a little."""
    rng = np.random.default_rng(seed)
    p = rng.random((n, 2))
    return {"cost": _squared(p, rng.permutation(p + rng.normal(0, 0.2 / n**0.5, p.shape))) ** 0.5}


def point_assignment(n: int, dims: int = 128, metric: str = "squared", seed: int = 0) -> Arrays:
    """Match two clouds, as in minibatch optimal transport."""
    return {"cost": points(n, dims, metric, seed=seed)["cost"]}


def tied_assignment(n: int, seed: int = 0) -> Arrays:
    """Preferences from 1 to 5."""
    return {"cost": ties(n, seed=seed)["cost"]}


def sparse_assignment(n: int, banded: bool = False, seed: int = 0) -> Arrays:
    """Ten columns a row, anywhere or within 50 of the diagonal."""
    rng = np.random.default_rng(seed)
    row = np.repeat(np.arange(n), 10)
    column = (
        row + (rng.integers(-50, 51, row.size) if banded else rng.integers(0, n, row.size))
    ) % n
    column[::10] = np.arange(n)
    row, column = np.divmod(np.unique(row * n + column), n)
    cost = rng.integers(1, 10_001, row.size).astype(float)
    return {"cost": sparse.csr_array((cost, (row.astype(np.int32), column.astype(np.int32))))}


# Each with a small and a large size.
FAMILIES: dict[str, tuple[Callable[..., Arrays], int, int]] = {
    "euclid_10": (partial(points, dims=10), 1000, 3000),
    "euclid_128": (partial(points, dims=128, metric="squared", even=True), 1000, 3000),
    "cosine_10": (partial(points, dims=10, metric="cosine", even=True), 1000, 3000),
    "cosine_128": (partial(points, dims=128, metric="cosine"), 1000, 3000),
    "points_l2": (points, 1000, 3000),
    "points_l1": (partial(points, metric="l1"), 1000, 3000),
    "pixels_l1": (pixels, 32, 56),
    "pixels_l1_unit": (unit_pixels, 32, 56),
    "pixels_l2": (partial(pixels, metric="l2"), 32, 56),
    "line_squared": (line, 1000, 3000),
    "line_abs": (partial(line, power=1), 1000, 3000),
    "ties_5": (ties, 1000, 3000),
    "ties_01": (partial(ties, kind="labels"), 1000, 3000),
    "clustered": (clustered, 1000, 3000),
    "skewed": (partial(variant, kind="skewed"), 1000, 3000),
    "spare": (partial(variant, kind="spare"), 1000, 3000),
    "forbidden": (partial(variant, kind="forbidden"), 1000, 3000),
    "capped": (partial(variant, kind="capped"), 500, 1400),
    "assign_rect": (rectangle, 1000, 3000),
    "assign_near": (near_match, 1000, 3000),
    "assign_128": (point_assignment, 1000, 3000),
    "assign_ties": (tied_assignment, 1000, 3000),
    "assign_sparse": (sparse_assignment, 10000, 80000),
    "assign_banded": (partial(sparse_assignment, banded=True), 10000, 80000),
    "tiny_transport": (partial(points, metric="squared"), 10, 100),
    "tiny_assign": (near_match, 10, 100),
}
