"""Adding up the constants of an LP file's row, as if it had been written with only their sum."""

from __future__ import annotations

from decimal import Context, Decimal

from hitchcock.backends.core.conversion import as_taken

_DIGITS = Context(prec=60)
ZERO = Decimal(0)


def plus(total: Decimal, value: float) -> Decimal:
    """In decimal, since 0.3 - 0.1 should be the 0.2 that a user would write."""
    return _DIGITS.add(total, Decimal(value if value.is_integer() else repr(value)))


def difference(one: Decimal, other: Decimal) -> float:
    """NaN for a whole number whose rounding is refused."""
    total = _DIGITS.subtract(one, other)
    is_whole = total.is_finite() and total == total.to_integral_value()
    return as_taken(int(total), is_bound=True) if is_whole else float(total)
