"""The rows of the benchmark: a problem, and the peers that apply."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from benchmarks import contenders as by
from benchmarks import instances, linear_peers
from benchmarks.workloads import (
    Arrays,
    assignment,
    flow,
    generalized,
    nearly_linear,
    quadratic,
    transport,
)


class Case(NamedTuple):
    group: str
    name: str
    data: Callable[[int], Arrays]  # from a seed
    ours: by.Contender
    peers: dict[str, by.Contender]


def call(family: Callable[..., Arrays], *arguments: Any) -> tuple[str, Callable[[int], Arrays]]:
    name = f"{family.__name__}({', '.join(map(str, arguments))})"
    return name, lambda seed: family(*arguments, seed=seed)


def _pyomo(*problem: Any, side: bool = False) -> Case:
    name, data = call(*problem)
    return Case(
        "fallback" if side else "pyomo",
        name + (" + side constraint" if side else ""),
        data,
        by.through_pyomo("hitchcock", side),
        {"HiGHS": by.through_pyomo("highs", side)},
    )


def _arrays(group: str, peers: dict[str, by.Contender], *problem: Any) -> Case:
    return Case(group, *call(*problem), by.ours, peers)


TABLE_PEERS = {"LEMON": linear_peers.lemon_simplex, "POT": linear_peers.pot}
MATCHING_PEERS = {"lap": linear_peers.lap, "SciPy": linear_peers.scipy_assignment}
FLOW_PEERS = {"LEMON": linear_peers.lemon_simplex, "OR-Tools": linear_peers.or_tools}
QUADRATIC_PEERS = {"PIQP": by.piqp, "Clarabel": by.clarabel}

CASES = [
    _pyomo(transport, 10, 10),
    _pyomo(transport, 100, 100),
    _pyomo(transport, 500, 500),
    _pyomo(transport, 1000, 1000),
    _pyomo(assignment, 300),
    _pyomo(flow, 2**14),
    _pyomo(generalized, 200, 500),
    _pyomo(quadratic, 40, 80),
    Case(
        "pyomo",
        "whole script, transport(100, 100)",
        lambda seed: transport(100, 100),
        by.whole_script("hitchcock"),
        {"HiGHS": by.whole_script("highs")},
    ),
    _pyomo(transport, 10, 10, side=True),
    _pyomo(transport, 100, 100, side=True),
    _pyomo(transport, 500, 500, side=True),
    _pyomo(assignment, 300, side=True),
    _pyomo(flow, 2**14, side=True),
    _pyomo(generalized, 200, 500, side=True),
    _pyomo(quadratic, 40, 80, side=True),
    _arrays("tables", TABLE_PEERS, transport, 1000, 1000),
    _arrays("tables", TABLE_PEERS, transport, 3000, 3000),
    _arrays("tables", TABLE_PEERS, transport, 3000, 3000, "plane"),
    *(_arrays("tables", TABLE_PEERS, instances.dotmark, name) for name in instances.DOTMARK),
    _arrays("tables", {"LEMON": linear_peers.lemon_simplex}, transport, 50, 100_000),
    _arrays("assignment", MATCHING_PEERS, assignment, 4000),
    _arrays("assignment", MATCHING_PEERS, assignment, 2000, "plane"),
    _arrays("assignment", MATCHING_PEERS, assignment, 1000, "product"),
    _arrays("flows", FLOW_PEERS, flow, 2**16),
    _arrays("flows", FLOW_PEERS, flow, 2**16, "grid"),
    *(_arrays("flows", FLOW_PEERS, instances.dimacs, name) for name in instances.NETGEN),
    _arrays("quadratic", QUADRATIC_PEERS, quadratic, 100, 200),
    _arrays("quadratic", QUADRATIC_PEERS, quadratic, 500, 1000),
    _arrays("quadratic", {"regot": by.regot, "PIQP": by.piqp}, nearly_linear, 300, 300),
    _arrays("generalized", {"HiGHS": by.highs}, generalized, 500, 2000),
    _arrays("generalized", {"HiGHS": by.highs}, instances.calvin, "statewide_1yr_debug"),
]
