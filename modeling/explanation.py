"""`explain(model)`: what is recognised in a model, and why."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hitchcock.backends.core.run import Run
from hitchcock.diagnosis.names import Names, listed
from hitchcock.diagnosis.summary import as_html, as_text
from hitchcock.driver.curvature import as_convex
from hitchcock.driver.planner.plan import make_plan
from hitchcock.driver.solving import final_translation
from hitchcock.driver.translating import prepared
from hitchcock.translators.reader.components import UnsupportedModelError, advice_for
from hitchcock.translators.reader.reading import read_model
from hitchcock.translators.recognition.blockers import find_blockers
from hitchcock.translators.recognition.networks import Recognition
from hitchcock.translators.recognition.parts import Part
from hitchcock.translators.translation import Translation


@dataclass(repr=False)
class Explanation:
    """What `explain` found, in the model's own names.

    Attributes
    ----------
    structure : str
        The kind of network, or "none".
    algorithm : str
        The algorithm that `solve` begins with.
    blockers : list of str
        The few constraints or variables without which the model would be a network.
    reason : str
        Why they are in the way.
    supplies : list of str
        The constraints that were read as sources.
    demands : list of str
        Those read as sinks.
    balances : list of str
        Those that flow only passes through.
    reductions : dict
        The constraints and variables that presolve took out, by what it did with them.
    plan : list of str
        The attempts that `solve` makes until one succeeds, each with its reason and its budget.
    """

    structure: str
    algorithm: str
    blockers: list[str] = field(default_factory=list)
    reason: str = ""
    supplies: list[str] = field(default_factory=list)
    demands: list[str] = field(default_factory=list)
    balances: list[str] = field(default_factory=list)
    reductions: dict[str, list[str]] = field(default_factory=dict)
    plan: list[str] = field(default_factory=list)

    def _lines(self) -> list[tuple[str, str]]:
        lines = [("Structure", self.structure), ("Algorithm", self.algorithm)]
        for title in ("supplies", "demands", "balances"):
            lines.append((title.capitalize(), _by_family(getattr(self, title))))
        lines += [("Reduced", f"{_by_family(n)}: {rule}") for rule, n in self.reductions.items()]
        lines += [("In the way", _by_family(self.blockers)), ("Because", self.reason)]
        return lines + [("Plan", each) for each in self.plan]

    def __repr__(self) -> str:
        return as_text(self._lines())

    def _repr_html_(self) -> str:
        return as_html(self._lines())


def _by_family(names: list[str]) -> str:
    """List a few names in full, and many by component, as in "supply[...] (300)"."""
    if len(names) <= 4:
        return listed(names)
    family = {name: name.rpartition("[")[0] or name for name in names}
    sizes, first = Counter(family.values()), {each: name for name, each in reversed(family.items())}
    return listed([f"{each}[...] ({n:,})" if n > 1 else first[each] for each, n in sizes.items()])


def explain(model: Any) -> Explanation:
    """Say what `solve` would recognise in a Pyomo model, and what keeps it from being a network.

    The model is not changed. It is solved only if that is the way to test a guess of presolve's.

    Parameters
    ----------
    model : ConcreteModel or kernel block
        The model, solved or not.

    Returns
    -------
    Explanation
        It prints as a short table, in a terminal or a notebook.

    Raises
    ------
    ValueError
        If the model has a NaN, or a parameter or fixed variable without a value.

    Examples
    --------
    >>> import pyomo.environ as pyo, hitchcock
    >>> model = pyo.ConcreteModel()
    >>> model.x = pyo.Var([0, 1], bounds=(0, 6))
    >>> model.demand = pyo.Constraint(expr=model.x[0] + model.x[1] >= 10)
    >>> model.cost = pyo.Objective(expr=2 * model.x[0] + 3 * model.x[1])
    >>> hitchcock.explain(model).structure
    'transportation'
    """
    try:
        reading = read_model(model, Run())
        names = Names.of(reading.constraints, reading.variables)
        program = as_convex(reading.program, names, Run())
    except UnsupportedModelError as error:
        reason = f"{error.cause}. {advice_for(model, error.cause)}"
        return Explanation("none", "none", [error.culprit], reason)
    found = explain_translation(final_translation(prepared(program), Run()), names)
    for layer in reading.definitions.layers:
        defined = found.reductions.setdefault("moved into the objective", [])
        defined += map(names.row, layer.row.tolist())
    return found


def explain_translation(translation: Translation, names: Names) -> Explanation:
    found = Explanation(translation.structure, "")
    origins = translation.origins()
    for step, (rows, columns) in zip(
        translation.steps if found.structure != "none" else [], origins
    ):
        removed = columns[~step.columns]
        for rule, name, affected in (
            (step.rule, names.row, rows[~step.rows if step.changed is None else step.changed]),
            (step.column_rule, names.column, removed[removed >= 0]),
        ):
            if len(affected):
                found.reductions.setdefault(rule, []).extend(map(name, affected.tolist()))
    plan = make_plan(translation, Run(), {})
    for at, part in enumerate(translation.in_solving_order):
        is_taken = plan.translation is not translation or bool(plan.attempts[at])
        _describe(part, is_taken, *origins[-1], names, found)
    shown = [
        attempts
        for part, attempts in zip(plan.translation.in_solving_order, plan.attempts)
        if not (part.is_loose and attempts)
    ]
    if len(plan.attempts) > 1 and not all(shown):  # one part is refused, and so the model is
        found.structure, shown = "none", [[]]
    algorithms = [each[0].backend.name if each else "none" for each in shown]
    found.algorithm = "+".join(dict.fromkeys(algorithms))
    for part_number, attempts in enumerate(shown, 1):
        of_part = f"Part {part_number}, " if len(shown) > 1 else ""
        found.plan += [f"{of_part}{at}. {each}" for at, each in enumerate(attempts, 1)]
    return found


def _describe(
    part: Part,
    is_taken: bool,
    rows: np.ndarray,
    columns: np.ndarray,
    names: Names,
    found: Explanation,
) -> None:
    """Add the part's nodes or blockers to the explanation."""
    rows, columns, program = rows[part.rows], columns[part.columns], part.program
    recognition = part.recognition
    if isinstance(recognition, Recognition) and is_taken:
        role = recognition.roles()
        for names_of, sign in ((found.supplies, 1), (found.demands, -1), (found.balances, 0)):
            names_of += map(names.row, rows[role == sign].tolist())
        return
    if recognition is None:
        rows_at, columns_at, found.reason = find_blockers(program)
    else:
        assert program.integer is not None
        rows_at, columns_at = rows[:0], np.flatnonzero(program.is_curved() & ~program.integer)
        found.reason = "continuous variables with quadratic costs are mixed with integer ones"
    found.blockers += map(names.row, rows[rows_at].tolist())
    found.blockers += [names.column(at) for at in columns[columns_at].tolist() if at >= 0]
