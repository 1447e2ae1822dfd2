"""The shape of a simplex basis: trees that hang from one root, in LEMON's flat arrays."""

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.disjoint_sets import find_root
from cython.cimports.hitchcock.backends.native.types import Bytes, Index, Ints, ReadInts, ReadLongs


@cython.final
@cython.cclass
class Forest:
    """A rooted tree with thread indices.

    `thread` is the next node in preorder and `rev_thread` the one before; both wrap round. The
    subtree of u runs along the thread from u to `last_succ[u]`, and has `succ_num[u]` nodes. The
    root's `parent` is -1.
    """

    def __init__(self, parent: Ints, order: ReadInts) -> None:
        """`order` lists the root and then every other node after its parent."""
        self.parent, self.root = parent, order[0]
        arrays = np.empty((4, len(parent)), np.int32)
        self.succ_num, self.last_succ, self.thread, self.rev_thread = arrays
        for node in range(parent.shape[0]):
            self.succ_num[node], self.last_succ[node] = 1, node
        for place in range(order.shape[0] - 1, 0, -1):
            node = order[place]
            above = parent[node]
            if self.last_succ[above] == above:
                self.last_succ[above] = self.last_succ[node]
            else:
                self.link(self.last_succ[node], self.thread[above])
            self.link(above, node)
            self.succ_num[above] += self.succ_num[node]
        self.link(self.last_succ[self.root], self.root)

    def in_preorder(self) -> tuple:
        """Returns a copy numbered in preorder, its nodes' old numbers, and the inverse map."""
        count: Index = self.parent.shape[0]
        old: Ints = np.empty(count, np.int32)
        new: Ints = np.empty(count, np.int32)
        parent: Ints = np.empty(count, np.int32)
        node = self.root
        for place in range(count):
            old[place], new[node] = node, place
            parent[place] = new[self.parent[node]] if place else -1
            node = self.thread[node]
        return Forest(parent, np.arange(count, dtype=np.int32)), np.asarray(old), np.asarray(new)

    def link(self, first: Index, second: Index) -> cython.void:
        self.thread[first] = second
        self.rev_thread[second] = first

    def move_subtree(self, u_out: Index, u_in: Index, v_in: Index, join: Index) -> cython.void:
        """Take out the subtree of `u_out`, reroot it at `u_in`, and hang it below `v_in`.

        `join` is an ancestor of both places, so `succ_num` does not change from there upward.
        """
        moved = self.succ_num[u_out]
        end = self.last_succ[u_out]
        before = self.rev_thread[u_out]
        self.link(before, self.thread[end])
        node: Index = self.parent[u_out]
        while node != join:
            self.succ_num[node] -= moved
            node = self.parent[node]
        node = self.parent[u_out]
        while node >= 0 and self.last_succ[node] == end:
            self.last_succ[node] = before
            node = self.parent[node]

        end = self.reroot(u_out, u_in)

        self.parent[u_in] = v_in
        self.link(end, self.thread[v_in])
        self.link(v_in, u_in)
        node = v_in
        while node != join:
            self.succ_num[node] += moved
            node = self.parent[node]
        node = v_in
        while node >= 0 and self.last_succ[node] == v_in:
            self.last_succ[node] = end
            node = self.parent[node]

    def reroot(self, u_out: Index, u_in: Index) -> Index:
        """Reverse the stem, the path from `u_in` up to `u_out`. Returns the subtree's last node.

        In the new thread each node of the stem follows its former child's subtree, and brings the
        two parts of its own that lay before and after that subtree.
        """
        total = self.succ_num[u_out]
        child: Index = u_in
        node: Index = self.parent[u_in]
        child_size = self.succ_num[u_in]
        child_last: Index = self.last_succ[u_in]
        before: Index = self.rev_thread[u_in]
        after: Index = self.thread[child_last]
        end: Index = child_last
        while child != u_out:
            before_node = self.rev_thread[node]
            node_last = self.last_succ[node]
            self.link(end, node)
            end = before
            if node_last != child_last:
                after_node = self.thread[node_last]
                self.link(end, after)
                end, after = node_last, after_node
            above = self.parent[node]
            self.parent[node] = child
            self.succ_num[node], child_size = total - child_size, self.succ_num[node]
            child, node, child_last, before = node, above, node_last, before_node

        self.succ_num[u_in] = total
        node = u_out
        while node != u_in:
            self.last_succ[node] = end
            node = self.parent[node]
        self.last_succ[u_in] = end
        return end


def spanning_arcs(tail: ReadInts, head: ReadInts, preferred: ReadLongs, nodes: Index) -> np.ndarray:
    """A mask of a spanning forest that takes the `preferred` arcs in their order (Kruskal)."""
    set_parent: Ints = np.arange(nodes, dtype=np.int32)
    chosen: Bytes = np.zeros(tail.shape[0], np.int8)
    for at in range(preferred.shape[0]):
        one = find_root(cython.address(set_parent[0]), tail[preferred[at]])
        other = find_root(cython.address(set_parent[0]), head[preferred[at]])
        set_parent[one] = other
        chosen[preferred[at]] |= one != other
    return np.asarray(chosen).view(bool)
