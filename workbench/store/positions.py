"""Position snapshots: written whole, never changed, never carried to another day."""

import hashlib
from collections.abc import Iterable, Mapping
from datetime import date

from sqlmodel import Session, col, select

from workbench import clock
from workbench.store.bulk import fetch_rows, insert_rows
from workbench.store.tables.market import PositionRow, Snapshot

Holding = tuple[str, str, int, int]  # member, account, long, short
Holdings = Mapping[int, list[Holding]]  # by series id, each list sorted


def holdings_digest(holdings: Holdings) -> str:
    hasher = hashlib.sha256()
    for series_id in sorted(holdings):
        lines = [
            f"{member}\t{account}\t{long}\t{short}\n" for member, account, long, short in holdings[series_id]
        ]
        hasher.update(f"{series_id}\n{''.join(lines)}".encode())
    return hasher.hexdigest()


def snapshots_on(session: Session, day: date, products: Iterable[str]) -> dict[str, Snapshot]:
    """The snapshot that counts for each product that has one on `day`."""
    query = select(Snapshot).where(col(Snapshot.product).in_(list(products)), Snapshot.day == day)
    return {snapshot.product: snapshot for snapshot in session.exec(query.order_by(col(Snapshot.id)))}


def save_snapshot(
    session: Session, product: str, day: date, holdings: Holdings, loaded_by: str
) -> Snapshot | None:
    """Replace the product's positions of that day. None if these are the ones stored already.

    No holdings at all state that nobody holds the product.
    """
    digest = holdings_digest(holdings)
    current = snapshots_on(session, day, [product]).get(product)
    if current is not None and current.digest == digest:
        return None
    interest = {
        str(series_id): [sum(row[2] for row in rows), sum(row[3] for row in rows)]
        for series_id, rows in holdings.items()
    }
    snapshot = Snapshot(
        product=product,
        day=day,
        digest=digest,
        open_interest=interest,
        loaded_at=clock.now(),
        loaded_by=loaded_by,
    )
    session.add(snapshot)
    session.flush()
    for series_id in sorted(holdings):
        key = (snapshot.id, series_id)
        columns = ("snapshot_id", "series_id", "member", "account", "long", "short")
        insert_rows(session, "position", columns, (key + row for row in holdings[series_id]))
    return snapshot


def load_holdings(session: Session, snapshot_id: int, series_id: int) -> list[Holding]:
    query = select(PositionRow.member, PositionRow.account, PositionRow.long, PositionRow.short).where(
        PositionRow.snapshot_id == snapshot_id, PositionRow.series_id == series_id
    )
    return sorted(fetch_rows(session, query))  # in Python, as databases collate text differently
