"""Money that knows its currency, and the only way from one currency to another (1.27.9 (6))."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from workbench import limits
from workbench.errors import MissingData
from workbench.rules.basics.numbers import Exact, shown
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.basics.working import Standing, Step, Working

EURO = "EUR"
PENCE = "GBX"
POUNDS = "GBP"
RULE = "1.27.9 (6)"


class NoRate(MissingData):
    """A conversion has neither a stated nor a stored rate. That is never a rate of 1."""


@dataclass(frozen=True)
class Money:
    """It can be scaled but not added: `Rates.convert` gives the number to add, in one named currency."""

    amount: Exact
    currency: str

    def __mul__(self, factor: Exact) -> "Money":
        return Money(Fraction(self.amount) * Fraction(factor), self.currency)


def major(currency: str) -> str:
    """The currency that rates are quoted for."""
    return POUNDS if currency == PENCE else currency


def fixed_rate(source: str, target: str) -> Fraction | None:
    """Units of `target` for one of `source`, where no market rate is needed."""
    if source == target:
        return Fraction(1)
    return {(POUNDS, PENCE): Fraction(100), (PENCE, POUNDS): Fraction(1, 100)}.get((source, target))


def no_rate(currency: str, day: date | None) -> str:
    return f"no exchange rate for {currency}{f' on {day}' if day else ''}"


def as_booked(amount: Fraction, currency: str) -> tuple[Fraction, str]:
    """Bookings on a product in pence are in pounds."""
    return (amount / 100, POUNDS) if currency == PENCE else (amount, currency)


@dataclass(frozen=True)
class StatedRate:
    """Units of `target` for one of `source`, as an event or the dividend calendar gives them."""

    source: str
    target: str
    rate: Decimal


@dataclass(frozen=True)
class Rates:
    """The stored rates of one day, in units for one euro. Stated rates go before them.

    Each conversion is written into `working` with its rate and source.
    """

    per_euro: Mapping[str, Decimal] = field(default_factory=dict)
    day: date | None = None
    stated: tuple[StatedRate, ...] = ()
    working: Working | None = None

    def stating(self, *stated: StatedRate) -> "Rates":
        return replace(self, stated=(*stated, *self.stated))

    def convert(self, money: Money, target: str) -> Fraction:
        """Unrounded. Raises `MissingData` if there is no rate."""
        return Fraction(money.amount) * self.rate(money.currency, target) if money.amount else Fraction(0)

    def rate(self, source: str, target: str) -> Fraction:
        if (fixed := fixed_rate(source, target)) is not None:
            if source != target:
                self._explain(source, target, fixed, say("Conversion between pounds and pence"))
            return fixed
        for stated in self.stated:
            if (into := fixed_rate(source, stated.source)) is not None:
                title = say("Conversion at the stated rate, unrounded")
                self._explain(stated.source, stated.target, Fraction(stated.rate), title)
                # The issuer pays in the stated rate's currency; a third one is reached from there.
                onward = replace(self, stated=()).rate(stated.target, target)
                return into * Fraction(stated.rate) * onward
        rate = self.stored_rate(source, target)
        if self.working is not None:
            self.working.stored_rates |= {major(source), major(target)} - {EURO}
        title = (
            say("Conversion at the stored rate of {day}, through the euro and unrounded", day=self.day)
            if self.day
            else say("Conversion at the stored rate, through the euro and unrounded")
        )
        self._explain(source, target, rate, title, Standing.CONVENTION, self._as_quoted(source, target))
        return rate

    def _as_quoted(self, source: str, target: str) -> Phrase:
        one, *other = dict.fromkeys(each for each in (major(source), major(target)) if each != EURO)
        if not other:
            return say("EUR 1 = {currency} {rate}", currency=one, rate=self.per_euro[one])
        rates = {"rate": self.per_euro[one], "other_rate": self.per_euro[other[0]]}
        return say("EUR 1 = {currency} {rate} = {other} {other_rate}", currency=one, other=other[0], **rates)

    def stored_rate(self, source: str, target: str) -> Fraction:
        lacking = [major(each) for each in (source, target) if major(each) not in (EURO, *self.per_euro)]
        if lacking:
            raise NoRate(*(no_rate(currency, self.day) for currency in lacking))
        return self._for_one_euro(target) / self._for_one_euro(source)

    def _for_one_euro(self, currency: str) -> Fraction:
        quote = Fraction(1 if currency == EURO else self.per_euro[major(currency)])
        return quote * 100 if currency == PENCE else quote

    def _explain(
        self,
        source: str,
        target: str,
        rate: Fraction,
        title: Phrase,
        standing: Standing = Standing.RULEBOOK,
        quoted: Phrase | None = None,
    ) -> None:
        if self.working is not None:
            figures = say(
                "{source} 1 = {target} {rate}",
                source=source,
                target=target,
                rate=shown(rate, most=limits.DIGITS),
            )
            self.working.add(Step(title=title, formula=quoted, figures=figures, rule=RULE, standing=standing))
