"""Quadratic rows that only define a variable, such as a cost that the objective then minimises.

A Program has linear rows, so these go into its objective as the model is read.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hitchcock.backends.core.matrix import any_in_row, one_for_each
from hitchcock.backends.core.numeric import Floats, Ints, totals
from hitchcock.backends.core.program import CrossTerms, Program, none_if_zero
from hitchcock.backends.core.tolerances import DEFAULT_TOLERANCE
from hitchcock.backends.native.arrays_kernel import counting_sort
from hitchcock.translators.reader.polynomials import Terms, joined, merged, selected, without_noise


def squares_and_cross_terms(
    terms: Terms | None, columns: int, sign: float, checkpoint: Callable[[], None] = lambda: None
) -> tuple[Floats | None, CrossTerms | None]:
    if terms is None:
        return None, None
    _, one, other, weight = terms
    one, other, weight = np.minimum(one, other), np.maximum(one, other), sign * weight
    checkpoint()
    first, second, weight = merged(one, other, weight, columns, columns)
    checkpoint()
    square = first == second
    cross = None if square.all() else CrossTerms(first[~square], second[~square], weight[~square])
    return none_if_zero(totals(first[square], weight[square], columns)), cross


class _Layer(NamedTuple):
    """Rows `weight * x[column] + the rest == total`, whose columns no remaining row uses."""

    row: Ints
    column: Ints
    weight: Floats
    total: Floats


class Definitions:
    """In `program` the defining rows are empty and their variables zero, until `complete`.

    The variables' bounds are left out. `unsupported_row` is a quadratic row that defines
    no variable.
    """

    def __init__(
        self, program: Program, products: Terms | None, checkpoint: Callable[[], None]
    ) -> None:
        self.original = self.program = program
        self.layers: list[_Layer] = []
        self.duals = np.zeros(program.rows)
        self.unsupported_row: int | None = None
        self.products = _merged(products, program, checkpoint)
        if self.products is None:
            return
        is_open, is_quadratic = np.ones(program.rows, bool), np.zeros(program.rows, bool)
        is_quadratic[self.products[0]] = True
        while (is_quadratic & is_open).any():
            checkpoint()
            layer = self._next_layer(is_open, is_quadratic)
            if not len(layer.row):
                self.unsupported_row = int((is_quadratic & is_open).argmax())
                return
            self.layers.append(layer)
            is_open[layer.row] = False
        self.program = self._without_layers(is_open, checkpoint)

    def _next_layer(self, is_open: np.ndarray, is_quadratic: np.ndarray) -> _Layer:
        program = self.original
        assert self.products is not None
        row, column, weight = program.row, program.column, program.coefficient
        is_eliminable = program.every_column if program.integer is None else ~program.integer
        for _, one, other, _ in filter(None, (self.products, _objective_products(program))):
            is_eliminable[one] = is_eliminable[other] = False
        count = np.bincount(column[is_open[row]], minlength=program.columns)
        # A linear row, such as total == sum(costs), goes only if it leads on to a quadratic one.
        wanted = is_quadratic & is_open
        for _ in range(3):
            is_defined = np.zeros(program.columns, bool)
            is_defined[column[wanted[row] & is_eliminable[column]]] = True
            alone = wanted[row] & is_eliminable[column] & (count[column] == 1)
            dual = program.reduced_costs(program.cost, self.duals)[column] / weight
            is_at_lower = np.where(dual == 0, np.isfinite(program.row_lower[row]), dual > 0)
            total = np.where(is_at_lower, program.row_lower[row], program.row_upper[row])
            if len(entry := np.flatnonzero(alone & np.isfinite(total))):
                break
            wanted |= is_open & any_in_row(program, is_defined[column])
        bounded = 1.0 * np.isfinite(program.lower) + np.isfinite(program.upper)
        rank = bounded[column[entry]] + 3 * (dual[entry] == 0)
        entry = entry[one_for_each(row[entry], rank, program.rows)]
        self.duals[row[entry]] = dual[entry]
        return _Layer(row[entry], column[entry], weight[entry], total[entry])

    def _without_layers(self, is_open: np.ndarray, checkpoint: Callable[[], None]) -> Program:
        program = self.original
        assert self.products is not None
        stays, kept = program.every_column, is_open[program.row]
        for layer in self.layers:
            stays[layer.column] = False
        owner, one, other, weight = self.products
        moved = owner, one, other, -self.duals[owner] * weight
        terms = joined([_objective_products(program), moved])
        quadratic, cross = squares_and_cross_terms(terms, program.columns, 1.0, checkpoint)
        constant = sum(float(self.duals[layer.row] @ layer.total) for layer in self.layers)
        return replace(
            program,
            cost=program.reduced_costs(program.cost, self.duals) * stays,
            lower=np.where(stays, program.lower, 0.0),
            upper=np.where(stays, program.upper, 0.0),
            row=program.row[kept],
            column=program.column[kept],
            coefficient=program.coefficient[kept],
            row_lower=np.where(is_open, program.row_lower, -np.inf),
            row_upper=np.where(is_open, program.row_upper, np.inf),
            quadratic=quadratic,
            cross=cross,
            offset=program.offset + constant,
        )

    def complete(self, x: Floats) -> Floats:
        """The values with those of the defined variables."""
        if self.products is None:
            return x
        x, program = x.copy(), self.original
        owner, one, other, weight = self.products
        quadratic_part = totals(owner, weight * x[one] * x[other], program.rows)
        depth, place = (
            np.full(program.rows, len(self.layers), np.int32),
            np.zeros(program.rows, int),
        )
        for number, layer in enumerate(self.layers):
            depth[layer.row], place[layer.row] = number, np.arange(len(layer.row))
        start, order = counting_sort(depth[program.row], len(self.layers) + 1)
        for number, layer in reversed(list(enumerate(self.layers))):
            entry = order[start[number] : start[number + 1]]
            terms = program.coefficient[entry] * x[program.column[entry]]
            rest = (
                totals(place[program.row[entry]], terms, len(layer.row)) + quadratic_part[layer.row]
            )
            x[layer.column] = (layer.total - rest) / layer.weight
        return x

    def binding_column(self, x: Floats | None) -> int | None:
        """A defined variable whose bound was wrongly left out. Without an `x`, any with a bound."""
        program = self.original
        for layer in self.layers:
            lower, upper = program.lower[layer.column], program.upper[layer.column]
            broken = np.isfinite(lower) | np.isfinite(upper)
            if x is not None:
                value = x[layer.column]
                tolerance = DEFAULT_TOLERANCE * (np.abs(value) + np.abs(layer.total / layer.weight))
                broken = (value < lower - tolerance) | (value > upper + tolerance)
            if broken.any():
                return int(layer.column[broken.argmax()])
        return None


def _objective_products(program: Program) -> Terms | None:
    terms: list[Terms] = []
    if program.quadratic is not None:
        column = np.flatnonzero(program.quadratic).astype(np.int32)
        terms.append((column, column, column, program.quadratic[column]))
    if program.cross is not None:
        terms.append((program.cross.first, *program.cross))
    return joined(terms)


def _merged(
    products: Terms | None, program: Program, checkpoint: Callable[[], None]
) -> Terms | None:
    """Without the products that are zero or cancel, or are in a row without bounds."""
    if products is None:
        return None
    is_bounded = np.isfinite(program.row_lower) | np.isfinite(program.row_upper)
    if (products := selected(products, is_bounded[products[0]])) is None or not len(products[0]):
        return None
    owner, one, other, weight = products
    key = [owner, np.minimum(one, other), np.maximum(one, other)]
    order = np.arange(len(owner))
    for column in reversed(key):  # a radix sort
        checkpoint()
        order = order[counting_sort(column[order], max(program.rows, program.columns))[1]]
    checkpoint()
    key, weight = [column[order] for column in key], weight[order]
    is_new = np.append(True, np.any([column[1:] != column[:-1] for column in key], axis=0))
    place = np.cumsum(is_new) - 1
    total = without_noise(totals(place, weight, place[-1] + 1), place, weight)
    return selected((*(column[is_new] for column in key), total), total != 0)
