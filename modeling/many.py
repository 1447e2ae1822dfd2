"""Solving many problems at once, on any `concurrent.futures` executor."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import BrokenExecutor, Executor, Future, as_completed
from dataclasses import dataclass, field
from typing import Any
from uuid import uuid4

from hitchcock import arrays
from hitchcock.backends.core.run import Run
from hitchcock.driver.backends import OutsideBackends
from hitchcock.driver.keywords import PROBLEM_KEYWORDS, refuse_problem_keywords
from hitchcock.driver.option_help import lists_options
from hitchcock.driver.options import parse_settings
from hitchcock.driver.refusals import ForAnotherSolver
from hitchcock.workers import Workers

# An array problem goes to the function of the first of these arguments that it has.
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "source": arrays.solve_max_flow,
    "graph": arrays.solve_graph,
    "tail": arrays.solve_flow,
    "total": arrays.solve_allocation,
    "supply": arrays.solve_transport,
    "cost": arrays.solve_assignment,
}
_OF_ARRAY_FUNCTIONS = PROBLEM_KEYWORDS | {"graph", "tee", "warm_start"}


@dataclass
class Report:
    """What `solve_many` gives for a Pyomo model, or for a scenario that failed.

    Attributes
    ----------
    status : str
        As in a `Result`, or "error" if the scenario raised, exited or lost its process.
    message : str
        Why there is no optimum, or what the error was.
    objective : float or None
        The objective's value.
    structure : str
        What was recognised.
    algorithm : str
        What ran.
    conflict : list of str
        The constraints that cannot hold together.
    values : dict
        The variables' values, by name.
    duals : dict
        The constraints' duals, by name.
    traceback : str
        That of the error, if there was one.
    """

    status: str
    message: str = ""
    objective: float | None = None
    structure: str = "none"
    algorithm: str = ""
    conflict: list[str] = field(default_factory=list)
    values: dict[str, float] = field(default_factory=dict, repr=False)
    duals: dict[str, float] = field(default_factory=dict, repr=False)
    traceback: str = field(default="", repr=False)


@lists_options
def solve_many(
    scenarios: Iterable[Any],
    build: Callable[[Any], Any] | None = None,
    *,
    executor: Executor | None = None,
    progress: bool | None = None,
    **options: Any,
) -> list[Any]:
    """Solve many scenarios at once, each in a worker process.

    Parameters
    ----------
    scenarios : iterable
        Each is a dict of the arguments of an array function, with a graph as `graph`; or, with
        `build`, whatever that function takes.
    build : callable, optional
        Makes such a dict, or a Pyomo model, from a scenario. It runs on the worker.
    executor : concurrent.futures.Executor, optional
        Such as a Dask client's `get_executor()`. The default has a process for each core.
    progress : bool, optional
        Whether to show a progress bar. By default it shows on a terminal and in a notebook.
    **options
        Options and other keywords for every scenario that does not give its own.

    Returns
    -------
    list
        In the order of the scenarios: a `Result` for an array problem, and a `Report` for a Pyomo
        model or for a scenario that failed. One failure does not stop the others.

    Raises
    ------
    ValueError
        If an option is malformed.

    Examples
    --------
    >>> costs = [[[1, 3], [4, 2]], [[9, 3], [4, 2]]]
    >>> [each.objective for each in solve_many({"cost": cost} for cost in costs)]
    [3.0, 7.0]
    """
    from tqdm.auto import tqdm

    settings = {name: options[name] for name in options.keys() - _OF_ARRAY_FUNCTIONS}
    if options.get("fallback") in (None, "highs"):
        refuse_problem_keywords(settings, "solve_many", PROBLEM_KEYWORDS)
    parse_settings(settings)
    options, backends = {"threads": 1} | options, OutsideBackends()
    tasks = [_Task(scenario, build, options, backends) for scenario in scenarios]
    results: list[Any] = [None] * len(tasks)
    is_hidden = None if progress is None else not progress
    with tqdm(total=len(tasks), unit="scenario", disable=is_hidden) as bar:
        if executor is not None:
            _run(dict(enumerate(tasks)), executor, results, bar.update)
            return results
        with Workers() as own:
            lost = _run(dict(enumerate(tasks)), own, results, bar.update)
            # A process that dies takes the pool's other tasks with it, so each gets its own try.
            for number in lost:
                _run({number: tasks[number]}, own, results, lambda: None)
    return results


def _run(
    tasks: dict[int, _Task],
    executor: Executor | Workers,
    results: list[Any],
    tick: Callable[[], Any],
) -> list[int]:
    """Fill in the results. Gives the tasks that were lost with the executor."""
    own = executor if isinstance(executor, Workers) else None
    futures: dict[Future[Any], int] = {}
    lost = []
    try:
        for number, task in tasks.items():
            try:
                futures[executor.submit(task)] = number
            except Exception as error:
                futures[failed := Future[Any]()] = number
                failed.set_exception(error)
        for future in as_completed(futures):
            try:
                results[futures[future]] = own.result(future) if own else future.result()
            except KeyboardInterrupt:
                raise
            except BaseException as error:
                results[futures[future]] = _failure(error)
                lost += [futures[future]] * isinstance(error, BrokenExecutor)
            tick()
    except BaseException:
        # Cancelling stops no running scenario, and the program could not exit before they end.
        if own is not None:
            own.end(kills=True)
        raise
    finally:
        for future in futures:
            future.cancel()
    return sorted(lost)


def _failure(error: BaseException) -> Report:
    trace = "".join(traceback.format_exception(error))
    return Report("error", f"{type(error).__name__}: {error}", traceback=trace)


@dataclass(eq=False, repr=False)
class _Task:
    """One object, since Dask would look into the dicts and tuples among a task's arguments."""

    scenario: Any
    build: Callable[[Any], Any] | None
    options: dict[str, Any]
    backends: OutsideBackends
    key: str = field(default_factory=lambda: uuid4().hex)

    def __dask_tokenize__(self) -> str:
        """Dask runs equal tasks once, but `build` may draw random numbers or read a file."""
        return self.key

    def __call__(self) -> Any:
        try:
            self.backends.register()
            problem = self.scenario if self.build is None else self.build(self.scenario)
            if not isinstance(problem, Mapping):
                return _solve_model(problem, self.options)
            return _solve_arrays(self.options | dict(problem))
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            return _failure(error)


def _solve_arrays(arguments: dict[str, Any]) -> Any:
    name = next((name for name in _FUNCTIONS if name in arguments), "cost")
    first = [arguments.pop("graph")] if "graph" in arguments else []
    return _FUNCTIONS[name](*first, **arguments)


def _solve_model(model: Any, options: dict[str, Any]) -> Report:
    from hitchcock.plugin.instance import Instance

    try:
        outcome = Instance(model).solve(Run(parse_settings(options)))
    except ForAnotherSolver:
        raise ValueError("The model needs the fallback, and solve_many has only HiGHS's.") from None
    found = outcome.solution
    report = Report(
        str(found.status),
        found.message,
        found.objective,
        found.structure,
        found.algorithm,
        found.conflict,
    )
    if outcome.has_values:
        report.values = {each.name: x for each, x in zip(outcome.variables, outcome.values)}
    if outcome.has_duals:
        report.duals = {row.name: dual for row, dual in outcome.duals().items()}
    return report
