"""Other projects' models through Pyomo, against its HiGHS interface. Arguments are MPS files.

By default it takes those in a folder beside the checkout, which is not part of this project.
"""

from __future__ import annotations

import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo

import hitchcock
from benchmarks.instances import FOLDER
from benchmarks.race import best_solve
from hitchcock.backends import Program
from hitchcock.files.mps import read_mps
from hitchcock.files.text import Text

PATIENCE = 25  # seconds for one solve


def as_model(program: Program) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    lower, upper = program.lower.tolist(), program.upper.tolist()
    model.x = pyo.Var(range(program.columns), bounds=lambda _, at: (lower[at], upper[at]))
    x, terms = list(model.x.values()), [list[Any]() for _ in range(program.rows)]
    for at in [] if program.integer is None else np.flatnonzero(program.integer):
        x[at].domain = pyo.Integers
    for row, at, value in zip(program.row, program.column, program.coefficient.tolist()):
        terms[row].append(value * x[at])
    model.rows = pyo.ConstraintList()
    for row, low, high in zip(terms, program.row_lower.tolist(), program.row_upper.tolist()):
        if row:
            model.rows.add(sum(row) == low if low == high else (low, sum(row), high))
    total = sum(cost * each for cost, each in zip(program.cost.tolist(), x) if cost)
    if program.quadratic is not None:
        total += sum(q * each**2 for q, each in zip(program.quadratic.tolist(), x) if q)
    model.total = pyo.Objective(expr=total)
    return model


def main(files: list[str] | None = None) -> None:
    hitchcock.solve_transport([1], [1], [[1]])  # imports
    print("\n| Model | Variables | Algorithm | Ours, s | HiGHS, s | Ratio |")
    print("|---" * 6 + "|")
    for path in map(Path, files or sorted((FOLDER.parent / "real").glob("*.mps.gz"))):
        model = as_model(read_mps(Text(path.resolve())).program)
        own, ours = best_solve("hitchcock", model, timelimit=PATIENCE)
        other, theirs = best_solve("highs", model, timelimit=PATIENCE, load_solutions=False)
        ratio = f"{other / own:.1f}"
        if not pyo.check_optimal_termination(ours):
            ratio = str(ours.solver.termination_condition)
        elif not pyo.check_optimal_termination(theirs):
            ratio = f"over {ratio}"
        elif not math.isclose(ours.problem.upper_bound, theirs.problem.upper_bound, rel_tol=1e-4):
            ratio += " (the optima differ)"
        name, size = path.name.split(".")[0], f"{len(model.x):,}"
        print(
            f"| {name} | {size} | `{ours.solver.algorithm}` | {own:.2g} | {other:.2g} | {ratio} |",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1:])
