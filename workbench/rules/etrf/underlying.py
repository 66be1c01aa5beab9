"""What a product is on through time, and that share's or basket's level and distributions."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import prod
from typing import NamedTuple

from workbench.errors import MissingData
from workbench.rules.basics.calendar import previous_exchange_day
from workbench.rules.basics.numbers import times
from workbench.rules.basics.phrases import say
from workbench.rules.basics.working import Step, Working, convention
from workbench.rules.etrf.marks import Input, Mark, Marks
from workbench.rules.etrf.quotes import CLOSE_PLACES, Converter, Quotes
from workbench.rules.etrf.units import UNIT_PLACES, Units, to_decimal, to_places

_INDEX_FELL = Mark(
    Input.INDEX,
    say("The distribution index fell: a correction, or a rebasing that no case records?"),
    is_fallback=False,
)

Weights = Mapping[str, int | Fraction]  # shares in one unit of the underlying, by key


class MissingIndex(MissingData):
    """A distribution index has not come."""


class Rebasing(NamedTuple):
    """The provider has multiplied this share's distribution index by R."""

    share: str
    r_factor: Decimal


class Rescaling(NamedTuple):
    """One case's adjustment. The factor is R, or 1 if only a basket's weights changed."""

    factor: Fraction
    rebasing: Rebasing | None = None


@dataclass
class Underlying:
    """`weights[n]` holds from `starts[n]` on; the first holds before its start too.

    Its levels and distributions are in the product's currency, which is that of `into`.
    """

    quotes: Mapping[str, Quotes]
    starts: Sequence[date]
    weights: Sequence[Weights]
    rescalings: Mapping[date, Sequence[Rescaling]] = field(default_factory=dict)
    into: Converter = field(default_factory=Converter)

    def weights_on(self, day: date) -> Weights:
        return self.weights[bisect_right(self.starts, day, 1) - 1]

    def factor(self, after: date, until: date) -> Fraction:
        """What turns a price of `after` into the terms of `until`."""
        steps = (step for day, steps in self.rescalings.items() if after < day <= until for step in steps)
        return prod((step.factor for step in steps), start=Fraction(1))

    def level(self, day: date, weights: Weights) -> tuple[Units | None, Marks]:
        """The weighted sum of the closes. None without an exchange rate, or a close that can stand in."""
        level: Units = 0
        marks: Marks = ()
        for share, weight in weights.items():
            quotes = self.quotes[share]
            if day in quotes.marks:
                marks += quotes.marks[day]
            try:
                close = quotes.close(day, self.into)
                if close is None:
                    close, mark = self._last_close(share, day)
                    marks += (mark,)
            except MissingData as missing:
                return None, (*marks, _without_a_rate(quotes, ", ".join(missing.missing)))
            if close is None:
                return None, marks
            level += weight * close
        return level, marks

    def _last_close(self, share: str, day: date) -> tuple[Units | None, Mark]:
        quotes = self.quotes[share]
        last = quotes.last_close_before(day)
        if last is None or (factor := self._carried(share, last[0], day)) is None:
            note = say("No close of {share} for {day}, and no earlier one fits.", share=quotes.code, day=day)
            return None, Mark(Input.CLOSE, note, stop=f"no close of {quotes.code} for {day}")
        source, close = last[0], last[1] * factor
        converted = quotes.converted_close(close, day, self.into)
        used = to_decimal(Fraction(close.amount), CLOSE_PLACES)
        if day in quotes.closed_days:
            note = say(
                "The cash market of {share} is shut on {day}: {close}, from the close of {source}, is used.",
                share=quotes.code,
                day=day,
                close=used,
                source=source,
            )
            return converted, Mark(Input.CLOSE, note, is_fallback=False)
        note = say(
            "No close of {share} for {day}: {close}, from the close of {source}, is used.",
            share=quotes.code,
            day=day,
            close=used,
            source=source,
        )
        return converted, Mark(Input.CLOSE, note)

    def _carried(self, share: str, source: date, day: date) -> Fraction | None:
        """What turns the share's close of `source` into one of `day`, or None if nothing does."""
        old, new = self.weights_on(source), self.weights_on(day)
        if old == new:
            return self.factor(source, day)
        # After a change the close may be for another parcel of shares. Not so if its market is merely
        # shut, and the change was that it came to the product, or that something befell another share.
        is_untouched = (
            share not in old
            or new.keys() < old.keys()
            or (new.keys() == old.keys() and new[share] == old[share])
        )
        closed = self.quotes[share].closed_days
        while day > source and day in closed:
            day = previous_exchange_day(day)
        return Fraction(1) if is_untouched and day <= source else None

    def distributions(
        self, day: date, weights: Weights, previous: date, held: Weights, places: int
    ) -> tuple[Units, Marks]:
        """The weighted rise of the index since `previous`, on which the weights were `held` (1.26.8.2.1).

        A distribution is earned by holding the share at the close of its cum day.
        """
        total: Units = 0
        marks: Marks = ()
        for share, weight in weights.items():
            quotes = self.quotes[share]
            if share not in held:
                marks += _on_coming(quotes, previous, day)
                continue
            rebased_by = self._rebasing(day, share) if day in self.rescalings else 1
            rise = quotes.rise(previous, day, self.into, rebased_by)
            if rise is None:
                raise _no_index(quotes, day if quotes.index_on(day) is None else previous)
            total += weight * rise
        if held is not weights:
            for share in sorted(held.keys() - weights.keys()):
                if self.quotes[share].has_moved(previous, day):
                    total += held[share] * self._on_leaving(share, previous, day)
                    note = say(
                        "The product held {share} on the cum day, so it accrues its distribution of {day}.",
                        share=self.quotes[share].code,
                        day=day,
                    )
                    marks += (Mark(Input.INDEX, note, is_fallback=False),)
        if not total:
            return 0, marks
        total = to_places(places, total)
        return total, marks if total >= 0 else (*marks, _INDEX_FELL)

    def _on_leaving(self, share: str, previous: date, day: date) -> Units:
        """The last distribution of a share that the product leaves, on the product's new terms."""
        rebased_by = self._rebasing(day, share)
        rise = self.quotes[share].rise(previous, day, self.into, rebased_by) or 0
        return rise * self.factor(previous, day) / rebased_by

    def _rebasing(self, day: date, share: str) -> Fraction:
        rebasings = (step.rebasing for step in self.rescalings.get(day, ()))
        return times(*(each.r_factor for each in rebasings if each and each.share == share))

    def distributions_on(self, day: date, places: int = UNIT_PLACES) -> Units:
        previous = previous_exchange_day(day)
        return self.distributions(day, self.weights_on(day), previous, self.weights_on(previous), places)[0]

    def explaining(self, working: Working) -> "Underlying":
        return replace(self, into=replace(self.into, working=working))

    def conversions(self, closes: Sequence[date], distributions: Sequence[date] = ()) -> list[Step]:
        """The working of the conversions behind the levels and the distributions of these days."""
        working = Working()
        for share in (share for day in closes for share in self.weights_on(day)):
            if self.quotes[share].is_currency_assumed:
                note = say(
                    "No currency is known for {share}: its quotes are taken to be in {currency}",
                    share=self.quotes[share].code,
                    currency=self.into.currency,
                )
                working.add(convention(note))
        if any(quotes.currency != self.into.currency for quotes in self.quotes.values()):
            explained = self.explaining(working)
            for day in closes:
                explained.level(day, self.weights_on(day))
            for day in distributions:
                with suppress(MissingData):
                    explained.distributions_on(day)
        return working.steps


def _no_index(quotes: Quotes, day: date) -> MissingIndex:
    return MissingIndex(f"no distribution index of {quotes.code} for {day}")


def _without_a_rate(quotes: Quotes, cause: str) -> Mark:
    note = say(
        "The close of {share} is in {currency} and cannot be converted: {cause}.",
        share=quotes.code,
        currency=quotes.currency,
        cause=cause,
    )
    return Mark(Input.EXCHANGE_RATE, note, is_fallback=False, stop=cause)


def _on_coming(quotes: Quotes, previous: date, day: date) -> Marks:
    if quotes.index_on(day) is None:
        raise _no_index(quotes, day)
    if not quotes.has_moved(previous, day):
        return ()
    note = say(
        "The product comes to {share} on {day}, so it accrues none of that day's distribution.",
        share=quotes.code,
        day=day,
    )
    return (Mark(Input.INDEX, note, is_fallback=False),)
