"""The fair values of the four families of futures."""

from collections.abc import Sequence
from datetime import date, timedelta
from fractions import Fraction

from workbench.rules.calendar import settlement_day
from workbench.rules.events.offers import Delisting, Insolvency
from workbench.rules.fair_value import steps
from workbench.rules.fair_value.market import Market, growth
from workbench.rules.families import Family
from workbench.rules.numbers import FAIR_VALUE_PLACES, rounded, shown, times
from workbench.rules.phrases import say
from workbench.rules.series import Series
from workbench.rules.valuation import FairValue, ObservedDay
from workbench.rules.working import Working

_LONGEST_DIVIDEND_YEAR = timedelta(weeks=53)


def settles_at_mean(market: Market, series: Series) -> bool:
    if series.family is Family.DIVIDEND_FUTURE:
        return not isinstance(market.event, Insolvency)
    return series.family is not Family.OPTION and isinstance(market.event, Delisting)


def value_futures(market: Market, futures: Sequence[Series], working: Working) -> list[FairValue]:
    return [_value(market, series, futures, working) for series in futures]


def _value(market: Market, series: Series, futures: Sequence[Series], working: Working) -> FairValue:
    if settles_at_mean(market, series):
        return _mean(market, series, working)
    if isinstance(market.event, Insolvency) and series.family is Family.DIVIDEND_FUTURE:
        working.add(steps.DIVIDENDS_PAID)
        return _dividends_paid(market, market.event, series, futures)
    working.add(steps.share_value(market))
    if series.family is Family.ETRF:
        working.add(*steps.dividends(market), *steps.ETRF)
        return _total_return(market, series)
    return _carried(market, series, working)


def _mean(market: Market, series: Series, working: Working) -> FairValue:
    history = market.history(series).values()
    working.add(steps.ten_days(market), steps.mean(series.family, market.event))
    if any(day.r_factor not in (None, 1) for day in history):
        working.add(steps.ADJUSTED_PRICES)
    total = sum(times(day.price, day.r_factor or 1) for day in history)
    value = rounded(Fraction(total, len(history)), FAIR_VALUE_PLACES)
    return FairValue(
        value=value,
        figures=say("{total} ÷ 10 = {value}", total=total, value=value),
        days=tuple(ObservedDay(date=day.date, price=day.price, r_factor=day.r_factor) for day in history),
    )


def _dividends_paid(
    market: Market, event: Insolvency, series: Series, futures: Sequence[Series]
) -> FairValue:
    """Only the contract of the running dividend year has anything to count."""
    expiries = [other.expiry_day for other in futures if other.product == series.product]
    nearest = min(filter(None, expiries))
    if series.expiry_day != nearest or nearest - market.request.day > _LONGEST_DIVIDEND_YEAR:
        value = rounded(0, FAIR_VALUE_PLACES)
        return FairValue(value=value, figures=say("No dividend falls in its year: {value}", value=value))
    paid = event.converted(event.dividends_paid, market.request.currency) * market.unit(series)
    value = rounded(paid, FAIR_VALUE_PLACES)
    return FairValue(value=value, figures=say("Dividends already paid: {value}", value=value))


def _carried(market: Market, series: Series, working: Working) -> FairValue:
    term = market.term(series)
    if term.is_certain:
        value = rounded(term.share, FAIR_VALUE_PLACES)
        figures = say("Nothing is carried to the expiry, so it is the share's value: {value}", value=value)
        return FairValue(value=value, figures=figures)
    term.check_dividends()
    working.add(*steps.rates(market), *steps.dividends(market))
    forward = (term.share - term.present_value) * growth(term.rate, term.days)
    if series.family is Family.FUTURE:
        working.add(steps.FUTURE)
        value = rounded(forward, FAIR_VALUE_PLACES)
        figures = say(
            "({share} − {dividends}) × e^({rate} % × {days} ÷ 365) = {value}", **term.figures, value=value
        )
        return FairValue(value=value, figures=figures)
    working.add(steps.STOCK_TRACKING_FUTURE)
    paid = sum(amount for _, amount in term.dividends)
    value = rounded(forward + paid, FAIR_VALUE_PLACES)
    figures = say(
        "({share} − {dividends}) × e^({rate} % × {days} ÷ 365) + {paid} = {value}",
        **term.figures,
        paid=paid,
        value=value,
    )
    return FairValue(value=value, figures=figures)


def _total_return(market: Market, series: Series) -> FairValue:
    term = market.term(series)
    assert series.accrued_distributions is not None  # `inputs.check` has asked for both
    assert series.accrued_funding is not None

    def days_to_maturity(day: date) -> int:
        return (settlement_day(term.expiry) - settlement_day(day)).days

    days, spread = days_to_maturity(term.day), series.spread or 0
    dividend_days = sum(amount * days_to_maturity(ex_date) for ex_date, amount in term.dividends)
    basis = times(spread, Fraction(1, 10_000), term.share * days - dividend_days, Fraction(1, 360))
    accrued = Fraction(series.accrued_distributions) - Fraction(series.accrued_funding)
    value = rounded(term.share + accrued + basis, FAIR_VALUE_PLACES)
    figures = say(
        "{share} + {distributions} − ({funding}) + {spread} × 0.0001 × "
        "({share} × {days} − {dividend_days}) ÷ 360 = {value}",
        share=shown(term.share, least=2),
        distributions=series.accrued_distributions,
        funding=series.accrued_funding,
        spread=spread,
        days=days,
        dividend_days=dividend_days,
        value=value,
    )
    return FairValue(value=value, figures=figures)
