"""The solver in Pyomo's classic interface, `pyomo.environ.SolverFactory`."""

from __future__ import annotations

import logging
import shlex
from collections.abc import Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from pyomo.contrib.solver.common.base import LegacySolverWrapper
from pyomo.contrib.solver.common.util import NoOptimalSolutionError
from pyomo.opt import SolverFactory

from hitchcock.plugin.solver import Hitchcock

if TYPE_CHECKING:
    from hitchcock.backends.core.run import Run

logger = logging.getLogger("pyomo.hitchcock")

# These steer the files and processes of other solvers. There are none here.
_IGNORED = (
    "keepfiles", "solnfile", "solver_io", "executable", "symbolic_solver_labels", "io_options",
    "file_determinism", "skip_trivial_constraints", "output_fixed_variable_bounds",
    "writer_config", "warmstart", "warmstart_file", "save_results", "suffixes", "select",
    "use_signal_handling", "add_options",
)  # fmt: skip
_CAPABILITIES = ("linear", "integer", "quadratic_objective")


def _as_options(options: Any) -> dict[str, Any]:
    """A mapping, or text such as "validate=true time_limit=60"."""
    if not isinstance(options, str):
        return dict(options.value() if hasattr(options, "declare") else options or {})
    text = options.strip()
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
        text = text[1:-1]
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.escape, words.commenters = True, "", ""
    return {
        name: value if sign else True for name, sign, value in (w.partition("=") for w in words)
    }


class ClassicHitchcock(LegacySolverWrapper, Hitchcock):
    """Takes the keywords of Pyomo's classic solvers, and returns their kind of results."""

    def __init__(self, **keywords: Any) -> None:
        for name in _IGNORED:
            keywords.pop(name, None)
        options = _as_options(keywords.pop("options", None))
        options |= _as_options(keywords.pop("solver_options", None))
        options |= {name: keywords.pop(name) for name in list(keywords) if name not in self.CONFIG}
        super().__init__(**keywords)
        if "raise_exception_on_nonoptimal_result" not in keywords:
            self.config.raise_exception_on_nonoptimal_result = False
        self.set_options(options)

    def set_options(self, options: Mapping[str, Any] | str) -> None:
        for name, value in _as_options(options).items():
            if value is not None or name == "fallback":
                self.options["time_limit" if name == "timelimit" else name] = value

    def has_capability(self, capability: str) -> bool:
        return capability in _CAPABILITIES

    def solve(self, model: Any, **keywords: Any) -> Any:
        from hitchcock.driver.choosing import ForAnotherSolver
        from hitchcock.driver.ending import log_ending
        from hitchcock.plugin.classic_results import classic_results, record_in_model

        own = {name: value for name, value in keywords.items() if name not in _IGNORED}
        logfile, report_timing = own.pop("logfile", None), own.pop("report_timing", False)
        options: dict[str, Any] = {}
        for name in ("options", "solver_options", "options_string"):
            options |= _as_options(own.pop(name, None))
        for given in (options, own):
            if (limit := given.pop("timelimit", None)) is not None:
                given["time_limit"] = limit
        config, run = self._begin(own | {"solver_options": options})

        with ExitStack() as stack:
            if logfile is not None:
                file = stack.enter_context(open(logfile, "w", encoding="utf-8"))
                run.log.streams = [*run.log.streams, file]
            try:
                outcome = self._solve_model(model, run)
            except ForAnotherSolver:
                stack.close()
                return _solve_with_fallback(model, keywords, config, run)
            solution = outcome.solution
            if config.raise_exception_on_nonoptimal_result and solution.status != "optimal":
                raise NoOptimalSolutionError(
                    f"{NoOptimalSolutionError.default_message} {solution.message}"
                )
            if config.load_solutions and outcome.has_values:
                with run.clock.stage("load"):
                    outcome.load_values()
                    outcome.load_suffixes()
                    record_in_model(outcome)
            log_ending(solution, run)
        if config.load_solutions and solution.status != "optimal":
            loaded = "The best values found were" if outcome.has_values else "No values were"
            logger.warning(
                f"Model '{model.name}' ended {solution.status}. {solution.message} {loaded} loaded."
            )
        if report_timing:
            print(run.clock.summary())
        return classic_results(outcome, run, with_solution=not config.load_solutions)


def _solve_with_fallback(model: Any, keywords: dict[str, Any], config: Any, run: Run) -> Any:
    name = run.settings.fallback
    solver = SolverFactory(name)
    if name == "hitchcock" or not solver.available(exception_flag=False):
        raise ValueError(
            f"This model needs the fallback solver, but {name!r} is not another solver that Pyomo "
            "can run. Install it, or name a different one in fallback=."
        )
    run.log.streams = list(config.tee)
    run.report_algorithm(str(name))
    shared = ("keepfiles", "logfile", "symbolic_solver_labels", "report_timing")
    passed = {key: keywords[key] for key in shared if keywords.get(key)}
    if run.settings.time_limit is not None:
        passed["timelimit"] = max(1, round(run.clock.seconds_left))  # some take whole seconds only
    results = solver.solve(
        model,
        tee=bool(config.tee),
        load_solutions=config.load_solutions,
        options=dict(run.settings.passed_on),
        **passed,
    )
    results.solver.structure, results.solver.algorithm = run.route.structure, name
    results.solver.validation, results.solver.conflict = None, []
    return results
