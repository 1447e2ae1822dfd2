"""What the solves of one model leave for the next: its translation and its warm starts."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.program import (
    Program,
    Renumbering,
    are_equal,
    have_same_matrix,
    have_same_pattern,
)
from hitchcock.backends.core.settings import Settings
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.warm_start import COLD_START, WarmStart
from hitchcock.driver.planner.rules import goes_on_in_highs
from hitchcock.translators.recognition.networks import Recognition
from hitchcock.translators.recognition.parts import Part
from hitchcock.translators.translation import Translation

# For each independent part of a model, by its place in the solving order.
WarmStarts = dict[int, WarmStart]


@dataclass(eq=False)
class History:
    """Nothing here can make an answer wrong, since each is checked on the Program as it is now."""

    renumbering: Renumbering | None = None
    point: Floats | None = None
    _warm_starts: WarmStarts = field(default_factory=dict)
    _last: _Solve | None = None

    def begin(self, renumbering: Renumbering | None, point: Floats | None) -> None:
        """Announce the next Program. `WarmStart` describes the arguments."""
        if self.renumbering is not None:  # the last one never reached a backend
            self._last = None
        self.renumbering, self.point = renumbering, point

    def translation_of(self, program: Program, settings: Settings) -> Translation | None:
        """The last translation with the new data, or None if it has to be made again."""
        last = self._last
        if last is None or last.algorithm != settings.algorithm or program.has_crossed_bounds:
            return None
        found = None
        if last.recognition is not None:
            is_alike = have_same_matrix(last.program, program) and are_equal(
                last.program.integer, program.integer
            )
            if not is_alike or (found := last.recognition.with_data_of(program)) is None:
                return None
        elif last.has_networks or not self._stays_with_highs(last.program, program, settings):
            return None
        return Translation(
            program, [], program, [Part(program, found, known_structure=last.structure)]
        )

    def _stays_with_highs(self, old: Program, new: Program, settings: Settings) -> bool:
        """An LP without a network seldom gains one from new data or from more rows and columns.

        HiGHS solves it from its basis in less time than presolve would take to find out.
        """
        is_lp = new.is_linear and new.integer is None and old.is_linear and old.integer is None
        may_use_highs = settings.fallback == "highs" and not settings.sensitivity
        backend = self._warm_starts.get(0, COLD_START).backend
        is_free = settings.algorithm == "auto"
        has_basis = backend == "highs" or (is_free and goes_on_in_highs(backend, new))
        if not (is_lp and may_use_highs and has_basis):
            return False
        if self.renumbering is None:
            return have_same_pattern(old, new)
        kept = [np.count_nonzero(previous >= 0) for previous in self.renumbering]
        return kept == [old.rows, old.columns] and len(new.row) >= len(old.row)

    def warm_starts_for(self, translation: Translation) -> WarmStarts:
        """The driver reads them, and updates them in place."""
        starts, parts = self._warm_starts, translation.in_solving_order
        for at, part in enumerate(parts):
            start = starts.get(at, COLD_START)
            point, renumbering = self.point, self.renumbering if len(parts) == 1 else None
            if point is not None and len(parts) > 1:
                point = np.append(point, np.nan)[translation.origins()[-1][1][part.columns]]
            optimum = self._renumbered_optimum(translation) or start.optimum
            starts[at] = WarmStart(optimum, start.state, start.backend, renumbering, point)
        self.renumbering = self._last = None
        return starts

    def _renumbered_optimum(self, translation: Translation) -> Solution | None:
        """The last optimum for HiGHS, or for a network whose nodes or arcs have changed."""
        last, renumbering = self._last, self.renumbering
        if last is None or last.optimum is None:
            return None
        x, duals = last.optimum
        if renumbering is not None:
            x, duals = _at(x, renumbering.columns), _at(duals, renumbering.rows)
        if translation.parts[0].known_structure and not translation.networks:
            return Solution(Status.OPTIMAL, x, duals)
        if renumbering is None or len(translation.parts) > 1 or not translation.networks:
            return None
        found, (rows, columns) = translation.recognitions[0], translation.origins()[-1]
        x = np.clip(_at(x, columns), found.program.lower, found.program.upper)
        return found.restate(x, duals[rows])

    def record(self, translation: Translation, solution: Solution, settings: Settings) -> None:
        has_optimum = solution.status is Status.OPTIMAL and solution.dual is not None
        self._last = _Solve(
            translation.original.program(),
            settings.algorithm,
            translation.structure,
            _plain_network(translation),
            bool(translation.networks),
            (solution.flow, solution.duals) if has_optimum else None,
        )


@dataclass(frozen=True, eq=False)
class _Solve:
    program: Program
    algorithm: str
    structure: str
    recognition: Recognition | None
    has_networks: bool
    optimum: tuple[Floats, Floats] | None


def _plain_network(translation: Translation) -> Recognition | None:
    """The network, if the whole Program is one without presolve."""
    is_plain = not translation.steps and len(translation.parts) == 1
    return translation.recognitions[0] if is_plain and translation.networks else None


def _at(values: Floats, index: np.ndarray) -> Floats:
    """Zero where the index is -1."""
    return np.append(values, 0.0)[index]
