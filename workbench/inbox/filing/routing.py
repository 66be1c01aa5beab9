"""Decides what a new entry leads to: a draft, a case that it joins, or nothing."""

from copy import deepcopy

from sqlmodel import Session, col

from workbench.access.actor import Actor
from workbench.cases.drafting import add_draft
from workbench.cases.events.procedure import EventProcedure
from workbench.cases.lookup import events_where
from workbench.catalogue.shares import share_text
from workbench.errors import Conflict, Refusal, StoreUnavailable
from workbench.inbox.announcement import ADVICE_CANCELLED, CASH_CODES, Announcement, Function
from workbench.inbox.entries import add_remark, conclude, entries_of_case
from workbench.inbox.filing.compounding import doubt_compounding
from workbench.inbox.filing.joining import join
from workbench.inbox.filing.matching import STANDING, case_of, day_of, thread_of
from workbench.inbox.filing.merging import kinds_like, merge, same_figures
from workbench.inbox.filing.ordering import is_older
from workbench.inbox.filing.references import (
    SILENT,
    is_choice_on,
    message_of,
    officially_two,
    standing_sources,
    told_apart,
)
from workbench.inbox.terms.entry_terms import read_terms
from workbench.inbox.terms.mapping import CODES_TO_REVIEW
from workbench.inbox.terms.shares import NEW_ISIN_CODES, debited_shares, resemblance
from workbench.store.tables.cases import Case, CaseEvent, Status
from workbench.store.tables.inbox import InboxEntry, Outcome


def route(session: Session, actor: Actor, entry: InboxEntry, share: str | None = None) -> None:
    """`share` is the operator's word on a message whose share was not found."""
    message = message_of(entry)
    partner = read_terms(session, entry, message, share)
    thread = thread_of(session, entry, message) if entry.underlying else []
    entry.case_id = next((other.case_id for other in reversed(thread) if other.case_id), None)
    if not entry.terms["events"] and message.code not in CODES_TO_REVIEW:
        conclude(entry, Outcome.IRRELEVANT, f"Kept: this {message.code} event adjusts no contract.")
    elif message.function is Function.CANCELLATION and (message.advice or _names_an_advice(message, thread)):
        _take_back_advice(entry, message, thread)
    elif entry.underlying is None:
        _mark_unlisted(session, entry, message)
    elif message.page is not None:
        entry.remarks = []  # they would be about what the other pages hold
        summary = f"Page {message.page} of a longer message. It is read once all pages are in."
        conclude(entry, Outcome.PAGE, summary, attention=True)
    elif thread:
        _follow_thread(session, actor, entry, thread, partner)
    else:
        _find_case(session, actor, entry, partner)
    doubt_compounding(session, entry)
    raise_doubts(session, entry)
    session.flush()


def raise_doubts(session: Session, entry: InboxEntry) -> None:
    """An operator answers each doubt once for a case, however many messages repeat it."""
    case = session.get(Case, entry.case_id) if entry.case_id and entry.outcome not in SILENT else None
    if not (entry.doubts and case and case.status in STANDING):
        entry.doubts = []
        return
    others = (other for other in entries_of_case(session, case.id) if other is not entry)
    answered = {text for o in others if o.settlement and o.heeded and not o.doubts for text in o.remarks}
    entry.doubts = [doubt for doubt in entry.doubts if doubt not in answered]
    if entry.doubts and not entry.needs_attention:
        entry.needs_attention = True
        entry.summary += " Its remarks leave a doubt about the terms."


def _names_an_advice(message: Announcement, thread: list[InboxEntry]) -> bool:
    return any(said.advice and message.previous_id in said.ids for said in map(message_of, thread))


def _take_back_advice(entry: InboxEntry, message: Announcement, thread: list[InboxEntry]) -> None:
    """Without its indicator, only the link says that no more than the advice is meant."""
    entry.remarks = []
    for other in thread:
        if (
            other.needs_attention
            and not other.heeded
            and message.previous_id in message_of(other).ids
            and message_of(other).advice
        ):
            other.needs_attention, other.settlement = False, f"Taken back by entry {entry.id}."
    if message.advice:
        conclude(entry, Outcome.IRRELEVANT, ADVICE_CANCELLED)
    else:
        summary = "It cancels a message that advised a payment. Check that the event itself stands."
        conclude(entry, Outcome.IRRELEVANT, summary, attention=True)


def _mark_unlisted(session: Session, entry: InboxEntry, message: Announcement) -> None:
    near = resemblance(session, message.security, message.day, message.code in NEW_ISIN_CODES)
    if debited := debited_shares(session, message, message.day):
        near = f"It debits {' and '.join(each.label for each in debited.values())}, listed here."
    if near:
        add_remark(entry, f"{near} If it is that one, name it.")
    if entry.isin:
        conclude(entry, Outcome.UNLISTED, f"Kept: no product is listed on {entry.isin}.", bool(near))
    else:
        named = message.security.other_id or "no identifier"
        summary = f"Kept: the message has {named} and no valid ISIN. Name the share if it is listed."
        conclude(entry, Outcome.UNLISTED, summary, attention=True)


def _follow_thread(
    session: Session, actor: Actor, entry: InboxEntry, thread: list[InboxEntry], partner: InboxEntry | None
) -> None:
    message = message_of(entry)
    # The advice of a payment never takes the place of an announcement.
    rivals = [other for other in thread if message.advice or not message_of(other).advice]
    if newer := [other for other in rivals if is_older(message, message_of(other))]:
        conclude(entry, Outcome.OUTDATED, f"Kept: its source has sent a newer message, entry {newer[-1].id}.")
        return
    last = message_of(rivals[-1]) if rivals else message
    if (message.sent_offset is None) != (last.sent_offset is None) and is_older(message, last) is None:
        text = f"Its time and that of entry {rivals[-1].id} cannot be compared. It was taken as the newer."
        add_remark(entry, text, doubt=not message.calls_off and rivals[-1].terms != entry.terms)
    if message.is_abridged:
        _complete_abridged(entry, message, thread)
    _supersede(entry, message, thread)
    heeded = [o for o in (*thread, partner) if o and o.heeded and not message_of(o).calls_off]
    base = max(heeded, key=lambda other: other.id, default=None)
    case = session.get_one(Case, entry.case_id) if entry.case_id else None
    if case and case.status in STANDING:
        join(session, actor, entry, case, base)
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
    for other in (other for other in thread if message_of(other).advice or not message.advice):
        restates = message.function is Function.REMINDER or other.terms == entry.terms
        repeats = restates and not message_of(other).calls_off
        replaces = message.calls_off or message.function is Function.REPLACEMENT
        if other.needs_attention and (repeats or replaces):
            other.needs_attention, other.settlement = False, f"Superseded by entry {entry.id}."
            for doubt in other.doubts if message.is_abridged else ():
                add_remark(entry, doubt, doubt=True)


def _find_case(
    session: Session, actor: Actor, entry: InboxEntry, partner: InboxEntry | None, closed: Case | None = None
) -> None:
    """`closed` is a withdrawn or reversed case of which the message says nothing new."""
    message = message_of(entry)
    if not entry.terms["events"]:
        summary = f"A {message.code} event can touch the contracts. Read it, and record a case if it does."
        conclude(entry, Outcome.TO_REVIEW, summary, attention=True)
    elif partner and partner.case_id:
        join(session, actor, entry, session.get_one(Case, partner.case_id), partner)
    elif case := case_of(session, entry, message):
        join(session, actor, entry, case, _choice_before(session, entry, case))
    elif closed:
        conclude(entry, Outcome.AGREES, f"Case {closed.id} is {closed.status}, and stays so.")
    elif message.calls_off:
        summary = "It calls off an event that no case was found for. Check whether one is affected."
        conclude(entry, Outcome.TO_REVIEW, summary, attention=True)
    else:
        try:
            with session.begin_nested():
                draft_case(session, actor, entry)
        except StoreUnavailable:
            raise
        except Refusal as refusal:
            conclude(entry, Outcome.TO_REVIEW, f"No case could be drafted: {refusal}", attention=True)


def _choice_before(session: Session, entry: InboxEntry, case: Case) -> InboxEntry | None:
    """A reinvestment that came before its dividend, and so far stands in for it."""
    message = message_of(entry)
    sources = standing_sources(
        [e for e in entries_of_case(session, case.id) if e.underlying == entry.underlying]
    )
    for other, choice in sources:
        events = other.terms["events"]
        if (
            len(events) != 1
            or not is_choice_on(choice, message)
            or any(is_choice_on(choice, m) for _, m in sources)
        ):
            continue
        if "amount" not in events[0] or same_figures(events[0], entry.terms["events"][0], entry.currency):
            return other
    return None


def draft_case(session: Session, actor: Actor, entry: InboxEntry) -> Case:
    assert entry.underlying
    message = message_of(entry)
    day = day_of(entry, message)
    on_the_day = (
        CaseEvent.underlying == entry.underlying,
        Case.effective_date == day,
        col(Case.status).in_(STANDING),
    )
    same_day = list(events_where(session, *on_the_day)) if day else []
    paid = [other for other, row in same_day if row.kind == "regular_dividend"]
    if paid and any(event["kind"] == "regular_dividend" for event in entry.terms["events"]):
        step = "restate" if paid[0].status == Status.APPLIED else "edit"
        has = f"Case {paid[0].id} has the regular dividend of that day."
        raise Conflict(f"{has} If this is a further payment, {step} it with both.")
    terms = {"underlying": share_text(session, entry.underlying, day), **deepcopy(entry.terms)}
    told_apart(
        terms["events"], [row.event | {"kind": row.kind} for _, row in same_day], message, entry.currency
    )
    case = add_draft(session, actor, EventProcedure.name, terms, blanks=True)
    entry.case_id, entry.base_id = case.id, None
    conclude(entry, Outcome.DRAFTED, f"Drafted case {case.id}.")
    kinds = {like for event in terms["events"] for like in kinds_like(event["kind"])} - {"reference_change"}
    if alike := next((other for other, row in same_day if row.kind in kinds), None):
        sources = standing_sources(entries_of_case(session, alike.id))
        proven = bool(sources) and all(officially_two(message, other) for _, other in sources)
        add_remark(
            entry,
            f"Case {alike.id} has such an event on this share and day too. This was taken as a further one.",
            doubt=not proven,
        )
    elif same_day:
        add_remark(
            entry,
            f"Case {same_day[0][0].id} is on this share and day too. The events of one day belong in one "
            "case, and the messages do not say in which order.",
        )
    return case
