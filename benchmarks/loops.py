"""A loop that edits a Pyomo model and solves it, against `appsi_highs`; and the memory kept."""

from __future__ import annotations

import gc
import statistics
import tracemalloc
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np
import pyomo.environ as pyo

import hitchcock  # noqa: F401
from benchmarks.workloads import transport

Edit = Callable[[Any, np.random.Generator], None]


def shipping(size: int, has_ramps: bool = False, has_prices: bool = False) -> Any:
    """Mutable demands, with a tenth of the supply to spare. Ramp rows send it to HiGHS."""
    data, places, m = transport(size, size), range(size), pyo.ConcreteModel()
    m.need = pyo.Param(places, initialize=dict(enumerate(data["demand"].tolist())), mutable=True)
    m.price = pyo.Param(
        places, places, initialize=lambda m, i, j: float(data["cost"][i, j]), mutable=has_prices
    )
    m.x = pyo.Var(places, places, domain=pyo.NonNegativeReals)
    sent = [sum(m.x[i, j] for j in places) for i in places]
    m.supply = pyo.Constraint(places, rule=lambda m, i: sent[i] <= 1.1 * float(data["supply"][i]))
    m.demand = pyo.Constraint(places, rule=lambda m, j: sum(m.x[i, j] for i in places) >= m.need[j])
    if has_ramps:
        m.ramp = pyo.Constraint(
            places, places[1:], rule=lambda m, i, j: (-60, m.x[i, j] - m.x[i, j - 1], 60)
        )
    m.cuts = pyo.ConstraintList()
    m.cost = pyo.Objective(expr=sum(m.price[at] * m.x[at] for at in m.x))
    return m


def new_demand(m: Any, rng: np.random.Generator) -> None:
    need = m.need[int(rng.integers(len(m.need)))]
    need.value = max(1.0, need.value + float(rng.integers(-4, 4)))


def new_price(m: Any, rng: np.random.Generator) -> None:
    m.price[tuple(rng.integers(len(m.need), size=2).tolist())] = float(rng.integers(1, 1000))


def fixed_variable(m: Any, rng: np.random.Generator) -> None:
    x = m.x[tuple(rng.integers(len(m.need), size=2).tolist())]
    x.unfix() if x.fixed else x.fix(0)


def new_row(m: Any, rng: np.random.Generator) -> None:
    cells = rng.integers(len(m.need), size=(10, 2)).tolist()
    m.cuts.add(sum(m.x[i, j] for i, j in cells) <= 150)


LOOPS: list[tuple[str, Callable[[], Any], Edit, int]] = [
    ("10 x 10, a demand", lambda: shipping(10), new_demand, 300),
    ("50 x 50, a demand", lambda: shipping(50), new_demand, 100),
    ("300 x 300, a demand", lambda: shipping(300), new_demand, 12),
    ("10 x 10 with ramp rows, a demand", lambda: shipping(10, True), new_demand, 300),
    ("50 x 50 with ramp rows, a demand", lambda: shipping(50, True), new_demand, 60),
    ("50 x 50, a cost", lambda: shipping(50, has_prices=True), new_price, 60),
    ("50 x 50, a fixed variable", lambda: shipping(50), fixed_variable, 30),
    ("50 x 50, a new row", lambda: shipping(50), new_row, 40),
]


def median_seconds(build: Callable[[], Any], edit: Edit, rounds: int) -> list[float]:
    """Ours and the peer's. They take turns, so that both meet the same noise."""
    runs = [
        (pyo.SolverFactory(name), build(), np.random.default_rng(0), list[float]())
        for name in ("hitchcock", "appsi_highs")
    ]
    for _ in range(rounds + 1):
        for solver, model, rng, seconds in runs:
            edit(model, rng)
            started = perf_counter()
            solver.solve(model)
            seconds.append(perf_counter() - started)
        ours, theirs = (pyo.value(model.cost) for _, model, _, _ in runs)
        assert np.isclose(ours, theirs, rtol=1e-8)
    return [statistics.median(seconds[1:]) for *_, seconds in runs]


def bytes_kept(model: Any) -> float:
    """For each variable: what the solver object holds between solves, as Python counts it."""
    tracemalloc.start()
    (solver := pyo.SolverFactory("hitchcock")).solve(model)
    gc.collect()
    before = tracemalloc.get_traced_memory()[0]
    solver.reset()
    gc.collect()
    kept = before - tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return kept / len(model.x)


def main() -> None:
    print("\n| Model, and the edit | Ours, ms | `appsi_highs`, ms | Ratio |\n|---|---|---|---|")
    for name, *loop in LOOPS:
        ours, theirs = median_seconds(*loop)
        print(
            f"| {name} | {1e3 * ours:.3g} | {1e3 * theirs:.3g} | **{theirs / ours:.1f}** |",
            flush=True,
        )
    print(f"\nKept between solves at 300 x 300: {bytes_kept(shipping(300)):.0f} bytes a variable")


if __name__ == "__main__":
    main()
