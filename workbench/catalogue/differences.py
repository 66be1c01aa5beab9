"""How the catalogue differs between two days, annex by annex, and on whose authority."""

from dataclasses import dataclass
from datetime import date

from sqlmodel import Session, col, select

from workbench.catalogue.annexes import ANNEXES, Annex, AnnexColumn, annex_order
from workbench.catalogue.products import products_on
from workbench.catalogue.shares.lookup import shown_product
from workbench.catalogue.shares.register import Register
from workbench.rules.contracts.products import ProductChange, ProductTerms
from workbench.store.tables.catalogue import CatalogueChange


@dataclass(frozen=True)
class AnnexDifference:
    """A row of None stands for a run of rows that stay. `further` are terms that the annex does not print."""

    annex: Annex
    rows: tuple[ProductChange | None, ...]
    further: tuple[tuple[ProductChange, AnnexColumn], ...]

    @property
    def products(self) -> set[str]:
        changes = (*self.rows, *(change for change, _ in self.further))
        return {change.terms.product for change in changes if change}


@dataclass(frozen=True)
class Differences:
    """`records` are the changes that led to them, oldest first."""

    annexes: list[AnnexDifference]
    records: list[CatalogueChange]


def differences(session: Session, since: date, until: date) -> Differences:
    """The catalogue of `until` against that of `since`. A change undone in between does not show."""
    register = Register(session, whole=True)
    # Both sides under one day's codes, or a share's new code would look like another underlying.
    before, after = (
        [shown_product(register, terms, until) for terms in products_on(session, day)]
        for day in (since, until)
    )
    annexes = [found for annex in ANNEXES if (found := _difference(annex, before, after)).products]
    products = {product for annex in annexes for product in annex.products}
    query = select(CatalogueChange).where(
        CatalogueChange.effective_date > since, CatalogueChange.effective_date <= until
    )
    records = session.exec(query.order_by(col(CatalogueChange.effective_date), col(CatalogueChange.id)))
    return Differences(annexes, [record for record in records if record.product in products])


def _difference(annex: Annex, before: list[ProductTerms], after: list[ProductTerms]) -> AnnexDifference:
    old, new = ({terms.product: terms for terms in side if annex.holds(terms)} for side in (before, after))
    pairs = [ProductChange(before=old.get(code), after=new.get(code)) for code in old | new]
    pairs.sort(key=lambda pair: annex_order(pair.terms))
    rows: list[ProductChange | None] = []
    for pair in pairs:
        if pair.before is None or pair.after is None or any(_differs(each, pair) for each in annex.columns):
            rows.append(pair)
        elif not rows or rows[-1] is not None:
            rows.append(None)
    further = [(pair, column) for pair in pairs for column in annex.further if _differs(column, pair)]
    return AnnexDifference(annex, tuple(rows), tuple(further))


def _differs(column: AnnexColumn, pair: ProductChange) -> bool:
    if pair.before is None or pair.after is None:
        # A new basket cannot be understood without its components.
        return column.name == "basket" and pair.after is not None and pair.after.basket is not None
    if column.name == "basket":
        return pair.before.basket != pair.after.basket  # as text, 0.5 would differ from 0.500000
    return column.value(pair.before) != column.value(pair.after)
