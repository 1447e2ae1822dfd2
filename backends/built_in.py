"""The package's own backends, in the order that `auto` tries them."""

from __future__ import annotations

from collections.abc import Callable

from hitchcock.backends.network import Problem
from hitchcock.backends.registry import Backend
from hitchcock.backends.simplex import NetworkSimplex

BUILT_IN: list[tuple[Backend, bool | Callable[[Problem], bool]]] = [
    (NetworkSimplex(), True),
]
