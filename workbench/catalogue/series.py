"""Series as they were traded on a day, with their settlement prices and positions."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from sqlalchemy import func
from sqlalchemy.orm import aliased
from sqlmodel import Session, col, select

from workbench.rules.contracts.series import series_name
from workbench.store.positions import snapshots_on
from workbench.store.prepared import prepared
from workbench.store.tables.catalogue import SeriesIdentity, SeriesVersion
from workbench.store.tables.market import Price, Snapshot

# Product, expiry, type, strike and version: how a table names a series.
SeriesKey = tuple[str, date, str | None, Decimal | None, int]


@dataclass(frozen=True)
class ListedSeries:
    identity: SeriesIdentity
    terms: SeriesVersion

    @property
    def id(self) -> int:
        return self.identity.id

    @property
    def key(self) -> SeriesKey:
        """A LEPO and an option whose strike was rounded to the LEPO's can share a key."""
        return (
            self.terms.product,
            self.identity.expiry,
            self.identity.type,
            self.terms.strike,
            self.terms.version,
        )

    @property
    def name(self) -> str:
        return series_name(*self.key)


class LatestPrice(NamedTuple):
    day: date
    price: Decimal | None
    spread: Decimal | None


def _stored(*conditions: Any) -> Any:
    return (
        select(SeriesIdentity, SeriesVersion)
        .join(SeriesVersion, col(SeriesVersion.series_id) == SeriesIdentity.id)
        .where(SeriesVersion.valid_from < SeriesVersion.valid_to, *conditions)
    )


def _in_order(rows: Iterable[tuple[SeriesIdentity, SeriesVersion]]) -> list[ListedSeries]:
    found = [ListedSeries(identity, terms) for identity, terms in rows]
    return sorted(
        found, key=lambda s: (*s.key[:2], s.identity.type or "", s.terms.strike or 0, s.terms.version, s.id)
    )


def stored_series(session: Session, *conditions: Any) -> list[ListedSeries]:
    """Versions that hold on at least one day, in the order in which tables list them."""
    return _in_order(session.exec(_stored(*conditions)))


@prepared
def _alive(products: Collection[str], day: date) -> Any:
    return _stored(
        col(SeriesVersion.product).in_(products),
        SeriesIdentity.expiry >= day,
        SeriesVersion.valid_from <= day,
        SeriesVersion.valid_to > day,
    )


def series_on(session: Session, products: Iterable[str], day: date) -> list[ListedSeries]:
    """The series that have not expired or ended before `day`, with their terms on that day."""
    return _in_order(_alive(session, list(products), day))


@prepared
def _latest_prices(series_ids: Collection[int], day: date) -> Any:
    other = aliased(Price)
    newest = select(func.max(other.day)).where(other.series_id == SeriesIdentity.id, other.day <= day)
    return (
        select(Price.series_id, col(Price.day), col(Price.price), col(Price.spread))
        .join(SeriesIdentity, col(SeriesIdentity.id) == Price.series_id)
        .where(col(SeriesIdentity.id).in_(series_ids), Price.day == newest.scalar_subquery())
    )


def latest_prices(session: Session, series_ids: Iterable[int], day: date) -> dict[int, LatestPrice]:
    """Each series' last settlement on or before `day`, on the terms of its own day."""
    return {key: LatestPrice(*rest) for key, *rest in _latest_prices(session, list(series_ids), day)}


def days_in_use(session: Session, series: Mapping[int, str], since: date) -> dict[str, list[date]]:
    """By product, the days from `since` on with a price or open interest in one of these series.

    `series` gives each one's product by its id.
    """
    found: dict[str, list[date]] = {}
    for product in sorted(set(series.values())):
        ids = {key for key, code in series.items() if code == product}
        priced = select(col(Price.day)).where(col(Price.series_id).in_(ids), Price.day >= since).distinct()
        held = select(Snapshot).where(Snapshot.product == product, Snapshot.day >= since)
        counting = {each.day: each.open_interest for each in session.exec(held.order_by(col(Snapshot.id)))}
        days = {day for day, its in counting.items() if any(any(its.get(str(key), ())) for key in ids)}
        if days := days | set(session.exec(priced)):
            found[product] = sorted(days)
    return found


@prepared
def _other_codes(products: Collection[str]) -> Any:
    other = aliased(SeriesVersion)
    query = select(SeriesVersion.product, other.product).join(
        other, col(other.series_id) == SeriesVersion.series_id
    )
    return query.where(
        col(SeriesVersion.product).in_(products), other.product != SeriesVersion.product
    ).distinct()


def snapshots_of(session: Session, day: date, series: Collection[tuple[str, int]]) -> dict[str, Snapshot]:
    """By product, for series given by product and id.

    Positions that came before a late case gave their series another code are found under the code of then.
    """
    products = {product for product, _ in series}
    found = snapshots_on(session, day, products)
    lacking = products - found.keys()
    for product, other in sorted(_other_codes(session, lacking)) if lacking else ():
        earlier = snapshots_on(session, day, [other]).get(other)
        if earlier and any(code == product and str(key) in earlier.open_interest for code, key in series):
            found[product] = earlier
    return found
