"""Comparing Pyomo's objects by identity, since their `==` builds an expression."""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.types import Bytes, Flag, Index

_NUMBERS = cython.declare(tuple, (float, int, np.generic))


@cython.cfunc
@cython.inline
@cython.exceptval(-1)
def is_same(one: Any, other: Any) -> Flag:
    """The same object, equal plain numbers, or tuples of the same objects."""
    if one is other:
        return True
    if type(one) is not type(other):
        return False
    if type(one) is tuple:
        return are_same(list(one), list(other))
    return (type(one) is float or type(one) is int) and one == other


def are_same(one: list, other: list) -> bool:
    if len(one) != len(other):
        return False
    for at in range(len(one)):  # noqa: SIM110
        if not is_same(one[at], other[at]):
            return False
    return True


def where_same(one: list, other: list) -> np.ndarray:
    same: Bytes = np.empty(len(one), np.int8)
    for at in range(len(one)):
        same[at] = is_same(one[at], other[at])
    return np.asarray(same).view(bool)


def have_same_attributes(objects: list, names: tuple, recorded: tuple) -> bool:
    """Whether `getattr(objects[i], names[k])` is still `recorded[k][i]`, for all i and k."""
    for at in range(len(objects)):
        each = objects[at]
        k: Index
        for k in range(len(names)):
            values: list = recorded[k]
            if not is_same(getattr(each, names[k]), values[at]):
                return False
    return True


def are_numbers(values: list) -> bool:
    """Unlike a 0-d array or another parameter, a number cannot change in place."""
    for value in values:  # noqa: SIM110
        if not isinstance(value, _NUMBERS):
            return False
    return True
