"""Chooses each option's volatility: a stated one, else its own, else a neighbour's."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from statistics import median
from typing import Literal

from workbench.errors import MissingData
from workbench.rules.adjusting.valuation import StatedVolatility
from workbench.rules.basics.calendar import expiry_day
from workbench.rules.basics.numbers import rounded
from workbench.rules.contracts.series import Series
from workbench.rules.fair_value.implied import VOLATILITY_PLACES, Implied, percent
from workbench.rules.fair_value.listing import missing_prices, names
from workbench.rules.fair_value.market import Market

_NEIGHBOURS = 4
_FEWEST_NEIGHBOURS = 3  # the median of fewer would follow the outlier itself
_OUTLIER = 0.25  # as a part of the neighbours' median

# The options of a market that can lend to each other: those of one expiry.
Chain = date | None


@dataclass(frozen=True)
class Volatility:
    series: Series
    value: float  # unrounded, as the tree takes it
    shown: Decimal  # in percent
    source: Literal["implied", "stated", "borrowed"]
    implied: Implied
    lender: Series | None = None


def stated_entry(market: Market, series: Series) -> StatedVolatility | None:
    """The last entry that fits, unless the series carries a volatility of its own."""
    if series.volatility is not None:
        return None
    return next(
        (entry for entry in reversed(market.valuation.volatilities) if _fits(market, entry, series)), None
    )


def _fits(market: Market, entry: StatedVolatility, series: Series) -> bool:
    return (
        entry.product in (None, series.product)
        and entry.type in (None, series.type)
        and entry.strike in (None, series.strike)
        and (entry.expiry is None or _expires(market, entry.expiry, series))
    )


def _expires(market: Market, expiry: str, series: Series) -> bool:
    if market.request.revised.months_mean_the_third_friday:
        return series.expiry_day == expiry_day(expiry, series.group if series.group == "IT31" else None)
    with suppress(ValueError):  # a weekly product has no expiry in some months
        return series.expiry_day in (series.day_of(expiry), expiry_day(expiry))
    return False


def stated_percent(market: Market, series: Series) -> Decimal | None:
    entry = stated_entry(market, series)
    return entry.volatility if entry else series.volatility


def own_volatility(market: Market, series: Series, implied: Implied) -> Volatility | None:
    if stated := stated_percent(market, series):
        value = float(Fraction(stated) / 100)
        return Volatility(series, value, rounded(stated, VOLATILITY_PLACES), "stated", implied)
    if implied.mean is not None:
        return Volatility(series, implied.mean, percent(implied.mean), "implied", implied)
    return None


def choose(market: Market, options: Sequence[Series], implied: Sequence[Implied]) -> list[Volatility]:
    """A borrowed volatility is never lent on, so the order of the series does not matter."""
    own = [own_volatility(market, *pair) for pair in zip(options, implied, strict=True)]
    lenders = _by_chain(filter(None, own))
    if stranded := [series for series in options if series.expiry_day not in lenders]:
        raise MissingData(*without_volatility(market, stranded))
    return [
        volatility or _borrowed(series, days, lenders[series.expiry_day])
        for series, days, volatility in zip(options, implied, own, strict=True)
    ]


def without_volatility(market: Market, stranded: Sequence[Series]) -> list[str]:
    """What to tell the operator about options whose whole expiry has no volatility."""
    expiries = sorted({series.expiry_day for series in stranded if series.expiry_day})
    return [
        *missing_prices((series, market.days_without_price(series)) for series in stranded),
        f"no volatility for {names(stranded)}: no option that expires on "
        f"{' or '.join(map(str, expiries))} has {market.fewest_usable_days} days whose prices imply one; "
        "supply the prices or state a volatility",
    ]


def _strike(volatility: Volatility) -> Decimal:
    return volatility.series.strike or Decimal(0)


def _by_chain(volatilities: Iterable[Volatility]) -> dict[Chain, list[Volatility]]:
    chains: dict[Chain, list[Volatility]] = {}
    for volatility in sorted(volatilities, key=_strike):
        chains.setdefault(volatility.series.expiry_day, []).append(volatility)
    return chains


def _borrowed(series: Series, implied: Implied, chain: Sequence[Volatility]) -> Volatility:
    """From the other type at its strike, else from the nearest strike. Ties go to the most alike."""
    strike = series.strike or Decimal(0)
    place = bisect_left(chain, strike, key=_strike)
    nearest = {_strike(lender) for lender in chain[max(place - 1, 0) : place + 1]}

    def rank(lender: Volatility) -> tuple[Fraction, bool, bool, Decimal, bool, str, int]:
        other = lender.series
        distance = abs(Fraction(_strike(lender)) - Fraction(strike))
        second_choice = other.type != series.type if distance else other.type == series.type
        return (
            distance,
            second_choice,
            other.product != series.product,
            _strike(lender),
            other.version != series.version,
            other.product,
            other.version,
        )

    lender = min((lender for lender in chain if lender.series.strike in nearest), key=rank)
    return Volatility(series, lender.value, lender.shown, "borrowed", implied, lender.series)


def outliers(volatilities: Sequence[Volatility]) -> list[Decimal | None]:
    """For each volatility that is far from the implied ones beside it, their median; else None."""
    chains = _by_chain(volatility for volatility in volatilities if volatility.source == "implied")
    return [
        None if one.source == "borrowed" else _far_from(one, chains.get(one.series.expiry_day, []))
        for one in volatilities
    ]


def _far_from(volatility: Volatility, chain: Sequence[Volatility]) -> Decimal | None:
    strike = _strike(volatility)
    place = bisect_left(chain, strike, key=_strike)
    around = chain[max(place - _NEIGHBOURS, 0) : place + _NEIGHBOURS + 1]
    others = sorted(
        (one for one in around if one is not volatility), key=lambda one: abs(_strike(one) - strike)
    )
    if len(others) < _FEWEST_NEIGHBOURS:
        return None
    usual = median(one.value for one in others[:_NEIGHBOURS])
    return percent(usual) if abs(volatility.value - usual) > _OUTLIER * usual else None
