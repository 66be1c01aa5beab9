"""Series that the exchange deletes before they expire. One that comes back is the same series."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from datetime import date

from sqlalchemy import func
from sqlmodel import Session, col, select

from workbench.store.batches import batches
from workbench.store.columns import FOREVER
from workbench.store.positions import snapshots_on
from workbench.store.tables.catalogue import SeriesVersion
from workbench.store.tables.market import Price, Snapshot


def _versions(session: Session, series_ids: Iterable[int]) -> dict[int, list[SeriesVersion]]:
    found = defaultdict(list)
    for batch in batches(series_ids):
        query = select(SeriesVersion).where(col(SeriesVersion.series_id).in_(batch))
        for version in session.exec(query.order_by(col(SeriesVersion.valid_from), col(SeriesVersion.id))):
            found[version.series_id].append(version)
    return found


def held_series(session: Session, series_ids: Collection[int], day: date) -> dict[int, date]:
    """The series held in the latest positions or in those of `day`, each with that day.

    Positions from before a case stand under the product's former code, and in the series that have merged.
    """
    parts = {key: key for key in series_ids}
    for batch in batches(series_ids):
        merged = select(SeriesVersion.series_id, SeriesVersion.merged_into)
        parts |= {
            key: into
            for key, into in session.exec(merged.where(col(SeriesVersion.merged_into).in_(batch)))
            if into
        }
    codes = {key: {each.product for each in own} for key, own in _versions(session, parts).items()}
    held, products = {}, set().union(*codes.values())
    for latest in (snapshots_on(session, day, products), _latest_snapshots(session, products)):
        for key, own in codes.items():
            snapshots = [latest[code] for code in own if code in latest]
            newest = max((each.day for each in snapshots), default=None)
            if newest and any(any(s.open_interest.get(str(key), ())) for s in snapshots if s.day == newest):
                held[parts[key]] = newest
    return held


def _latest_snapshots(session: Session, products: Collection[str]) -> dict[str, Snapshot]:
    query = select(Snapshot.product, func.max(Snapshot.day)).group_by(col(Snapshot.product))
    by_day = defaultdict(list)
    for product, day in session.exec(query.where(col(Snapshot.product).in_(products))):
        by_day[day].append(product)
    return {
        code: each
        for day, codes in by_day.items()
        for code, each in snapshots_on(session, day, codes).items()
    }


def seen_again(session: Session, products: Mapping[int, str], day: date) -> dict[int, date]:
    """For those of these series that have any, the first day with a price or positions from `day` on."""
    found: dict[int, date] = {}
    for batch in batches(products):
        prices = select(Price.series_id, func.min(Price.day)).where(col(Price.series_id).in_(batch))
        found |= dict(session.exec(prices.where(Price.day >= day).group_by(col(Price.series_id))).all())
    counting = select(func.max(Snapshot.id)).group_by(col(Snapshot.product), col(Snapshot.day))
    counting = counting.where(col(Snapshot.product).in_(set(products.values())), Snapshot.day >= day)
    snapshots = select(col(Snapshot.day), Snapshot.open_interest).where(col(Snapshot.id).in_(counting))
    for its_day, interest in session.exec(snapshots):
        for key in products.keys() & map(int, interest):
            found[key] = min(its_day, found.get(key, FOREVER))
    return found


def delete_series(session: Session, gaps: Mapping[int, tuple[date, date]]) -> None:
    """Each series is not listed from the first day until the second, whatever terms cases gave it then."""
    for key, versions in _versions(session, gaps).items():
        start, back = gaps[key]
        for version in versions:
            if max(start, version.valid_from) >= (rest := min(back, version.valid_to)):
                continue
            # A rest with no days keeps where a case ended the series, in case the deletion is undone.
            if rest < version.valid_to or (
                rest < FOREVER and not version.deleted and version is versions[-1]
            ):
                session.add(_copy(version, rest, version.valid_to))
            version.valid_to, version.deleted = max(start, version.valid_from), True
    session.flush()


def list_again(session: Session, series_id: int, day: date) -> None:
    """A deleted series is listed from `day` on. If that is the day of its deletion, this is undone."""
    versions = _versions(session, [series_id])[series_id]
    begun = [place for place, each in enumerate(versions) if each.valid_from <= day]
    for place in range(begun[-1] if begun else 0, len(versions)):
        version = versions[place]
        if not version.deleted or version.valid_to > max(day, version.valid_from):
            break
        until = versions[place + 1].valid_from if versions[place + 1 :] else FOREVER
        if version.valid_to < day:
            session.add(again := _copy(version, day, until))
            again.deleted = None
        else:
            version.valid_to, version.deleted = until, None
    session.flush()


def _copy(version: SeriesVersion, valid_from: date, valid_to: date) -> SeriesVersion:
    kept = {name: getattr(version, name) for name in SeriesVersion.model_fields if name != "id"}
    return SeriesVersion(**kept | {"valid_from": valid_from, "valid_to": valid_to})
