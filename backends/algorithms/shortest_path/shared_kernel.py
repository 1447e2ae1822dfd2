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
from cython.cimports.hitchcock.backends.algorithms.shortest_path.search_kernel import (
    Dijkstra,
    PlainMethod,
    Search,
)
from cython.cimports.hitchcock.backends.native.types import Index, Ints, Real

# The paths that a search from all sources is assumed to find for each, until one has been made.
FIRST_SUCCESS = 0.4
# No more paths than this are expected of it, since short searches stay in the cache and are quick.
MOST_EXPECTED = cython.declare(Real, 40)
# The work of a search from one source is averaged over as many searches as this share of sources.
RECENT_SHARE = cython.declare(Real, 0.2)


@cython.final
@cython.cclass
class SharedSearches(PlainMethod):
    """Searches from one source or from all, whichever promises less work for a path."""

    dijkstra: Dijkstra  # the same object as `search`
    root: Ints  # the source of each node's tree
    sources: Index
    searches: Index
    work_alone: Real  # of a search from one source, lately
    work_shared: Real  # of the last search from all
    success: Real  # its paths for each source

    def __init__(self, network: Residual, search: Search) -> None:
        super().__init__(network, search)
        self.dijkstra = cython.cast(Dijkstra, search, typecheck=True)
        self.root = np.empty(network.nodes, np.int32)
        self.sources = np.count_nonzero(np.asarray(network.excess) > 0)
        self.work_shared, self.success = 2 * network.arcs, FIRST_SUCCESS

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def ship(self, most_paths: Index) -> Index:
        expected = min(self.success * min(self.sources, self.network.sink_count), MOST_EXPECTED)
        if expected > 1 and self.work_shared < expected * self.work_alone:
            return self.ship_from_all(most_paths)
        work = self.network.work
        paths: Index = PlainMethod.ship(self, most_paths)
        self.searches += 1
        recent = min(self.searches, 1 + RECENT_SHARE * self.sources)
        self.work_alone += (self.network.work - work - self.work_alone) / recent
        self.sources -= not self.network.is_source(self.source)
        return paths

    @cython.cfunc
    @cython.nogil
    def ship_from_all(self, most_paths: Index) -> Index:
        """Grow a forest of shortest paths, and send what it can carry to the nearest sinks."""
        work, self.sources = self.network.work, 0
        for node in range(self.source, self.network.nodes):
            if self.network.is_source(node):
                self.dijkstra.begin_at(node)
                self.root[node] = node
                self.sources += 1
        ends, first = min(self.sources, self.network.sink_count), self.sources
        radius: Real = 0.0
        for _ in range(self.network.sink_count):
            if (sink := self.dijkstra.find_nearest_sink(self.network, False)) < 0:
                break
            radius = self.dijkstra.distance[sink]
        scanned = self.dijkstra.scanned
        self.dijkstra.update_potentials(self.network, radius)

        paths: Index = 0
        for at in range(first, scanned):
            node = self.dijkstra.queue[at]
            source = self.root[tail_of(self.network, self.network.predecessor[node])]
            self.root[node] = source
            if self.network.excess[node] < 0 < self.network.excess[source] and paths < most_paths:
                paths += self.network.augment(source, node) > 0
                self.sources -= not self.network.is_source(source)
        self.work_alone /= 2  # so that it is measured again before long
        self.work_shared, self.success = self.network.work - work, paths / cython.cast(Real, ends)
        return paths
