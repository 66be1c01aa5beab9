"""Reads the ten days before an announcement: each series' prices, and the close of its underlying."""

from datetime import date
from decimal import Decimal
from functools import cache

from sqlmodel import Session, col, select

from workbench.cases.events.series_inputs import StoredSeries
from workbench.catalogue.products import product_on
from workbench.catalogue.shares import latest_close
from workbench.catalogue.shares.exchange_rates import rates_on
from workbench.errors import MissingData
from workbench.rulebook.stored import edition_on
from workbench.rules.adjusting.basket import basket_price
from workbench.rules.basics.calendar import ten_days_before
from workbench.rules.basics.currency import Money, Rates
from workbench.rules.basics.numbers import shown
from workbench.rules.basics.working import Working
from workbench.rules.contracts.series import HistoryDay
from workbench.rules.terms import Terms
from workbench.store.tables.market import Price
from workbench.timeline.book import Book
from workbench.timeline.codes import lineage, r_factor_since


def add_history(book: Book, stored: StoredSeries, terms: Terms, announced_on: date, notes: Working) -> None:
    """Each price is on the terms that it was traded on, and has the R-factors that were due since."""
    session = book.session
    days = ten_days_before(announced_on, edition_on(session, terms.day)["fair_value.days"])
    by_id = {
        one.id: (each, line)
        for each, line in zip(stored.series, stored.lines, strict=True)
        for one in line.traded
    }
    close = cache(lambda product, day: _close(session, product, day, notes))
    since = cache(lambda product, day: r_factor_since(lineage(book, product, terms.day), day))
    prices = select(col(Price.series_id), col(Price.day), col(Price.price)).where(
        col(Price.series_id).in_(by_id), col(Price.day).in_(days), col(Price.price).is_not(None)
    )
    for series_id, day, price in session.exec(prices.order_by(col(Price.day))).all():
        assert price is not None
        each, line = by_id[series_id]
        then, r_factor = line.last_traded(day).terms, since(each["product"], day)
        quoted = close(then.product, day) if then.strike else None  # only an option needs it
        # Stored figures were checked on import, and there can be tens of thousands.
        observed = HistoryDay.model_construct(
            date=day,
            price=price,
            close=quoted,
            currency=each["currency"] if quoted else None,
            strike=None if then.strike == each["strike"] and r_factor == 1 else then.strike,
            r_factor=None if r_factor == 1 else shown(r_factor, most=18),
        )
        each.setdefault("history", []).append(observed)


def _close(session: Session, product: str, day: date, notes: Working) -> Decimal | None:
    """Of what the product stood on that day, in its currency. If the market was shut, the last close."""
    terms = product_on(session, product, day)
    if terms is None:
        return None
    basket = terms.basket or {terms.underlying: Decimal(1)}
    closes = {
        share: Money(latest.close, latest.currency or terms.currency)
        for share in basket
        if (latest := latest_close(session, share, day)) and latest.is_final
    }
    currencies = [terms.currency, *(each.currency for each in closes.values())]
    rates = Rates(rates_on(session, day, currencies), day, working=notes)
    try:
        return shown(basket_price(basket, closes, rates, terms.currency), 2, 18)
    except MissingData as lack:
        if closes.keys() == basket.keys():
            notes.missing.extend(lack.missing)
        return None
