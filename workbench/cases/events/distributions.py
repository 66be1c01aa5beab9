"""What the ledger knows of a case's distributions, and the facts that contradict the case."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from sqlmodel import Session

from workbench.cases.dividends.payment_reports import contradicting_report
from workbench.ledger.account import Account, booked, distribution_account
from workbench.ledger.distribution import Facts
from workbench.rulebook.stored import edition_on
from workbench.rules.basics.currency import fixed_rate
from workbench.rules.basics.numbers import plain, shown, times
from workbench.rules.basics.phrases import say
from workbench.rules.basics.working import Working
from workbench.rules.cash.bookings import from_cents
from workbench.rules.cash.recovery import last_day_in_reach
from workbench.rules.contracts.families import Family
from workbench.rules.events.distributions import DividendShortfall, RegularDividend
from workbench.rules.events.sameness import is_same
from workbench.rules.result import Outcome
from workbench.rules.terms import Request, Terms


def is_in_reach(session: Session, series: Outcome, booking_day: date) -> bool:
    if series.family is not Family.ETRF or series.expiry is None:
        return True
    return booking_day <= last_day_in_reach(series.expiry, edition_on(session, booking_day))


def accounts_for(session: Session, terms: Terms, facts: Sequence[Facts]) -> list[Account]:
    """A dividend leaves ETRFs to the recoveries, and a recovery leaves those that are out of reach."""

    def answers_for(series: Outcome) -> bool:
        if terms.of_kind(DividendShortfall):
            return is_in_reach(session, series, terms.day)
        return series.family is not Family.ETRF

    return [distribution_account(session, each.distribution, answers_for) for each in facts]


def with_facts(terms: Terms, facts: Sequence[Facts]) -> dict[str, Any]:
    """The fields of the request that come from the other cases on its regular dividend."""
    regular = next((each for each in facts if each.distribution.kind == "regular"), None)
    if regular is None:
        return {}
    if not terms.of_kind(DividendShortfall):
        paid = regular.shortfall
        return {
            "determined": _in_line_with(paid, terms.of_kind(RegularDividend), terms.currency)
            if paid
            else None
        }
    events = (
        _in_line_with(event, regular.dividends, terms.currency) if event.distribution == "regular" else event
        for event in terms.of_kind(DividendShortfall)
    )
    return {"events": tuple(events), "credited": regular.dividends}


def _in_line_with(
    shortfall: DividendShortfall, dividends: Sequence[RegularDividend], currency: str | None
) -> DividendShortfall:
    """It takes the dividend's rate if it states none, so that a payment in full comes to zero."""
    if not dividends:
        return shortfall
    changes: dict[str, Any] = {"credited_elsewhere": False}
    own, its = shortfall.currency or currency or "", dividends[0].currency or currency or ""
    if shortfall.fx_rate is None and dividends[0].fx_rate and (unit := fixed_rate(own, its)):
        changes["fx_rate"] = shown(times(dividends[0].fx_rate, unit), most=18)
    return shortfall.model_copy(update=changes)


def check_recovery(
    session: Session,
    case_id: int | None,
    request: Request,
    facts: Sequence[Facts],
    tracks: bool,
    notes: Working,
) -> None:
    """`tracks`: the case covers a stock tracking future."""
    share = request.share()
    for event, known in zip(request.of_kind(DividendShortfall), facts, strict=False):
        if (other := known.recovering) and other.shortfall and other.case_id != case_id:
            if other.shortfall.determined_on > event.determined_on:
                notes.faults.append(
                    f"case {other.case_id} rests on the later determination of "
                    f"{other.shortfall.determined_on}; withdraw this case, or restate that one if it is wrong"
                )
            if not is_same(event, other.shortfall, share, lambda each, worth: worth(each.declared)):
                said = say(
                    "Case {id} gave the declared amount as {amount}.",
                    id=str(other.case_id),
                    amount=other.shortfall.declared,
                )
                notes.warn(said)
        if report := contradicting_report(session, known.distribution, event, case_id, share):
            corrected = (
                f" and {plain(report.index_correction)} as corrected" if report.index_correction else ""
            )
            notes.faults.append(
                f"the later payment report of {report.determined_on} gives {plain(report.paid)} as paid"
                f"{corrected}; "
                "withdraw or edit this case, or import the right report"
            )
        if tracks and event.distribution == "regular":
            _compare_with_dividend(request, event, known, notes)


def _compare_with_dividend(request: Request, event: DividendShortfall, facts: Facts, notes: Working) -> None:
    if facts.paying is None:
        if not event.credited_elsewhere:
            notes.warn(
                say("No case has paid this dividend, so stock tracking futures are due all that was paid.")
            )
        return
    first, total = facts.dividends[0], sum(each.amount for each in facts.dividends)
    declared = RegularDividend.model_construct(
        amount=event.declared, currency=event.currency, fx_rate=event.fx_rate
    )
    if not is_same(declared, first.model_copy(update={"amount": total, "reference": None}), request.share()):
        notes.warn(
            say(
                "Case {id} paid {amount} per share, which is not the amount declared here.",
                id=str(facts.paying.case_id),
                amount=total,
            )
        )


def add_earlier_credits(
    session: Session, series: Sequence[dict[str, Any]], accounts: Sequence[Account], booking_day: date
) -> None:
    """Only a series that is out of reach reports them, and only then are the bookings read."""
    etrfs = [each for each in series if each["family"] is Family.ETRF]
    edition = edition_on(session, booking_day)
    past = [each for each in etrfs if last_day_in_reach(each["expiry"], edition) < booking_day]
    amounts = [booked(session, account) for account in accounts] if past else []
    for each in past:
        credits = (max(cents, 0) for of_account in amounts for cents in of_account[each["id"]].values())
        each["earlier_credits"] = from_cents(sum(credits))
