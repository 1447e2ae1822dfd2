"""`plot`: what to draw of an array result or a Pyomo model."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from hitchcock.arrays.result import Result
from hitchcock.backends.check.proofs import Point
from hitchcock.backends.core.errors import NoSolutionError, UnsupportedError
from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Status
from hitchcock.backends.core.tolerances import PLOT_FEASIBILITY_TOLERANCE, SATURATION_TOLERANCE
from hitchcock.diagnosis.names import Names
from hitchcock.driver.solving import solve_program
from hitchcock.driver.translating import prepared
from hitchcock.plots.scene import Scene
from hitchcock.translators.reader.reading import read_model
from hitchcock.translators.translation import Translation, translate


def plot(subject: Any, ax: Any = None) -> Any:
    """Draw a plan, or the conflict that makes a problem infeasible. It needs matplotlib.

    Up to 36 nodes make a flow diagram, and more a heat map. Arcs at their capacity are marked. Of a
    model that is nearly a network, the network is drawn.

    Parameters
    ----------
    subject : Result or Pyomo model
        An array result, or a model that has been solved.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Its `figure.savefig(name)` writes the picture to a file.

    Raises
    ------
    UnsupportedError
        If the model is no network, nor nearly one.
    NoSolutionError
        If there is no plan to draw, as in a model that has not been solved.
    ImportError
        If matplotlib is not installed.

    Examples
    --------
    >>> import hitchcock
    >>> plot(hitchcock.solve_transport([5, 5], [4, 6], [[1, 3], [4, 2]])).get_title()
    'Objective 17'
    """
    try:
        from hitchcock.plots.drawing import draw
    except ModuleNotFoundError as error:
        raise ImportError(
            "Pictures need matplotlib: pip install 'pyomo-hitchcock[plot]'"
        ) from error
    return draw(_of_result(subject) if isinstance(subject, Result) else _of_model(subject), ax)


def _of_result(result: Result) -> Scene:
    layout = result.layout
    nodes = np.arange(layout.nodes)
    names = [str(layout.label(node)) for node in nodes.tolist()]
    is_source = None if layout.shape is None else nodes < layout.shape[0]
    if result.status is Status.INFEASIBLE:
        arcs = np.zeros(0, np.int64) if result.open_arcs is None else result.open_arcs
        in_conflict = np.isin(nodes, result.conflict)
        return Scene(result.message, names, is_source, *layout.ends(arcs), in_conflict=in_conflict)
    plan, title = result.plan, f"Objective {result.objective:.10g}"
    return Scene(title, names, is_source, plan.tail, plan.head, plan.flow, plan.saturated)


def _without_border(translation: Translation, x: Floats) -> Program:
    """The model without its side rows, and with its linking variables fixed at their values."""
    program, (part, *_) = translation.original.program(), translation.in_solving_order
    if (border := part.program.border) is None:
        return program
    rows, columns = translation.origins()[-1]
    is_side = np.isin(np.arange(program.rows), rows[part.rows][border.rows])
    is_linking = np.isin(np.arange(program.columns), columns[part.columns][border.columns])
    value = np.clip(np.nan_to_num(x), program.lower, program.upper)
    lower, upper = (np.where(is_linking, value, bound) for bound in (program.lower, program.upper))
    return replace(program, lower=lower, upper=upper).with_row_bounds(
        np.where(is_side, -np.inf, program.row_lower), np.where(is_side, np.inf, program.row_upper)
    )


def _of_model(model: Any) -> Scene:
    reading = read_model(model, Run())
    names, program = Names.of(reading.constraints, reading.variables), prepared(reading.program)
    x = np.array([each.value for each in reading.variables], np.float64)
    for layer in reading.definitions.layers:
        x[layer.column] = 0.0
    translation = translate(program)
    if not translation.networks:
        translation = translate(_without_border(translation, x))
    if not translation.networks:
        raise UnsupportedError(
            "Only a network can be drawn. hitchcock.explain(model) says why this is none."
        )
    part = next(part for part in translation.parts if part.recognition)
    found, (rows, columns) = translation.recognitions[0], translation.origins()[-1]
    rows, columns = rows[part.rows], columns[part.columns]
    tail, head, is_source = found.ends_by_column()
    node_names = [names.row(row) for row in rows.tolist()]

    if Point(program, x, PLOT_FEASIBILITY_TOLERANCE, 0.0).infeasibility():
        solution = solve_program(reading.program, names, Run())
        if solution.status is not Status.INFEASIBLE:
            raise NoSolutionError("The model's variables hold no feasible plan. Solve it first.")
        in_conflict = np.isin(node_names, solution.conflict)
        return Scene(solution.message, node_names, is_source, tail, head, in_conflict=in_conflict)
    flow = np.where(columns >= 0, x[columns], 0.0)
    used, saturated = flow != 0, flow >= part.program.upper - SATURATION_TOLERANCE * np.abs(flow)
    title = f"Objective {program.users_objective(x):.10g}"
    return Scene(title, node_names, is_source, tail[used], head[used], flow[used], saturated[used])
