"""What a file would change. A loader only reads the store, and leaves its writes here for later."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from sqlalchemy import select, update
from sqlmodel import Session, SQLModel

from workbench.rules.basics.numbers import plain
from workbench.sources.doubts import Doubted
from workbench.store.bulk import insert_rows

Key = tuple[Any, ...]
Values = Mapping[str, Any]


@dataclass(frozen=True)
class Replacement:
    """Stored values that give way to others, as the audit trail records them."""

    what: str
    before: dict[str, Any]
    after: dict[str, Any]

    @property
    def shown(self) -> list[tuple[str, str, str]]:
        """Name, old and new value, without the ids and digests that only the audit trail needs."""
        return [
            (name, "" if old is None else str(old), "" if self.after[name] is None else str(self.after[name]))
            for name, old in self.before.items()
            if name not in ("snapshot", "digest")
        ]


@dataclass
class Plan:
    """The counts are of rows in the file. `source` names the file in a product's history."""

    loaded_by: str
    source: str
    added: int = 0
    changed: int = 0
    unchanged: int = 0
    dropped: int = 0  # stored rows that go because the file lacks them
    replaced: list[Replacement] = field(default_factory=list)
    new_series: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    breaks: list[str] = field(default_factory=list)  # where the exchange's own file contradicts the store
    doubted: list[Doubted] = field(default_factory=list)
    days: set[date] = field(default_factory=set)  # of all rows written; empty stands for those of the file
    shares: set[str] | None = None  # if nothing but the closes of these shares is written
    writes: list[Callable[[Session], object]] = field(default_factory=list)

    def later(self, write: Callable[[Session], object]) -> None:
        """Runs if the file is saved, in the order given. A plan with no writes changes nothing."""
        self.writes.append(write)

    def doubt(self, kind: str, subject: str, day: date, text: str) -> None:
        """Keeps a doubt with a fact of a `store.facts.Kind`, for each case that uses it. It adds no note."""
        self.doubted.append((kind, subject, day, text))

    def replace(self, what: str, before: Values, after: Values, rows: int = 1) -> None:
        self.changed += rows
        self.replaced.append(Replacement(what, _in_json(before), _in_json(after)))

    def compare(self, what: str, stored: Values, given: Values) -> dict[str, Any]:
        """Count one row as changed or unchanged, and give those of its values that differ."""
        differing = {name: value for name, value in given.items() if stored[name] != value}
        if differing:
            self.replace(what, {name: stored[name] for name in differing}, differing)
        else:
            self.unchanged += 1
        return differing


def merge(
    session: Session,
    plan: Plan,
    model: type[SQLModel],
    rows: Mapping[Key, Values],
    *conditions: Any,
    name: Callable[[Key], str] = lambda key: " ".join(map(str, key)),
) -> list[Key]:
    """Plan to add or correct rows of a plain table, by primary key. Gives the keys of those corrected.

    A column that a row does not give keeps its stored value. `conditions` narrow what is read to compare.
    """
    table = SQLModel.metadata.tables[str(model.__tablename__)]
    keys = [column.name for column in table.primary_key]
    others = [column.name for column in table.columns if column.name not in keys]
    query = select(*(table.c[column] for column in keys + others)).where(*conditions)
    stored = {
        key: dict(zip(others, found[len(keys) :], strict=True))
        for found in session.connection().execute(query)
        if (key := tuple(found[: len(keys)])) in rows
    }
    new = [(*key, *map(values.get, others)) for key, values in rows.items() if key not in stored]
    corrected = {
        key: differing
        for key in sorted(stored)
        if (differing := plan.compare(name(key), stored[key], rows[key]))
    }
    plan.added += len(new)
    written = (*(key for key in rows if key not in stored), *corrected)
    plan.days.update(part for key in written for part in key if isinstance(part, date))
    if new:
        plan.later(lambda session: insert_plain(session, table.name, keys + others, new))
    if corrected:
        updates = [dict(zip(keys, key, strict=True)) | values for key, values in corrected.items()]
        plan.later(lambda session: session.exec(update(model), params=updates))
    return list(corrected)


def insert_plain(session: Session, table: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    insert_rows(session, table, columns, ([_in_text(value) for value in row] for row in rows))


def _in_text(value: Any) -> Any:
    if isinstance(value, Decimal):
        return plain(value)
    return value.isoformat() if isinstance(value, date) else value


def _in_json(values: Values) -> dict[str, Any]:
    return {name: _in_text(value) for name, value in values.items()}
