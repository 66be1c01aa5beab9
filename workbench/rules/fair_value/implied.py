"""The volatility that an option's own ten settlement prices imply (1.27.8 (9))."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal

from workbench.rules.adjusting.valuation import ObservedDay, Progress
from workbench.rules.basics.numbers import rounded
from workbench.rules.basics.phrases import say
from workbench.rules.contracts.families import OptionType, Style
from workbench.rules.contracts.series import HistoryDay, Series
from workbench.rules.fair_value.market import Market, Term
from workbench.rules.fair_value.tree import NoVolatility, TreeOption, implied_volatilities, volatility_range

VOLATILITY_PLACES = 4

_NO_PRICE = say("No settlement price")
_NO_CLOSE = say("No close of the share")
_CAUSES = {
    NoVolatility.NO_TIME_VALUE: say("The price has no time value"),
    NoVolatility.ABOVE_THE_TREE: say("The price is above any that the tree can give"),
    NoVolatility.DIVIDENDS_EXCEED_SHARE: say("The expected dividends are worth more than the close"),
}


@dataclass(frozen=True)
class Implied:
    days: tuple[ObservedDay, ...] = ()
    mean: float | None = None  # unrounded; None with too few usable days

    @property
    def usable_days(self) -> int:
        return sum(day.volatility is not None for day in self.days)


def percent(volatility: float) -> Decimal:
    """As the working shows it."""
    return rounded(Decimal(100 * volatility), VOLATILITY_PLACES)


def tree_option(series: Series, term: Term, steps: int) -> TreeOption:
    """The series on the valuation day."""
    rate = float(term.rate / 100)
    return TreeOption(
        float(term.share),
        float(series.strike or 0),
        1.0 if series.type is OptionType.CALL else -1.0,
        rate,
        1.0,
        *volatility_range(rate, term.days, steps),
        term.day.toordinal(),
        term.expiry.toordinal(),
        steps,
        series.style is Style.AMERICAN,
    )


def _on_its_own_terms(series: Series, today: TreeOption, day: HistoryDay, close: float) -> TreeOption:
    """The same series, with the same rate, on one of the ten days."""
    r_factor, ordinal = float(day.r_factor or 1), day.date.toordinal()
    unadjusted = today.strike if series.lepo else today.strike / r_factor  # a LEPO keeps its strike
    return TreeOption(
        close,
        float(day.strike or unadjusted),
        today.sign,
        today.rate,
        1.0 / r_factor,
        *volatility_range(today.rate, today.expiry - ordinal, today.steps),
        ordinal,
        today.expiry,
        today.steps,
        today.american,
    )


def imply(market: Market, options: Sequence[Series], progress: Progress) -> list[Implied]:
    histories = [market.history(series) for series in options]
    quotes, prices = [], []
    closes: dict[tuple[Decimal, str | None], float] = {}  # thousands of series share ten
    for series, history in zip(options, histories, strict=True):
        today = tree_option(series, market.term(series), market.valuation.steps)
        for day in history.values():
            if day.close is not None:
                if (quote := (day.close, day.currency)) not in closes:
                    closes[quote] = float(market.close_of(day))
                quotes.append(_on_its_own_terms(series, today, day, closes[quote]))
                prices.append(float(day.price))

    def report(done: int) -> None:
        progress(len(options) * done // len(quotes), len(options))

    found = iter(implied_volatilities(quotes, prices, market.dividends, report))
    return [
        _trimmed(
            market, history, {day.date: next(found) for day in history.values() if day.close is not None}
        )
        for history in histories
    ]


def _trimmed(
    market: Market, history: dict[date, HistoryDay], found: dict[date, float | NoVolatility]
) -> Implied:
    """Drops the highest and the lowest, one day each even where several are equal."""
    if not history:
        return Implied()
    ranked = sorted((volatility, day) for day, volatility in found.items() if isinstance(volatility, float))
    dropped: dict[date, Literal["highest", "lowest"]] = {}
    mean = None
    if len(ranked) >= market.fewest_usable_days:
        dropped = {ranked[0][1]: "lowest", ranked[-1][1]: "highest"}
        mean = math.fsum(volatility for volatility, _ in ranked[1:-1]) / (len(ranked) - 2)
    days = tuple(
        _observed(history[day], found.get(day), dropped.get(day, "counted"))
        if day in history
        else ObservedDay(date=day, use="unusable", note=_NO_PRICE)
        for day in market.ten_days
    )
    return Implied(days, mean)


def _observed(
    day: HistoryDay, found: float | NoVolatility | None, use: Literal["counted", "highest", "lowest"]
) -> ObservedDay:
    if isinstance(found, float):
        volatility, note = percent(found), None
    else:
        volatility, note = None, _NO_CLOSE if found is None else _CAUSES[found]
    return ObservedDay(
        date=day.date,
        price=day.price,
        close=day.close,
        strike=day.strike,
        r_factor=day.r_factor,
        volatility=volatility,
        use="unusable" if note else use,
        note=note,
    )
