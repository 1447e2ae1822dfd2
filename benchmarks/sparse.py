"""Gains and quadratic costs, against the fastest general solver. Arguments select families."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize, sparse

import hitchcock
from benchmarks.families import FAMILIES, Arrays
from benchmarks.race import best_time, fastest

Timed = Callable[[], float]
PATIENCE = 2.5  # a peer is stopped at this multiple of our time, or at that of the best so far


def ours(data: Arrays) -> Timed:
    by_argument = {"tail": "solve_flow", "total": "solve_allocation", "demand": "solve_transport"}
    function = getattr(hitchcock, next(by_argument[name] for name in by_argument if name in data))
    return lambda: function(**data, fallback=None).objective


def as_program(data: Arrays) -> tuple[Any, ...]:
    """The matrix, the rows' bounds, and the columns' costs, curvatures and bounds."""
    shape = data["cost"].shape
    cost, curvature, lower, upper, gain = (
        np.broadcast_to(data.get(name, default), shape).ravel().astype(float)
        for name, default in (
            ("cost", 0),
            ("quadratic", 0),
            ("lower", 0),
            ("upper", np.inf),
            ("gain", 1),
        )
    )
    if "tail" in data:
        tail, head, high = data["tail"], data["head"], data["supply"]
    else:
        tail, head = np.divmod(np.arange(cost.size), shape[1])
        head, high = head + shape[0], np.r_[data["supply"], -data["demand"]]
    low = high.copy()
    if data.get("supply_sense") == "<=":
        low[: shape[0]] = -np.inf
    row, column = np.r_[tail, head], np.tile(np.arange(cost.size), 2)
    entries = np.r_[np.ones(cost.size), -gain][row >= 0], (row[row >= 0], column[row >= 0])
    matrix = sparse.csr_matrix(entries, (len(low), cost.size))
    return matrix, low, high, cost, 2 * curvature, lower, upper


def piqp(data: Arrays) -> Timed:
    from piqp import SparseSolver

    matrix, low, high, cost, curvature, lower, upper = as_program(data)
    (hessian := sparse.diags(curvature, format="csc")).eliminate_zeros()
    equal = low == high
    rows = matrix[equal].tocsc(), low[equal], matrix[~equal].tocsc(), low[~equal], high[~equal]

    def solve() -> float:
        (solver := SparseSolver()).setup(hessian, cost, *rows, lower, upper)
        solver.solve()
        return solver.result.info.primal_obj

    return solve


def clarabel(data: Arrays) -> Timed:
    from clarabel import DefaultSettings, DefaultSolver, NonnegativeConeT, ZeroConeT

    matrix, low, high, cost, curvature, lower, upper = as_program(data)
    each, equal, capped = sparse.eye(len(cost), format="csr"), low == high, upper < np.inf
    rows = sparse.vstack([matrix[equal], matrix[~equal], -each, each[capped]], format="csc")
    limits = np.r_[high[equal], high[~equal], -lower, upper[capped]]
    cones = [ZeroConeT(int(equal.sum())), NonnegativeConeT(int(len(limits) - equal.sum()))]
    hessian, settings = sparse.diags(curvature, format="csc"), DefaultSettings()
    settings.verbose = False
    return lambda: DefaultSolver(hessian, cost, rows, limits, cones, settings).solve().obj_val


def highs(data: Arrays) -> Timed:
    matrix, low, high, cost, _, lower, upper = as_program(data)
    return lambda: optimize.milp(cost, bounds=(lower, upper), constraints=(matrix, low, high)).fun


def root_search(data: Arrays) -> Timed:
    """Brent's method on the price. It gives the dual value, and no flow for the marginal item."""
    cost, quadratic, upper, weight = (
        data[name] for name in ("cost", "quadratic", "upper", "weight")
    )

    def solve() -> float:
        def flow(price: float) -> np.ndarray:
            return np.clip((price * weight - cost) * inverse, 0, upper)

        inverse = 0.5 / np.maximum(quadratic, 1e-200)
        most = ((cost + 2 * quadratic * upper) / weight).max()
        price = optimize.brentq(
            lambda price: weight @ flow(price) - data["total"], 0, most, rtol=1e-10
        )
        x = flow(price)
        return cost @ x + quadratic @ x**2 + price * (data["total"] - weight @ x)

    return solve


def main(names: list[str] | None = None) -> None:
    ours(FAMILIES["q_traffic"][0](50))()  # imports
    print("\n| Family | Size | Ours, s | Fastest peer, s | Ratio |\n|---|---|---|---|---|")
    for family in names or FAMILIES:
        peers = [piqp, clarabel] if family.startswith("q_") else [piqp, clarabel, highs]
        peers = [root_search] if "allocation" in family else peers
        for size in FAMILIES[family][1:]:
            data = FAMILIES[family][0](size)
            own = best_time(ours, data)
            assert own is not None
            named = {each.__name__: each for each in peers}
            peer, best = fastest(named, data, own.optimum, PATIENCE * own.seconds)
            against = f"{peer} {best:.2g} | {best / own[0]:.1f}" if peer else f"| over {PATIENCE}"
            print(f"| `{family}` | {size:,} | {own[0]:.2g} | {against} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
