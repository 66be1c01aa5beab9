"""A day's imported trades, beside the conversion parameters as they stand now."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from sqlmodel import Session, col, select

from workbench import limits
from workbench.errors import MissingData
from workbench.etrf.history import require_priced
from workbench.rulebook.stored import edition_on
from workbench.rules.basics.numbers import shown
from workbench.rules.etrf.lines import conversions_of, day_line
from workbench.rules.etrf.quotes import CLOSE_PLACES
from workbench.rules.etrf.repricing import PricedTrade, TradingDay
from workbench.rules.etrf.units import ONE
from workbench.rules.revisions import LATEST
from workbench.store.tables.cases import Case, Status
from workbench.store.tables.daily import RepricedTrade, Trade
from workbench.timeline.book import Book
from workbench.timeline.series import lines_of


def parameters_of(session: Session, product: str, day: date) -> TradingDay:
    history = require_priced(session, product, day)
    line, close = day_line(history.last, history.underlying), history.last.close
    return TradingDay(
        day=day,
        terms=history.terms,
        close=None if close is None else shown(Fraction(close, ONE), CLOSE_PLACES, limits.DIGITS),
        accrued_distributions=line.accrued_distributions,
        accrued_funding=line.accrued_funding,
        fallbacks=tuple(line.fallbacks),
        funded_in=history.last.market.currency,
        rules=edition_on(session, day).of_figures,
        revision=LATEST,
        conversions=tuple(conversions_of(history.last, history.underlying)),
        stop=history.last.stop,
    )


def trading_day(book: Book, product: str, day: date) -> TradingDay | None:
    """None if no trades of that day are imported."""
    if not (trades := standing_trades(book, product, day)):
        return None
    parameters = parameters_of(book.session, product, day)
    if parameters.close is None and any(each.level is None for each in trades):
        raise MissingData(f"the trades in {product} on {day} cannot be priced: {parameters.stop}")
    return parameters.model_copy(update={"trades": trades})


def trades_in(book: Book, product: str, day: date) -> list[Trade]:
    """Found by series, as a late case may have given it this code since they were imported under another."""
    query = select(Trade).where(Trade.day == day, col(Trade.product).in_(book.related_codes([product])))
    rows = book.session.exec(query.order_by(col(Trade.id))).all()
    lines = lines_of(book.through(day), [product], day) if rows else []
    own = {e.id for line in lines if line.last_traded(day).terms.product == product for e in line.traded}
    # A trade that was imported under both codes counts once.
    return list({(row.series_id, row.reference): row for row in rows if row.series_id in own}.values())


def standing_trades(
    book: Book, product: str, day: date, without: int | None = None
) -> tuple[PricedTrade, ...]:
    """With the sizes that the book gives them, at the prices that the cases but `without` have set."""
    rows = trades_in(book, product, day)
    lines = {
        e.id: line
        for line in (lines_of(book.through(day), [product], day) if rows else ())
        for e in line.traded
    }
    repriced = repriced_trades(book.session, Trade.day == day, Case.id != without)
    return tuple(
        PricedTrade(
            **row.model_dump(include={"id", "reference", "series_id", "contracts", "spread", "level"}),
            expiry=lines[row.series_id].traded[0].identity.expiry,
            size=lines[row.series_id].due.size,
            buyer=(row.buyer, row.buyer_account),
            seller=(row.seller, row.seller_account),
            agreed=row.price,
            price=repriced.get(row.id, row.price),
        )
        for row in sorted(rows, key=lambda row: row.reference)
    )


def repriced_trades(session: Session, *conditions: Any) -> dict[int, Decimal]:
    """By trade, the price that the last case in force moved it to. Conditions may name `Trade` and `Case`."""
    query = (
        select(RepricedTrade)
        .join(Trade, col(Trade.id) == RepricedTrade.trade_id)
        .join(Case, col(Case.id) == RepricedTrade.case_id)
        .where(Case.status == Status.APPLIED, *conditions)
    )
    return {row.trade_id: row.price for row in session.exec(query.order_by(col(RepricedTrade.id)))}
