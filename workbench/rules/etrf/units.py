"""Figures in millionths, the precision of accruals: whole numbers as a rule, fractions where finer.

Both are exact and mix freely, so one formula is fast on usual input and right on any.
"""

from decimal import Decimal
from fractions import Fraction

from workbench.rules.numbers import ACCRUAL_PLACES, Exact, divide_half_away, shown

Units = int | Fraction

ONE: int = 10**ACCRUAL_PLACES


def to_units(value: Exact) -> Units:
    numerator, denominator = value.as_integer_ratio()
    whole, rest = divmod(numerator * ONE, denominator)
    return Fraction(numerator * ONE, denominator) if rest else whole


def to_decimal(units: Units, least: int = ACCRUAL_PLACES) -> Decimal:
    """With `least` places, or as many more as the figure has."""
    return shown(Fraction(units, ONE), least, most=18)


def nearest(units: Units, divisor: int = 1) -> int:
    """`units` ÷ `divisor`, with a half going away from zero."""
    return divide_half_away(units.numerator, units.denominator * divisor)
