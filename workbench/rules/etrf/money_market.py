"""How each currency is funded: its overnight rate, its days to the year and its banking days."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache

from workbench.rules.calendar import (
    is_banking_day,
    previous_exchange_day,
    settlement_day,
)
from workbench.rules.currency import EURO, POUNDS, major
from workbench.rules.working import Standing

_RATE_NAMES = {EURO: "€STR", POUNDS: "SONIA"}


@dataclass(frozen=True)
class MoneyMarket:
    currency: str
    days_in_a_year: int = 360
    calendar: str = "TARGET"

    @property
    def rate_name(self) -> str:
        return _RATE_NAMES.get(self.currency, f"{self.currency} overnight rate")

    @property
    def standing(self) -> Standing:
        """The rulebook has day counts for the euro alone."""
        return Standing.RULEBOOK if self.currency == EURO else Standing.CONVENTION

    def last_banking_day(self, day: date) -> date:
        """`day` itself if it is one."""
        while not is_banking_day(day, self.calendar):
            day -= timedelta(days=1)
        return day

    def settlement_day(self, day: date) -> date:
        """The day "x + 2"."""
        return date.fromordinal(self.settlement_numbers(day))

    @property
    def settlement_numbers(self) -> Callable[[date], int]:
        """Gives "x + 2" as a count of days, so that a difference is in calendar days."""
        return _settlement_numbers(self.calendar)

    def funding_days(self, day: date) -> int:
        return self.days_to_maturity(previous_exchange_day(day), day)

    def days_to_maturity(self, day: date, expiry: date) -> int:
        number = self.settlement_numbers
        return number(expiry) - number(day)


@cache
def _settlement_numbers(calendar: str) -> Callable[[date], int]:
    return cache(lambda day: settlement_day(day, 2, calendar).toordinal())


@cache
def money_market(currency: str) -> MoneyMarket:
    """That of a product in this currency. Only sterling has day counts of its own (our convention)."""
    if major(currency) == POUNDS:
        return MoneyMarket(POUNDS, 365, "London")
    return MoneyMarket(currency)
