"""The table `accruals`: an ETRF's opening balances."""

from datetime import date

from sqlmodel import Session, col, select

from workbench.intake.kind import ExportRows, Kind
from workbench.intake.loaders.common import (
    DATE,
    PRODUCT,
    closed_cause,
    days_in,
    latest_by,
    product_versions,
    unknown_to,
)
from workbench.intake.plan import Plan, merge
from workbench.intake.reader import cells
from workbench.intake.reader.layout import Column, Layout
from workbench.intake.reader.table import Table
from workbench.rules.contracts.families import Family
from workbench.store.tables.market import Accrual

_BALANCES = ("accrued_distributions", "accrued_funding")

LAYOUT = Layout(
    (
        DATE,
        PRODUCT,
        Column("accrued_distributions", cells.NUMBER, "aufgelaufene Ausschüttungen"),
        Column("accrued_funding", cells.NUMBER, "aufgelaufene Finanzierung,aufgelaufene Finanzierungskosten"),
    )
)


def _load(session: Session, table: Table, plan: Plan) -> None:
    products = product_versions(session)
    table.check("date", closed_cause)
    table.check("product", unknown_to(products, "product", "products"))
    others = {code for code, versions in products.items() if versions[-1].family != Family.ETRF}
    table.check(
        "product", lambda code: f"{code} is no ETRF, so it has no accruals" if code in others else None
    )
    rows = table.unique((((row["product"], row["date"]), row) for row in table.rows()), _BALANCES)
    given = {key: {name: row[name] for name in _BALANCES} for key, row in rows.items()}
    merge(session, plan, Accrual, given, col(Accrual.day).between(*days_in(table)))


def _export(session: Session, day: date | None, product: str | None) -> ExportRows:
    query = select(
        col(Accrual.day), Accrual.product, col(Accrual.accrued_distributions), col(Accrual.accrued_funding)
    )
    if product:
        query = query.where(Accrual.product == product)
    yield LAYOUT.names
    yield from sorted(map(tuple, session.exec(query.where(*latest_by(Accrual, day, "product")))))


ACCRUALS = Kind("ETRF opening balances", LAYOUT, _load, _export)
