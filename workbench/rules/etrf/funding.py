"""The rate that each day's funding is charged at (1.26.8.2.2, 1.26.9.2 (2) b)."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import NamedTuple

from workbench.errors import MissingData
from workbench.rules.basics.calendar import previous_exchange_day
from workbench.rules.basics.phrases import say
from workbench.rules.etrf.marks import Input, Mark, Marks
from workbench.rules.etrf.money_market import MoneyMarket, money_market
from workbench.rules.etrf.units import ONE, Units, to_decimal
from workbench.rules.parameters.rulebook import Rulebook

RATE_PLACES = 3
_PERCENT = ONE * 100


class Fixing(NamedTuple):
    """A rate in percent, and the day that it was published for."""

    day: date
    rate: Units


@dataclass(frozen=True, slots=True)
class Funding:
    rate: Units
    days: int
    marks: Marks
    # What every product on this day shares: funding = close × `factor` ÷ `divisor`.
    factor: Units
    divisor: int


class FundingRates:
    """One currency's rates. `kept` and `set_by_board` are keyed by the day whose rate they stand for.

    A kept rate is the one that was available before trading; no later arrival replaces it.
    """

    def __init__(
        self,
        currency: str,
        rulebook: Rulebook,
        published: Mapping[date, Units],
        kept: Mapping[date, Fixing] | None = None,
        set_by_board: Mapping[date, tuple[Units, Mark]] | None = None,
    ) -> None:
        self.market_on = cache(lambda day: money_market(currency, rulebook.on(day)))
        self._published = published
        self._days = sorted(published)
        self._kept = kept or {}
        self._set_by_board = set_by_board or {}
        self.for_day = cache(self._for_day)

    def available_before(self, day: date) -> Fixing | None:
        """The rate of the exchange day before `day`, else the last one published."""
        previous = previous_exchange_day(day)
        if previous in self._kept:
            return self._kept[previous]
        if previous not in self._published:
            place = bisect_left(self._days, day)
            if not place:
                return None
            previous = self._days[place - 1]
        return Fixing(previous, self._published[previous])

    def _for_day(self, day: date) -> Funding:
        market, before = self.market_on(day), self.market_on(previous_exchange_day(day))
        rate, marks = self._rate(day, before)
        days = market.funding_days(day, before)
        return Funding(rate, days, marks, rate * days, _PERCENT * market.days_in_a_year)

    def _rate(self, day: date, market: MoneyMarket) -> tuple[Units, Marks]:
        previous = previous_exchange_day(day)
        if previous in self._set_by_board:
            rate, mark = self._set_by_board[previous]
            return rate, (mark,)
        fixing = self.available_before(day)
        name = market.rate_name
        if fixing is None:
            raise MissingData(f"no {name} for {previous} or any day before it")
        used = to_decimal(fixing.rate, RATE_PLACES)
        if fixing.day == market.last_banking_day(previous) != previous:
            note = say(
                "{day} is no banking day, so it has no {name}: {rate} of {source} is used.",
                name=name,
                day=previous,
                rate=used,
                source=fixing.day,
            )
            return fixing.rate, (Mark(Input.RATE, note, is_fallback=False),)
        if fixing.day != previous:
            note = say(
                "No {name} for {day} before trading: {rate} of {source} is used.",
                name=name,
                day=previous,
                rate=used,
                source=fixing.day,
            )
        elif self._published.get(previous, fixing.rate) != fixing.rate:
            note = say(
                "{name} for {day} was amended to {amended}: {rate}, available before trading, stays.",
                name=name,
                day=previous,
                amended=to_decimal(self._published[previous], RATE_PLACES),
                rate=used,
            )
        else:
            return fixing.rate, ()
        return fixing.rate, (Mark(Input.RATE, note),)
