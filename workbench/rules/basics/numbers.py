"""Exact numbers: reading, rounding and writing them.

Arithmetic is done in fractions, so that nothing is rounded but by `rounded`.
"""

import re
from decimal import Decimal
from fractions import Fraction

from workbench import limits

MONEY_PLACES = 2

Exact = Decimal | Fraction | int

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,4})?", re.ASCII)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}", re.ASCII)
_POINT_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,' ]\d{3})+(\.\d+)?", re.ASCII)
_COMMA = re.compile(r"[+-]?(\d+|[1-9]\d{0,2}([.' ]\d{3})+),\d+|[+-]?[1-9]\d{0,2}(\.\d{3}){2,}", re.ASCII)
_TYPED_SIGNS = str.maketrans({"−": "-", "’": "'", "\xa0": " ", "\u202f": " "})
_TOO_LONG = f"has more than the limit of {limits.DIGITS} digits before or after the decimal point"


def divide_half_away(numerator: int, denominator: int) -> int:
    """The nearest whole number, with a half going away from zero. The denominator is positive."""
    whole = (2 * abs(numerator) + denominator) // (2 * denominator)
    return whole if numerator >= 0 else -whole


def from_units(units: int, places: int) -> Decimal:
    """12345 at 2 places is 123.45. Built from text, which no decimal context can round."""
    return Decimal(f"{units}E-{places}")


def rounded(value: Exact, places: int) -> Decimal:
    numerator, denominator = value.as_integer_ratio()
    return from_units(divide_half_away(numerator * 10**places, denominator), places)


def times(*factors: Exact) -> Fraction:
    numerator = denominator = 1
    for above, below in (factor.as_integer_ratio() for factor in factors):
        numerator, denominator = numerator * above, denominator * below
    return Fraction(numerator, denominator)


def shown(value: Exact, least: int = 0, most: int = 10) -> Decimal:
    """An intermediate value for the working: in full if `most` places hold it, else rounded to them."""
    denominator = value.as_integer_ratio()[1]
    for places in range(least, most):
        if 10**places % denominator == 0:
            return rounded(value, places)
    return rounded(value, most)


def plain(value: Decimal | None) -> str:
    """Text with no exponent: `str` would write a small zero as 0E-8."""
    return "" if value is None else format(value, "f")


def read_number(value: object) -> Decimal:
    """One number from a form or a JSON file. A lone point is the decimal point; a comma must be clear."""
    if isinstance(value, bool) or not isinstance(value, str | int | Decimal):
        raise ValueError(f"expected a number, found {value!r}")
    number = Decimal(_without_grouping(value) if isinstance(value, str) else value)
    exponent = number.as_tuple().exponent
    if not isinstance(exponent, int):
        raise ValueError(f"expected a number, found {value}")
    if number.adjusted() >= limits.DIGITS or -exponent > limits.DIGITS:
        raise ValueError(_TOO_LONG)
    return number if number and exponent <= 0 else rounded(number, max(-exponent, 0))  # no 1E+2, and no -0


def _without_grouping(typed: str) -> str:
    text = typed.strip().translate(_TYPED_SIGNS)
    if len(text) > 4 * limits.DIGITS:
        raise ValueError(_TOO_LONG)
    if _PLAIN.fullmatch(text):
        return text
    if _EITHER_WAY.fullmatch(text):
        raise ValueError(
            f"{text} can be read two ways: write {text.replace(',', '.')} or {text.replace(',', '')}"
        )
    if _POINT_GROUPED.fullmatch(text):
        return re.sub("[,' ]", "", text)
    if _COMMA.fullmatch(text):
        return re.sub("[.' ]", "", text).replace(",", ".")
    raise ValueError(f"expected a number such as 12.50, found {typed!r}")
