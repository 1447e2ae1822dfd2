"""The pass over a table, against the reduced costs that NumPy computes."""

import numpy as np
import pytest

from hitchcock.backends.core.run import Run
from hitchcock.backends.core.table import Table
from hitchcock.backends.sifting.candidates import Candidates
from hitchcock.backends.sifting.pricing import Query, SpanMinima, attractive_cells


@pytest.mark.parametrize("shape", [(1, 1), (40, 31), (33, 32), (7, 33), (50, 1000), (300, 65)])
@pytest.mark.parametrize("weight", [1.0, -1.0])
@pytest.mark.parametrize("ties", [False, True])
def test_each_pass_finds_the_best_cells_of_every_row_and_column_as_the_duals_move(
    shape, weight, ties
):
    rng, (rows, columns) = np.random.default_rng(0), shape
    cost = weight * (rng.integers(0, 20, shape) * 5.0 if ties else rng.uniform(0, 100, shape))
    cost[rng.random(shape) < 0.1] = np.inf
    nodes = np.zeros(rows + columns)
    table, minima = Table.without_bounds(cost, nodes, nodes, weight), SpanMinima()
    known, row_dual, column_dual = np.zeros(0, np.int64), np.zeros(rows), np.zeros(columns)
    for limit in (np.inf, 0.0, 0.0, 3.0, -1.0, 0.0):
        query = Query(
            row_dual, column_dual, weight, limit, 3, 2, *np.int32(np.divmod(known, columns))
        )
        found = attractive_cells(table, query._replace(minima=minima), None)
        assert np.array_equal(found, attractive_cells(table, query, None))

        reduced = weight * cost - row_dual[:, None] - column_dual
        reduced.flat[known] = np.inf
        reduced[np.isinf(cost) | (reduced >= limit)] = np.inf
        taken = np.full(shape, np.inf)
        taken.flat[found] = reduced.flat[found]
        assert np.isfinite(taken).sum() == len(found)
        assert np.array_equal(taken.min(axis=1), reduced.min(axis=1))
        # A row's second and third best are lost only to a better cell of their group.
        best = np.sort(reduced)[:, :3]
        assert (np.sort(taken)[:, :3] == best).mean() >= (0.9 if columns > 32 else 1)
        assert np.array_equal(taken.min(axis=0), reduced.min(axis=0))

        known = np.append(known, found)
        row_dual = row_dual + rng.normal(1, 3, rows)
        column_dual = column_dual + rng.normal(0, 3, columns)


def test_a_later_pass_reads_only_the_spans_that_the_duals_may_have_reached():
    """Costs that change after the first pass show which cells are read again."""
    cost, duals = np.random.default_rng(0).uniform(1, 2, (40, 320)), np.zeros(360)
    candidates = Candidates(Table.without_bounds(cost, duals, duals, 1.0), Run(), None, 0)
    cost[:], duals = -1.0, np.where(np.arange(360) == 7, 5.0, 0.0)
    assert set(candidates.find(duals, 1.0, 0.0, 4) // 320) == {7}
