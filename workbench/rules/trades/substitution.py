"""A substitution within a basket: the right to it, and each ground for refusing it (1.26.12 (2) to (8))."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from enum import StrEnum
from fractions import Fraction

from pydantic import Field

from workbench.rules.basics.calendar import is_exchange_day, next_exchange_day
from workbench.rules.basics.model import Day, Number, Positive
from workbench.rules.parameters.edition import Edition
from workbench.rules.trades.basket import (
    ELIGIBILITY_CODES,
    Amount,
    Basket,
    Holding,
    Leg,
    holdings_of,
    notional_of,
    placed,
    profile_findings,
    profile_of,
)
from workbench.rules.trades.profiles import Profile
from workbench.rules.trades.times import TimeOfDay, clock_face
from workbench.rules.trades.verdict import Finding, Questions, Verdict, figure, listing, within


class Party(StrEnum):
    BUYER = "buyer"
    SELLER = "seller"


class TradedLeg(Amount):
    """A leg that is closed or opened. Spreads are in basis points, for the leg's maturity."""

    price: Positive = Field(title="Share price used")
    low: Positive = Field(title="Share's low")
    high: Positive = Field(title="Share's high")
    spread: Number = Field(title="Spread used")
    previous_spread: Number = Field(title="Previous spread")
    spread_low: Number | None = Field(default=None, title="Spread's low")
    spread_high: Number | None = Field(default=None, title="Spread's high")


class OpenedLeg(TradedLeg, Leg):
    """It joins the basket, so the profile needs to know its share."""


class Substitution(Basket):
    """`legs` is the basket before the substitution, at today's values."""

    requested_by: Party = Field(description="The basket's initial buyer, or its seller")
    day: Day
    entered_at: TimeOfDay = Field(description="CET, as 14:30")
    informed_at: TimeOfDay | None = Field(
        default=None, description="When the counterparty was told, if it was"
    )
    informed_on: Day | None = Field(default=None, description="If that was on an earlier day")
    closed: tuple[TradedLeg, ...] = Field(min_length=1)
    opened: tuple[OpenedLeg, ...] = Field(min_length=1)
    objected_at: TimeOfDay | None = Field(
        default=None, description="The counterparty's notice to the exchange"
    )
    objected_on: Day | None = Field(default=None, description="If that was on a later day")
    confirmed_at: TimeOfDay | None = Field(
        default=None, description="Its compliance department's confirmation"
    )
    confirmed_on: Day | None = None
    trading_ended_at: TimeOfDay | None = Field(default=None, description="Asked for only if it decides")


def check_substitution(trade: Substitution, edition: Edition) -> Verdict:
    """A breach is a ground on which the counterparty may refuse. With none, it must confirm."""
    questions, legs = Questions(), placed("legs", trade.legs) + placed("opened", trade.opened)
    profile = profile_of(trade, legs, edition)
    _question_times(trade, questions)
    _question_ranges(trade, questions)
    before, after = _before_and_after(trade, holdings_of(legs, profile, edition, questions), questions)
    objection, notes = _objection(trade, edition, questions)
    questions.ask()
    findings = (
        _right(trade, profile, before),
        *_other_products(trade),
        *map(_afterwards, profile_findings(trade, profile, after)),
        _notice(trade, edition),
        _notionals(trade, edition),
        *(_price(leg) for leg in (*trade.closed, *trade.opened)),
        *(_spread(leg, edition) for leg in (*trade.closed, *trade.opened)),
        objection,
        _entry(trade, edition),
    )
    if not all(finding.holds for finding in findings):
        notes.append("A party that refuses must prove its ground to the exchange (1.26.12 (7)).")
    return Verdict(findings, tuple(notes))


def _question_times(trade: Substitution, questions: Questions) -> None:
    if not is_exchange_day(trade.day):
        questions.object_to("day", f"{trade.day} is not an exchange day")
    for event in ("informed", "objected", "confirmed"):
        if getattr(trade, f"{event}_on"):
            questions.need(getattr(trade, f"{event}_at"), f"{event}_at", f"the day in {event}_on")
    if trade.confirmed_at is not None:
        questions.need(trade.objected_at, "objected_at", "the notice that compliance confirmed")
        questions.need(trade.confirmed_on, "confirmed_on", "the deadline of the confirmation")
    if trade.objected_on and trade.objected_on < trade.day:
        questions.object_to("objected_on", "is before the day of the substitution")
    if trade.confirmed_on and trade.confirmed_on < (trade.objected_on or trade.day):
        questions.object_to("confirmed_on", "is before the notice that it confirms")


def _question_ranges(trade: Substitution, questions: Questions) -> None:
    for field, legs in (("closed", trade.closed), ("opened", trade.opened)):
        for index, leg in enumerate(legs):
            if leg.low > leg.high:
                questions.object_to(f"{field}[{index}].low", "is above the high")
            if (
                leg.spread_low is not None
                and leg.spread_high is not None
                and leg.spread_low > leg.spread_high
            ):
                questions.object_to(f"{field}[{index}].spread_low", "is above the high")


def _before_and_after(
    trade: Substitution, holdings: list[Holding], questions: Questions
) -> tuple[list[Holding], list[Holding]]:
    held, opened = _by_product(trade.legs), _by_product(trade.opened)
    closed = _by_product(trade.closed)
    for index, leg in enumerate(trade.closed):
        place, product = f"closed[{index}]", leg.product.upper()
        if product not in held:
            questions.object_to(f"{place}.product", f"{leg.product} is not in the basket")
        elif closed[product] > held[product]:
            questions.object_to(f"{place}.notional", f"the basket holds only {figure(held[product])} of it")
    before, after = [], []
    for holding in holdings:
        now, less, more = (side.get(holding.product.upper(), Fraction(0)) for side in (held, closed, opened))
        before.append(replace(holding, notional=now))
        after.append(replace(holding, notional=now - less + more))
    return [h for h in before if h.notional], [h for h in after if h.notional]


def _by_product(legs: Iterable[Amount]) -> dict[str, Fraction]:
    notionals: dict[str, Fraction] = {}
    for leg in legs:
        notionals[leg.product.upper()] = notionals.get(leg.product.upper(), 0) + Fraction(leg.notional)
    return notionals


def _right(trade: Substitution, profile: Profile, before: list[Holding]) -> Finding:
    if trade.requested_by is Party.BUYER:
        return Finding("right", "1.26.12 (2)", True, "The initial buyer may always ask for a substitution.")
    # A product's bucket does not follow its value, so an ineligible one gives the seller no right.
    drifted = [
        f.text
        for f in profile_findings(trade, profile, before)
        if not f.holds and f.code not in ELIGIBILITY_CODES
    ]
    if drifted:
        text = (
            f"The seller may ask, as values have moved past a limit of {trade.profile}. {' '.join(drifted)}"
        )
        return Finding("right", "1.26.12 (3)", True, text)
    text = f"The seller may ask only once values have moved past a limit of {trade.profile}, and none has."
    return Finding("right", "1.26.12 (3), (6) (a)", False, text)


def _other_products(trade: Substitution) -> Iterator[Finding]:
    if both := sorted(_by_product(trade.closed).keys() & _by_product(trade.opened).keys()):
        text = f"Products are substituted by other ones, but this closes and opens {listing(both)}."
        yield Finding("same_product", "1.26.12 (2), (6) (a)", False, text)


def _afterwards(finding: Finding) -> Finding:
    return replace(
        finding, rule="1.26.12 (4), (6) (a), Annex G", text=f"After the substitution. {finding.text}"
    )


def _notice(trade: Substitution, edition: Edition) -> Finding:
    minutes = edition["substitution.notice_minutes"]
    latest = datetime.combine(trade.day, trade.entered_at) - timedelta(minutes=minutes)
    due = f"it had to know by {_moment(latest.date(), latest.time())}, {minutes} minutes before the entry."
    rule = "1.26.12 (5), (6) (a)"
    if trade.informed_at is None:
        return Finding("notice", rule, False, f"The counterparty was not informed; {due}")
    day = trade.informed_on or trade.day
    text = f"The counterparty was informed at {_moment(day, trade.informed_at)}; {due}"
    return Finding("notice", rule, datetime.combine(day, trade.informed_at) <= latest, text)


def _notionals(trade: Substitution, edition: Edition) -> Finding:
    closed, opened = notional_of(trade.closed), notional_of(trade.opened)
    percent, least = edition["substitution.tolerance_percent"], edition["substitution.tolerance_eur"]
    gap, allowed = abs(opened - closed), max(closed * Fraction(percent) / 100, Fraction(least))
    text = (
        f"{figure(opened)} is opened and {figure(closed)} closed. The difference of {figure(gap)} is "
        f"{'within' if gap <= allowed else 'above'} {figure(allowed)}, the higher of {figure(percent)}% of "
        f"what is closed and EUR {figure(least)}."
    )
    return Finding("notional_difference", "1.26.12 (6) (b)", gap <= allowed, text)


def _price(leg: TradedLeg) -> Finding:
    return within(
        "share_price", "1.26.12 (6) (c)", f"{leg.product}: the share price", leg.price, leg.low, leg.high
    )


def _spread(leg: TradedLeg, edition: Edition) -> Finding:
    reach = Fraction(edition["substitution.spread_range"])
    low, high = Fraction(leg.previous_spread) - reach, Fraction(leg.previous_spread) + reach
    if leg.spread_low is not None:
        low = min(low, Fraction(leg.spread_low))
    if leg.spread_high is not None:
        high = max(high, Fraction(leg.spread_high))
    return within("spread", "1.26.12 (6) (d)", f"{leg.product}: the spread", leg.spread, low, high)


def _objection(trade: Substitution, edition: Edition, questions: Questions) -> tuple[Finding, list[str]]:
    """Ground (e) needs both the notice by the end of trading and the confirmation in time on the next day."""

    def finding(is_ground: bool, text: str) -> Finding:
        return Finding("compliance_objection", "1.26.12 (6) (e)", not is_ground, text)

    if trade.objected_at is None:
        return finding(
            False, "The counterparty sent no notice that its policies or the law forbid the trade."
        ), []
    sent = f"The counterparty's notice of {_moment(trade.objected_on or trade.day, trade.objected_at)}"
    next_day = next_exchange_day(trade.day)
    latest, answer = edition["substitution.compliance_deadline"], edition["substitution.answer_deadline"]
    deadline = _moment(next_day, latest)
    if not _objected_in_time(trade, edition, trade.objected_at, questions):
        return finding(False, f"{sent} came after the end of trading."), []
    if trade.confirmed_on is None or trade.confirmed_at is None:
        open_note = f"The notice becomes a ground for refusal if compliance confirms it by {deadline}."
        return finding(False, f"{sent} is not confirmed by its compliance department."), [open_note]
    confirmed = (trade.confirmed_on, trade.confirmed_at)
    text = f"{sent} was confirmed at {_moment(*confirmed)}; the deadline is {deadline}."
    if confirmed > (next_day, latest):
        return finding(False, text), []
    tell = (
        f"The exchange tells the requester by {_moment(next_day, answer)}; another may follow (1.26.12 (8))."
    )
    return finding(True, text), [tell]


def _objected_in_time(trade: Substitution, edition: Edition, at: time, questions: Questions) -> bool:
    if (trade.objected_on or trade.day) > trade.day:
        return False
    if trade.trading_ended_at is not None:
        return at <= trade.trading_ended_at
    order_book: time = edition["etrf.order_book_closes"]
    off_book = edition["off_book.hours.etrf"].closes
    if order_book < at <= off_book:
        cause = (
            f"is needed for a notice at {clock_face(at)}: 1.26.12 (6) (e) does not say whether trading "
            f"ends with the order book at {clock_face(order_book)} or off-book at "
            f"{clock_face(off_book)}"
        )
        questions.object_to("trading_ended_at", cause)
    return at <= order_book


def _entry(trade: Substitution, edition: Edition) -> Finding:
    last = edition["substitution.last_entry"]
    text = f"It was entered at {clock_face(trade.entered_at)}; the last time is {clock_face(last)}."
    return Finding("late_entry", "1.26.12 (6) (f)", trade.entered_at <= last, text)


def _moment(day: date, at: time) -> str:
    return f"{clock_face(at)} on {day}"
