"""An outcome as the results object of Pyomo's classic interface."""

from __future__ import annotations

from typing import Any

from pyomo.core import SymbolMap, maximize, minimize
from pyomo.core.base.label import NumericLabeler
from pyomo.opt import SolutionStatus, SolverResults, SolverStatus, TerminationCondition
from pyomo.opt.results.solution import Solution as ClassicSolution
from pyomo.opt.results.solution import SolutionSet

from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Status
from hitchcock.plugin.outcome import Outcome
from hitchcock.plugin.solver import ON_REQUEST, REPORTED, VERSION
from hitchcock.translators.reader import slots

_ENDINGS = {
    Status.OPTIMAL: (SolverStatus.ok, TerminationCondition.optimal),
    Status.INFEASIBLE: (SolverStatus.warning, TerminationCondition.infeasible),
    Status.UNBOUNDED: (SolverStatus.warning, TerminationCondition.unbounded),
    Status.TIME_LIMIT: (SolverStatus.aborted, TerminationCondition.maxTimeLimit),
    Status.ITERATION_LIMIT: (SolverStatus.aborted, TerminationCondition.maxIterations),
    Status.INTERRUPTED: (SolverStatus.aborted, TerminationCondition.userInterrupt),
    Status.UNPROVED: (SolverStatus.warning, TerminationCondition.other),
}


class _NoSolutions(SolutionSet):
    """`pyomo solve --summary` asks for the first solution without looking whether there is one."""

    def __call__(self, index: int = 0) -> Any:
        return super().__call__(index) if len(self) else ClassicSolution()


def classic_results(outcome: Outcome, run: Run, with_solution: bool) -> SolverResults:
    solution, reading = outcome.solution, outcome.reading
    results = SolverResults()
    solver = results.solver.add()
    solver.name = f"Hitchcock {VERSION}"
    solver.status, solver.termination_condition = _ENDINGS[solution.status]
    solver.termination_message = str(solution.status)
    for name in REPORTED + ON_REQUEST * run.settings.sensitivity:
        setattr(solver, name, getattr(solution, name))

    problem = results.problem.add()
    problem.name = outcome.model.name
    if reading is not None:
        program = reading.program
        problem.number_of_constraints, problem.number_of_variables = program.rows, program.columns
        problem.number_of_nonzeros = len(program.row)
        problem.number_of_objectives = int(reading.objective is not None)
        problem.sense = maximize if program.maximize else minimize
        sides = ("upper_bound", "lower_bound")[:: -1 if program.maximize else 1]
        for side, value in zip(sides, (solution.objective, solution.bound)):
            if value is not None:
                setattr(problem, side, value)

    symbols = None
    if with_solution and outcome.has_values:
        symbols = SymbolMap(NumericLabeler("x"))
        results.solution.insert(_labelled(outcome, symbols))
    elif not outcome.has_values:
        object.__setattr__(results.solution, "__class__", _NoSolutions)
    slots.attach_symbol_map(results, symbols)
    solver.time = solver.wallclock_time = run.clock.seconds
    results.timing_info = {"wall_time": run.clock.seconds, **run.clock.stage_seconds}
    return results


def record_in_model(outcome: Outcome) -> None:
    """Let `model.solutions.store_to(results)` work, as `pyomo solve` needs. It takes the values
    from the variables, so they are not stored a second time."""
    if not hasattr(outcome.model, "solutions"):
        return
    entries = {
        kind: {id(component): (component, {key: value}) for component, value in pairs}
        for kind, key, pairs in _suffix_values(outcome)
    }
    outcome.model.solutions.clear(clear_symbol_maps=False)
    outcome.model.solutions.solutions.append(slots.recorded_solution(_summary(outcome), entries))


def _labelled(outcome: Outcome, symbols: SymbolMap) -> ClassicSolution:
    labelled = ClassicSolution()
    for name, value in _summary(outcome).items():
        setattr(labelled, name, value)
    if outcome.reading is not None and outcome.reading.objective is not None:
        label = symbols.getSymbol(outcome.reading.objective)
        labelled.objective[label] = {"Value": outcome.solution.objective}
    for variable, value in zip(outcome.variables, outcome.values()):
        labelled.variable[symbols.getSymbol(variable)] = {"Value": value}
    for kind, key, pairs in _suffix_values(outcome):
        section = getattr(labelled, kind)
        for component, value in pairs:
            section.setdefault(symbols.getSymbol(component), {})[key] = value
    return labelled


def _summary(outcome: Outcome) -> dict[str, Any]:
    solution = outcome.solution
    optimal = solution.status is Status.OPTIMAL
    gap = None
    if solution.objective is not None and solution.bound is not None:
        gap = abs(solution.objective - solution.bound)
    return {"status": SolutionStatus.optimal if optimal else SolutionStatus.feasible, "gap": gap}


def _suffix_values(outcome: Outcome) -> list[tuple[str, str, Any]]:
    """For each suffix that the model imports: its section and key in results, and its values."""
    wanted = {suffix.local_name for suffix in outcome.import_suffixes() if outcome.has_duals}
    found: list[tuple[str, str, Any]] = []
    if "dual" in wanted:
        found.append(("constraint", "Dual", outcome.duals().items()))
    if "rc" in wanted:
        found.append(("variable", "Rc", outcome.reduced_costs()))
    return found
