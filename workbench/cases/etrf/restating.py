"""The one account of a share's trades of a day, on which repricings and their restatements book."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal

from sqlmodel import Session, col

from workbench.cases.calculating.settlement import Settlement
from workbench.cases.etrf.board_value import BoardValueTerms, stored_value
from workbench.cases.restatement.terms import RestatementTerms
from workbench.catalogue.products import product_on
from workbench.errors import InvalidInput, MissingData
from workbench.etrf.history import etrfs_on_share
from workbench.etrf.trades import repriced_trades, standing_trades, trading_day
from workbench.ledger.account import Account, shared_account
from workbench.ledger.standing import BOARD_VALUE, pricing_cases, trade_day
from workbench.rules.basics.model import parse
from workbench.rules.basics.working import Working
from workbench.rules.etrf.repricing import TradePrices
from workbench.rules.result import Reason
from workbench.store.tables.cases import Case
from workbench.store.tables.daily import RepricedTrade, Trade
from workbench.timeline.book import Book, as_due
from workbench.timeline.entries import shares_under
from workbench.timeline.traded import last_terms


def _of_day(session: Session, products: Collection[str], day: date) -> list[Case]:
    """The cases that bear on these products' trades. Each component of a basket can have its own."""
    shares = shares_under(filter(None, (product_on(session, code, day) for code in products)))
    cases = pricing_cases(session, col(Case.underlying).in_(shares), undone_too=True)
    return [each for each in cases if trade_day(each) == day]


def _products(session: Session, case: Case) -> list[str]:
    return [each.product for each in etrfs_on_share(session, case.underlying or "", trade_day(case))]


def trades_account(session: Session, products: Collection[str], day: date, case_id: int | None) -> Account:
    cases = [each.id for each in _of_day(session, products, day)]
    account = shared_account(session, case_id or 0, cases, (Reason.REPRICING,), day)
    own = tuple(each for each in account.series if each.before.product in products)
    return account.model_copy(update={"case_id": case_id, "series": own})


def _settlement(
    book: Book, case: Case, products: list[str], afresh: bool, without: int | None = None
) -> Settlement:
    """At the prices that today's data gives if `afresh`, else as the cases but `without` have set them."""
    session, day, trades = book.session, trade_day(case), []
    for code in products:
        if afresh and (traded := trading_day(book, code, day)):
            trades.append(traded.repriced())
        elif standing := standing_trades(book, code, day, without):
            trades.append(TradePrices(terms=last_terms(session, code, day), trades=standing))
    return Settlement(account=trades_account(session, products, day, case.id), trades=tuple(trades))


def _is_the_latest(session: Session, case: Case) -> bool:
    of_share = pricing_cases(session, Case.underlying == case.underlying)
    return [each.id for each in of_share if trade_day(each) == trade_day(case)][-1] == case.id


def repricing_due(book: Book, case: Case) -> Settlement | None:
    """None unless it is the day's latest case, which answers for the whole account."""
    products = _products(book.session, case)
    return _settlement(book, case, products, afresh=True) if _is_the_latest(book.session, case) else None


def repricings_since(book: Book, reaches: Mapping[str, date]) -> Iterator[Settlement]:
    """The trades keep the prices that they had, and take the sizes that the book gives them."""
    settled: set[tuple[str, date]] = set()
    for case in reversed(pricing_cases(book.session, col(Case.underlying).in_(reaches))) if reaches else ():
        day = trade_day(case)
        if day >= reaches[case.underlying or ""]:
            products = [code for code in _products(book.session, case) if (code, day) not in settled]
            settled |= {(code, day) for code in products}
            if (settlement := _settlement(book, case, products, afresh=False)).account.series:
                yield settlement


def restated_prices(
    session: Session, case: Case, terms: RestatementTerms, notes: Working
) -> tuple[Settlement, ...]:
    """The board's corrected value is in force only once it is applied. `reconcile` then follows it up."""
    if terms.value is not None:
        parse(BoardValueTerms, case.terms | {"value": terms.value})
    if terms.value is not None or not pricing_cases(session, Case.id == case.id):
        return ()
    try:
        return (_settlement(as_due(session), case, _products(session, case), not terms.cancel, case.id),)
    except MissingData as lack:
        notes.missing += lack.missing
        return ()


def keep_prices(session: Session, terms: RestatementTerms, repricings: Sequence[Settlement]) -> None:
    """Under the restated case's own id, so that they stand for as long as it does."""
    case = session.get_one(Case, terms.restates)
    if case.procedure == BOARD_VALUE and terms.value is not None:
        session.add(
            stored_value(session, case.id, parse(BoardValueTerms, case.terms | {"value": terms.value}))
        )
    own = (
        each
        for its in repricings
        if its.account.case_id == case.id and not terms.cancel
        for each in its.trades
    )
    trades = [trade for each in own for trade in each.trades]
    stand = repriced_trades(session, col(Trade.id).in_([each.id for each in trades]))
    session.add_all(
        RepricedTrade(case_id=case.id, trade_id=each.id, price=each.price)
        for each in trades
        if each.price != stand.get(each.id, each.agreed)
    )


def corrected_value(session: Session, case: Case, given: object) -> Decimal | None:
    """Out of corrected terms for a value that the board set, which must be for the same input and day."""
    if given is None:
        return None
    if not isinstance(given, dict):
        raise InvalidInput.at("terms", "must be an object with the corrected value")
    old, new = (parse(BoardValueTerms, case.terms | each) for each in ({}, given))
    was, now = (stored_value(session, case.id, each).model_dump(exclude={"value"}) for each in (old, new))
    if was != now:
        raise InvalidInput.at(
            "terms", f"only the value can be corrected; reverse case {case.id}, and draft another"
        )
    return new.value
