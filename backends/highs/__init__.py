"""The `highs` backend, which is the fallback and the second opinion of `validate`.

HiGHS has absolute tolerances and drops small numbers, so this backend checks and repairs its
answers before it returns them. highspy is slow to import, so that waits for the first use.
"""

from __future__ import annotations

from hitchcock.backends.algorithms.refusals import why_not_quadratic
from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution


class Highs:
    name = "highs"
    problem_types = (Program,)

    def refusal(self, program: Model) -> str | None:
        if program.integer is not None and not program.is_linear:
            return "it is both integer and quadratic"
        return why_not_quadratic(program)

    def solve(self, model: Model, run: Run) -> Solution:
        """Return a checked answer to a minimisation. Only on a QP can HiGHS stall."""
        from hitchcock.backends.highs.continuous import solve_continuous
        from hitchcock.backends.highs.integer import solve_integer
        from hitchcock.backends.highs.kept_lp import KeptLp

        program, start = model.program(), run.warm_start
        if program.integer is not None:
            return solve_integer(program, run, start.point)
        kept = start.state or KeptLp()
        if start.renumbering is not None:
            kept.renumber(start.renumbering)
        if start.state is None and program.is_linear and (vertex := start.optimum_for(program)):
            kept.start_at(program, vertex)
        solution = solve_continuous(program, run, kept=kept)
        solution.state = kept
        return solution


class Multipliers(Highs):
    """The attempt after HiGHS has stalled on a QP. HiGHS still solves its auxiliary LPs.

    Of 1,132 test QPs, most of them small and degenerate, `auto` solves 6 only by this method.
    """

    name = "multipliers"

    def solve(self, model: Model, run: Run) -> Solution:
        from hitchcock.backends.highs.continuous import solve_continuous
        from hitchcock.backends.highs.multipliers import by_multipliers

        return solve_continuous(model.program(), run, qp_method=by_multipliers)
