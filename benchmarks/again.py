"""Solving again after 1% of the costs or supplies change: our cold time over our warm time."""

from __future__ import annotations

from functools import partial

import numpy as np

from benchmarks import contenders
from benchmarks.cases import call
from benchmarks.measure import repeated
from benchmarks.workloads import Arrays, flow, generalized, nearly_linear, quadratic, transport

PROBLEMS = [
    call(transport, 1000, 1000),
    call(transport, 3000, 3000, "plane"),
    call(flow, 2**15),
    call(generalized, 500, 2000),
    call(quadratic, 500, 1000),
    call(nearly_linear, 300, 300),
]


def with_new_costs(data: Arrays) -> Arrays:
    """One cost in a hundred moves by up to 10%."""
    rng, cost = np.random.default_rng(1), data["cost"].copy()
    changed = rng.choice(cost.size, cost.size // 100, replace=False)
    cost.reshape(-1)[changed] *= rng.uniform(0.9, 1.1, len(changed))
    return data | {"cost": cost}


def with_new_supplies(data: Arrays) -> Arrays:
    """One supply in a hundred moves by up to 10%, keeping their total."""
    rng, supply = np.random.default_rng(1), data["supply"].copy()
    changed = rng.choice(np.flatnonzero(supply), max(2, np.count_nonzero(supply) // 100), False)
    moved = rng.uniform(0, 0.1, len(changed)) * np.abs(supply[changed]).min()
    supply[changed] += np.rint(moved) - np.roll(np.rint(moved), 1)
    return data | {"supply": supply}


def main() -> None:
    print("\n| Cold / warm | New costs | New supplies |\n|---|---|---|")
    for name, make in PROBLEMS:
        earlier, cells = contenders.solve_arrays(data := make(0)), []
        for changed in (with_new_costs(data), with_new_supplies(data)):
            cold, warm = (
                repeated(partial(contenders.ours, warm_start=start), changed, budget=0.4)
                for start in (None, earlier)
            )
            assert np.isclose(cold.optimum, warm.optimum, rtol=1e-8)
            cells.append(
                f"{cold.seconds:.3g} / {warm.seconds:.3g} = **{cold.seconds / warm.seconds:.1f}**"
            )
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
