"""How far data may disagree and still be read as agreeing."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hitchcock.backends.core.numeric import Floats, sample, unbroadcast
from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.settings import Settings
from hitchcock.backends.core.tolerances import (
    HIGHS_FEASIBILITY_TOLERANCE,
    LAST_DIGITS,
    MIP_TOLERANCE,
    ROUNDING,
    SMALL_SHARE,
)


class Allowance(NamedTuple):
    """A bound may be missed by `relative` times its size, unless it is a whole number, and by
    `absolute` in any case."""

    relative: float = 0.0
    absolute: float = 0.0

    @classmethod
    def of(cls, subject: Model, settings: Settings, is_for_highs: bool = False) -> Allowance:
        """A feasibility tolerance above HiGHS's default adds to it, and one below replaces it."""
        asked = settings.feasibility_tolerance
        if asked is not None and asked < HIGHS_FEASIBILITY_TOLERANCE:
            return cls(LAST_DIGITS, asked)
        typical = _typical_amount(subject)
        relative, absolute = (
            max(ROUNDING, settings.tolerance),
            min(HIGHS_FEASIBILITY_TOLERANCE, SMALL_SHARE * typical),
        )
        if is_for_highs:
            absolute = HIGHS_FEASIBILITY_TOLERANCE * min(1.0, typical)
        if subject.integer is not None:
            absolute = MIP_TOLERANCE * min(1.0, typical)
        return cls(relative, max(absolute, asked or 0.0))


def _typical_amount(subject: Model) -> float:
    """The median right-hand side. The variables' bounds count only if every row's is tiny."""

    def sizes(*bounds: Floats) -> Floats:
        size = np.abs(np.concatenate(bounds))
        return size[(size > 0) & (size < np.inf)]

    of_rows = sizes(*subject.row_bounds)
    if not len(amounts := of_rows[of_rows > HIGHS_FEASIBILITY_TOLERANCE]):
        of_columns = sizes(
            *(sample(unbroadcast(bound)) for bound in (subject.lower, subject.upper))
        )
        amounts = np.unique(np.append(of_rows, of_columns))
    return float(np.sort(amounts)[len(amounts) // 2]) if len(amounts) else 0.0
