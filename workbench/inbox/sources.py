"""What each source last said about a case's event, side by side with the case."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlmodel import Session

from workbench.inbox.announcement import Announcement
from workbench.inbox.entries import entries_of_case
from workbench.inbox.filing.matching import case_terms
from workbench.inbox.filing.merging import CASH_KINDS, apart_from, pair_events
from workbench.inbox.filing.references import are_two, latest_of_each_source, message_of
from workbench.inbox.terms.picking import Fields
from workbench.inbox.terms.term_values import rows_of
from workbench.store.tables.cases import Case
from workbench.store.tables.inbox import InboxEntry, Outcome


@dataclass(frozen=True)
class Row:
    term: str
    values: list[str | None]  # the case's, then each source's
    differs: bool


@dataclass(frozen=True)
class Source:
    """A source's latest message on a case. Each row's values are the case's and the message's."""

    entry_id: int
    sender: str
    title: str
    underlying: str | None
    terms: Fields
    rows: list[Row]
    remarks: list[str]
    calls_off: bool
    needs_attention: bool


def sources_of_case(session: Session, case_id: int) -> list[Source]:
    """Oldest first. Empty for a case that no message has spoken of."""
    entries = entries_of_case(session, case_id)
    found = []
    for share in dict.fromkeys(entry.underlying for entry in entries):  # a batch has several
        terms = case_terms(session, session.get_one(Case, case_id), share)
        for entry in latest_of_each_source([entry for entry in entries if entry.underlying == share]):
            message = message_of(entry)
            found.append(
                Source(
                    entry_id=entry.id,
                    sender=message.sender or message.standard,
                    title=entry.title,
                    underlying=share,
                    terms=entry.terms,
                    rows=side_by_side(terms, [entry], entry.currency),
                    remarks=entry.remarks,
                    calls_off=message.calls_off,
                    needs_attention=entry.needs_attention,
                )
            )
    return found


def side_by_side(case: Fields, entries: Sequence[InboxEntry], currency: str | None) -> list[Row]:
    """A blank differs from nothing: a source that is silent on a term does not contradict another."""
    events = list(case["events"])
    columns = []
    placed: list[tuple[Announcement, Fields]] = []
    for entry in entries:
        message = message_of(entry)
        taken = [event for other, event in placed if are_two(message, other) and event["kind"] in CASH_KINDS]
        pairs = list(pair_events(entry.terms["events"], apart_from(events, taken), [], currency))
        if len(pairs) == len(case["events"]) == 1 and entry.outcome != Outcome.UPDATED and entry.base_id:
            pairs = [(pairs[0][0], events[0])]  # a replacement may have changed the kind
        lined_up = [next((theirs for theirs, ours in pairs if ours is event), {}) for event in events]
        further = [theirs for theirs, ours in pairs if ours is None]
        events += further
        called_off = message.calls_off
        placed += [(message, ours or theirs) for theirs, ours in pairs if not called_off]
        columns.append({} if called_off else rows_of(entry.terms | {"events": lined_up + further}, currency))
    columns.insert(0, rows_of(case, currency))
    rows = []
    for key in sorted(dict.fromkeys(key for column in columns for key in column), key=lambda key: key[0]):
        cells = [column.get(key) for column in columns]
        meanings = {cell[2] for cell in cells if cell} - {None}
        label = next(cell[0] for cell in cells if cell)
        rows.append(Row(label, [cell[1] if cell else None for cell in cells], len(meanings) > 1))
    return rows
