"""The shape of a simplex basis: trees that hang from one root, in flat arrays."""

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native import Index, Ints, ReadInts


@cython.final
@cython.cclass
class Forest:
    """Node 0 is the root. `following` and `preceding` link the nodes in a ring, in preorder, so a
    subtree is the stretch from its top to `last[top]`, and has `size[top]` nodes.

    Nodes are numbered in preorder, at first and after each `renumber`, so that walking a subtree
    reads memory in order. `label` is the number by which the caller knows each.
    """

    def __init__(self, parent: np.ndarray, order: np.ndarray) -> None:
        """`order` lists the root and then every other node after its parent."""
        count = len(parent)
        self.parent = parent.copy()
        self.label = np.arange(count, dtype=np.int32)
        self.size, self.last = np.empty(count, np.int32), np.empty(count, np.int32)
        self.following, self.preceding = np.empty(count, np.int32), np.empty(count, np.int32)
        self._number_in_preorder(order)

    def renumber(self) -> tuple:
        """Restore preorder numbering. Gives each new node's old number, and each old one's new."""
        order: Ints = np.empty(len(self.parent), np.int32)
        node: Index = 0
        for place in range(order.shape[0]):
            order[place] = node
            node = self.following[node]
        return self._number_in_preorder(order)

    def _number_in_preorder(self, order: ReadInts) -> tuple:
        count: Index = order.shape[0]
        size: Ints = np.ones(count, np.int32)
        for place in range(count - 1, 0, -1):
            size[self.parent[order[place]]] += size[order[place]]

        new: Ints = np.zeros(count, np.int32)
        old: Ints = np.empty(count, np.int32)
        vacant: Ints = np.ones(count, np.int32)  # the number of each node's next child
        old[0] = order[0]
        for place in range(1, count):
            node = order[place]
            new[node] = vacant[self.parent[node]]
            old[new[node]] = node
            vacant[self.parent[node]] += size[node]
            vacant[node] = new[node] + 1

        parent: Ints = self.parent.copy()
        label: Ints = self.label.copy()
        for place in range(count):
            node = old[place]
            self.parent[place] = new[parent[node]] if place else -1
            self.label[place] = label[node]
            self.size[place] = size[node]
            self.last[place] = place + size[node] - 1
            self.link(place, place + 1 if place + 1 < count else 0)
        return np.asarray(old), np.asarray(new)

    def link(self, first: Index, second: Index) -> cython.void:
        self.following[first] = second
        self.preceding[second] = first

    def move(self, cut: Index, inner: Index, outer: Index, join: Index) -> cython.void:
        """Take out the subtree of `cut`, make `inner` its top, and hang it below `outer`.

        `join` is an ancestor of both places: sizes from there upward do not change.
        """
        moved = self.size[cut]
        end = self.last[cut]
        before = self.preceding[cut]
        self.link(before, self.following[end])
        node: Index = self.parent[cut]
        while node != join:
            self.size[node] -= moved
            node = self.parent[node]
        node = self.parent[cut]
        while node >= 0 and self.last[node] == end:
            self.last[node] = before
            node = self.parent[node]

        end = self.reroot(cut, inner)

        self.parent[inner] = outer
        self.link(end, self.following[outer])
        self.link(outer, inner)
        node = outer
        while node != join:
            self.size[node] += moved
            node = self.parent[node]
        node = outer
        while node >= 0 and self.last[node] == outer:
            self.last[node] = end
            node = self.parent[node]

    def reroot(self, cut: Index, inner: Index) -> Index:
        """Turn the path from `inner` up to `cut` upside down. Gives the subtree's new last node.

        Each node of the path follows its former child, and brings the two stretches that lay
        before and after that child's subtree.
        """
        total = self.size[cut]
        child: Index = inner
        node: Index = self.parent[inner]
        child_size = self.size[inner]
        child_last: Index = self.last[inner]
        before: Index = self.preceding[inner]
        after: Index = self.following[child_last]
        end: Index = child_last
        while child != cut:
            before_node = self.preceding[node]
            node_last = self.last[node]
            self.link(end, node)
            end = before
            if node_last != child_last:
                after_node = self.following[node_last]
                self.link(end, after)
                end, after = node_last, after_node
            above = self.parent[node]
            self.parent[node] = child
            self.size[node], child_size = total - child_size, self.size[node]
            child, node, child_last, before = node, above, node_last, before_node

        self.size[inner] = total
        node = cut
        while node != inner:
            self.last[node] = end
            node = self.parent[node]
        self.last[inner] = end
        return end
