"""Finds what a message belongs to: its source's earlier messages, a rights issue's other half, its case."""

from contextlib import suppress
from datetime import date
from typing import Any

from sqlmodel import Session, col, select

from workbench.cases.events.procedure import EventProcedure
from workbench.cases.events.shares import shown_terms
from workbench.cases.lookup import events_where
from workbench.catalogue.shares import share_text
from workbench.errors import InvalidInput
from workbench.inbox.announcement import USES_OF_RIGHTS, Announcement, Function
from workbench.inbox.entries import entries_of_case
from workbench.inbox.filing.merging import CASH_KINDS, apart_from, kinds_like, pair_events, same_figures
from workbench.inbox.filing.ordering import days_apart
from workbench.inbox.filing.references import (
    SILENT,
    Heard,
    are_two,
    could_be_one,
    events_of_others,
    is_choice_on,
    message_of,
    of_the_dividends_kind,
    officially_two,
    same_source,
    standing_sources,
    stated_order,
)
from workbench.inbox.terms.picking import Fields
from workbench.ledger.standing import standing_terms
from workbench.rules.basics.ex_dates import exchange_day_from
from workbench.rules.basics.model import parse
from workbench.rules.case_file import as_case_file
from workbench.rules.terms import Terms
from workbench.store.tables.cases import LIVE, Case, CaseEvent, Status
from workbench.store.tables.inbox import InboxEntry

# Sources that differ by more than this on the day speak of two events. Monthly dividends lie well outside.
NEAR_DAYS = 10
STANDING = (*LIVE, Status.APPLIED)
_RUN_FOR_MONTHS = ("takeover", "merger", "delisting")
_LOOK_BACK = 40  # a custodian may send a copy for each account, and all say the same


def case_terms(session: Session, case: Case, underlying: str | None) -> Fields:
    """What the case does to this share, in a case file's words and as it stands after any mending."""
    with suppress(InvalidInput):
        applied = standing_terms(session, case) if case.status == Status.APPLIED else None
        if applied or case.procedure == EventProcedure.name:
            return as_case_file(shown_terms(session, applied or parse(Terms, case.terms)))
    if case.procedure == EventProcedure.name:  # a draft with blanks
        return case.terms | {"underlying": share_text(session, case.underlying or "", case.effective_date)}
    rows = events_where(session, Case.id == case.id, CaseEvent.underlying == underlying)
    events = [row.event if "kind" in row.event else {"kind": row.kind} for _, row in rows]
    day = next((row.ex_date for _, row in rows if row.ex_date), case.effective_date)
    return {"effective_date": str(day), "events": events}


def standing_day(case: Case, terms: Fields) -> date | None:
    """A restatement may have moved the event from the day that its case was applied for."""
    day = terms.get("effective_date") if case.status == Status.APPLIED else None
    return date.fromisoformat(day) if day else case.effective_date


def _entries(session: Session, entry: InboxEntry, condition: Any) -> list[Heard]:
    """The latest others on the same share that meet the condition, oldest first."""
    query = select(InboxEntry).where(
        InboxEntry.underlying == entry.underlying,
        InboxEntry.id != entry.id,
        col(InboxEntry.outcome).not_in(SILENT),
        condition,
    )
    latest = session.exec(query.order_by(col(InboxEntry.id).desc()).limit(_LOOK_BACK)).all()
    return [(other, message_of(other)) for other in reversed(latest)]


def thread_of(session: Session, entry: InboxEntry, message: Announcement) -> list[InboxEntry]:
    """What this source has said about this event, oldest first."""
    others = _entries(session, entry, InboxEntry.event_id == message.event_id)
    thread = [(other, earlier) for other, earlier in others if same_source(message, earlier)]
    if not thread and message.function is not Function.NEW and message.previous_id:
        message_id = col(InboxEntry.announcement)["message_id"].as_string()
        linked = _entries(session, entry, message_id == message.previous_id)
        thread = [(other, earlier) for other, earlier in linked if could_be_one(message, earlier)]
    # Of two senders with one reference, a message that names no sender follows the later one only.
    thread = [(other, earlier) for other, earlier in thread if could_be_one(earlier, thread[-1][1])]
    if message.function is Function.NEW:  # a reference may be used again for a later event
        thread = [(o, e) for o, e in thread if days_apart(message.ex_date, e.ex_date) <= NEAR_DAYS]
    return [other for other, _ in thread]


def partner_of(session: Session, entry: InboxEntry, message: Announcement) -> InboxEntry | None:
    """For an RHDI the latest event on its rights, and the other way round."""
    if message.code != "RHDI" and message.code not in USES_OF_RIGHTS:
        return None
    code = col(InboxEntry.announcement)["code"].as_string()
    is_other_half = code.in_(USES_OF_RIGHTS) if message.code == "RHDI" else code == "RHDI"
    for other, half in reversed(_entries(session, entry, is_other_half)):
        if half.calls_off or other.case_id is None:
            continue
        status = session.get_one(Case, other.case_id).status
        rights = {entry.rights_isin, other.rights_isin}
        if len(rights) == 1 and None not in rights:
            if status in STANDING:
                return other
        elif (
            None in rights
            and status in LIVE
            and _may_follow(*sorted((message, half), key=lambda m: m.code != "RHDI"))
        ):
            return other
    return None


def _may_follow(distribution: Announcement, second: Announcement) -> bool:
    """For a second event that does not name the right."""
    near = second.code == "EXRI" or days_apart(distribution.ex_date, second.ex_date) <= NEAR_DAYS
    return near and second.code == (
        distribution.following if distribution.following not in (None, "UKWN") else "EXRI"
    )


def case_of(session: Session, entry: InboxEntry, message: Announcement) -> Case | None:
    """The case that another source or an operator has made for this event, or one that it must join."""
    kinds = {like for event in entry.terms["events"] for like in kinds_like(event["kind"])}
    rows = events_where(
        session,
        CaseEvent.underlying == entry.underlying,
        col(CaseEvent.kind).in_(kinds) | (col(Case.effective_date) == day_of(entry, message)),
        col(Case.status).in_(STANDING),
    )
    ranked = []
    for case in {case.id: case for case, _ in rows}.values():
        entries = [
            e
            for e in entries_of_case(session, case.id)
            if e.underlying == entry.underlying and e is not entry
        ]
        rank = _rank(
            entry, message, case, case_terms(session, case, entry.underlying), entries[-_LOOK_BACK * 5 :]
        )
        if rank is not None:
            ranked.append((rank, -case.id, case))
    return min(ranked)[2] if ranked else None


def _rank(
    entry: InboxEntry, message: Announcement, case: Case, terms: Fields, entries: list[InboxEntry]
) -> tuple[int, int] | None:
    """Lower is likelier. None if the case is about something else."""
    sources = [message_of(other) for other in entries if other.outcome not in SILENT]
    day = day_of(entry, message)
    its_day = standing_day(case, terms)
    apart, same_day = days_apart(day, its_day), day is not None and day == its_day
    taken = (
        events_of_others(message, standing_sources(entries), terms["events"], entry.currency)
        if same_day
        else []
    )
    free = apart_from(terms["events"], taken)
    events = of_the_dividends_kind(entry, message, free)
    pairs = [(theirs, ours) for theirs, ours in pair_events(events, free, [], entry.currency) if ours]
    # A new name or ISIN that comes with an event does not say which event it is.
    shared = [t["kind"] for t, _ in pairs if len(events) == 1 or t["kind"] != "reference_change"]
    official = {source.official_id for source in sources} - {None}
    if message.official_id in official and (shared or message.calls_off):
        return 0, 0
    if shared and (same_day or any(_on_one_payment(message, source) for source in sources)):
        return 1, not any(same_figures(theirs, ours, entry.currency) for theirs, ours in pairs)
    joins = case.status in LIVE and case.procedure == EventProcedure.name
    if same_day and all(event["kind"] in CASH_KINDS for event in (*events, *terms["events"])):
        # Payments of one day make one case. A cancellation does not say which of them it means.
        # A share has one case for a day's regular dividend, even if that has to be restated for it.
        regular = all("regular_dividend" in {e["kind"] for e in side} for side in (events, terms["events"]))
        return (2, 0) if joins or regular or message.calls_off else None
    if same_day and joins and not message.calls_off and any(stated_order(message, s) for s in sources):
        return 2, 1
    another_event = any(
        are_two(message, source)
        and (officially_two(message, source) or (message.sender and source.code == message.code))
        for source in sources
    )
    if not shared or another_event:
        return None
    if shared[0] in _RUN_FOR_MONTHS or not (day and its_day):
        return (4, apart) if case.status in LIVE else None
    return (3, apart) if apart <= NEAR_DAYS else None


def _on_one_payment(first: Announcement, second: Announcement) -> bool:
    """A reinvestment may give no ex-date, but name its dividend or share its record date."""
    named = first.link_to(second) or second.link_to(first)
    one_record_date = first.record_date is not None and first.record_date == second.record_date
    return (is_choice_on(first, second) or is_choice_on(second, first)) and bool(named or one_record_date)


def day_of(entry: InboxEntry, message: Announcement) -> date | None:
    """A recovery from a workbench may leave its booking day to the standard's own element."""
    if day := entry.terms.get("effective_date") or entry.terms.get("ex_date"):
        return exchange_day_from(date.fromisoformat(day))
    return message.effective_date if message.stated_terms else None
