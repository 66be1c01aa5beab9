"""Finds the stored positions behind a result, and one member's part of them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from sqlalchemy import select as select_columns
from sqlmodel import Session, col, select

from workbench.catalogue.series import snapshots_of
from workbench.rules.result import Result
from workbench.store.batches import batches
from workbench.store.bulk import fetch_rows
from workbench.store.tables.catalogue import SeriesVersion
from workbench.store.tables.market import PositionRow

Source = tuple[int, int]  # a snapshot's id, and a series' id in it
Held = tuple[str, int, int]  # account, long, short


def position_sources(session: Session, result: Result) -> dict[int, list[Source]]:
    """By series of the result. An earlier case may have merged others into it, or recoded it."""
    ids = {outcome.series_id for outcome in result.series if outcome.series_id}
    day = result.positions_day
    if day is None or not ids:
        return {}
    products = {outcome.before.product for outcome in result.series}
    merges = select(SeriesVersion.series_id, SeriesVersion.merged_into).where(
        col(SeriesVersion.product).in_(products),
        col(SeriesVersion.merged_into).is_not(None),
    )
    absorbed = {series_id: into for series_id, into in session.exec(merges) if into and series_id not in ids}
    codes: dict[int, str] = {}
    for batch in batches(ids | absorbed.keys()):
        listed = select(SeriesVersion.series_id, SeriesVersion.product).where(
            col(SeriesVersion.series_id).in_(batch),
            SeriesVersion.valid_from <= day,
        )
        # The last version that has begun, as a series may have been ended too early.
        codes |= dict(
            session.exec(listed.order_by(col(SeriesVersion.valid_from), col(SeriesVersion.id))).all()
        )
    snapshots = snapshots_of(session, day, [(product, key) for key, product in codes.items()])
    sources: dict[int, list[Source]] = defaultdict(list)
    for series_id, product in sorted(codes.items()):
        if product in snapshots and str(series_id) in snapshots[product].open_interest:
            survivor, chain = series_id, dict(absorbed) if series_id in absorbed else {}
            while survivor in chain:
                survivor = chain.pop(survivor)
            sources[survivor].append((snapshots[product].id, series_id))
    return dict(sources)


def member_holdings(session: Session, rows: Sequence[Sequence[Source]], member: str) -> list[list[Held]]:
    """For each row, the member's accounts with a position in any of its sources."""
    row_of = {source: place for place, sources in enumerate(rows) for source in sources}
    wanted: dict[int, list[int]] = defaultdict(list)
    for snapshot_id, series_id in row_of:
        wanted[snapshot_id].append(series_id)
    held: list[dict[str, Held]] = [{} for _ in rows]
    for snapshot_id, ids in wanted.items():
        for series_id, account, long, short in _positions(session, snapshot_id, ids, member):
            accounts = held[row_of[snapshot_id, series_id]]
            _, longs, shorts = accounts.get(account, (account, 0, 0))
            accounts[account] = (account, longs + long, shorts + short)
    return [[each for each in accounts.values() if each[1] or each[2]] for accounts in held]


def _positions(
    session: Session, snapshot_id: int, ids: list[int], member: str
) -> Iterator[tuple[int, str, int, int]]:
    fields = (PositionRow.series_id, PositionRow.account, PositionRow.long, PositionRow.short)
    query = select_columns(*map(col, fields)).where(
        col(PositionRow.snapshot_id) == snapshot_id, col(PositionRow.member) == member
    )
    for batch in batches(ids):
        yield from fetch_rows(session, query.where(col(PositionRow.series_id).in_(batch)))
