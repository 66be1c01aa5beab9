"""From a spread to a price and back, and daily and final settlement prices (1.26.8)."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, NamedTuple

from pydantic import AfterValidator

from workbench.rules.etrf.accrual import AccruedDay
from workbench.rules.etrf.day_counts import settlement_number
from workbench.rules.etrf.funding import DAYS_IN_A_YEAR
from workbench.rules.etrf.units import ONE, Units, nearest
from workbench.rules.model import Number
from workbench.rules.numbers import plain

SPREAD_PLACES = 1
SPREAD_STEP = ONE // 2  # half a basis point (1.26.6.2)
_BASIS_DIVISOR = ONE * 10_000 * DAYS_IN_A_YEAR


def check_spread(spread: Decimal) -> Decimal:
    if (Fraction(spread) * 2).denominator != 1:
        raise ValueError(f"must be in steps of 0.5 basis points (1.26.6.2), found {plain(spread)}")
    return spread


Spread = Annotated[Number, AfterValidator(check_spread)]


def convert(on: AccruedDay, level: Units, spread: Units, days: int, places: int) -> tuple[int, int]:
    """The basis in millionths, and the price in units of its last place (1.26.8.1, 1.26.8.3)."""
    basis = nearest(level * spread * days, _BASIS_DIVISOR)
    return basis, nearest((level + on.accrued_distributions - on.accrued_funding + basis) * 10**places, ONE)


def implied_spread(on: AccruedDay, level: Units, price: Units, days: int) -> Fraction:
    """The spread that a price stands for, unrounded. There is none on the day of expiry."""
    basis = price - level - on.accrued_distributions + on.accrued_funding
    return Fraction(basis * _BASIS_DIVISOR, level * days)


class Settlement(NamedTuple):
    """`spread_day` is earlier than the day where the previous spread stands in, and None at expiry."""

    on: AccruedDay
    spread: Units | None
    spread_day: date | None
    days_to_maturity: int
    basis: int
    price: int  # in units of its last place


def settle(
    days: Iterable[AccruedDay], expiry: date, spreads: Mapping[date, Units], places: int
) -> list[Settlement]:
    """One expiry's prices on those of the days that have a close and, but for the last, a spread."""
    settlements = []
    maturity = settlement_number(expiry)
    for on in days:
        day, close = on.day, on.close
        if day > expiry:
            break
        if close is None:
            continue
        if day == expiry:  # 1.26.8.5
            settlements.append(Settlement(on, None, None, 0, *convert(on, close, 0, 0, places)))
            continue
        source = day if day in spreads else max((known for known in spreads if known < day), default=None)
        if source is not None:
            spread, left = spreads[source], maturity - settlement_number(day)
            basis, price = convert(on, close, spread, left, places)
            settlements.append(Settlement(on, spread, source, left, basis, price))
    return settlements
