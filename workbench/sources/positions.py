"""Positions as facts: each snapshot is kept, and the audit entry of its import names it."""

from collections.abc import Collection, Iterator
from datetime import date
from typing import Any

from sqlalchemy import select as select_columns
from sqlmodel import Session, col, select

from workbench.store.facts import Value
from workbench.store.tables.access import AuditEntry
from workbench.store.tables.market import PositionRow, Snapshot

Place = tuple[str, str, int]  # member, account, series
Sides = tuple[int, int]  # long, short


def snapshot_history(
    session: Session, products: Collection[str], day: date
) -> Iterator[tuple[str, int | None, Value]]:
    """Oldest first, each with its product and audit entry."""
    query = select(Snapshot).where(col(Snapshot.product).in_(list(products)), Snapshot.day == day)
    for each in session.exec(query.order_by(col(Snapshot.id))).all():
        longs, shorts = (sum(sides[at] for sides in each.open_interest.values()) for at in (0, 1))
        value = {"snapshot": each.id, "digest": each.digest, "long": longs, "short": shorts}
        yield each.product, entry_of(session, each), value


def entry_of(session: Session, snapshot: Snapshot) -> int | None:
    query = select(AuditEntry.id, AuditEntry.after).where(
        AuditEntry.subject == "table:positions", AuditEntry.actor == snapshot.loaded_by
    )
    # The time only spares reading years of entries: a clock can be set back.
    for narrowed in (query.where(AuditEntry.at >= snapshot.loaded_at).limit(3), query):
        for entry, after in session.exec(narrowed.order_by(col(AuditEntry.id))).all():
            if (ids := after.get("snapshots")) and ids["first"] <= snapshot.id <= ids["last"]:
                return int(entry)
    return None


def only_in(
    session: Session, snapshot: int, other: int, most: int | None = None, member: str | None = None
) -> dict[Place, Sides]:
    """The positions of one snapshot that the other does not have just so. An id of 0 has none."""
    fields = (
        PositionRow.member,
        PositionRow.account,
        PositionRow.series_id,
        PositionRow.long,
        PositionRow.short,
    )
    query = select_columns(*map(col, fields)).where(col(PositionRow.long) + col(PositionRow.short) > 0)
    if member is not None:
        query = query.where(col(PositionRow.member) == member)
    one, two = (query.where(col(PositionRow.snapshot_id) == each) for each in (snapshot, other))
    rows: Any = session.connection().execute(one.except_(two).limit(most))
    return {(its_member, account, series): (long, short) for its_member, account, series, long, short in rows}


def differences(
    session: Session, old: int, new: int, member: str | None = None
) -> list[tuple[Place, Sides, Sides]]:
    """Each position as it was and as it is."""
    was, now = only_in(session, old, new, member=member), only_in(session, new, old, member=member)
    return [(place, was.get(place, (0, 0)), now.get(place, (0, 0))) for place in sorted({*was, *now})]
