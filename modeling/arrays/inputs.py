"""Checking the arguments of the array functions. Nothing here changes the caller's arrays."""

from __future__ import annotations

import math
import sys
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hitchcock.backends.core.conversion import (
    INFINITE_FROM,
    NOT_A_FLOAT,
    ROUNDING_ADVICE,
    all_as_taken,
    as_float,
    first_rounded,
    with_infinities,
)
from hitchcock.backends.core.errors import UnsupportedError
from hitchcock.backends.core.numeric import Bools, Floats, Ints, sample, unbroadcast
from hitchcock.backends.core.tolerances import INFINITE_BOUND, LARGEST_EXACT
from hitchcock.backends.native.processor import in_parallel, thread_count

MOST_NODES = 2**31 - 3
SENSES = ("==", "=", "<=", ">=")


class EntryError(ValueError):
    """An error in one entry. It keeps the index, so that a caller can restate it with labels."""

    def __init__(
        self, name: str, at: tuple[Any, ...], value: Any, fault: str, preface: str = ""
    ) -> None:
        entry = f"{name}[{', '.join(map(str, at))}]" if at else name
        super().__init__(f"{preface}{entry} is {value}, {fault}.")
        self.name, self.at, self.value, self.fault, self.preface = name, at, value, fault, preface

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.name, self.at, self.value, self.fault, self.preface)

    @classmethod
    def missing(cls, name: str, at: tuple[Any, ...]) -> EntryError:
        advice = ". An infinite cost forbids an arc" if name == "cost" else ""
        return cls(name, at, "missing", f"but must have a value{advice}")

    def moved(self, at: tuple[Any, ...]) -> EntryError:
        return EntryError(self.name, at, self.value, self.fault, self.preface)

    def labelled(self, *axes: Any) -> EntryError:
        """The same error with labels for its indices. The last axis is that of the last index."""
        if not self.at or len(self.at) > len(axes) or all(axis is None for axis in axes):
            return self
        places = list(zip(self.at, axes[-len(self.at) :]))
        if any(axis is not None and at >= len(axis) for at, axis in places):
            return self
        labels = tuple(at if axis is None else axis[at] for at, axis in places)
        is_nan = isinstance(self.value, (float, np.floating)) and math.isnan(self.value)
        return self.missing(self.name, labels) if is_nan else self.moved(labels)


def is_dask(values: Any) -> bool:
    return "dask.array" in sys.modules and isinstance(values, sys.modules["dask.array"].Array)


def is_sparse(values: Any) -> bool:
    return "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(values)


def _masked(values: Any) -> Any:
    """The values as a masked array if any is masked, and else None."""
    if type(values) is np.ndarray or "numpy.ma" not in sys.modules:
        return None
    # NumPy drops the masks of a list's rows.
    has_rows = isinstance(values, (list, tuple)) and values and hasattr(values[0], "__len__")
    if has_rows and any(map(np.ma.isMaskedArray, values)):
        values = np.ma.stack(values)
    return values if np.ma.isMaskedArray(values) and np.ma.is_masked(values) else None


def with_masked_as(name: str, values: Any, fill: float, where: Any = None) -> Any:
    """The values with `fill` for those that are masked: all of them, or those in `where`."""
    if (masked := _masked(values)) is None:
        return values
    mask = np.ma.getmaskarray(masked)
    if where is not None and (mask.shape != where.shape or (mask & ~where).any()):
        return masked
    given = numbers(name, masked.filled(0), is_bound=name in ("lower", "upper"))
    return np.where(mask, fill, given if given.dtype.kind == "f" else given.astype(np.float64))


def numbers(
    name: str, values: ArrayLike, dimensions: int | None = None, is_bound: bool = False
) -> np.ndarray:
    """An array of real numbers without NaN, in the caller's own type and layout.

    Whole numbers that a float would round are taken as the present `Rounding` says.
    """
    array = given = values if type(values) is np.ndarray else _as_array(name, values)
    if array.dtype.kind == "O":
        array = _from_objects(name, array)
    elif array.dtype.kind not in "biuf":
        if array.dtype.kind in "US":
            _require_floats(name, np.asarray(values, object))
        raise ValueError(f"{name} must hold real numbers, not values of type {array.dtype}.")
    if dimensions is not None and array.ndim != dimensions:
        kind = ("a number", "one-dimensional", "two-dimensional")[dimensions]
        raise ValueError(f"{name} must be {kind}, but its shape is {array.shape}.")
    if array.dtype.kind == "f" and array.size and _has_nan(array):
        require(name, array, ~np.isnan(array), "a number")
    if given.dtype.kind == "O" or (given.dtype.kind == "f" and isinstance(values, (list, tuple))):
        # NumPy has already made floats of a list's whole numbers if it has one float.
        large = np.abs(array, dtype=np.float64) >= LARGEST_EXACT
        if given.dtype.kind == "f":
            large &= np.isfinite(array)
        given = np.where(large, np.asarray(values, object), 0) if large.any() else array
    if first_rounded(given, is_bound) is None:
        return array
    array = all_as_taken(given, array, is_bound)
    if array.dtype.kind == "f" and (is_refused := np.isnan(array)).any():
        at = np.unravel_index(is_refused.argmax(), array.shape)
        raise EntryError(name, at, given[at], f"{NOT_A_FLOAT}. {ROUNDING_ADVICE}")
    return array


def _as_array(name: str, values: Any) -> np.ndarray:
    if is_dask(values):
        raise UnsupportedError(
            f"{name} is a Dask array, as only a table's cost may be. Compute it first."
        )
    if is_sparse(values):
        return values.toarray()
    try:
        masked, array = _masked(values), np.asarray(values)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    if masked is not None:
        at = tuple(np.argwhere(np.ma.getmaskarray(masked))[0])
        raise EntryError(name, at, "masked", "but must have a value")
    return array


def _from_objects(name: str, array: np.ndarray) -> Floats:
    try:
        return array.astype(np.float64)
    except (OverflowError, TypeError, ValueError):
        _require_floats(name, array)
    floats = [math.nan if each is None else as_float(each) for each in array.flat]
    return np.array(floats).reshape(array.shape)


def _require_floats(name: str, objects: np.ndarray) -> None:
    for at, each in np.ndenumerate(objects):
        try:
            as_float(each)
        except (TypeError, ValueError):
            if each is None or repr(each) == "<NA>":
                raise EntryError.missing(name, at) from None
            preface = f"{name} must hold real numbers: " if at else ""
            raise EntryError(name, at, repr(each), "which is not a number", preface) from None


def _has_nan(array: np.ndarray) -> bool:
    if (threads := thread_count(None, array.size // 2)) == 1:
        return math.isnan(array.min())
    parts = [part for part in np.array_split(array, threads) if part.size]
    return bool(np.isnan(in_parallel(np.min, parts, threads)).any())


def require(name: str, array: np.ndarray, valid: Bools, wanted: str) -> None:
    if not valid.all():
        at = np.unravel_index(valid.argmin(), valid.shape)
        value = np.broadcast_to(array, valid.shape)[at]
        raise EntryError(name, at if array.ndim else (), value, f"but must be {wanted}")


def shaped(
    name: str,
    values: ArrayLike,
    shape: tuple[int, ...],
    finite: bool = False,
    is_bound: bool = False,
) -> Floats:
    """Floats in the shape of the costs. A table's are a view, so a scalar takes no memory."""
    array = numbers(name, values, is_bound=is_bound).astype(np.float64, copy=False)
    if finite:
        require(name, array, np.isfinite(array), "finite")
    if not array.ndim and len(shape) == 1:
        return np.full(shape, array)
    try:
        view = np.broadcast_to(array, shape)
    except ValueError:
        raise ValueError(f"{name} has shape {array.shape}, which does not fit {shape}.") from None
    return view if len(shape) > 1 else np.ascontiguousarray(view)


def _is_small(value: Any) -> bool:
    """Whether this is a Python number that needs no further check."""
    return type(value) in (int, float) and abs(value) <= LARGEST_EXACT


def _constant(value: float, shape: tuple[int, ...]) -> Floats:
    return np.full(shape, value) if len(shape) == 1 else constant_table(value, shape)


@lru_cache(maxsize=32)
def constant_table(value: float, shape: tuple[int, ...]) -> Floats:
    """A view that cannot be written, so that calls can share it."""
    return np.broadcast_to(value, shape)


def bounds(lower: Any, upper: Any, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    if _is_small(lower) and (upper is np.inf or _is_small(upper)) and lower <= upper:
        return _constant(lower + 0.0, shape), _constant(upper + 0.0, shape)
    low = shaped("lower", lower, shape, is_bound=True)
    high = shaped("upper", upper, shape, is_bound=True)
    least, most = unbroadcast(low), unbroadcast(high)
    require("lower", least, least < INFINITE_BOUND, f"below infinity ({INFINITE_FROM})")
    require("upper", most, most > -INFINITE_BOUND, f"above minus infinity ({INFINITE_FROM})")
    require("lower", least, least <= most, "at most its upper bound")
    return with_infinities(low), with_infinities(high)


def require_finite_amount(name: str, amount: Floats) -> None:
    require(name, amount, np.abs(amount) < INFINITE_BOUND, f"finite ({INFINITE_FROM})")


def quadratic(values: ArrayLike | None, shape: tuple[int, ...], maximize: bool) -> Floats | None:
    """The quadratic costs to minimise, or None if there are none."""
    if values is None:
        return None
    squares = shaped("quadratic", values, shape, finite=True)
    given = unbroadcast(squares)
    if maximize:
        require("quadratic", given, given <= 0, "at most zero: a maximised cost must be concave")
        squares = shaped("quadratic", 0.0 - given, shape)
    else:
        require("quadratic", given, given >= 0, "at least zero: a minimised cost must be convex")
    return squares if given.any() else None


def gain(values: ArrayLike | None, shape: tuple[int, ...]) -> Floats | None:
    """The gains, or None if all are one."""
    gains = None if values is None else shaped("gain", values, shape, finite=True)
    is_plain = gains is None or ((sample(gains) == 1).all() and (unbroadcast(gains) == 1).all())
    return None if is_plain else gains


def ranges(name: str, amounts: ArrayLike, sense_name: str, sense: Any) -> tuple[Floats, Floats]:
    """The lowest and highest value of each row. `sense` is one relation, or one for each row."""
    is_equality = isinstance(sense, str) and sense in ("==", "=")
    amount = numbers(name, amounts, 1, not is_equality).astype(np.float64)
    if is_equality:
        require_finite_amount(name, amount)
        return amount, amount
    if isinstance(sense, str) and sense in SENSES and (np.abs(amount) < INFINITE_BOUND).all():
        if sense == "<=":
            return np.full(len(amount), -np.inf), amount
        return amount, np.full(len(amount), np.inf)
    relation = np.asarray(sense, str)
    require(
        sense_name, relation, (relation[..., None] == SENSES).any(axis=-1), "'==', '<=' or '>='"
    )
    if relation.shape not in ((), amount.shape):
        raise ValueError(f"{sense_name} has shape {relation.shape}, but {name} has {amount.shape}.")
    low = np.where(relation == "<=", -np.inf, amount)
    high = np.where(relation == ">=", np.inf, amount)
    can_hold = (low < INFINITE_BOUND) & (high > -INFINITE_BOUND)
    require(name, amount, can_hold, f"finite ({INFINITE_FROM})")
    return with_infinities(low), with_infinities(high)


def ends(name: str, values: ArrayLike, arcs: int, nodes: int = MOST_NODES) -> Ints:
    is_whole = type(values) is np.ndarray and values.dtype.kind == "i" and values.shape == (arcs,)
    if is_whole and np.min(values, initial=0) >= -1 and np.max(values, initial=-1) < nodes:
        return np.ascontiguousarray(values, np.int32)
    array = numbers(name, values, 1)
    if len(array) != arcs:
        raise ValueError(f"{name} has {len(array)} entries, but cost has {arcs}.")
    known = (array >= -1) & (array < nodes)
    if array.dtype.kind == "f":
        known &= np.rint(array) == array
    require(name, array, known, f"a node from 0 to {nodes - 1}, or -1 for outside the network")
    return np.ascontiguousarray(array, np.int32)


def flag(name: str, value: Any) -> bool:
    """Text must be empty or mean yes, since even "False" would count as true."""
    if value is False or (not isinstance(value, str) and np.size(value) == 1):
        return bool(value)
    if isinstance(value, str) and value.lower() in ("", "true", "yes", "on", "1", "max", name):
        return bool(value)
    raise ValueError(f"{name} must be True or False, not {value!r}.")


def node(name: str, value: ArrayLike) -> int:
    number = numbers(name, value, 0)
    is_node = (number >= 0) & (number < MOST_NODES) & (np.rint(number) == number)
    require(name, number, np.asarray(is_node), "a node's number")
    return int(number)
