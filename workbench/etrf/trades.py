"""A day's imported trades, beside the conversion parameters as they stand now."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from sqlmodel import Session, col, select

from workbench import limits
from workbench.catalogue.series import series_on
from workbench.errors import Conflict, MissingData
from workbench.etrf.history import require_priced
from workbench.rulebook.stored import edition_on
from workbench.rules.etrf.lines import conversions_of, day_line
from workbench.rules.etrf.quotes import CLOSE_PLACES
from workbench.rules.etrf.repricing import PricedTrade, TradingDay
from workbench.rules.etrf.units import ONE
from workbench.rules.numbers import shown
from workbench.rules.revisions import LATEST
from workbench.store.tables.cases import Case, Status
from workbench.store.tables.daily import RepricedTrade, Trade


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


def trading_day(session: Session, product: str, day: date) -> TradingDay | None:
    """None if no trades of that day are imported."""
    rows = session.exec(select(Trade).where(Trade.day == day, Trade.product == product)).all()
    if not rows:
        return None
    parameters = parameters_of(session, product, day)
    if parameters.close is None and any(row.level is None for row in rows):
        raise MissingData(f"the trades in {product} on {day} cannot be priced: {parameters.stop}")
    listed = {series.id: series for series in series_on(session, [product], day)}
    if ended := [row.reference for row in rows if row.series_id not in listed]:
        raise Conflict(f"The series of trade {ended[0]} is no longer one of {product} on {day}.")
    repriced = repriced_trades(session, product, day)
    trades = (
        PricedTrade(
            **row.model_dump(include={"id", "reference", "series_id", "contracts", "spread", "level"}),
            expiry=listed[row.series_id].identity.expiry,
            size=listed[row.series_id].terms.size,
            buyer=(row.buyer, row.buyer_account),
            seller=(row.seller, row.seller_account),
            price=repriced.get(row.id, row.price),
        )
        for row in sorted(rows, key=lambda row: row.reference)
    )
    return parameters.model_copy(update={"trades": tuple(trades)})


def repriced_trades(session: Session, product: str, day: date) -> dict[int, Decimal]:
    """By trade, the price that the last case in force moved it to."""
    query = (
        select(RepricedTrade)
        .join(Trade, col(Trade.id) == RepricedTrade.trade_id)
        .join(Case, col(Case.id) == RepricedTrade.case_id)
        .where(Trade.day == day, Trade.product == product, Case.status == Status.APPLIED)
    )
    return {row.trade_id: row.price for row in session.exec(query.order_by(col(RepricedTrade.id)))}
