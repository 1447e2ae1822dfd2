"""How each solver is called.

A contender takes a problem's arrays, does the work that is not timed (building the Pyomo model, or
converting to a peer's own format), and returns the timed call, which gives the optimum.
"""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo

import hitchcock
from benchmarks.workloads import Arrays, flow_model, table_model

Timed = Callable[[], float]
Contender = Callable[[Arrays], Timed]


def solve_arrays(data: Arrays, **options: Any) -> hitchcock.Solution:
    if "tail" in data:
        return hitchcock.solve_flow(**data, fallback=None, **options)
    if "supply" not in data:
        return hitchcock.solve_assignment(**data, fallback=None, **options)
    sense = "<=" if "gain" in data else "=="
    return hitchcock.solve_transport(**data, supply_sense=sense, fallback=None, **options)


def ours(data: Arrays, **options: Any) -> Timed:
    def solve() -> float:
        solution = solve_arrays(data, **options)
        if solution.status == "time_limit":
            raise TimeoutError
        return solution.objective

    return solve


def through_pyomo(solver: str, side_constraint: bool = False) -> Contender:
    def prepare(data: Arrays) -> Timed:
        model = flow_model(data) if "tail" in data else table_model(data)
        if side_constraint:
            first = list(model.x.values())[:50]
            # Below what the bounds allow, or the row would be dropped as implied.
            most = sum((2 + k) * (x.ub or 1e6) for k, x in enumerate(first))
            weighted = sum((2 + k) * x for k, x in enumerate(first))
            model.side = pyo.Constraint(expr=weighted <= min(0.99 * most, 1e6))
        only_ours = {"fallback": None} if solver == "hitchcock" and not side_constraint else {}

        def solve() -> float:
            results = pyo.SolverFactory(solver).solve(model, timelimit=60, **only_ours)
            pyo.assert_optimal_termination(results)
            return results.problem.upper_bound

        return solve

    return prepare


def whole_script(solver: str) -> Contender:
    """A new interpreter that imports, builds transport(100, 100) and solves it."""
    script = f"""
import pyomo.environ as pyo
{"import hitchcock" if solver == "hitchcock" else ""}
from benchmarks.workloads import table_model, transport
print(pyo.SolverFactory("{solver}").solve(table_model(transport(100, 100))).problem.upper_bound)
"""
    root = Path(__file__).parent.parent
    return lambda _: (
        lambda: float(subprocess.check_output([sys.executable, "-c", script], cwd=root))
    )


def _rows(data: Arrays) -> tuple[Any, np.ndarray]:
    """A table's matrix, and its right-hand side."""
    from scipy import sparse

    m, n = data["cost"].shape
    row, column = np.divmod(np.arange(m * n), n)
    entries = np.r_[np.ones(m * n), data.get("gain", np.ones((m, n))).ravel()]
    matrix = sparse.csc_matrix((entries, (np.r_[row, m + column], np.tile(np.arange(m * n), 2))))
    return matrix, np.r_[data["supply"], data["demand"]]


def piqp(data: Arrays) -> Timed:
    from piqp import SparseSolver
    from scipy import sparse

    matrix, right = _rows(data)
    squares = sparse.diags(2 * data["quadratic"].ravel(), format="csc")
    cost, lower, upper = (data[name].ravel() for name in ("cost", "lower", "upper"))

    def solve() -> float:
        solver = SparseSolver()
        solver.setup(squares, cost, matrix, right, x_l=lower, x_u=upper)
        solver.solve()
        return solver.result.info.primal_obj

    return solve


def clarabel(data: Arrays) -> Timed:
    import clarabel
    from scipy import sparse

    matrix, right = _rows(data)
    squares = sparse.diags(2 * data["quadratic"].ravel(), format="csc")
    cost, lower, upper = (data[name].ravel() for name in ("cost", "lower", "upper"))
    each = sparse.eye(len(cost), format="csr")
    rows = sparse.vstack([matrix, -each, each[upper < np.inf]], format="csc")
    limits = np.r_[right, -lower, upper[upper < np.inf]]
    cones = [clarabel.ZeroConeT(len(right)), clarabel.NonnegativeConeT(len(limits) - len(right))]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    return lambda: (
        clarabel.DefaultSolver(squares, cost, rows, limits, cones, settings).solve().obj_val
    )


def regot(data: Arrays) -> Timed:
    from regot import qrot_grssn

    cost, weight = np.asfortranarray(data["cost"]), data["quadratic"][0, 0]

    def solve() -> float:
        found = qrot_grssn(cost, data["supply"], data["demand"], 2 * weight, 1e-6, 10_000)
        return float(((cost + weight * found.plan) * found.plan).sum())

    return solve


def highs(data: Arrays) -> Timed:
    """HiGHS by itself, with its default method: only its run is timed."""
    import highspy
    from scipy import sparse

    count = data["cost"].size
    if "tail" in data:
        ends = np.r_[data["tail"], data["head"]] % (len(data["supply"]) + 1)
        entries = np.r_[np.ones(count), -data["gain"]], (ends, np.tile(np.arange(count), 2))
        matrix = sparse.csc_matrix(entries)[: len(data["supply"])]
        low = high = data["supply"]
    else:
        matrix, high = _rows(data)
        low = np.r_[np.full(len(data["supply"]), -np.inf), data["demand"]]
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.addRows(len(low), low, high, 0, [], [], [])
    bounds = data.get("lower", np.zeros(count)), data.get("upper", np.full(count, np.inf))
    columns = matrix.nnz, matrix.indptr, matrix.indices, matrix.data
    solver.addCols(count, data["cost"].ravel(), *bounds, *columns)

    def solve() -> float:
        solver.run()
        return solver.getObjectiveValue()

    return solve
