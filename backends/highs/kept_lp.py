"""The LP that HiGHS holds between the solves of one model, and its basis."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from hitchcock.backends.core.program import Program, Renumbering, have_same_matrix
from hitchcock.backends.core.solution import Solution

_STATUS = highspy.HighsBasisStatus
_BASIC, _NONBASIC = _STATUS.kBasic, _STATUS.kNonbasic


class KeptLp:
    """New costs and bounds go into the same HiGHS object, which keeps its factors and weights.

    After any other change the LP is loaded again, and starts from `basis`.
    """

    def __init__(self) -> None:
        self.basis: Any = None
        self._held: tuple[highspy.Highs, Program, Any] | None = None

    def keep(self, highs: highspy.Highs, program: Program, options: Any) -> None:
        # The arrays may be the caller's own, who is free to change them in place.
        names = ("cost", "lower", "upper", "row_lower", "row_upper")
        copies: dict[str, Any] = {name: getattr(program, name).copy() for name in names}
        self._held = highs, replace(program, **copies), options

    def take(self, program: Program, options: Any) -> highspy.Highs | None:
        """Return the object, updated to `program`, if that is possible.

        It is no longer kept, since a solve that is abandoned may still be running in it.
        """
        held, self._held = self._held, None
        if held is None:
            return None
        highs, old, old_options = held
        is_alike = options == old_options and program.maximize == old.maximize
        return highs if is_alike and _update(highs, old, program) else None

    def start_at(self, program: Program, vertex: Solution) -> None:
        """Make a basis of another algorithm's optimum. HiGHS completes a degenerate one."""
        x, duals = vertex.flow.reshape(-1), vertex.duals
        of_columns = np.where(x <= program.lower, 0, np.where(x >= program.upper, 2, 1))
        statuses = _STATUS.kLower, _BASIC, _STATUS.kUpper
        self.basis = highspy.HighsBasis()
        self.basis.col_status = [statuses[each] for each in of_columns.tolist()]
        self.basis.row_status = [
            statuses[each] for each in (1 - np.sign(duals)).astype(int).tolist()
        ]
        self.basis.valid = self.basis.alien = True

    def renumber(self, renumbering: Renumbering) -> None:
        """A new row starts basic, and a new column nonbasic. HiGHS mends the rest."""
        old, self.basis, self._held = self.basis, None, None
        if old is None:
            return
        rows, columns = [*old.row_status, _BASIC], [*old.col_status, _NONBASIC]
        if all(
            previous.max(initial=-1) + 1 < len(statuses)
            for previous, statuses in zip(renumbering, (rows, columns))
        ):
            self.basis = highspy.HighsBasis()
            self.basis.row_status = [rows[at] for at in renumbering.rows.tolist()]
            self.basis.col_status = [columns[at] for at in renumbering.columns.tolist()]
            self.basis.valid = self.basis.alien = True


def _update(highs: highspy.Highs, old: Program, new: Program) -> bool:
    """Return whether HiGHS now holds `new`."""
    if not have_same_matrix(old, new):
        return False
    sign, statuses = -1.0 if new.maximize else 1.0, []
    if len(at := _where(old.cost != new.cost)):
        statuses.append(highs.changeColsCost(len(at), at, sign * new.cost[at]))
    if len(at := _where((old.lower != new.lower) | (old.upper != new.upper))):
        statuses.append(highs.changeColsBounds(len(at), at, new.lower[at], new.upper[at]))
    if len(at := _where((old.row_lower != new.row_lower) | (old.row_upper != new.row_upper))):
        statuses.append(highs.changeRowsBounds(len(at), at, new.row_lower[at], new.row_upper[at]))
    if old.offset != new.offset:
        statuses.append(highs.changeObjectiveOffset(sign * new.offset))
    return highspy.HighsStatus.kError not in statuses


def _where(differs: np.ndarray) -> np.ndarray:
    return differs.nonzero()[0].astype(np.int32)
