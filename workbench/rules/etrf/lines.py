"""A day's conversion parameters in decimals, as pages, files and commands show them."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from workbench.rules.basics.numbers import shown, times
from workbench.rules.basics.working import Step
from workbench.rules.etrf.accrual import AccruedDay
from workbench.rules.etrf.funding import RATE_PLACES
from workbench.rules.etrf.marks import Input, Marks, fallbacks
from workbench.rules.etrf.quotes import CLOSE_PLACES
from workbench.rules.etrf.underlying import Underlying
from workbench.rules.etrf.units import Units, to_decimal, to_units


class DayLine(NamedTuple):
    """`funding_rate` is that of the day before. A basket has no index of its own.

    The index is as published, in the share's currency. All else is in the product's.
    """

    date: date
    close: Decimal | None
    distribution_index: Decimal | None
    r_factor: Decimal | None
    daily_distributions: Decimal | None
    accrued_distributions: Decimal
    funding_rate: Decimal | None
    funding_days: int | None
    daily_funding: Decimal | None
    accrued_funding: Decimal
    fallback_inputs: list[Input]
    fallbacks: list[str]
    notes: list[str]
    conversions: list[str]


def day_line(on: AccruedDay, underlying: Underlying) -> DayLine:
    share, *others = on.weights
    index = None if others else underlying.quotes[share].index_on(on.day)
    factor = times(*(step.factor for step in underlying.rescalings.get(on.day, ())))
    places = on.market.accrual_places
    return DayLine(
        date=on.day,
        close=_shown(on.close, CLOSE_PLACES),
        distribution_index=_shown(to_units(index.amount) if index else None, CLOSE_PLACES),
        r_factor=None if factor == 1 else shown(factor, 8, 8 if 10**12 % factor.denominator else 12),
        daily_distributions=_shown(on.daily_distributions, places),
        accrued_distributions=to_decimal(on.accrued_distributions, places),
        funding_rate=_shown(on.funding.rate if on.funding else None, RATE_PLACES),
        funding_days=on.funding.days if on.funding else None,
        daily_funding=_shown(on.daily_funding, places),
        accrued_funding=to_decimal(on.accrued_funding, places),
        fallback_inputs=sorted({mark.input for mark in on.marks if mark.is_fallback}),
        fallbacks=fallbacks(on.marks),
        notes=[str(mark) for mark in on.marks if not mark.is_fallback],
        conversions=[_sentence(step) for step in conversions_of(on, underlying)],
    )


def conversions_of(on: AccruedDay, underlying: Underlying) -> list[Step]:
    return underlying.conversions([on.day], [on.day] if on.daily_distributions else [])


def _sentence(step: Step) -> str:
    return f"{step.title}: {step.figures}." if step.figures else f"{step.title}."


def marks_in_balances(days: Iterable[AccruedDay]) -> Marks:
    """The marks that the last day's balances rest on. A close enters them on the day after."""
    return tuple(mark for on in days for mark in on.marks if mark.input is not Input.CLOSE)


def _shown(units: Units | None, least: int) -> Decimal | None:
    return None if units is None else to_decimal(units, least)
