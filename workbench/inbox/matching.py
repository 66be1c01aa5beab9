"""Finds what a message belongs to: its source's earlier messages, a rights issue's other half, its case."""

from contextlib import suppress
from datetime import date
from typing import Any

from sqlmodel import Session, col, select

from workbench.cases.events.procedure import EventProcedure
from workbench.cases.lookup import events_where
from workbench.errors import InvalidInput
from workbench.inbox.announcement import Announcement, Function
from workbench.inbox.mapping import CASH_CODES
from workbench.inbox.merging import CASH_KINDS, kinds_like, pair_events
from workbench.inbox.reading import Fields
from workbench.notices.iso20022_supplement import as_case_file
from workbench.rules.model import parse
from workbench.rules.terms import Terms
from workbench.store.tables.cases import LIVE, Case, CaseEvent, Status
from workbench.store.tables.inbox import InboxEntry, Outcome

# Sources that differ by more than this on the day speak of two events. Monthly dividends lie well outside.
NEAR_DAYS = 10
STANDING = (*LIVE, Status.APPLIED)
_RUN_FOR_MONTHS = ("takeover", "merger", "delisting")
_LOOK_BACK = 40  # a custodian may send a copy for each account, and all say the same
_HALVES = {"RHDI": "EXRI", "EXRI": "RHDI"}


def message_of(entry: InboxEntry) -> Announcement:
    return Announcement.model_validate(entry.announcement)


def case_terms(session: Session, case: Case, underlying: str | None) -> Fields:
    """What the case does to this share. A batch of dividends reads like a case of its own."""
    if case.procedure != EventProcedure.name:
        rows = events_where(session, Case.id == case.id, CaseEvent.underlying == underlying)
        events = [row.event if "kind" in row.event else {"kind": row.kind} for _, row in rows]
        return {"effective_date": str(case.effective_date), "events": events}
    with suppress(InvalidInput):
        return as_case_file(parse(Terms, case.terms))
    return case.terms


def _entries(session: Session, entry: InboxEntry, condition: Any) -> list[tuple[InboxEntry, Announcement]]:
    """The latest others on the same share that meet the condition, oldest first."""
    query = select(InboxEntry).where(
        InboxEntry.underlying == entry.underlying,
        InboxEntry.id != entry.id,
        InboxEntry.outcome != Outcome.OUTDATED,
        condition,
    )
    latest = session.exec(query.order_by(col(InboxEntry.id).desc()).limit(_LOOK_BACK)).all()
    return [(other, message_of(other)) for other in reversed(latest)]


def _days_apart(first: date | None, second: date | None) -> int:
    return abs((first - second).days) if first and second else 0


def _could_be_one(first: Announcement, second: Announcement) -> bool:
    """One sender, as far as is known, and one type of event."""
    codes = {first.code, second.code}
    one_type = len(codes) == 1 or codes <= set(CASH_CODES) or bool(first.stated_terms and second.stated_terms)
    return one_type and len({first.sender, second.sender} - {None}) < 2


def same_source(first: Announcement, second: Announcement) -> bool:
    return first.event_id == second.event_id and _could_be_one(first, second)


def thread_of(session: Session, entry: InboxEntry, message: Announcement) -> list[InboxEntry]:
    """What this source has said about this event, oldest first."""
    others = _entries(session, entry, InboxEntry.event_id == message.event_id)
    thread = [(other, earlier) for other, earlier in others if same_source(message, earlier)]
    if not thread and message.function is not Function.NEW and message.previous_id:
        message_id = col(InboxEntry.announcement)["message_id"].as_string()
        linked = _entries(session, entry, message_id == message.previous_id)
        thread = [(other, earlier) for other, earlier in linked if _could_be_one(message, earlier)]
    # Of two senders with one reference, a message that names no sender follows the later one only.
    thread = [(other, earlier) for other, earlier in thread if _could_be_one(earlier, thread[-1][1])]
    if message.function is Function.NEW:  # a reference may be used again for a later event
        thread = [(o, e) for o, e in thread if _days_apart(message.ex_date, e.ex_date) <= NEAR_DAYS]
    return [other for other, _ in thread]


def is_outdated(message: Announcement, thread: list[InboxEntry]) -> bool:
    """Whether the source has already sent something newer. Files do not always arrive in order."""
    return any(_precedes(message, message_of(other)) for other in thread)


def _precedes(message: Announcement, other: Announcement) -> bool:
    if message.message_id and message.message_id == other.previous_id != other.message_id:
        return True
    if message.previous_id and message.previous_id == other.message_id:
        return False
    if message.sent_on and other.sent_on and message.sent_on != other.sent_on:
        return message.sent_on < other.sent_on
    if message.sent_time and other.sent_time and message.sent_time != other.sent_time:
        return message.sent_time < other.sent_time
    return message.function is Function.NEW and other.function is Function.REPLACEMENT


def partner_of(session: Session, entry: InboxEntry, message: Announcement) -> InboxEntry | None:
    """For an RHDI the latest EXRI on its rights, and the other way round."""
    if message.code not in _HALVES:
        return None
    is_other_half = col(InboxEntry.announcement)["code"].as_string() == _HALVES[message.code]
    for other, half in reversed(_entries(session, entry, is_other_half)):
        if half.calls_off or other.case_id is None:
            continue
        status = session.get_one(Case, other.case_id).status
        rights = {entry.rights_isin, other.rights_isin}
        if (
            status in STANDING
            if len(rights) == 1 and None not in rights
            else None in rights and status in LIVE
        ):
            return other
    return None


def case_of(session: Session, entry: InboxEntry, message: Announcement) -> Case | None:
    """The case that another source or an operator has made for this event, or one that it must join."""
    kinds = {like for event in entry.terms["events"] for like in kinds_like(event["kind"])}
    rows = events_where(
        session,
        CaseEvent.underlying == entry.underlying,
        col(CaseEvent.kind).in_(kinds),
        col(Case.status).in_(STANDING),
    )
    ranked = []
    for case in {case.id: case for case, _ in rows}.values():
        sources = [earlier for _, earlier in _entries(session, entry, InboxEntry.case_id == case.id)]
        rank = _rank(entry, message, case, case_terms(session, case, entry.underlying), sources)
        if rank is not None:
            ranked.append((rank, -case.id, case))
    return min(ranked)[2] if ranked else None


def _rank(
    entry: InboxEntry, message: Announcement, case: Case, terms: Fields, sources: list[Announcement]
) -> tuple[int, int] | None:
    """Lower is likelier. None if the case is about something else."""
    events = entry.terms["events"]
    day = day_of(entry, message)
    apart = _days_apart(day, case.effective_date)
    same_day = day is not None and day == case.effective_date
    pairs = pair_events(events, terms["events"], [], entry.currency)
    # A new name or ISIN that comes with an event does not say which event it is.
    shared = [
        t["kind"] for t, ours in pairs if ours and (len(events) == 1 or t["kind"] != "reference_change")
    ]
    official = {source.official_id for source in sources} - {None}
    if message.official_id in official and (shared or message.calls_off):
        return 0, 0
    if shared and same_day:
        return 1, 0
    if same_day and all(event["kind"] in CASH_KINDS for event in (*events, *terms["events"])):
        # Payments of one day make one case. A cancellation does not say which of them it means.
        joins = case.status in LIVE and case.procedure == EventProcedure.name
        return (2, 0) if joins or message.calls_off else None
    another_event = (message.official_id and official) or any(
        message.sender and (source.sender, source.code) == (message.sender, message.code)
        for source in sources
    )
    if not shared or another_event:
        return None
    if shared[0] in _RUN_FOR_MONTHS or not (day and case.effective_date):
        return (4, apart) if case.status in LIVE else None
    return (3, apart) if apart <= NEAR_DAYS else None


def day_of(entry: InboxEntry, message: Announcement) -> date | None:
    """A recovery from a workbench may leave its booking day to the standard's own element."""
    if "effective_date" in entry.terms:
        return date.fromisoformat(entry.terms["effective_date"])
    return message.effective_date if message.stated_terms else None
