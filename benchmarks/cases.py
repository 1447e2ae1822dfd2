"""The rows of the benchmark: a problem, the peers that apply, and the ratio we aim for."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from benchmarks import contenders as by
from benchmarks import instances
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
    target: float


def call(family: Callable[..., Arrays], *arguments: Any) -> tuple[str, Callable[[int], Arrays]]:
    name = f"{family.__name__}({', '.join(map(str, arguments))})"
    return name, lambda seed: family(*arguments, seed=seed)


def _pyomo(target: float, *problem: Any, side: bool = False) -> Case:
    name, data = call(*problem)
    return Case(
        "fallback" if side else "pyomo",
        name + (" + side constraint" if side else ""),
        data,
        by.through_pyomo("hitchcock", side),
        {"HiGHS": by.through_pyomo("highs", side)},
        target,
    )


def _arrays(group: str, peers: dict[str, by.Contender], target: float, *problem: Any) -> Case:
    return Case(group, *call(*problem), by.ours, peers, target)


TABLE_PEERS = {"LEMON": by.lemon, "POT": by.pot}
MATCHING_PEERS = {"lap": by.lap, "SciPy": by.scipy_assignment}
FLOW_PEERS = {"LEMON": by.lemon, "OR-Tools": by.or_tools}
QUADRATIC_PEERS = {"PIQP": by.piqp, "Clarabel": by.clarabel}

CASES = [
    _pyomo(2, transport, 10, 10),
    _pyomo(8, transport, 100, 100),
    _pyomo(15, transport, 500, 500),
    _pyomo(20, transport, 1000, 1000),
    _pyomo(25, assignment, 300),
    _pyomo(10, flow, 2**14),
    _pyomo(12, generalized, 200, 500),
    _pyomo(300, quadratic, 40, 80),
    Case(
        "pyomo",
        "whole script, transport(100, 100)",
        lambda seed: transport(100, 100),
        by.whole_script("hitchcock"),
        {"HiGHS": by.whole_script("highs")},
        1,
    ),
    _pyomo(1, transport, 10, 10, side=True),
    _pyomo(1, transport, 100, 100, side=True),
    _pyomo(1, transport, 500, 500, side=True),
    _pyomo(1, assignment, 300, side=True),
    _pyomo(1, flow, 2**14, side=True),
    _pyomo(1, generalized, 200, 500, side=True),
    _pyomo(1, quadratic, 40, 80, side=True),
    _arrays("tables", TABLE_PEERS, 5, transport, 1000, 1000),
    _arrays("tables", TABLE_PEERS, 10, transport, 3000, 3000),
    _arrays("tables", TABLE_PEERS, 3, transport, 3000, 3000, "plane"),
    *(_arrays("tables", TABLE_PEERS, 2, instances.dotmark, name) for name in instances.DOTMARK),
    _arrays("tables", {"LEMON": by.lemon}, 10, transport, 50, 100_000),
    _arrays("assignment", MATCHING_PEERS, 4, assignment, 4000),
    _arrays("assignment", MATCHING_PEERS, 5, assignment, 2000, "plane"),
    _arrays("assignment", MATCHING_PEERS, 1, assignment, 1000, "product"),
    _arrays("flows", FLOW_PEERS, 1.5, flow, 2**16),
    _arrays("flows", FLOW_PEERS, 1.2, flow, 2**16, "grid"),
    *(_arrays("flows", FLOW_PEERS, 1, instances.dimacs, name) for name in instances.NETGEN),
    _arrays("quadratic", QUADRATIC_PEERS, 30, quadratic, 100, 200),
    _arrays("quadratic", QUADRATIC_PEERS, 100, quadratic, 500, 1000),
    _arrays("quadratic", {"regot": by.regot, "PIQP": by.piqp}, 3, nearly_linear, 300, 300),
    _arrays("generalized", {"HiGHS": by.highs}, 20, generalized, 500, 2000),
    _arrays("generalized", {"HiGHS": by.highs}, 3, instances.calvin, "statewide_1yr_debug"),
]
