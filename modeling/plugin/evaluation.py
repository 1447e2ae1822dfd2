"""`validate=True`: comparing what was read with Pyomo's own view of the model.

The check and HiGHS both see only the Program, so neither can notice a fault in the reader.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain
from random import Random
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.visitor import ExpressionValueVisitor

from hitchcock.backends.core.conversion import as_float
from hitchcock.backends.core.errors import ValidationError
from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.run import LimitReached, Run
from hitchcock.backends.core.tolerances import (
    EVALUATION_TOLERANCE,
    INFINITE_BOUND,
    LAST_DIGITS,
    MIP_TOLERANCE,
    VALIDATION_MARGIN,
    VALIDATION_TOLERANCE,
)
from hitchcock.plugin.components import Components
from hitchcock.plugin.outcome import Outcome
from hitchcock.translators.reader.pyomo_compat import apply_operation
from hitchcock.translators.reader.reading import Reading

Sized = tuple[Any, float]  # a value, and the size of the terms whose rounding it carries


class _NoValue(Exception):
    """Pyomo cannot evaluate an expression, so there is nothing to compare."""


def compare_with_model(outcome: Outcome, calls: Components, run: Run) -> None:
    """Raise if Pyomo disagrees. If the comparison cannot finish, validation is inconclusive."""
    solution, reading = outcome.solution, outcome.reading
    if reading is None or not (solution.status.is_conclusive or outcome.has_values):
        return
    try:
        with run.clock.stage("validate"), np.errstate(all="ignore"):
            omission = next(_omissions(outcome.model, reading, calls, run), None)
            difference = omission or next(_differences(outcome, reading, run), None)
    except (LimitReached, KeyboardInterrupt, _NoValue):
        solution.validation = "inconclusive"
        return
    if difference is not None:
        solution.validation = None
        message = f"Pyomo and Hitchcock disagree: {difference}. Please report this, with the model."
        raise ValidationError(message, solution)


def _omissions(model: Any, reading: Reading, calls: Components, run: Run) -> Iterator[str]:
    """What is read must be what is active, unless a persistent solver was told otherwise."""
    objectives = [] if reading.objective is None else [reading.objective]
    for kind, read in ((pyo.Objective, objectives), (pyo.Constraint, reading.constraints)):
        if not calls.follows_model(is_objective=kind is pyo.Objective):
            continue
        known, active = {*map(id, read), *map(id, calls.removed())}, set()
        outside = calls.outside() if kind is pyo.Constraint else []
        for each in chain(model.component_data_objects(kind, active=True), outside):
            run.checkpoint()
            active.add(id(each))
            if id(each) not in known:
                yield f"'{each.name}' is active, but was not read"
        yield from (f"'{e.name}' was read, but is not active" for e in read if id(e) not in active)


def _differences(outcome: Outcome, reading: Reading, run: Run) -> Iterator[str]:
    program, solution, objective = reading.program, outcome.solution, reading.objective
    if objective is not None and program.maximize != (objective.sense == pyo.maximize):
        yield f"objective '{objective.name}' was read with the wrong sense"

    # Both sides are polynomials, so any point will do, and one without zeros shows every term.
    # Only the columns that the reader holds at zero, as for an infinite cost, must stay there.
    is_zero = (program.lower == 0) & (program.upper == 0)
    seeded = np.where(is_zero, 0.0, np.random.default_rng(0).uniform(1, 2, program.columns))
    trial = _Evaluation(reading, seeded, run)
    yield from trial.domain_differences()
    if outcome.has_values:
        answer = _Evaluation(reading, solution.flow, run)
        yield from answer.differences("at the answer")
        yield from answer.violations(solution.rounding)
    yield from trial.differences("at a trial point")


class _Evaluation(ExpressionValueVisitor):
    """Pyomo's evaluation at a point, which is kept here and never put into the model."""

    def __init__(self, reading: Reading, x: Floats, run: Run) -> None:
        self.reading, self.run, self.x = reading, run, reading.definitions.complete(x)
        self.objective = reading.program.users_objective(x)
        # A variable without a column must not matter, so it gets an arbitrary value.
        self.values: dict[int, float] = defaultdict(Random(0).random)
        self.values.update(zip(map(id, reading.variables), self.x.tolist()))
        self.known: dict[int, tuple[Sized, Any]] = {}  # with the node, so its id is not reused
        self.rows: list[tuple[float, float]] = []  # each one's violation and size

    def domain_differences(self) -> Iterator[str]:
        program, forbidden = self.reading.definitions.original, self.reading.infinite_costs
        for at, variable in enumerate(self.reading.variables):
            is_integer = program.integer is not None and program.integer[at]
            if variable.fixed or variable.is_integer() != is_integer:
                wrong = "free" if variable.fixed else "integer" if is_integer else "continuous"
                yield f"variable '{variable.name}' was read as {wrong}"
            if forbidden is not None and forbidden[at]:
                continue
            for (bound, size), read in zip(self.bounds(variable), (program.lower, program.upper)):
                if not _is_near(bound, read[at], size):
                    yield f"the bound {bound} of variable '{variable.name}' was read as {read[at]}"

    def differences(self, where: str) -> Iterator[str]:
        reading, program = self.reading, self.reading.program
        impossible = set(reading.impossible_rows)
        defining = {row for layer in reading.definitions.layers for row in layer.row.tolist()}
        rows = zip(reading.constraints, program.activity(self.x).tolist(), *program.row_bounds)
        for row, (constraint, activity, lower, upper) in enumerate(rows):
            (body, size), bounds = self.evaluate(constraint.body), self.bounds(constraint)
            slacks = [
                (sign * (bound - body), size + own) if math.isfinite(bound) else (math.inf, 0.0)
                for sign, (bound, own) in zip((-1, 1), bounds)
            ]
            least, its_size = min(slacks)
            self.rows.append((-least, its_size))
            pairs = zip(slacks, (activity - lower, upper - activity))
            if row in impossible or row in defining:
                # The Program has these rows empty. A defined variable makes its own hold exactly.
                pairs = zip([(least, its_size)], [-math.inf if row in impossible else 0.0])
            for (slack, size), read in pairs:
                # A bound that reaches 1e20 with the body's constant is no bound either.
                is_absent = read == math.inf and slack + size >= 2 * INFINITE_BOUND
                if not (is_absent or _is_near(slack, read, size)):
                    name = constraint.name
                    yield f"{where}, the slack of constraint '{name}' is {slack}, not {read}"
        if reading.objective is not None:
            value, size = self.evaluate(reading.objective.expr)
            size += sum(abs(reading.definitions.duals[at]) * self.rows[at][1] for at in defining)
            if not _is_near(value, self.objective, size):
                name = reading.objective.name
                yield f"{where}, objective '{name}' is {value}, not {self.objective}"

    def violations(self, rounding: float) -> Iterator[str]:
        """Only those far beyond every allowance. The check is the judge of small ones."""
        settings, program, x = self.run.settings, self.reading.definitions.original, self.x
        missed, size = np.reshape(self.rows, (-1, 2)).T
        outside = np.maximum(program.lower - x, x - program.upper)
        if program.integer is not None and not settings.is_relaxed:
            outside = np.maximum(outside, np.abs(x - np.rint(x)) * program.integer)
        missed, size = np.append(missed, outside), np.append(size, np.abs(x))
        relative = max(VALIDATION_TOLERANCE, settings.tolerance, rounding)
        absolute = max(MIP_TOLERANCE, settings.feasibility_tolerance or 0.0)
        allowed = relative * size + absolute + LAST_DIGITS * np.abs(x).sum()
        components = self.reading.constraints + self.reading.variables
        for at in np.flatnonzero(missed > VALIDATION_MARGIN * allowed):
            yield f"the answer violates '{components[at].name}' by {missed[at]}"

    def bounds(self, component: Any) -> Iterator[Sized]:
        for bound, absent in ((component.lower, -math.inf), (component.upper, math.inf)):
            value, size = self.evaluate(absent if bound is None else bound)
            yield (value, size) if abs(value) < INFINITE_BOUND else (absent, 0.0)

    def evaluate(self, expression: Any) -> Sized:
        value, size = self.dfs_postorder_stack(0.0 if expression is None else expression)
        if not isinstance(value, float) or math.isnan(value):
            raise _NoValue
        return value, size

    def visiting_potential_leaf(self, node: Any) -> tuple[bool, Sized | None]:
        self.run.checkpoint()
        if not hasattr(node, "is_expression_type"):
            return True, _sized(node)
        if node.is_expression_type():
            return (True, self.known[id(node)][0]) if id(node) in self.known else (False, None)
        if not node.is_variable_type():
            return True, _sized(node)
        if not node.fixed:
            return True, (value := self.values[id(node)], abs(value))
        value, size = _sized(node.value)
        if node.is_integer() and (off := abs(value - np.rint(value))) <= MIP_TOLERANCE:
            size += 2 * off / EVALUATION_TOLERANCE  # the reader takes the whole number
        return True, (value, size)

    def visit(self, node: Any, children: list[Sized]) -> Sized:
        values, sizes = [each[0] for each in children], [each[1] for each in children]
        try:
            value, size = _sized(apply_operation(node, values))
            if isinstance(node, nodes.ProductExpression):
                # Zero times an infinite cost is zero.
                value, size = value if all(values) else 0.0, math.prod(sizes) if all(sizes) else 0.0
            elif isinstance(node, nodes.DivisionExpression):
                size = sizes[0] / abs(values[1]) * max(1.0, sizes[1] / abs(values[1]))
            elif isinstance(node, nodes.PowExpression) and 0 < values[1] <= 2:
                size = sizes[0] ** values[1]
            else:
                size = max(size, sum(filter(math.isfinite, sizes)))
        except (ArithmeticError, TypeError, ValueError):
            value, size = math.nan, 0.0  # harmless in a branch that `Expr_if` does not take
        if not isinstance(node, nodes.MonomialTermExpression):
            self.known[id(node)] = (value, size), node
        return value, size


def _sized(data: Any) -> Sized:
    """Numbers become floats, since NumPy's own types would round or overflow as they are added."""
    try:
        while hasattr(data, "is_potentially_variable"):  # a Param may hold another
            data = data(exception=False)
        return (data, 0.0) if isinstance(data, str) else (value := as_float(data), abs(value))
    except (ArithmeticError, TypeError, ValueError):
        return data, 0.0


def _is_near(value: float, read: float, size: float) -> bool:
    if math.isinf(value) or math.isinf(read):
        return value == read
    return not abs(value - read) > EVALUATION_TOLERANCE * size
