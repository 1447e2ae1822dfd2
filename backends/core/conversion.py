"""Taking a user's numbers as floats: whole numbers that would be rounded, and infinite bounds."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral, Rational
from typing import Any, TypeVar

import numpy as np

from hitchcock.backends.core.numeric import Floats, unbroadcast
from hitchcock.backends.core.tolerances import INFINITE_BOUND, LARGEST_EXACT, SAME_NUDGED

ENTRIES_AT_ONCE = 1_000_000
NOT_A_FLOAT = "a whole number that a float cannot hold exactly"
ROUNDING_ADVICE = (
    "Its rounding could change the answer. "
    "Subtract a common offset, use larger units, or convert it to a float to accept rounding"
)
INFINITE_FROM = "a size of 1e20 or more counts as infinite"
# Integer types have no infinity, so people write their extremes, such as sys.maxsize, for it.
_EXTREMES = (2**63 - 1, 1 - 2**63, 2**64 - 1)
_PRIME, _GOLDEN = 2**32 - 5, 2654435761  # these scatter neighbouring numbers widely

Read = TypeVar("Read")


@dataclass
class Rounding:
    """How one reading takes the whole numbers that a float rounds. Outside one, all are refused.

    Each shrinks by a share of its own, about `nudge`. Those of the size `refused` are refused.
    """

    nudge: float = 0.0
    refused: float | None = None
    has_occurred: bool = False

    @property
    def is_repeated(self) -> bool:
        return bool(self.nudge) or self.refused is not None

    def applied_to(self, read: Callable[[], Read]) -> Read:
        token = _ROUNDING.set(self)
        try:
            return read()
        finally:
            _ROUNDING.reset(token)


_ROUNDING: ContextVar[Rounding | None] = ContextVar("rounding", default=None)
# The first reading has given its warnings.
logging.getLogger("pyomo.hitchcock").addFilter(
    lambda _: not ((rounding := _ROUNDING.get()) and rounding.is_repeated)
)


def as_taken(value: Any, is_bound: bool = False) -> float:
    """The float that the present `Rounding` makes of a number, or NaN if it refuses it."""
    number = as_float(value)
    if not is_rounded(value, is_bound):
        return number
    if (rounding := _ROUNDING.get()) is None or math.isinf(number):
        return math.nan
    rounding.has_occurred = True
    if rounding.refused and math.isclose(abs(number), rounding.refused, rel_tol=SAME_NUDGED):
        return math.nan
    return number * (1 - rounding.nudge * (1 + abs(int(value)) * _GOLDEN % _PRIME / _PRIME))


def all_as_taken(exact: np.ndarray, array: np.ndarray, is_bound: bool) -> np.ndarray:
    """`as_taken` of each entry of `array`, whose large ones are unrounded in `exact`."""
    if (rounding := _ROUNDING.get()) and not rounding.is_repeated:
        rounding.has_occurred = True
        return array
    floats = array.astype(np.float64)
    large = np.abs(floats) >= LARGEST_EXACT
    distinct, place = np.unique(exact[large], return_inverse=True)
    floats[large] = np.array([as_taken(each, is_bound) for each in distinct.tolist()])[place]
    return floats


def as_float(value: Any) -> float:
    """A whole number too large for a float is infinite."""
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def is_rounded(value: Any, is_bound: bool = False) -> bool:
    """Whether this is a whole number that no float equals, and no way to write "no bound"."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, float) or not _is_whole(value):
        return False
    whole = int(value)
    if is_bound and (abs(as_float(whole)) >= INFINITE_BOUND or whole in _EXTREMES):
        return False
    return as_float(whole) != whole


def _is_whole(value: Any) -> bool:
    """Of the exact types only."""
    if isinstance(value, Decimal):
        return value.is_finite() and value.adjusted() < 400 and value == value.to_integral_value()
    return isinstance(value, Integral) or (isinstance(value, Rational) and value.denominator == 1)


def first_rounded(array: np.ndarray, is_bound: bool = False) -> tuple[int, ...] | None:
    """The place of an entry of an integer or object array for which `is_rounded` holds."""
    if array.dtype.kind == "O":
        return next((at for at, each in np.ndenumerate(array) if is_rounded(each, is_bound)), None)
    if array.dtype.kind not in "iu" or array.itemsize < 8 or not array.size:
        return None
    if not array.ndim:
        return () if is_rounded(array, is_bound) else None
    array = unbroadcast(array)
    # Seen as unsigned, negative entries are huge, so one pass settles the usual table.
    if int(array.view(array.dtype.str.replace("i", "u")).max()) <= LARGEST_EXACT:
        return None
    if max(-int(array.min()), int(array.max())) <= LARGEST_EXACT:
        return None
    height = max(1, ENTRIES_AT_ONCE * len(array) // array.size)
    for start in range(0, len(array), height):
        size = np.abs(array[start : start + height]).astype(np.uint64)
        lowest_bit = size & (~size + np.uint64(1))
        rounded = (size >> np.uint64(53) >= lowest_bit) & (size != 0)
        if is_bound:
            rounded &= (size != np.uint64(_EXTREMES[0])) & (size != np.uint64(_EXTREMES[2]))
        if rounded.any():
            first, *rest = map(int, np.unravel_index(rounded.argmax(), rounded.shape))
            return (start + first, *rest)
    return None


def with_infinities(bounds: Floats) -> Floats:
    """The bounds, infinite from a size of `INFINITE_BOUND`. A broadcast array stays one."""
    values = unbroadcast(bounds)
    if values.size == 1 and not INFINITE_BOUND <= abs(values.item()) < math.inf:
        return bounds
    huge = (values >= INFINITE_BOUND) | (values <= -INFINITE_BOUND)
    if not huge.any() or not (huge & np.isfinite(values)).any():
        return bounds
    values = np.where(huge, np.copysign(np.inf, values), values)
    return values if values.shape == bounds.shape else np.broadcast_to(values, bounds.shape)
