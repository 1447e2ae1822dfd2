"""Solving a file's model, which may have semi-continuous columns.

Such a column is zero or within `lower` and `upper`. With a binary z, that is
`lower * z <= x <= upper * z`. Where a bound is too large for this, a smaller one is derived, or
else the two cases are solved in turn. No bound is ever assumed.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.core.errors import UnsupportedError
from hitchcock.backends.core.numeric import Bools, Floats
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import DERIVED_BOUND_MARGIN, LARGEST_BIG_M
from hitchcock.backends.forms.certificate_lps import without_objective
from hitchcock.backends.search import Bounded, Search
from hitchcock.diagnosis.names import Names, listed
from hitchcock.driver.gate import gate
from hitchcock.driver.solving import solve_program
from hitchcock.files.model import FileModel

TRIAL_FACTOR = 1e3  # a first point is sought within this multiple of the relaxation's values
MOST_BRANCHES = 2000
NO_VALUES = "The constraints cannot all hold with each semi-continuous variable zero or in bounds."


def solve_file_model(model: FileModel, run: Run) -> Solution:
    """The solution has one value for each column of `model.program`."""
    program, names = model.program, model.names
    if model.semi_continuous is None:
        return solve_program(program, names, run)
    program, semi = _simplified(program, model.semi_continuous)
    if not semi.any():
        return solve_program(program, names, run)
    solution = _Solver(names, run).solve(program, semi)
    if solution.status is Status.INFEASIBLE:
        # A conflict among the file's own rows can be named; one that needs the binaries cannot.
        relaxed = solve_program(
            without_objective(_relaxed(program, semi)), names, run.for_subproblem()
        )
        is_named = relaxed.status is Status.INFEASIBLE
        solution.message = relaxed.message if is_named else NO_VALUES
        solution.conflict = relaxed.conflict if is_named else []
    return solution


def as_solved(model: FileModel) -> tuple[Program, Names]:
    """The program for `--explain`. What is added to it has the name of its column."""
    if model.semi_continuous is None:
        return model.program, model.names
    program, semi = _simplified(model.program, model.semi_continuous)
    # Only the structure is explained, so any finite bound will do.
    return _with_binaries(_within(program, semi, LARGEST_BIG_M), semi, model.names)


def _simplified(program: Program, semi: Bools) -> tuple[Program, Bools]:
    """A column whose bounds include zero is an ordinary one. If they cross, it is fixed at zero."""
    lower, upper = program.lower, program.upper
    is_zero = semi & (lower > upper)
    lower, upper = np.where(is_zero, 0.0, lower), np.where(is_zero, 0.0, upper)
    return replace(program, lower=lower, upper=upper), semi & ((lower > 0) | (upper < 0))


def _relaxed(program: Program, columns: Bools) -> Program:
    return replace(
        program,
        lower=np.where(columns, program.lower.clip(max=0.0), program.lower),
        upper=np.where(columns, program.upper.clip(min=0.0), program.upper),
    )


def _within(program: Program, columns: Bools, size: float) -> Program:
    """The bound that is further from zero is cut to `size`, but never past the nearer one."""
    lower, upper = program.lower, program.upper
    return replace(
        program,
        lower=np.where(columns, np.maximum(lower, np.minimum(-size, upper)), lower),
        upper=np.where(columns, np.minimum(upper, np.maximum(size, lower)), upper),
    )


def _with_rows(
    program: Program, row: np.ndarray, column: np.ndarray, value: Floats, low: Floats, high: Floats
) -> Program:
    return replace(
        program,
        row=np.append(program.row, program.rows + row).astype(np.int32),
        column=np.append(program.column, column).astype(np.int32),
        coefficient=np.append(program.coefficient, value),
        row_lower=np.append(program.row_lower, low),
        row_upper=np.append(program.row_upper, high),
    )


def _with_binaries(program: Program, semi: Bools, names: Names) -> tuple[Program, Names]:
    chosen, rows, columns = np.flatnonzero(semi), program.rows, program.columns
    if not (count := len(chosen)):
        return program, names
    zeros, ones, relaxed = np.zeros(count), np.ones(count), _relaxed(program, semi)
    integer = np.zeros(columns, bool) if program.integer is None else program.integer
    wider = replace(
        program,
        cost=np.append(program.cost, zeros),
        lower=np.append(relaxed.lower, zeros),
        upper=np.append(relaxed.upper, ones),
        curve=program.curve and program.curve.map(lambda values: np.append(values, zeros)),
        integer=np.append(integer, ones > 0),
    )
    row = np.tile(np.arange(count), 2)
    column = np.append(chosen, columns + np.arange(count))
    for bound, low, high in (
        (program.lower, zeros, np.inf * ones),
        (program.upper, -np.inf * ones, zeros),
    ):
        wider = _with_rows(wider, row, column, np.append(ones, -bound[chosen]), low, high)
    return wider, Names(
        lambda at: names.row(at) if at < rows else names.column(int(chosen[(at - rows) % count])),
        lambda at: names.column(at if at < columns else int(chosen[at - columns])),
    )


def _far_bound(program: Program) -> Floats:
    return np.maximum(np.abs(program.lower), np.abs(program.upper))


def _needs_branching(program: Program, semi: Bools) -> Bools:
    """The columns that cannot be linked to a binary. HiGHS solves no quadratic MIP."""
    return semi & (_far_bound(program) > LARGEST_BIG_M) if program.is_linear else semi


def _violation(program: Program, x: Floats) -> Floats:
    """How far each value is from both zero and its bounds."""
    return np.minimum(np.abs(x), np.abs(x - x.clip(program.lower, program.upper)))


class _Solver:
    def __init__(self, names: Names, run: Run) -> None:
        self.names, self.run = names, run

    def solve(self, program: Program, semi: Bools) -> Solution:
        if not (unlinked := _needs_branching(program, semi)).any():
            return self.with_binaries(program, semi, self.run)
        if (
            program.is_linear
            and (size := self.derived_bound(program, semi, unlinked)) <= LARGEST_BIG_M
        ):
            program = _within(program, unlinked, size)
        return self.branch(program, semi)

    def with_binaries(self, program: Program, semi: Bools, run: Run) -> Solution:
        wider, names = _with_binaries(program, semi, self.names)
        solution = solve_program(wider, names, run)
        x, ray, columns = solution.primal, solution.ray, program.columns
        if isinstance(x, np.ndarray) and semi.any():
            # The rows hold to a tolerance, but the user expects an exact zero.
            exact, within = x.copy(), x[:columns].clip(program.lower, program.upper)
            exact[:columns][semi] = np.where(x[columns:] > 0.5, within[semi], 0.0)
            holds = gate(wider, replace(solution, primal=exact), run).answer.primal is not None
            x = (exact if holds else x)[:columns]
        return replace(solution, primal=x, dual=None, ray=None if ray is None else ray[:columns])

    def derived_bound(self, program: Program, semi: Bools, unlinked: Bools) -> float:
        """A size that no `unlinked` column exceeds at an optimum, or infinity.

        It is their largest sum in the LP relaxation, among points as good as a known one.
        """
        subproblem = self.run.for_subproblem(is_quiet=True, algorithm="auto", validate=False)
        relaxed = replace(_relaxed(program, semi), integer=None)
        first = solve_program(relaxed, self.names, subproblem)
        if first.status is not Status.OPTIMAL:
            return np.inf
        near = np.minimum(np.abs(program.lower), np.abs(program.upper))[unlinked].max()
        trial = min(TRIAL_FACTOR * max(near, np.abs(first.flow).max()), LARGEST_BIG_M)
        if near > trial:
            return np.inf
        known = self.with_binaries(_within(program, unlinked, trial), semi, subproblem)
        if known.status is Status.INTERRUPTED:
            raise KeyboardInterrupt
        if known.status is Status.OPTIMAL:
            if not len(with_cost := np.flatnonzero(program.cost)):
                return trial
            terms = program.cost * known.flow
            most = np.array([terms.sum() + DERIVED_BOUND_MARGIN * (1.0 + np.abs(terms).sum())])
            row, least = np.zeros_like(with_cost), np.array([-np.inf])
            relaxed = _with_rows(relaxed, row, with_cost, program.cost[with_cost], least, most)
        outward = np.where(unlinked, -np.sign(program.upper), 0.0)
        largest = solve_program(replace(relaxed, cost=outward, offset=0.0), self.names, subproblem)
        if largest.status is not Status.OPTIMAL:
            return np.inf
        return float(
            np.ceil((1.0 + DERIVED_BOUND_MARGIN) * np.abs(largest.flow[unlinked]).sum() + 1.0)
        )

    def branch(self, root: Program, semi: Bools) -> Solution:
        """Search on the columns that cannot have a binary. Each node has met the user's gap."""
        search = Search(root, self.run, relative=0.0, absolute=0.0)

        def bound_of(node: tuple[Program, Bools]) -> Bounded:
            program, undecided = node
            unlinked = _needs_branching(program, undecided)
            found = self.with_binaries(_relaxed(program, unlinked), undecided & ~unlinked, self.run)
            if found.status is Status.INFEASIBLE:
                return Bounded(np.inf)
            if found.status is Status.UNBOUNDED and unlinked.any():
                return Bounded(-np.inf, _children(program, undecided, int(unlinked.argmax())))
            if found.status is Status.UNBOUNDED or found.primal is None:
                return Bounded(-np.inf, ending=found)
            if not (violation := unlinked * _violation(program, found.flow)).any():
                search.offer(found)
            if found.status is not Status.OPTIMAL:
                return Bounded(-np.inf, ending=found)
            children = _children(program, undecided, int(violation.argmax()))
            return Bounded(root.objective(found.flow), children if violation.any() else [])

        solution = search.solve((root, semi), -np.inf, bound_of, MOST_BRANCHES)
        if solution.status is not Status.STALLED:
            is_optimal = solution.status is Status.OPTIMAL
            return search.incumbent if is_optimal else replace(solution, bound=None)
        names = listed(np.flatnonzero(_needs_branching(root, semi)).tolist(), self.names.column)
        need = f"bounds of a size up to {LARGEST_BIG_M:g}" if root.is_linear else "linear costs"
        raise UnsupportedError(
            f"{MOST_BRANCHES:,} branches did not settle the semi-continuous variables {names}. "
            f"Give them {need}."
        )


def _children(program: Program, semi: Bools, column: int) -> list[tuple[Program, Bools]]:
    """The two subproblems: the column is zero, or it is within its bounds."""
    is_chosen = np.arange(program.columns) == column
    lower, upper = (np.where(is_chosen, 0.0, bound) for bound in (program.lower, program.upper))
    rest = semi & ~is_chosen
    return [(replace(program, lower=lower, upper=upper), rest), (program, rest)]
