"""The tables `closes` and `closed_days`: what the cash markets did."""

import re
from datetime import date

from sqlmodel import Session, col, select

from workbench.catalogue.products import versions_of
from workbench.catalogue.shares import find_share
from workbench.errors import NotFound
from workbench.intake.kind import ExportRows, Kind
from workbench.intake.loaders.common import DATE, NONE_MARKS, UNDERLYING, days_in, latest_by
from workbench.intake.plan import Plan, merge
from workbench.intake.reader import cells
from workbench.intake.reader.layout import Column, Layout
from workbench.intake.reader.table import Row, Table
from workbench.rules.model import read_isin
from workbench.store.tables.catalogue import ProductVersion
from workbench.store.tables.market import Close, ClosedDay

_FIGURES = ("close", "distribution_index")

LAYOUT = Layout(
    (
        DATE,
        Column("underlying", cells.CODE, f"{UNDERLYING.aliases},isin"),
        Column(
            "close",
            cells.POSITIVE,
            "closing price,close price,Schlusskurs,Schlusspreis,Schluss,Kurs",
            may_be_empty=True,
            empty_marks=NONE_MARKS,
        ),
        Column(
            "distribution_index",
            cells.NOT_NEGATIVE,
            "dividend index,Ausschüttungsindex,Dividendenindex",
            optional=True,
            empty_marks=NONE_MARKS,
        ),
    )
)
CLOSED_DAYS_LAYOUT = Layout((DATE, Column("market", cells.CODE, "cash market,mic,Markt,Kassamarkt,Börse")))


def share_codes(session: Session, table: Table, plan: Plan) -> dict[str, str]:
    """The code for each `underlying` cell. A share with no product, such as a bidder, stays as written."""
    listed = set(session.exec(select(ProductVersion.underlying).distinct()))
    codes: dict[str, str] = {}

    def resolve(text: str) -> str | None:
        try:
            if text not in listed and re.fullmatch("[A-Z]{2}[A-Z0-9]{9}[0-9]", text):
                read_isin(text)
            codes[text] = text if text in listed else find_share(session, text) or text
        except (NotFound, ValueError) as error:
            return str(error)
        return None

    table.check("underlying", resolve)
    if unlisted := sorted(set(codes.values()) - listed):
        plan.notes.append(
            f"No product is listed on {', '.join(unlisted)}; the rows are kept under that code."
        )
    return codes


def given_figures(row: Row, names: tuple[str, ...]) -> dict[str, object]:
    """An empty cell says nothing, so it never wipes a figure that came in an earlier file."""
    return {name: row[name] for name in names if row.get(name) is not None}


def _load(session: Session, table: Table, plan: Plan) -> None:
    codes = share_codes(session, table, plan)
    keyed = (
        ((codes[row["underlying"]], row["date"]), row) for row in table.rows() if row["underlying"] in codes
    )
    rows = {}
    for key, row in table.unique(keyed, _FIGURES).items():
        rows[key] = given_figures(row, _FIGURES)
        if not rows[key]:
            table.fault(row.number, "close", "is empty")
    merge(session, plan, Close, rows, col(Close.day).between(*days_in(table)))


def _export(session: Session, day: date | None, product: str | None) -> ExportRows:
    query = select(col(Close.day), Close.underlying, col(Close.close), col(Close.distribution_index))
    if product:
        versions = versions_of(session, product)
        shares = {share for version in versions for share in [version.underlying, *(version.basket or ())]}
        query = query.where(col(Close.underlying).in_(shares))
    yield LAYOUT.names
    yield from sorted(map(tuple, session.exec(query.where(*latest_by(Close, day, "underlying")))))


def _load_closed_days(session: Session, table: Table, plan: Plan) -> None:
    rows = table.unique((((row["market"], row["date"]), row) for row in table.rows()), ())
    markets = set(session.exec(select(ProductVersion.market).distinct()))
    if unused := sorted({market for market, _ in rows} - markets):
        plan.notes.append(f"No product has the cash market {', '.join(unused)}.")
    merge(session, plan, ClosedDay, {key: {} for key in rows})


def _export_closed_days(session: Session, day: date | None, product: str | None) -> ExportRows:
    query = select(col(ClosedDay.day), ClosedDay.market)
    if product:
        query = query.where(
            col(ClosedDay.market).in_([each.market for each in versions_of(session, product)])
        )
    yield CLOSED_DAYS_LAYOUT.names
    yield from sorted(map(tuple, session.exec(query.where(ClosedDay.day == day) if day else query)))


CLOSES = Kind("Closes", LAYOUT, _load, _export)
CLOSED_DAYS = Kind("Closed days of cash markets", CLOSED_DAYS_LAYOUT, _load_closed_days, _export_closed_days)
