"""The facts that a case uses, as they stood at any audit entry."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from sqlalchemy import Integer
from sqlmodel import Session, col, select

from workbench.sources.before_upgrade import first_loaded_by, has_replacements, replaced_before
from workbench.sources.positions import snapshot_history
from workbench.store.columns import ALWAYS
from workbench.store.facts import HOLDER_OF, Key, Kind, Value, in_json
from workbench.store.journal import batches, unpacked
from workbench.store.tables.sources import FactArrival, FactChange

NOW = 2**62  # later than any audit entry


@dataclass(frozen=True)
class Use:
    """Facts of one kind that figures rest on. `names` has what each subject is called."""

    kind: Kind
    names: Mapping[str, str]
    first: date = ALWAYS
    last: date = ALWAYS
    latest: bool = False  # of these days, only each subject's last counts
    decides: bool = True  # else the figures are only shown or checked with it


class Change(NamedTuple):
    """A fact that arrives has no `was`, and its value is not kept twice."""

    entry: int
    key: Key
    was: Value | None


@dataclass(frozen=True)
class Fact:
    key: Key
    name: str
    value: Value
    entry: int | None  # None if nothing tells where it came from


def standing(session: Session, use: Use, until: int = NOW) -> dict[object, Fact]:
    """The facts as they stood after the audit entry `until`, each by the place that it fills."""
    values: dict[Key, Value | None] = {}
    entries: dict[Key, int | None] = {}
    if use.kind is Kind.POSITIONS:
        for product, entry, value in snapshot_history(session, use.names, use.last):
            if (entry or 0) <= until:
                key = Key(use.kind, product, use.last)
                values[key], entries[key] = value, entry
    else:
        values |= _stored(session, use)
        for change in reversed(_history(session, use)):
            if change.entry > until:
                values[change.key] = change.was
            else:
                entries.setdefault(change.key, change.entry)
        for entry, key, old in replaced_before(session, use.kind, use.names, list(values)):
            if entry > until:
                values[key] = {n: v for n, v in ((values[key] or {}) | old).items() if v is not None}
            else:
                entries.setdefault(key, entry)
    places = {key.subject if use.latest else key: key for key in sorted(values) if values[key]}
    if use.kind is not Kind.POSITIONS:
        entries |= first_loaded_by(session, [key for key in places.values() if key not in entries], until)
    return {
        place: Fact(key, use.names[key.subject], values[key] or {}, entries.get(key))
        for place, key in places.items()
    }


def earlier_values(session: Session, use: Use, until: int) -> dict[Key, list[Value]]:
    """The values that were replaced up to an audit entry, the latest first."""
    query = select(FactChange).where(
        FactChange.kind == use.kind,
        col(FactChange.day).between(use.first, use.last),
        col(FactChange.subject).in_(list(use.names)),
        FactChange.entry <= until,
    )
    found: dict[Key, list[Value]] = {}
    for each in session.exec(query.order_by(col(FactChange.id).desc())):
        if each.was:
            found.setdefault(Key(use.kind, each.subject, each.day, each.detail), []).append(each.was)
    stored = [key for key, _ in _stored(session, use)] if has_replacements(session, use.kind) else []
    for entry, key, old in replaced_before(session, use.kind, use.names, stored) if stored else ():
        if entry <= until and None not in old.values():
            found.setdefault(key, []).append(old)
    return found


def entries_since(session: Session, use: Use, entry: int) -> list[int]:
    """The audit entries after this one that have added or changed any of the facts."""
    keys = [Key(use.kind, subject, use.last) for subject in use.names]
    earlier = (each for each, _, _ in replaced_before(session, use.kind, use.names, keys))
    return sorted({e for e in (*earlier, *(each.entry for each in _history(session, use))) if e > entry})


def last_change(session: Session, key: Key, until: int) -> int | None:
    """The audit entry that last changed a fact which is gone."""
    use = Use(Kind(key.kind), {key.subject: ""}, key.day, key.day)
    return max((e.entry for e in _history(session, use) if e.key == key and e.entry <= until), default=None)


def _stored(session: Session, use: Use) -> Iterator[tuple[Key, Value | None]]:
    holder = HOLDER_OF[use.kind]
    subject = holder.table.c[holder.subject]
    days = [holder.table.c[holder.day].between(use.first, use.last)] if holder.day else []
    for batch in batches(use.names, 5000):
        among = subject.in_(list(map(int, batch)) if isinstance(subject.type, Integer) else batch)
        for row in holder.rows(session.connection(), among, *days):
            yield from ((key, in_json(value)) for key, value in holder.facts_in(row) if key.kind == use.kind)


def _history(session: Session, use: Use) -> list[Change]:
    """Oldest first."""
    changed = select(FactChange).where(
        FactChange.kind == use.kind, col(FactChange.day).between(use.first, use.last)
    )
    changes = [
        Change(each.entry, Key(use.kind, each.subject, each.day, each.detail), each.was)
        for each in session.exec(changed)
        if each.subject in use.names
    ]
    arrived = select(col(FactArrival.entry), col(FactArrival.day), FactArrival.subjects).where(
        FactArrival.kind == use.kind, col(FactArrival.day).between(use.first, use.last)
    )
    for entry, day, packed in session.exec(arrived):
        changes += [
            Change(entry, Key(use.kind, subject, day, detail), None)
            for subject, detail in unpacked(packed)
            if subject in use.names
        ]
    return sorted(changes, key=lambda each: each.entry)
