"""A substitution within a basket: the right to it, and each ground for refusing it (1.26.12 (2) to (8))."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from enum import StrEnum
from fractions import Fraction

from pydantic import Field

from workbench.rules.calendar import is_exchange_day, next_exchange_day
from workbench.rules.model import Day, Number, Positive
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
)
from workbench.rules.trades.hours import ETRF_CONTINUOUS_TRADING_ENDS, ETRF_HOURS
from workbench.rules.trades.times import TimeOfDay, clock_face
from workbench.rules.trades.verdict import Finding, Questions, Verdict, figure, listing, within

_NOTICE = timedelta(minutes=30)
_TOLERANCE_SHARE = Fraction(5, 10_000)
_TOLERANCE_EUR = Fraction(50_000)
_SPREAD_RANGE = 25
_LAST_ENTRY = time(15)
_COMPLIANCE_DEADLINE = time(12)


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


def check_substitution(trade: Substitution) -> Verdict:
    """A breach is a ground on which the counterparty may refuse. With none, it must confirm."""
    questions = Questions()
    _question_times(trade, questions)
    _question_ranges(trade, questions)
    before, after = _before_and_after(trade, questions)
    objection, notes = _objection(trade, questions)
    questions.ask()
    findings = (
        _right(trade, before),
        *_other_products(trade),
        *map(_afterwards, profile_findings(trade, after)),
        _notice(trade),
        _notionals(trade),
        *(_price(leg) for leg in (*trade.closed, *trade.opened)),
        *(_spread(leg) for leg in (*trade.closed, *trade.opened)),
        objection,
        _entry(trade),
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


def _before_and_after(trade: Substitution, questions: Questions) -> tuple[list[Holding], list[Holding]]:
    held, opened = _by_product(trade.legs), _by_product(trade.opened)
    closed = _by_product(trade.closed)
    for index, leg in enumerate(trade.closed):
        place, product = f"closed[{index}]", leg.product.upper()
        if product not in held:
            questions.object_to(f"{place}.product", f"{leg.product} is not in the basket")
        elif closed[product] > held[product]:
            questions.object_to(f"{place}.notional", f"the basket holds only {figure(held[product])} of it")
    every_leg = placed("legs", trade.legs) + placed("opened", trade.opened)
    before, after = [], []
    for holding in holdings_of(every_leg, trade.profile, questions):
        now, less, more = (side.get(holding.product.upper(), Fraction(0)) for side in (held, closed, opened))
        before.append(replace(holding, notional=now))
        after.append(replace(holding, notional=now - less + more))
    return [h for h in before if h.notional], [h for h in after if h.notional]


def _by_product(legs: Iterable[Amount]) -> dict[str, Fraction]:
    notionals: dict[str, Fraction] = {}
    for leg in legs:
        notionals[leg.product.upper()] = notionals.get(leg.product.upper(), 0) + Fraction(leg.notional)
    return notionals


def _right(trade: Substitution, before: list[Holding]) -> Finding:
    if trade.requested_by is Party.BUYER:
        return Finding("right", "1.26.12 (2)", True, "The initial buyer may always ask for a substitution.")
    # A product's bucket does not follow its value, so an ineligible one gives the seller no right.
    drifted = [
        f.text for f in profile_findings(trade, before) if not f.holds and f.code not in ELIGIBILITY_CODES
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


def _notice(trade: Substitution) -> Finding:
    latest = datetime.combine(trade.day, trade.entered_at) - _NOTICE
    due = f"it had to know by {_moment(latest.date(), latest.time())}, 30 minutes before the entry."
    rule = "1.26.12 (5), (6) (a)"
    if trade.informed_at is None:
        return Finding("notice", rule, False, f"The counterparty was not informed; {due}")
    day = trade.informed_on or trade.day
    text = f"The counterparty was informed at {_moment(day, trade.informed_at)}; {due}"
    return Finding("notice", rule, datetime.combine(day, trade.informed_at) <= latest, text)


def _notionals(trade: Substitution) -> Finding:
    closed, opened = notional_of(trade.closed), notional_of(trade.opened)
    gap, allowed = abs(opened - closed), max(closed * _TOLERANCE_SHARE, _TOLERANCE_EUR)
    text = (
        f"{figure(opened)} is opened and {figure(closed)} closed. The difference of {figure(gap)} is "
        f"{'within' if gap <= allowed else 'above'} {figure(allowed)}, the higher of 0.05% of what is closed "
        "and EUR 50,000."
    )
    return Finding("notional_difference", "1.26.12 (6) (b)", gap <= allowed, text)


def _price(leg: TradedLeg) -> Finding:
    return within(
        "share_price", "1.26.12 (6) (c)", f"{leg.product}: the share price", leg.price, leg.low, leg.high
    )


def _spread(leg: TradedLeg) -> Finding:
    low, high = Fraction(leg.previous_spread) - _SPREAD_RANGE, Fraction(leg.previous_spread) + _SPREAD_RANGE
    if leg.spread_low is not None:
        low = min(low, Fraction(leg.spread_low))
    if leg.spread_high is not None:
        high = max(high, Fraction(leg.spread_high))
    return within("spread", "1.26.12 (6) (d)", f"{leg.product}: the spread", leg.spread, low, high)


def _objection(trade: Substitution, questions: Questions) -> tuple[Finding, list[str]]:
    """Ground (e) needs both the notice by the end of trading and the confirmation by noon of the next day."""

    def finding(is_ground: bool, text: str) -> Finding:
        return Finding("compliance_objection", "1.26.12 (6) (e)", not is_ground, text)

    if trade.objected_at is None:
        return finding(
            False, "The counterparty sent no notice that its policies or the law forbid the trade."
        ), []
    sent = f"The counterparty's notice of {_moment(trade.objected_on or trade.day, trade.objected_at)}"
    next_day = next_exchange_day(trade.day)
    deadline = _moment(next_day, _COMPLIANCE_DEADLINE)
    if not _objected_in_time(trade, trade.objected_at, questions):
        return finding(False, f"{sent} came after the end of trading."), []
    if trade.confirmed_on is None or trade.confirmed_at is None:
        open_note = f"The notice becomes a ground for refusal if compliance confirms it by {deadline}."
        return finding(False, f"{sent} is not confirmed by its compliance department."), [open_note]
    confirmed = (trade.confirmed_on, trade.confirmed_at)
    text = f"{sent} was confirmed at {_moment(*confirmed)}; the deadline is {deadline}."
    if confirmed > (next_day, _COMPLIANCE_DEADLINE):
        return finding(False, text), []
    tell = f"The exchange tells the requester by 12:30 on {next_day}; another may follow (1.26.12 (8))."
    return finding(True, text), [tell]


def _objected_in_time(trade: Substitution, at: time, questions: Questions) -> bool:
    if (trade.objected_on or trade.day) > trade.day:
        return False
    if trade.trading_ended_at is not None:
        return at <= trade.trading_ended_at
    if ETRF_CONTINUOUS_TRADING_ENDS < at <= ETRF_HOURS.closes:
        cause = (
            f"is needed for a notice at {clock_face(at)}: 1.26.12 (6) (e) does not say whether trading "
            f"ends with the order book at {clock_face(ETRF_CONTINUOUS_TRADING_ENDS)} or off-book at "
            f"{clock_face(ETRF_HOURS.closes)}"
        )
        questions.object_to("trading_ended_at", cause)
    return at <= ETRF_CONTINUOUS_TRADING_ENDS


def _entry(trade: Substitution) -> Finding:
    text = f"It was entered at {clock_face(trade.entered_at)}; the last time is {clock_face(_LAST_ENTRY)}."
    return Finding("late_entry", "1.26.12 (6) (f)", trade.entered_at <= _LAST_ENTRY, text)


def _moment(day: date, at: time) -> str:
    return f"{clock_face(at)} on {day}"
