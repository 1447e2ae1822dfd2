"""Min-cost flow on a NetworkX graph. NetworkX itself is not imported."""

from __future__ import annotations

import logging
import math
from collections.abc import Hashable
from decimal import Decimal
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from hitchcock.arrays import inputs
from hitchcock.arrays.labels.axis import hint
from hitchcock.arrays.labels.direction import words_of
from hitchcock.arrays.layout import Layout
from hitchcock.arrays.problems import ByArc
from hitchcock.arrays.result import Result
from hitchcock.arrays.solving import begin, judged, require_applicable, solve
from hitchcock.backends.core.conversion import (
    INFINITE_FROM,
    NOT_A_FLOAT,
    ROUNDING_ADVICE,
    as_float,
    as_taken,
)
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.tolerances import INFINITE_BOUND, LARGEST_EXACT
from hitchcock.backends.refinement.whole_numbers import Taken
from hitchcock.diagnosis.names import listed
from hitchcock.driver.keywords import is_near_miss
from hitchcock.driver.option_help import Options, lists_options

if TYPE_CHECKING:
    from typing_extensions import Unpack

logger = logging.getLogger("pyomo.hitchcock")
# Words that mark an attribute as another name for a default one, as `words_of` spells them.
_SYNONYMS = {
    "weight": ("cost", "price"),
    "capacity": ("cap", "capacity", "capacitie", "upper", "ub"),
    "demand": ("demand", "supply", "supplie", "balance"),
}


@lists_options
def solve_graph(
    graph: Any,
    demand: str | None = "demand",
    capacity: str | None = "capacity",
    weight: str | None = "weight",
    *,
    maximize: bool = False,
    **options: Unpack[Options],
) -> Result:
    """Find the cheapest flow in a NetworkX graph, by NetworkX's attributes and defaults.

    Parameters
    ----------
    graph : DiGraph or MultiDiGraph
        Its values may be fractional.
    demand : str or None, default "demand"
        The nodes' attribute for what they receive; a supply is negative. None reads no attribute.
    capacity : str or None, default "capacity"
        The edges' attribute for their most flow. An edge without it has no limit.
    weight : str or None, default "weight"
        The edges' attribute for the cost of a unit.
    maximize : bool, default False
        Take the weights as profits, and maximise them.
    **options
        Such as `time_limit` or `algorithm`; see `Options`.

    Returns
    -------
    Result
        Its `flow[u][v]`, or `flow[u][v][key]`, is by edge, and its `duals[u]` by node.
        Test its `status` first: an infeasible problem raises nothing.

    Raises
    ------
    ValueError
        If an argument is malformed. The message names the entry.
    UnsupportedError
        If the algorithm named in `algorithm` cannot take the problem.

    Examples
    --------
    >>> import networkx as nx
    >>> graph = nx.DiGraph([("a", "b", {"weight": 2, "capacity": 4})])
    >>> nx.set_node_attributes(graph, {"a": -1.5, "b": 1.5}, "demand")
    >>> solve_graph(graph).flow
    {'a': {'b': 1.5}, 'b': {}}
    """
    require_applicable(options, solve_graph)
    maximize = inputs.flag("maximize", maximize)
    taken = Taken(lambda: graph_problem(graph, demand, capacity, weight, maximize))
    return judged(solve(*taken.value, "min_cost_flow", maximize, *begin(options)), taken, maximize)


def is_graph(subject: Any) -> bool:
    return hasattr(type(subject), "is_directed")


def graph_problem(
    graph: Any, demand: Any, capacity: Any, weight: Any, maximize: bool
) -> tuple[Network, Layout]:
    if not (is_graph(graph) and graph.is_directed()):
        raise ValueError("graph must be a DiGraph or a MultiDiGraph. Use graph.to_directed().")
    nodes = list(graph.nodes)
    view = graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True)
    edges = {tuple(edge): data for *edge, data in view}
    number = {node: at for at, node in enumerate(nodes)}
    tail, head = (np.array([number[edge[end]] for edge in edges], np.int32) for end in (0, 1))
    by_node = dict(graph.nodes(data=True))
    _require_attribute("node", by_node, "demand", demand)
    _require_attribute("edge", edges, "capacity", capacity, weight)
    _require_attribute("edge", edges, "weight", weight, capacity)
    supply = -_attribute("node", by_node, demand, 0, is_limit=False)
    arcs = ByArc(
        _attribute("edge", edges, weight, 0, is_limit=False),
        upper=_attribute("edge", edges, capacity, math.inf, is_limit=True),
    )
    layout = Layout(len(nodes), None, tail, head, (nodes, list(edges)), "graph")
    return arcs.network((tail, head), (supply, supply), maximize), layout


def _require_attribute(
    kind: str, owners: dict[Any, Any], keyword: str, name: Any, taken: Any = None
) -> None:
    """Warn of a name that no owner has. `taken` is the name that another keyword reads.

    The default name may be absent in silence, unless another attribute seems to stand for it. A
    name that the caller has misspelt is refused.
    """
    if not isinstance(name, Hashable):
        raise ValueError(f"{keyword} must be the name of an attribute of the {kind}s.")
    if name is None or not owners or any(name in data for data in owners.values()):
        return
    known = list(dict.fromkeys(key for data in owners.values() for key in data if key != taken))
    near = [key for key in known if is_near_miss(key, str(name))]
    if name == keyword and not near:
        return _warn_of_synonym(kind, keyword, known)
    others = f" They have {listed(known, repr)}." if known else ""
    message = (
        f"No {kind} has the attribute {name!r}.{hint(name, near or known, 'the graph') or others} "
        f"Give its name as {keyword}=, or None to do without."
    )
    if near and name != keyword:
        raise ValueError(message)
    logger.warning(message)


def _warn_of_synonym(kind: str, keyword: str, attributes: list[Any]) -> None:
    for attribute in attributes:
        words = set(words_of(attribute))
        if words.isdisjoint(_SYNONYMS[keyword]):
            continue
        remedy = f"Pass {keyword}={attribute!r} to read it"
        if keyword == "demand" and "demand" not in words:
            remedy = (
                f"A supply is a negative demand, so set 'demand' to minus the supply. Pass "
                f"demand={attribute!r} if it has that sign already"
            )
        logger.warning(
            f"No {kind} has the attribute {keyword!r}, but some have {attribute!r}. "
            f"{remedy}, or {keyword}=None to do without."
        )


def _as_number(value: Any) -> float:
    if isinstance(value, Decimal):
        return math.nan if value.is_nan() else float(value)
    return as_float(value) if isinstance(value, Real) else math.nan


def _attribute(
    kind: str, owners: dict[Any, Any], name: str, default: float, is_limit: bool
) -> np.ndarray:
    values = [data.get(name, default) for data in owners.values()]
    numbers = np.array([_as_number(each) for each in values])
    if is_limit:
        valid, wanted = numbers >= 0, "a number, zero or more"
    elif kind == "node":
        valid, wanted = np.abs(numbers) < INFINITE_BOUND, f"a finite number ({INFINITE_FROM})"
    else:
        valid, wanted = np.isfinite(numbers), "a finite number"
    is_large = np.isfinite(numbers) & (np.abs(numbers) >= LARGEST_EXACT)
    for at in np.flatnonzero(~valid | is_large).tolist():
        numbers[at] = as_taken(values[at], is_limit) if valid[at] else math.nan
        if math.isnan(numbers[at]):
            fault = f"{NOT_A_FLOAT}. {ROUNDING_ADVICE}" if valid[at] else f"but must be {wanted}"
            owner = list(owners)[at]
            raise ValueError(f"The {name} of {kind} {owner!r} is {values[at]!r}, {fault}.")
    return numbers
