"""The package's own backends, in the order that `auto` tries them."""

from __future__ import annotations

from collections.abc import Callable

from hitchcock.backends.interior import InteriorPoint, LongStep, ShortStep
from hitchcock.backends.network import Problem
from hitchcock.backends.paths import ShortestPath
from hitchcock.backends.paths.matching import suits_shortest_paths
from hitchcock.backends.quadratic import CoordinateAscent, SemismoothNewton
from hitchcock.backends.quadratic.newton import uses_few_cells
from hitchcock.backends.registry import Backend
from hitchcock.backends.simplex import NetworkSimplex
from hitchcock.backends.tree import Tree

BUILT_IN: list[tuple[Backend, bool | Callable[[Problem], bool]]] = [
    (ShortestPath(), suits_shortest_paths),
    (NetworkSimplex(), True),
    (Tree(), True),
    (SemismoothNewton(), uses_few_cells),
    (CoordinateAscent(), True),  # hands over to Newton's method when it slows
    (InteriorPoint(), False),
    (LongStep(), False),
    (ShortStep(), False),
]
