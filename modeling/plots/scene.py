"""What a picture shows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class Scene(NamedTuple):
    """A plan's arcs in use, with their `flow`; or all arcs, and the nodes `in_conflict`.

    `is_source` is None unless every arc runs from a supply to a demand. An end of -1 is outside.
    """

    title: str
    names: list[str]
    is_source: np.ndarray | None
    tail: np.ndarray
    head: np.ndarray
    flow: np.ndarray | None = None
    saturated: np.ndarray | None = None
    in_conflict: np.ndarray | None = None
