"""Restating: once it is applied, all is as if the facts had been right from the start."""

from datetime import date
from decimal import Decimal

import pytest

from tests.desk import AUDITOR, OPERATOR, dividend, shortfall, split
from tests.ledger.books import CUM, EX
from workbench.cases.dividends.runs import draft_batch
from workbench.cases.follow_ups import correct_case, restate_case
from workbench.cases.reading.accounts import account_view
from workbench.catalogue.products import product_on
from workbench.errors import Conflict, InvalidInput, MissingData

SPECIAL = dividend("2", "special_dividend")
AT_ONCE = {"valuation": {"rate": "0"}}
sqlite_only = pytest.mark.sqlite_only


def offer(cash):
    return {"kind": "takeover", "cash": cash, "shares_percent": "90"}


def spin_off(new):
    return {"kind": "spin_off", "components": [{"underlying": "NEW", "shares_held": "1", "new_shares": new}]}


def product(books, code, day):
    with books.store.reading() as session:
        return product_on(session, code, date.fromisoformat(day))


@pytest.fixture
def wrong_close(books):
    """Case 1 took a close of 25 for 10, and so R = 0.92 for 0.8."""
    books.lists("OPT", "STF", "TRF").trade(CUM, "10", "STF", "TRF")
    books.load("series", "OPT,2024-12,call,10.00,0,100")
    books.load("closes", f"{CUM},ACME,25")
    books.run(SPECIAL)
    return books


def test_it_reaches_through_later_cases_and_recoveries_yet_to_come(wrong_close):
    books = wrong_close
    books.trade("2024-05-10", "8", "STF", "TRF")
    books.run(dividend("1.00"), on="2024-05-13")
    books.trade("2024-05-17", "7", "STF", "TRF")
    books.run(split(), on="2024-05-20")
    assert "Case 1 (ACME, 2024-05-06) is in doubt" in books.load("closes", f"{CUM},ACME,10").notes[0]
    books.restate(1, "2024-05-22")
    assert books.of() == 1250
    assert books.terms("2024-05-21") == {
        ("OPT", "4.60", "2", Decimal("217.3914")),
        ("STF", "", "", Decimal("217.3914")),
        ("TRF", "", "", 200),
    }
    assert books.terms("2024-05-22") == {
        ("OPT", "4.00", "3", 250),
        ("STF", "", "", 250),
        ("TRF", "", "", 200),
    }
    books.run(shortfall("0.40", "1.00", ex_date="2024-05-13"), on=None)
    assert (books.of(product="STF"), books.of(product="TRF")) == (500, -600)
    assert books.is_right()


@sqlite_only
def test_a_futures_price_is_scaled_and_series_listed_since_are_left_alone(wrong_close):
    books = wrong_close
    books.price(EX, "8", "STF")
    books.load("prices", f"{EX},OPT,2024-12,call,10.00,0,1")
    books.load("closes", f"{CUM},ACME,10")
    result = books.result(books.restate(1, "2024-05-07"))
    assert [str(each.after.price) for each in result.series if each.before.product == "STF"] == ["6.9565"]
    assert {("OPT", "10.00", "0", 100), ("OPT", "8.00", "2", 125)} < books.terms("2024-05-07")
    assert ["R-factor", "0.92000000", "0.80000000"] in [
        list(map(str, row[1:])) for row in result.tables[0].rows
    ]


@sqlite_only
def test_a_restated_case_can_be_restated_and_its_reversal_undoes_what_stands(wrong_close):
    books = wrong_close
    first = books.restate(1, "2024-05-07", dividend("5", "special_dividend"))
    books.restate(first, "2024-05-08", dividend("12.50", "special_dividend"), effective_date=EX)
    assert ("OPT", "5.00", "3", 200) in books.terms("2024-05-08")
    with pytest.raises(Conflict, match="Restate case 1 again"):
        books.reverse(first, "2024-05-09")
    books.reverse(1, "2024-05-09")
    assert books.terms("2024-05-09") == books.terms(CUM)
    assert books.state(1).case.status == "reversed"
    assert books.is_right()


@sqlite_only
def test_a_missed_series_is_adjusted_and_paid(wrong_close):
    books = wrong_close
    books.load("prices", f"{CUM},OPT,2024-12,put,20.00,0,1")
    assert "missed 1 series" in books.differences()[0].what
    books.restate(1, "2024-05-08")
    assert ("OPT", "18.40", "1", Decimal("108.6957")) in books.terms("2024-05-08")
    assert books.is_right()


@sqlite_only
def test_a_missed_future_that_later_positions_have_listed_again_is_one_series(wrong_close):
    books = wrong_close
    books.hold("2024-05-10", "STF", expiry="2025-03")
    books.run(dividend("1.00"), on="2024-05-13")
    books.load("prices", f"{CUM},STF,2025-03,,,,10")
    books.restate(1, "2024-05-14")
    assert [row["size"] for row in books.export("series", date(2024, 5, 14), "STF")] == ["108.6957"] * 2
    assert books.of() == Decimal("1086.96")
    assert books.is_right()


@sqlite_only
def test_series_that_merged_stay_merged(books):
    books.lists("OPT").load("series", "OPT,2024-12,call,10.00,0,100\nOPT,2024-12,call,10.01,0,100")
    books.run(split("1", "4"))
    result = books.result(books.restate(1, "2024-05-07", split()))
    assert books.terms("2024-05-07") == {("OPT", "5.00", "2", 200)}
    assert "Series that have merged stay merged." in map(str, result.summary)
    assert books.is_right()


@sqlite_only
def test_a_wrong_ex_date_moves_the_case_and_the_dividend_in_between(books):
    books.lists("STF")
    for day in (CUM, "2024-05-07", "2024-05-10"):
        books.trade(day, "10", "STF")
    books.run(split())
    books.run(dividend("1.00"), on="2024-05-08")
    books.restate(1, "2024-05-14", split(), effective_date="2024-05-13")
    assert (books.of(), books.terms("2024-05-14")) == (1000, {("STF", "", "", 200)})
    assert books.is_right()


@sqlite_only
def test_a_case_that_comes_too_late_for_its_turn_is_entered_late(books):
    books.lists("STF")
    for day in (CUM, "2024-05-10"):
        books.trade(day, "10", "STF")
    books.run(dividend("1.00"), SPECIAL, on="2024-05-13")
    late = books.approve(books.draft(split()))
    with pytest.raises(MissingData, match=f"`case restate {late}` enters it late"):
        books.apply(late)
    entered = books.restate(late, "2024-05-15")
    assert books.state(late).case.status == "withdrawn"
    assert (books.of(), books.terms("2024-05-15")) == (
        2000,
        {("STF", "", "", Decimal("257.1429"))},
    )  # 200 × 9 ÷ 7
    with pytest.raises(Conflict, match=f"Case {entered} .* already has this split"):
        books.draft(split())
    assert books.is_right()
    books.restate(entered, "2024-05-16", cancel=True)
    assert (books.of(), books.terms("2024-05-16")) == (1000, {("STF", "", "", Decimal("128.5714"))})
    assert books.is_right()


@sqlite_only
def test_a_dividend_that_comes_late_lowers_the_price_of_its_days_other_case(books):
    books.lists("STF").trade(CUM, "11", "STF")
    books.run(SPECIAL)
    paying = books.run(dividend("1.00"))
    books.restate(1, "2024-05-07")
    assert (books.of(), books.terms("2024-05-07")) == (1000, {("STF", "", "", 125)})
    books.restate(paying, "2024-05-08", dividend("3.00"))
    assert (books.of(), books.terms("2024-05-08")) == (3000, {("STF", "", "", Decimal("133.3333"))})
    assert books.is_right()


@sqlite_only
def test_a_wrong_ratio_of_a_spin_off_is_mended_in_the_basket_and_its_dividends(books):
    books.lists("STF").trade(CUM, "10", "STF")
    books.run(spin_off("2"), new_codes=[{"product": "STF", "basket_code": "STFB"}])
    books.hold("2024-05-10", "STFB")
    books.run(dividend("1.00"), on="2024-05-13", underlying="NEW")
    books.restate(1, "2024-05-14", spin_off("0.5"), new_codes=[{"product": "STF", "basket_code": "STFB"}])
    assert product(books, "STFB", "2024-05-14").basket == {"ACME": 1, "NEW": Decimal("0.5")}
    assert books.of() == 500
    books.restate(1, "2024-05-15", cancel=True)
    assert (product(books, "STF", "2024-05-15").basket, product(books, "STFB", "2024-05-15")) == (None, None)
    assert (books.of(), books.terms("2024-05-15")) == (0, {("STF", "", "", 100)})
    assert books.is_right()


@sqlite_only
def test_a_settlement_is_corrected_restated_and_found_to_have_lapsed(books):
    books.lists("FUT").trade(CUM, "10", "FUT")
    books.run(offer("11"), **AT_ONCE)
    books.carry_out(correct_case(books.store, OPERATOR, 1, "12", "Raised", date(2024, 5, 7)).id)
    assert books.is_right()
    books.hold(CUM, "FUT", long="M3")
    books.restate(1, "2024-05-08")
    assert books.net() == {"M2": "-2000.00", "M3": "2000.00"}
    books.carry_out(correct_case(books.store, OPERATOR, 1, "13", "Raised again", date(2024, 5, 9)).id)
    assert books.of("M3") == 3000
    books.restate(1, "2024-05-10", offer("13") | {"lapsed": True})
    assert (books.net(), books.terms("2024-05-10")) == ({}, {("FUT", "", "", 100)})
    assert product(books, "FUT", "2024-05-10") is not None
    assert books.is_right()


@sqlite_only
def test_a_batch_follows_the_corrected_calendar(books):
    books.lists("STF").hold(CUM, "STF")
    books.declare("12.00")
    books.carry_out(draft_batch(books.store, OPERATOR, date(2024, 5, 6)).id)
    books.declare("1.20")
    restatement = books.restate(1, "2024-05-07")
    view = account_view(books.store, AUDITOR, books.state(restatement))
    assert [(e.booked, e.due, e.difference) for e in view.comparison if e.member == "M1"] == [
        (12000, 1200, -10800)
    ]
    assert books.is_right()
    books.declare("1.20", withdrawn="yes")
    books.restate(1, "2024-05-08")
    assert books.net() == {}
    assert books.is_right()


@sqlite_only
def test_an_etrf_that_is_out_of_reach_keeps_what_it_was_booked(books):
    books.lists("TRF").hold(CUM, "TRF", expiry="2024-05")
    books.run(shortfall("0"), on=None)
    books.hold(CUM, "TRF", long="M3", expiry="2024-05")
    books.restate(1, "2024-08-26")  # 101 days after 17 May
    assert books.of() == -1200


@sqlite_only
def test_it_cannot_take_effect_before_a_case_that_it_works_out_again(wrong_close):
    wrong_close.trade("2024-05-17", "7", "STF", "TRF")
    wrong_close.run(split(), on="2024-05-20")
    with pytest.raises(InvalidInput, match="2024-05-08 is before 2024-05-20"):
        restate_case(wrong_close.store, OPERATOR, 1, "Wrong", None, date(2024, 5, 8))
    wrong_close.reverse(1, "2024-05-21")
    assert ("OPT", "5.00", "1", 200) in wrong_close.terms("2024-05-21")
