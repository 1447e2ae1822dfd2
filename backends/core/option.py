"""Declaring an option: its name, its default and the values that it takes."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

_TRUE, _FALSE = ("true", "1", "yes", "on"), ("false", "0", "no", "off")


@dataclass(frozen=True)
class Option:
    """An option that a backend lists in `own_options` and reads with `run.option`.

    Parameters
    ----------
    name : str
        The keyword that users give.
    default : bool, int, float or str
        A value must be of this type, or be text that reads as one, as on a command line.
    choices : sequence, optional
        The only values allowed.
    minimum, maximum : float, optional
        The range of a number.
    convert : callable, optional
        For any other kind of value: takes the user's and returns the one to use, or raises a
        ValueError that says what is wanted.

    Raises
    ------
    TypeError
        If the default is of another type, and there is neither `choices` nor `convert`.

    Examples
    --------
    >>> Option("rounds", 10, minimum=1).parse("3")
    3
    """

    name: str
    default: Any
    _: KW_ONLY
    choices: Sequence[Any] = ()
    minimum: float = -math.inf
    maximum: float = math.inf
    convert: Callable[[Any], Any] | None = None

    def __post_init__(self) -> None:
        if not (self.convert or self.choices or isinstance(self.default, (int, float, str))):
            raise TypeError(
                f"The option {self.name} needs choices= or convert=, since its default is no "
                "bool, int, float or str."
            )
        if self.default is not None and self.convert is None:
            self.parse(self.default)

    def parse(self, value: Any) -> Any:
        """The value to use. A bad one raises a ValueError that names the option."""
        try:
            return (self.convert or self._convert)(value)
        except ValueError as wanted:
            raise ValueError(f"The option {self.name} must be {wanted}, not {value!r}.") from None

    def _convert(self, value: Any) -> Any:
        if self.choices:
            return self._as_choice(value)
        if isinstance(self.default, bool):
            if (text := str(value).lower()) not in _TRUE + _FALSE:
                raise ValueError("True or False")
            return text in _TRUE
        if not isinstance(self.default, str):
            return self._as_number(value)
        if not isinstance(value, str):
            raise ValueError("text")
        return value

    def _as_choice(self, value: Any) -> Any:
        for choice in self.choices:
            if str(value) == str(choice):
                return choice
        raise ValueError(f"one of {', '.join(map(str, self.choices))}")

    def _as_number(self, value: Any) -> float:
        is_whole = isinstance(self.default, int)
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if self.minimum <= number <= self.maximum and (number.is_integer() or not is_whole):
            # A float would round a large whole number, such as a seed.
            return value if type(value) is type(self.default) else type(self.default)(number)
        wanted = "a whole number" if is_whole else "a number"
        wanted += f" from {self.minimum:g}" if self.minimum > -math.inf else ""
        raise ValueError(wanted + (f" up to {self.maximum:g}" if self.maximum < math.inf else ""))
