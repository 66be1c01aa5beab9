"""Notes which facts a transaction adds and changes, whichever code writes them.

The next audit entry takes the notes, so each fact leads to the person, file and time behind it.
"""

import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import islice
from typing import Any

from sqlalchemy import (
    BinaryExpression,
    ColumnElement,
    Connection,
    Delete,
    Engine,
    Insert,
    Update,
    event,
    insert,
)
from sqlalchemy.sql.visitors import iterate

from workbench.store.columns import ALWAYS
from workbench.store.facts import HOLDERS, Holder, Key, Value, in_json
from workbench.store.tables.sources import FactArrival, FactChange

_BATCH = 500


@dataclass
class _Notes:
    """What was written since the last audit entry."""

    arrived: dict[tuple[str, str], set[str]] = field(default_factory=lambda: defaultdict(set))  # by kind, day
    before: dict[Key, Value | None] = field(default_factory=dict)
    rows: dict[str, set[tuple[Any, ...]]] = field(default_factory=lambda: defaultdict(set))  # that may differ


def _notes(connection: Connection) -> _Notes:
    notes: _Notes = connection.info.setdefault("journal", _Notes())
    return notes


def _holder(connection: Connection, table: str) -> Holder | None:
    return (
        None if connection.info.get("migrating") or connection.info.get("unwatched") else HOLDERS.get(table)
    )


def batches(items: Iterable[Any], size: int = _BATCH) -> Iterator[list[Any]]:
    rest = iter(items)
    while batch := list(islice(rest, size)):
        yield batch


def inserting(
    connection: Connection, table: str, columns: Sequence[str], shared: Sequence[Any], rows: Iterable[Any]
) -> Iterable[Any]:
    """Whoever inserts past SQLAlchemy passes the rows through this. `shared` are their first values."""
    holder = _holder(connection, table)
    return rows if holder is None else _noted(_notes(connection), holder, columns, tuple(shared), rows)


def _noted(
    notes: _Notes, holder: Holder, columns: Sequence[str], shared: tuple[Any, ...], rows: Iterable[Any]
) -> Iterator[Any]:
    subject = columns.index(holder.subject)
    day = columns.index(holder.day) if holder.day in columns else None
    figures = [
        (kind, [columns.index(n) for n in names if n in columns]) for kind, names in holder.figures.items()
    ]
    details = [columns.index(name) for name in holder.detail]
    for row in rows:
        whole = (*shared, *row) if shared else row
        name = _name(whole[subject], " ".join([str(whole[at]) for at in details]) if details else "")
        for kind, places in figures:
            for place in places:
                if whole[place] is not None:
                    notes.arrived[kind, str(ALWAYS if day is None else whole[day])].add(name)
                    break
        yield row


@event.listens_for(Engine, "before_execute")
def _before_statement(connection: Connection, statement: Any, many: Any, one: Any, _: Any) -> None:
    if not isinstance(statement, Insert | Update | Delete):
        return
    if (holder := _holder(connection, getattr(statement.table, "name", ""))) is None:
        return
    notes = _notes(connection)
    if isinstance(statement, Insert):
        for values in many or [one or statement.compile().params]:
            list(_noted(notes, holder, list(values), (), [list(values.values())]))
        return
    for row in _chosen(connection, holder, statement.whereclause, many or [one]):
        day = row[holder.day] if holder.day else ALWAYS
        notes.rows[holder.name].add((row[holder.subject], day, row.get("id")))
        values, detail = dict(holder.facts_in(row)), " ".join(str(row[name]) for name in holder.detail)
        for kind in holder.figures:
            key = Key(kind, str(row[holder.subject]), day, detail)
            if _name(key.subject, detail) not in notes.arrived.get((kind, str(day)), ()):
                notes.before.setdefault(key, values.get(key))


def _chosen(
    connection: Connection, holder: Holder, where: Any, many: Sequence[Any]
) -> Iterator[Mapping[Any, Any]]:
    """The rows that a statement is about to change. Those of many changes by key are read together."""
    bound = {
        each.left: each.right.key
        for each in (iterate(where) if len(many) > 1 and where is not None else ())
        if isinstance(each, BinaryExpression) and getattr(each.right, "key", None) in many[0]
    }
    if bound.keys() == set(holder.table.primary_key):
        for batch in batches(many):
            among = (column.in_({each[name] for each in batch}) for column, name in bound.items())
            yield from holder.rows(connection, *among)
    else:
        for values in many:
            yield from holder.rows(connection, *([] if where is None else [where]), values=values)


def _after(connection: Connection, notes: _Notes) -> dict[Key, Value]:
    """A row with an id is followed to another day or subject."""
    found: dict[Key, Value] = {}
    for name, rows in notes.rows.items():
        holder, moved = HOLDERS[name], set[Key]()
        columns = holder.table.c
        for batch in batches(sorted(rows, key=str)):
            subjects, days, ids = map(set, zip(*batch, strict=True))
            among: ColumnElement[bool] = columns[holder.subject].in_(subjects)
            among &= columns[holder.day].in_(days) if holder.day else among
            for row in holder.rows(connection, among | columns.id.in_(ids) if "id" in columns else among):
                facts = dict(holder.facts_in(row))
                found |= facts
                moved |= facts.keys() if "id" in row and row["id"] in ids else set()
        for key in moved - notes.before.keys():
            notes.arrived[key.kind, str(key.day)].add(_name(key.subject, key.detail))
    return found


def has_notes(connection: Connection) -> bool:
    return "journal" in connection.info


def write_up(connection: Connection, entry: int) -> None:
    """Puts what was written since the last audit entry down to this one."""
    if (notes := connection.info.pop("journal", None)) is None:
        return
    after, changes = _after(connection, notes), []
    for key, was in notes.before.items():
        # A row that was deleted and written again has changed, not arrived.
        notes.arrived[key.kind, str(key.day)].discard(_name(key.subject, key.detail))
        if (now := after.get(key)) != was:
            changes.append(key._asdict() | {"entry": entry, "was": in_json(was), "now": in_json(now)})
    arrivals = [
        {"kind": kind, "day": date.fromisoformat(day), "entry": entry, "subjects": _packed(subjects)}
        for (kind, day), subjects in sorted(notes.arrived.items())
        if subjects
    ]
    for model, rows in ((FactArrival, arrivals), (FactChange, changes)):
        if rows:
            connection.execute(insert(model), rows)


def _packed(subjects: Iterable[str]) -> bytes:
    return zlib.compress("\t".join(sorted(subjects)).encode(), 1)


def _name(subject: object, detail: str) -> str:
    return f"{subject}\n{detail}" if detail else str(subject)


def unpacked(subjects: bytes) -> list[tuple[str, str]]:
    """Each subject, with its detail."""
    return [each.partition("\n")[::2] for each in zlib.decompress(subjects).decode().split("\t")]


@event.listens_for(Engine, "begin")
def _forget(connection: Connection) -> None:
    for name in ("journal", "migrating"):
        connection.info.pop(name, None)
