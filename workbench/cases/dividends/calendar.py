"""Reads the dividend calendar, values its lines, and finds the cases that book them."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from sqlmodel import Session, col, select

from workbench.cases.events.share_prices import latest_rates, market_on
from workbench.cases.lookup import events_where
from workbench.catalogue.shares import latest_close
from workbench.errors import MissingData, Refusal
from workbench.ledger.distribution import Distribution, calendar_currency, facts_of
from workbench.rulebook.stored import edition_on
from workbench.rules.basics.currency import Money, no_rate
from workbench.rules.basics.numbers import rounded, shown
from workbench.rules.basics.working import Working
from workbench.rules.cash.dividends import Declaration, Valued, value_dividend
from workbench.rules.contracts.families import Family
from workbench.rules.contracts.products import ProductTerms
from workbench.rules.events.base import Share
from workbench.rules.events.distributions import RegularDividend
from workbench.store.positions import snapshots_on
from workbench.store.tables.cases import LIVE, Case, CaseEvent, Status
from workbench.store.tables.daily import Dividend, DividendPaid
from workbench.timeline.book import as_due
from workbench.timeline.products import products_due

REGULAR_DIVIDEND = RegularDividend.kind_name()

Key = tuple[str, date, str]  # share, ex-date, regular or special


@dataclass(frozen=True)
class CalendarLine:
    """`products` pass the distribution on. With `missing`, `valued` is provisional or absent."""

    declared: Declaration
    products: tuple[ProductTerms, ...]
    market: Share | None  # in the currency of amounts that name none
    valued: Valued | None
    missing: tuple[str, ...] = ()

    @property
    def currency(self) -> str | None:
        return self.market.currency if self.market else None

    @property
    def distribution(self) -> Distribution:
        return distribution_of(self.declared)

    def products_of(self, family: Family) -> list[str]:
        return [product.product for product in self.products if product.family == family]

    @property
    def worth(self) -> Decimal | None:
        """Per share, in the line's `currency`."""
        with suppress(Refusal):
            if self.valued and self.market:
                return shown(self.valued.event.converted(self.valued.event.amount, self.market), 2)
        return None


def distribution_of(declared: Declaration) -> Distribution:
    return Distribution(underlying=declared.underlying, ex_day=declared.ex_date, kind=declared.distribution)


def declaration_for(session: Session, distribution: Distribution) -> Declaration | None:
    row = session.get(Dividend, (distribution.underlying, distribution.ex_day, distribution.kind))
    return declaration_of(row) if row else None


def declaration_of(row: Dividend) -> Declaration:
    return Declaration.model_validate({name: getattr(row, name) for name in Declaration.model_fields})


def declarations(session: Session, *conditions: Any) -> list[Declaration]:
    rows = session.exec(select(Dividend).where(*conditions))
    return sorted(
        map(declaration_of, rows), key=lambda each: (each.ex_date, each.underlying, each.distribution)
    )


def calendar_line(session: Session, declared: Declaration) -> CalendarLine:
    families = [Family.ETRF, *([Family.STOCK_TRACKING_FUTURE] if declared.distribution == "regular" else [])]
    listed = products_due(as_due(session), declared.underlying, declared.cum_day, declared.cum_day)
    products = tuple(product for product in listed if product.family in families)
    currency = calendar_currency(session, distribution_of(declared), listed) if listed else None
    if currency is None:
        return CalendarLine(declared, (), None, None)
    handed_out = declared.share or declared.underlying
    close = latest_close(session, handed_out, declared.cum_day) if declared.needs_price else None
    others, notes = [declared.currency, close.currency if close else None], Working()
    market = market_on(session, declared.cum_day, currency, products or listed, others)
    is_own_day = close is not None and close.day == declared.cum_day
    stands_in = close is not None and not (declared.vwap or declared.other_close)
    price = Money(close.close, close.currency or currency) if close and (is_own_day or stands_in) else None
    edition = edition_on(session, declared.ex_date)
    try:
        valued = value_dividend(
            declared, replace(market, rates=replace(market.rates, working=notes)), price, edition
        )
    except Refusal as refusal:
        return CalendarLine(declared, products, market, None, (str(refusal),))
    stale = latest_rates(session, declared.cum_day, notes.stored_rates)[1]
    missing = [no_rate(each, declared.cum_day) for each in stale]
    if stands_in and not is_own_day:
        missing.append(f"no close of {handed_out} for {declared.cum_day}, nor a vwap or other_close")
    return CalendarLine(
        declared, products, market, replace(valued, steps=(*valued.steps, *notes.steps)), tuple(missing)
    )


def needs_no_case(session: Session, line: CalendarLine) -> bool:
    """No cash is left to book if a recovery has settled it, or if nobody held its stock tracking futures."""
    tracking = line.products_of(Family.STOCK_TRACKING_FUTURE)
    snapshots = snapshots_on(session, line.declared.cum_day, tracking)
    is_unheld = [code in snapshots and not snapshots[code].is_held for code in tracking]
    return bool(facts_of(session, line.distribution).shortfall or (tracking and all(is_unheld)))


def dividend_without_case(session: Session, share: str, day: date) -> RegularDividend | None:
    """The calendar's dividend of that day, if it needs no case. It still lowers the share's price."""
    declared = declaration_for(session, Distribution(underlying=share, ex_day=day))
    line = calendar_line(session, declared) if declared else None
    if line is None or line.valued is None or line.missing or not needs_no_case(session, line):
        return None
    return line.valued.event.model_copy(update={"currency": line.valued.event.currency or line.currency})


def expected_distribution(
    session: Session, weights: Mapping[str, Decimal], day: date, currency: str, notes: Working
) -> Decimal | None:
    """What the calendar says that these shares pay out on `day`, for one unit of an underlying."""
    total = Fraction(0)
    for declared in declarations(session, col(Dividend.underlying).in_(weights), Dividend.ex_date == day):
        line = calendar_line(session, declared)
        if line.missing:
            raise MissingData(*line.missing)
        if line.valued and line.market:
            market = replace(line.market, rates=replace(line.market.rates, working=notes))
            event = line.valued.event
            total += event.converted(event.amount, market, currency) * Fraction(weights[declared.underlying])
    return rounded(total, edition_on(session, day)["etrf.accrual_decimals"]) or None


def paying_cases(
    session: Session, ex_date: date, shares: Collection[str]
) -> dict[str, tuple[Case, CaseEvent]]:
    """By share, the case that has booked its regular dividend of that day, else one that is going to."""
    if not shares:
        return {}  # SQLite would read every case to find none
    found = events_where(
        session,
        CaseEvent.kind == REGULAR_DIVIDEND,
        CaseEvent.ex_date == ex_date,
        col(Case.status).in_([*LIVE, Status.APPLIED]),
        col(CaseEvent.underlying).in_(list(shares)),
    )
    found.sort(key=lambda pair: pair[0].status == Status.APPLIED)
    return {event.underlying: (case, event) for case, event in found}


def mark_paid(session: Session, keys: Collection[Key]) -> None:
    """Note on these lines whether their last report is plainly of the full amount."""
    shares = {share for share, _, _ in keys}
    reports = (
        select(DividendPaid).where(col(DividendPaid.underlying).in_(shares)).order_by(col(DividendPaid.day))
    )
    last = {(each.underlying, each.ex_date, each.distribution): each for each in session.exec(reports)}
    for row in session.exec(select(Dividend).where(col(Dividend.underlying).in_(shares))):
        key = (row.underlying, row.ex_date, row.distribution)
        if report := last.get(key):
            is_cash = row.choice or not declaration_of(row).in_kind
            in_full = report.percent == 100 if report.paid is None else is_cash and row.amount == report.paid
            row.paid_as_declared = bool(in_full) and not report.index_correction
