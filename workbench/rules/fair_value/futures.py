"""The fair values of the four families of futures."""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

from workbench.rules.adjusting.valuation import FairValue, ObservedDay
from workbench.rules.basics.currency import EURO
from workbench.rules.basics.numbers import rounded, shown, times
from workbench.rules.basics.phrases import say
from workbench.rules.basics.working import Working
from workbench.rules.contracts.families import Family
from workbench.rules.contracts.series import Series
from workbench.rules.etrf.money_market import money_market
from workbench.rules.events.offers import Delisting, Insolvency, Withdrawal
from workbench.rules.fair_value import steps
from workbench.rules.fair_value.market import Market, growth

_LONGEST_DIVIDEND_YEAR = timedelta(weeks=53)
_FAR_MEAN = Fraction(5, 100)


def settles_at_mean(market: Market, series: Series) -> bool:
    event = market.event
    if market.is_intrinsic or series.family is Family.OPTION:
        return False
    if series.family is Family.DIVIDEND_FUTURE:
        return not isinstance(event, Insolvency)
    if not isinstance(event, Delisting) or event.basis is not None:
        return False
    if series.family is Family.STOCK_TRACKING_FUTURE:
        return True  # 1.27.10
    return event.share_price is None or market.request.revised.delisted_futures_take_the_mean


def value_futures(market: Market, futures: Sequence[Series], working: Working) -> list[FairValue]:
    return [_value(market, series, futures, working) for series in futures]


def _value(market: Market, series: Series, futures: Sequence[Series], working: Working) -> FairValue:
    if settles_at_mean(market, series):
        return _mean(market, series, working)
    if isinstance(market.event, Withdrawal) and series.family is Family.DIVIDEND_FUTURE:
        working.add(steps.DIVIDENDS_PAID)
        return _dividends_paid(market, market.event, series, futures)
    working.add(*steps.share_value(market))
    if market.is_intrinsic:
        return _intrinsic(market, series, working)
    if series.family is Family.ETRF:
        working.add(*steps.dividends(market))
        return _total_return(market, series)
    return _carried(market, series, working)


def _intrinsic(market: Market, series: Series, working: Working) -> FairValue:
    working.add(steps.INTRINSIC)
    share = shown(market.share_value, least=2)
    if series.family is not Family.ETRF:
        value = rounded(market.share_value, market.places)
        return FairValue(value=value, figures=say("The share's value: {value}", value=value))
    distributions, funding = _accruals(market, series)
    value = rounded(market.share_value + Fraction(distributions) - Fraction(funding), market.places)
    figures = say(
        "{share} + {distributions} − ({funding}) = {value}",
        share=share,
        distributions=distributions,
        funding=funding,
        value=value,
    )
    return FairValue(value=value, figures=figures)


def _accruals(market: Market, series: Series) -> tuple[Decimal, Decimal]:
    """The accruals take in a distribution that goes ex on the effective date."""
    distributions, funding = series.accrued_distributions, series.accrued_funding
    assert distributions is not None  # `inputs.lacking` has asked for both
    assert funding is not None
    if market.request.revised.etrf_values_skip_the_last_day:
        return distributions, funding
    if paid := market.distribution if series.distribution is None else Fraction(series.distribution):
        total = rounded(Fraction(distributions) + paid, market.edition["etrf.accrual_decimals"])
        market.working.add(steps.last_distribution(series.product, distributions, paid, total))
        return total, funding
    return distributions, funding


def _mean(market: Market, series: Series, working: Working) -> FairValue:
    history = market.history(series).values()
    working.add(steps.ten_days(market), steps.mean(market, series.family))
    if any(day.r_factor not in (None, 1) for day in history):
        working.add(steps.ADJUSTED_PRICES)
    total = sum(times(day.price, day.r_factor or 1) for day in history)
    value = rounded(Fraction(total, len(history)), market.places)
    _flag_mean(series, value, working)
    return FairValue(
        value=value,
        figures=say("{total} ÷ {n} = {value}", total=total, n=len(history), value=value),
        days=tuple(ObservedDay(date=day.date, price=day.price, r_factor=day.r_factor) for day in history),
    )


def _flag_mean(series: Series, value: Decimal, working: Working) -> None:
    """The ten days can lie months back, and the share has moved since."""
    if series.family in (Family.FUTURE, Family.ETRF):
        working.warn(
            say(
                "The board has set no share price, so {product} settles at the mean of the days observed.",
                product=series.product,
            )
        )
    last = series.price
    if (
        series.family is not Family.DIVIDEND_FUTURE
        and last
        and abs(Fraction(value) / Fraction(last) - 1) > _FAR_MEAN
    ):
        working.warn(
            say(
                "{series} settles at the mean of {value}, over 5 percent from its last price of {price}.",
                series=series.name,
                value=value,
                price=last,
            )
        )


def _dividends_paid(
    market: Market, event: Withdrawal, series: Series, futures: Sequence[Series]
) -> FairValue:
    """Only the contract of the running dividend year has anything to count."""
    expiries = [other.expiry_day for other in futures if other.product == series.product]
    nearest = min(filter(None, expiries))
    if series.expiry_day != nearest or nearest - market.request.day > _LONGEST_DIVIDEND_YEAR:
        value = rounded(0, market.places)
        return FairValue(value=value, figures=say("No dividend falls in its year: {value}", value=value))
    if event.dividends_paid is None:
        market.working.warn(
            say("No dividends are stated as paid, so {product} settles at 0.", product=series.product)
        )
    paid = event.converted(event.dividends_paid or 0, market.share, market.currency) * market.weight()
    value = rounded(paid, market.places)
    return FairValue(value=value, figures=say("Dividends already paid: {value}", value=value))


def _carried(market: Market, series: Series, working: Working) -> FairValue:
    term = market.term(series)
    if term.is_certain:
        value = rounded(term.share, market.places)
        figures = say("Nothing is carried to the expiry, so it is the share's value: {value}", value=value)
        return FairValue(value=value, figures=figures)
    term.check_dividends()
    working.add(*steps.rates(market), *steps.dividends(market))
    forward = (term.share - term.present_value) * growth(term.rate, term.days)
    if series.family is Family.FUTURE:
        working.add(steps.FUTURE)
        value = rounded(forward, market.places)
        figures = say(
            "({share} − {dividends}) × e^({rate} % × {days} ÷ 365) = {value}", **term.figures, value=value
        )
        return FairValue(value=value, figures=figures)
    working.add(steps.STOCK_TRACKING_FUTURE)
    paid = sum(amount for _, amount in term.dividends)
    value = rounded(forward + paid, market.places)
    figures = say(
        "({share} − {dividends}) × e^({rate} % × {days} ÷ 365) + {paid} = {value}",
        **term.figures,
        paid=paid,
        value=value,
    )
    return FairValue(value=value, figures=figures)


def _total_return(market: Market, series: Series) -> FairValue:
    term = market.term(series)
    distributions, funding = _accruals(market, series)
    currency = EURO if market.request.revised.etrf_values_know_only_euros else market.currency
    funded = money_market(currency, market.edition)
    market.working.add(*steps.total_return(funded))

    def days_to_maturity(day: date) -> int:
        return funded.days_to_maturity(day, term.expiry)

    days, spread = days_to_maturity(term.day), series.spread or 0
    dividend_days = sum(amount * days_to_maturity(ex_date) for ex_date, amount in term.dividends)
    basis = times(
        spread, Fraction(1, 10_000), term.share * days - dividend_days, Fraction(1, funded.days_in_a_year)
    )
    accrued = Fraction(distributions) - Fraction(funding)
    value = rounded(term.share + accrued + basis, market.places)
    figures = say(
        "{share} + {distributions} − ({funding}) + {spread} × 0.0001 × "
        "({share} × {days} − {dividend_days}) ÷ {year} = {value}",
        share=shown(term.share, least=2),
        distributions=distributions,
        funding=funding,
        year=funded.days_in_a_year,
        spread=spread,
        days=days,
        dividend_days=dividend_days,
        value=value,
    )
    return FairValue(value=value, figures=figures)
