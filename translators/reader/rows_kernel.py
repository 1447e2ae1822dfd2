"""Loops over all of a model's constraints, compiled since models have hundreds of thousands."""

from typing import Any


def top_level_terms(bodies: list, sum_type: Any) -> list:
    """For each body, its terms if it is a sum, and otherwise itself as the only term."""
    return [body.args if isinstance(body, sum_type) else (body,) for body in bodies]


def term_counts(bodies: list, sum_type: Any) -> list:
    return [body.nargs() if isinstance(body, sum_type) else 1 for body in bodies]


def three_lists(triples: Any) -> list:
    """`zip(*triples)` as lists. No triple outlives its turn, which spares the garbage collector."""
    first: list = []
    second: list = []
    third: list = []
    for one, two, three in triples:
        first.append(one)
        second.append(two)
        third.append(three)
    return [first, second, third]
