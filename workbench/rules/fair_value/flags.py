"""Tells the approver which volatilities were stated, were borrowed, rest on gaps or look wrong."""

from collections.abc import Sequence
from decimal import Decimal

from workbench.rules.adjusting.valuation import StatedVolatility
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.basics.working import Working
from workbench.rules.contracts.series import Series
from workbench.rules.fair_value.listing import MOST_LINES, by_days, dates, names
from workbench.rules.fair_value.market import Market
from workbench.rules.fair_value.volatility import Volatility, stated_entry, stated_percent


def flag_stated(market: Market, options: Sequence[Series], working: Working) -> None:
    covered: dict[StatedVolatility | None, list[Series]] = {}
    for series in options:
        covered.setdefault(stated_entry(market, series), []).append(series)
    for number, entry in enumerate(market.valuation.volatilities, start=1):
        if entry in covered:
            working.override(
                say(
                    "A volatility of {volatility} % is stated for {series}. Reason: {reason}",
                    volatility=entry.volatility,
                    series=names(covered[entry]),
                    reason=entry.reason,
                )
            )
        else:
            working.warn(
                say(
                    "Stated volatility {number} ({volatility} %) is not used: "
                    "it fits no series, or a later entry takes its place.",
                    number=number,
                    volatility=entry.volatility,
                )
            )
    if own := [series for series in options if series.volatility is not None]:
        working.override(say("The request states the volatility of {series}.", series=names(own)))
    if tiny := [series for series in options if (stated_percent(market, series) or 1) < 1]:
        working.warn(
            say(
                "The volatility stated for {series} is under 1 %. Give it in percent: 25 means 25 %.",
                series=names(tiny),
            )
        )


def flag_borrowed(volatilities: Sequence[Volatility], working: Working) -> None:
    borrowed = [(one, one.lender) for one in volatilities if one.lender]
    for one, lender in borrowed[:MOST_LINES]:
        working.warn(
            say(
                "{series} takes the volatility of {lender}, {volatility} %. Usable days of its own: {days}.",
                series=one.series.name,
                days=one.implied.usable_days,
                lender=lender.name,
                volatility=one.shown,
            )
        )
    if rest := [one.series for one, _ in borrowed[MOST_LINES:]]:
        working.warn(say("More series take the volatility of another: {series}.", series=names(rest)))


def flag_outliers(
    volatilities: Sequence[Volatility], neighbours: Sequence[Decimal | None], working: Working
) -> None:
    far = [(one, usual) for one, usual in zip(volatilities, neighbours, strict=True) if usual is not None]
    for one, usual in far[:MOST_LINES]:
        working.warn(
            say(
                "The volatility of {series} is an outlier: {volatility} %, against {usual} % beside it.",
                series=one.series.name,
                volatility=one.shown,
                usual=usual,
            )
        )
    if rest := [one.series for one, _ in far[MOST_LINES:]]:
        working.warn(say("More volatilities are outliers: {series}.", series=names(rest)))


def flag_gaps(market: Market, volatilities: Sequence[Volatility], working: Working) -> None:
    """A gap is normal for a series listed late. It can also be a file that was never imported."""
    groups = by_days(
        (one.series, market.days_without_price(one.series)) for one in volatilities if one.source != "stated"
    )
    for series, days in groups[:MOST_LINES]:
        working.warn(_gap(series, dates(days)))
    if rest := [one for series, _ in groups[MOST_LINES:] for one in series]:
        working.warn(
            say("More series lack a price on some of the days observed: {series}.", series=names(rest))
        )


def _gap(series: Sequence[Series], days: str) -> Phrase:
    return say(
        "No settlement price for {series} on {days}. A day without a price implies no volatility.",
        series=names(series),
        days=days,
    )
