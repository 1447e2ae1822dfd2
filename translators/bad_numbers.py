"""Saying where a number that is missing, NaN or infinite came from."""

from __future__ import annotations

import math
from collections.abc import Iterator
from numbers import Real
from typing import Any


def bad_number(place: str, expression: Any) -> ValueError:
    for leaf in _leaves(expression):
        if hasattr(leaf, "is_named_expression_type") and leaf.is_named_expression_type():
            return ValueError(f"{place} uses '{leaf.name}', which has no expression. Give it one.")
        if hasattr(leaf, "name") and hasattr(leaf, "is_fixed") and leaf.is_fixed():
            value = leaf(exception=False)
            if not (isinstance(value, Real) and math.isfinite(value)):
                has = "no value" if value is None else f"the value {value}"
                return ValueError(f"{place} uses '{leaf.name}', which has {has}. Give it a number.")
    return ValueError(
        f"{place} has a number that is NaN or infinite. Check its data, and any divisor in it."
    )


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
