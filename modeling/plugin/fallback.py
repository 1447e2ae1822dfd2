"""Giving a model to the Pyomo solver that `fallback` names, and checking what it returns.

Each interface gets that solver's own results, or an `Outcome` where we must say how it ended.
"""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from subprocess import TimeoutExpired
from typing import Any

import pyomo.core as pyo
from pyomo.opt import SolverStatus
from pyomo.opt import TerminationCondition as Classic

from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.plugin.outcome import Outcome
from hitchcock.plugin.point_check import violations
from hitchcock.translators.reader import pyomo_compat
from hitchcock.translators.reader.components import advice_for, suffixes
from hitchcock.translators.reader.pyomo_compat import SolutionStatus, TerminationCondition

logger = logging.getLogger("pyomo.hitchcock")

_SUCCESSES = (Classic.optimal, Classic.locallyOptimal, Classic.globallyOptimal, Classic.feasible)


class _Trial:
    """The model's values and imported suffixes from before the other solver ran."""

    def __init__(self, model: Any, run: Run) -> None:
        self.model, self.run, self.name = model, run, str(run.settings.fallback)
        root = model.model() if hasattr(model, "model") else model
        self.values = [(each, each.value) for each in root.component_data_objects(pyo.Var)]
        self.suffixes = [(e, list(e.items())) for e in suffixes(model) if e.import_enabled()]
        run.report_algorithm(self.name)

    def fault(self, point: Iterable[tuple[Any, float]]) -> str | None:
        """What the solver's point breaks: that which it has loaded, and then these values."""
        for variable, value in point:
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)
        given = [
            each
            for each, old in self.values
            if not each.fixed
            and each.value is not None
            and (each.value is not old or not each.stale)
        ]
        with _without_errors_logged():
            return next(violations(self.model, given, self.run.settings), None)

    def undo(self) -> None:
        for variable, value in self.values:
            if variable.value is not value or not variable.stale:
                variable.set_value(value, skip_validation=True)
                variable.stale = True
        for suffix, items in self.suffixes:
            suffix.clear()
            suffix.update(items)

    def is_out_of_time(self, message: object = "") -> bool:
        """Ipopt reports its time limit as a limit on iterations."""
        return not self.run.clock.seconds_left or bool(re.search(r"(?i)\btime\b", str(message)))

    def warn_of_dropped_point(self, fault: str) -> None:
        logger.warning(f"The last point of {self.name!r} was dropped, since {fault}.")

    def at_time_limit(self) -> Outcome:
        message = f"The fallback solver {self.name!r} reached the time limit."
        return self._ended(Status.TIME_LIMIT, message)

    def refuted(self, fault: str) -> Outcome:
        message = f"The answer of the fallback solver {self.name!r} failed the check: {fault}."
        if "ipopt" in self.name and "'scip'" in (advice := advice_for(self.model)):
            message += f" {advice}"
        return self._ended(Status.UNPROVED, message)

    def _ended(self, status: Status, message: str) -> Outcome:
        self.undo()
        solution = Solution(status, message=message)
        solution.structure, solution.algorithm = self.run.route.structure, self.name
        return Outcome(self.model, solution, None)


@contextmanager
def _without_errors_logged() -> Iterator[None]:
    """Pyomo logs an error before it raises one."""
    core = logging.getLogger("pyomo.core")
    level = core.level
    core.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        core.setLevel(level)


def by_classic_solver(solver: Any, model: Any, run: Run, **keywords: Any) -> Any:
    trial, options, loads = (
        _Trial(model, run),
        dict(run.settings.passed_on),
        keywords["load_solutions"],
    )
    if run.settings.time_limit is not None:
        keywords["timelimit"] = max(1, math.ceil(run.clock.seconds_left))  # some take whole seconds
        if trial.name == "ipopt":  # Pyomo does not tell it the limit, and only kills it
            options.setdefault("max_cpu_time", keywords["timelimit"])
    try:
        results = solver.solve(model, options=options, **keywords)
    except TimeoutExpired:
        return trial.at_time_limit()
    except (RuntimeError, ValueError, pyomo_compat.PyomoException):
        if not trial.is_out_of_time():
            raise
        return trial.at_time_limit()  # it had no point to load
    report = results.solver
    if report.termination_condition == Classic.maxIterations and trial.is_out_of_time(
        report.message
    ):
        report.status, report.termination_condition = SolverStatus.aborted, Classic.maxTimeLimit
    point = list(pyomo_compat.point_in(results, solver))
    is_success = report.termination_condition in _SUCCESSES
    has_point = point or (loads and (is_success or any(not v.stale for v, _ in trial.values)))
    fault = trial.fault(point) if has_point else None
    if fault is not None or not loads:
        trial.undo()
    if fault is not None:
        results.solution.clear()
        if loads and hasattr(model, "solutions"):
            model.solutions.clear(clear_symbol_maps=False)
        if is_success:
            return trial.refuted(fault)
        trial.warn_of_dropped_point(fault)
    report.structure, report.algorithm = run.route.structure, trial.name
    report.validation, report.conflict = None, []
    return results


def by_new_solver(solver: Any, model: Any, config: Any, run: Run) -> Any:
    trial = _Trial(model, run)
    if trial.is_out_of_time():
        return trial.at_time_limit()
    try:
        results = solver.solve(
            model,
            tee=config.tee,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            time_limit=None if run.settings.time_limit is None else run.clock.seconds_left,
            threads=run.settings.threads,
            solver_options=dict(run.settings.passed_on),
        )
    except TimeoutExpired:
        return trial.at_time_limit()
    is_limit = results.termination_condition == TerminationCondition.iterationLimit
    if is_limit and trial.is_out_of_time(getattr(results.extra_info, "solver_message", "")):
        results.termination_condition = TerminationCondition.maxTimeLimit
    loader, status = results.solution_loader, results.solution_status
    has_point = status in (SolutionStatus.optimal, SolutionStatus.feasible)
    fault = None
    if has_point:
        fault = trial.fault((getattr(loader, "get_vars", None) or loader.get_primals)().items())
        trial.undo()
        if fault is not None and status == SolutionStatus.optimal:
            return trial.refuted(fault)
        if fault is not None:
            results.solution_status, results.incumbent_objective = SolutionStatus.infeasible, None
            trial.warn_of_dropped_point(fault)
    if config.raise_exception_on_nonoptimal_result and status != SolutionStatus.optimal:
        raise pyomo_compat.NoOptimalSolutionError
    if config.load_solutions and status == SolutionStatus.noSolution:
        raise pyomo_compat.NoFeasibleSolutionError
    if config.load_solutions and has_point and fault is None:
        _load(loader, model)
    return results


def _load(loader: Any, model: Any) -> None:
    if hasattr(loader, "load_solution"):
        return loader.load_solution()
    loader.load_vars()  # in older releases of Pyomo, each solver fills the suffixes itself
    for suffix in suffixes(model):
        getter = {"dual": "get_duals", "rc": "get_reduced_costs"}.get(suffix.local_name)
        if getter and suffix.import_enabled():
            with suppress(AttributeError, RuntimeError, pyomo_compat.PyomoException):
                suffix.update(getattr(loader, getter)())
