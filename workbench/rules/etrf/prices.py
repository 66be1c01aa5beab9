"""From a spread to a price and back (1.26.8.1, 1.26.8.3). Spreads are counted in their steps."""

from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

from workbench.rules.basics.numbers import plain
from workbench.rules.etrf.money_market import MoneyMarket
from workbench.rules.etrf.units import ONE, Units, nearest, to_decimal, to_places, to_units

SPREAD_PLACES = 1
STEPS_IN_A_POINT = 2  # the usual step (1.26.6.2); a finer spread is a fraction of one
_BASIS_DIVISOR = STEPS_IN_A_POINT * 10_000


def to_steps(spread: Decimal) -> Units:
    return to_units(spread, STEPS_IN_A_POINT)


@lru_cache(maxsize=2**12)
def to_spread(steps: Units) -> Decimal:
    return to_decimal(steps * (ONE // STEPS_IN_A_POINT), SPREAD_PLACES)


def check_spread(spread: Decimal, step: Decimal) -> None:
    if Fraction(spread) % Fraction(step):
        raise ValueError(f"must be in steps of {plain(step)} basis points (1.26.6.2), found {plain(spread)}")


def convert(
    level: Any, accrued: Any, steps: Any, days: Any, market: MoneyMarket, places: int
) -> tuple[Any, Any]:
    """The basis in millionths and the price in units of its last place: of one trade, or of arrays of days.

    `accrued` is the accrued distributions less the accrued funding.
    """
    basis = to_places(market.basis_places, level * steps * days, _BASIS_DIVISOR * market.days_in_a_year)
    return basis, nearest((level + accrued + basis) * 10**places, ONE)


def implied_steps(level: Units, accrued: Units, price: Units, days: int, year: int) -> Fraction:
    """The spread that a price stands for, unrounded. There is none on the day of expiry."""
    return Fraction((price - level - accrued) * _BASIS_DIVISOR * year, level * days)
