"""A day's trades have one account, which `reconcile` watches and restatements settle."""

from datetime import date

import pytest

from tests.desk import OPERATOR, split
from tests.etrf.market import board_sets, closes, draft, on_day
from tests.ledger.books import CUM, EX, SPIN_OFF
from workbench.cases.follow_ups import restate_case
from workbench.errors import InvalidInput
from workbench.reconcile.remedies import draft_remedy

sqlite_only = pytest.mark.sqlite_only
TRADES = "date,trade,product,expiry,buyer,buyer_account,seller,seller_account,contracts,spread"


@pytest.fixture
def traded(books):
    """M1 has bought 10 contracts of size 100 at the close of 20."""
    books.lists("TRF").hold(CUM, "TRF")
    books.price(CUM, "20", "TRF")
    closes(books, f"{CUM},ACME,20,0", f"{EX},ACME,20,0")
    books.load("rates", f"{CUM},0", "date,rate")
    books.load("accruals", f"{CUM},TRF,0,0", "date,product,accrued_distributions,accrued_funding")
    books.load("trades", f"{EX},T1,TRF,2024-12,M1,A1,M2,A1,10,0", TRADES)
    return books


def reprice(books, close=None):
    if close:
        closes(books, f"{EX},ACME,{close},0")
    return books.carry_out(
        draft(books, "repricing", underlying="ACME", trade_date=EX, close_amended_at="18:00")
    )


def follow_up(books):
    [difference] = books.differences()
    books.carry_out(draft_remedy(books.store, OPERATOR, difference.id).id)
    return difference


def test_a_repricing_on_a_wrong_size_is_found_and_restated(traded):
    case_id = reprice(traded, "21.50")
    assert traded.differences() == []
    traded.load("series", "TRF,2024-12,,,,40")
    difference = follow_up(traded)
    assert (difference.case, difference.money) == (case_id, {"EUR": 900})
    assert (traded.of(), traded.is_right()) == (-600, True)  # 1.50 × 40 × 10
    traded.reverse(case_id, "2024-07-02")
    assert (traded.net(), traded.is_right()) == ({}, True)


@sqlite_only
def test_a_trade_that_is_imported_after_the_repricing_is_found(traded):
    reprice(traded, "21")
    assert traded.differences() == []
    traded.load("trades", f"{EX},T2,TRF,2024-12,M3,A1,M2,A1,5,0,20", f"{TRADES},price")
    follow_up(traded)
    assert (traded.of("M3"), traded.is_right()) == (-500, True)


@sqlite_only
def test_reversing_the_second_repricing_goes_back_to_the_firsts_price(traded):
    reprice(traded, "21")
    traded.reverse(reprice(traded, "23"), "2024-05-08")
    assert traded.of() == -1000
    follow_up(traded)
    assert (traded.of(), traded.is_right()) == (-3000, True)


@sqlite_only
def test_restating_a_split_reaches_the_repricings_since(traded):
    case_id = traded.run(split("1", "4"))
    reprice(traded, "21")
    traded.restate(case_id, "2024-05-08", split())
    assert (traded.of(), traded.is_right()) == (-2000, True)


@sqlite_only
def test_a_repricing_that_a_restatement_has_reached_can_be_mended_itself(traded):
    case_id = traded.run(split("1", "4"))
    repricing = reprice(traded, "21")
    traded.restate(case_id, "2024-05-08", split())
    closes(traded, f"{EX},ACME,23,0")
    follow_up(traded)
    assert traded.of() == -6000  # 3 × 200 × 10
    traded.reverse(repricing, "2024-07-02")
    assert traded.net() == {}


@sqlite_only
def test_a_board_value_is_followed_up_corrected_and_cancelled(traded):
    case_id = board_sets(traded, "close", EX, "22", underlying="ACME")
    follow_up(traded)
    assert traded.of() == -2000
    with pytest.raises(InvalidInput, match="only the value can be corrected"):
        restate_case(traded.store, OPERATOR, case_id, "Wrong", {"effective_date": CUM, "value": "21"})
    traded.carry_out(
        restate_case(traded.store, OPERATOR, case_id, "Wrong", {"value": "21"}, date(2024, 5, 8)).id
    )
    follow_up(traded)
    assert (on_day(traded, EX).line.close, traded.of()) == (21, -1000)
    traded.restate(case_id, "2024-07-02", cancel=True)
    assert (on_day(traded, EX).line.close, traded.net(), traded.is_right()) == (20, {}, True)


@sqlite_only
def test_repriced_trades_follow_their_series_to_the_code_that_a_late_case_gives_it(traded):
    reprice(traded, "21.50")
    closes(traded, f"{CUM},NEW,1,0", f"{EX},NEW,1,0")
    traded.run(SPIN_OFF, new_codes=[{"product": "TRF", "basket_code": "TRFB"}])
    follow_up(traded)
    assert traded.of() == -3500  # the basket closed at 21.50 + 2 × 1, and M1 had bought 1,000 at 20
    assert traded.is_right()
