"""One entry in full, and an entry as JSON."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from workbench.access.actor import Actor
from workbench.cases.state import reasons_of
from workbench.errors import InvalidInput
from workbench.inbox.announcement import Announcement
from workbench.inbox.assessment import Assessment, Decision, has_proposals
from workbench.inbox.entries import codes_of, entries_of_case, require_entry
from workbench.inbox.filing.merging import Change
from workbench.inbox.filing.references import latest_of_each_source, message_of
from workbench.inbox.sources import Row, side_by_side
from workbench.inbox.terms.picking import Fields
from workbench.inbox.terms.term_values import rows_of
from workbench.rules.basics.model import parse
from workbench.rules.terms import Terms
from workbench.store.database import Store
from workbench.store.tables.cases import Case
from workbench.store.tables.inbox import InboxEntry, Outcome


@dataclass
class EntryView:
    entry: InboxEntry
    message: Announcement
    changes: list[Change]  # against the case as it is now while the entry is open, else as it was then
    proposals: list[Decision]
    case: Case | None = None
    shortfall: Fields | None = None  # the event of the proposed recovery
    sources: list[InboxEntry] = field(default_factory=list)
    comparison: list[Row] = field(default_factory=list)
    history: list[InboxEntry] = field(default_factory=list)

    @property
    def terms(self) -> list[tuple[str, str | None]]:
        return [(label, text) for label, text, _ in rows_of(self.entry.terms, self.entry.currency).values()]

    @property
    def missing(self) -> list[str]:
        return missing_terms(self.entry)


def view_entry(store: Store, actor: Actor, entry_id: int) -> EntryView:
    actor.require_staff("see the inbox")
    with store.reading() as session:
        entry = require_entry(session, entry_id)
        view = EntryView(entry, message_of(entry), [Change.model_validate(c) for c in entry.changes], [])
        if entry.case_id:
            view.case = session.get_one(Case, entry.case_id)
            found = Assessment(session, entry, view.case)
            view.history = entries_of_case(session, entry.case_id)
            on_the_share = [other for other in view.history if other.underlying == entry.underlying]
            view.sources = latest_of_each_source(on_the_share)
            view.comparison = side_by_side(found.terms, view.sources, entry.currency)
            if has_proposals(entry):
                view.changes, view.proposals, view.shortfall = found.changes, found.proposals, found.shortfall
        if entry.needs_attention:
            view.proposals.append(Decision.DISMISS)
        return view


def missing_terms(entry: InboxEntry) -> list[str]:
    """What keeps the message's own terms from being a whole case."""
    if not entry.terms["events"] or message_of(entry).calls_off or entry.outcome == Outcome.PAGE:
        return []
    try:
        parse(Terms, entry.terms)
    except InvalidInput as error:
        faults = reasons_of(error)
        # The date is checked only once the events are whole.
        undated = "effective_date" not in entry.terms and not any("effective_date" in f for f in faults)
        return ["effective_date: is required"] * undated + faults
    return []


def entries_json(store: Store, entries: Sequence[InboxEntry]) -> list[dict[str, Any]]:
    codes = codes_of(store, entries)
    return [_entry_json(entry, codes.get(entry.underlying or "")) for entry in entries]


def _entry_json(entry: InboxEntry, code: str | None) -> dict[str, Any]:
    message = message_of(entry)
    return {
        "id": entry.id,
        "received_at": entry.received_at.isoformat(timespec="seconds"),
        "file": entry.file_name,
        "standard": message.standard,
        "sender": message.sender,
        "function": message.function,
        "event": message.code,
        "reference": message.event_id,
        "isin": entry.isin,
        "name": message.security.name,
        "underlying": code,
        **({"case": entry.case_id} if entry.case_id else {}),
        "outcome": entry.outcome,
        "summary": entry.summary,
        "needs_attention": entry.needs_attention,
        "settlement": entry.settlement,
        "terms": entry.terms,
        "missing": missing_terms(entry),
        "remarks": entry.remarks,
        "doubts": entry.doubts if entry.needs_attention else [],
        "changes": [{name: c.get(name) for name in ("term", "before", "after")} for c in entry.changes],
    }
