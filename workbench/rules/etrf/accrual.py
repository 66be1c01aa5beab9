"""Accrued distributions and accrued funding, day by day (1.26.8.2)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple

from workbench.errors import MissingData
from workbench.rules.basics.phrases import say
from workbench.rules.etrf.day_counts import exchange_days
from workbench.rules.etrf.funding import Funding, FundingRates
from workbench.rules.etrf.marks import Input, Mark, Marks
from workbench.rules.etrf.money_market import MoneyMarket
from workbench.rules.etrf.underlying import Rescaling, Underlying, Weights
from workbench.rules.etrf.units import Units, to_decimal, to_places

Balances = tuple[Units, Units]  # accrued distributions, accrued funding


class AccruedDay(NamedTuple):
    """The end of one exchange day. A day that only has opening balances has no daily figures."""

    day: date
    weights: Weights
    close: Units | None  # in the product's currency, like every figure here
    accrued_distributions: Units
    accrued_funding: Units
    marks: Marks
    market: MoneyMarket
    daily_distributions: Units | None = None
    daily_funding: Units | None = None
    funding: Funding | None = None
    previous_close: Units | None = None  # on the day's own terms

    @property
    def accrued(self) -> Units:
        return self.accrued_distributions - self.accrued_funding

    @property
    def stop(self) -> str | None:
        """Why the day has no close."""
        return next((mark.stop for mark in self.marks if mark.stop), None)


@dataclass
class Run:
    """The days that could be calculated, and for each gap its first day and what is missing."""

    days: list[AccruedDay] = field(default_factory=list)
    stops: dict[date, str] = field(default_factory=dict)


def rescaled(balances: Balances, steps: Iterable[Rescaling], places: int) -> Balances:
    """Each case starts from the rounded balances that the one before left."""
    distributions, funding = balances
    for step in steps:
        if step.factor != 1:
            distributions, funding = (
                to_places(places, each * step.factor) for each in (distributions, funding)
            )
    return distributions, funding


def accrue(
    openings: Mapping[date, Balances], underlying: Underlying, rates: FundingRates, until: date
) -> Run:
    """From the first opening balances on. A missing input stops the run until the next ones."""
    run = Run()
    last: AccruedDay | None = None
    for day in exchange_days(min(openings), until):
        if last is not None:
            try:
                last = _next_day(last, day, underlying, rates)
            except MissingData as missing:
                last = None
                if day not in openings:
                    run.stops[day] = str(missing)
        if day in openings:
            last = _opened(day, openings[day], underlying, rates.market_on(day), last)
        if last is not None:
            run.days.append(last)
    return run


def _next_day(last: AccruedDay, day: date, underlying: Underlying, rates: FundingRates) -> AccruedDay:
    weights = underlying.weights_on(day) if len(underlying.starts) > 1 else last.weights
    previous_close = last.close
    if previous_close is None:
        raise MissingData(str(last.stop))
    market = rates.market_on(day)
    places = market.accrual_places
    daily_distributions, marks = underlying.distributions(day, weights, last.day, last.weights, places)
    distributions, accrued_funding = last.accrued_distributions, last.accrued_funding
    if day in underlying.rescalings:
        distributions, accrued_funding = rescaled(
            (distributions, accrued_funding), underlying.rescalings[day], places
        )
        previous_close *= underlying.factor(last.day, day)
    if last.marks:
        marks += tuple(
            replace(mark, input=Input.PREVIOUS_CLOSE)
            for mark in last.marks
            if mark.input is Input.CLOSE and mark.is_fallback
        )
    funding = rates.for_day(day)
    daily_funding = to_places(places, previous_close * funding.factor, funding.divisor)
    close, own_marks = underlying.level(day, weights)
    return AccruedDay(
        day,
        weights,
        close,
        distributions + daily_distributions,
        accrued_funding + daily_funding,
        own_marks + marks + funding.marks,
        market,
        daily_distributions,
        daily_funding,
        funding,
        previous_close,
    )


def _opened(
    day: date, balances: Balances, underlying: Underlying, market: MoneyMarket, carried: AccruedDay | None
) -> AccruedDay:
    """Stated balances count, whatever was carried to their day."""
    if carried is not None and (carried.accrued_distributions, carried.accrued_funding) == balances:
        return carried
    weights = underlying.weights_on(day)
    close, marks = underlying.level(day, weights)
    if carried is not None:
        note = say(
            "Imported balances replace the calculated {distributions} and {funding}.",
            distributions=to_decimal(carried.accrued_distributions),
            funding=to_decimal(carried.accrued_funding),
        )
        marks += (Mark(Input.BALANCES, note, is_fallback=False),)
    return AccruedDay(day, weights, close, *balances, marks, market)
