"""Models that are nearly networks: all of `solve(model)`, against Pyomo's HiGHS interface."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

import hitchcock
from benchmarks.families import _smooth
from benchmarks.race import best_solve
from benchmarks.workloads import Arrays, flow, flow_model, table_model, transport


def with_budgets(data: Arrays, count: int) -> Any:
    """Each budget is on a random share of the arcs, and cuts what the free optimum uses by 15%."""
    is_table, rng = "tail" not in data, np.random.default_rng(1)
    model = table_model(data) if is_table else flow_model(data)
    free = (hitchcock.solve_transport if is_table else hitchcock.solve_flow)(**data).flow.ravel()
    model.budget = pyo.ConstraintList()
    for _ in range(count):
        use = rng.uniform(1, 100, free.size) * (rng.random(free.size) < 2 / count)
        spent = sum(each * x for each, x in zip(use.tolist(), model.x.values()) if each)
        model.budget.add(spent <= (0.85 if is_table else 0.95) * float(use @ free))
    return model


def investment(count: int) -> Any:
    """Wind, sun and a battery to size, over this many hours."""
    rng, hours, m = np.random.default_rng(0), range(count), pyo.ConcreteModel()
    wind = np.clip(0.35 + 0.3 * _smooth(rng, (count,), 12), 0, 1).tolist()
    sun = (
        np.maximum(-np.cos(np.arange(count) * np.pi / 12) * rng.uniform(0.3, 1, count), 0)
        .round(3)
        .tolist()
    )
    m.size = pyo.Var(range(3), domain=pyo.NonNegativeReals)
    x = m.x = pyo.Var(["wind", "sun", "stored", "bought", "in", "out"], hours, bounds=(0, None))
    m.rows = pyo.ConstraintList()
    for t in hours:
        for kind, size, share in zip(
            ("wind", "sun", "stored"), m.size.values(), (wind[t], sun[t], 1)
        ):
            m.rows.add(x[kind, t] <= share * size)
        made = x["wind", t] + x["sun", t] + x["bought", t] + x["out", t] - x["in", t]
        m.rows.add(made == 100 + 20 * float(np.sin(t * np.pi / 12)))
        m.rows.add(
            x["stored", t] == 0.999 * x["stored", hours[t - 1]] + 0.9 * x["in", t] - x["out", t]
        )
    built = 12 * m.size[0] + 5 * m.size[1] + 2 * m.size[2]
    m.total = pyo.Objective(expr=count * built + 150 * sum(x["bought", t] for t in hours))
    return m


MODELS: dict[str, Callable[[], Any]] = {
    "300 x 300 table, 1 budget": lambda: with_budgets(transport(300, 300), 1),
    "300 x 300 table, 7 budgets": lambda: with_budgets(transport(300, 300), 7),
    "300 x 300 table, 20 budgets": lambda: with_budgets(transport(300, 300), 20),
    "Flow on 2,048 nodes, 5 budgets": lambda: with_budgets(flow(2048), 5),
    "Grid of 10,000 nodes, 3 budgets": lambda: with_budgets(flow(10_000, "grid"), 3),
    "Three capacities, 8,760 hours": lambda: investment(8760),
}


def main() -> None:
    print("\n| Model | Algorithm | Ours, s | HiGHS, s | Ratio |\n|---|---|---|---|---|")
    for name, build in MODELS.items():
        model = build()
        (ours, found), (theirs, expected) = (best_solve(by, model) for by in ("hitchcock", "highs"))
        assert np.isclose(found.problem.upper_bound, expected.problem.upper_bound, rtol=1e-7)
        times = f"{ours:.2g} | {theirs:.2g} | **{theirs / ours:.1f}**"
        print(f"| {name} | `{found.solver.algorithm}` | {times} |", flush=True)


if __name__ == "__main__":
    main()
