"""Making sure that a quadratic objective is convex where the variables can move."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hitchcock.backends.analysis.convexity import nonconvex_column
from hitchcock.backends.core.numeric import Bools, Floats, Ints
from hitchcock.backends.core.program import CrossTerms, Program, none_if_zero
from hitchcock.backends.core.tolerances import CURVATURE_NOISE, NEGLIGIBLE_CURVATURE
from hitchcock.diagnosis.names import Names
from hitchcock.translators.presolve.integers import with_whole_bounds
from hitchcock.translators.presolve.pins import Pins
from hitchcock.translators.reader.components import UnsupportedModelError


def as_convex(
    program: Program, names: Names, checkpoint: Callable[[], None] = lambda: None
) -> Program:
    """The Program with a convex objective. One that has none is refused.

    Terms in pinned columns may become linear. See `with_pinning_duals` for what that does to duals.
    """
    if program.is_linear or (column := nonconvex_column(program, checkpoint)) is None:
        return program
    with np.errstate(all="ignore"):
        simpler = _without_noise(_without_pinned(program, _pins(program, checkpoint)))
    if (
        _terms(simpler) < _terms(program)
        and (column := nonconvex_column(simpler, checkpoint)) is None
    ):
        return simpler
    shape, name = "concave" if program.maximize else "convex", names.column(column)
    raise UnsupportedModelError(f"The objective is not {shape} in '{name}'", name)


def with_pinning_duals(program: Program, x: Floats, duals: Floats) -> Floats:
    """Duals of `as_convex(program)` as duals of `program`.

    No convex function has the gradient of `x * y` at every y, so the dual of a row that pins x
    can be completed only once y is known.
    """
    if program.cross is None:
        return duals
    return Pins(program).duals_for(program.gradient(x), duals)


def _pins(program: Program, checkpoint: Callable[[], None]) -> Pins:
    return Pins(with_whole_bounds(program), checkpoint)


def _terms(program: Program) -> int:
    squares = 0 if program.quadratic is None else int(np.count_nonzero(program.quadratic))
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


def _without_pinned(program: Program, pins: Pins) -> Program:
    """Each term in a pinned column becomes its tangent at the pin."""
    pinned = pins.is_pinned
    rest = _keeping(program, ~pinned, lambda cross: ~(pinned[cross.first] | pinned[cross.second]))
    curved = replace(program, cost=np.zeros(program.columns), offset=0.0)
    return replace(
        rest,
        cost=program.gradient(pins.value),
        offset=program.offset - curved.objective(pins.value),
    )


def _without_noise(program: Program) -> Program:
    """Without the terms that spoil convexity by no more than rounding in their coefficient."""
    diagonal = np.zeros(program.columns) if program.quadratic is None else program.quadratic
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
