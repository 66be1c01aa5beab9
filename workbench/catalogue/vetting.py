"""Turns a proposal into changes to the stored products, or names every reason why it cannot be."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from sqlalchemy import func
from sqlmodel import Session, col, select

from workbench.catalogue.products import products_on
from workbench.catalogue.proposal import NEEDED_TO_LIST, OPTIONS_ONLY, Action, Proposal, ProposedChange
from workbench.catalogue.shares.listings import company_name, follow_product
from workbench.catalogue.shares.registrar import Claim, Registrar
from workbench.errors import Fault, InvalidInput
from workbench.rulebook.stored import edition_on
from workbench.rules.basics.model import FieldError, parse, suggestion
from workbench.rules.contracts.families import Family
from workbench.rules.contracts.products import ProductChange, ProductTerms
from workbench.rules.parameters.edition import Edition
from workbench.rules.trades.profiles import bucket_of_group
from workbench.store.tables.catalogue import SeriesIdentity, SeriesVersion

# What open series were traded in, and what can be done at once in place of changing it under them.
_BOUND_BY_SERIES = {
    "underlying": "record the merger or takeover that moves it",
    "currency": "list a product in the new currency beside it",
}


def last_expiries(session: Session, products: Sequence[str], day: date) -> dict[str, date]:
    """The last expiry of each product that has series on or after `day`."""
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


def vetted_changes(shares: Registrar, proposal: Proposal) -> list[ProductChange]:
    """One for each row of the proposal, in its order. `shares` is left as they would leave the shares."""
    session = shares.session
    day, codes = proposal.effective_date, [row.product for row in proposal.changes]
    listed = {terms.product: terms for terms in products_on(session, day)}
    expiries = last_expiries(session, codes, day)
    edition = edition_on(session, day)
    changes, faults, seen = [], [], set()
    for index, row in enumerate(proposal.changes):
        try:
            if row.product.casefold() in seen:
                raise FieldError("product", f"{row.product} is named twice")
            seen.add(row.product.casefold())
            _require_turn(row, listed, day)
            before = listed.get(row.product)
            errors = list(_incomplete(shares, row, before, day))
            if not errors:
                changes.append(change := _change(shares, row, before, day))
                errors = [*_idle(change), *objections(change, expiries.get(row.product), edition)]
            if not errors:
                follow_product(shares, change, day)
        except FieldError as error:
            errors = [error]
        faults += [Fault(f"changes[{index}].{error.field}", str(error)) for error in errors]
    if faults:
        raise InvalidInput(faults)
    shares.settle_currencies()
    return changes


def _require_turn(row: ProposedChange, listed: Mapping[str, ProductTerms], day: date) -> None:
    if row.action is not Action.LIST and row.product not in listed:
        raise FieldError("product", f"{row.product} is not listed on {day}{suggestion(row.product, listed)}")
    if row.action is Action.LIST:
        for code in listed:
            if code.casefold() == row.product.casefold():
                raise FieldError("product", f"{code} is already listed on {day}")


def _incomplete(
    shares: Registrar, row: ProposedChange, before: ProductTerms | None, day: date
) -> Iterator[FieldError]:
    if before is None:
        yield from (
            FieldError(name, "is required for a listing")
            for name in NEEDED_TO_LIST
            if getattr(row, name) is None
        )
    elif row.action is Action.REMOVE:
        # A row copied from the annex may repeat the terms; other terms hint at a wrong code.
        stated = _with(row, before)
        if row.underlying and (share := shares.named(row.underlying, day)):
            stated = stated.model_copy(update={"underlying": share.key})
        for name in ProductChange(before=before, after=stated).changed_fields():
            yield FieldError(name, f"is not that of {row.product}, which this row removes")


def _with(row: ProposedChange, before: ProductTerms | None) -> ProductTerms:
    return parse(ProductTerms, (before.as_json() if before else {"product": row.product}) | row.stated())


def _change(shares: Registrar, row: ProposedChange, before: ProductTerms | None, day: date) -> ProductChange:
    if row.action is Action.REMOVE:
        return ProductChange(before=before)
    after = _with(row, before)
    if row.underlying:
        named = shares.named(row.underlying, day)
        if not (before and named and named.key == before.underlying):
            named = shares.place(Claim(row.underlying, company_name(after), after.isin, day))
        after = after.model_copy(update={"underlying": named.key})
    return ProductChange(before=before, after=after)


def _idle(change: ProductChange) -> Iterator[FieldError]:
    if change.before == change.after:
        yield FieldError("product", f"{change.terms.product} has these terms already")


def objections(change: ProductChange, last_expiry: date | None, edition: Edition) -> list[FieldError]:
    """Why a catalogue case cannot make the change. Nor can an import, once the product has series."""
    return [*_unfit(change, edition), *_against_series(change, last_expiry)]


def _unfit(change: ProductChange, edition: Edition) -> Iterator[FieldError]:
    """Only what the row sets is judged, so that an old oddity never blocks another change."""
    if (after := change.after) is None:
        return
    new = change.changed_fields() if change.before else dict(after)
    if change.before and "family" in new:
        yield FieldError("family", "cannot change: list a product with another code")
    if after.basket and "underlying" in new:
        yield FieldError("underlying", f"{after.product} is a basket, which only a corporate action changes")
    for name in OPTIONS_ONLY:
        if new.get(name) is not None and after.family is not Family.OPTION:
            yield FieldError(name, "applies only to options")
    groups = bucket_of_group(edition)
    if after.family is Family.ETRF and new.get("group") and after.group not in groups:
        yield FieldError("group", f"an ETRF's group gives its bucket, and is one of {', '.join(groups)}")


def _against_series(change: ProductChange, last_expiry: date | None) -> Iterator[FieldError]:
    if last_expiry is None:
        return
    open_series = f"{change.terms.product} has open series until {last_expiry}"
    if change.after is None:
        yield FieldError(
            "product", f"{open_series}: remove it after that day, or settle them in a termination case"
        )
    for name, instead in _BOUND_BY_SERIES.items():
        if name in change.changed_fields() and not (name == "underlying" and change.terms.basket):
            yield FieldError(name, f"{open_series}: change it with effect from a later day, or {instead}")
