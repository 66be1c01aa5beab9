"""Decides what a new entry leads to. Only a draft is ever changed without an operator's say."""

from functools import partial

from sqlmodel import Session, col, select

from workbench.access.actor import Actor
from workbench.cases.drafting import add_draft, replace_terms
from workbench.cases.events.procedure import EventProcedure
from workbench.cases.lookup import events_where
from workbench.errors import Refusal, StoreUnavailable
from workbench.inbox.announcement import Announcement, Function
from workbench.inbox.assessment import Assessment, Decision
from workbench.inbox.entries import entries_of_case
from workbench.inbox.mapping import CASH_CODES, CODES_TO_REVIEW, terms_of
from workbench.inbox.matching import (
    STANDING,
    case_of,
    case_terms,
    is_outdated,
    message_of,
    partner_of,
    thread_of,
)
from workbench.inbox.merging import merge
from workbench.inbox.reading import Reading
from workbench.inbox.shares import currencies_of, listed_code, share_of
from workbench.inbox.sources import latest_of_each_source, side_by_side
from workbench.inbox.stated_terms import stated_terms
from workbench.store.tables.cases import Case, CaseEvent, Status
from workbench.store.tables.inbox import InboxEntry, Outcome


def route(session: Session, actor: Actor, entry: InboxEntry, share: str | None = None) -> None:
    """`share` is the operator's word on a message whose share was not found."""
    message = message_of(entry)
    partner = _read_terms(session, entry, message, share)
    if not entry.terms["events"] and message.code not in CODES_TO_REVIEW:
        _conclude(entry, Outcome.IRRELEVANT, f"Kept: this {message.code} event adjusts no contract.")
    elif entry.underlying is None:
        _mark_unlisted(entry, message)
    elif thread := thread_of(session, entry, message):
        _follow_thread(session, actor, entry, thread, partner)
    else:
        _find_case(session, actor, entry, partner)
    session.flush()


def _read_terms(
    session: Session, entry: InboxEntry, message: Announcement, share: str | None
) -> InboxEntry | None:
    """Returns the other half of a rights issue, if the terms were read with one."""
    share, doubt = (share, None) if share else share_of(session, message)
    currencies = currencies_of(session, share, message.ex_date or message.effective_date) if share else set()
    entry.underlying = share if currencies else None
    entry.currency = currencies.pop() if len(currencies) == 1 else None
    if entry.rights_isin and listed_code(session, message.security) and message.code == "EXRI":
        entry.rights_isin = None  # it was announced on the share itself
    partner = partner_of(session, entry, message) if entry.underlying else None
    other_half = message_of(partner) if partner else None
    reading = Reading(message, entry.currency, partial(listed_code, session), other_half)
    entry.terms = stated_terms(reading, message.stated_terms) if message.stated_terms else terms_of(reading)
    entry.remarks = [
        *filter(None, [doubt]),
        *message.remarks,
        *([] if message.calls_off else reading.remarks),
    ]
    if message.function is Function.CANCELLATION:
        entry.remarks += [
            "The sender has cancelled its announcement. Check that the issuer called the event off."
        ]
    return partner


def _conclude(entry: InboxEntry, outcome: Outcome, summary: str, attention: bool = False) -> None:
    entry.outcome, entry.summary, entry.needs_attention = outcome, summary, attention
    entry.heeded = outcome in (Outcome.DRAFTED, Outcome.UPDATED, Outcome.AGREES)


def _mark_unlisted(entry: InboxEntry, message: Announcement) -> None:
    if entry.isin:
        _conclude(entry, Outcome.UNLISTED, f"Kept: no product is listed on {entry.isin}.")
    else:
        named = message.security.other_id or "no identifier"
        summary = f"Kept: the message has {named} and no valid ISIN. Name the share if it is listed."
        _conclude(entry, Outcome.UNLISTED, summary, attention=True)


def _follow_thread(
    session: Session, actor: Actor, entry: InboxEntry, thread: list[InboxEntry], partner: InboxEntry | None
) -> None:
    message = message_of(entry)
    entry.case_id = next((other.case_id for other in reversed(thread) if other.case_id), None)
    if is_outdated(message, thread):
        _conclude(
            entry, Outcome.OUTDATED, f"Kept: its source has sent a newer message, entry {thread[-1].id}."
        )
        return
    if message.is_abridged:
        _complete_abridged(entry, message, thread)
    _supersede(entry, message, thread)
    heeded = [o for o in (*thread, partner) if o and o.heeded and not message_of(o).calls_off]
    base = max(heeded, key=lambda other: other.id, default=None)
    case = session.get_one(Case, entry.case_id) if entry.case_id else None
    if case and case.status in STANDING:
        _join(session, actor, entry, case, base)
    elif case and (
        message.calls_off or (thread[-1].terms == entry.terms and not message_of(thread[-1]).calls_off)
    ):
        _find_case(session, actor, entry, None, closed=case)
    else:
        entry.case_id = None
        _find_case(session, actor, entry, partner)


def _complete_abridged(entry: InboxEntry, message: Announcement, thread: list[InboxEntry]) -> None:
    """What a reminder or one page leaves out still holds, even where that would suggest another kind."""
    earlier = next((other.terms for other in reversed(thread) if not message_of(other).calls_off), None)
    if not earlier or not earlier["events"]:
        return
    events = [event for event in entry.terms["events"] if event.keys() != {"kind"}]
    if events and message.code in CASH_CODES and message.dividend_type is None:
        events = [events[0] | {"kind": earlier["events"][0]["kind"]}]
    entry.terms = merge(
        earlier, entry.terms | {"events": events}, earlier, entry.currency, restates=False
    ).terms


def _supersede(entry: InboxEntry, message: Announcement, thread: list[InboxEntry]) -> None:
    """Neither a reminder nor a "new" message undoes a cancellation."""
    for other in thread:
        restates = message.function is Function.REMINDER or other.terms == entry.terms
        repeats = restates and not message_of(other).calls_off
        replaces = message.calls_off or message.function is Function.REPLACEMENT
        if other.needs_attention and (repeats or replaces):
            other.needs_attention, other.settlement = False, f"Superseded by entry {entry.id}."


def _find_case(
    session: Session, actor: Actor, entry: InboxEntry, partner: InboxEntry | None, closed: Case | None = None
) -> None:
    """`closed` is a withdrawn or reversed case of which the message says nothing new."""
    message = message_of(entry)
    if not entry.terms["events"]:
        summary = f"A {message.code} event can touch the contracts. Read it, and record a case if it does."
        _conclude(entry, Outcome.TO_REVIEW, summary, attention=True)
    elif partner and partner.case_id:
        _join(session, actor, entry, session.get_one(Case, partner.case_id), partner)
    elif case := case_of(session, entry, message):
        _join(session, actor, entry, case, None)
    elif closed:
        _conclude(entry, Outcome.AGREES, f"Case {closed.id} is {closed.status}, and stays so.")
    elif message.calls_off:
        summary = "It calls off an event that no case was found for. Check whether one is affected."
        _conclude(entry, Outcome.TO_REVIEW, summary, attention=True)
    else:
        try:
            with session.begin_nested():
                draft_case(session, actor, entry)
        except StoreUnavailable:
            raise
        except Refusal as refusal:
            _conclude(entry, Outcome.TO_REVIEW, f"No case could be drafted: {refusal}", attention=True)


def draft_case(session: Session, actor: Actor, entry: InboxEntry) -> Case:
    terms = {"underlying": entry.underlying, **entry.terms}
    case = add_draft(session, actor, EventProcedure.name, terms, blanks=True)
    entry.case_id, entry.base_id = case.id, None
    _conclude(entry, Outcome.DRAFTED, f"Drafted case {case.id}.")
    same_day = events_where(
        session,
        CaseEvent.underlying == entry.underlying,
        Case.effective_date == case.effective_date,
        col(Case.status).in_(STANDING),
        Case.id != case.id,
    )
    if case.effective_date and same_day:
        remark = (
            f"Case {same_day[0][0].id} is on this share and day too. The events of one day belong in one "
            "case, and the messages do not say in which order."
        )
        entry.remarks = [*entry.remarks, remark]
    return case


def _join(session: Session, actor: Actor, entry: InboxEntry, case: Case, base: InboxEntry | None) -> None:
    entry.case_id, entry.base_id = case.id, base.id if base else None
    found = Assessment(session, entry, case)
    entry.changes = [change.as_json() for change in found.changes]
    contested = any(change.contested for change in found.changes)
    # After the ex-date the declared amount stands and a recovery follows. An undated message may be older.
    recovers = found.recovery_due and not (case.status == Status.DRAFT and found.message.sent_on is None)
    named = f"case {case.id}" if case.status == Status.DRAFT else f"the {case.status} case {case.id}"
    hint = " A recovery case is proposed." if found.recovery_due else ""
    if found.message.calls_off:
        attention = bool(found.changes or found.proposals)
        _conclude(entry, Outcome.CANCELLED, f"It calls off the event of {named}.{hint}", attention)
    elif not found.changes and not _news_of_a_payment(found):
        _conclude(entry, Outcome.AGREES, f"It changes nothing in {named}.")
    elif case.status == Status.DRAFT and Decision.UPDATE in found.proposals and not (contested or recovers):
        _update_draft(found, actor)
    elif contested and (base is None or found.message.function is Function.NEW):
        _conclude(entry, Outcome.DISAGREES, f"It disagrees with {named}, which is unchanged.{hint}", True)
    else:
        _conclude(entry, Outcome.PROPOSED, f"It has new terms for {named}, which is unchanged.{hint}", True)
    _weigh_sources(session, entry, case)


def _news_of_a_payment(found: Assessment) -> bool:
    """A dividend that is paid in full after all agrees with its case, but not with its recovery."""
    repeats = found.base and found.base.terms["events"] == found.entry.terms["events"]
    return found.recovery_due and not (repeats and found.message.function is Function.REMINDER)


def _update_draft(found: Assessment, actor: Actor) -> None:
    session, entry, case = found.session, found.entry, found.case
    if found.recovery_due:
        remark = (
            "The message has no date. If the amount changed after the ex-date, ETRFs need a recovery case."
        )
        entry.remarks = [*entry.remarks, remark]
    try:
        with session.begin_nested():
            replace_terms(session, actor, case, found.merged.terms, blanks=True)
    except StoreUnavailable:
        raise
    except Refusal as refusal:
        _conclude(entry, Outcome.PROPOSED, f"Case {case.id} could not be updated: {refusal}", attention=True)
    else:
        _conclude(entry, Outcome.UPDATED, f"Updated the draft case {case.id}.")


def _weigh_sources(session: Session, entry: InboxEntry, case: Case) -> None:
    """An update that leaves another source behind needs a look. Once all agree again, none does."""
    waiting = select(InboxEntry.id).where(InboxEntry.case_id == case.id, col(InboxEntry.needs_attention))
    if not entry.heeded or (entry.outcome != Outcome.UPDATED and session.exec(waiting).first() is None):
        return
    latest = latest_of_each_source(entries_of_case(session, case.id))
    rows = side_by_side(case_terms(session, case, entry.underlying), latest, entry.currency)
    differing = [row.term for row in rows if row.differs and len(set(row.values[1:]) - {None}) > 1]
    if differing and entry.outcome == Outcome.UPDATED:
        entry.summary += f" Its sources now disagree: {', '.join(differing)}."
        entry.needs_attention = True
    for other in latest if not any(row.differs for row in rows) else []:
        if other.needs_attention and not Assessment(session, other, case).proposals:
            other.needs_attention, other.heeded = False, True
            other.settlement = f"The sources agree since entry {entry.id}."
