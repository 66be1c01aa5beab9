"""How the catalogue differs between two days, annex by annex, and on whose authority."""

from dataclasses import dataclass
from datetime import date

from sqlmodel import Session, col, select

from workbench.catalogue.annexes import ANNEXES, Annex, AnnexColumn, annex_order
from workbench.catalogue.products import products_on
from workbench.rules.products import ProductChange, ProductTerms
from workbench.store.tables.catalogue import CatalogueChange


@dataclass(frozen=True)
class AnnexDifference:
    """A row of None stands for a run of rows that stay as they are."""

    annex: Annex
    columns: tuple[AnnexColumn, ...]
    rows: tuple[ProductChange | None, ...]


@dataclass(frozen=True)
class Differences:
    """`records` are the changes that led to them, oldest first."""

    annexes: list[AnnexDifference]
    records: list[CatalogueChange]


def differences(session: Session, since: date, until: date) -> Differences:
    """The catalogue of `until` against that of `since`. A change undone in between does not show."""
    before, after = products_on(session, since), products_on(session, until)
    annexes = [found for annex in ANNEXES if (found := _difference(annex, before, after))]
    products = {row.terms.product for annex in annexes for row in annex.rows if row}
    query = select(CatalogueChange).where(
        CatalogueChange.effective_date > since, CatalogueChange.effective_date <= until
    )
    records = session.exec(query.order_by(col(CatalogueChange.effective_date), col(CatalogueChange.id)))
    return Differences(annexes, [record for record in records if record.product in products])


def _difference(
    annex: Annex, before: list[ProductTerms], after: list[ProductTerms]
) -> AnnexDifference | None:
    old, new = ({terms.product: terms for terms in side if annex.holds(terms)} for side in (before, after))
    pairs = [ProductChange(before=old.get(code), after=new.get(code)) for code in old | new]
    columns = (*annex.columns, *(c for c in annex.further if any(_differs(c, pair) for pair in pairs)))
    rows: list[ProductChange | None] = []
    for pair in sorted(pairs, key=lambda pair: annex_order(pair.terms)):
        if pair.before is None or pair.after is None or any(_differs(column, pair) for column in columns):
            rows.append(pair)
        elif not rows or rows[-1] is not None:
            rows.append(None)
    return AnnexDifference(annex, columns, tuple(rows)) if any(rows) else None


def _differs(column: AnnexColumn, pair: ProductChange) -> bool:
    if pair.before is None or pair.after is None:
        # A new basket cannot be understood without its components.
        return column.name == "basket" and pair.after is not None and pair.after.basket is not None
    if column.name == "basket":
        return pair.before.basket != pair.after.basket  # as text, 0.5 would differ from 0.500000
    return column.value(pair.before) != column.value(pair.after)
