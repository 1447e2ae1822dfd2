"""The solver in Pyomo's new interface, `pyomo.contrib.solver`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timezone
from typing import TYPE_CHECKING, Any

from pyomo.common.config import ConfigValue
from pyomo.common.timing import HierarchicalTimer

from hitchcock.driver.option_help import lists_options
from hitchcock.plugin.config import as_options, merged, new_config, options_among, options_in
from hitchcock.plugin.loader import Loader
from hitchcock.plugin.persistent import Persistent
from hitchcock.translators.reader.pyomo_compat import (
    CONFIG_IN_RESULTS,
    Availability,
    NewFactory,
    NoFeasibleSolutionError,
    NoOptimalSolutionError,
    PersistentSolverBase,
    Results,
    SolutionStatus,
    TerminationCondition,
    tee_streams,
)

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
    "objective_limit": TerminationCondition.objectiveLimit,
    "interrupted": TerminationCondition.interrupted,
    "unproved": TerminationCondition.error,
}
REPORTED = ("structure", "algorithm", "iterations", "validation", "message", "conflict")
ON_REQUEST = ("cost_ranges", "supply_ranges")
# What Pyomo's `highs` reports, with its values where HiGHS has done no such work.
HIGHS_COUNTS = {
    "simplex_iteration_count": 0,
    "ipm_iteration_count": 0,
    "qp_iteration_count": 0,
    "pdlp_iteration_count": 0,
    "mip_node_count": -1,
}


class Hitchcock(Persistent, PersistentSolverBase):
    """What `SolverFactory("hitchcock")` of `pyomo.contrib.solver`, Pyomo's new interface, returns.

    Parameters
    ----------
    **keywords
        Entries of its `config`, for all later calls.
    """

    CONFIG = new_config()

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**merged({"name": self.name}, keywords))

    @property
    def highs_options(self) -> Any:
        return self.config.solver_options

    @highs_options.setter
    def highs_options(self, options: Any) -> None:
        self.config.solver_options.set_value(options)

    def available(self) -> Any:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return version_under(self.name)

    @lists_options
    def solve(self, model: Any = None, **keywords: Any) -> Results:
        """Solve a model, prove the answer, and load it into the variables.

        Without an optimum it raises, as this interface requires, unless you pass
        `raise_exception_on_nonoptimal_result=False` and `load_solutions=False`.

        Parameters
        ----------
        model : ConcreteModel or kernel block
            It may be left out after `set_instance`.
        **keywords
            Any of the `Options`, also within `solver_options=`; and the interface's own.

        Returns
        -------
        Results
            Beside what Pyomo's `highs` reports, its `extra_info` has
            the fields `structure`, `algorithm`, `iterations`, `validation`,
            `message` and `conflict`, and with `sensitivity=True` also `cost_ranges` and
            `supply_ranges`. They mean what they do in a `Result`, with constraints by name.

        Raises
        ------
        UnsupportedError
            If the model is nonlinear or not convex, or the named algorithm cannot take it.
        ValueError
            If an option is malformed, or the model has a NaN or a parameter without a value.
        ValidationError
            If Pyomo's evaluation or HiGHS disagrees, under `validate=True`.

        Examples
        --------
        >>> import pyomo.environ as pyo, hitchcock
        >>> model = pyo.ConcreteModel()
        >>> model.x = pyo.Var([0, 1], bounds=(0, 6))
        >>> model.demand = pyo.Constraint(expr=model.x[0] + model.x[1] >= 10)
        >>> model.cost = pyo.Objective(expr=2 * model.x[0] + 3 * model.x[1])
        >>> results = Hitchcock().solve(model)
        >>> results.incumbent_objective, results.extra_info.structure
        (24.0, 'transportation')
        """
        from hitchcock.driver.ending import log_ending
        from hitchcock.driver.refusals import ForAnotherSolver

        started = datetime.now(timezone.utc)
        keywords = merged(keywords)
        is_warm = keywords.pop("warmstart", False)
        config, run = self._begin(keywords)
        timer = config.timer or HierarchicalTimer()
        try:
            with _timed(timer, "solve"):
                outcome = self._solve(model, run, config, is_warm or config.warmstart_discrete_vars)
        except ForAnotherSolver:
            with self._current().as_told() as told:
                outcome = _solve_with_fallback(told, config, run)
            if isinstance(outcome, Results):
                return outcome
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

    def _begin(self, keywords: dict[str, Any]) -> tuple[Any, Run]:
        """This call's own copy of the configuration, and its run.

        Of the places where an option can be given, the call's win over the solver object's.
        """
        given = {name: value for name, value in keywords.items() if name in self.config}
        others = {name: value for name, value in keywords.items() if name not in given}
        passed = merged(
            as_options(others.pop("options", None)),
            as_options(given.pop("solver_options", None)),
            others,
        )
        config = self.config(value=given, preserve_implicit=True)
        options = merged(options_in(config), passed, options_among(given))
        for name, value in passed.items():
            config.solver_options[name] = value
        return config, start_run(options, config.tee)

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
        results.solver_log, results[CONFIG_IN_RESULTS] = "\n".join(run.log.lines) + "\n", config
        for name in REPORTED + ON_REQUEST * run.settings.sensitivity:
            report(results, name, getattr(solution, name))
        for name, default in HIGHS_COUNTS.items():
            report(results, name, run.route.highs_counts.get(name, default))
        results.timing_info.highs_time = run.route.highs_counts.get("highs_time", 0.0)
        results.timing_info.wall_time = run.clock.seconds
        return results


def version_under(name: str) -> tuple[int, ...]:
    """A program that asks for HiGHS may refuse an old one, so it is told the fallback's version."""
    if name not in ("highs", "appsi_highs"):
        return tuple(map(int, VERSION.split(".")))
    import highspy

    return highspy.HIGHS_VERSION_MAJOR, highspy.HIGHS_VERSION_MINOR, highspy.HIGHS_VERSION_PATCH


def start_run(options: dict[str, Any], tee: Any) -> Run:
    from hitchcock.backends.core.run import Run
    from hitchcock.driver.options import parse_settings

    run = Run(parse_settings(options), tee_streams(tee))
    run.log(f"Hitchcock {VERSION}")
    return run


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


def _solve_with_fallback(model: Any, config: Any, run: Run) -> Any:
    from hitchcock.plugin.fallback import by_new_solver

    name = run.settings.fallback
    solver = NewFactory(name)
    if solver is None or isinstance(solver, Hitchcock):
        others = ", ".join(sorted(set(NewFactory) - {"hitchcock"}))
        raise ValueError(
            f"fallback={name!r} is not another solver of Pyomo's new interface, which has "
            f"{others}. For a classic solver, use pyomo.environ.SolverFactory('hitchcock')."
        )
    results = by_new_solver(solver, model, config, run)
    if not isinstance(results, Results):
        return results
    ours: dict[str, Any] = {"structure": run.route.structure, "algorithm": name, "conflict": []}
    for entry in REPORTED:
        if entry not in results.extra_info:
            report(results, entry, ours.get(entry))
    return results
