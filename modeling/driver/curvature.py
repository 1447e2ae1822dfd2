"""Making sure that a quadratic objective is convex where the variables can move."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hitchcock.backends.analysis.convexity import nonconvex_column
from hitchcock.backends.core.numeric import Bools, Floats, Ints
from hitchcock.backends.core.program import CrossTerms, Program, none_if_zero
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import CURVATURE_NOISE, NEGLIGIBLE_CURVATURE
from hitchcock.diagnosis.names import Names
from hitchcock.driver.gate import gate
from hitchcock.translators.presolve.fixed_columns import FixedColumns
from hitchcock.translators.presolve.integers import with_rounded_bounds
from hitchcock.translators.reader.components import UnsupportedModelError


def as_convex(program: Program, names: Names, run: Run) -> Program:
    """The Program with a convex objective. One that has none is refused.

    Terms in fixed columns may become linear. `with_fixed_column_duals` then corrects the duals.
    """
    if program.is_linear or (column := nonconvex_column(program, run)) is None:
        return program
    with np.errstate(all="ignore"):
        fixed = FixedColumns(with_rounded_bounds(program), run.checkpoint)
        simpler = _without_noise(_without_fixed(program, fixed))
    if _terms(simpler) < _terms(program) and (column := nonconvex_column(simpler, run)) is None:
        return simpler
    shape, name = "concave" if program.maximize else "convex", names.column(column)
    raise UnsupportedModelError(f"The objective is not {shape} in '{name}'", name)


def with_fixed_column_duals(
    stated: Program, convex: Program, solution: Solution, run: Run
) -> Solution:
    """The optimum of `convex`, with duals that are those of `stated`.

    No convex function has the gradient of `x * y` at every y, so the dual of a row that fixes x
    can be completed only once y is known. The gate then judges them with the fixed columns' slopes.
    """
    if stated.cross is None or solution.status is not Status.OPTIMAL or solution.dual is None:
        return solution
    fixed, slope = FixedColumns(stated), stated.gradient(solution.flow)
    cost = convex.cost + fixed.is_fixed * (slope - convex.gradient(solution.flow))
    completed = replace(solution, dual=fixed.duals_for(slope, solution.duals))
    return gate(convex.with_costs(cost), completed, run).answer


def _terms(program: Program) -> int:
    squares = int(np.count_nonzero(program.is_curved()))
    return squares + (0 if program.cross is None else len(program.cross.weight))


def _keeping(program: Program, squares: Bools, crosses: Callable[[CrossTerms], Bools]) -> Program:
    quadratic, cross = program.quadratic, program.cross
    if quadratic is not None:
        quadratic = none_if_zero(np.where(squares, quadratic, 0.0))
    if cross is not None:
        kept = crosses(cross)
        cross = (
            CrossTerms(cross.first[kept], cross.second[kept], cross.weight[kept])
            if kept.any()
            else None
        )
    return replace(program, quadratic=quadratic, cross=cross)


def _without_fixed(program: Program, fixed: FixedColumns) -> Program:
    """Each term in a fixed column becomes its tangent at that value."""
    is_fixed = fixed.is_fixed
    rest = _keeping(
        program, ~is_fixed, lambda cross: ~(is_fixed[cross.first] | is_fixed[cross.second])
    )
    curved = replace(program, cost=np.zeros(program.columns), offset=0.0)
    return replace(
        rest,
        cost=program.gradient(fixed.value),
        offset=program.offset - curved.objective(fixed.value),
    )


def _without_noise(program: Program) -> Program:
    """Without the terms that spoil convexity by no more than rounding in their coefficient."""
    diagonal = program.squares()
    reach, cost = np.maximum(np.abs(program.lower), np.abs(program.upper)), np.abs(program.cost)
    unit = min(1.0, max(cost.max(), diagonal.max()))

    def is_noise(one: Ints, other: Ints, weight: Floats) -> Bools:
        most = np.abs(weight) * reach[one] * reach[other]
        linear = np.minimum(cost[one] * reach[one], cost[other] * reach[other])
        least_cost = np.minimum(np.minimum(cost[one], cost[other]), 1.0)
        is_small = np.abs(weight) <= CURVATURE_NOISE * least_cost
        return np.where(np.isfinite(most), most <= NEGLIGIBLE_CURVATURE * (linear + unit), is_small)

    def crosses(cross: CrossTerms) -> Bools:
        return ((diagonal[cross.first] > 0) & (diagonal[cross.second] > 0)) | ~is_noise(*cross)

    column = np.arange(program.columns, dtype=np.int32)
    return _keeping(program, (diagonal > 0) | ~is_noise(column, column, diagonal), crosses)
