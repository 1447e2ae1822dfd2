"""Saying where a number that is missing, NaN, infinite or too long for a float came from."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from hitchcock.backends.core.conversion import (
    INFINITE_FROM,
    NOT_A_FLOAT,
    ROUNDING_ADVICE,
    is_rounded,
)
from hitchcock.translators.reader.leaves import as_number
from hitchcock.translators.reader.polynomials import Polynomials


def bad_number(place: str, expression: Any) -> ValueError:
    infinite = None  # named last, since an infinite value is often allowed
    for leaf in _leaves(expression):
        if hasattr(leaf, "is_named_expression_type") and leaf.is_named_expression_type():
            return ValueError(f"{place} uses '{leaf.name}', which has no expression. Give it one.")
        if not (hasattr(leaf, "name") and hasattr(leaf, "is_fixed")):
            if is_rounded(leaf, True):
                return ValueError(f"{place} has {leaf}, {NOT_A_FLOAT}. {ROUNDING_ADVICE}.")
        elif leaf.is_fixed() and not math.isfinite(number := as_number(leaf)):
            uses, value = f"{place} uses '{leaf.name}', which has", _value(leaf)
            if is_rounded(value, True):
                return ValueError(f"{uses} the value {value}, {NOT_A_FLOAT}. {ROUNDING_ADVICE}.")
            has = "no value" if value is None else f"the value {value}"
            error = ValueError(f"{uses} {has}. Give it a {'finite ' * math.isinf(number)}number.")
            if math.isnan(number):
                return error
            infinite = infinite or error
    return infinite or ValueError(
        f"{place} has a number that is NaN or infinite. Check its data, any divisor in it, and "
        "that it takes no infinity from another."
    )


def bad_term(terms: Polynomials, owner: int, variables: list[Any], is_cost: bool) -> str:
    """A sentence on the owner's first term that is NaN, or else infinite where it may not be."""
    sums: dict[tuple[int, ...], float] = defaultdict(float)
    for part in filter(None, (terms.linear, terms.quadratic)):
        for *key, value in zip(*(each[part[0] == owner].tolist() for each in part[1:])):
            sums[tuple(key)] += value
    sums[()] = float(terms.constant[owner])
    for factors, value in sorted(sums.items(), key=lambda term: not math.isnan(term[1])):
        used = [variables[at] for at in factors]
        is_zero = any(each.fixed and each.value == 0 for each in used)
        is_forbidden = is_cost and sum(not each.fixed for each in used) == 1
        if math.isnan(value) or (math.isinf(value) and not is_zero and not is_forbidden):
            names = " * ".join(f"'{each.name}'" for each in used)
            return f"The {f'coefficient of {names}' if used else 'constant term'} is {value}."
    return ""


def bad_bound(place: str, expression: Any, value: float) -> ValueError:
    """For a bound that is NaN, or infinite on the side where nothing can meet it."""
    if not math.isnan(value):
        named = [leaf for leaf in _leaves(expression) if hasattr(leaf, "name")]
        largest = max(named, key=lambda leaf: abs(as_number(leaf)), default=None)
        data = "its data" if largest is None else f"'{largest.name}'"
        return ValueError(
            f"{place} is {value:g}, which nothing can meet: {INFINITE_FROM}. Check {data}, or "
            "use larger units."
        )
    for leaf in _leaves(expression):
        if hasattr(leaf, "fixed") and not leaf.fixed:
            return ValueError(
                f"{place} uses the variable '{leaf.name}'. Fix it, or write a constraint instead."
            )
    return bad_number(place, expression)


def _value(leaf: Any) -> Any:
    try:
        return leaf(exception=False)
    except ValueError:  # an immutable Param without a value
        return None


def _leaves(expression: Any) -> Iterator[Any]:
    waiting, seen = [expression], set()
    while waiting:
        node = waiting.pop()
        if id(node) in seen:
            continue
        seen.add(id(node))
        is_branch = hasattr(node, "is_expression_type") and node.is_expression_type()
        if is_branch and (children := [child for child in node.args if child is not None]):
            waiting += reversed(children)
        else:
            yield node
