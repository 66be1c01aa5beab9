"""Figures in millionths, the usual precision of accruals: whole numbers as a rule, fractions where finer.

Both are exact and mix freely, so one formula is fast on usual input and right on any.
"""

from decimal import Decimal
from fractions import Fraction
from typing import Any

from workbench import limits
from workbench.rules.basics.numbers import Exact, from_units, shown

Units = int | Fraction

UNIT_PLACES = 6
ONE: int = 10**UNIT_PLACES


def to_units(value: Exact, one: int = ONE) -> Units:
    numerator, denominator = value.as_integer_ratio()
    whole, rest = divmod(numerator * one, denominator)
    return Fraction(numerator * one, denominator) if rest else whole


def to_decimal(units: Units, least: int = UNIT_PLACES) -> Decimal:
    """With `least` places, or as many more as the figure has. One that has no end is cut short."""
    if not isinstance(units, int) or least > UNIT_PLACES:
        exact = Fraction(units, ONE)
        full = shown(exact, least, most=limits.DIGITS)
        return full if full == exact else shown(exact, least)
    places = UNIT_PLACES
    while places > least and not units % 10:
        units, places = units // 10, places - 1
    return from_units(units, places)


def nearest(units: Any, divisor: int = 1) -> Any:
    """`units` ÷ `divisor`, with a half going away from zero: of one figure, or of each in an array."""
    return (2 * abs(units) + divisor) // (2 * divisor) * (1 - 2 * (units < 0))


def to_places(places: int, units: Any, divisor: int = 1) -> Any:
    """As `nearest`, but to so many decimal places. The result is in millionths all the same."""
    if places == UNIT_PLACES:  # spelled out, as it runs for every product and day
        return (2 * abs(units) + divisor) // (2 * divisor) * (1 - 2 * (units < 0))
    if places < UNIT_PLACES:
        step = 10 ** (UNIT_PLACES - places)
        return nearest(units, divisor * step) * step
    parts = 10 ** (places - UNIT_PLACES)
    return nearest(units * parts, divisor) * Fraction(1, parts)
