"""Moving each row's constant to its bounds, and infinite costs to their variables' bounds."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from hitchcock.backends.core.conversion import INFINITE_FROM, with_infinities
from hitchcock.backends.core.numeric import Bools, Floats, difference_or_zero
from hitchcock.backends.core.tolerances import SHIFTED_BOUND_NOISE
from hitchcock.translators.reader.polynomials import fractional_size


class RowBounds(NamedTuple):
    """A row that an infinite constant makes `impossible` reads 1 <= 0 once it is emptied."""

    lower: Floats
    upper: Floats
    impossible: Bools


def move_constants_to_bounds(
    lower: Floats, upper: Floats, constant: Floats, inexact: Floats, constraints: list[Any]
) -> RowBounds:
    """The bounds on each row's terms. `inexact` sizes what may be rounded in `constant`."""
    if not np.count_nonzero(constant) and not np.count_nonzero(inexact):
        return RowBounds(lower, upper, np.zeros(len(lower), bool))
    impossible = np.where(constant > 0, upper < np.inf, lower > -np.inf) & np.isinf(constant)
    sides = []
    for bound, absent, if_impossible in ((lower, -np.inf, 1.0), (upper, np.inf, np.inf)):
        moved = with_infinities(_shifted(bound, constant, inexact))
        moved = np.where(impossible, if_impossible, np.where(bound == absent, absent, moved))
        if (wrong := moved == -absent).any():
            row = int(wrong.argmax())
            raise ValueError(
                f"Constraint '{constraints[row].name}' has the constant {constant[row]:g}, which "
                f"nothing can make up for: {INFINITE_FROM}. Use larger units."
            )
        sides.append(moved)
    return RowBounds(sides[0], sides[1], impossible)


def _shifted(bound: Floats, constant: Floats, inexact: Floats) -> Floats:
    """A small difference inherits the rounding of its large terms, which is taken off here."""
    inexact = inexact + np.where(constant == 0, 0.0, fractional_size(bound))
    difference = difference_or_zero(bound, constant, inexact)
    whole = np.rint(difference)
    return np.where(np.abs(difference - whole) <= SHIFTED_BOUND_NOISE * inexact, whole, difference)


class Forbidden(NamedTuple):
    """Costs and bounds, with each variable whose cost was infinite held at zero."""

    cost: Floats
    lower: Floats
    upper: Floats
    infinite_costs: Floats | None  # zero for the other variables; None if there are only those


def forbid_infinite_costs(
    cost: Floats, lower: Floats, upper: Floats, variables: list[Any]
) -> Forbidden:
    if not (forbidden := np.isinf(cost)).any():
        return Forbidden(cost, lower, upper, None)
    if (needed := forbidden & ((lower > 0) | (upper < 0))).any():
        at = int(needed.argmax())
        raise ValueError(
            f"An infinite cost forbids '{variables[at].name}', but its bounds "
            f"[{lower[at]:g}, {upper[at]:g}] exclude zero. Change the cost or the bounds."
        )
    finite, lower, upper = (np.where(forbidden, 0.0, each) for each in (cost, lower, upper))
    return Forbidden(finite, lower, upper, np.where(forbidden, cost, 0.0))
