"""The exchange days of a span, and the expiries that are listed on a day."""

from collections.abc import Iterator
from datetime import date, timedelta
from functools import lru_cache
from itertools import count, islice

from workbench.rules.basics.calendar import is_exchange_day, monthly_expiry, previous_exchange_day
from workbench.rules.contracts.families import Family
from workbench.rules.parameters.edition import Edition


@lru_cache(maxsize=64)
def exchange_days(first: date, last: date) -> tuple[date, ...]:
    days = (first + timedelta(days=offset) for offset in range((last - first).days + 1))
    return tuple(filter(is_exchange_day, days))


def last_exchange_day(day: date) -> date:
    """`day` itself if the exchange is open, else the exchange day before it."""
    return day if is_exchange_day(day) else previous_exchange_day(day)


def listed_expiries(family: Family, day: date, edition: Edition, group: str | None = None) -> list[date]:
    """The expiries of an ETRF or a stock tracking future that trade on `day`, the nearest first.

    An ETRF's cycles overlap (1.26.3). A stock tracking future's Decembers follow its months (1.27.3).
    """

    def nearest(expiries: Iterator[date], months: int, rule: str) -> list[date]:
        return list(islice((each for each in expiries if each.month % months == 0), edition[rule]))

    if family is Family.ETRF:
        cycles = {"months": 1, "quarters": 3, "half_years": 6}
        return sorted(
            {
                each
                for name, months in cycles.items()
                for each in nearest(_months_from(day, group), months, f"etrf.expiries.{name}")
            }
        )
    coming = _months_from(day, group)
    return nearest(coming, 1, "stock_tracking.expiries.months") + nearest(
        coming, 12, "stock_tracking.expiries.years"
    )


def _months_from(day: date, group: str | None) -> Iterator[date]:
    for months in count(day.year * 12 + day.month - 1):
        expiry = monthly_expiry(months // 12, months % 12 + 1, group)
        if expiry >= day:
            yield expiry
