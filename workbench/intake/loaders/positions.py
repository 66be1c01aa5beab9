"""The table `positions`. A file may hold a million rows, so they are checked and sorted as arrays."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise
from operator import itemgetter
from typing import Any

import numpy as np
from sqlalchemy import func
from sqlmodel import Session, col, select

from workbench.errors import Conflict, Fault, InvalidInput
from workbench.intake.kind import ExportRows, Kind
from workbench.intake.loaders.common import (
    DATE,
    LEPO,
    MEMBER,
    NONE_MARKS,
    SERIES_COLUMNS,
    SERIES_NAMES,
    closed_cause,
    days_in,
    product_versions,
    unknown_to,
    version_on,
)
from workbench.intake.loaders.series_book import SeriesBook, Span, series_cells, stored_series
from workbench.intake.plan import Plan
from workbench.intake.reader import cells
from workbench.intake.reader.layout import Column, Layout
from workbench.intake.reader.source import Indexes
from workbench.intake.reader.table import Table
from workbench.rules.calendar import next_exchange_day
from workbench.rules.model import FieldError
from workbench.store.positions import Holding, holdings_digest, load_holdings, save_snapshot, snapshots_on
from workbench.store.tables.access import Member
from workbench.store.tables.cases import Case, CaseSeries, Status
from workbench.store.tables.catalogue import SeriesVersion
from workbench.store.tables.market import Snapshot

_HOLDING = ("member", "account", "long", "short")
_MOST_NAMED = 20

LAYOUT = Layout(
    (
        DATE,
        MEMBER,
        Column("account", cells.CODE, "account id,position account,Konto,Positionskonto"),
        *SERIES_COLUMNS,
        Column(
            "long",
            cells.COUNT,
            "long position,long quantity,Kauf,Kaufposition",
            may_be_empty=True,
            empty_marks=NONE_MARKS,
        ),
        Column(
            "short",
            cells.COUNT,
            "short position,short quantity,Verkauf,Verkaufsposition",
            may_be_empty=True,
            empty_marks=NONE_MARKS,
        ),
        LEPO,
    )
)

Slot = tuple[date, Span]  # one series on one day


def _load(session: Session, table: Table, plan: Plan) -> None:
    book = SeriesBook(session, table, plan, days_in(table)[0])
    table.check("date", closed_cause)
    table.check("member", unknown_to(set(session.exec(select(Member.member))), "member", "members"))
    _check_counts(table)
    slots, slot_of_row = _slots(book, table)
    snapshots: dict[tuple[date, str], dict[Span, list[Holding]]] = defaultdict(dict)
    for (day, span), holdings in _holdings(table, slots, slot_of_row):
        snapshots[day, span.key[0]][span] = holdings
    if table.is_faulty:
        return
    for (day, product), by_span in sorted(snapshots.items()):
        _plan_snapshot(session, plan, day, product, by_span)
    _note_unequal(plan, snapshots)


def _check_counts(table: Table) -> None:
    """One side left empty is 0. With both empty, the row says nothing."""
    long, short = (
        np.array([value is None for value in table.values[name]], dtype=np.bool_)[table.codes[name]]
        for name in ("long", "short")
    )
    if numbers := table.numbers[long & short & table.sound].tolist():
        table.fault(numbers, "long", "is empty, and so is short; write 0 for no position")


def _slots(book: SeriesBook, table: Table) -> tuple[list[Slot], Indexes]:
    """The distinct series and days, and which one each sound row has; -1 for none."""
    rows, which = table.distinct("date", *SERIES_NAMES, "lepo")
    slots: dict[Slot, int] = {}
    found = np.full(len(rows), -1)
    causes: dict[str, dict[int, str]] = defaultdict(dict)
    for index, row in sorted(enumerate(rows), key=lambda each: (each[1]["date"], each[1].number)):
        try:
            if row["product"] in book.products:
                found[index] = slots.setdefault((row["date"], book.on_its_day(row)), len(slots))
        except FieldError as error:
            causes[error.field][index] = str(error)
    for column, by_index in causes.items():
        table.fault_each(column, table.numbers[table.sound], which, by_index)
    return list(slots), found[which]


def _ranked(table: Table, name: str) -> tuple[list[Any], Indexes]:
    """A column's distinct values in order, and the place of each sound row's value among them."""
    empty = 0 if name in ("long", "short") else ""
    values = [empty if value is None else value for value in table.values[name]]
    places = {value: place for place, value in enumerate(sorted(set(values)))}
    return list(places), np.array([places[value] for value in values], dtype=np.int64)[
        table.codes[name][table.sound]
    ]


def _holdings(table: Table, slots: list[Slot], slot_of_row: Indexes) -> Iterator[tuple[Slot, list[Holding]]]:
    """Each slot's holdings, sorted by member and account, with each account once."""
    values, ranks = zip(*(_ranked(table, name) for name in _HOLDING), strict=True)
    accounts = ranks[0] * len(values[1]) + ranks[1]
    order = np.lexsort((accounts, slot_of_row))
    order = order[slot_of_row[order] >= 0]
    is_first = (np.diff(slot_of_row[order], prepend=-1) != 0) | (np.diff(accounts[order], prepend=-1) != 0)
    if not is_first.all():
        firsts = order[is_first][np.cumsum(is_first) - 1]
        _check_repeats(table, order[~is_first], firsts[~is_first], ranks[2], ranks[3])
        order = order[is_first]
    columns = (
        np.array(each, dtype=object)[rank[order]].tolist() for each, rank in zip(values, ranks, strict=True)
    )
    holdings = list(zip(*columns, strict=True))
    bounds = np.searchsorted(slot_of_row[order], np.arange(len(slots) + 1)).tolist()
    for slot, (start, end) in zip(slots, pairwise(bounds), strict=True):
        yield slot, holdings[start:end]


def _check_repeats(table: Table, repeats: Indexes, firsts: Indexes, long: Indexes, short: Indexes) -> None:
    numbers = table.numbers[table.sound]
    same = np.ones(len(repeats), dtype=np.bool_)
    for name, counts in (("long", long), ("short", short)):
        differs = same & (counts[repeats] != counts[firsts])
        for number, first in zip(
            numbers[repeats[differs]].tolist(), numbers[firsts[differs]].tolist(), strict=True
        ):
            table.fault_duplicate(number, first, name)
        same &= ~differs
    table.note_repeats(numbers[repeats[same]].tolist())


def _plan_snapshot(
    session: Session, plan: Plan, day: date, product: str, by_span: dict[Span, list[Holding]]
) -> bool:
    """Whether these positions differ from those stored."""

    def by_id() -> dict[int, list[Holding]]:
        return {span.series_id: holdings for span, holdings in by_span.items()}

    rows = sum(map(len, by_span.values()))
    current = snapshots_on(session, day, [product]).get(product)
    if current is None:
        plan.added += rows
        plan.later(lambda session: save_snapshot(session, product, day, by_id(), plan.loaded_by))
        return True
    if all(span.series_id for span in by_span) and holdings_digest(by_id()) == current.digest:
        plan.unchanged += rows
        return False
    longs, shorts = (sum(each[side] for each in current.open_interest.values()) for side in (0, 1))
    before = {"long": longs, "short": shorts, "snapshot": current.id, "digest": current.digest}
    sides = [_open_interest(holdings) for holdings in by_span.values()]
    after = {"long": sum(long for long, _ in sides), "short": sum(short for _, short in sides)}
    plan.replace(f"{product} on {day}", before, after, rows)
    recorded = plan.replaced[-1].after

    def save(session: Session) -> None:
        if saved := save_snapshot(session, product, day, by_id(), plan.loaded_by):
            recorded.update(snapshot=saved.id, digest=saved.digest)

    plan.later(save)
    _note_applied_cases(session, plan, day, product)
    return True


def _open_interest(holdings: list[Holding]) -> tuple[int, int]:
    return sum(map(itemgetter(2), holdings)), sum(map(itemgetter(3), holdings))


def _note_applied_cases(session: Session, plan: Plan, day: date, product: str) -> None:
    of_product = select(SeriesVersion.series_id).where(SeriesVersion.product == product)
    touching = select(CaseSeries.case_id).where(col(CaseSeries.series_id).in_(of_product))
    applied = select(Case.id).where(
        Case.status == Status.APPLIED,
        Case.effective_date == next_exchange_day(day),
        col(Case.id).in_(touching),
    )
    for case_id in sorted(session.exec(applied)):
        plan.notes.append(
            f"Case {case_id} was applied on the earlier positions of {product}, and its bookings stand."
        )


def _note_unequal(plan: Plan, snapshots: dict[tuple[date, str], dict[Span, list[Holding]]]) -> None:
    unequal = []
    for (day, _), by_span in sorted(snapshots.items()):
        for span, holdings in by_span.items():
            long, short = _open_interest(holdings)
            if long != short:
                unequal.append(
                    f"Longs and shorts differ in {span.name} on {day}: {long:,} long, {short:,} short."
                )
    plan.notes += unequal[:_MOST_NAMED]
    if len(unequal) > _MOST_NAMED:
        plan.notes.append(f"Longs and shorts differ in {len(unequal) - _MOST_NAMED:,} more series.")


def plan_no_positions(session: Session, plan: Plan, day: date, products: Sequence[str]) -> list[str]:
    """Plan an empty snapshot for each product, and give those that had none."""
    known = product_versions(session)
    unknown = unknown_to(known, "product", "products")
    faults = [Fault("date", cause)] if (cause := closed_cause(day)) else []
    faults += [
        Fault("product", unknown(product) or f"{product} is not listed on {day}")
        for product in products
        if not version_on(known.get(product, ()), day)
    ]
    if faults or not products:
        raise InvalidInput(faults or [Fault("product", "name at least one")])
    # Positions may have arrived since the user looked, and a click must not wipe them.
    for product, snapshot in snapshots_on(session, day, products).items():
        if any(map(any, snapshot.open_interest.values())):
            raise Conflict(
                f"Positions in {product} are loaded for {day}. To replace them with none, "
                "import a row with long 0 and short 0."
            )
    return [product for product in sorted(set(products)) if _plan_snapshot(session, plan, day, product, {})]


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
        for series in by_product[code]:
            if str(series.id) in held and series.terms.valid_from <= its_day < series.terms.valid_to:
                named, flag = series_cells(series), ["true" if series.identity.lepo else None] * has_lepo
                for member, account, long, short in load_holdings(session, snapshot_id, series.id):
                    yield [its_day, member, account, *named, long, short, *flag]


POSITIONS = Kind("Positions", LAYOUT, _load, _export)
