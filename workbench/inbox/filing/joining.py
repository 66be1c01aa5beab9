"""What an entry does to its case. Only a draft is ever changed without an operator's say."""

from sqlmodel import Session, col, select

from workbench.access.actor import Actor
from workbench.cases.drafting import replace_terms
from workbench.errors import Refusal, StoreUnavailable
from workbench.inbox.announcement import Function
from workbench.inbox.assessment import Assessment, Decision
from workbench.inbox.entries import add_remark, conclude, entries_of_case
from workbench.inbox.filing.matching import STANDING, case_terms
from workbench.inbox.filing.references import (
    are_two,
    is_choice_on,
    latest_of_each_source,
    message_of,
    of_the_dividends_kind,
    officially_two,
)
from workbench.inbox.sources import side_by_side
from workbench.inbox.terms.term_values import naming_currency
from workbench.store.tables.cases import Case, Status
from workbench.store.tables.inbox import InboxEntry, Outcome


def join(session: Session, actor: Actor, entry: InboxEntry, case: Case, base: InboxEntry | None) -> None:
    entry.case_id, entry.base_id = case.id, base.id if base else None
    terms = case_terms(session, case, entry.underlying)
    currency = terms.get("currency") or entry.currency  # a case can have another than its share's
    for each in filter(None, (entry, base)):
        if each.currency != currency:
            each.terms, each.currency = naming_currency(each.terms, each.currency), currency
    entry.terms = entry.terms | {"events": of_the_dividends_kind(entry, message_of(entry), terms["events"])}
    found = Assessment(session, entry, case)
    entry.changes = [change.as_json() for change in found.changes]
    contested = any(change.contested for change in found.changes)
    # After the ex-date the declared amount stands and a recovery follows. An undated message may be older.
    recovers = found.recovery_due and not (case.status == Status.DRAFT and found.message.sent_on is None)
    named = f"case {case.id}" if case.status == Status.DRAFT else f"the {case.status} case {case.id}"
    hint = " A recovery case is proposed." if found.recovery_due else ""
    if found.leaves_the_dividend:
        entry.remarks = []
        conclude(
            entry,
            Outcome.IRRELEVANT,
            f"Kept: only the choice of shares is off. The dividend of {named} stands.",
        )
    elif found.message.calls_off:
        conclude(
            entry,
            Outcome.CANCELLED,
            f"It calls off the event of {named}.{hint}",
            bool(found.changes or found.proposals),
        )
    elif not found.changes and not _news_of_a_payment(found):
        conclude(entry, Outcome.AGREES, f"It changes nothing in {named}.")
    elif found.may_be_a_further_payment:
        summary = f"By its reference it is a further payment beside that of {named}, which is unchanged."
        conclude(entry, Outcome.DISAGREES, summary, attention=True)
    elif case.status == Status.DRAFT and Decision.UPDATE in found.proposals and not (contested or recovers):
        _update_draft(found, actor)
    elif contested and (base is None or found.message.function is Function.NEW):
        conclude(entry, Outcome.DISAGREES, f"It disagrees with {named}, which is unchanged.{hint}", True)
    else:
        conclude(entry, Outcome.PROPOSED, f"It has new terms for {named}, which is unchanged.{hint}", True)
    _remark_on_other_events(found)
    _weigh_sources(session, entry, case)


def _remark_on_other_events(found: Assessment) -> None:
    entry, message = found.entry, found.message
    if found.leaves_the_dividend or found.case.status not in STANDING:
        return
    if message.calls_off and message.code == "DRIP":
        add_remark(entry, "It calls off a reinvestment. The dividend itself may still be paid.")
    for other, said in found.sources:
        choice = next((m for m, d in ((message, said), (said, message)) if is_choice_on(m, d)), None)
        if message.calls_off:
            if are_two(message, said) and not found.changes:
                add_remark(entry, f"Entry {other.id} still announces the event, under another reference.")
        elif found.repeats_a_kind and officially_two(message, said) and are_two(message, said):
            add_remark(
                entry, f"Its official reference is not that of entry {other.id}, so they are two events."
            )
        elif choice and choice.code == "DVOP" and entry.outcome == Outcome.AGREES and found.base is None:
            text = f"Despite its own reference, it was taken as the same payment as entry {other.id}."
            add_remark(entry, text, doubt=True)


def _news_of_a_payment(found: Assessment) -> bool:
    """A dividend that is paid in full after all agrees with its case, but not with its recovery."""
    repeats = found.base and found.base.terms["events"] == found.entry.terms["events"]
    return found.recovery_due and not (repeats and found.message.function is Function.REMINDER)


def _update_draft(found: Assessment, actor: Actor) -> None:
    session, entry, case = found.session, found.entry, found.case
    if found.recovery_due:
        add_remark(
            entry,
            "The message has no date. If the amount changed after the ex-date, ETRFs need a recovery case.",
        )
    try:
        with session.begin_nested():
            replace_terms(session, actor, case, found.merged.terms, blanks=True)
    except StoreUnavailable:
        raise
    except Refusal as refusal:
        conclude(entry, Outcome.PROPOSED, f"Case {case.id} could not be updated: {refusal}", attention=True)
    else:
        conclude(entry, Outcome.UPDATED, f"Updated the draft case {case.id}.")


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
        if other.needs_attention and not other.doubts and not Assessment(session, other, case).proposals:
            other.needs_attention, other.heeded = False, True
            other.settlement = f"The sources agree since entry {entry.id}."
