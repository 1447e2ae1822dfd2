"""An outcome as the results object of Pyomo's classic interface."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from functools import cache, partial
from math import ceil, floor, inf
from typing import Any

from pyomo.core import SymbolMap, Var, maximize, minimize
from pyomo.core.base.label import NumericLabeler, TextLabeler
from pyomo.core.base.PyomoModel import ModelSolutions
from pyomo.core.kernel.block import IBlock
from pyomo.opt import SolutionStatus, SolverResults, SolverStatus, TerminationCondition
from pyomo.opt.results.solution import Solution as ClassicSolution
from pyomo.opt.results.solution import SolutionSet

from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Status
from hitchcock.plugin.outcome import Outcome
from hitchcock.plugin.solver import ON_REQUEST, REPORTED, VERSION
from hitchcock.translators.reader import pyomo_compat

SuffixValues = Mapping[str, Collection[tuple[Any, float]]]

_ENDINGS = {
    Status.OPTIMAL: (SolverStatus.ok, TerminationCondition.optimal),
    Status.INFEASIBLE: (SolverStatus.warning, TerminationCondition.infeasible),
    Status.UNBOUNDED: (SolverStatus.warning, TerminationCondition.unbounded),
    Status.TIME_LIMIT: (SolverStatus.aborted, TerminationCondition.maxTimeLimit),
    Status.ITERATION_LIMIT: (SolverStatus.aborted, TerminationCondition.maxIterations),
    Status.OBJECTIVE_LIMIT: (SolverStatus.aborted, TerminationCondition.minFunctionValue),
    Status.INTERRUPTED: (SolverStatus.aborted, TerminationCondition.userInterrupt),
    Status.UNPROVED: (SolverStatus.warning, TerminationCondition.other),
}
# Where a solution has each suffix.
_SECTIONS = {"dual": "constraint", "slack": "constraint", "rc": "variable"}


class _NoSolutions(SolutionSet):
    """`pyomo solve --summary` asks for the first solution without looking whether there is one."""

    def __call__(self, index: int = 0) -> Any:
        return super().__call__(index) if len(self) else ClassicSolution()


def classic_results(
    outcome: Outcome, run: Run, is_loaded: bool, suffixes: Iterable[str], has_names: bool
) -> SolverResults:
    """They hold the solution if it is not loaded, and always for a `pyomo.kernel` model."""
    solution, reading = outcome.solution, outcome.reading
    status, condition = _ENDINGS[solution.status]
    of_solver = {
        "name": f"Hitchcock {VERSION}",
        "status": status,
        "termination_condition": condition,
        "termination_message": str(solution.status),
        **{
            name: getattr(solution, name)
            for name in REPORTED + ON_REQUEST * run.settings.sensitivity
        },
        "time": run.clock.seconds,
        "wallclock_time": run.clock.seconds,
    }
    of_problem = {"name": outcome.model.name}
    if reading is not None:
        program = reading.program
        of_problem |= {
            "number_of_constraints": program.rows,
            "number_of_variables": program.columns,
            "number_of_nonzeros": len(program.row),
            "number_of_objectives": int(reading.objective is not None),
            "sense": maximize if program.maximize else minimize,
        }
        sides = ("upper_bound", "lower_bound")[:: -1 if program.maximize else 1]
        values = solution.objective, solution.bound
        of_problem |= {side: value for side, value in zip(sides, values) if value is not None}
    in_highs = run.route.highs_counts.get("highs_time", 0.0)
    timing = {"wall_time": run.clock.seconds, "highs_time": in_highs, **run.clock.stage_seconds}
    results = pyomo_compat.copy_of_results(_blank(tuple(of_solver), tuple(of_problem)))
    pyomo_compat.set_fields(results.solver(0), of_solver)
    pyomo_compat.set_fields(results.problem(0), of_problem)
    pyomo_compat.set_fields(results, {"timing_info": timing})

    symbols = None
    if outcome.has_values and (not is_loaded or isinstance(outcome.model, IBlock)):
        symbols = SymbolMap(TextLabeler() if has_names else NumericLabeler("x"))
        results.solution.insert(_labelled(outcome, symbols, outcome.suffix_values(suffixes)))
    elif not outcome.has_values:
        object.__setattr__(results.solution, "__class__", _NoSolutions)
    pyomo_compat.attach_symbol_map(results, symbols)
    return results


@cache
def _blank(of_solver: tuple[str, ...], of_problem: tuple[str, ...]) -> SolverResults:
    """Results in which these fields are declared and shown."""
    results = SolverResults()
    for section, names in ((results.solver.add(), of_solver), (results.problem.add(), of_problem)):
        for name in names:
            setattr(section, name, None)
    results.timing_info = None
    return results


def load_into_model(outcome: Outcome, suffixes: Iterable[str]) -> None:
    if pyomo_compat.is_called_by_pyomo_command():
        _fill_unused_variables(outcome.model)
    outcome.load_values()
    outcome.load_suffixes(suffix_values := outcome.suffix_values(suffixes))
    _record_in_model(outcome, suffix_values)


def _record_in_model(outcome: Outcome, suffix_values: SuffixValues) -> None:
    """Note the solution in `model.solutions`, for `select` and `store_to`."""
    if not isinstance(solutions := getattr(outcome.model, "solutions", None), ModelSolutions):
        return
    entries = partial(
        _entries, *_objective(outcome), outcome.variables, outcome.values, suffix_values
    )
    solutions.clear(clear_symbol_maps=False)
    solutions.solutions.append(pyomo_compat.RecordedSolution(_summary(outcome), entries))
    solutions.index = 0


def _fill_unused_variables(model: Any) -> None:
    """`pyomo solve` fails on a variable without a value. Any within its bounds is optimal."""
    for each in model.component_data_objects(Var):
        if each.value is None:
            lower, upper = (
                (-inf if each.lb is None else each.lb),
                (inf if each.ub is None else each.ub),
            )
            if each.is_integer() and not lower <= 0 <= upper:
                lower = upper = ceil(lower) if lower > 0 else floor(upper)
            each.set_value(min(max(0, lower), upper), skip_validation=True)


def _objective(outcome: Outcome) -> tuple[Any, float | None]:
    return (
        None if outcome.reading is None else outcome.reading.objective,
        outcome.solution.objective,
    )


def _entries(
    objective: Any,
    optimum: float | None,
    variables: list[Any],
    values: list[float],
    suffix_values: SuffixValues,
) -> dict[str, dict[int, tuple[Any, dict[str, Any]]]]:
    """By section and then by the component's id, as `model.solutions` stores them."""
    entries: dict[str, dict[int, Any]] = {
        "objective": {} if objective is None else {id(objective): (objective, {"Value": optimum})},
        "variable": {id(each): (each, {"Value": x}) for each, x in zip(variables, values)},
        "constraint": {},
    }
    for name, pairs in suffix_values.items():
        section, key = entries[_SECTIONS[name]], name.capitalize()
        for component, value in pairs:
            section.setdefault(id(component), (component, {}))[1][key] = value
    return entries


def _labelled(outcome: Outcome, symbols: SymbolMap, suffix_values: SuffixValues) -> ClassicSolution:
    labelled = ClassicSolution()
    for name, value in _summary(outcome).items():
        setattr(labelled, name, value)
    entries = _entries(*_objective(outcome), outcome.variables, outcome.values, suffix_values)
    if isinstance(outcome.model, IBlock):  # its `load_solution` refuses a fixed variable
        entries["variable"] = {k: e for k, e in entries["variable"].items() if not e[0].fixed}
    for name, section in entries.items():
        getattr(labelled, name).update(
            (symbols.getSymbol(component), entry) for component, entry in section.values()
        )
    # Plain attributes, since Pyomo would write any others to a results file.
    vars(labelled).update(symbol_map=symbols, default_variable_value=None)
    return labelled


def _summary(outcome: Outcome) -> dict[str, Any]:
    solution = outcome.solution
    optimal = solution.status is Status.OPTIMAL
    gap = None
    if solution.objective is not None and solution.bound is not None:
        gap = abs(solution.objective - solution.bound)
    return {"status": SolutionStatus.optimal if optimal else SolutionStatus.feasible, "gap": gap}
