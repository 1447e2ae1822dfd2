"""Time against size: a plot of us and the peers, and how the work around a Pyomo solve grows."""

from __future__ import annotations

import sys
from functools import partial

import matplotlib.pyplot as plt

from benchmarks import contenders as by
from benchmarks import linear_peers
from benchmarks.measure import repeated
from benchmarks.workloads import assignment, flow, table_model, transport
from hitchcock.backends.core.run import Run
from hitchcock.plugin.outcome import solve_model

SIDES, NODES = (30, 100, 300, 1000, 2000), (2**8, 2**10, 2**12, 2**14)
PANELS = {
    "transport(n, n)": (
        lambda n: transport(n, n),
        SIDES,
        {"LEMON": linear_peers.lemon_simplex, "POT": linear_peers.pot},
    ),
    "assignment(n)": (
        assignment,
        SIDES,
        {"lap": linear_peers.lap, "SciPy": linear_peers.scipy_assignment},
    ),
    "flow(n)": (
        flow,
        NODES,
        {"LEMON": linear_peers.lemon_simplex, "OR-Tools": linear_peers.or_tools},
    ),
}


def seconds_around_the_solve(side: int) -> float:
    """Reading, recognising, checking and loading, at best of three."""
    model, times = table_model(transport(side, side)), []
    for _ in range(3):
        run = Run()
        solve_model(model, run).load_values()
        times.append(run.clock.seconds - run.clock.stage_seconds["solve"])
    return min(times)


def main(picture: str = "growth.png") -> None:
    figure, axes = plt.subplots(1, len(PANELS), figsize=(10, 3.2), layout="constrained")
    for ax, (title, (make, sizes, peers)) in zip(axes, PANELS.items()):
        for name, contender in {"Hitchcock": by.ours, **peers}.items():
            measure = partial(repeated, contender, budget=0.1)
            ax.loglog(sizes, [measure(make(size)).seconds for size in sizes], "o-", label=name)
        ax.set(title=title, xlabel="n", ylabel="seconds")
        ax.legend()
    figure.savefig(picture, dpi=90)
    small, large = seconds_around_the_solve(200), seconds_around_the_solve(632)
    print(f"\nTen times the variables: {large / small:.1f} times the work around a solve")


if __name__ == "__main__":
    main(*sys.argv[1:])
