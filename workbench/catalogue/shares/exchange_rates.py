"""The stored exchange rates, in units for one euro.

A day has its own rate or none: an earlier one never stands in. The ECB publishes on every TARGET day, and
every exchange day is one. So a gap is a file that has not come, or a currency that the ECB does not quote,
such as the rouble since March 2022. For that, the clearing house's rate is imported in its place.
"""

from collections.abc import Collection, Iterable
from datetime import date
from decimal import Decimal
from typing import Any

from sqlmodel import Session, col, select

from workbench.rules.basics.currency import EURO, major
from workbench.store.prepared import prepared
from workbench.store.tables.market import ExchangeRate


def rates_on(session: Session, day: date, currencies: Iterable[str]) -> dict[str, Decimal]:
    """As `Rates` takes them: pence are found under GBP, and the euro needs none."""
    return rates_between(session, day, day, currencies).get(day, {})


def rates_between(
    session: Session, first: date, last: date, currencies: Iterable[str]
) -> dict[date, dict[str, Decimal]]:
    """`rates_on` for each day from `first` to `last` that has any."""
    by_day: dict[date, dict[str, Decimal]] = {}
    if quoted := {major(currency) for currency in currencies} - {EURO}:
        for day, currency, rate in _rates(session, quoted, first, last):
            by_day.setdefault(day, {})[currency] = rate
    return by_day


@prepared
def _rates(currencies: Collection[str], first: date, last: date) -> Any:
    return (
        select(col(ExchangeRate.day), col(ExchangeRate.currency), col(ExchangeRate.rate))
        .where(col(ExchangeRate.currency).in_(currencies), col(ExchangeRate.day).between(first, last))
        .order_by(col(ExchangeRate.day), col(ExchangeRate.currency))
    )
