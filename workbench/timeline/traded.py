"""Series and products as they were last traded, in the form in which a result lists them."""

from collections.abc import Collection, Iterable
from datetime import date
from functools import cache
from typing import Any, TypeVar

from sqlmodel import Session, col, select

from workbench.catalogue.products import terms_of, versions_of
from workbench.catalogue.series import ListedSeries
from workbench.rules.contracts.families import OptionType
from workbench.rules.contracts.products import ProductTerms
from workbench.rules.result import Contract, Outcome
from workbench.store.batches import batches
from workbench.store.prepared import prepared
from workbench.store.tables.catalogue import CatalogueChange, ProductVersion, SeriesIdentity, SeriesVersion

V = TypeVar("V", SeriesVersion, ProductVersion)


def _as_of(versions: Iterable[V], day: date) -> V:
    """The one that holds on `day`, else the last before it, else the first."""
    ordered = sorted(versions, key=lambda each: (each.valid_from, each.valid_from < each.valid_to, each.id))
    return next((each for each in reversed(ordered) if each.valid_from <= day), ordered[0])


@prepared
def _versions(ids: Collection[int]) -> Any:
    return (
        select(SeriesIdentity, SeriesVersion)
        .join(SeriesVersion, col(SeriesVersion.series_id) == SeriesIdentity.id)
        .where(col(SeriesIdentity.id).in_(ids))
    )


def last_known(session: Session, ids: Collection[int], day: date) -> list[ListedSeries]:
    """Each series as it is on `day`, or as it last was if it has ended. By id."""
    found: dict[int, tuple[SeriesIdentity, list[SeriesVersion]]] = {}
    for batch in batches(ids):
        for identity, version in _versions(session, batch):
            found.setdefault(identity.id, (identity, []))[1].append(version)
    return [
        ListedSeries(identity, _as_of(versions, day)) for _, (identity, versions) in sorted(found.items())
    ]


def last_terms(session: Session, product: str, day: date) -> ProductTerms:
    if versions := versions_of(session, product):
        return terms_of(_as_of(versions, day))
    removal = select(CatalogueChange.before).where(CatalogueChange.product == product)  # on its first day
    return ProductTerms.model_validate(session.exec(removal.order_by(col(CatalogueChange.id).desc())).first())


def as_outcome(series: ListedSeries, product: ProductTerms) -> Outcome:
    """The series as an outcome that changes nothing."""
    terms = Contract(
        **series.terms.model_dump(include={"product", "size", "strike", "version"}), basket=product.basket
    )
    return Outcome(
        series_id=series.id,
        family=product.family,
        expiry=series.identity.expiry,
        type=OptionType(series.identity.type) if series.identity.type else None,
        lepo=series.identity.lepo,
        currency=product.currency,
        before=terms,
        after=terms,
    )


def series_as_outcomes(session: Session, ids: Collection[int], day: date) -> list[Outcome]:
    product = cache(lambda code: last_terms(session, code, day))
    return [as_outcome(each, product(each.terms.product)) for each in last_known(session, ids, day)]
