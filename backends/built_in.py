"""The package's own backends, in the order that `auto` tries them."""

from __future__ import annotations

from collections.abc import Callable

from hitchcock.backends.network import Problem
from hitchcock.backends.quadratic import CoordinateAscent, SemismoothNewton
from hitchcock.backends.registry import Backend
from hitchcock.backends.simplex import NetworkSimplex
from hitchcock.backends.tree import Tree

BUILT_IN: list[tuple[Backend, bool | Callable[[Problem], bool]]] = [
    (NetworkSimplex(), True),
    (Tree(), True),
    (CoordinateAscent(), True),  # hands over to Newton's method when it slows
    (SemismoothNewton(), False),
]
