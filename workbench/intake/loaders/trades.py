"""The table `trades`: trades in ETRFs, which an amended index or close reprices."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from operator import itemgetter
from typing import Any

from sqlmodel import Session, col, delete, select, update

from workbench.errors import MissingData
from workbench.etrf.market import keep_rates
from workbench.etrf.trades import parameters_of
from workbench.intake.kind import ExportRows, Kind
from workbench.intake.loaders.common import DATE, PRODUCT, SERIES_COLUMNS, closed_cause, days_in, unknown_to
from workbench.intake.loaders.dividends import WITHDRAWN, optional
from workbench.intake.loaders.series_book import SeriesBook
from workbench.intake.loaders.spans import Span
from workbench.intake.plan import Plan, insert_plain
from workbench.intake.reader import cells
from workbench.intake.reader.layout import Column, Layout
from workbench.intake.reader.table import Row, Table
from workbench.rulebook.stored import rulebook_of
from workbench.rules.basics.calendar import previous_exchange_day
from workbench.rules.basics.model import FieldError
from workbench.rules.contracts.families import Family
from workbench.rules.etrf.prices import check_spread
from workbench.rules.etrf.repricing import TradingDay
from workbench.store.tables.catalogue import SeriesIdentity
from workbench.store.tables.daily import RepricedTrade, Trade
from workbench.store.tables.members import Member

LAYOUT = Layout(
    (
        DATE,
        Column("trade", cells.CODE, "trade id,reference,Geschäft,Geschäftsnummer"),
        PRODUCT,
        SERIES_COLUMNS[1],
        Column("buyer", cells.CODE, "Käufer"),
        Column("buyer_account", cells.CODE, "Konto des Käufers,Käuferkonto"),
        Column("seller", cells.CODE, "Verkäufer"),
        Column("seller_account", cells.CODE, "Konto des Verkäufers,Verkäuferkonto"),
        Column("contracts", cells.COUNT, "quantity,Kontrakte,Anzahl"),
        Column("spread", cells.NUMBER, "TRF spread,traded spread"),
        optional("level", cells.POSITIVE, "custom underlying,vereinbarter Kurs"),
        optional("price", cells.NUMBER, "traded price,Preis"),
        WITHDRAWN,
    )
)
_DEAL = ("buyer", "buyer_account", "seller", "seller_account", "contracts", "spread", "level")
_STEP = "etrf.spread_step"

TradeKey = tuple[date, str, str]  # day, product, reference


class _Pricer:
    """Prices the trades that come without a price, on the inputs that are stored now."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.days: dict[tuple[str, date], TradingDay | MissingData] = {}

    def price(self, row: Row, expiry: date) -> Decimal:
        key = row["product"], row["date"]
        if key not in self.days:
            try:
                self.days[key] = parameters_of(self.session, *key)
            except MissingData as missing:
                self.days[key] = missing
        day = self.days[key]
        if isinstance(day, MissingData):
            raise FieldError("price", f"is needed, as it cannot be calculated: {day}")
        if day.close is None and row.get("level") is None:
            raise FieldError("price", f"is needed, as it cannot be calculated: {day.stop}")
        return day.price_of(expiry, row["spread"], row.get("level"))

    def settle(self, plan: Plan) -> None:
        """The rate that priced a trade stays, whatever is published later (1.26.9.2 (2) b)."""
        used = [day for day in self.days.values() if isinstance(day, TradingDay)]
        notes = (f"Trades are priced on a fallback. {note}" for day in used for note in day.fallbacks)
        plan.notes += dict.fromkeys(notes)
        if used:
            rates = {(day.funded_in, previous_exchange_day(day.day)) for day in used}
            plan.later(lambda session: keep_rates(session, rates))


def _load(session: Session, table: Table, plan: Plan) -> None:
    first, last = days_in(table)
    book, pricer = SeriesBook(session, table, plan, first), _Pricer(session)
    rulebook = rulebook_of(session)
    steps = [each[_STEP] for start, each in rulebook.editions_from(first) if start <= last]
    _check_columns(session, table, steps)
    in_span = col(Trade.day).between(first, last)
    stored = {
        (each.day, each.product, each.reference): each for each in session.exec(select(Trade).where(in_span))
    }
    repriced = set(session.exec(select(RepricedTrade.trade_id).join(Trade).where(in_span)))
    new = []
    for key, row in table.unique(_keyed(table, book), (*_DEAL, "expiry", "price", "withdrawn")).items():
        old = stored.get(key)
        try:
            if len(steps) > 1 and (cause := _off_step(row["spread"], [rulebook.on(row["date"])[_STEP]])):
                raise FieldError("spread", cause)
            if old is not None:
                _correct(plan, old, row, book, pricer, old.id in repriced)
            elif row.get("withdrawn"):
                plan.unchanged += 1
            else:
                span = _series(book, row)
                price = pricer.price(row, span.key[1]) if row.get("price") is None else row["price"]
                new.append((span, (*key, *map(row.get, _DEAL), price)))
        except FieldError as error:
            table.fault(row.number, error.field, str(error))
    if new:
        plan.added += len(new)
        columns = ("series_id", "day", "product", "reference", *_DEAL, "price")
        rows = ((span.series_id, *values) for span, values in new)
        plan.later(lambda session: insert_plain(session, "trade", columns, rows))
    pricer.settle(plan)


def _check_columns(session: Session, table: Table, steps: Sequence[Decimal]) -> None:
    members = set(session.exec(select(Member.member)))
    table.check("date", closed_cause)
    table.check("spread", lambda spread: _off_step(spread, steps))
    table.check("contracts", lambda contracts: None if contracts else "must be 1 or more")
    for side in ("buyer", "seller"):
        table.check(side, unknown_to(members, "member", "members"))


def _off_step(spread: Decimal, steps: Sequence[Decimal]) -> str | None:
    """None if it is in one of these steps."""
    cause = None
    for step in steps:
        try:
            check_spread(spread, step)
        except ValueError as error:
            cause = str(error)
        else:
            return None
    return cause


def _keyed(table: Table, book: SeriesBook) -> Iterator[tuple[TradeKey, Row]]:
    for row in sorted(table.rows(), key=itemgetter("date")):
        if row["product"] in book.products and closed_cause(row["date"]) is None:
            yield (row["date"], row["product"], row["trade"]), row


def _series(book: SeriesBook, row: Row) -> Span:
    if book.product_on(row["product"], row["date"]).family != Family.ETRF:
        raise FieldError("product", f"{row['product']} is no ETRF")
    row.update(type=None, strike=None, version=None)
    return book.on_its_day(row)


def _correct(plan: Plan, old: Trade, row: Row, book: SeriesBook, pricer: _Pricer, is_repriced: bool) -> None:
    """The same trade with no price keeps its first one: pricing it afresh would hide an amendment."""
    name, this = f"trade {old.reference} in {old.product} on {old.day}", col(Trade.id) == old.id
    if row.get("withdrawn"):
        plan.replace(name, {"withdrawn": False}, {"withdrawn": True})
        plan.later(lambda session: session.exec(delete(Trade).where(this)))
    else:
        span = _series(book, row)
        if span.series_id != old.series_id:
            raise FieldError("expiry", f"{name} has another expiry; withdraw it first")
        given: dict[str, Any] = {field: row.get(field) for field in _DEAL}
        if row.get("price") is not None:
            given["price"] = row["price"]
        elif (given["spread"], given["level"]) != (old.spread, old.level):
            given["price"] = pricer.price(row, span.key[1])
        if not (differing := plan.compare(name, old.model_dump(), given)):
            return
        plan.later(lambda session: session.exec(update(Trade).where(this).values(**differing)))
    if is_repriced:
        raise FieldError("trade", f"{name} has been repriced by a case, so it cannot change")


def _export(session: Session, day: date | None, product: str | None) -> ExportRows:
    query = select(Trade, col(SeriesIdentity.expiry)).join(SeriesIdentity)
    query = query.where(
        *([Trade.day == day] if day else []), *([Trade.product == product] if product else [])
    )
    yield LAYOUT.names[:-1]
    for trade, expiry in session.exec(query.order_by(col(Trade.day), col(Trade.id))):
        deal = (getattr(trade, field) for field in _DEAL)
        yield [trade.day, trade.reference, trade.product, expiry, *deal, trade.price]


TRADES = Kind("ETRF trades", LAYOUT, _load, _export)
