"""The one account of a share's trades of a day, on which repricings and their restatements book."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal

from sqlmodel import Session, col

from workbench.cases.etrf.board_value import BoardValueTerms, stored_value
from workbench.cases.restatement.terms import RestatementTerms
from workbench.cases.settlement import Settlement
from workbench.errors import InvalidInput, MissingData
from workbench.etrf.history import etrfs_on_share
from workbench.etrf.trades import standing_trades, trading_day
from workbench.ledger.account import Account, shared_account
from workbench.ledger.standing import BOARD_VALUE, pricing_cases, trade_day
from workbench.rules.etrf.repricing import TradePrices
from workbench.rules.model import parse
from workbench.rules.result import Reason
from workbench.rules.working import Working
from workbench.store.tables.cases import Case, Status
from workbench.store.tables.daily import RepricedTrade
from workbench.timeline.book import Book, as_due


def _of_day(session: Session, share: str | None, day: date) -> list[Case]:
    return [e for e in pricing_cases(session, Case.underlying == share, undone_too=True) if trade_day(e) == day]


def trades_account(session: Session, share: str | None, day: date, case_id: int | None) -> Account:
    cases = [each.id for each in _of_day(session, share, day)]
    account = shared_account(session, case_id or 0, cases, (Reason.REPRICING,), day)
    return account.model_copy(update={"case_id": case_id})


def _settlement(book: Book, case: Case, afresh: bool, without: int | None = None) -> Settlement:
    """At the prices that today's data gives if `afresh`, else at those that the other cases have set."""
    session, day, trades = book.session, trade_day(case), []
    for terms in etrfs_on_share(session, case.underlying or "", day):
        if not afresh:
            trades.append(TradePrices(terms=terms, trades=standing_trades(book, terms.product, day, without)))
        elif traded := trading_day(book, terms.product, day):
            trades.append(traded.repriced())
    account = trades_account(session, case.underlying, day, case.id)
    return Settlement(account=account, trades=tuple(each for each in trades if each.trades))


def _is_the_latest(session: Session, case: Case) -> bool:
    standing = [e.id for e in _of_day(session, case.underlying, trade_day(case)) if e.status == Status.APPLIED]
    return standing[-1] == case.id


def repricing_due(book: Book, case: Case) -> Settlement | None:
    """None unless it is the day's latest case, which answers for the whole account."""
    return _settlement(book, case, afresh=True) if _is_the_latest(book.session, case) else None


def repricings_since(book: Book, reaches: Mapping[str, date]) -> Iterator[Settlement]:
    """The trades keep the prices that they had, and take the sizes that the book gives them."""
    for case in pricing_cases(book.session, col(Case.underlying).in_(reaches)) if reaches else ():
        if trade_day(case) >= reaches[case.underlying or ""] and _is_the_latest(book.session, case):
            settlement = _settlement(book, case, afresh=False)
            yield from [settlement] if settlement.account.series else ()


def restated_prices(session: Session, case: Case, terms: RestatementTerms, notes: Working) -> tuple[Settlement, ...]:
    """A corrected value of the board's is in force only once it is applied. Then `reconcile` follows it up."""
    if terms.value is not None:
        parse(BoardValueTerms, case.terms | {"value": terms.value})
    if terms.value is not None or not pricing_cases(session, Case.id == case.id):
        return ()
    try:
        return (_settlement(as_due(session), case, not terms.cancel, without=case.id),)
    except MissingData as lack:
        notes.missing += lack.missing
        return ()


def keep_prices(session: Session, terms: RestatementTerms, repricings: Sequence[Settlement]) -> None:
    """Under the restated case's own id, so that they stand for as long as it does."""
    case = session.get_one(Case, terms.restates)
    if case.procedure == BOARD_VALUE and terms.value is not None:
        session.add(stored_value(session, case.id, parse(BoardValueTerms, case.terms | {"value": terms.value})))
    own = [each for each in repricings if each.account.case_id == case.id and not terms.cancel]
    session.add_all(
        RepricedTrade(case_id=case.id, trade_id=trade.id, price=trade.price)
        for settlement in own
        for each in settlement.trades
        for trade in each.trades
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
        raise InvalidInput.at("terms", f"only the value can be corrected; reverse case {case.id}, and draft another")
    return new.value
