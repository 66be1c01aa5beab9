"""Finds all that a valuation lacks, at once and before any tree is built."""

from collections.abc import Iterator, Sequence

from workbench.errors import MissingData
from workbench.rules.contracts.families import Family, OptionType
from workbench.rules.contracts.series import Series
from workbench.rules.fair_value.futures import settles_at_mean
from workbench.rules.fair_value.listing import dates, missing_prices, names
from workbench.rules.fair_value.market import Market
from workbench.rules.fair_value.volatility import stated_percent, without_volatility


def lacking(market: Market, series: Sequence[Series]) -> list[str]:
    means = [one for one in series if settles_at_mean(market, one)]
    others = [one for one in series if not settles_at_mean(market, one)]
    by_formula = [one for one in others if one.family is not Family.DIVIDEND_FUTURE]
    missing = list(_terms(market, others))
    try:
        worthless = bool(by_formula) and not market.share_value
    except MissingData as absent:
        worthless = False
        missing += absent.missing
    if market.is_intrinsic:
        return missing
    running = [one for one in by_formula if one.expiry_day and one.expiry_day > market.request.day]
    if market.valuation.rate is None and not market.valuation.curve:
        missing += _rate(market, running, worthless)
    options = [one for one in running if one.family is Family.OPTION and not worthless]
    unstated = [one for one in options if stated_percent(market, one) is None]
    if market.ten_days:
        missing += missing_prices((one, market.days_without_price(one)) for one in means)
        missing += _closes(market, unstated)
    stranded = _stranded(market, options)
    if market.ten_days and stranded:
        missing += without_volatility(market, stranded)
    if not market.ten_days and (means or unstated):
        missing.append("no day of the first announcement, which sets the ten days (announced_on)")
    return missing


def _terms(market: Market, series: Sequence[Series]) -> Iterator[str]:
    etrfs = [one for one in series if one.family is Family.ETRF]
    timed = [one for one in series if not market.is_intrinsic or one.family is Family.DIVIDEND_FUTURE]
    without = {
        "expiry": [one for one in timed if one.expiry is None],
        "type (call or put)": [one for one in series if one.family is Family.OPTION and one.type is None],
        "spread": [
            one
            for one in etrfs
            if one.spread is None and one.expiry_day != market.request.day and not market.is_intrinsic
        ],
        "accrued distributions": [one for one in etrfs if one.accrued_distributions is None],
        "accrued funding": [one for one in etrfs if one.accrued_funding is None],
    }
    return (f"no {what} for {names(found)}" for what, found in without.items() if found)


def _rate(market: Market, running: Sequence[Series], worthless: bool) -> Iterator[str]:
    """Of a share that is worth nothing, only a put's strike and any dividends are left to discount."""
    if any(
        one.family is not Family.ETRF
        and (not worthless or one.type is OptionType.PUT or market.term(one).dividends)
        for one in running
    ):
        yield "no interest rate for the fair values (valuation.rate or valuation.curve)"


def _closes(market: Market, options: Sequence[Series]) -> Iterator[str]:
    gaps = [(one, day.date) for one in options for day in market.history(one).values() if day.close is None]
    if gaps:
        unpriced = list({id(one): one for one, _ in gaps}.values())
        days = dates(sorted({day for _, day in gaps}))
        yield f"no close of the share on {days}, to imply the volatility of {names(unpriced)}"


def _stranded(market: Market, options: Sequence[Series]) -> list[Series]:
    """The options of each expiry in which none has a stated volatility or enough prices."""
    supplied = {
        one.expiry_day
        for one in options
        if stated_percent(market, one) or len(market.history(one)) >= market.fewest_usable_days
    }
    return [one for one in options if one.expiry_day not in supplied]
