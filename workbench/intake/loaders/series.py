"""The table `series`."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from typing import Any

from sqlalchemy import and_, or_
from sqlalchemy.orm import aliased
from sqlmodel import Session, col, select, update

from workbench.catalogue.series import SeriesKey, stored_series
from workbench.intake.kind import ExportRows, Kind
from workbench.intake.loaders.common import (
    LEPO,
    SERIES_COLUMNS,
    SERIES_NAMES,
    SIZE,
    SKIP_UNLISTED,
    VALID_FROM,
    standing,
)
from workbench.intake.loaders.deleting import set_last_day
from workbench.intake.loaders.missed_actions import report_missed_action
from workbench.intake.loaders.series_book import SeriesBook
from workbench.intake.loaders.spans import Span, pick, series_cells
from workbench.intake.plan import Plan
from workbench.intake.reader import cells
from workbench.intake.reader.layout import Column, Layout
from workbench.intake.reader.table import Row, Table
from workbench.ledger.standing import RESTATEMENT, REVERSAL
from workbench.rules.basics.calendar import previous_exchange_day
from workbench.rules.basics.model import FieldError
from workbench.rules.basics.numbers import plain
from workbench.store.columns import ALWAYS, FOREVER
from workbench.store.tables.cases import Case, CaseSeries, Status
from workbench.store.tables.catalogue import ProductVersion, SeriesIdentity, SeriesVersion

_VALID_TO = Column("valid_to", cells.DAY, "gültig bis", optional=True)
LAYOUT = Layout((*SERIES_COLUMNS, SIZE, LEPO, VALID_FROM, _VALID_TO), choices=(SKIP_UNLISTED,))


def _load(session: Session, table: Table, plan: Plan) -> None:
    book = SeriesBook(session, table, plan)
    keyed = []
    for row in table.rows():
        try:
            if versions := book.products.get(row["product"]):
                day = row.get("valid_from")
                key = book.key_of(row, book.product_on(row["product"], day) if day else versions[-1])
                keyed.append(((key, bool(row.get("lepo")), day or FOREVER), row))
        except FieldError as error:
            table.fault(row.number, error.field, str(error))
    rows = table.unique(keyed, ["size", "valid_to"])
    adjusted: dict[tuple[str, date], dict[SeriesKey, Decimal]] = defaultdict(dict)
    for (key, lepo, day), row in rows.items():
        if key[4] and not lepo and day != FOREVER:  # with no day, it may have had this version for years
            adjusted[key[0], day][key] = row["size"]
    for (code, day), theirs in sorted(adjusted.items()):
        report_missed_action(session, book, book.product_on(code, day), day, theirs, is_whole=False)
    in_order = sorted(rows.items(), key=lambda each: min(each[0][2], each[1].get("valid_to") or FOREVER))
    for (key, lepo, day), row in in_order:
        try:
            if note := _load_row(session, book, key, row, has_twin=(key, not lepo, day) in rows):
                plan.notes.append(f"R{table.name_rows([row.number])[1:]}{note}")
        except FieldError as error:
            table.fault(row.number, error.field, str(error))


def _load_row(session: Session, book: SeriesBook, key: SeriesKey, row: Row, has_twin: bool) -> str | None:
    """`has_twin`: the file lists both a LEPO and another option with this key. Gives the rest of a note."""
    day, last_day = row.get("valid_from"), row.get("valid_to")
    if day and day > key[1]:
        raise FieldError("valid_from", f"the series expired on {key[1]}, before {day}")
    if day and last_day and last_day < day:
        raise FieldError("valid_to", f"is before valid_from, {day}")
    adjusted = (each for each in book.adjusted[key[0]] if each <= min(key[1], last_day or FOREVER))
    starts = day or max(adjusted, default=ALWAYS)
    if span := _stored(book, key, row, has_twin, starts):
        _compare(session, book, span, row)
        if "valid_to" in row:
            return set_last_day(session, book.plan, span, last_day)
        is_gone = span.deleted and not day
        return f": {span.name} was deleted; to list it again, give a valid_from." if is_gone else None
    if not day and (past := _past_terms(book, key, row)):
        book.plan.unchanged += 1
        return f": {past.name} had these terms until {past.valid_to}; it stays as it is now."
    if not day and book.products[key[0]][-1].valid_to <= starts:
        raise FieldError("product", f"{key[0]} is not listed since {book.products[key[0]][-1].valid_to}")
    is_listed_anew = not day and not has_twin and not all(each.deleted for each in book.spans[key])
    span = book.come_back(key, row, starts) or book.add(key, bool(row.get("lepo")), row["size"], starts)
    set_last_day(session, book.plan, span, last_day)
    book.plan.added += 1
    if is_listed_anew:
        return f" lists a new series from {starts}, with the terms that an adjusted one had before."
    return None


def _stored(book: SeriesBook, key: SeriesKey, row: Row, has_twin: bool, starts: date) -> Span | None:
    """The series that the row is about. `starts` is the day from which it would list a new one."""
    day, last_day, lepo = row.get("valid_from"), row.get("valid_to"), bool(row.get("lepo"))
    if its_day := day or last_day:
        spans = book.holding_on(key, its_day)
    else:
        spans = [span for span in book.spans[key] if span.valid_to == FOREVER]
    if has_twin:
        spans = [span for span in spans if span.lepo == lepo]
    if spans:
        return spans[0] if len(spans) == 1 else pick(spans, row)
    gone = book.last_deleted(key, row, its_day or FOREVER)
    if day:
        return None if gone or has_twin else book.extended(key, row, day)
    # After an adjustment, a standard strike is listed anew.
    return gone if gone and (starts < gone.valid_to or key[4] or gone.case_id) else None


def _past_terms(book: SeriesBook, key: SeriesKey, row: Row) -> Span | None:
    """A row from an older list. Only version 0 can be listed anew once its first holder is adjusted."""
    is_removed = book.products[key[0]][-1].valid_to != FOREVER
    past = [span for span in book.spans[key] if span.size == row["size"] and span.valid_to != FOREVER]
    return past[-1] if past and (key[4] or is_removed) else None


def _compare(session: Session, book: SeriesBook, span: Span, row: Row) -> None:
    given = {name: row[name] for name in ("size", "lepo") if row.get(name) is not None}
    differing = book.plan.compare(span.name, {"size": span.size, "lepo": span.lepo}, given)
    if not differing:
        return
    column = next(iter(differing))
    stored = (
        f"{span.name} has the size {plain(span.size)}" if column == "size" else f"{span.name} is stored so"
    )
    if not span.series_id:
        raise FieldError(
            column, f"{stored} in another row; only a case changes a series from one day to the next"
        )
    is_first_size = span.case_id is None and "lepo" not in differing  # a restatement mends what rests on it
    if not is_first_size and (case_id := _case_resting_on(session, span)):
        advice = "only another case can change it"
        if span.case_id and column == "size":
            advice = f"restate case {span.case_id}, after correcting any earlier size with a valid_from"
        raise FieldError(column, f"{stored}, and case {case_id} rests on that; {advice}")
    if "size" in differing:
        for each in _with_its_copies(session, book, span):
            book.correct(each, size=row["size"])
    if "lepo" in differing:
        flagged = (
            update(SeriesIdentity).where(col(SeriesIdentity.id) == span.series_id).values(lepo=row["lepo"])
        )
        book.plan.later(lambda session: session.exec(flagged))


def _with_its_copies(session: Session, book: SeriesBook, span: Span) -> list[Span]:
    """A case that undoes another lists the series on the terms that it had, wrong size and all."""
    return [
        each
        for each in book.of_product(span.key[0])
        if (each.series_id, each.key[3], each.size) == (span.series_id, span.key[3], span.size)
        if each is span
        or each.case_id is None
        or session.get_one(Case, each.case_id).procedure in (REVERSAL, RESTATEMENT)
    ]


def _case_resting_on(session: Session, span: Span) -> int | None:
    """A case that was reversed for its own day has left no trace, and neither has its reversal."""
    used = select(Case).join(CaseSeries).where(CaseSeries.series_id == span.series_id)
    cases = {case.id: case for case in session.exec(used.order_by(col(Case.id)))}
    for case in list(cases.values()):
        parent = cases.get(case.parent_id or 0)
        if (
            parent
            and (parent.status, case.status) == (Status.REVERSED, Status.APPLIED)
            and parent.effective_date == case.effective_date
        ):
            del cases[parent.id], cases[case.id]
    return next(iter(cases), None)


def alive(day: date | None, product: str | None) -> list[Any]:
    """Conditions for the series alive on `day`, or with no day for those that no case has ended."""
    listed = select(ProductVersion.product).where(*standing(ProductVersion, day))
    return [
        *standing(SeriesVersion, day),
        SeriesIdentity.expiry >= (day or ALWAYS),
        col(SeriesVersion.product).in_(
            listed.where(ProductVersion.product == product) if product else listed
        ),
    ]


def _export(session: Session, day: date | None, product: str | None) -> ExportRows:
    """On a day, a series shows nothing of its later deletion. With no day, deleted ones have a `valid_to`."""
    conditions = alive(day, product)
    if day is None:
        later = aliased(SeriesVersion)
        goes_on = select(later.id).where(later.series_id == SeriesVersion.series_id)
        goes_on = goes_on.where(later.valid_from >= SeriesVersion.valid_to, later.valid_to > later.valid_from)
        is_gone = and_(col(SeriesVersion.deleted).is_(True), ~goes_on.exists())
        open_ended, *rest = conditions
        conditions = [or_(open_ended, is_gone), *rest]
    listed = stored_series(session, *conditions)
    has_ends = day is None and any(series.terms.deleted for series in listed)
    yield [*SERIES_NAMES, "size", "lepo", *["valid_to"] * has_ends]
    for series in listed:
        last_day = previous_exchange_day(series.terms.valid_to) if has_ends and series.terms.deleted else None
        lepo = "true" if series.identity.lepo else None
        yield [*series_cells(series), series.terms.size, lepo, *[last_day] * has_ends]


SERIES = Kind("Series", LAYOUT, _load, _export)
