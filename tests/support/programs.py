"""Seeded general LPs and QPs, and an independent solver for them."""

import clarabel
import numpy as np
from scipy import sparse

from hitchcock.backends.core.program import CrossTerms, Program
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.settings import Settings
from hitchcock.diagnosis.names import Names
from hitchcock.driver.ending import until_stopped
from hitchcock.driver.solving import solve_program

INF = np.inf


def solve(program, **settings):
    run = Run(Settings(**{"fallback": None} | settings))
    return until_stopped(lambda: solve_program(program, Names(str, str), run), run)


def matrix_of(program):
    entries = program.coefficient, (program.row, program.column)
    return sparse.csc_matrix(entries, (program.rows, program.columns))


def random_program(seed, kind, largest=12):
    """Degenerate, with every kind of bound, and sometimes infeasible or unbounded.

    `kind` is "linear", "squares" or "products".
    """
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(1, largest, 2)
    matrix = rng.integers(-3, 4, (rows, columns)) * (rng.random((rows, columns)) < 4 / largest)
    matrix = matrix * (rng.uniform(0.5, 2, matrix.shape) if seed % 2 else 1.0)
    inside = rng.integers(-2, 6, columns).astype(float)

    def around(values, gaps):
        return values - rng.choice(gaps, len(values)), values + rng.choice(gaps, len(values))

    lower, upper = around(inside, [0, 1, 4, 9, INF])
    moved = (seed % 5 == 0) * rng.integers(-4, 5, rows)
    row_lower, row_upper = around(matrix @ inside + moved, [0, 0, 0, 2, INF])
    quadratic = cross = None
    if kind != "linear":
        quadratic = rng.integers(0, 3, columns) * 1.0
        quadratic[0] += 1
    if kind == "products":
        factor = rng.integers(-2, 3, (2, columns)) * (rng.random((2, columns)) < 0.5)
        hessian = 1.0 * factor.T @ factor
        first, second = (each.astype(np.int32) for each in np.nonzero(np.triu(hessian, 1)))
        quadratic += hessian.diagonal()
        cross = CrossTerms(first, second, 2 * hessian[first, second]) if len(first) else None
    row, column = (each.astype(np.int32) for each in np.nonzero(matrix))
    cost = rng.integers(-3, 4, columns) * 1.0
    return Program(
        cost, lower, upper, row, column, matrix[row, column], row_lower, row_upper, quadratic, cross
    )


def clarabel_optimum(program):
    """The status, or None if Clarabel is in doubt, and the objective."""
    every = sparse.vstack([matrix_of(program), sparse.eye(program.columns)], format="csr")
    low, high = np.r_[program.row_lower, program.lower], np.r_[program.row_upper, program.upper]
    equal = low == high
    above, below = ~equal & (high < INF), ~equal & (low > -INF)
    rows = sparse.vstack([every[equal], every[above], -every[below]], format="csc")
    cones = [
        clarabel.ZeroConeT(int(equal.sum())),
        clarabel.NonnegativeConeT(int(above.sum() + below.sum())),
    ]
    hessian = sparse.diags(0 * program.cost if program.quadratic is None else 2 * program.quadratic)
    if program.cross is not None:
        hessian += sparse.csc_matrix((program.cross.weight, program.cross[:2]), hessian.shape)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    limits = np.r_[high[equal], high[above], -low[below]]
    found = clarabel.DefaultSolver(
        hessian.tocsc(), program.cost, rows, limits, cones, settings
    ).solve()
    status = {"Solved": "optimal", "PrimalInfeasible": "infeasible"}.get(str(found.status))
    return status, found.obj_val + program.offset


def is_vertex(program, x):
    activity = program.activity(x)
    is_active = np.isclose(activity, program.row_lower) | np.isclose(activity, program.row_upper)
    is_free = (program.lower < x) & (x < program.upper)
    basis = matrix_of(program).toarray()[is_active][:, is_free]
    return (np.linalg.matrix_rank(basis) if basis.size else 0) == is_free.sum()


def near_network(seed, linking, side, gains=False, nodes=None):
    """Feasible, but for every fifth seed. Each linking column limits many arcs, in rows of two."""
    rng = np.random.default_rng(seed)
    nodes = nodes or rng.integers(8, 30)
    arcs = 5 * nodes
    tail = rng.integers(0, nodes, arcs)
    head = (tail + rng.integers(1, nodes, arcs)) % nodes
    matrix = np.zeros((nodes, arcs + linking))
    matrix[tail, range(arcs)] = 1
    matrix[head, range(arcs)] = -rng.uniform(0.7, 1.2, arcs) if gains else -1
    inside = np.r_[rng.integers(0, 5, arcs) * (rng.random(arcs) < 0.5), np.full(linking, 9)]
    low, high = (matrix @ inside + sign * rng.choice([0, 0, 0, 2], nodes) for sign in (-1, 1))
    for column in range(linking):
        limits = np.zeros((12, arcs + linking))
        limits[range(12), rng.choice(arcs, 12, replace=False)] = 1
        limits[:, arcs + column] = -rng.uniform(0.5, 1, 12)
        matrix, low, high = np.r_[matrix, limits], np.r_[low, [-INF] * 12], np.r_[high, [0] * 12]
    uses = rng.integers(1, 9, (side, arcs + linking)) * (rng.random((side, arcs + linking)) < 0.5)
    uses = uses * (rng.uniform(0.5, 1, uses.shape) if seed % 2 else 1.0)
    most = uses @ inside * (1 if seed % 5 else 0.05)
    matrix = np.r_[matrix, uses]
    low, high = np.r_[low, most - rng.choice([0, 20, INF, INF], side)], np.r_[high, most]
    cost = rng.integers(-1, 4 if seed % 3 else 90, arcs + linking) * 1.0
    lower = np.r_[rng.choice([0, 0, 0, -2], arcs), np.zeros(linking)]
    upper = np.r_[rng.choice([4, 9, 9, INF], arcs), np.full(linking, 30)]
    row, column = (each.astype(np.int32) for each in np.nonzero(matrix))
    return Program(cost, lower, upper, row, column, matrix[row, column], low, high)
