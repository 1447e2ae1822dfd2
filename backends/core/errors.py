"""The exceptions and the warning that the package defines."""

from __future__ import annotations

from typing import Any


class UnsupportedError(ValueError):
    """The problem is outside what the chosen algorithm, or the whole solver, can take.

    The message names the cause and the way out. If no solver here can take a Pyomo model, the
    error is also Pyomo's `IncompatibleModelError`.

    Examples
    --------
    >>> import hitchcock
    >>> try:
    ...     hitchcock.solve_assignment([[1, 2], [3, 4]], algorithm="newton")
    ... except hitchcock.UnsupportedError as error:
    ...     print(str(error).split(": ")[1])
    it needs a quadratic cost, and these are all linear. Use algorithm='auto'.
    """


class NoSolutionError(RuntimeError):
    """A result was asked for a flow or duals that it does not have. Test its `status` first.

    Examples
    --------
    >>> import hitchcock
    >>> try:
    ...     hitchcock.solve_transport([1], [2], [[5]]).flow
    ... except hitchcock.NoSolutionError as error:
    ...     print(str(error).split(".")[0])
    This result has no flow: its status is 'infeasible'
    """


class ValidationError(RuntimeError):
    """Under `validate=True`, HiGHS refutes the answer, or Pyomo the way that its model was read.

    Either is a fault in a solver, not in the model.

    Parameters
    ----------
    message : str
        How they differ.
    ours : Solution
        The answer in doubt, kept as an attribute.
    highs : Solution or None
        The answer of HiGHS, likewise. None if it is Pyomo that disagrees.

    Examples
    --------
    >>> import hitchcock
    >>> try:
    ...     print(hitchcock.solve_assignment([[1, 2], [4, 3]], validate=True).validation)
    ... except hitchcock.ValidationError as error:
    ...     print(error.ours.status, error.highs.status)
    agrees
    """

    def __init__(self, message: str, ours: Any, highs: Any = None) -> None:
        super().__init__(message)
        self.ours, self.highs = ours, highs

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.ours, self.highs)


class RescueWarning(RuntimeWarning):
    """A specialised answer failed the check, so HiGHS solved the problem instead.

    The result is still checked. With `fallback=None` a `RuntimeError` is raised instead.

    Examples
    --------
    >>> import warnings, hitchcock
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", hitchcock.RescueWarning)
    ...     hitchcock.solve_assignment([[1, 2], [4, 3]]).objective
    4.0
    """
