"""A share's closes and distribution index, which can be had as numbers only in a product's currency."""

from bisect import bisect_left
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from fractions import Fraction
from functools import cached_property

from workbench.rules.basics.currency import EURO, Money, Rates
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.basics.working import Standing, Step, Working
from workbench.rules.etrf.marks import Marks
from workbench.rules.etrf.units import ONE, Units, to_decimal

CLOSE_PLACES = 2


@dataclass(frozen=True)
class Converter:
    """Into a product's currency, each day at its own rates. It explains itself only into a `working`."""

    currency: str = EURO
    rates: Mapping[date, Rates] = field(default_factory=dict)
    working: Working | None = None

    def convert(self, money: Money, day: date, title: Phrase | None) -> Units:
        """`money` is in millionths. Raises `MissingData` if the day has no rate."""
        rates = self.rates.get(day) or Rates(day=day)
        if self.working is None or title is None:
            return rates.convert(money, self.currency)
        converted = replace(rates, working=self.working).convert(money, self.currency)
        if converted:
            figures = say(
                "{source} {amount} = {target} {converted}",
                source=money.currency,
                amount=to_decimal(Fraction(money.amount), CLOSE_PLACES),
                target=self.currency,
                converted=to_decimal(converted, CLOSE_PLACES),
            )
            self.working.add(Step(title=title, figures=figures, standing=Standing.CONVENTION))
        return converted


class Quotes:
    """With the marks on values that the board set, and the days on which the cash market is shut."""

    def __init__(
        self,
        code: str,
        currency: str,
        closes: Mapping[date, Units],
        index: Mapping[date, Units],
        marks: Mapping[date, Marks] | None = None,
        closed_days: Collection[date] = (),
        is_currency_assumed: bool = False,
    ) -> None:
        self.code = code
        self.currency = currency
        self._closes = closes
        self._index = index
        self.marks = marks or {}
        self.closed_days = closed_days
        self.is_currency_assumed = is_currency_assumed

    def close(self, day: date, into: Converter) -> Units | None:
        close = self._closes.get(day)
        if close is None or self.currency == into.currency:
            return close
        return self.converted_close(Money(close, self.currency), day, into)

    def converted_close(self, close: Money, day: date, into: Converter) -> Units:
        if close.currency == into.currency:
            return Fraction(close.amount)
        title = say("Close of {share} for {day}", share=self.code, day=day) if into.working else None
        return into.convert(close, day, title)

    def last_close_before(self, day: date) -> tuple[date, Money] | None:
        if not (place := bisect_left(self._days_with_a_close, day)):
            return None
        source = self._days_with_a_close[place - 1]
        return source, Money(self._closes[source], self.currency)

    @cached_property
    def _days_with_a_close(self) -> list[date]:
        return sorted(self._closes)

    def index_on(self, day: date) -> Money | None:
        """As published."""
        return Money(Fraction(self._index[day], ONE), self.currency) if day in self._index else None

    def has_moved(self, previous: date, day: date) -> bool:
        """Whether the index is there for both days, and differs."""
        return previous in self._index and day in self._index and self._index[day] != self._index[previous]

    def rise(self, previous: date, day: date, into: Converter, rebased_by: Units = 1) -> Units | None:
        """The rise of the index, converted on `day`. None if it is missing for either day."""
        try:
            rise = self._index[day] - self._index[previous] * rebased_by
        except KeyError:
            return None
        if not rise or self.currency == into.currency:
            return rise
        title = say("Distribution of {share} on {day}", share=self.code, day=day) if into.working else None
        return into.convert(Money(rise, self.currency), day, title)
