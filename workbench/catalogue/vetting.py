"""Turns a proposal into changes to the stored products, or names every reason why it cannot be."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from sqlalchemy import func
from sqlmodel import Session, col, select

from workbench.catalogue.products import products_on
from workbench.catalogue.proposal import NEEDED_TO_LIST, OPTIONS_ONLY, Action, Proposal, ProposedChange
from workbench.errors import Fault, InvalidInput
from workbench.rules.families import Family
from workbench.rules.model import FieldError, parse, suggestion
from workbench.rules.products import ProductChange, ProductTerms
from workbench.rules.trades.profiles import BUCKET_OF_GROUP
from workbench.store.tables.catalogue import ProductVersion, SeriesIdentity, SeriesVersion

# What open series were traded in, and only a corporate action can change under them.
_BOUND_BY_SERIES = ("underlying", "currency")


def last_expiries(session: Session, products: Sequence[str], day: date) -> dict[str, date]:
    """Of each product that has series on or after `day`."""
    query = (
        select(col(SeriesVersion.product), func.max(SeriesIdentity.expiry))
        .join(SeriesIdentity, col(SeriesIdentity.id) == SeriesVersion.series_id)
        .where(
            col(SeriesVersion.product).in_(products),
            SeriesVersion.valid_to > day,
            SeriesIdentity.expiry >= day,
        )
        .group_by(col(SeriesVersion.product))
    )
    return dict(session.exec(query).all())


def vetted_changes(session: Session, proposal: Proposal) -> list[ProductChange]:
    """One for each row of the proposal, in its order."""
    day, codes = proposal.effective_date, [row.product for row in proposal.changes]
    listed = {terms.product: terms for terms in products_on(session, day)}
    expiries, owners = last_expiries(session, codes, day), _isin_owners(session)
    changes, faults, seen = [], [], set()
    for index, row in enumerate(proposal.changes):
        try:
            if row.product.casefold() in seen:
                raise FieldError("product", f"{row.product} is named twice")
            seen.add(row.product.casefold())
            _require_turn(row, listed, day)
        except FieldError as error:
            errors = [error]
        else:
            before = listed.get(row.product)
            errors = list(_incomplete(row, before))
            if not errors:
                changes.append(change := _change(row, before))
                errors = [*_unfit(change, owners), *_against_series(change, expiries.get(row.product))]
        faults += [Fault(f"changes[{index}].{error.field}", str(error)) for error in errors]
    if faults:
        raise InvalidInput(faults)
    return changes


def _isin_owners(session: Session) -> dict[str, set[str]]:
    owners = defaultdict(set)
    for isin, share in session.exec(select(ProductVersion.isin, ProductVersion.underlying).distinct()):
        if isin:
            owners[isin].add(share)
    return owners


def _require_turn(row: ProposedChange, listed: Mapping[str, ProductTerms], day: date) -> None:
    if row.action is not Action.LIST and row.product not in listed:
        raise FieldError("product", f"{row.product} is not listed on {day}{suggestion(row.product, listed)}")
    if row.action is Action.LIST:
        for code in listed:
            if code.casefold() == row.product.casefold():
                raise FieldError("product", f"{code} is already listed on {day}")


def _incomplete(row: ProposedChange, before: ProductTerms | None) -> Iterator[FieldError]:
    if before is None:
        yield from (
            FieldError(name, "is required for a listing")
            for name in NEEDED_TO_LIST
            if getattr(row, name) is None
        )
    elif row.action is Action.REMOVE:
        # A row copied from the annex may repeat the terms; other terms hint at a wrong code.
        for name in ProductChange(before=before, after=_with(row, before)).changed_fields():
            yield FieldError(name, f"is not that of {row.product}, which this row removes")


def _with(row: ProposedChange, before: ProductTerms | None) -> ProductTerms:
    return parse(ProductTerms, (before.as_json() if before else {"product": row.product}) | row.stated())


def _change(row: ProposedChange, before: ProductTerms | None) -> ProductChange:
    return ProductChange(before=before, after=None if row.action is Action.REMOVE else _with(row, before))


def _unfit(change: ProductChange, owners: dict[str, set[str]]) -> Iterator[FieldError]:
    """Only what the row sets is judged, so that an old oddity never blocks another change."""
    if (after := change.after) is None:
        return
    new = change.changed_fields() if change.before else dict(after)
    if not new:
        yield FieldError("product", f"{after.product} has these terms already")
    if change.before and "family" in new:
        yield FieldError("family", "cannot change: remove the product and list another")
    if after.basket and "underlying" in new:
        yield FieldError("underlying", f"{after.product} is a basket, which only a corporate action changes")
    for name in OPTIONS_ONLY:
        if new.get(name) is not None and after.family is not Family.OPTION:
            yield FieldError(name, "applies only to options")
    if after.family is Family.ETRF and new.get("group") and after.group not in BUCKET_OF_GROUP:
        yield FieldError(
            "group", f"an ETRF's group gives its bucket, and is one of {', '.join(BUCKET_OF_GROUP)}"
        )
    if after.isin and new.keys() & {"isin", "underlying"}:
        # One ISIN under two codes would let a corporate action miss half the products.
        if others := sorted(owners[after.isin] - {after.underlying}):
            yield FieldError(
                "isin", f"{after.isin} belongs to the share {others[0]}, not to {after.underlying}"
            )
        else:
            owners[after.isin].add(after.underlying)


def _against_series(change: ProductChange, last_expiry: date | None) -> Iterator[FieldError]:
    if last_expiry is None:
        return
    open_series = f"{change.terms.product} has open series until {last_expiry}"
    if change.after is None:
        yield FieldError(
            "product", f"{open_series}: remove it after that day, or settle them in a delisting case"
        )
    for name in _BOUND_BY_SERIES:
        if name in change.changed_fields():
            yield FieldError(name, f"{open_series}: change it after that day, or by a corporate action")
