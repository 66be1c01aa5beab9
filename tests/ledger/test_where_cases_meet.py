"""Histories in which one mistake is mended while another is still unknown."""

from datetime import date
from decimal import Decimal

import pytest

from tests.desk import HEADERS, OPERATOR, dividend, shortfall, split
from tests.ledger.books import CUM, SPIN_OFF
from workbench.cases.dividends.runs import draft_batch
from workbench.cases.follow_ups import restate_case
from workbench.reconcile import cases
from workbench.reconcile.remedies import draft_remedy

pytestmark = pytest.mark.sqlite_only


def follow_the_work_list(books):
    while remedies := [each for each in books.differences() if each.remedy != "data"]:
        books.carry_out(draft_remedy(books.store, OPERATOR, remedies[0].id).id)


def sizes(books, day):
    return [row["size"] for row in books.export("series", date.fromisoformat(day))]


def test_a_missed_future_that_a_later_case_has_adjusted_is_not_listed_twice(books):
    books.lists("STF").trade(CUM, "10", "STF")
    books.run(split())
    books.hold("2024-05-10", "STF", expiry="2025-03")
    books.load("prices", "2024-05-10,STF,2025-03,,,,5")
    books.run(split("1", "3"), on="2024-05-13")
    books.load("prices", f"{CUM},STF,2025-03,,,,10")
    books.restate(1, "2024-05-14")
    assert list(map(float, sizes(books, "2024-05-14"))) == [600, 600]
    assert books.is_right()


def test_a_dividend_booked_after_a_reversal_falls_on_the_sizes_that_should_have_been(books):
    books.lists("STF").trade(CUM, "10", "STF")
    books.run(split())
    books.hold("2024-05-10", "STF")
    books.reverse(1, "2024-05-15")
    books.run(dividend("1.00"), on="2024-05-13")
    assert books.of() == 1000
    assert books.is_right()


def test_a_series_does_not_end_on_the_day_from_which_a_case_was_moved(books):
    books.lists("OPT").load("series", "OPT,2024-12,call,10.00,0,100")
    books.run(split())
    books.restate(1, "2024-05-14", split(), effective_date="2024-05-13")
    books.load("prices", f"{CUM},OPT,2024-12,put,20.00,0,1")
    assert "missed 1 series" in books.differences()[0].what
    books.restate(1, "2024-05-15")
    assert ("OPT", "10.00", "1", 200) in books.terms("2024-05-15")


def test_a_components_events_reach_a_basket_that_was_made_late(books):
    books.lists("STF").load("shares", "NEW,New AG,EUR", "underlying,name,currency")
    for day in (CUM, "2024-05-10", "2024-05-17"):
        books.trade(day, "10", "STF")
    books.restate(books.draft(SPIN_OFF), "2024-05-22")
    books.load("dividends", "2024-05-20,NEW,1.00", "ex_date,underlying,amount")
    assert [each.remedy for each in books.differences()] == ["book"]
    books.carry_out(draft_batch(books.store, OPERATOR, date(2024, 5, 20)).id)
    assert books.of() == 2000
    late = books.draft(split(), on="2024-05-13", underlying="NEW")
    assert "enters it late" in " ".join(books.state(late).blockers)
    books.restate(late, "2024-05-23")
    assert books.of() == 4000
    assert books.is_right()


def test_a_takeover_that_is_applied_late_or_reversed_puts_the_bidders_dividend_in_doubt(books):
    books.lists("STF").load("products", "BID,stock_tracking_future,BIDDER,Bidder AG,EUR,100,")
    books.trade(CUM, "10", "STF")
    books.hold("2024-05-10", "STF", "BID")
    paying = books.run(dividend("1.00"), on="2024-05-13", underlying="BIDDER")
    assert books.differences() == []
    merger = books.run({"kind": "merger", "bidder": "BIDDER", "shares_before": "1", "shares_after": "2"})
    assert [each.money for each in books.differences()] == [{"EUR": 2000}]
    books.reverse(merger, "2024-05-15")
    assert books.differences() == []
    books.restate(paying, "2024-05-16")
    assert (books.of(product="STF"), books.of(product="BID")) == (0, 1000)


def test_a_case_is_worked_out_again_only_once_its_data_has_changed(books, monkeypatch):
    books.lists("STF").trade(CUM, "25", "STF")
    assert books.differences() == []
    books.run(dividend("2", "special_dividend"))
    with monkeypatch.context() as patch:
        patch.delattr(cases, "Replay")
        assert books.differences() == []
    books.load("closes", f"{CUM},ACME,10")
    assert "The close is 10, not 25" in books.differences()[0].what


def test_an_approved_restatement_that_comes_to_change_terms_as_well_needs_only_a_release(books):
    books.lists("STF").trade(CUM, "26", "STF")
    case_id = books.run(dividend("1.00"), dividend("2.00", "special_dividend"))
    books.hold(CUM, "STF", long="M3")
    restatement = books.approve(restate_case(books.store, OPERATOR, case_id, "Positions corrected").id)
    books.load("closes", f"{CUM},ACME,21")
    books.release(restatement)
    books.apply(restatement)
    assert books.terms("2024-07-02") == {("STF", "", "", Decimal("111.1111"))}  # R = 18 ÷ 20
    assert (books.of("M1"), books.of("M3"), books.is_right()) == (0, 1000, True)


def test_a_dividend_corrected_after_its_recovery_still_mends_the_r_factor_of_its_day(books):
    books.lists("STF").trade(CUM, "13", "STF")
    books.declare("1.00")
    books.carry_out(draft_batch(books.store, OPERATOR, date(2024, 5, 6)).id)
    books.run(dividend("2.00", "special_dividend"))
    books.run(shortfall("0.50", declared="1.00"), on=None)
    books.declare("3.00")
    [difference] = books.differences()
    assert (difference.case, difference.money) == (1, {})
    books.carry_out(draft_remedy(books.store, OPERATOR, difference.id).id)
    assert (books.of(), books.terms("2024-07-02")) == (500, {("STF", "", "", 125)})  # R = 8 ÷ 10
    assert books.is_right()


def test_a_restatement_and_a_late_case_do_not_wait_for_each_other(books):
    books.lists("STF").trade(CUM, "10", "STF")
    first = books.run(split("1", "3"))
    books.trade("2024-05-13", "5", "STF")
    late = books.approve(books.draft(split("1", "5"), on="2024-05-14"))
    terms = {"underlying": "ACME", "effective_date": "2024-05-06", "events": [split("1", "2")]}
    restatement = restate_case(books.store, OPERATOR, first, "The ratio was wrong", terms).id
    assert "comes first" in books.state(restatement).blockers[0]
    books.apply(late)
    books.carry_out(restatement)
    assert books.terms("2024-07-02") == {("STF", "", "", 1000)}


def test_moving_a_merger_to_its_true_day_leaves_the_bidder_its_name(books):
    books.lists("STF").trade(CUM, "10", "STF")
    books.load("shares", "BID,Bidder AG,EUR", "underlying,name,currency")
    merger = {"kind": "merger", "bidder": "BID", "shares_before": "1", "shares_after": "2"}
    case_id = books.run(merger)
    books.trade("2024-05-07", "10", "STF")
    books.restate(case_id, "2024-05-08", merger, effective_date="2024-05-08")
    day = date(2024, 5, 8)
    assert {row["underlying"]: row["name"] for row in books.export("shares", day)} == {
        "ACME": "Acme AG",
        "BID": "Bidder AG",
    }
    assert [(row["underlying"], row["name"]) for row in books.export("products", day)] == [
        ("BID", "Bidder AG")
    ]


def test_a_corrected_dividend_mends_its_days_r_factor_where_a_recovery_would_move_nothing(books):
    books.lists("STF", "TRF").trade(CUM, "13", "STF")
    books.hold(CUM, "TRF", count=0)
    books.declare("1.00")
    books.carry_out(draft_batch(books.store, OPERATOR, date(2024, 5, 6)).id)
    books.run(dividend("2.00", "special_dividend"))
    books.run(shortfall("0.50", declared="1.00"), on=None)
    books.declare("3.00")
    books.carry_out(draft_remedy(books.store, OPERATOR, books.differences()[0].id).id)
    assert ("STF", "", "", 125) in books.terms("2024-07-02")  # R = 8 ÷ 10
    assert books.is_right()


@pytest.mark.parametrize("undone_by", ["reversal", "cancelling", "moving"])
def test_a_corrected_size_reaches_past_a_case_that_was_undone(books, undone_by):
    header = "product,expiry,type,strike,version,size,valid_from"
    books.lists("STF").load("series", "STF,2024-12,,,,1000,2024-05-02", header)
    books.trade(CUM, "10", "STF")
    books.run(split())
    for day in ("2024-05-08", "2024-05-10"):
        books.trade(day, "10", "STF")
    if undone_by == "reversal":
        books.reverse(1, "2024-05-14")
    elif undone_by == "cancelling":
        books.restate(1, "2024-05-14", cancel=True)
    else:
        books.restate(1, "2024-05-14", split(), effective_date="2024-05-13")
    books.run(dividend("1.00"), on="2024-05-09")
    assert books.of() == 10_000
    books.load("series", "STF,2024-12,,,,100,2024-05-02", header)
    follow_the_work_list(books)
    assert books.of() == 1000
    assert books.terms("2024-07-02") == {("STF", "", "", 200 if undone_by == "moving" else 100)}


def test_a_missed_future_that_is_found_between_two_restatements_is_listed_once(books):
    books.lists("STF").trade(CUM, "10", "STF")
    books.run(split())
    books.trade("2024-05-10", "5", "STF")
    books.run(split("1", "3"), on="2024-05-13")
    books.load("prices", "2024-05-10,STF,2025-03,,,,5")
    books.restate(2, "2024-05-14")
    books.load("prices", f"{CUM},STF,2025-03,,,,10")
    books.restate(1, "2024-05-15")
    assert list(map(float, sizes(books, "2024-05-15"))) == [600, 600]
    assert books.is_right()


def test_a_lepo_has_the_same_size_whether_the_days_dividend_has_a_case_of_its_own_or_not(books):
    books.lists("OPT").load("series", "OPT,2024-12,call,1.00,0,100,true", f"{HEADERS['series']},lepo")
    books.load("closes", f"{CUM},ACME,11")
    books.run(dividend("1.00"))
    books.run(dividend("2.00", "special_dividend"))
    # R = 8 ÷ 10, and 100 × (11 − 1) ÷ (11 × 0.8 − 1) = 128.2051
    assert books.terms("2024-05-06") == {("OPT", "1.00", "1", Decimal("128.2051"))}


def test_reversing_a_batch_that_was_restated_to_nothing_takes_nothing_back(books):
    books.lists("STF").hold(CUM, "STF")
    books.declare("1.00")
    batch = books.carry_out(draft_batch(books.store, OPERATOR, date(2024, 5, 6)).id)
    books.declare("1.00", withdrawn="yes")
    books.restate(batch, "2024-05-08")
    books.reverse(batch, "2024-05-09")
    assert (books.net(), books.is_right()) == ({}, True)


@pytest.mark.parametrize("restated_first", [True, False])
def test_a_future_keeps_its_value_where_a_later_case_starts_from_a_price_on_the_wrong_size(
    books, restated_first
):
    books.lists("STF").trade(CUM, "12", "STF")
    first = books.run(split("1", "3"))
    books.trade("2024-05-10", "5", "STF")
    steps = [
        lambda: books.restate(first, "2024-05-13", split()),
        lambda: books.run(split("1", "5"), on="2024-05-13"),
    ]
    for step in steps if restated_first else steps[::-1]:
        step()
    [price] = books.export("prices", date(2024, 5, 13))
    # 300 × 5 = 1,000 × 1.50
    assert (books.terms("2024-05-13"), price["price"]) == ({("STF", "", "", 1000)}, "1.5000")
    assert books.is_right()


def test_a_late_dividend_reaches_its_days_r_factor_on_a_share_with_options_alone(books):
    books.lists("OPT").load("series", "OPT,2024-12,call,10.00,0,100")
    books.load("closes", f"{CUM},ACME,11")
    books.run(dividend("2.00", "special_dividend"))
    books.declare("1.00")
    follow_the_work_list(books)
    assert (books.terms("2024-07-02"), books.is_right()) == ({("OPT", "8.00", "2", 125)}, True)  # R = 8 ÷ 10


def test_a_dividend_that_only_a_recovery_knows_reaches_its_days_r_factor(books):
    books.lists("STF").trade(CUM, "11", "STF")
    books.run(dividend("2.00", "special_dividend"))
    books.run(shortfall("0.40", declared="1.00"), on=None)
    books.declare("1.00")
    follow_the_work_list(books)
    assert (books.of(), books.terms("2024-07-02"), books.is_right()) == (400, {("STF", "", "", 125)}, True)
