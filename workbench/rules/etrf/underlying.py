"""What a product is on through time, and that share's or basket's level and distributions."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from functools import cached_property
from math import prod
from typing import NamedTuple

from workbench.errors import MissingData
from workbench.rules.etrf.marks import Input, Mark, Marks
from workbench.rules.etrf.units import Units, nearest, to_decimal
from workbench.rules.phrases import say

CLOSE_PLACES = 2
_INDEX_FELL = Mark(
    Input.INDEX,
    say("The distribution index fell: a correction, or a rebasing that no case records?"),
    is_fallback=False,
)

Weights = Mapping[str, int | Fraction]  # shares in one unit of the underlying, by code


class Rescaling(NamedTuple):
    """One case's adjustment. The factor is R, or 1 ÷ R for a reversal, or 1 if only weights changed."""

    factor: Fraction
    index_rebased: bool = False


@dataclass
class Quotes:
    """One share's closes and distribution index, with the marks on values that the board set."""

    closes: dict[date, Units] = field(default_factory=dict)
    index: dict[date, Units] = field(default_factory=dict)
    marks: dict[date, Marks] = field(default_factory=dict)

    @cached_property
    def _days_with_a_close(self) -> list[date]:
        return sorted(self.closes)

    def close_day_before(self, day: date) -> date | None:
        place = bisect_left(self._days_with_a_close, day)
        return self._days_with_a_close[place - 1] if place else None


@dataclass
class Underlying:
    """`weights[n]` holds from `starts[n]` on; the first holds before its start too."""

    quotes: Mapping[str, Quotes]
    starts: Sequence[date]
    weights: Sequence[Weights]
    rescalings: Mapping[date, Sequence[Rescaling]] = field(default_factory=dict)
    closed_days: Collection[date] = ()

    def weights_on(self, day: date) -> Weights:
        return self.weights[bisect_right(self.starts, day, 1) - 1]

    def factor(self, after: date, until: date) -> Fraction:
        """What turns a price of `after` into the terms of `until`."""
        steps = (step for day, steps in self.rescalings.items() if after < day <= until for step in steps)
        return prod((step.factor for step in steps), start=Fraction(1))

    def level(self, day: date, weights: Weights) -> tuple[Units | None, Marks]:
        """The weighted sum of the closes. None if one is missing and no earlier one can stand in."""
        level: Units = 0
        marks: Marks = ()
        for share, weight in weights.items():
            quotes = self.quotes[share]
            marks += quotes.marks.get(day, ())
            close = quotes.closes.get(day)
            if close is None:
                close, mark = self._last_close(share, day)
                if close is None:
                    return None, (*marks, mark)
                marks += (mark,)
            level += weight * close
        return level, marks

    def _last_close(self, share: str, day: date) -> tuple[Units | None, Mark]:
        closes, source = self.quotes[share].closes, self.quotes[share].close_day_before(day)
        # A close from before a change of the basket is for another parcel of shares.
        if source is None or self.weights_on(source) != self.weights_on(day):
            note = say("No close of {share} for {day}, and no earlier one fits.", share=share, day=day)
            return None, Mark(Input.CLOSE, note)
        close = closes[source] * self.factor(source, day)
        used = to_decimal(close, CLOSE_PLACES)
        if day in self.closed_days:
            note = say(
                "The cash market is shut on {day}: {close}, from the close of {source}, is used.",
                day=day,
                close=used,
                source=source,
            )
            return close, Mark(Input.CLOSE, note, is_fallback=False)
        note = say(
            "No close of {share} for {day}: {close}, from the close of {source}, is used.",
            share=share,
            day=day,
            close=used,
            source=source,
        )
        return close, Mark(Input.CLOSE, note)

    def distributions(self, day: date, weights: Weights, previous: date, held: Weights) -> tuple[int, Marks]:
        """The weighted rise of the index since `previous`, on which the weights were `held` (1.26.8.2.1)."""
        total: Units = 0
        marks: Marks = ()
        for share, weight in weights.items():
            index = self.quotes[share].index
            if day not in index:
                raise MissingData(f"no distribution index of {share} for {day}")
            before = index.get(previous)
            if before is None:
                if share in held:
                    raise MissingData(f"no distribution index of {share} for {previous}")
                note = say(
                    "The distribution index of {share} starts on {day}: it distributes nothing that day.",
                    share=share,
                    day=day,
                )
                marks += (Mark(Input.INDEX, note),)
                continue
            if day in self.rescalings and share in held:
                before *= self._rebasing(day, Fraction(held[share], weight))
            total += weight * (index[day] - before)
        if not total:
            return 0, marks
        return nearest(total), marks if nearest(total) >= 0 else (*marks, _INDEX_FELL)

    def _rebasing(self, day: date, weight_ratio: Fraction) -> Fraction:
        """R where the provider rebased. In a basket, a component's R shows as old weight ÷ new weight."""
        factors = [step.factor for step in self.rescalings[day] if step.index_rebased]
        return prod(factors, start=weight_ratio) if factors else Fraction(1)
