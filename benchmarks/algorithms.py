"""Time each of our algorithms on each family, and `auto` against the best of them."""

from __future__ import annotations

import importlib
import math
import sys
from functools import partial

from benchmarks import contenders, instances
from benchmarks.cases import call
from benchmarks.measure import repeated
from benchmarks.workloads import (
    Arrays,
    assignment,
    flow,
    generalized,
    nearly_linear,
    quadratic,
    transport,
)
from hitchcock import UnsupportedError

LINEAR = ("network_simplex", "tree", "shortest_path", "interior_point", "long_step", "short_step")
QUADRATIC = ("coordinate_ascent", "newton", "interior_point")
TIME_LIMIT = 1
PROBLEMS = {
    LINEAR: [
        call(transport, 10, 10),
        call(transport, 100, 100),
        call(transport, 1000, 1000),
        call(transport, 3000, 3000),
        call(transport, 300, 300, "plane"),
        call(transport, 3000, 3000, "plane"),
        call(instances.dotmark, "ClassicImages"),
        call(transport, 5, 100_000),
        call(transport, 50, 100_000),
        call(transport, 20, 20_000, "plane"),
        call(assignment, 100),
        call(assignment, 4000),
        call(assignment, 2000, "plane"),
        call(assignment, 1000, "product"),
        call(flow, 2**10),
        call(flow, 2**14),
        call(flow, 2**14, "grid"),
        call(instances.dimacs, "netgen_8_14a"),
        call(generalized, 500, 2000),
    ],
    QUADRATIC: [
        call(quadratic, 100, 200),
        call(quadratic, 500, 1000),
        call(nearly_linear, 300, 300),
    ],
}


def seconds(algorithm: str, data: Arrays) -> float:
    """NaN if it refuses the problem, and infinite if time runs out."""
    try:
        contender = partial(contenders.ours, algorithm=algorithm, time_limit=TIME_LIMIT)
        return repeated(contender, data, budget=0.15).seconds
    except UnsupportedError:
        return math.nan
    except TimeoutError:
        return math.inf


def shown(time: float) -> str:
    return "" if math.isnan(time) else f"over {TIME_LIMIT}" if time == math.inf else f"{time:.2g}"


def main(only: str = "") -> None:
    importlib.import_module("scipy.linalg")  # or the first interior point solve would be charged
    for algorithms, problems in PROBLEMS.items():
        titles = " | ".join(f"`{name}`" for name in algorithms)
        print(f"\n| Seconds | {titles} | `auto` / best |\n{'|---' * (len(algorithms) + 2)}|")
        for name, make in problems:
            if only not in name:
                continue
            try:
                data = make(0)
            except FileNotFoundError:
                continue
            times = [seconds(algorithm, data) for algorithm in algorithms]
            best = min(time for time in times if not math.isnan(time))
            cells = [f"**{shown(time)}**" if time == best else shown(time) for time in times]
            print(
                f"| {name} | {' | '.join(cells)} | {seconds('auto', data) / best:.2f} |", flush=True
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
