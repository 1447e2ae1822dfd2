"""Telling the user which bounds a plan violates, where data were read as agreeing."""

from __future__ import annotations

import logging

import numpy as np

from hitchcock.backends.check import violations
from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.solution import Solution, SparseFlow
from hitchcock.backends.core.tolerances import LARGE_FLOW
from hitchcock.backends.native.arrays_kernel import largest_size
from hitchcock.diagnosis.names import Names

logger = logging.getLogger("pyomo.hitchcock")


def report_shortages(subject: Model, solution: Solution, names: Names, algorithm: str) -> None:
    """Add a sentence to the message, and log it, if a violation is more than rounding noise."""
    if solution.primal is None:
        return
    is_iterative = subject.curve is not None and "highs" not in algorithm
    if not solution.rounding and (is_iterative or not _is_large(solution.primal)):
        return
    found = violations(subject, solution.primal)
    amounts = np.append(found.of_rows, found.of_columns)
    if not (count := np.count_nonzero(amounts)):
        return
    worst, rows = int(amounts.argmax()), len(found.of_rows)
    name = (
        names.row(worst)
        if worst < rows
        else f"a bound of {names.column(int(found.columns[worst - rows]))}"
    )
    sentence = (
        "The data agree only to within rounding, and were read as agreeing: "
        f"the plan misses {name} by {amounts[worst]:.3g}"
    )
    sentence += f", and {count:,} bounds by {amounts.sum():.3g} in all." if count > 1 else "."
    logger.warning(sentence)
    solution.message = f"{solution.message} {sentence}".lstrip()


def _is_large(primal: Floats | SparseFlow) -> bool:
    values = primal.value if isinstance(primal, SparseFlow) else primal
    return largest_size(values.reshape(-1)) >= LARGE_FLOW
