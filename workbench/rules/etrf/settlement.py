"""Daily and final settlement prices, for all expiries and days at once (1.26.8.4, 1.26.8.5)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

from workbench.rules.etrf.accrual import AccruedDay
from workbench.rules.etrf.money_market import MoneyMarket
from workbench.rules.etrf.prices import convert
from workbench.rules.etrf.units import UNIT_PLACES, Units

Array = Any  # numpy's, which is imported late so that small commands start fast

_ROOM_IN_64_BITS = 2**61  # rounding doubles a figure and adds its divisor
_SLOT = date.max.toordinal() + 1  # expiry number × _SLOT + ordinal sorts by expiry, then by day


@dataclass
class Spreads:
    """An expiry's spreads in steps, on days given as ordinals. Of two for one day, the later counts."""

    expiry: date
    last_day: date = date.max  # before the expiry if a case has settled the series
    days: list[int] = field(default_factory=list)
    steps: list[Units] = field(default_factory=list)


class Settlement(NamedTuple):
    """`spread_day` is earlier than the day where the previous spread stands in."""

    on: AccruedDay
    steps: Units
    spread_day: date
    days_to_maturity: int
    basis: Units
    price: int  # in units of its last place


@dataclass(frozen=True)
class Settlements:
    """One expiry's days, and a column for each further field of `Settlement`."""

    days: Sequence[AccruedDay]
    columns: Sequence[Array]

    def __len__(self) -> int:
        return len(self.days)

    def __iter__(self) -> Iterator[Settlement]:
        rows = zip(self.days, *(column.tolist() for column in self.columns), strict=True)
        for on, steps, spread_day, left, basis, price in rows:
            yield Settlement(on, steps, date.fromordinal(spread_day), left, basis, price)


def settle(
    days: Sequence[AccruedDay], expiries: Sequence[Spreads], price_decimals: int | None
) -> list[Settlements]:
    """Each expiry on the days that have a close, from its first spread to its last day.

    The days under one edition of the rules are settled together.
    """
    import numpy as np

    days = [on for on in days if on.close is not None]
    if not days or not expiries:
        return [Settlements([], [np.empty(0)] * 5) for _ in expiries]
    spans = [
        _settle(list(alike), expiries, market.price_places(price_decimals), market)
        for market, alike in groupby(days, attrgetter("market"))
    ]
    if len(spans) == 1:
        return spans[0]
    return [
        Settlements(
            [on for part in parts for on in part.days],
            [np.concatenate(column) for column in zip(*(part.columns for part in parts), strict=True)],
        )
        for parts in zip(*spans, strict=True)
    ]


def _settle(
    days: Sequence[AccruedDay], expiries: Sequence[Spreads], places: int, market: MoneyMarket
) -> list[Settlements]:
    import numpy as np

    dates = [on.day for on in days]
    ordinals = np.fromiter(map(date.toordinal, dates), np.int64, len(dates))
    keys, steps = _spread_table(expiries)
    slots = np.arange(len(expiries)) * _SLOT
    firsts = ordinals.searchsorted(keys[keys.searchsorted(slots)] - slots)
    ends = ordinals.searchsorted([min(each.expiry, each.last_day).toordinal() for each in expiries], "right")
    counts = (ends - firsts).clip(0)
    starts = counts.cumsum() - counts
    # From here on, an array has one entry for each price: all days of the first expiry, then the next.
    day = (firsts - starts).repeat(counts) + np.arange(counts.sum())
    source = keys.searchsorted(slots.repeat(counts) + ordinals[day], "right") - 1
    settlement_number = market.settlement_numbers
    maturity = np.array([settlement_number(each.expiry) for each in expiries]).repeat(counts)
    left = maturity - np.fromiter(map(settlement_number, dates), np.int64, len(dates))[day]
    closes = _exact_array([on.close or 0 for on in days])[day]
    accrued = _exact_array([on.accrued_distributions - on.accrued_funding for on in days])[day]
    figures = [closes, accrued, steps[source], left]
    if market.basis_places > UNIT_PLACES or not _fits_64_bits(figures, places):
        figures = [column.astype(object) for column in figures]
    basis, price = convert(figures[0], figures[1], figures[2], figures[3], market, places)
    columns = (steps[source], keys[source] % _SLOT, left, basis, price)
    return [
        Settlements(days[first : first + count], [column[start : start + count] for column in columns])
        for first, start, count in zip(firsts.tolist(), starts.tolist(), counts.tolist(), strict=True)
    ]


def _spread_table(expiries: Sequence[Spreads]) -> tuple[Array, Array]:
    """Sorted keys and their spreads. Each expiry gets 0 on its own day: with no day left, none is needed."""
    import numpy as np

    days: list[int] = []
    steps: list[Units] = []
    for each in expiries:
        days += (each.expiry.toordinal(), *each.days)
        steps += (0, *each.steps)
    slots = (np.arange(len(expiries)) * _SLOT).repeat([len(each.days) + 1 for each in expiries])
    keys = slots + np.fromiter(days, np.int64, len(days))
    order = keys.argsort(kind="stable")
    return keys[order], _exact_array(steps)[order]


def _exact_array(values: Sequence[Units]) -> Array:
    """Machine integers if they hold every value, else Python's own numbers."""
    import numpy as np

    array = np.array(values)
    return array if array.dtype == np.int64 else np.array(values, dtype=object)


def _fits_64_bits(figures: Sequence[Array], places: int) -> bool:
    """Whether no product or sum in `convert` can overflow. The basis is below a millionth of the product."""
    if any(column.dtype == object for column in figures):
        return False
    close, accrued, steps, days = (
        max(int(each.max(initial=1)), -int(each.min(initial=0))) for each in figures
    )
    product = close * steps * days
    return bool(max(product, (close + accrued + product // 10**6 + 1) * 10**places) < _ROOM_IN_64_BITS)
