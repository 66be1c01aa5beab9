"""Products as of a day, and the one way in which they change."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from sqlmodel import Session, col, select
from sqlmodel.sql.expression import SelectOfScalar

from workbench.catalogue.shares.identity import Origin
from workbench.catalogue.shares.listings import (
    ensure_shares,
    follow_event,
    follow_product,
    undo_case,
    with_current_keys,
)
from workbench.catalogue.shares.register import Register
from workbench.catalogue.shares.registrar import Registrar
from workbench.catalogue.shares.usage import CATALOGUE_CASE
from workbench.errors import Conflict
from workbench.rules.basics.model import FieldError
from workbench.rules.contracts.products import ProductChange, ProductTerms
from workbench.store.columns import FOREVER
from workbench.store.prepared import prepared
from workbench.store.remembering import remembered
from workbench.store.tables.cases import Case
from workbench.store.tables.catalogue import CatalogueChange, ProductVersion

_REVERSAL = "reversal"


def terms_of(version: ProductVersion) -> ProductTerms:
    return ProductTerms.model_validate({name: getattr(version, name) for name in ProductTerms.model_fields})


def current_product(session: Session, terms: ProductTerms) -> ProductTerms:
    """Terms out of an applied case, with the keys that its shares have today."""
    return with_current_keys(Register(session), terms)


def _listed(day: date, *conditions: Any) -> SelectOfScalar[ProductVersion]:
    return select(ProductVersion).where(
        ProductVersion.valid_from <= day, ProductVersion.valid_to > day, *conditions
    )


def _by_code(versions: Iterable[ProductVersion]) -> list[ProductTerms]:
    return sorted(map(terms_of, versions), key=lambda terms: terms.product)


def products_on(session: Session, day: date, *conditions: Any) -> list[ProductTerms]:
    """The products listed on `day` whose `ProductVersion` meets the conditions, by code."""
    return _by_code(session.exec(_listed(day, *conditions)))


@remembered
def product_on(session: Session, product: str, day: date) -> ProductTerms | None:
    holding = (each for each in versions_of(session, product) if each.valid_from <= day < each.valid_to)
    return next(map(terms_of, holding), None)


@prepared
def _own_and_baskets(underlying: str, day: date) -> SelectOfScalar[ProductVersion]:
    return _listed(
        day, (col(ProductVersion.underlying) == underlying) | col(ProductVersion.basket).is_not(None)
    )


@remembered
def products_on_share(session: Session, underlying: str, day: date) -> list[ProductTerms]:
    """The products on the share itself, and those on a basket that holds it."""
    found = _own_and_baskets(session, underlying, day).all()
    own = [each for each in found if each.underlying == underlying]
    held = [each for each in found if each.underlying != underlying and underlying in (each.basket or ())]
    return _by_code(own) + _by_code(held)


@prepared
def _versions(product: str) -> SelectOfScalar[ProductVersion]:
    query = select(ProductVersion).where(ProductVersion.product == product)
    return query.order_by(col(ProductVersion.valid_from))


@remembered
def versions_of(session: Session, product: str) -> list[ProductVersion]:
    return list(_versions(session, product))


def change_product(
    session: Session,
    change: ProductChange,
    day: date,
    source: str,
    case_id: int | None = None,
    assumed: str | None = None,
) -> None:
    """List, change or remove a product from `day` on, and keep its share in step."""
    shares = Registrar(session, Origin(source, case_id))
    before, after = (t and with_current_keys(shares.register, t) for t in (change.before, change.after))
    change = ProductChange(before=before, after=after)
    try:
        _follow(shares, change, day, session.get(Case, case_id) if case_id else None)
    except FieldError as error:
        raise Conflict(
            f"The product {change.terms.product} cannot take its {error.field}: {error}."
        ) from None
    write_product(session, change, day, source, case_id, assumed)
    shares.save(session)


def _follow(shares: Registrar, change: ProductChange, day: date, case: Case | None) -> None:
    if change.after:
        ensure_shares(shares, change.after)
    if case is None or case.procedure == CATALOGUE_CASE:
        follow_product(shares, change, day)
    elif case.parent_id and (case.procedure == _REVERSAL or case.terms.get("cancel")):
        undo_case(shares, case.parent_id, day)
    elif not any(event.get("bidder") for event in case.terms.get("events", ())):
        follow_event(shares, change, day)  # with a bidder, only the whole case tells whose a new ISIN is


def write_product(
    session: Session,
    change: ProductChange,
    day: date,
    source: str,
    case_id: int | None = None,
    assumed: str | None = None,
) -> None:
    """For a change that a `Registrar` has followed, which is saved next. Earlier days keep their terms."""
    product = change.terms.product
    versions = [version for version in versions_of(session, product) if version.valid_to > day]
    listed = bool(versions) and versions[0].valid_from <= day
    if listed == (change.before is None):
        raise Conflict(f"The product {product} is {'already' if listed else 'not'} listed on {day}.")
    if change.before is None:
        ends = versions[0].valid_from if versions else FOREVER
        session.add(ProductVersion(**_columns(change.terms), valid_from=day, valid_to=ends))
    else:
        versions = _unbroken([_split(session, versions[0], day), *versions[1:]])
        if change.after is None:
            for version in versions:
                session.delete(version)
        else:
            _carry_forward(versions, change.after, change.changed_fields())
    before, after = (terms.as_json() if terms else None for terms in (change.before, change.after))
    session.add(
        CatalogueChange(
            product=product,
            effective_date=day,
            before=before,
            after=after,
            source=source,
            assumed=assumed,
            case_id=case_id,
        )
    )
    session.flush()


def _columns(terms: ProductTerms) -> dict[str, Any]:
    return terms.model_dump() | terms.model_dump(
        mode="json", include={"thresholds", "basket", "family", "style"}
    )


def _split(session: Session, version: ProductVersion, day: date) -> ProductVersion:
    """The part of `version` from `day` on, as a row of its own."""
    if version.valid_from == day:
        return version
    later = ProductVersion(**_columns(terms_of(version)), valid_from=day, valid_to=version.valid_to)
    version.valid_to = day
    session.add(later)
    session.flush()
    return later


def _unbroken(versions: list[ProductVersion]) -> list[ProductVersion]:
    """Up to the first gap: a code that is listed again later is another listing."""
    for place in range(1, len(versions)):
        if versions[place].valid_from != versions[place - 1].valid_to:
            return versions[:place]
    return versions


def _carry_forward(versions: list[ProductVersion], after: ProductTerms, fields: Iterable[str]) -> None:
    """Each new value holds until a later version changes that same field."""
    values = _columns(after)
    for name in fields:
        old = getattr(versions[0], name)
        for version in versions:
            if getattr(version, name) != old:
                break
            setattr(version, name, values[name])
