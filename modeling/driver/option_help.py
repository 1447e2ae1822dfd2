"""The options of a solve, as editors and `help()` show them. `options.py` checks their values."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any, Literal, TypedDict, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])


class Options(TypedDict, total=False):
    """The keywords that every way of solving takes. None means the default, except for `fallback`.

    Attributes
    ----------
    algorithm : str, default "auto"
        One of "network_simplex", "shortest_path", "cost_scaling", "push_relabel", "tree",
        "coordinate_ascent", "newton", "interior_point", "partitioning", "long_step", "short_step"
        and "highs", or a backend of your own. One that does not fit raises `UnsupportedError`.
    time_limit : float, optional
        Seconds for the whole call, reading included. It holds to within about one second.
    iteration_limit : int, optional
        Iterations of the algorithm. It also limits the nodes of a MIP search.
    tee : bool, default False
        Print the structure, the algorithm, its progress and the time of each stage.
    validate : bool, default False
        Also solve with HiGHS, and let Pyomo evaluate its own model at the answer. Raise
        `ValidationError` if either disagrees.
    fallback : str or None, default "highs"
        Who solves what no algorithm of ours takes. None makes that an error. The name of another
        Pyomo solver sends it every Pyomo model that is no network.
    sensitivity : bool, default False
        Also report `cost_ranges` and `supply_ranges`. For linear networks without gains.
    diagnose : "auto" or bool, default "auto"
        How long to look for the smallest `conflict` of an infeasible model: about as long as the
        solve took, or with True until it is found. With False `conflict` is empty.
    warm_start : Solution, optional
        An earlier result of the same shape to start from. For the array functions only.
    tolerance : float, default 1e-9
        The relative tolerance of the check, from 1e-12 to 1e-2.
    primal_feasibility_tolerance : float, optional
        The amount by which a constraint may be missed, if the data allow no exact plan.
    threads : int, optional
        All cores by default. The answer of a specialised algorithm does not depend on it.
    solve_relaxation : bool, default False
        Take integer variables as continuous.
    mip_rel_gap : float, default 1e-4
        The gap at which HiGHS ends a MIP search. Any other option of HiGHS is passed on too.
    start : str, default "hybrid"
        The first prices of "coordinate_ascent": "hybrid", "zero" or "linear".
    stop : str, default "residual"
        The stopping rule of "coordinate_ascent": "residual" or "dual_change".
    reduction : bool, default False
        Use Tomizawa's reduction in "shortest_path".
    induction : bool, default False
        Use Tomizawa's induction in "shortest_path".
    """

    algorithm: str | None
    time_limit: float | None
    iteration_limit: int | None
    tee: bool | None
    validate: bool | None
    fallback: str | None
    sensitivity: bool | None
    diagnose: Literal["auto"] | bool | None
    warm_start: Any
    tolerance: float | None
    primal_feasibility_tolerance: float | None
    threads: int | None
    solve_relaxation: bool | None
    mip_rel_gap: float | None
    start: Literal["hybrid", "zero", "linear"] | None
    stop: Literal["residual", "dual_change"] | None
    reduction: bool | None
    induction: bool | None


def lists_options(function: Function) -> Function:
    """Add the options to the docstring, so that `help()` needs no second look-up."""
    if function.__doc__ and Options.__doc__:  # `python -OO` drops both
        listed = inspect.cleandoc(Options.__doc__).partition("----------\n")[2]
        section = f"Other Parameters\n----------------\n{listed}"
        function.__doc__ = f"{inspect.cleandoc(function.__doc__)}\n\n{section}"
    return function
