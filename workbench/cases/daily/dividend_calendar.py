"""Reads the dividend calendar, values its lines, and finds the cases that book them."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any

from sqlmodel import Session, col, select

from workbench.cases.events.share_prices import LatestClose, latest_close, other_closes
from workbench.cases.lookup import events_where
from workbench.catalogue.products import products_on_share
from workbench.errors import Refusal
from workbench.rules.dividends import Declaration, Valued, value_dividend
from workbench.rules.events.distributions import RegularDividend
from workbench.rules.families import Family
from workbench.rules.model import parse
from workbench.rules.numbers import shown
from workbench.rules.products import ProductTerms
from workbench.store.tables.cases import LIVE, Case, CaseEvent, Status
from workbench.store.tables.daily import Dividend, DividendPaid

REGULAR_DIVIDEND = RegularDividend.kind_name()

Key = tuple[str, date, str]  # share, ex-date, regular or special


@dataclass(frozen=True)
class CalendarLine:
    """`products` pass the distribution on. With `missing`, `valued` is provisional or absent."""

    declared: Declaration
    products: tuple[ProductTerms, ...]
    currency: str | None
    valued: Valued | None
    missing: tuple[str, ...] = ()

    def products_of(self, family: Family) -> list[str]:
        return [product.product for product in self.products if product.family == family]

    @property
    def worth(self) -> Decimal | None:
        """Per share, in the products' currency."""
        if self.valued is None or self.currency is None:
            return None
        return shown(self.valued.event.converted(self.valued.event.amount, self.currency), 2)


def declaration_of(row: Dividend) -> Declaration:
    return Declaration.model_validate({name: getattr(row, name) for name in Declaration.model_fields})


def declarations(session: Session, *conditions: Any) -> list[Declaration]:
    rows = session.exec(select(Dividend).where(*conditions))
    return sorted(
        map(declaration_of, rows), key=lambda each: (each.ex_date, each.underlying, each.distribution)
    )


def calendar_line(session: Session, declared: Declaration) -> CalendarLine:
    families = [Family.ETRF, *([Family.STOCK_TRACKING_FUTURE] if declared.distribution == "regular" else [])]
    listed = products_on_share(session, declared.underlying, declared.cum_day)
    products = tuple(product for product in listed if product.family in families)
    if not listed:
        return CalendarLine(declared, (), None, None)
    # The share's own products say what its close is in, a stock tracking future before any other.
    currency = max(
        listed,
        key=lambda p: (p.underlying == declared.underlying, p in products, p.family is families[-1]),
    ).currency
    close = _close_in(session, declared, currency) if declared.needs_price else None
    is_own_day = close is not None and close.day == declared.cum_day
    stands_in = close is not None and not (declared.vwap or declared.other_close)
    try:
        valued = value_dividend(
            declared, currency, close.close if close and (is_own_day or stands_in) else None
        )
    except Refusal as refusal:
        return CalendarLine(declared, products, currency, None, (str(refusal),))
    if close and stands_in and not is_own_day:
        lack = f"no close of {declared.share or declared.underlying} for {declared.cum_day}"
        return CalendarLine(declared, products, currency, valued, (f"{lack}, nor a vwap or other_close",))
    return CalendarLine(declared, products, currency, valued)


def _close_in(session: Session, declared: Declaration, currency: str) -> LatestClose | None:
    """Of the share that is handed out. Another company's close is of no use if it needs an exchange rate."""
    close = latest_close(session, declared.share or declared.underlying, declared.cum_day)
    if close is None or declared.share is None:
        return close
    converted, _ = other_closes(session, [declared.share], declared.cum_day, currency)
    return replace(close, close=converted[declared.share]) if converted else None


def paying_cases(session: Session, ex_date: date, *conditions: Any) -> dict[str, tuple[Case, CaseEvent]]:
    """By share, the case that has booked its regular dividend of that day, else one that is going to."""
    found = events_where(
        session,
        CaseEvent.kind == REGULAR_DIVIDEND,
        Case.effective_date == ex_date,
        col(Case.status).in_([*LIVE, Status.APPLIED]),
        *conditions,
    )
    found.sort(key=lambda pair: pair[0].status == Status.APPLIED)
    return {event.underlying: (case, event) for case, event in found}


def booked_dividends(session: Session, shares: Collection[str]) -> dict[Key, tuple[int, RegularDividend]]:
    """Every regular dividend of these shares that an applied case holds, with that case's id."""
    booked = (CaseEvent.kind == REGULAR_DIVIDEND, Case.status == Status.APPLIED)
    return {
        (row.underlying, row.ex_date, "regular"): (case.id, parse(RegularDividend, row.event))
        for case, row in events_where(session, col(CaseEvent.underlying).in_(shares), *booked)
        if row.ex_date is not None
    }


def mark_paid(session: Session, keys: Collection[Key]) -> None:
    """Note on these lines whether their last report is plainly of the full amount."""
    shares = {share for share, _, _ in keys}
    booked = booked_dividends(session, shares)
    reports = (
        select(DividendPaid).where(col(DividendPaid.underlying).in_(shares)).order_by(col(DividendPaid.day))
    )
    last = {(each.underlying, each.ex_date, each.distribution): each for each in session.exec(reports)}
    for row in session.exec(select(Dividend).where(col(Dividend.underlying).in_(shares))):
        key = (row.underlying, row.ex_date, row.distribution)
        if report := last.get(key):
            is_cash = row.choice or not declaration_of(row).in_kind
            amounts = {
                row.amount if is_cash else None,
                booked[key][1].amount if key in booked else row.amount,
            }
            in_full = report.percent == 100 if report.paid is None else amounts == {report.paid}
            row.paid_as_declared = in_full and not report.index_correction
