"""One call of HiGHS: load a Program, run it, and read the result. Nothing is checked here."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import highspy
import numpy as np

from hitchcock.backends.core.numeric import Floats, Ints
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import LimitReached, Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.highs.background import in_background
from hitchcock.backends.highs.options import set_options, silent_highs
from hitchcock.backends.highs.scaling import Scaling
from hitchcock.backends.native.arrays_kernel import counting_sort

_Model = highspy.HighsModelStatus
_STATUSES = {
    _Model.kOptimal: Status.OPTIMAL,
    _Model.kInfeasible: Status.INFEASIBLE,
    _Model.kUnbounded: Status.UNBOUNDED,
    _Model.kUnboundedOrInfeasible: Status.UNBOUNDED,  # the caller then seeks a feasible point
    _Model.kTimeLimit: Status.TIME_LIMIT,
    _Model.kIterationLimit: Status.ITERATION_LIMIT,
    _Model.kSolutionLimit: Status.ITERATION_LIMIT,
    _Model.kObjectiveBound: Status.ITERATION_LIMIT,
    _Model.kObjectiveTarget: Status.ITERATION_LIMIT,
    _Model.kInterrupt: Status.INTERRUPTED,
}
_ROW_WISE, _TRIANGULAR = 2, 1


class Session:
    """Keeps the `basis` of the last optimum, to warm start a Program with the same matrix."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.basis: Any = None

    def solve(
        self, program: Program, scaling: Scaling, options: Mapping[str, Any], is_warm: bool = False
    ) -> Solution:
        """Return HiGHS's answer, or the status "unproved" if it has none."""
        self.run.checkpoint()
        if not program.columns:
            return _without_columns(program)
        scaled = scaling.apply(program)
        if (highs := load(scaled, self.run, options)) is None:
            return Solution(
                Status.UNPROVED, message="HiGHS refuses the sizes of the model's numbers."
            )
        if is_warm and self.basis is not None:
            highs.setBasis(self.basis)
        return scaling.undo(self._run(highs, scaled))

    def _run(self, highs: highspy.Highs, program: Program) -> Solution:
        run, latest = self.run, Solution(Status.TIME_LIMIT)
        sign = -1.0 if program.maximize else 1.0

        def keep_incumbent(event: Any) -> None:
            latest.primal = np.array(event.data_out.mip_solution)
            latest.bound = sign * event.data_out.mip_dual_bound

        def work() -> Solution:
            highs.run()
            return self._answer(highs, program, sign)

        def stop() -> None:
            # Every HiGHS solver watches this option, whereas only some call the callbacks.
            highs.setOptionValue("time_limit", 0.0)
            highs.setOptionValue("output_flag", False)

        run.checkpoint()
        if run.settings.time_limit is not None:
            highs.setOptionValue("time_limit", run.clock.seconds_left)
            if program.integer is not None:
                highs.cbMipImprovingSolution.subscribe(keep_incumbent)
        try:
            solution = in_background(work, run, stop)
        except LimitReached:
            return latest
        run.route.iterations += solution.iterations
        return solution

    def _answer(self, highs: highspy.Highs, program: Program, sign: float) -> Solution:
        info, model_status, found = highs.getInfo(), highs.getModelStatus(), highs.getSolution()
        counts = (info.simplex_iteration_count, info.ipm_iteration_count, info.qp_iteration_count)
        status = _STATUSES.get(model_status, Status.UNPROVED)
        if model_status == _Model.kUnboundedOrInfeasible and not program.cost.any():
            status = Status.INFEASIBLE
        if model_status == _Model.kUnknown and found.value_valid and found.dual_valid:
            status = Status.OPTIMAL  # but for a tolerance; refinement and the check follow
        solution = Solution(status, iterations=sum(max(count, 0) for count in counts))
        if not status.is_conclusive:
            solution.message = f"HiGHS stopped: {highs.modelStatusToString(model_status).lower()}."
        if found.value_valid and status is not Status.INFEASIBLE:
            x = np.array(found.col_value)
            solution.primal = (
                np.clip(x, program.lower, program.upper) if np.isfinite(x).all() else None
            )
        if program.integer is not None:
            solution.bound = None if status is Status.INFEASIBLE else sign * info.mip_dual_bound
        elif status is Status.OPTIMAL:
            solution.dual = sign * np.array(found.row_dual) if found.dual_valid else None
            self.basis = highs.getBasis() if info.basis_validity else None
        elif status is Status.INFEASIBLE and program.is_linear and (ray := highs.getDualRay())[1]:
            solution.dual = np.array(ray[2])
        elif (
            model_status == _Model.kUnbounded
            and program.is_linear
            and (ray := highs.getPrimalRay())[1]
        ):
            solution.ray = np.array(ray[2])
        return solution


def _without_columns(program: Program) -> Solution:
    """Solve a Program with no columns, which HiGHS calls empty even if a row is infeasible."""
    violation = np.maximum(program.row_lower, -program.row_upper)
    if violation.max(initial=0.0) <= 0:
        return Solution(Status.OPTIMAL, np.zeros(0), np.zeros(program.rows))
    is_worst = np.arange(program.rows) == violation.argmax()
    return Solution(Status.INFEASIBLE, dual=is_worst * np.where(program.row_lower > 0, 1.0, -1.0))


def load(program: Program, run: Run, options: Mapping[str, Any] | None = None) -> Any:
    """Return a HiGHS object that holds the Program, or None if HiGHS refuses it.

    The objective is in the user's own sense, so that the log and `objective_target` fit.
    """
    highs = silent_highs()
    set_options(highs, run, options or {})
    if run.log.streams:
        highs.cbLogging.subscribe(lambda event: run.log(event.message.rstrip("\n")))
    sign = -1.0 if program.maximize else 1.0
    start, column, coefficient = _compressed(
        program.row, program.column, program.coefficient, program.rows
    )
    hessian = _hessian(program, sign)
    run.checkpoint()
    integer = program.integer if program.integer is not None else np.zeros(program.columns)
    status = highs.passModel(
        program.columns, program.rows, len(column), len(hessian[1]), _ROW_WISE, _TRIANGULAR,
        int(sign), sign * program.offset, sign * program.cost, program.lower, program.upper,
        program.row_lower, program.row_upper, start, column, coefficient, *hessian,
        integer.astype(np.int32),
    )  # fmt: skip
    return None if status == highspy.HighsStatus.kError else highs


def _compressed(major: Ints, minor: Ints, value: Floats, count: int) -> tuple[Ints, Ints, Floats]:
    start, order = counting_sort(major, count)
    return start, minor[order], value[order]


def _hessian(program: Program, sign: float) -> tuple[Ints, Ints, Floats]:
    """Return the lower triangle of the Q in x'Qx/2, compressed by column."""
    diagonal = np.zeros(0) if program.quadratic is None else program.quadratic
    column = row = np.flatnonzero(diagonal).astype(np.int32)
    value = 2 * diagonal[column]
    if program.cross is not None:
        first, second, weight = program.cross
        column, row, value = np.r_[column, first], np.r_[row, second], np.r_[value, weight]
    return _compressed(column, row, sign * value, program.columns)
