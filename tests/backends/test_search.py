"""The one branch and bound, with a bound of the test's own: Dantzig's for a knapsack."""

from itertools import product

import numpy as np
import pytest

from hitchcock.backends import Program, Run, Solution
from hitchcock.backends.core.run import LimitReached
from hitchcock.backends.core.solution import Status
from hitchcock.backends.search import Bounded, Search

ITEMS = 9


class Knapsack:
    """A node is the choices made for the first items, which are the best by worth for weight."""

    def __init__(self, seed, gap=0.0, last_node=np.inf):
        rng = np.random.default_rng(seed)
        self.weight = rng.integers(1, 30, ITEMS) * 1.0
        self.cost, self.room = -self.weight * np.sort(rng.uniform(1, 2, ITEMS))[::-1], 60.0
        zeros, row = np.zeros(ITEMS), np.zeros(ITEMS, np.int32)
        entries = row, np.arange(ITEMS, dtype=np.int32), self.weight
        program = Program(self.cost, zeros, zeros + 1, *entries, zeros[:1], zeros[:1] + self.room)
        self.search, self.nodes, self.last_node = Search(program, Run(), gap, 0.0), 0, last_node
        every = np.array(list(product([0, 1], repeat=ITEMS)))
        self.optimum = (every @ self.cost)[every @ self.weight <= self.room].min()

    def bound_of(self, chosen):
        self.nodes += 1
        if self.nodes > self.last_node:
            raise LimitReached(Status.TIME_LIMIT)
        x, rest = (
            np.pad(np.array(chosen, float), (0, ITEMS - len(chosen))),
            slice(len(chosen), None),
        )
        if (left := self.room - x @ self.weight) < 0:
            return Bounded(np.inf)
        self.search.offer(Solution("optimal", x.copy()))
        x[rest] = np.clip((left - np.cumsum(self.weight[rest])) / self.weight[rest] + 1, 0, 1)
        return Bounded(x @ self.cost, [(*chosen, each) for each in (0, 1) if len(chosen) < ITEMS])

    def solve(self, most_nodes=10_000):
        return self.search.solve((), -np.inf, self.bound_of, most_nodes)


@pytest.mark.parametrize("seed", range(10))
def test_it_finds_the_optimum_and_a_gap_saves_nodes(seed):
    exact, rough = Knapsack(seed), Knapsack(seed, gap=0.2)
    found, near = exact.solve(), rough.solve()
    assert found.status == near.status == "optimal" and rough.nodes < exact.nodes < 2**ITEMS
    assert [found.flow @ exact.cost, found.bound] == pytest.approx([exact.optimum] * 2)
    assert 1.2 * near.flow @ rough.cost <= near.bound <= exact.optimum + 1e-9


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("status", ["stalled", "time_limit"])
def test_an_early_end_leaves_the_incumbent_and_a_true_bound(seed, status):
    knapsack = Knapsack(seed, last_node=3 if status == "time_limit" else np.inf)
    found = knapsack.solve(most_nodes=4)
    assert found.status == status and found.flow @ knapsack.weight <= knapsack.room
    assert -np.inf < found.bound <= knapsack.optimum + 1e-9 and found.flow @ knapsack.cost < 0


def test_without_a_feasible_node_the_bound_is_infinite():
    knapsack = Knapsack(0)
    knapsack.room = -1
    assert ((found := knapsack.solve()).status, found.bound) == ("infeasible", np.inf)
