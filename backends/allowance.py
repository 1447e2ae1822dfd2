"""How far data may disagree and still be read as agreeing."""

from __future__ import annotations

from typing import NamedTuple


class Allowance(NamedTuple):
    """A bound may be missed by `relative` times its size, unless it is a whole number, and by
    `absolute` in any case."""

    relative: float = 0.0
    absolute: float = 0.0
