"""The fair value of options: each series' volatility, then the tree (1.27.8 (9))."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from workbench.errors import Refusal
from workbench.rules.adjusting.valuation import STANDARD_STEPS, FairValue, Progress
from workbench.rules.basics.numbers import rounded, shown
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.basics.working import Working
from workbench.rules.contracts.families import OptionType, Style
from workbench.rules.contracts.series import Series
from workbench.rules.fair_value import flags, steps
from workbench.rules.fair_value.implied import Implied, imply, percent, tree_option
from workbench.rules.fair_value.listing import names
from workbench.rules.fair_value.market import Market, Term, growth
from workbench.rules.fair_value.tree import TreeOption, tree_values
from workbench.rules.fair_value.volatility import Volatility, choose, outliers, own_volatility

# A float's last digits are noise. Without them, a value that is exactly a half rounds the same everywhere.
_TRUSTED_PLACES = 9


def value_options(
    market: Market, options: Sequence[Series], working: Working, progress: Progress
) -> list[FairValue]:
    if not options:
        return []
    working.add(*steps.share_value(market))
    if any(_places(market, series) != market.places for series in options):
        working.add(steps.OPTION_DECIMALS)
    if market.is_intrinsic:
        working.add(steps.INTRINSIC)
        return [_at_intrinsic_value(market, series) for series in options]
    open_ended = [series for series in options if not market.term(series).is_certain]
    by_tree = iter(_by_tree(market, open_ended, working, progress) if open_ended else [])
    return [
        _certain(market, series, working) if market.term(series).is_certain else next(by_tree)
        for series in options
    ]


def _places(market: Market, series: Series) -> int:
    if series.price_decimals is None or market.request.revised.option_values_have_four_places:
        return market.places
    return series.price_decimals


def _intrinsic(market: Market, series: Series) -> Fraction:
    gain = market.share_value - Fraction(series.strike or 0)
    return max(gain if series.type is OptionType.CALL else -gain, Fraction(0))


def _at_intrinsic_value(market: Market, series: Series) -> FairValue:
    value = rounded(_intrinsic(market, series), _places(market, series))
    figures = say(
        "Intrinsic value at a share price of {share} and a strike of {strike}: {value}",
        share=shown(market.share_value, least=2),
        strike=series.strike or 0,
        value=value,
    )
    return FairValue(value=value, figures=figures)


def _certain(market: Market, series: Series, working: Working) -> FairValue:
    """What the tree gives for any volatility. A stated one is shown all the same."""
    term, strike, intrinsic = market.term(series), series.strike or 0, _at_intrinsic_value(market, series)
    value, figures = intrinsic.value, intrinsic.figures
    working.add(steps.CERTAIN_OPTION)
    if term.days and series.type is OptionType.PUT:
        working.add(*steps.rates(market))
        # The holder of an American put waits for the strike only if the rate is negative.
        if series.style is Style.EUROPEAN or term.rate < 0:
            value = rounded(Fraction(strike) / growth(term.rate, term.days), _places(market, series))
            figures = say(
                "{strike} ÷ e^({rate} % × {days} ÷ 365) = {value}",
                strike=strike,
                rate=term.figures["rate"],
                days=term.days,
                value=value,
            )
    stated = own_volatility(market, series, Implied())
    if stated is None:
        return FairValue(value=value, figures=figures)
    return FairValue(value=value, figures=figures, volatility=stated.shown, volatility_source="stated")


def _by_tree(
    market: Market, options: Sequence[Series], working: Working, progress: Progress
) -> list[FairValue]:
    for series in options:
        market.term(series).check_dividends()
    volatilities = choose(market, options, imply(market, options, progress))
    today = [tree_option(series, market.term(series), market.valuation.steps) for series in options]
    _check_ranges(today, volatilities)
    values = tree_values(today, [one.value for one in volatilities], market.dividends)
    neighbours = outliers(volatilities)
    _explain(market, volatilities, working)
    flags.flag_gaps(market, volatilities, working)
    flags.flag_borrowed(volatilities, working)
    flags.flag_outliers(volatilities, neighbours, working)
    return [_fair_value(market, *found) for found in zip(volatilities, values, neighbours, strict=True)]


def _check_ranges(today: Sequence[TreeOption], volatilities: Sequence[Volatility]) -> None:
    pairs, step_count = list(zip(today, volatilities, strict=True)), today[0].steps
    if low := [(option.low, one) for option, one in pairs if one.value < option.low]:
        limit, first = low[0]
        raise Refusal(
            f"the volatility of {names([one.series for _, one in low])} is too low for the tree, whose "
            f"probabilities would not lie between 0 and 1: at this rate and {step_count} steps, "
            f"{first.series.name} needs more than {percent(limit)} % and has {first.shown} %; "
            "state a higher volatility or more steps"
        )
    if high := [(option.high, one) for option, one in pairs if one.value > option.high]:
        limit, first = high[0]
        raise Refusal(
            f"the volatility of {names([one.series for _, one in high])} is too high for the tree: at "
            f"{step_count} steps, {first.series.name} can have {percent(limit)} % and has {first.shown} %"
        )


def _explain(market: Market, volatilities: Sequence[Volatility], working: Working) -> None:
    working.add(*steps.rates(market), *steps.dividends(market), *steps.tree(market))
    if market.valuation.steps != STANDARD_STEPS:
        working.override(say("The tree has {steps} steps in place of 500.", steps=market.valuation.steps))
    from_history = [one for one in volatilities if one.source != "stated"]
    days = [day for one in from_history for day in one.implied.days]
    if days:
        working.add(steps.ten_days(market), *steps.implied_volatility(market))
    if any(day.r_factor not in (None, 1) for day in days):
        working.add(steps.OWN_TERMS)
    if any(day.use == "unusable" for day in days):
        working.add(steps.UNUSABLE_DAYS)
    if any(one.lender for one in from_history):
        working.add(steps.borrowed_volatility(market))


def _fair_value(
    market: Market, volatility: Volatility, found: float, neighbours: Decimal | None
) -> FairValue:
    series, implied = volatility.series, volatility.implied
    term = market.term(series)
    floor = _intrinsic(market, series) if series.style is Style.AMERICAN else 0
    value = rounded(max(Fraction(rounded(Decimal(found), _TRUSTED_PLACES)), floor), _places(market, series))
    replaced = implied.mean if volatility.source == "stated" else None
    return FairValue(
        value=value,
        figures=_figures(term, volatility, value),
        volatility=volatility.shown,
        volatility_source=volatility.source,
        borrowed_from=volatility.lender.name if volatility.lender else None,
        replaced_volatility=percent(replaced) if replaced else None,
        outlier_against=neighbours,
        days=implied.days,
    )


def _figures(term: Term, volatility: Volatility, value: Decimal) -> Phrase:
    series = volatility.series
    figures = {**term.figures, "strike": series.strike or 0, "volatility": volatility.shown, "value": value}
    if series.style is Style.AMERICAN:
        return say(
            "American tree with V = {share}, dividends worth {dividends}, strike {strike}, "
            "r = {rate} %, T = {days} ÷ 365, σ = {volatility} %: {value}",
            **figures,
        )
    return say(
        "European tree with V = {share}, dividends worth {dividends}, strike {strike}, "
        "r = {rate} %, T = {days} ÷ 365, σ = {volatility} %: {value}",
        **figures,
    )
