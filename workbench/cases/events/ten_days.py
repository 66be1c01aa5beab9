"""Reads the ten days before an announcement: each series' prices, and the close of its underlying."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any

from sqlmodel import Session, col, select

from workbench.cases.events.past import Past
from workbench.catalogue.products import product_on
from workbench.catalogue.series import adjustments_of
from workbench.catalogue.shares import latest_close
from workbench.catalogue.shares.exchange_rates import rates_on
from workbench.errors import MissingData
from workbench.rulebook.stored import edition_on
from workbench.rules.basket import basket_price
from workbench.rules.calendar import ten_days_before
from workbench.rules.currency import Money, Rates
from workbench.rules.numbers import shown
from workbench.rules.series import HistoryDay
from workbench.rules.terms import Terms
from workbench.rules.working import Working
from workbench.store.tables.catalogue import SeriesVersion
from workbench.store.tables.market import Price


def add_history(
    session: Session,
    series: Sequence[dict[str, Any]],
    terms: Terms,
    announced_on: date,
    past: Past | None,
    notes: Working,
) -> None:
    """Each price is on its own day's terms, and has the R-factors applied since."""
    days = ten_days_before(announced_on, edition_on(session, terms.day)["fair_value.days"])
    by_id = {each["id"]: each for each in series}
    versions: dict[int, list[SeriesVersion]] = defaultdict(list)
    for version in session.exec(select(SeriesVersion).where(col(SeriesVersion.series_id).in_(by_id))):
        versions[version.series_id].append(version)
    close = cache(lambda product, day: _close(session, product, day, notes))
    since = cache(lambda codes, day: _r_factor_since(session, codes, day, terms, past))
    prices = select(col(Price.series_id), col(Price.day), col(Price.price)).where(
        col(Price.series_id).in_(by_id), col(Price.day).in_(days), col(Price.price).is_not(None)
    )
    for series_id, day, price in session.exec(prices.order_by(col(Price.series_id), col(Price.day))).all():
        assert price is not None
        each, own = by_id[series_id], versions[series_id]
        then = next((v for v in own if v.valid_from <= day < v.valid_to), own[0])
        quoted = close(then.product, day) if then.strike else None  # only an option needs it
        # Stored figures were checked on import, and there can be tens of thousands.
        observed = HistoryDay.model_construct(
            date=day,
            price=price,
            close=quoted,
            currency=each["currency"] if quoted else None,
            strike=None if then.strike == each["strike"] else then.strike,
            r_factor=since(frozenset((then.product, each["product"])), day),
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


def _r_factor_since(
    session: Session, codes: frozenset[str], day: date, terms: Terms, past: Past | None
) -> Decimal | None:
    product = Fraction(1)
    for factor in dict(_factors(session, codes, day, terms, past)).values():
        product *= factor
    return None if product == 1 else shown(product, most=18)


def _factors(
    session: Session, codes: frozenset[str], day: date, terms: Terms, past: Past | None
) -> Iterator[tuple[int, Fraction]]:
    """By case. A marked case counts with the R that it should have had."""
    marked = past.r_factors() if past else {}
    cases = {case_id for case_id, _ in marked}
    for each in adjustments_of(session, codes):
        is_before = past is None or (each.effective_date <= terms.cum_day and each.case_id not in cases)
        if each.r_factor is not None and day < each.effective_date and is_before:
            yield each.case_id, Fraction(each.r_factor) ** (-1 if each.is_reversal else 1)
    for (case_id, its_day), factors in marked.items():
        for code in sorted(codes & factors.keys()) if day < its_day else ():
            yield case_id, Fraction(factors[code])
