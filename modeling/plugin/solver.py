"""The solver in Pyomo's new interface, `pyomo.contrib.solver`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timezone
from typing import TYPE_CHECKING, Any

from pyomo.common.config import ConfigValue
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.config import BranchAndBoundConfig
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoFeasibleSolutionError, NoOptimalSolutionError

from hitchcock.plugin.loader import Loader

if TYPE_CHECKING:
    from hitchcock.backends.core.run import Run
    from hitchcock.plugin.outcome import Outcome

VERSION = "0.1.0"
TERMINATIONS = {
    "optimal": TerminationCondition.convergenceCriteriaSatisfied,
    "infeasible": TerminationCondition.provenInfeasible,
    "unbounded": TerminationCondition.unbounded,
    "time_limit": TerminationCondition.maxTimeLimit,
    "iteration_limit": TerminationCondition.iterationLimit,
    "interrupted": TerminationCondition.interrupted,
    "unproved": TerminationCondition.error,
}
REPORTED = ("structure", "algorithm", "iterations", "validation", "message", "conflict")
ON_REQUEST = ("cost_ranges", "supply_ranges")
_OWN_DEFAULTS = {
    "algorithm": "auto",
    "validate": False,
    "fallback": "highs",
    "iteration_limit": None,
    "tolerance": None,
}
_OPTION_OF_ENTRY = {name: name for name in (*_OWN_DEFAULTS, "time_limit", "threads")} | {
    "rel_gap": "mip_rel_gap",
    "abs_gap": "mip_abs_gap",
}


def _config() -> BranchAndBoundConfig:
    config = BranchAndBoundConfig()
    for name, default in _OWN_DEFAULTS.items():
        config.declare(name, ConfigValue(default=default, description="See docs/options.md."))
    return config


class Hitchcock(SolverBase):
    """Solves a network with a specialised algorithm, and any other LP, MIP or QP with HiGHS."""

    CONFIG = _config()
    _last: tuple[int, Any] = (0, None)  # if another model comes to have that id, only time is lost

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, VERSION.split(".")))

    def solve(self, model: Any, **keywords: Any) -> Results:
        from hitchcock.driver.choosing import ForAnotherSolver
        from hitchcock.driver.ending import log_ending

        started = datetime.now(timezone.utc)
        config, run = self._begin(keywords)
        timer = config.timer or HierarchicalTimer()
        try:
            with _timed(timer, "solve"):
                outcome = self._solve_model(model, run)
        except ForAnotherSolver:
            return _solve_with_fallback(model, config, run)
        solution = outcome.solution
        try:
            if config.raise_exception_on_nonoptimal_result and solution.status != "optimal":
                raise NoOptimalSolutionError(
                    f"{NoOptimalSolutionError.default_message} {solution.message}"
                )
            if config.load_solutions:
                if not outcome.has_values:
                    raise NoFeasibleSolutionError(
                        f"{NoFeasibleSolutionError.default_message} {solution.message}"
                    )
                with _timed(timer, "load"), run.clock.stage("load"):
                    outcome.load_values()
                    outcome.load_suffixes()
        finally:
            log_ending(solution, run)
        results = self._results(outcome, config, run)
        results.timing_info.start_timestamp, results.timing_info.timer = started, timer
        return results

    def _solve_model(self, model: Any, run: Run) -> Outcome:
        """From the last optimum, if that was of this model. The model is always read afresh."""
        from hitchcock.plugin.outcome import solve_model

        if self._last[0] != id(model):
            self._last = id(model), {}
        return solve_model(model, run, self._last[1])

    def _begin(self, keywords: dict[str, Any]) -> tuple[Any, Run]:
        """This call's own copy of the configuration, and its run.

        Of the places where an option can be given, the call's win over the solver object's.
        """
        from hitchcock.backends.core.run import Run
        from hitchcock.driver.options import parse_settings

        given = {name: value for name, value in keywords.items() if name in self.config}
        others = {name: value for name, value in keywords.items() if name not in given}
        passed = {
            **(others.pop("options", None) or {}),
            **(given.pop("solver_options", None) or {}),
        }
        config = self.config(value=given, preserve_implicit=True)
        options = {option: config[entry] for entry, option in _OPTION_OF_ENTRY.items()}
        options |= config.solver_options.value() | passed | others
        options |= {_OPTION_OF_ENTRY[e]: config[e] for e in given if e in _OPTION_OF_ENTRY}
        for name, value in (passed | others).items():
            config.solver_options[name] = value
        run = Run(parse_settings(options), list(config.tee))
        run.log(f"Hitchcock {VERSION}")
        return config, run

    def _results(self, outcome: Outcome, config: Any, run: Run) -> Results:
        solution = outcome.solution
        results = Results()
        results.termination_condition = TERMINATIONS[solution.status.value]
        if solution.status == "optimal":
            results.solution_status = SolutionStatus.optimal
        elif outcome.has_values:
            results.solution_status = SolutionStatus.feasible
        results.incumbent_objective, results.objective_bound = solution.objective, solution.bound
        results.solution_loader = Loader(outcome)
        results.solver_name, results.solver_version = self.name, self.version()
        results.solver_config, results.solver_log = config, "\n".join(run.log.lines) + "\n"
        for name in REPORTED + ON_REQUEST * run.settings.sensitivity:
            report(results, name, getattr(solution, name))
        results.timing_info.wall_time = run.clock.seconds
        return results


@contextmanager
def _timed(timer: HierarchicalTimer, name: str) -> Iterator[None]:
    timer.start(name)
    try:
        yield
    finally:
        timer.stop(name)


def report(results: Results, name: str, value: Any) -> None:
    """Declared first, or Pyomo would wrap a list in a type of its own."""
    results.extra_info.declare(name, ConfigValue()).set_value(value)


def _solve_with_fallback(model: Any, config: Any, run: Run) -> Results:
    name = run.settings.fallback
    solver = SolverFactory(name)
    if solver is None or name == "hitchcock":
        others = ", ".join(sorted(set(SolverFactory) - {"hitchcock"}))
        raise ValueError(
            f"fallback={name!r} is not another solver of Pyomo's new interface, which has "
            f"{others}. For a classic solver, use pyomo.environ.SolverFactory('hitchcock')."
        )
    run.report_algorithm(str(name))
    shared = ("tee", "load_solutions", "raise_exception_on_nonoptimal_result")
    results = solver.solve(
        model,
        **{entry: config[entry] for entry in shared},
        time_limit=None if run.settings.time_limit is None else run.clock.seconds_left,
        threads=run.settings.threads,
        solver_options=dict(run.settings.passed_on),
    )
    ours: dict[str, Any] = {"structure": run.route.structure, "algorithm": name, "conflict": []}
    for entry in REPORTED:
        if entry not in results.extra_info:
            report(results, entry, ours.get(entry))
    return results
