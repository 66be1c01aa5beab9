"""What has been booked on a distribution before a recovery case."""

from collections.abc import Sequence
from typing import Any

from sqlmodel import Session, col

from workbench.cases.ledger import earlier_amounts
from workbench.cases.lookup import events_where
from workbench.rules.bookings import from_cents
from workbench.rules.events.distributions import DividendShortfall, RegularDividend
from workbench.rules.families import Family
from workbench.rules.model import parse
from workbench.rules.phrases import say
from workbench.rules.recovery import REASONS, last_day_in_reach
from workbench.rules.result import Reason
from workbench.rules.terms import Request, Terms
from workbench.rules.working import Working
from workbench.store.tables.cases import Case, CaseEvent, Status


def _cases_of(session: Session, terms: Terms, kind: str, *statuses: Status) -> list[tuple[Case, CaseEvent]]:
    same = (
        CaseEvent.underlying == terms.underlying,
        CaseEvent.kind == kind,
        CaseEvent.ex_date == terms.ex_date,
    )
    return events_where(session, *same, col(Case.status).in_(statuses))


def earlier_recoveries(session: Session, request: Request, notes: Working) -> dict[Reason, list[int]]:
    """The applied cases on each of this case's distributions. A reversed one no longer counts."""
    earlier: dict[Reason, list[int]] = {}
    for event in request.of_kind(DividendShortfall):
        for other, row in _cases_of(session, request, event.kind, Status.APPLIED):
            before = parse(DividendShortfall, row.event)
            if before.distribution != event.distribution:
                continue
            earlier.setdefault(REASONS[event.distribution], []).append(other.id)
            if (before.declared, before.currency or request.currency) != (
                event.declared,
                event.currency or request.currency,
            ):
                notes.warn(
                    say(
                        "Case {id} gave the declared amount as {amount}.",
                        id=str(other.id),
                        amount=before.declared,
                    )
                )
            if before.determined_on > event.determined_on:
                notes.warn(say("Case {id} rests on a later determination than this one.", id=str(other.id)))
    return earlier


def compare_with_dividend_paid(
    session: Session, request: Request, series: Sequence[dict[str, Any]], notes: Working
) -> None:
    """A recovery takes back from stock tracking futures what they are assumed to have been credited."""
    regular = [event for event in request.of_kind(DividendShortfall) if event.distribution == "regular"]
    if not regular or all(each["family"] is not Family.STOCK_TRACKING_FUTURE for each in series):
        return
    cases = _cases_of(session, request, RegularDividend.kind_name(), Status.APPLIED, Status.REVERSED)
    booked = [
        (case, parse(RegularDividend, row.event)) for case, row in cases if case.status == Status.APPLIED
    ]
    if cases and not booked:
        notes.faults.append(
            f"case {cases[-1][0].id} paid this dividend and is reversed, so there is nothing to take back"
        )
    elif not booked:
        notes.warn(
            say("No case has paid this dividend on stock tracking futures. Were their holders credited?")
        )
    declared = regular[0].converted(regular[0].declared, request.currency)
    for case, dividend in booked:
        if dividend.converted(dividend.amount, request.currency) != declared:
            notes.warn(
                say(
                    "Case {id} paid {amount} per share, which is not the amount declared here.",
                    id=str(case.id),
                    amount=dividend.amount,
                )
            )


def add_earlier_credits(
    session: Session, series: Sequence[dict[str, Any]], earlier_cases: dict[Reason, list[int]], terms: Terms
) -> None:
    """Only a series that is out of reach reports them, and only then are the bookings read."""
    etrfs = [each for each in series if each["family"] is Family.ETRF]
    past = [each for each in etrfs if last_day_in_reach(each["expiry"]) < terms.day]
    if past:
        booked = [earlier_amounts(session, ids, reason) for reason, ids in earlier_cases.items()]
        for each in past:
            credits = (max(cents, 0) for amounts in booked for cents in amounts[each["id"]].values())
            each["earlier_credits"] = from_cents(sum(credits))
