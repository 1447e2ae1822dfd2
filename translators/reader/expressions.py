"""Expanding many Pyomo expressions at once into linear and quadratic terms.

Nodes of one kind are handled together, with `map` and NumPy, one level of the trees at a time.
Whatever has no such rule goes to the walker.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from itertools import chain, compress
from operator import attrgetter
from typing import Any

import numpy as np

from hitchcock.backends.core.numeric import Floats, Ints, difference_or_zero, totals
from hitchcock.backends.native.sparse_kernel import Numbering
from hitchcock.translators.reader import pyomo_compat
from hitchcock.translators.reader.changes import Dependencies
from hitchcock.translators.reader.leaves import Kind, as_numbers, kind_of
from hitchcock.translators.reader.polynomials import (
    Polynomials,
    Terms,
    fractional_size,
    product,
    selected,
)
from hitchcock.translators.reader.walker import NONLINEAR, Walker

# The walker remembers the nodes that recur. It takes over below this depth, and where sums
# recur this many times on average.
DEEPEST = 10
MOST_REPEATS = 8
NODES_BETWEEN_CHECKPOINTS = 50_000


class NotAVariable(Exception):
    """A LinearExpression has something else in a variable's place."""


class Expander:
    """Expands expressions, and numbers their variables in order of first appearance.

    A value that is missing or cannot be computed comes out as NaN. Unless `checks_monomials`, a
    monomial's second operand is assumed to be a variable, as it is when Pyomo builds the term.
    """

    def __init__(
        self,
        checkpoint: Callable[[], None],
        checks_monomials: bool = False,
        numbering: Numbering | None = None,
    ) -> None:
        self.checkpoint, self.checks_monomials = checkpoint, checks_monomials
        self.numbering = Numbering() if numbering is None else numbering
        self.variables: list[Any] = self.numbering.objects
        self.dependencies = Dependencies()

    def begin_batch(self) -> Dependencies:
        """Returns the record of what is read from here on."""
        self.dependencies = Dependencies()
        return self.dependencies

    def number(self, variables: list[Any]) -> Ints:
        self.dependencies.variables.append(numbers := self.numbering.number(variables))
        return numbers

    @cached_property
    def _walker(self) -> Walker:
        return Walker(self.checkpoint)

    def expand(self, expressions: list[Any], depth: int = 0) -> Polynomials:
        self.checkpoint()
        if len(expressions) > (step := NODES_BETWEEN_CHECKPOINTS):
            starts = range(0, len(expressions), step)
            return Polynomials.stacked(
                [self.expand(expressions[s : s + step], depth) for s in starts]
            )
        if depth > DEEPEST:
            return self._walked(expressions, depth)
        kinds = {node_type: kind_of(node_type) for node_type in set(map(type, expressions))}
        present = sorted(set(kinds.values())) or [Kind.NUMBER]
        if len(present) == 1:
            return _RULES[present[0]](self, expressions, depth + 1)
        kind = np.frombuffer(bytes(map(kinds.__getitem__, map(type, expressions))), np.int8)
        parts = []
        for each in present:
            chosen = kind == each.value
            part = _RULES[each](self, list(compress(expressions, chosen.tobytes())), depth + 1)
            self.checkpoint()
            parts.append(part.summed_into(np.flatnonzero(chosen), len(expressions)))
        return Polynomials.total(parts, self.checkpoint)

    def values(self, expressions: list[Any]) -> Floats:
        """Expressions of data and fixed variables, as numbers. Any other comes out as NaN."""
        found = self.expand(expressions)
        if not found.is_constant and len(again := np.flatnonzero(found.has_variables())):
            walked = self._walked([expressions[at] for at in again.tolist()], 0)
            found.constant[again] = np.where(walked.has_variables(), np.nan, walked.constant)
        return found.constant

    def leaf_values(self, leaves: list[Any]) -> Floats:
        """The same as `values`, and quicker, for a mixture of floats and parameters."""
        parameters = [leaf for leaf in leaves if type(leaf) is not float]
        stored = list(map(pyomo_compat.stored_value, parameters))
        self.dependencies.watch(parameters, pyomo_compat.VALUE, stored)
        in_turn = iter(stored)
        values = [leaf if type(leaf) is float else next(in_turn) for leaf in leaves]
        return as_numbers(values, leaves)

    def _variables(self, variables: list[Any], depth: int) -> Polynomials:
        return Polynomials.monomials(self.number(variables), np.ones(len(variables)))

    def _monomials(self, terms: list[Any], depth: int) -> Polynomials:
        if self.checks_monomials:
            return self._products(terms, depth)
        factor = self.expand(list(pyomo_compat.operands(terms, 0)), depth)
        if not factor.is_constant:  # a LinearExpression takes any coefficients
            return self._products(terms, depth)
        return Polynomials.monomials(
            self.number(list(pyomo_compat.operands(terms, 1))), factor.constant
        )

    def _numbers(self, numbers: list[Any], depth: int) -> Polynomials:
        return Polynomials(as_numbers(numbers))

    def _parameters(self, parameters: list[Any], depth: int) -> Polynomials:
        values = list(map(pyomo_compat.stored_value, parameters))
        self.dependencies.watch(parameters, pyomo_compat.VALUE, values)
        return Polynomials(as_numbers(values, parameters))

    def _sums(self, sums: list[Any], depth: int) -> Polynomials:
        if len(sums) > MOST_REPEATS and _are_much_repeated(sums):
            return self._walked(sums, depth)
        arguments = list(map(attrgetter("args"), sums))
        owner = np.repeat(np.arange(len(sums), dtype=np.int32), list(map(len, arguments)))
        terms = self.expand(list(chain.from_iterable(arguments)), depth)
        return terms.summed_into(owner, len(sums))

    def _negations(self, negations: list[Any], depth: int) -> Polynomials:
        inner = self.expand([node.args[0] for node in negations], depth)
        return inner.scaled(np.full(len(negations), -1.0))

    def _named(self, named: list[Any], depth: int) -> Polynomials:
        inner = [node.expr for node in named]
        self.dependencies.watch(named, "expr", inner)
        return self.expand([np.nan if each is None else each for each in inner], depth)

    def _operands(self, pairs: list[Any], side: int, depth: int) -> Polynomials:
        """Multiplied out first, 5 + M * (1 - y) with y fixed at 1 would lose the 5 in a large M."""
        found = self.expand(list(pyomo_compat.operands(pairs, side)), depth)
        return self._with_fixed_values(found) if found.constant.any() else found

    def _constants(self, pairs: list[Any], depth: int) -> Polynomials:
        """Divisors or exponents."""
        return self._with_fixed_values(self.expand(list(pyomo_compat.operands(pairs, 1)), depth))

    def _with_fixed_values(self, factors: Polynomials) -> Polynomials:
        if factors.linear is None:
            return factors
        owner, variable, coefficient = factors.linear
        variables = list(map(self.variables.__getitem__, variable.tolist()))
        try:
            flags = list(map(pyomo_compat.is_fixed, variables))
        except AttributeError:
            raise NotAVariable from None
        self.dependencies.watch(variables, pyomo_compat.FIXED, flags)
        if not any(flags):
            return factors
        fixed, is_fixed = list(compress(variables, flags)), np.array(flags, bool)
        self.dependencies.watch(fixed, pyomo_compat.VALUE, stored := [each.value for each in fixed])
        values = as_numbers(stored)
        amount, count = product(coefficient[is_fixed], values), len(factors.constant)
        inexact = totals(owner[is_fixed], fractional_size(amount), count)
        constant = difference_or_zero(
            factors.constant, -totals(owner[is_fixed], amount, count), inexact
        )
        return factors._replace(constant=constant, linear=selected(factors.linear, ~is_fixed))

    def _products(self, products: list[Any], depth: int) -> Polynomials:
        left, right = (self._operands(products, side, depth) for side in (0, 1))
        return self._completed(left.times(right, self.checkpoint), products)

    def _powers(self, powers: list[Any], depth: int) -> Polynomials:
        base, exponent = self._operands(powers, 0, depth), self._constants(powers, depth)
        unknown = (exponent.constant != 2) | exponent.has_variables()
        if unknown.any():
            unknown |= False if base.nonlinear is None else base.nonlinear
            base = base.without(unknown)
        return self._completed(base.times(base, self.checkpoint).marked_nonlinear(unknown), powers)

    def _quotients(self, quotients: list[Any], depth: int) -> Polynomials:
        dividend, divisor = self._operands(quotients, 0, depth), self._constants(quotients, depth)
        divided = dividend.divided(np.where(divisor.constant == 0, np.nan, divisor.constant))
        return self._completed(divided.marked_nonlinear(divisor.has_variables()), quotients)

    def _completed(self, expanded: Polynomials, expressions: list[Any]) -> Polynomials:
        """What looks nonlinear may not be, once fixed variables and zero factors are known."""
        if expanded.nonlinear is None:
            return expanded
        again = np.flatnonzero(expanded.nonlinear)
        walked = self._walked([expressions[at] for at in again.tolist()], 0)
        rest = expanded.without(expanded.nonlinear)
        return Polynomials.total([rest, walked.summed_into(again, len(expressions))])

    def _walked(self, expressions: list[Any], depth: int) -> Polynomials:
        self.dependencies.shared = self._walker.dependencies
        distinct = Numbering()
        which, known = distinct.number(expressions), self._walker.variables
        constant, nonlinear = np.zeros(len(distinct.objects)), np.zeros(len(distinct.objects), bool)
        linear: tuple[list[Any], ...] = ([], [], [])
        quadratic: tuple[list[Any], ...] = ([], [], [], [])
        for at, expression in enumerate(distinct.objects):
            self.checkpoint()
            if (form := self._walker.expand(expression)) is NONLINEAR:
                nonlinear[at] = True
                continue
            constant[at] = form.constant
            for key, coefficient in form.terms.items():
                if type(key) is int:
                    into = linear
                    into[1].append(known[key])
                else:
                    into = quadratic
                    into[1].append(known[key[0]])
                    into[2].append(known[key[1]])
                into[0].append(at)
                into[-1].append(coefficient)
                if not len(into[0]) % NODES_BETWEEN_CHECKPOINTS:
                    self.checkpoint()
        found = Polynomials(constant, self._columns(*linear), self._columns(*quadratic))
        self._walker.dependencies.variables.append(self.numbering.number(self._walker.fixed))
        self._walker.fixed.clear()
        found = found.marked_nonlinear(nonlinear)
        return found if len(constant) == len(which) else found.taken(which, self.checkpoint)

    def _columns(self, owner: list[int], *others: list[Any]) -> Terms | None:
        if not owner:
            return None
        *variables, coefficient = others
        return (np.array(owner, np.int32), *map(self.number, variables), np.array(coefficient))


_RULES: dict[Kind, Callable[[Expander, list[Any], int], Polynomials]] = {
    Kind.VARIABLE: Expander._variables,
    Kind.MONOMIAL: Expander._monomials,
    Kind.NUMBER: Expander._numbers,
    Kind.PARAMETER: Expander._parameters,
    Kind.SUM: Expander._sums,
    Kind.NEGATION: Expander._negations,
    Kind.NAMED: Expander._named,
    Kind.PRODUCT: Expander._products,
    Kind.POWER: Expander._powers,
    Kind.QUOTIENT: Expander._quotients,
    Kind.OTHER: Expander._walked,
}


def _are_much_repeated(sums: list[Any]) -> bool:
    """Whether expanding each copy would be far more work than expanding each sum once."""
    distinct = Numbering()
    which = distinct.number(sums)
    if len(distinct.objects) == len(sums):
        return False
    lengths = np.array([each.nargs() for each in distinct.objects])
    return bool(lengths[which].sum() > max(MOST_REPEATS * lengths.sum(), NODES_BETWEEN_CHECKPOINTS))
