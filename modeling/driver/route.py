"""The route of every solve: translate, choose, solve, undo, check.

Pyomo models and files enter as a Program, and arrays as a network. Only the translation differs.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from hitchcock.backends.check import find_fault
from hitchcock.backends.core.errors import UnsupportedError
from hitchcock.backends.core.problem import Model, Problem
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.registry import Choice
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import EPSILON
from hitchcock.backends.core.warm_start import COLD_START, WarmStart
from hitchcock.backends.highs import Highs
from hitchcock.backends.refinement import Refinement
from hitchcock.backends.refinement.rounding import StatedModel
from hitchcock.diagnosis.crossing import crossed_bounds
from hitchcock.diagnosis.names import Names
from hitchcock.diagnosis.shortages import report_shortages
from hitchcock.driver.backends import REGISTRY
from hitchcock.driver.calling import call_backend, call_highs
from hitchcock.driver.choosing import (
    choose,
    choose_fallback,
    choose_general,
    choose_highs,
    takes_presolved,
)
from hitchcock.driver.curvature import as_convex
from hitchcock.driver.history import History, WarmStarts
from hitchcock.driver.proving import holds_on_whole, proved
from hitchcock.driver.ranges import ranges_of, require_ranges
from hitchcock.driver.translating import joined_and_undone, prepared, stated_model, translated
from hitchcock.translators.presolve.step import WrongGuess
from hitchcock.translators.recognition.parts import Part
from hitchcock.translators.translation import Translation


def solve_network(
    network: Problem, structure: str, names: Names, run: Run, warm_starts: WarmStarts
) -> Solution:
    """The proved answer. `warm_starts` is read, and updated for the next solve."""
    if run.settings.validate or run.settings.sensitivity:
        network.require_in_memory()
    solution = Driver(Translation.of_network(network, structure), names, run, warm_starts).solve()
    report_shortages(network, solution, names, run.route.algorithm)
    return solution


def solve_program(
    program: Program, names: Names, run: Run, history: History | None = None
) -> Solution:
    """The proved answer for the minimisation. `history` is read, and updated."""
    history = history or History()
    run.log(
        f"Model: {program.columns:,} variables, {program.rows:,} constraints, "
        f"{len(program.row):,} coefficients"
    )
    if run.settings.is_relaxed:
        program = replace(program, integer=None)
    given = as_convex(program, names, run.checkpoint)
    with run.clock.stage("recognise"):
        program = prepared(given, run.settings)
        translation = history.translation_of(program, run.settings)
    if crossing := crossed_bounds(given, program, names, run):
        run.report_algorithm("presolve")
        return crossing
    translation = translation or translated(program, run, may_guess=True)
    try:
        solution = Driver(translation, names, run, history.warm_starts_for(translation)).solve()
    except WrongGuess:
        run.log("A bound that presolve guessed to be slack binds after all")
        translation = translated(program, run, may_guess=False)
        solution = Driver(translation, names, run, history.warm_starts_for(translation)).solve()
    history.record(translation, solution, run.settings)
    if given.has_crossed_bounds:
        solution.rounding, program = max(solution.rounding, EPSILON), given
    report_shortages(program, solution, names, run.route.algorithm)
    return solution


def final_translation(program: Program, names: Names, run: Run) -> Translation:
    """The translation that a solve ends with. To test a guess, its network has to be solved."""
    run = run.for_subproblem(is_quiet=True, algorithm="auto")
    translation = translated(program, run, may_guess=True)
    if not translation.has_guess or program.has_crossed_bounds or translation.contradiction():
        return translation
    driver = Driver(translation, names, run, None)
    try:
        if choices := _on_networks(driver.choose()):
            driver.solve_networks(choices)
    except WrongGuess:
        return translated(program, run, may_guess=False)
    return translation


class Driver:
    """Takes one translated model to its answer."""

    def __init__(
        self, translation: Translation, names: Names, run: Run, warm_starts: WarmStarts | None
    ) -> None:
        self.translation, self.model = translation, translation.original
        self.names, self.run = names, run
        self.warm_starts = {} if warm_starts is None else warm_starts
        self.parts = translation.in_solving_order
        self.network_optimum: Solution | None = None  # in the network's terms, for its ranges

    def solve(self) -> Solution:
        self.report_structure()
        solution = self.prove_contradiction() or self.solve_by_backends()
        if solution.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            from hitchcock.diagnosis.causes import diagnose

            diagnose(self.model, solution, self.names, self.run)
        return solution

    def report_structure(self) -> None:
        networks = self.translation.networks
        self.run.route.structure = self.translation.structure
        for found in networks:
            size = f"{found.problem.nodes:,} nodes and {found.problem.size:,} arcs"
            self.run.log(f"Structure: {found.structure}, with {size}")
        for part in self.parts:
            if part.recognition is None and (border := part.program.border) is not None:
                size = (
                    f"{len(border.columns):,} linking variables and {len(border.rows):,} side rows"
                )
                self.run.log(f"Structure: {part.structure}, with {size}")
            elif not networks:
                self.run.log(f"Structure: {part.structure}")

    def prove_contradiction(self) -> Solution | None:
        """Presolve's proof of infeasibility, unless a named backend is to get the whole model."""
        if (algorithm := self.run.settings.algorithm) != "auto":
            entry = REGISTRY.entries[algorithm]
            if not (entry.takes_networks if self.translation.networks else takes_presolved(entry)):
                return None
        if (proof := self.translation.contradiction()) is None:
            return None
        self.run.report_algorithm("presolve")
        return proved(self.model, proof, self.run) or self.rescue(self.model)

    def solve_by_backends(self) -> Solution:
        if self.run.settings.sensitivity:
            require_ranges(self.translation)
        choices = self.choose()
        if on_networks := _on_networks(choices):
            solve = partial(self.solve_networks, on_networks)
            solution = self.proved_or_rescued(self.model, solve, on_networks)
            return self.with_ranges(solution, self.rescue) or solution
        if len(self.parts) > 1:
            return self.solve_mixed_parts(choices) or self.solve_whole(self.model)
        if (choice := choices[0]) is not None and takes_presolved(choice.entry):
            return self.solve_presolved(choice)
        return self.with_ranges(None, self.solve_whole) or self.solve_whole(self.model, choices[0])

    def choose(self) -> list[Choice | None]:
        """For each part. HiGHS, and a backend from outside, get a lone Program as it was stated."""
        return [
            choose(part, part.program if len(self.parts) > 1 else self.model, self.names, self.run)
            for part in self.parts
        ]

    # Networks

    def solve_networks(self, choices: list[Choice], must_refine: bool = False) -> Solution:
        """All parts' answers, joined and undone, but not yet checked."""
        solution = self.in_turn(lambda at, _: self.solve_part(at, choices[at], must_refine))
        return self.with_exact_duals(solution) if must_refine else solution

    def solve_part(self, at: int, choice: Choice, must_refine: bool = False) -> Solution:
        """A network's answer in the terms of its part, not yet checked."""
        part = self.parts[at]
        stated = stated_model(self.translation, part, self.run.settings)
        solution = self.call(at, choice, stated, must_refine)
        if part.recognition is None:
            return solution
        self.network_optimum = solution if solution.status is Status.OPTIMAL else None
        return part.recognition.undo(solution)

    def call(
        self, at: int, choice: Choice, stated: StatedModel | None, must_refine: bool = False
    ) -> Solution:
        """Run the backend from the part's warm start, and keep what it leaves for the next.

        HiGHS needs no `stated` model.
        """
        name, earlier = choice.entry.backend.name, self.warm_starts.get(at, COLD_START)
        run = self.run.starting_from(earlier.for_backend(name))
        if stated is None:
            solution, optimum = call_highs(choice, run), None
        else:
            solution = call_backend(choice, stated, run, must_refine)
            optimum = solution if solution.status is Status.OPTIMAL else earlier.optimum
        self.warm_starts[at] = WarmStart(optimum, solution.state, name)
        return solution

    def in_turn(self, solve: Callable[[int, float], Solution]) -> Solution:
        """Solve part after part, until one settles the whole. Then join and undo the answers.

        Each part is told the cost so far, so that a MIP's gap and bound are the whole model's.
        """
        if len(self.parts) == 1:
            return joined_and_undone(self.translation, self.parts, [solve(0, 0.0)])
        solutions, algorithms, offset = [], [], self.translation.presolved.program().offset
        for at, part in enumerate(self.parts):
            solutions.append(solution := solve(at, offset))
            algorithms += self.run.route.algorithm.split("+")
            if solution.status is Status.OPTIMAL:
                offset = replace(part.program, offset=offset).objective(solution.flow)
            elif solution.status is not Status.UNBOUNDED:
                break
        self.run.route.algorithm = "+".join(dict.fromkeys(algorithms))
        return joined_and_undone(self.translation, self.parts, solutions)

    def with_exact_duals(self, solution: Solution) -> Solution:
        """Undoing a reduction may leave a small dual as the difference of two huge ones."""

        def solve(correction: Program, start: Solution | None = None) -> Solution:
            run = self.run.for_subproblem(fallback=None)
            with suppress(WrongGuess, UnsupportedError):
                driver = Driver(translated(correction, run, may_guess=True), self.names, run, None)
                choices = [
                    each
                    for each in driver.choose()
                    if each and (each.is_network or takes_presolved(each.entry))
                ]
                if len(choices) == len(driver.parts):
                    return driver.solve_networks(choices)
            return Solution(Status.UNPROVED)

        if not self.translation.steps:
            return solution
        return Refinement(solve, solve, solve, True).with_exact_prices(self.model, solution)

    # Whole models, and models of which only some parts are networks

    def solve_presolved(self, choice: Choice) -> Solution:
        """The proved answer of one of our algorithms for Programs, or else that of HiGHS."""

        def solve_as_stated() -> Solution:
            """Postsolve can cost a dual its last digits, where costs differ widely."""
            other = choose_general(self.model)
            return self.call(0, other, StatedModel(self.model, self.run.settings), True)

        self.run.route.presolved = choice.problem.program()
        solution = proved(self.model, self.solve_networks([choice]), self.run, solve_as_stated)
        return self.settled(self.model, solution)

    def solve_whole(self, model: Model, choice: Choice | None = None, at: int = 0) -> Solution:
        """The proved answer of a backend that takes Programs, by default the one to be chosen."""
        choice = choice or choose(Part(model.program(), None), model, self.names, self.run)
        choice = choice or choose_fallback(model, self.names, self.run)
        if isinstance(choice.entry.backend, Highs):
            return self.call(at, choice, None)
        solution = self.call(at, choice, StatedModel(choice.problem, self.run.settings))
        if not solution.status.is_conclusive:
            solution.primal = solution.dual = None  # nothing has checked this point
        found = proved(model, solution, self.run)
        return (
            self.settled(model, found) if choice.entry.is_built_in else found or self.rescue(model)
        )

    def settled(self, model: Model, solution: Solution | None) -> Solution:
        """HiGHS takes over if the check has failed, or our algorithm has found no answer."""
        if solution is None:
            return self.rescue(model)
        if solution.status is not Status.UNPROVED or self.run.settings.fallback != Highs.name:
            return solution
        self.run.log(solution.message)
        first = self.run.route.algorithm
        try:
            return self.rescue(model)
        finally:
            self.run.route.algorithm = f"{first}+{self.run.route.algorithm}"

    def solve_mixed_parts(self, choices: list[Choice | None]) -> Solution | None:
        """None if the parts' answers do not hold on the model as stated."""
        columns, validations = self.translation.origins()[-1][1], []
        names = [self.names.of_columns(columns[part.columns]) for part in self.parts]
        chosen = [
            choice or choose_fallback(part.program, own, self.run)
            for choice, part, own in zip(choices, self.parts, names)
        ]

        def solve(at: int, offset: float) -> Solution:
            choice, program = chosen[at], replace(self.parts[at].program, offset=offset)
            if choice.is_network:
                # A MIP has no duals, so the networks beside it are proved alone.
                solve_part = partial(self.solve_part, at, choice)
                solution = self.proved_or_rescued(program, solve_part, [choice])
            else:
                solution = self.solve_whole(program, choice._replace(problem=program), at)
            validations.append(solution.validation or "")
            return solution

        solution = self.in_turn(solve)
        if not holds_on_whole(self.model.program(), solution, self.run):
            return None
        return replace(solution, validation=max(validations, default="") or None)

    def proved_or_rescued(
        self, model: Model, solve: Callable[[bool], Solution], choices: list[Choice]
    ) -> Solution:
        """`solve` is told whether it must refine. Only our own backends get that second try."""
        can_refine = all(choice.entry.is_built_in for choice in choices)
        found = proved(model, solve(False), self.run, lambda: solve(True) if can_refine else None)
        return found or self.rescue(model)

    def rescue(self, model: Model) -> Solution:
        """HiGHS's answer, in place of one that failed the check."""
        self.network_optimum = None
        self.warm_starts.clear()
        return call_highs(choose_highs(model), self.run)

    def with_ranges(
        self, solution: Solution | None, solve: Callable[[Program], Solution]
    ) -> Solution | None:
        """An optimum with its sensitivity ranges, if they are asked for and can be had.

        They belong to an optimum of the network, which `solve` finds if there is none yet.
        """
        if not self.run.settings.sensitivity:
            return None
        if solution is not None and solution.status is not Status.OPTIMAL:
            return None
        found, optimum = self.translation.networks[0], self.network_optimum
        if solution is None or optimum is None:
            optimum = solve(replace(found.problem.program(), integer=None))
            if optimum.status is not Status.OPTIMAL:
                return None
            solution = self.translation.undo(found.undo(optimum))
            if find_fault(self.model, solution, self.run.settings):
                return None
        costs, supplies = ranges_of(self.translation, optimum, self.names)
        return replace(solution, cost_ranges=costs, supply_ranges=supplies)


def _on_networks(choices: list[Choice | None]) -> list[Choice] | None:
    """The choices, if every part goes to its backend as a network."""
    found = [choice for choice in choices if choice is not None and choice.is_network]
    return found if len(found) == len(choices) else None
