"""One call of HiGHS: load a Program, run it, and read the result. Nothing is checked here."""

from __future__ import annotations

import time
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from typing import Any

import highspy
import numpy as np

from hitchcock.backends.core.background import in_background
from hitchcock.backends.core.child import Child
from hitchcock.backends.core.numeric import Floats, Ints
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import LimitReached, Run
from hitchcock.backends.core.settings import Settings
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import HIGHS_SMALL_ENTRY, SMALLEST_HIGHS_ENTRY
from hitchcock.backends.forms.certificate_lps import clean_weights
from hitchcock.backends.highs.kept_lp import KeptLp
from hitchcock.backends.highs.options import DEFAULTS, METHODS, set_options, silent_highs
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
    _Model.kObjectiveBound: Status.OBJECTIVE_LIMIT,
    _Model.kObjectiveTarget: Status.OBJECTIVE_LIMIT,
    _Model.kInterrupt: Status.INTERRUPTED,
}
_ROW_WISE, _TRIANGULAR = 2, 1  # HiGHS's codes for the formats of a matrix and of a Hessian
_ITERATION_COUNTS = tuple(f"{each}_iteration_count" for each in METHODS)
_CYCLING = "HiGHS was cycling."
_NO_MEMORY = "HiGHS ran out of memory."
_CALLBACK = highspy.cb.HighsCallbackType
_INTERRUPTS = [int(kind) for name, kind in _CALLBACK.__members__.items() if "Interrupt" in name]

# Beyond so many iterations for each row and column, HiGHS is taken to be cycling.
MOST_SIMPLEX_ITERATIONS = 100
MOST_QP_ITERATIONS = 20
SPARE_ITERATIONS = 1000  # Even the smallest model is allowed these.

# Large work that cannot be stopped gets a short trial, and then moves to a child process.
TRIAL_SECONDS = 0.25  # about what that process takes to start
SOON_SECONDS = 2.0  # with a time limit this near, the work ends soon enough by itself
LARGE_ENTRIES = 5_000  # coefficients and columns, for PDLP or a QP
LARGE_MIP_ROWS, LARGE_MIP_ENTRIES = 5_000, 30_000  # a MIP can be stopped between its LPs


class Session:
    """Keeps the `basis` of the last optimum, to warm start a Program with the same matrix.

    The first solve starts from `kept`, for an LP, or from `point`, for a MIP. A session that
    `is_suspicious` follows a failure, and looks whether the cause is a lack of memory. A solve
    that takes over `most_seconds` ends with "time_limit", though the run may have time left.
    """

    def __init__(
        self,
        run: Run,
        kept: KeptLp | None = None,
        point: Floats | None = None,
        is_suspicious: bool = False,
        most_seconds: float = np.inf,
    ) -> None:
        self.run, self.kept, self.point, self.is_suspicious = run, kept, point, is_suspicious
        self.most_seconds = most_seconds
        self.basis: Any = None

    def solve(
        self, program: Program, scaling: Scaling, options: Mapping[str, Any], is_warm: bool = False
    ) -> Solution:
        """Return HiGHS's answer, or the status "unproved" if it has none or is cycling.

        If it fails with our options, it gets another try with its own defaults.
        """
        solution = self._capped(program, scaling, options, is_warm)
        # Those options do not steer the iterations of the QP solver.
        if solution.status is not Status.UNPROVED or (
            solution.message == _CYCLING and not program.is_linear
        ):
            return solution
        self.run.log(f"{solution.message} Solving again, with its default options")
        defaults = {**DEFAULTS, **options}
        if program.integer is not None and _has_small_entry(scaling.apply(program)):
            # A MIP's bound is not checked, so it must be that of the whole matrix.
            defaults["small_matrix_value"] = options.get("small_matrix_value", SMALLEST_HIGHS_ENTRY)
        second = Session(
            self.run, None, self.point, is_suspicious=True, most_seconds=self.most_seconds
        )
        answer = second._capped(program, scaling, defaults, is_warm=False)
        self.basis = second.basis or self.basis
        return solution if answer.status is Status.UNPROVED else answer

    def _capped(
        self, program: Program, scaling: Scaling, options: Mapping[str, Any], is_warm: bool
    ) -> Solution:
        name = "simplex_iteration_limit" if program.is_linear else "qp_iteration_limit"
        for_each = MOST_SIMPLEX_ITERATIONS if program.is_linear else MOST_QP_ITERATIONS
        most = SPARE_ITERATIONS + for_each * (program.rows + program.columns)
        is_limited = name in options or most >= min(self.run.iterations_left, highspy.kHighsIInf)
        if is_limited or program.integer is not None:
            return self._solve(program, scaling, options, is_warm)
        solution = self._solve(program, scaling, {**options, name: most}, is_warm)
        if solution.status is Status.ITERATION_LIMIT and solution.iterations >= most:
            return Solution(Status.UNPROVED, message=_CYCLING)
        return solution

    def _solve(
        self, program: Program, scaling: Scaling, options: Mapping[str, Any], is_warm: bool
    ) -> Solution:
        run = self.run
        run.checkpoint()
        if not program.columns:
            return _without_columns(program)
        scaled, kept, self.kept = scaling.apply(program), self.kept, None
        # A log and the user's limit belong to one call, so an object that has them is not kept.
        is_reusable = not run.log.streams and run.settings.iteration_limit is None
        all_options = dict(options), run.settings.threads
        highs = kept.take(scaled, all_options) if kept and is_reusable else None
        if highs is None:
            if (highs := load(scaled, run, options)) is None:
                message = "HiGHS refuses the sizes of the model's numbers."
                return Solution(Status.UNPROVED, message=message)
            if (basis := kept.basis if kept else self.basis if is_warm else None) is not None:
                highs.setBasis(basis)
            if self.point is not None:
                _set_mip_start(
                    highs, np.clip(self.point / scaling.column, scaled.lower, scaled.upper)
                )
        is_trial = self.most_seconds > SOON_SECONDS and self._is_hard_to_stop(scaled, options)
        counts = dict(run.route.highs_counts)
        solution = self._run(highs, scaled, TRIAL_SECONDS if is_trial else self.most_seconds)
        if is_trial and solution.status is Status.TIME_LIMIT and run.clock.seconds_left:
            # How far the trial got depends on the machine, so it must leave no trace.
            run.route.iterations -= solution.iterations
            run.route.highs_counts.clear()
            run.route.highs_counts.update(counts)
            return self._apart(program, scaling, options, scaling.undo(solution))
        if kept and solution.status.is_conclusive:
            kept.basis = self.basis or kept.basis
            if is_reusable:
                kept.keep(highs, scaled, all_options)
        return scaling.undo(solution)

    def _is_hard_to_stop(self, program: Program, options: Mapping[str, Any]) -> bool:
        """PDLP, a QP's first LP and a MIP's LPs hear no callback, and may take long."""
        if self.run.clock.seconds_left <= SOON_SECONDS:
            return False
        if program.integer is not None:
            return program.rows >= LARGE_MIP_ROWS and len(program.row) >= LARGE_MIP_ENTRIES
        is_deaf = not program.is_linear or options.get("solver") == "pdlp"
        return is_deaf and len(program.row) + program.columns >= LARGE_ENTRIES

    def _apart(
        self, program: Program, scaling: Scaling, options: Mapping[str, Any], latest: Solution
    ) -> Solution:
        """Solve from the start in a child process. At the time limit, `latest` is what is left."""
        run = self.run
        run.log(
            "That time limit only ended a trial. Starting again, in a process that can be stopped"
        )
        latest = Solution(Status.TIME_LIMIT, latest.primal, bound=latest.bound)

        def receive(message: str | Solution) -> None:
            nonlocal latest
            if isinstance(message, Solution):
                latest = scaling.undo(message)
            elif line := message.rstrip("\n"):
                run.log(line)

        left = None if run.settings.iteration_limit is None else run.iterations_left
        settings = Settings(iteration_limit=left, threads=run.settings.threads)
        task = replace(program), scaling, dict(options), self.point, self.is_suspicious
        deadline = time.time() + run.clock.seconds_left
        work = partial(_in_child, task, settings, deadline, bool(run.log.streams))
        try:
            with closing(Child(run)) as child:
                solution, counts = child.call_with_messages(work, receive)
        except LimitReached:
            return latest
        except ChildProcessError:
            session = _Final(run, None, self.point, self.is_suspicious)
            return session._solve(program, scaling, options, is_warm=False)
        run.route.iterations += solution.iterations
        for name, amount in counts.items():
            self._count(name, amount)
        return (
            solution if solution.primal is not None or solution.status != latest.status else latest
        )

    def on_incumbent(self, incumbent: Solution) -> None:
        """A child process passes it on."""

    def _run(self, highs: highspy.Highs, program: Program, most_seconds: float) -> Solution:
        run, latest = self.run, Solution(Status.TIME_LIMIT)
        sign = -1.0 if program.maximize else 1.0

        def keep_incumbent(event: Any) -> None:
            latest.primal = np.array(event.data_out.mip_solution)
            latest.bound = sign * event.data_out.mip_dual_bound
            self.on_incumbent(latest)

        def work() -> Solution:
            highs.run()
            if most_seconds < np.inf:  # finding a ray may be another solve
                highs.setOptionValue("time_limit", highs.getRunTime() + run.clock.seconds_left)
            if highs.getModelStatus() == _Model.kMemoryLimit or complaints:
                raise MemoryError(_NO_MEMORY)
            return self._answer(highs, program, sign)

        def stop() -> None:
            # Presolve and the simplex watch this option. The other solvers copy it at their start.
            highs.setOptionValue("time_limit", 0.0)
            highs.setOptionValue("output_flag", False)
            for kind in _INTERRUPTS:  # only now, since each call takes the GIL
                highs.callbacks[kind].subscribe(lambda event: event.interrupt())

        complaints = _memory_complaints(highs) if self.is_suspicious else []
        run.checkpoint()
        earlier_seconds = highs.getRunTime()  # its clock runs on from one solve to the next
        highs.setOptionValue(
            "time_limit", earlier_seconds + min(run.clock.seconds_left, most_seconds)
        )
        if run.settings.time_limit is not None and program.integer is not None:
            highs.cbMipImprovingSolution.subscribe(keep_incumbent)
        try:
            solution = in_background(work, run, stop)
        except LimitReached:
            return latest
        run.route.iterations += solution.iterations
        self._count("highs_time", highs.getRunTime() - earlier_seconds)
        return solution

    def _count(self, name: str, amount: float) -> float:
        """Add to a total that results report. HiGHS has -1 where a count does not apply."""
        if amount >= 0:
            counts = self.run.route.highs_counts
            counts[name] = counts.get(name, 0) + amount
        return max(amount, 0)

    def _answer(self, highs: highspy.Highs, program: Program, sign: float) -> Solution:
        info, model_status, found = highs.getInfo(), highs.getModelStatus(), highs.getSolution()
        iterations = sum(self._count(name, getattr(info, name)) for name in _ITERATION_COUNTS)
        self._count("mip_node_count", info.mip_node_count)
        status = _STATUSES.get(model_status, Status.UNPROVED)
        if model_status == _Model.kUnboundedOrInfeasible and not program.cost.any():
            status = Status.INFEASIBLE
        if model_status == _Model.kUnknown and found.value_valid and found.dual_valid:
            status = Status.OPTIMAL  # but for a tolerance; refinement and the check follow
        solution = Solution(status, iterations=int(iterations))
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
        elif status is Status.INFEASIBLE and program.is_linear:
            solution.dual = _dual_ray(highs, program)
        elif (
            model_status == _Model.kUnbounded
            and program.is_linear
            and (ray := highs.getPrimalRay())[1]
        ):
            solution.ray = np.array(ray[2])
        return solution


class _Final(Session):
    """Stays in its process."""

    def _is_hard_to_stop(self, program: Program, options: Mapping[str, Any]) -> bool:
        return False


def _in_child(
    task: tuple[Any, ...], settings: Settings, deadline: float, has_log: bool, send: Any
) -> tuple[Solution, dict[str, float]]:
    program, scaling, options, point, is_suspicious = task
    if deadline < np.inf:
        settings = replace(settings, time_limit=max(deadline - time.time(), 0.0))
    stream: Any = SimpleNamespace(write=send, flush=lambda: None)
    session: Any = _Final(Run(settings, [stream] * has_log), None, point, is_suspicious)
    session.on_incumbent = send
    try:
        solution = session._solve(program, scaling, options, is_warm=False)
    except LimitReached:
        solution = Solution(Status.TIME_LIMIT)
    return solution, session.run.route.highs_counts


def _dual_ray(highs: highspy.Highs, program: Program) -> Floats | None:
    """Return HiGHS's certificate of infeasibility. After presolve, that takes another solve.

    The simplex tests its own certificate, and takes terms below `small_matrix_value` for noise.
    With our low value it can reject one after another, and take twenty times as long. So the
    default gets the first try. The matrix is already loaded, and keeps its small entries.
    """

    def ray() -> Floats | None:
        _, exists, weights = highs.getDualRay()
        return np.array(weights) if exists else None

    small = highs.getOptionValue("small_matrix_value")[1]
    if small >= HIGHS_SMALL_ENTRY or highs.getDualRayExist()[1] or highs.getBasis().valid:
        return ray()
    highs.setOptionValue("small_matrix_value", HIGHS_SMALL_ENTRY)
    weights = ray()
    highs.setOptionValue("small_matrix_value", small)
    if clean_weights(program, weights) is not None:
        return weights
    highs.clearSolver()
    return ray()


def _has_small_entry(program: Program) -> bool:
    return bool(np.abs(program.coefficient).min(initial=1.0) <= HIGHS_SMALL_ENTRY)


def _memory_complaints(highs: highspy.Highs) -> list[str]:
    """A list that will fill. HiGHS catches `bad_alloc`, and names it only in its debug log."""
    complaints: list[str] = []

    def listen(event: Any) -> None:
        if any(each in event.message for each in ("bad_alloc", "bad allocation", "Out of memory")):
            complaints.append(event.message)

    highs.setOptionValue("output_flag", True)
    highs.setOptionValue("log_dev_level", 1)
    highs.cbLogging.subscribe(listen)
    return complaints


def _set_mip_start(highs: highspy.Highs, point: Floats) -> None:
    """HiGHS completes a partial point, and drops an infeasible one."""
    if len(known := np.flatnonzero(np.isfinite(point)).astype(np.int32)):
        highs.setSolution(len(known), known, point[known])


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
