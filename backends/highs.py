"""HiGHS, given the same arrays: the fallback, and the second opinion."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import highspy
import numpy as np

from hitchcock.backends.numeric import Floats, Ints
from hitchcock.backends.program import Program
from hitchcock.backends.rounding import loosened
from hitchcock.backends.run import Run
from hitchcock.backends.solution import Solution, Status

_Model = highspy.HighsModelStatus
_STATUSES = {
    _Model.kOptimal: Status.OPTIMAL,
    _Model.kInfeasible: Status.INFEASIBLE,
    _Model.kUnbounded: Status.UNBOUNDED,
    _Model.kTimeLimit: Status.TIME_LIMIT,
    _Model.kIterationLimit: Status.ITERATION_LIMIT,
    _Model.kSolutionLimit: Status.ITERATION_LIMIT,
    _Model.kObjectiveBound: Status.ITERATION_LIMIT,
    _Model.kObjectiveTarget: Status.ITERATION_LIMIT,
    _Model.kInterrupt: Status.INTERRUPTED,
}
_ITERATION_LIMITS = ("simplex_iteration_limit", "ipm_iteration_limit", "qp_iteration_limit")
_ROW_WISE, _TRIANGULAR = 2, 1
_DEPENDENT_EQUATIONS = 1 << 10  # that rule's bit in `presolve_rule_off`
SECONDS_TO_WIND_DOWN = 0.6
FEASIBILITY_TOLERANCE = 1e-7  # HiGHS's default, which is absolute
LAST_DIGITS = 1e-13  # the share of a long sum that may be rounding


class _Undecided(RuntimeError):
    """HiGHS ended with neither a verdict nor a limit."""


@cache
def option_names() -> tuple[str, ...]:
    return tuple(name for name in dir(highspy.HighsOptions) if not name.startswith("_"))


def has_option(name: str) -> bool:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs.getOptionType(name)[0] == highspy.HighsStatus.kOk


def solve_with_highs(program: Program, run: Run) -> Solution:
    """Solve any LP, MIP or convex QP. The objective and duals are those of the minimisation."""
    if not program.columns:
        return _without_columns(program)
    try:
        solution = _solve(program, run)
    except _Undecided:
        if (second := _despite_rounding(program, run)) is None:
            raise
        return second
    if solution.status is Status.INFEASIBLE:
        return _despite_rounding(program, run) or solution
    return solution


def _despite_rounding(program: Program, run: Run) -> Solution | None:
    """A second try, if the amounts are so large that their last digits exceed HiGHS's tolerance."""
    if (loose := loosened(program, LAST_DIGITS, FEASIBILITY_TOLERANCE)) is None:
        return None
    solution = _solve(loose, run)
    if isinstance(solution.primal, np.ndarray):
        solution.primal = np.clip(solution.primal, program.lower, program.upper)
    solution.rounding = LAST_DIGITS
    return solution


def proof_by_highs(program: Program, run: Run) -> Solution:
    """For a continuous problem: a point, a ray, or the row weights of an infeasible subset."""
    if not program.columns:
        weights = 1.0 * (program.row_lower > 0) - (program.row_upper < 0)
        return replace(_without_columns(program), dual=weights)
    settings = replace(run.settings, passed_on={"presolve": "off", "solver": "simplex"})
    quiet = Run(replace(settings, time_limit=run.settings.time_limit and run.seconds_left))
    has_squares = False if program.quadratic is None else program.quadratic != 0
    linear = replace(program, quadratic=None, cross=None, maximize=False)
    highs = load(replace(linear, cost=np.where(has_squares, 0.0, program.cost)), quiet)
    if not run_interruptibly(highs):
        raise KeyboardInterrupt
    solution = Solution(_STATUSES.get(highs.getModelStatus(), Status.ITERATION_LIMIT))
    if solution.status is Status.OPTIMAL:
        solution.primal = np.array(highs.getSolution().col_value)
    elif solution.status is Status.UNBOUNDED and (found := highs.getPrimalRay())[1]:
        solution.ray = None if np.any(has_squares * found[2]) else np.array(found[2])
    elif solution.status is Status.INFEASIBLE and (found := highs.getDualRay())[1]:
        weights = np.array(found[2])
        solution.dual = np.where(np.abs(weights) > 1e-11 * np.abs(weights).max(), weights, 0.0)
    return solution


def _without_columns(program: Program) -> Solution:
    """HiGHS calls such a model empty, whatever its rows say."""
    if (program.row_lower > 0).any() or (program.row_upper < 0).any():
        return Solution(Status.INFEASIBLE)
    return Solution(Status.OPTIMAL, np.zeros(0), np.zeros(program.rows))


def _solve(program: Program, run: Run) -> Solution:
    highs = load(program, run)
    if not run_interruptibly(highs):
        return Solution(Status.INTERRUPTED)
    info, model_status = highs.getInfo(), highs.getModelStatus()
    counts = (info.simplex_iteration_count, info.ipm_iteration_count, info.qp_iteration_count)
    run.iterations += sum(max(count, 0) for count in counts)
    if model_status == _Model.kUnboundedOrInfeasible:
        return _unbounded_if_feasible(program, run)
    if model_status not in _STATUSES:
        raise _Undecided(
            f"HiGHS stopped with the status '{highs.modelStatusToString(model_status)}'. "
            "Solve with tee=True to see its log, or name another solver in fallback=."
        )
    solution = Solution(_STATUSES[model_status])
    sign = -1.0 if program.maximize else 1.0
    found = highs.getSolution()
    feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    if solution.status is Status.OPTIMAL or (feasible and not solution.status.is_verdict):
        x = np.array(found.col_value)
        solution.primal = x if program.integer is None else np.where(program.integer, np.rint(x), x)
        if found.dual_valid and solution.status is Status.OPTIMAL:
            solution.dual = sign * np.array(found.row_dual)
    if program.integer is not None and solution.status is not Status.INFEASIBLE:
        solution.bound = sign * info.mip_dual_bound
    if not solution.status.is_verdict:
        solution.message = f"HiGHS stopped: {highs.modelStatusToString(model_status).lower()}."
    return solution


def _unbounded_if_feasible(program: Program, run: Run) -> Solution:
    aimless = replace(program, cost=np.zeros(program.columns), quadratic=None, cross=None)
    status = _solve(aimless, run).status if program.cost.any() else Status.INFEASIBLE
    return Solution(Status.UNBOUNDED if status is Status.OPTIMAL else status)


def load(program: Program, run: Run) -> highspy.Highs:
    """A HiGHS object with the program, in the user's own sense, and the run's options."""
    highs = highspy.Highs()
    highs.setOptionValue("log_to_console", False)
    if run.streams:
        highs.cbLogging.subscribe(lambda event: run.log(event.message.rstrip("\n")))
    for name, value in _options(run).items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise ValueError(f"HiGHS refuses {name}={value!r}. See its documentation of {name}.")

    sign = -1.0 if program.maximize else 1.0
    start, column, coefficient = _compressed(
        program.row, program.column, program.coefficient, program.rows
    )
    hessian = _hessian(program, sign)
    integer = program.integer if program.integer is not None else np.zeros(program.columns)
    status = highs.passModel(
        program.columns, program.rows, len(column), len(hessian[1]), _ROW_WISE, _TRIANGULAR,
        int(sign), sign * program.offset, sign * program.cost, program.lower, program.upper,
        program.row_lower, program.row_upper, start, column, coefficient, *hessian,
        integer.astype(np.int32),
    )  # fmt: skip
    if status == highspy.HighsStatus.kError:
        raise ValueError(
            "HiGHS refuses this model's numbers, as it does a coefficient of 1e15 or more. "
            "Solve with tee=True to see which, and rescale the model or use fallback=."
        )
    return highs


def _options(run: Run) -> Mapping[str, Any]:
    settings = run.settings
    options: dict[str, Any] = {"output_flag": bool(run.streams) or "log_file" in settings.passed_on}
    if settings.time_limit is not None:
        options["time_limit"] = run.seconds_left
    if settings.iteration_limit is not None:
        most = min(run.iterations_left, highspy.kHighsIInf)
        options |= dict.fromkeys((*_ITERATION_LIMITS, "mip_max_nodes"), most)
    if settings.threads:
        options["threads"] = settings.threads
    if settings.passed_on.get("solver", "choose") in ("choose", "simplex"):
        # A balanced network has one spare equation. The simplex does not mind it, and the search
        # for it can take ten times as long as the solve.
        options["presolve_rule_off"] = _DEPENDENT_EQUATIONS
    # As text, HiGHS reads a value by the option's own type.
    return options | {name: _as_text(value) for name, value in settings.passed_on.items()}


def _as_text(value: Any) -> str:
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**31
    return str(int(value) if whole else value)


def _compressed(major: Ints, minor: Ints, value: Floats, count: int) -> tuple[Ints, Ints, Floats]:
    order = np.argsort(major, kind="stable")
    start = np.searchsorted(major[order], np.arange(count + 1)).astype(np.int32)
    return start, minor[order].astype(np.int32), value[order]


def _hessian(program: Program, sign: float) -> tuple[Ints, Ints, Floats]:
    """The lower triangle by column, of the Q in x'Qx/2."""
    diagonal = np.zeros(0) if program.quadratic is None else program.quadratic
    column = row = np.flatnonzero(diagonal).astype(np.int32)
    value = 2 * diagonal[column]
    if program.cross is not None:
        first, second, weight = program.cross
        column, row, value = np.r_[column, first], np.r_[row, second], np.r_[value, weight]
    return _compressed(column, row, sign * value, program.columns)


def run_interruptibly(highs: highspy.Highs) -> bool:
    """Run HiGHS on a thread of its own, so that Ctrl-C is seen. False if it was pressed.

    HiGHS keeps one task scheduler a thread, so this also lets `threads` differ between solves.
    """
    failures: list[BaseException] = []
    done = threading.Event()

    def work() -> None:
        try:
            highs.run()
        except BaseException as error:
            failures.append(error)
        finally:
            done.set()

    try:
        threading.Thread(target=work, name="HiGHS", daemon=True).start()
        while not done.wait(0.1):
            pass
    except KeyboardInterrupt:
        # Every HiGHS solver watches this option, whereas only some call the interrupt callbacks.
        highs.setOptionValue("time_limit", 0.0)
        done.wait(SECONDS_TO_WIND_DOWN)
        return False
    if failures:
        raise failures[0]
    return True
