"""Checking the arguments of the array functions. Nothing here changes the caller's arrays."""

from __future__ import annotations

import math
import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hitchcock.backends.conversion import (
    INFINITE_FROM,
    NOT_A_FLOAT,
    WAY_OUT,
    as_float,
    first_rounded,
    with_infinities,
)
from hitchcock.backends.errors import UnsupportedError
from hitchcock.backends.machine import in_parallel, thread_count
from hitchcock.backends.numeric import (
    INFINITE_BOUND,
    LARGEST_EXACT,
    Bools,
    Floats,
    Ints,
    sample,
    stored,
)

MOST_NODES = 2**31 - 3
SENSES = ("==", "=", "<=", ">=")


def is_dask(values: Any) -> bool:
    return "dask.array" in sys.modules and isinstance(values, sys.modules["dask.array"].Array)


def numbers(
    name: str, values: ArrayLike, dimensions: int | None = None, is_bound: bool = False
) -> np.ndarray:
    """An array of real numbers without NaN, in the caller's own type and layout.

    Whole numbers must be ones that a float holds, unless they stand for an infinite bound.
    """
    if is_dask(values):
        raise UnsupportedError(
            f"{name} is a Dask array, as only a table's cost may be. Compute it first."
        )
    try:
        if hasattr(values, "mask") and np.ma.is_masked(values):
            raise ValueError("it has masked entries")
        array = given = np.asarray(values)
        if array.dtype.kind == "O":
            array = _from_objects(array)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    if array.dtype.kind not in "biuf":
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
    if (at := first_rounded(given, is_bound)) is not None:
        raise ValueError(f"{_entry(name, at)} is {given[at]}, {NOT_A_FLOAT}. {WAY_OUT}.")
    return array


def _from_objects(array: np.ndarray) -> Floats:
    try:
        return array.astype(np.float64)
    except OverflowError:
        return np.array([as_float(each) for each in array.flat]).reshape(array.shape)


def _entry(name: str, at: tuple[Any, ...]) -> str:
    return f"{name}[{', '.join(map(str, at))}]" if at else name


def _has_nan(array: np.ndarray) -> bool:
    if (threads := thread_count(None, array.size // 2)) == 1:
        return math.isnan(array.min())
    parts = [part for part in np.array_split(array, threads) if part.size]
    return bool(np.isnan(in_parallel(np.min, parts, threads)).any())


def require(name: str, array: np.ndarray, valid: Bools, wanted: str) -> None:
    if not valid.all():
        at = np.unravel_index(valid.argmin(), valid.shape)
        value = np.broadcast_to(array, valid.shape)[at]
        raise ValueError(
            f"{_entry(name, at if array.ndim else ())} is {value}, but must be {wanted}."
        )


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


def bounds(lower: ArrayLike, upper: ArrayLike, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    low = shaped("lower", lower, shape, is_bound=True)
    high = shaped("upper", upper, shape, is_bound=True)
    least, most = stored(low), stored(high)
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
    given = stored(squares)
    if maximize:
        require("quadratic", given, given <= 0, "at most zero: a maximised cost must be concave")
        squares = shaped("quadratic", 0.0 - given, shape)
    else:
        require("quadratic", given, given >= 0, "at least zero: a minimised cost must be convex")
    return squares if given.any() else None


def gain(values: ArrayLike | None, shape: tuple[int, ...]) -> Floats | None:
    """The gains, or None if all are one."""
    gains = None if values is None else shaped("gain", values, shape, finite=True)
    is_plain = gains is None or ((sample(gains) == 1).all() and (stored(gains) == 1).all())
    return None if is_plain else gains


def ranges(name: str, amounts: ArrayLike, sense_name: str, sense: Any) -> tuple[Floats, Floats]:
    """The lowest and highest value of each row. `sense` is one relation, or one for each row."""
    is_equality = isinstance(sense, str) and sense in ("==", "=")
    amount = numbers(name, amounts, 1, not is_equality).astype(np.float64)
    if is_equality:
        require_finite_amount(name, amount)
        return amount, amount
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
    array = numbers(name, values, 1)
    if len(array) != arcs:
        raise ValueError(f"{name} has {len(array)} entries, but cost has {arcs}.")
    known = (array >= -1) & (array < nodes)
    if array.dtype.kind == "f":
        known &= np.rint(array) == array
    require(name, array, known, f"a node from 0 to {nodes - 1}, or -1 for outside the network")
    return np.ascontiguousarray(array, np.int32)


def node(name: str, value: ArrayLike) -> int:
    number = numbers(name, value, 0)
    is_node = (number >= 0) & (number < MOST_NODES) & (np.rint(number) == number)
    require(name, number, np.asarray(is_node), "a node's number")
    return int(number)
