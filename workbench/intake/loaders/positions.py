"""The table `positions`."""

from collections import defaultdict
from datetime import date

from sqlalchemy import func
from sqlmodel import Session, col, select

from workbench.catalogue.series import stored_series
from workbench.intake.formats import fixml
from workbench.intake.kind import ExportRows, Kind
from workbench.intake.loaders.common import (
    DATE,
    LEPO,
    MEMBER,
    NONE_MARKS,
    REPLACE_WHOSE,
    SERIES_COLUMNS,
    SKIP_UNLISTED,
    closed_cause,
    days_in,
    unknown_to,
)
from workbench.intake.loaders.deleting import keep_held
from workbench.intake.loaders.parts import POSITION_PARTS, long_of, short_of
from workbench.intake.loaders.position_rows import by_snapshot
from workbench.intake.loaders.replacing import kept_positions
from workbench.intake.loaders.series_book import SeriesBook
from workbench.intake.loaders.snapshots import plan_snapshots
from workbench.intake.loaders.spans import series_cells
from workbench.intake.loaders.strike_scale import settle_strikes
from workbench.intake.plan import Plan
from workbench.intake.reader import cells
from workbench.intake.reader.layout import Column, Layout
from workbench.intake.reader.table import Table
from workbench.store.positions import load_holdings
from workbench.store.tables.catalogue import SeriesVersion
from workbench.store.tables.market import Snapshot
from workbench.store.tables.members import Member

LAYOUT = Layout(
    (
        DATE,
        MEMBER,
        Column(
            "account",
            cells.CODE,
            "account id,position account,Konto,Positionskonto,~account name,~account code,~account number,"
            "~account no,~acct",
            is_free_text=True,
        ),
        *SERIES_COLUMNS,
        Column(
            "long",
            cells.COUNT,
            "long position,long quantity,Kauf,Kaufposition,~long balance,~long qty,~longs,~gross long",
            adds_up=True,
            parts=POSITION_PARTS,
            join=long_of,
            may_be_empty=True,
            empty_marks=NONE_MARKS,
        ),
        Column(
            "short",
            cells.COUNT,
            "short position,short quantity,Verkauf,Verkaufsposition,~short balance,~short qty,~shorts,"
            "~gross short",
            adds_up=True,
            parts=POSITION_PARTS,
            join=short_of,
            may_be_empty=True,
            empty_marks=NONE_MARKS,
        ),
        LEPO,
    ),
    choices=(SKIP_UNLISTED, REPLACE_WHOSE),
)


def _load(session: Session, table: Table, plan: Plan) -> None:
    book = SeriesBook(session, table, plan, days_in(table)[0])
    table.check("date", closed_cause)
    table.check("member", unknown_to(set(session.exec(select(Member.member))), "member", "members"))
    if table.layout is fixml.LAYOUT:
        settle_strikes(book, table)
    snapshots = by_snapshot(book, table)
    if not table.is_faulty:
        plan_snapshots(session, plan, snapshots, kept_positions(session, table, snapshots))
        keep_held(session, plan, snapshots)


def _export(session: Session, day: date | None, product: str | None) -> ExportRows:
    counting = select(func.max(Snapshot.id)).group_by(col(Snapshot.product), col(Snapshot.day))
    if day:
        counting = counting.where(Snapshot.day == day)
    if product:
        counting = counting.where(Snapshot.product == product)
    snapshots = sorted(
        session.exec(
            select(col(Snapshot.day), Snapshot.product, Snapshot.id).where(col(Snapshot.id).in_(counting))
        )
    )
    by_product = defaultdict(list)
    for series in stored_series(session, col(SeriesVersion.product).in_({code for _, code, _ in snapshots})):
        by_product[series.terms.product].append(series)
    has_lepo = any(series.identity.lepo for each in by_product.values() for series in each)
    yield LAYOUT.names if has_lepo else LAYOUT.required
    for its_day, code, snapshot_id in snapshots:
        held = session.exec(select(Snapshot.open_interest).where(Snapshot.id == snapshot_id)).one()
        # On its terms of that day, or its last ones if a case has ended it.
        begun = (each for each in by_product[code] if each.terms.valid_from <= its_day)
        last = {each.id: each for each in sorted(begun, key=lambda each: each.terms.valid_from)}
        for series in by_product[code]:
            if str(series.id) in held and last.get(series.id) is series:
                named, flag = series_cells(series), ["true" if series.identity.lepo else None] * has_lepo
                for member, account, long, short in load_holdings(session, snapshot_id, series.id):
                    yield [its_day, member, account, *named, long, short, *flag]


POSITIONS = Kind("Positions", LAYOUT, _load, _export, formats=(fixml.FORMAT,))
