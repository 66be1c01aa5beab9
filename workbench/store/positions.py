"""Position snapshots: written whole, never changed, never carried to another day."""

import hashlib
import json
from collections.abc import Collection, Iterable, Mapping
from datetime import date
from operator import itemgetter
from typing import Any

from sqlalchemy import Text, bindparam, cast, func
from sqlalchemy import select as select_columns
from sqlmodel import Session, SQLModel, col, select
from sqlmodel.sql.expression import SelectOfScalar

from workbench import clock
from workbench.store.bulk import insert_groups
from workbench.store.hashing import digest
from workbench.store.prepared import prepared
from workbench.store.tables.market import Snapshot

Holding = tuple[str, str, int, int]  # member, account, long, short
Holdings = Mapping[int, list[Holding]]  # by series id, each list sorted

_COLUMNS = ("snapshot_id", "series_id", "member", "account", "long", "short")
_POSITION = SQLModel.metadata.tables["position"].c
# One row for each series, which is quicker than one for each position. A code holds no tab.
_HOLDINGS = (
    select_columns(
        _POSITION.series_id,
        *(func.aggregate_strings(cast(_POSITION[name], Text), "\t") for name in _COLUMNS[2:]),
    )
    .where(
        _POSITION.snapshot_id == bindparam("snapshot"),
        _POSITION.series_id.in_(bindparam("series", expanding=True)),
    )
    .group_by(_POSITION.series_id)
)


def holdings_digest(holdings: Holdings) -> str:
    hasher = hashlib.sha256()
    for series_id in sorted(holdings):
        lines = [
            f"{member}\t{account}\t{long}\t{short}\n" for member, account, long, short in holdings[series_id]
        ]
        hasher.update(f"{series_id}\n{''.join(lines)}".encode())
    return hasher.hexdigest()


@prepared
def _snapshots(day: date, products: Collection[str]) -> SelectOfScalar[Snapshot]:
    query = select(Snapshot).where(col(Snapshot.product).in_(products), Snapshot.day == day)
    return query.order_by(col(Snapshot.id))


def snapshots_on(session: Session, day: date, products: Iterable[str]) -> dict[str, Snapshot]:
    """The snapshot that counts for each product that has one on `day`."""
    codes = list(products)
    return {snapshot.product: snapshot for snapshot in _snapshots(session, day, codes)} if codes else {}


def held_since(session: Session, day: date, products: Iterable[str]) -> list[str]:
    """The products that have positions of `day` or later."""
    query = select(Snapshot.product).where(
        col(Snapshot.product).in_(list(products)), Snapshot.day >= day, Snapshot.digest != holdings_digest({})
    )
    return sorted(session.exec(query.distinct()))


def save_snapshot(
    session: Session, product: str, day: date, holdings: Holdings, loaded_by: str
) -> Snapshot | None:
    """Replace the product's positions of that day. None if these are the ones stored already.

    No holdings at all state that nobody holds the product.
    """
    content = holdings_digest(holdings)
    current = snapshots_on(session, day, [product]).get(product)
    if current is not None and current.digest == content:
        return None
    interest = {
        str(series_id): [sum(map(itemgetter(2), rows)), sum(map(itemgetter(3), rows))]
        for series_id, rows in holdings.items()
    }
    snapshot = Snapshot(
        product=product,
        day=day,
        digest=content,
        open_interest=interest,
        loaded_at=clock.now(),
        loaded_by=loaded_by,
    )
    session.add(snapshot)
    session.flush()
    groups = (((snapshot.id, series_id), holdings[series_id]) for series_id in sorted(holdings))
    insert_groups(session, "position", _COLUMNS, groups)
    return snapshot


def load_holdings(session: Session, snapshot_id: int, series_id: int) -> list[Holding]:
    return load_many_holdings(session, snapshot_id, [series_id])[series_id]


def load_many_holdings(
    session: Session, snapshot_id: int, series_ids: Collection[int]
) -> dict[int, list[Holding]]:
    found: dict[int, list[Holding]] = {key: [] for key in series_ids}
    session.flush()
    rows = session.connection().execute(_HOLDINGS, {"snapshot": snapshot_id, "series": list(series_ids)})
    for series_id, members, accounts, *sides in rows:
        longs, shorts = (json.loads(f"[{each}]".replace("\t", ",")) for each in sides)
        # The databases collate text differently.
        found[series_id] = sorted(zip(members.split("\t"), accounts.split("\t"), longs, shorts, strict=True))
    return found


def last_snapshot_id(session: Session) -> int:
    return session.exec(select(func.max(Snapshot.id))).one() or 0


def snapshots_digest(snapshots: Iterable[Snapshot]) -> str:
    return digest(
        [
            [s.id, s.product, str(s.day), s.digest, s.open_interest, s.loaded_at.isoformat(), s.loaded_by]
            for s in snapshots
        ]
    )


def seal_snapshots(session: Session, since: int) -> dict[str, Any]:
    """For an import's audit entry: what pins down the snapshots that came after the id `since`."""
    new = session.exec(select(Snapshot).where(Snapshot.id > since).order_by(col(Snapshot.id))).all()
    if not new:
        return {}
    return {"snapshots": {"first": new[0].id, "last": new[-1].id, "digest": snapshots_digest(new)}}
