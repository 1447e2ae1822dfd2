"""Every use of Pyomo's private attributes. Public accessors cost several times as much in bulk."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from operator import attrgetter, itemgetter
from typing import Any

from pyomo.core.base.PyomoModel import ModelSolution
from pyomo.core.expr.numeric_expr import ProductExpression
from pyomo.core.staleflag import StaleFlagManager

lower_bound = attrgetter("_lb")
upper_bound = attrgetter("_ub")
is_fixed = attrgetter("_fixed")
domain = attrgetter("_domain")
parameter_value = attrgetter("_value")


def operands(nodes: list[Any], side: int) -> Iterator[Any]:
    """The left (0) or right (1) operand of each binary node."""
    if hasattr(ProductExpression, "_l_arg"):  # since Pyomo 6.11
        return map(attrgetter("_r_arg" if side else "_l_arg"), nodes)
    return map(itemgetter(side), map(attrgetter("_args_"), nodes))


def apply_operation(node: Any, values: list[float]) -> Any:
    """The node's function of these arguments."""
    return node._apply_operation(values)


def store_values(variables: Iterable[Any], values: Iterable[float]) -> None:
    """`set_value(value, skip_validation=True)` on each, after `mark_all_as_stale()`."""
    fresh = StaleFlagManager.get_flag(0)
    for variable, value in zip(variables, values):
        variable._value = value
        variable._stale = fresh


def attach_symbol_map(results: Any, symbols: Any) -> None:
    """Where `model.solutions.load_from` looks for the meaning of a result's labels."""
    results._smap_id, results._smap = (None if symbols is None else id(symbols)), symbols


def recorded_solution(metadata: dict[str, Any], entries: dict[str, Any]) -> Any:
    """An entry of `model.solutions`, from which `store_to` writes a results file."""
    solution = ModelSolution()
    solution._metadata.update(metadata)
    solution._entry.update(entries)
    return solution
