"""Series as of a day, their settlement prices, and the adjustments behind them."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from sqlalchemy import func
from sqlalchemy.orm import aliased
from sqlmodel import Session, col, select

from workbench.rules.series import series_name
from workbench.store.tables.catalogue import Adjustment, SeriesIdentity, SeriesVersion
from workbench.store.tables.market import Price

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


def series_on(session: Session, products: Iterable[str], day: date) -> list[ListedSeries]:
    """The series that have not expired or ended before `day`, with their terms on that day."""
    query = (
        select(SeriesIdentity, SeriesVersion)
        .join(SeriesVersion, col(SeriesVersion.series_id) == SeriesIdentity.id)
        .where(col(SeriesVersion.product).in_(list(products)), SeriesIdentity.expiry >= day)
        .where(SeriesVersion.valid_from <= day, SeriesVersion.valid_to > day)
    )
    found = [ListedSeries(identity, terms) for identity, terms in session.exec(query)]
    return sorted(
        found, key=lambda s: (*s.key[:2], s.identity.type or "", s.terms.strike or 0, s.terms.version, s.id)
    )


def latest_prices(session: Session, series_ids: Iterable[int], day: date) -> dict[int, Price]:
    """Each series' last settlement on or before `day`, on the terms of its own day."""
    other = aliased(Price)
    newest = select(func.max(other.day)).where(other.series_id == SeriesIdentity.id, other.day <= day)
    query = (
        select(Price)
        .join(SeriesIdentity, col(SeriesIdentity.id) == Price.series_id)
        .where(col(SeriesIdentity.id).in_(list(series_ids)), Price.day == newest.scalar_subquery())
    )
    return {price.series_id: price for price in session.exec(query)}


def standing_price(terms: SeriesVersion, latest: Price | None) -> Decimal | None:
    """The last settlement price on these terms: the market's, unless a case has adjusted it since."""
    if terms.case_id is not None and (latest is None or latest.day < terms.valid_from):
        return terms.price
    return latest.price if latest else None


def adjustments_of(session: Session, products: Iterable[str]) -> list[Adjustment]:
    """In the order in which they were applied."""
    query = select(Adjustment).where(col(Adjustment.product).in_(list(products)))
    return list(session.exec(query.order_by(col(Adjustment.id))))
