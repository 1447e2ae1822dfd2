"""What the parser has found in an LP file, and the model that it makes."""

from __future__ import annotations

from array import array
from collections.abc import Callable

import numpy as np

from hitchcock.backends.core.numeric import totals
from hitchcock.backends.core.program import Program, none_if_zero
from hitchcock.diagnosis.names import Names
from hitchcock.files.model import FileModel
from hitchcock.translators.reader.definitions import squares_and_cross_terms
from hitchcock.translators.reader.polynomials import merged, without_noise


class Contents:
    """Terms are listed as written, so a variable may come twice in a row."""

    def __init__(self) -> None:
        self.maximize, self.offset = False, 0.0
        self.columns: dict[str, int] = {}
        self.lower, self.upper = array("d"), array("d")
        self.cost_column, self.cost = array("i"), array("d")
        self.first, self.second, self.weight = array("i"), array("i"), array("d")
        self.row_names: list[str | None] = []
        self.row_lower, self.row_upper, self.row_end = array("d"), array("d"), array("i")
        self.column, self.coefficient = array("i"), array("d")
        self.listed: dict[str, array[int]] = {}  # the columns in each section that is a list
        # The first line of each name that `suspect_names` looks at.
        self.only_declared: dict[str, int] = {}  # first seen in Bounds or in a list
        self.names_with_slash: dict[str, int] = {}

    def model(self, checkpoint: Callable[[], object]) -> FileModel:
        row_names, column_names = self.row_names, list(self.columns)
        self.columns.clear()
        rows, columns, sign = len(row_names), len(column_names), -1.0 if self.maximize else 1.0
        cost_column, terms = np.asarray(self.cost_column), np.asarray(self.cost)
        cost = sign * without_noise(totals(cost_column, terms, columns), cost_column, terms)
        first, second, weight = map(np.asarray, (self.first, self.second, self.weight))
        products = (first, first, second, weight) if len(first) else None
        quadratic, cross = squares_and_cross_terms(products, columns, sign)
        checkpoint()
        row = np.repeat(np.arange(rows, dtype=np.int32), np.diff(self.row_end, prepend=0))
        column, value = np.asarray(self.column), np.asarray(self.coefficient)
        row, column, value = merged(row, column, value, rows, columns)
        row_lower, row_upper = np.asarray(self.row_lower), np.asarray(self.row_upper)
        checkpoint()

        def listed_in(*sections: str) -> np.ndarray:
            is_listed = np.zeros(columns, bool)
            for section in self.listed.keys() & sections:
                is_listed[np.asarray(self.listed[section])] = True
            return is_listed

        lower, upper, binary = np.asarray(self.lower), np.asarray(self.upper), listed_in("binary")
        lower[binary], upper[binary] = lower[binary].clip(min=0.0), upper[binary].clip(max=1.0)
        integer = none_if_zero(binary | listed_in("general", "semi-integer"))
        program = Program(
            cost, lower, upper, row, column, value, row_lower, row_upper,
            quadratic, cross, integer, sign * self.offset, self.maximize,
        )  # fmt: skip
        names = Names(lambda at: row_names[at] or f"HiGHS_R{at}", column_names.__getitem__)
        return FileModel(program, names, none_if_zero(listed_in("semi-continuous", "semi-integer")))
