"""Linear networks of many shapes, against the fastest specialist. Arguments select families."""

from __future__ import annotations

import sys
from statistics import geometric_mean, median
from typing import Any

import hitchcock
from benchmarks import flow_families, table_families
from benchmarks.contenders import Timed
from benchmarks.families import Arrays
from benchmarks.linear_peers import peers_for
from benchmarks.race import best_time, fastest

FAMILIES = flow_families.FAMILIES | table_families.FAMILIES
# A peer is stopped after so many seconds, or within these multiples of our time. That then counts
# as its time.
PATIENCE, LEAST_MULTIPLE, MOST_MULTIPLE = 10.0, 2.0, 30.0
TIE = 1.1  # times within this factor are level


def solve(data: Arrays, **options: Any) -> hitchcock.Solution:
    by_argument = {
        "source": "max_flow",
        "tail": "flow",
        "supply": "transport",
        "cost": "assignment",
    }
    kind = next(by_argument[name] for name in by_argument if name in data)
    return getattr(hitchcock, f"solve_{kind}")(**data, **options)


def ours(data: Arrays) -> Timed:
    answer = "amount" if "source" in data and not data["cost"].any() else "objective"
    return lambda: getattr(solve(data), answer)


def main(names: list[str] | None = None, seed: int = 0) -> None:
    print("\n| Family | Size | Ours, s | Fastest peer, s | Ratio |\n|---|---|---|---|---|")
    solve(table_families.points(60))  # imports
    ratios = {}
    for family in names or FAMILIES:
        make, *sizes = FAMILIES[family]
        for size in sizes:
            own = best_time(ours, data := make(size, seed=seed))
            assert own is not None
            limit = min(max(PATIENCE, LEAST_MULTIPLE * own.seconds), MOST_MULTIPLE * own.seconds)
            peer, best = fastest(peers_for(data), data, own.optimum, limit)
            ratio = ratios[f"{family}({size})"] = best / own.seconds
            against = f"{peer} {best:.2g} | {ratio:.2g}" if peer else f"| over {ratio:.1f}"
            print(f"| `{family}` | {size:,} | {own.seconds:.2g} | {against} |", flush=True)
    wins = sum(ratio > TIE for ratio in ratios.values())
    losses = sum(ratio < 1 / TIE for ratio in ratios.values())
    values = ratios.values()
    worst = min(ratios, key=ratios.__getitem__)
    print(
        f"\n{wins} wins, {len(ratios) - wins - losses} ties and {losses} losses. The geometric "
        f"mean is {geometric_mean(values):.2f}, the median {median(values):.2f},"
        f" and the worst ratio {ratios[worst]:.2f}, on {worst}."
    )


if __name__ == "__main__":
    main(sys.argv[1:])
