"""The solver in Pyomo's classic interface, `pyomo.environ.SolverFactory`."""

from __future__ import annotations

import logging
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from pyomo.common.collections import Bunch
from pyomo.opt import OptSolver, SolverFactory

from hitchcock.driver.option_help import lists_options
from hitchcock.plugin.config import (
    APPSI_ENTRIES,
    as_options,
    merged,
    new_config,
    options_among,
    options_in,
)
from hitchcock.plugin.persistent import Persistent
from hitchcock.plugin.solver import start_run, version_under
from hitchcock.translators.reader.pyomo_compat import (
    NoOptimalSolutionError,
    declare_dual_sign,
    setting,
)

if TYPE_CHECKING:
    from hitchcock.backends.core.run import Run

logger = logging.getLogger("pyomo.hitchcock")

# These steer the files and processes of other solvers. There are none here.
_IGNORED = frozenset((
    "keepfiles", "solnfile", "solver_io", "executable", "io_options", "file_determinism",
    "skip_trivial_constraints", "output_fixed_variable_bounds", "writer_config", "warmstart_file",
    "save_results", "select", "use_signal_handling", "add_options", "available", "is_mip",
    "manage_env", "only_child_vars",
))  # fmt: skip
_PLACES_OF_OPTIONS = ("options", "solver_options", "options_string")


class ClassicHitchcock(Persistent, OptSolver):
    """What `pyomo.environ.SolverFactory("hitchcock")` returns: an `OptSolver`.

    Keep one such object to solve a model again after edits; it then starts from the last answer.

    Parameters
    ----------
    **keywords
        Options for all later calls. They can also be set in its `options`.
    """

    CONFIG = new_config(*APPSI_ENTRIES)

    def __init__(self, **keywords: Any) -> None:
        keywords = {name: value for name, value in merged(keywords).items() if name not in _IGNORED}
        named = {name: keywords.pop(name) for name in ("name", "doc") if name in keywords}
        super().__init__(type=keywords.pop("type", self.name), **named)
        self._capabilities.update({"linear": True, "integer": True, "quadratic_objective": True})
        for name in _PLACES_OF_OPTIONS:
            self.set_options(keywords.pop(name, None))
        entries = {name: keywords.pop(name) for name in list(keywords) if name in self.CONFIG}
        self.config = self.CONFIG({"raise_exception_on_nonoptimal_result": False} | entries)
        self.set_options(keywords)
        declare_dual_sign(Persistent.name)

    @property
    def options(self) -> Any:
        return self._options

    @options.setter
    def options(self, options: Mapping[str, Any] | str) -> None:
        if not isinstance(options, Bunch):
            options = Bunch(**as_options(options))
        self._options = options

    highs_options = options

    def set_options(self, options: Mapping[str, Any] | str | None) -> None:
        self.options.update(merged(as_options(options)))

    def version(self) -> tuple[int, ...]:
        return version_under(self.name)

    def warm_start_capable(self) -> bool:
        return True

    def executable(self) -> str:
        """The solver runs inside this program."""
        return sys.executable

    def set_executable(self, name: str | None = None, validate: bool = True) -> None:
        """There is no other program to run."""

    @lists_options
    def solve(self, model: Any = None, **keywords: Any) -> Any:
        """Solve a model, prove the answer, and load it into the variables.

        Import suffixes named `dual`, `rc` and `slack` are filled. Without an optimum it logs a
        warning and returns, so test the results.

        Parameters
        ----------
        model : ConcreteModel or kernel block
            It may be left out after `set_instance`.
        **keywords
            Any of the `Options`, also within `options=`; and Pyomo's own `timelimit`,
            `load_solutions`, `logfile`, `report_timing`, `suffixes`, `symbolic_solver_labels`,
            `options_string` and `warmstart`, which gives HiGHS the present values as a MIP start.
            Those that steer other solvers' files, such as `keepfiles`, are ignored.

        Returns
        -------
        SolverResults
            Beside `termination_condition`, its `solver` has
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
        >>> report = pyo.SolverFactory("hitchcock").solve(model).solver
        >>> print(report.termination_condition, report.structure, model.cost())
        optimal transportation 24.0
        """
        from hitchcock.driver.refusals import ForAnotherSolver
        from hitchcock.plugin.classic_results import classic_results, load_into_model
        from hitchcock.plugin.outcome import Outcome

        call = _Call(self, merged(keywords))
        run = start_run(call.options, call.tee)
        with ExitStack() as stack:
            if logfile := call.get("logfile"):
                file = stack.enter_context(open(logfile, "w", encoding="utf-8"))
                run.log.streams = [*run.log.streams, file]
            try:
                is_warm = call.get("warmstart") or call.get("warmstart_discrete_vars")
                outcome = self._solve(model, run, self.config, bool(is_warm))
            except ForAnotherSolver:
                stack.close()
                run.log.streams = run.log.streams[: -1 if logfile else None]
                with self._current().as_told() as told:
                    outcome = _solve_with_fallback(told, call, run)
                if not isinstance(outcome, Outcome):
                    return outcome
            solution, loads = outcome.solution, call.get("load_solutions")
            if solution.status != "optimal" and call.get("raise_exception_on_nonoptimal_result"):
                raise NoOptimalSolutionError(
                    f"{NoOptimalSolutionError.default_message} {solution.message}"
                )
            if loads and outcome.has_values:
                with run.clock.stage("load"):
                    load_into_model(outcome, call.suffixes)
            if run.log.streams:
                from hitchcock.driver.ending import log_ending

                log_ending(solution, run)
        if loads and solution.status != "optimal":
            loaded = "The best values found were" if outcome.has_values else "No values were"
            logger.warning(
                f"Model '{outcome.model.name}' ended {solution.status}. {solution.message} "
                f"{loaded} loaded."
            )
        if call.get("report_timing"):
            print(run.clock.summary())
        return classic_results(
            outcome, run, loads, call.suffixes, call.get("symbolic_solver_labels")
        )


class _Call:
    """One call's keywords over the solver object's settings, without a slow copy of `config`."""

    def __init__(self, solver: ClassicHitchcock, keywords: dict[str, Any]) -> None:
        self.keywords, self.config = keywords, solver.config
        self.suffixes = keywords.pop("suffixes", ())
        passed = [as_options(keywords.pop(name)) for name in _PLACES_OF_OPTIONS if name in keywords]
        others = {
            name: value
            for name, value in keywords.items()
            if name not in _IGNORED and name not in self.config
        }
        self.options = merged(
            options_in(self.config), solver.options, *passed, others, options_among(keywords)
        )
        self.tee = keywords.get("tee", self.get("stream_solver") or self.get("tee"))

    def get(self, name: str) -> Any:
        return self.keywords[name] if name in self.keywords else setting(self.config, name)


def _solve_with_fallback(model: Any, call: _Call, run: Run) -> Any:
    from hitchcock.plugin.fallback import by_classic_solver

    name = run.settings.fallback
    solver = SolverFactory(name)
    if isinstance(solver, ClassicHitchcock) or not solver.available(exception_flag=False):
        raise ValueError(
            f"This model needs the fallback solver, but {name!r} is not another solver that Pyomo "
            "can run. Install it, or name a different one in fallback=."
        )
    shared = ("keepfiles", "logfile", "symbolic_solver_labels", "report_timing")
    passed = {key: call.keywords[key] for key in shared if call.keywords.get(key)}
    if call.get("warmstart") and getattr(solver, "warm_start_capable", bool)():
        passed["warmstart"] = True
    loads = call.get("load_solutions")
    return by_classic_solver(solver, model, run, tee=bool(call.tee), load_solutions=loads, **passed)
