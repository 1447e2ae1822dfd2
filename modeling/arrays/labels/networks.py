"""Aligning the arguments that have a value for each arc, or for each node, of a network."""

from __future__ import annotations

from collections.abc import Hashable
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from hitchcock.arrays.labels.axis import Axis, as_list, leading, orders_differ
from hitchcock.arrays.labels.direction import is_destination_first
from hitchcock.arrays.labels.forms import axis_of, in_order, plain_shape, read_list

ENDS = ("tail", "head")
LARGEST_NUMBERING = 1_000_000  # up to here, a node for every number takes little time and memory


class Aligned(NamedTuple):
    """Arguments without labels and in one order, the labels in that order, and the form given."""

    values: dict[str, Any]
    axis: Axis | None = None
    kind: str = "array"

    @property
    def labels(self) -> Any:
        return self.axis and self.axis.labels


def align_lists(given: dict[str, Any]) -> Aligned:
    """Labels may repeat, as row numbers do after `concat`, if all arguments have the same ones."""
    return _aligned({name: read_list(name, each) for name, each in given.items()})


def _unlabelled(found: dict[str, Any]) -> list[str]:
    """The arguments that have several entries but no labels."""
    return [n for n, each in found.items() if plain_shape(each)[:1] > (1,) and not axis_of(each)]


def _aligned(found: dict[str, Any], is_strict: bool = False) -> Aligned:
    axes = [axis for each in found.values() if (axis := axis_of(each))]
    axis = leading(axes, _unlabelled(found), is_strict)
    values = {name: in_order(each, axis) for name, each in found.items()}
    return Aligned(values, axis, found[axis.owner].kind if axis else "array")


def align_arcs(given: dict[str, Any]) -> Aligned:
    """Align the columns of an edge list, of which `given` has the costs first.

    Labels that are (tail, head) pairs are matched with the ends. A plain array could have been
    taken from any of the labelled columns, so beside one they must all be in the same order.
    """
    found = {name: read_list(name, each) for name, each in given.items()}
    ends = [found[name] for name in ENDS]
    by_pair = {}
    if not any(axis_of(end) and end.has_pairs() for end in ends):
        by_pair = {name: each for name, each in found.items() if _is_by_ends(each, ends)}
    aligned = _aligned({name: each for name, each in found.items() if name not in by_pair}, True)
    if not by_pair:
        is_default = aligned.axis and aligned.axis.owner != "cost" and aligned.axis.is_numbering()
        return Aligned(aligned.values) if is_default else aligned

    tail, head = (as_list(aligned.values[name]) for name in ENDS)
    if len(tail) != len(head):
        raise ValueError(f"head has {len(head)} entries, but tail has {len(tail)}.")
    arcs = Axis(list(zip(tail, head)), "the list of arcs")
    names = [getattr(given[name], "name", None) for name in ENDS]
    plain = _unlabelled(found) if all(map(axis_of, ends)) else []
    for name, each in by_pair.items():
        keys = each.axes[0]
        order = _order_by_ends(keys, arcs, names)
        if plain and order is not None:
            raise orders_differ(plain[0], "tail", name)
        aligned.values[name] = each.values if order is None else each.values[order]
        if name == "cost":
            labels = keys.labels
            if order is not None:
                labels = arcs.labels if isinstance(labels, list) else labels[order]
            aligned = Aligned(aligned.values, Axis(labels, name, keys.name), each.kind)
    return aligned


def _is_by_ends(found: Any, ends: list[Any]) -> bool:
    """Whether the labels are pairs of nodes, and not just any MultiIndex."""
    if not (axis_of(found) and found.has_pairs() and all(map(plain_shape, ends))):
        return False
    tails, heads = (set(as_list(in_order(end))) for end in ends)
    nodes, keys = tails | heads, found.axes[0].listed
    are_nodes = (first in nodes and second in nodes for first, second in keys)
    if found.kind in ("dict", "nested"):
        return any(are_nodes)
    firsts, seconds = ({key[level] for key in keys} for level in (0, 1))
    return firsts | seconds >= nodes and any(are_nodes)


def _order_by_ends(keys: Axis, arcs: Axis, names: list[Any]) -> np.ndarray | None:
    """Each arc's position among the keys, or None if unmoved. `names` are those of the ends."""
    backwards = Axis([key[::-1] for key in keys.listed], keys.owner)
    is_index = len(keys.levels) == 2
    if None not in names and names[0] != names[1] and set(keys.levels) == set(names):
        is_reversed = keys.levels != names
    else:
        is_reversed = is_index and (is_destination_first(keys.levels) or backwards.equals(arcs))
    return (backwards if is_reversed else Axis(keys.listed, keys.owner)).order_of(arcs)


def node_numbers(name: str, ends: Any, nodes: Axis) -> np.ndarray:
    """Arc ends given as the labels of `nodes`. Unless it is a label, -1 is outside the network."""
    listed = _listed(name, ends)
    numbers = nodes.find(listed)
    for at in np.flatnonzero(numbers < 0).tolist():
        if not (isinstance(node := listed[at], Number) and node == -1):
            raise ValueError(
                f"{name} has the node {node!r}, but {nodes.owner} has no such label."
                f"{nodes.hint(node)}"
            )
    return numbers


def are_names(ends: Any) -> bool:
    """Whether some of these nodes are not numbers."""
    if isinstance(ends, np.ndarray) and ends.dtype.kind != "O":
        return ends.dtype.kind in "USM"
    if not isinstance(ends, (list, tuple, np.ndarray)) and not hasattr(ends, "tolist"):
        return False
    kinds = set(map(type, ends)) - {type(None)}
    return any(issubclass(each, Hashable) and not issubclass(each, Number) for each in kinds)


def are_large_ids(tail: Any, head: Any) -> bool:
    """Whether the nodes' numbers are so large and far apart that they must be taken as names."""
    try:
        ends = [np.asarray(each, None if _is_whole(each) else float) for each in (tail, head)]
    except (OverflowError, TypeError, ValueError):
        return False
    largest = np.max([each.max(initial=0) for each in ends])
    return bool(max(LARGEST_NUMBERING, ends[0].size + ends[1].size) < largest < np.inf)


def _is_whole(values: Any) -> bool:
    return type(values) is np.ndarray and values.dtype.kind in "iu"


def named_nodes(tail: Any, head: Any) -> Axis:
    """The nodes that the arcs name, in order of appearance."""
    ends = _listed("tail", tail), _listed("head", head)
    nodes = dict.fromkeys(node for arc in zip(*ends) for node in arc)
    for node in nodes:
        if node is None or (isinstance(node, float) and np.isnan(node)) or repr(node) == "<NA>":
            name, at = next(
                (name, at)
                for name, listed in zip(ENDS, ends)
                for at, each in enumerate(listed)
                if each is node
            )
            raise ValueError(f"{name}[{at}] is missing, but must be a node.")
    nodes.pop(-1, None)
    return Axis(list(nodes), "the list of arcs")


def terminal(name: str, node: Any, nodes: Axis) -> int:
    """The number of the source or the sink."""
    if not isinstance(node, Hashable) or (number := int(nodes.find([node])[0])) < 0:
        raise ValueError(
            f"{name} is {node!r}, but {nodes.owner} has no such node.{nodes.hint(node)}"
        )
    return number


def _listed(name: str, ends: Any) -> list[Any]:
    if isinstance(ends, str) or not hasattr(ends, "__iter__") or getattr(ends, "ndim", 1) != 1:
        raise ValueError(f"{name} must be one-dimensional, with a node for each arc.")
    return as_list(ends)
