"""How ETRFs in a currency are funded and rounded on one day: what a price needs of that day's edition."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import cache, lru_cache

from workbench.rules.basics.calendar import is_banking_day, previous_exchange_day, settlement_day
from workbench.rules.basics.currency import EURO, major
from workbench.rules.basics.working import Standing
from workbench.rules.parameters.edition import Departure, Edition

_OF_A_CURRENCY = ("etrf.settlement_days", "etrf.rate", "etrf.year_days", "etrf.calendar")
_OF_ALL = ("etrf.accrual_decimals", "etrf.basis_decimals", "price.decimals", "etrf.spread_step")


@dataclass(frozen=True)
class MoneyMarket:
    currency: str
    settlement_days: int
    rate_name: str
    days_in_a_year: int
    calendar: str
    accrual_places: int
    basis_places: int
    usual_price_places: int
    spread_step: Decimal
    departures: tuple[Departure, ...]

    @property
    def standing(self) -> Standing:
        """The rulebook has day counts for the euro alone."""
        return Standing.RULEBOOK if self.currency == EURO else Standing.CONVENTION

    def price_places(self, price_decimals: int | None) -> int:
        return self.usual_price_places if price_decimals is None else price_decimals

    def last_banking_day(self, day: date) -> date:
        """`day` itself if it is one."""
        while not is_banking_day(day, self.calendar):
            day -= timedelta(days=1)
        return day

    def settlement_day(self, day: date) -> date:
        """The day "x + 2", where the lag is two days."""
        return date.fromordinal(self.settlement_numbers(day))

    @property
    def settlement_numbers(self) -> Callable[[date], int]:
        """Gives the settlement day as a count of days, so that a difference is in calendar days."""
        return _settlement_numbers(self.settlement_days, self.calendar)

    def funding_days(self, day: date, before: "MoneyMarket") -> int:
        """`before` is of the exchange day before. Each day takes its own lag: no night is funded twice."""
        return self.settlement_numbers(day) - before.settlement_numbers(previous_exchange_day(day))

    def days_to_maturity(self, day: date, expiry: date) -> int:
        number = self.settlement_numbers
        return number(expiry) - number(day)


@cache
def _settlement_numbers(lag: int, calendar: str) -> Callable[[date], int]:
    return cache(lambda day: settlement_day(day, lag, calendar).toordinal())


_shared = lru_cache(maxsize=2**8)(MoneyMarket)  # alike is identical, which is quick to compare


@lru_cache(maxsize=2**8)
def money_market(currency: str, edition: Edition) -> MoneyMarket:
    """The funding conventions of a product in this currency."""
    currency = major(currency)
    names = [*(f"{name}.{currency}" for name in _OF_A_CURRENCY), *_OF_ALL]
    lag, rate, *others = (edition[name] for name in names)
    if edition.text("etrf.rate.other") == rate:
        rate = f"{currency} {rate}"
    return _shared(currency, lag, rate, *others, edition.departures(names))
