"""The interval in which an off-book price may be entered (3.1.1, 3.1.3)."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from workbench.rules.contracts.families import Family
from workbench.rules.parameters.edition import Edition
from workbench.rules.trades.off_book_trade import OffBookTrade
from workbench.rules.trades.verdict import Finding, Questions, figure, within

_CODE = "entry_interval"


def entry_interval(trade: OffBookTrade, edition: Edition, questions: Questions) -> Iterator[Finding]:
    if trade.trades_in_spread:
        return _around_spread(trade, edition, questions)
    return (
        _as_stated(trade, questions)
        if trade.family is Family.OPTION
        else _around_price(trade, edition, questions)
    )


def _around_spread(trade: OffBookTrade, edition: Edition, questions: Questions) -> Iterator[Finding]:
    previous = questions.need(trade.previous_spread, "previous_spread", "the entry interval (3.1.3)")
    if previous is not None and trade.spread is not None:
        reach = Fraction(edition["off_book.spread_range"])
        low, high = Fraction(previous) - reach, Fraction(previous) + reach
        finding = within(_CODE, "3.1.3", "The spread", trade.spread, low, high)
        yield _explained(finding, f"That is {figure(previous)} ± {figure(reach)} basis points.")


def _as_stated(trade: OffBookTrade, questions: Questions) -> Iterator[Finding]:
    purpose = "an option's entry interval, whose rule is not in the extracts"
    low = questions.need(trade.lower_limit, "lower_limit", purpose)
    high = questions.need(trade.upper_limit, "upper_limit", purpose)
    if low is not None and high is not None and trade.price is not None:
        yield _explained(
            within(_CODE, "3.1", "The price", trade.price, low, high), "The limits are as stated."
        )


def _around_price(trade: OffBookTrade, edition: Edition, questions: Questions) -> Iterator[Finding]:
    previous = questions.need(trade.previous_price, "previous_price", "the entry interval (3.1.1)")
    margin = questions.need(trade.margin_parameter, "margin_parameter", "the entry interval (3.1.1)")
    percent = _widening(trade, edition, questions)
    if previous is None or margin is None or percent is None or trade.price is None:
        return
    part = edition["off_book.margin_percent"]
    reach, widening = Fraction(part) / 100 * Fraction(margin), Fraction(percent) / 100
    low = min([Fraction(previous) - reach, *map(Fraction, filter(None, (trade.low, trade.synthetic_low)))])
    high = max([Fraction(previous) + reach, *map(Fraction, filter(None, (trade.high, trade.synthetic_high)))])
    finding = within(_CODE, "3.1.1", "The price", trade.price, low * (1 - widening), high * (1 + widening))
    extremes = (trade.low, trade.high, trade.synthetic_low, trade.synthetic_high)
    day_range = "with the day's lows and highs" if any(extremes) else "with no daily low or high given"
    yield _explained(
        finding,
        f"{figure(previous)} ± {figure(part)}% of the margin parameter {figure(margin)}, {day_range}, "
        f"spans {figure(low)} to {figure(high)}; each end moves out by {figure(percent)}%.",
    )


def _widening(trade: OffBookTrade, edition: Edition, questions: Questions) -> Decimal | None:
    if trade.widening_percent is not None:
        return trade.widening_percent
    known: Decimal | None = (
        edition.get(f"off_book.widening_percent.{trade.group_id}") if trade.family is Family.FUTURE else None
    )
    purpose = "the entry interval: the rules in force give it only for single stock futures of some groups"
    return questions.need(known, "widening_percent", purpose)


def _explained(finding: Finding, explanation: str) -> Finding:
    return replace(finding, text=f"{finding.text} {explanation}")
