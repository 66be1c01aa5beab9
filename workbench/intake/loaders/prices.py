"""The table `prices`: daily settlement prices, and the settlement spreads of ETRFs."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from itertools import groupby
from operator import itemgetter

from sqlmodel import Session, col, select

from workbench.catalogue.series import ListedSeries, latest_prices, stored_series
from workbench.intake.formats import eurex_settlement
from workbench.intake.kind import ExportRows, Kind
from workbench.intake.loaders.closes import given_figures
from workbench.intake.loaders.common import (
    DATE,
    LEPO,
    NONE_MARKS,
    SERIES_COLUMNS,
    SERIES_NAMES,
    SKIP_UNLISTED,
    closed_cause,
    days_in,
)
from workbench.intake.loaders.series import alive
from workbench.intake.loaders.series_book import SeriesBook
from workbench.intake.loaders.settlement import settled_series
from workbench.intake.loaders.spans import Span, series_cells
from workbench.intake.plan import Plan, insert_plain, merge
from workbench.intake.reader import cells
from workbench.intake.reader.layout import Column, Layout
from workbench.intake.reader.table import Row, Table
from workbench.rulebook.stored import rulebook_of
from workbench.rules.basics.model import FieldError
from workbench.rules.basics.numbers import plain
from workbench.rules.contracts.families import Family
from workbench.rules.parameters.rulebook import Rulebook
from workbench.store.tables.catalogue import SeriesVersion
from workbench.store.tables.market import Price
from workbench.timeline.prices import standing_price

_FIGURES = ("price", "spread")
_BATCH = 5000  # series to a query, well within what a database takes as parameters

LAYOUT = Layout(
    (
        DATE,
        *SERIES_COLUMNS,
        Column(
            "price",
            cells.NUMBER,
            "settlement price,daily settlement price,settlement,Preis,Abrechnungspreis,"
            "täglicher Abrechnungspreis,Kurs,~settle,~settle price,~daily settlement,~SetPx",
            may_be_empty=True,
            empty_marks=NONE_MARKS,
        ),
        Column("spread", cells.NUMBER, "settlement spread,TRF spread", optional=True, empty_marks=NONE_MARKS),
        LEPO,
        Column("currency", cells.CURRENCY, "ccy,Währung", optional=True, empty_marks=NONE_MARKS),
        Column("adjusted_by", cells.CODE, optional=True),
    ),
    choices=(SKIP_UNLISTED,),
    history=("date", *_FIGURES),
)


def _load(session: Session, table: Table, plan: Plan) -> None:
    first, last = days_in(table)
    if table.layout is eurex_settlement.LAYOUT:
        rows = table.unique(settled_series(session, table, plan), ["price", "size"])
    else:
        book = SeriesBook(session, table, plan, first)
        table.check("date", closed_cause)
        rows = table.unique(_by_series(book, table, plan, rulebook_of(session)), _FIGURES)
    spans = {(span.series_id, day): span for span, day in rows if span.series_id}
    known = {key: given_figures(rows[span, key[1]], _FIGURES) for key, span in spans.items()}
    of_products = select(SeriesVersion.series_id).where(
        col(SeriesVersion.product).in_({span.key[0] for span in spans.values()})
    )
    conditions = col(Price.day).between(first, last), col(Price.series_id).in_(of_products)
    merge(
        session, plan, Price, known, *conditions, name=lambda key: f"{spans[key[0], key[1]].name} on {key[1]}"
    )
    if new := [(span, day, row) for (span, day), row in rows.items() if not span.series_id]:
        plan.added += len(new)
        plan.days.update(day for _, day, _ in new)
        values = ((span.series_id, day, row["price"], row.get("spread")) for span, day, row in new)
        plan.later(lambda session: insert_plain(session, "price", ("series_id", "day", *_FIGURES), values))


def _by_series(
    book: SeriesBook, table: Table, plan: Plan, rulebook: Rulebook
) -> Iterator[tuple[tuple[Span, date], Row]]:
    adjusted = []
    for row in sorted(table.rows(), key=itemgetter("date")):
        if row.get("adjusted_by"):
            adjusted.append(row.number)
        elif versions := book.products.get(row["product"]):
            try:
                _check_figures(row, versions[-1].family == Family.ETRF, rulebook)
                _check_currency(row, book)
                yield (book.on_its_day(row), row["date"]), row
            except FieldError as error:
                table.fault(row.number, error.field, str(error))
    if adjusted:
        plan.notes.append(
            f"Left out, as a case set their prices and not the market: {table.name_rows(adjusted)}."
        )


def _check_currency(row: Row, book: SeriesBook) -> None:
    """Nothing is converted: a file that says pounds for pence may mean either, for strikes too."""
    if (stated := row.get("currency")) and stated != (
        own := book.traded_on(row["product"], row["date"]).currency
    ):
        raise FieldError(
            "currency",
            f"is {stated}, but {row['product']} is quoted in {own}; "
            f"if the figures are in {own}, map currency= to leave it unread",
        )


def _check_figures(row: Row, is_etrf: bool, rulebook: Rulebook) -> None:
    price, spread = row["price"], row.get("spread")
    if spread is not None and not is_etrf:
        raise FieldError("spread", f"must be empty, as {row['product']} is no ETRF")
    if spread is not None and Fraction(spread) % Fraction(
        step := rulebook.on(row["date"])["etrf.spread_step"]
    ):
        raise FieldError("spread", f"must be in steps of {plain(step)} basis points, found {plain(spread)}")
    if price is None and spread is None:
        raise FieldError("price", "is empty")
    if not is_etrf and price < 0:
        raise FieldError("price", f"must be 0 or more, found {plain(price)}")


def _export(session: Session, day: date | None, product: str | None) -> ExportRows:
    if day:
        rows = list(_standing(session, stored_series(session, *alive(day, product)), day))
        has_lepo, has_adjusted = any(row["lepo"] for row in rows), any(row["adjusted_by"] for row in rows)
    else:
        series = stored_series(session, *([SeriesVersion.product == product] if product else []))
        has_lepo, has_adjusted = any(each.identity.lepo for each in series), False
    names = ["date", *SERIES_NAMES, *_FIGURES] + ["lepo"] * has_lepo + ["adjusted_by"] * has_adjusted
    yield names
    for row in rows if day else _history(session, series):
        yield [row[name] for name in names]


def _standing(session: Session, series: list[ListedSeries], day: date) -> Iterator[dict[str, object]]:
    for start in range(0, len(series), _BATCH):
        batch = series[start : start + _BATCH]
        prices = latest_prices(session, [each.id for each in batch], day)
        for each in batch:
            terms, latest = each.terms, prices.get(each.id)
            if latest and (terms.case_id is None or latest.day >= terms.valid_from):
                yield _row(each, latest.day, latest.price, latest.spread)
            elif (price := standing_price(session, terms, latest)) is not None:
                yield _row(each, terms.valid_from, price, latest and latest.spread, terms.case_id)


def _history(session: Session, series: list[ListedSeries]) -> Iterator[dict[str, object]]:
    """Day by day, each price under its series' terms of that day."""
    versions = defaultdict(list)
    for place, each in enumerate(series):
        versions[each.id].append((place, each))
    query = select(col(Price.day), Price.series_id, col(Price.price), col(Price.spread)).order_by(
        col(Price.day)
    )
    for day, prices in groupby(session.exec(query.execution_options(yield_per=_BATCH)), itemgetter(0)):
        rows = {
            place: _row(each, day, price, spread)
            for _, series_id, price, spread in prices
            for place, each in versions.get(series_id, ())
            if each.terms.valid_from <= day < each.terms.valid_to
        }
        yield from (rows[place] for place in sorted(rows))


def _row(
    series: ListedSeries, day: date, price: object, spread: object, case_id: int | None = None
) -> dict[str, object]:
    figures = {"price": price, "spread": spread, "lepo": "true" if series.identity.lepo else None}
    return dict(zip(SERIES_NAMES, series_cells(series), strict=True), date=day, adjusted_by=case_id) | figures


PRICES = Kind("Settlement prices", LAYOUT, _load, _export, formats=(eurex_settlement.FORMAT,))
