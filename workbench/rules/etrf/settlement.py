"""Daily and final settlement prices of one expiry, for all its days at once (1.26.8.4, 1.26.8.5)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from typing import Any, NamedTuple

from workbench.rules.etrf.accrual import AccruedDay
from workbench.rules.etrf.day_counts import settlement_number
from workbench.rules.etrf.prices import convert
from workbench.rules.etrf.units import Units

Array = Any  # numpy's, which is imported late so that small commands start fast

_ROOM_IN_64_BITS = 2**61  # rounding doubles a figure and adds its divisor


class Settlement(NamedTuple):
    """`spread_day` is earlier than the day where the previous spread stands in."""

    on: AccruedDay
    steps: Units
    spread_day: date
    days_to_maturity: int
    basis: int
    price: int  # in units of its last place


@dataclass(frozen=True)
class Spreads:
    """Spreads in steps, by the days' ordinals in any order. Of two for a day, the later counts."""

    days: list[int]
    steps: list[Units]


@dataclass(frozen=True)
class Settlements:
    days: Sequence[AccruedDay]
    columns: tuple[Array, ...]

    def __len__(self) -> int:
        return len(self.days)

    def __iter__(self) -> Iterator[Settlement]:
        rows = zip(self.days, *(column.tolist() for column in self.columns), strict=True)
        for on, steps, spread_day, left, basis, price in rows:
            yield Settlement(on, steps, date.fromordinal(spread_day), left, basis, price)


class Settler:
    """Holds the days that have a close as arrays, which all expiries share."""

    def __init__(self, days: Sequence[AccruedDay], places: int) -> None:
        self._days = [on for on in days if on.close is not None]
        self._places = places
        self._ordinals, _ = _exact_array([on.day.toordinal() for on in self._days])
        self._settle_on, _ = _exact_array([settlement_number(on.day) for on in self._days])
        self._closes, self._largest_close = _exact_array([on.close or 0 for on in self._days])
        self._accrued, self._largest_accrued = _exact_array([on.accrued for on in self._days])

    def settle(self, expiry: date, spreads: Spreads, last: date) -> Settlements:
        """From the first spread to `last` or the expiry. There no day is left, and so no spread is needed."""
        spread_days, _ = _exact_array([expiry.toordinal(), *spreads.days])
        steps, largest = _exact_array([0, *spreads.steps])
        order = spread_days.argsort(kind="stable")
        spread_days, steps = spread_days[order], steps[order]
        span = slice(*self._ordinals.searchsorted([spread_days[0], min(last, expiry).toordinal() + 1]))
        source = spread_days.searchsorted(self._ordinals[span], side="right") - 1
        left = settlement_number(expiry) - self._settle_on[span]
        figures = [self._closes[span], self._accrued[span], steps[source], left]
        if not self._fits(largest * int(left.max(initial=0))):
            figures = [column.astype(object) for column in figures]
        closes, accrued, steps, left = figures
        basis, price = convert(closes, accrued, steps, left, self._places)
        return Settlements(self._days[span], (steps, spread_days[source], left, basis, price))

    def _fits(self, step_days: Units) -> bool:
        """Whether no product or sum in `convert` can overflow. A millionth is more than any basis keeps."""
        product = self._largest_close * max(step_days, 1)
        total = self._largest_close + self._largest_accrued + product // 10**6 + 1
        return bool(max(product, total * 10**self._places, step_days) < _ROOM_IN_64_BITS)


def _exact_array(values: Sequence[Units]) -> tuple[Array, Units]:
    """Machine integers if they hold every value, else Python's own numbers; and the largest magnitude."""
    import numpy as np

    array = np.array(values)
    if array.dtype == np.int64:
        return array, max(int(array.max()), -int(array.min()))
    if not values:
        return np.array([], dtype=np.int64), 0
    return np.array(values, dtype=object), max(abs(Fraction(value)) for value in values)
