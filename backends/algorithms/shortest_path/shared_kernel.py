"""Successive shortest paths that share their searches, as in the primal-dual method.

Earlier searches leave wide regions of zero reduced cost, which each later one has to cross. Once
searches are that long, a single one from all the sources finds a path for many of them.
"""

import cython
import numpy as np
from cython.cimports.hitchcock.backends.algorithms.shortest_path.residual_kernel import (
    Residual,
    tail_of,
)
from cython.cimports.hitchcock.backends.algorithms.shortest_path.search_kernel import Dijkstra
from cython.cimports.hitchcock.backends.native.types import Flag, Index, Ints, Real

FIRST_SUCCESS = 0.4  # paths for each source, until a search from all has told
MOST_EXPECTED = cython.declare(Real, 40)  # paths: short searches stay in the cache, and are quick
RECENT_SHARE = cython.declare(Real, 0.2)  # of the sources: so many searches make the running mean


@cython.final
@cython.cclass
class SharedSearches:
    """Searches from one source or from all, whichever promises less work for a path."""

    network: Residual
    search: Dijkstra
    root: Ints  # the source of each node's tree
    source: Index  # none is before it
    sources: Index
    searches: Index
    work_alone: Real  # of a search from one source, lately
    work_shared: Real  # of the last search from all
    success: Real  # its paths for each source
    is_finished = cython.declare(Flag, visibility="readonly")

    def __init__(self, network: Residual, search: Dijkstra) -> None:
        self.network, self.search, self.root = network, search, np.empty(network.nodes, np.int32)
        self.sources = np.count_nonzero(np.asarray(network.excess) > 0)
        self.work_shared, self.success = 2 * network.arcs, FIRST_SUCCESS

    def advance(self, most_paths: Index, most_work: Index) -> int:
        """Augment until the end or a limit. Returns the number of paths."""
        network = self.network
        paths: Index = 0
        network.work = 0
        with cython.nogil:
            while paths < most_paths and network.work < most_work:
                self.source = network.next_source(self.source)
                if self.source == network.nodes or not network.sink_count:
                    self.is_finished = True
                    break
                expected = min(self.success * min(self.sources, network.sink_count), MOST_EXPECTED)
                if expected > 1 and self.work_shared < expected * self.work_alone:
                    paths += self.ship_from_all(most_paths - paths)
                else:
                    paths += self.ship_from(self.source)
        return paths

    @cython.cfunc
    @cython.nogil
    def ship_from(self, source: Index) -> Index:
        work = self.network.work
        sink: Index = self.search.find_path(self.network, source)
        self.searches += 1
        recent = min(self.searches, 1 + RECENT_SHARE * self.sources)
        self.work_alone += (self.network.work - work - self.work_alone) / recent
        if sink >= 0:
            self.network.augment(source, sink)
        else:
            self.network.abandon(source)
        self.sources -= not self.network.is_source(source)
        return sink >= 0

    @cython.cfunc
    @cython.nogil
    def ship_from_all(self, most_paths: Index) -> Index:
        """Grow a forest of shortest paths, and send what it can carry to the nearest sinks."""
        work, self.sources = self.network.work, 0
        for node in range(self.source, self.network.nodes):
            if self.network.is_source(node):
                self.search.begin_at(node)
                self.root[node] = node
                self.sources += 1
        ends, first = min(self.sources, self.network.sink_count), self.sources
        radius: Real = 0.0
        for _ in range(self.network.sink_count):
            if (sink := self.search.find_nearest_sink(self.network, False)) < 0:
                break
            radius = self.search.distance[sink]
        scanned = self.search.scanned
        self.search.update_potentials(self.network, radius)

        paths: Index = 0
        for at in range(first, scanned):
            node = self.search.queue[at]
            source = self.root[tail_of(self.network, self.network.predecessor[node])]
            self.root[node] = source
            if self.network.excess[node] < 0 < self.network.excess[source] and paths < most_paths:
                paths += self.network.augment(source, node) > 0
                self.sources -= not self.network.is_source(source)
        self.work_alone /= 2  # so that it is measured again before long
        self.work_shared, self.success = self.network.work - work, paths / cython.cast(Real, ends)
        return paths
