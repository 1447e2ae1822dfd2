"""The shape of a simplex basis: trees that hang from one root, in flat arrays."""

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.disjoint_sets import find_root
from cython.cimports.hitchcock.backends.native.types import Bytes, Index, Ints, ReadInts, ReadLongs


@cython.final
@cython.cclass
class Forest:
    """`following` and `preceding` link the nodes in a ring, in preorder, so a subtree is the
    stretch from its top to `last[top]`, and has `size[top]` nodes. The root's parent is -1.
    """

    def __init__(self, parent: Ints, order: ReadInts) -> None:
        """`order` lists the root and then every other node after its parent."""
        self.parent, self.root = parent, order[0]
        self.size, self.last, self.following, self.preceding = np.empty((4, len(parent)), np.int32)
        for node in range(parent.shape[0]):
            self.size[node], self.last[node] = 1, node
        for place in range(order.shape[0] - 1, 0, -1):
            node = order[place]
            above = parent[node]
            if self.last[above] == above:
                self.last[above] = self.last[node]
            else:
                self.link(self.last[node], self.following[above])
            self.link(above, node)
            self.size[above] += self.size[node]
        self.link(self.last[self.root], self.root)

    def in_preorder(self) -> tuple:
        """The same shape numbered in preorder; each new node's old number; each old one's new."""
        count: Index = self.parent.shape[0]
        old: Ints = np.empty(count, np.int32)
        new: Ints = np.empty(count, np.int32)
        parent: Ints = np.empty(count, np.int32)
        node = self.root
        for place in range(count):
            old[place], new[node] = node, place
            parent[place] = new[self.parent[node]] if place else -1
            node = self.following[node]
        return Forest(parent, np.arange(count, dtype=np.int32)), np.asarray(old), np.asarray(new)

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


def spanning_arcs(tail: ReadInts, head: ReadInts, wanted: ReadLongs, nodes: Index) -> np.ndarray:
    """Each of the wanted arcs, in turn, that closes no cycle (Kruskal)."""
    leader: Ints = np.arange(nodes, dtype=np.int32)
    chosen: Bytes = np.zeros(tail.shape[0], np.int8)
    for at in range(wanted.shape[0]):
        one = find_root(cython.address(leader[0]), tail[wanted[at]])
        other = find_root(cython.address(leader[0]), head[wanted[at]])
        leader[one] = other
        chosen[wanted[at]] |= one != other
    return np.asarray(chosen).view(bool)
