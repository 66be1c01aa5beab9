"""What each source last said about a case's event, side by side with the case."""

from collections.abc import Sequence
from dataclasses import dataclass

from workbench.inbox.matching import message_of, same_source
from workbench.inbox.merging import pair_events
from workbench.inbox.reading import Fields
from workbench.inbox.term_values import rows_of
from workbench.store.tables.inbox import InboxEntry, Outcome


@dataclass(frozen=True)
class Row:
    term: str
    values: list[str | None]  # the case's, then each source's
    differs: bool


def latest_of_each_source(entries: Sequence[InboxEntry]) -> list[InboxEntry]:
    """`entries` are those of one case, oldest first. The halves of a rights issue count as one source."""
    current = [(entry, message_of(entry)) for entry in entries if entry.outcome != Outcome.OUTDATED]
    return [
        entry
        for place, (entry, message) in enumerate(current)
        if not any(
            same_source(message, said) or later.base_id == entry.id for later, said in current[place + 1 :]
        )
    ]


def side_by_side(case: Fields, entries: Sequence[InboxEntry], currency: str | None) -> list[Row]:
    """A blank differs from nothing: a source that is silent on a term does not contradict another."""
    events = list(case["events"])
    columns = []
    for entry in entries:
        pairs = list(pair_events(entry.terms["events"], events, [], currency))
        if len(pairs) == len(case["events"]) == 1 and entry.outcome != Outcome.UPDATED and entry.base_id:
            pairs = [(pairs[0][0], events[0])]  # a replacement may have changed the kind
        lined_up = [next((theirs for theirs, ours in pairs if ours is event), {}) for event in events]
        further = [theirs for theirs, ours in pairs if ours is None]
        events += further
        called_off = message_of(entry).calls_off
        columns.append({} if called_off else rows_of(entry.terms | {"events": lined_up + further}, currency))
    columns.insert(0, rows_of(case, currency))
    rows = []
    for key in sorted(dict.fromkeys(key for column in columns for key in column), key=lambda key: key[0]):
        cells = [column.get(key) for column in columns]
        meanings = {cell[2] for cell in cells if cell} - {None}
        label = next(cell[0] for cell in cells if cell)
        rows.append(Row(label, [cell[1] if cell else None for cell in cells], len(meanings) > 1))
    return rows
