"""What a stored case takes from the store, and what it waits for."""

from datetime import date

import pytest

from tests.desk import OPERATOR, dividend, shortfall, split
from workbench import clock
from workbench.cases.approvals import withdraw_case
from workbench.errors import MissingData
from workbench.intake.importing import state_no_positions
from workbench.rules.basics.calendar import next_exchange_day

MONDAY, TUESDAY = date(2024, 5, 6), date(2024, 5, 7)


def special(amount):
    return dividend(amount, "special_dividend")


def options(desk, day):
    return [(row["strike"], row["version"], row["size"]) for row in desk.export("series", day, "OPT")]


def test_the_next_case_starts_from_the_rounded_terms(acme):
    acme.run(split("1", "3"))
    acme.with_day("2024-05-06", close="33.30", price="33.2000")
    acme.run({"kind": "consolidation", "shares_before": "3", "shares_after": "1"}, on="2024-05-07")
    assert options(acme, MONDAY) == [("32.00", "1", "300.0000"), ("3.33", "1", "300.0000")]
    assert options(acme, TUESDAY) == [("96.00", "2", "100.0000"), ("9.99", "2", "100.0000")]


def test_the_adjusted_settlement_price_stands_from_the_ex_date(acme):
    acme.run(split())
    assert [row["price"] for row in acme.export("prices", date(2024, 5, 3), "FUT")] == ["99.8765"]
    assert [row["price"] for row in acme.export("prices", MONDAY, "FUT")] == ["49.9383"]


def test_a_snapshot_is_never_carried_to_another_day(acme):
    state = acme.state(acme.draft(dividend("1.00"), on="2024-05-07"))
    assert (state.blockers, state.figures.booking_count) == (["no positions for 2024-05-06 in STF"], 0)


def test_products_whose_positions_were_never_loaded_block_a_recovery(desk):
    desk.load("products", "TRF,etrf,ACME,Acme AG,EUR,100,")
    case_id = desk.approve(desk.draft(shortfall("0"), on=None))
    with pytest.raises(MissingData, match="no positions for 2024-05-03 in TRF"):
        desk.apply(case_id)


def test_a_future_that_nobody_holds_is_left_as_it_is(acme):
    state_no_positions(acme.store, OPERATOR, MONDAY, ["FUT", "TRF"])
    acme.load("positions", "2024-05-06,M1,A1,DIV,2024-12,,,,0,0\n2024-05-06,M1,A1,STF,2024-12,,,,1,1")
    acme.load("prices", "2024-05-06,STF,2024-12,,,,99")
    acme.run(split(), on="2024-05-07")
    sizes = {row["product"]: row["size"] for row in acme.export("series", TUESDAY)}
    assert (sizes["FUT"], sizes["DIV"], sizes["STF"]) == ("100", "1000", "200.0000")


def test_a_held_future_needs_the_cum_days_settlement_price(acme):
    acme.load("positions", "2024-05-03,M1,A1,FUT,2025-03,,,,1,0\n2024-05-03,M2,A1,FUT,2025-03,,,,0,1")
    assert acme.state(acme.draft(split())).blockers == [
        "no settlement price for 2024-05-03 in FUT 2025-03-21"
    ]


def test_unequal_positions_block_a_case_unless_it_is_a_partial_book(acme):
    acme.load(
        "positions", "2024-05-03,M1,A1,STF,2024-12,,,,5,0\n2024-05-03,M2,A1,STF,2024-12,,,,0,3", replace="all"
    )
    case_id = acme.approve(acme.draft(dividend("1.00")))
    with pytest.raises(MissingData, match="5 long against 3 short"):
        acme.apply(case_id)
    withdraw_case(acme.store, OPERATOR, case_id, "Incomplete")
    rows = acme.ledger(acme.run(dividend("1.00"), partial_book="One clearer reports late"))
    assert [(row["account"], str(row["amount"])) for row in rows if row["member"] == "HOUSE"] == [
        ("OPEN", "-200.00")
    ]


def test_a_stated_close_replaces_the_stored_one_and_is_shown_as_an_override(acme):
    result = acme.result(acme.draft(special("4"), close="80"))
    assert str(result.r_factors["option"]) == "0.95000000"
    assert [str(each) for each in result.overrides] == [
        "The close is stated as 80; the stored one is 100.00."
    ]


def test_the_last_close_is_final_when_the_cash_market_was_shut(desk):
    desk.load(
        "products", "OPT,option,ACME,Acme,EUR,100,XLON", "product,family,underlying,name,currency,size,market"
    )
    desk.load("closes", "2024-05-03,ACME,100")
    case_id = desk.draft(special("4"), on="2024-05-07")
    assert desk.state(case_id).blockers == ["no close for 2024-05-06"]
    desk.load("closed_days", "2024-05-06,XLON", "date,market")
    assert desk.state(case_id).blockers == []


def test_a_case_cannot_be_applied_before_its_cum_day_has_come(desk):
    desk.load("products", "OPT,option,ACME,Acme,EUR,100,")
    desk.load("series", "OPT,2090-12,call,10,0,100")
    cum_day = next_exchange_day(clock.today())
    case_id = desk.draft(split(), on=next_exchange_day(cum_day), close="10")
    assert desk.state(case_id).blockers == [f"the cum day {cum_day} has not come"]


def test_accruals_are_adjusted_from_the_opening_balances(acme):
    acme.load(
        "accruals", "2024-05-03,TRF,4.250000,-0.612345", "date,product,accrued_distributions,accrued_funding"
    )
    (after,) = [each.after for each in acme.result(acme.draft(split())).series if each.family == "etrf"]
    assert (str(after.accrued_distributions), str(after.accrued_funding)) == ("2.125000", "-0.306173")


def test_equalisation_waits_for_option_positions_and_prices(desk):
    desk.load("products", "OPT,option,ACME,Acme,EUR,100,")
    desk.load("series", "OPT,2026-12,call,96,0,100")
    case_id = desk.draft(special("4"), on="2026-03-03", close="100")
    assert desk.state(case_id).blockers == ["no positions for 2026-03-02 in OPT"]
    desk.load(
        "positions",
        "2026-03-02,M1,A1,OPT,2026-12,call,96,0,10,0\n2026-03-02,M2,A1,OPT,2026-12,call,96,0,0,10",
    )
    desk.load("prices", "2026-02-27,OPT,2026-12,call,96,0,4.00")
    assert desk.state(case_id).blockers == ["no settlement price for 2026-03-02 in OPT 2026-12-18 call 96"]
    desk.load("prices", "2026-03-02,OPT,2026-12,call,96,0,5.00")
    assert desk.net(desk.carry_out(case_id)) == {"M1": "8.00", "M2": "-8.00"}


def test_colliding_series_merge_into_one_that_takes_later_positions(acme):
    acme.load("series", "OPT,2024-12,put,10.01,0,100")
    acme.run(split("1", "5"))
    assert options(acme, MONDAY) == [("19.20", "1", "500.0000"), ("2.00", "1", "500.0000")]
    acme.load("positions", "2024-05-06,M1,A1,OPT,2024-12,put,2,1,1,1")
    assert len(options(acme, MONDAY)) == 2


def test_series_that_would_differ_in_size_alone_block_the_case(acme):
    acme.load("series", "OPT,2024-12,put,10.01,0,104")
    assert "differ in size" in acme.state(acme.draft(split("1", "5"))).blockers[0]


def test_an_adjusted_future_can_get_a_successor_with_the_standard_size(acme):
    acme.run(split(), new_codes=[{"product": "FUT", "successor": "FUTG"}])
    assert acme.export("products", date(2024, 5, 3), "FUT")
    assert [(row["size"], row["valid_from"]) for row in acme.export("products", MONDAY, "FUTG")] == [
        ("100", "2024-05-06")
    ]


def test_a_successor_cannot_take_a_listed_code(acme):
    case_id = acme.draft(split(), new_codes=[{"product": "FUT", "successor": "DIV"}])
    assert acme.state(case_id).blockers == ["the code DIV is taken on 2024-05-06"]


def test_a_product_in_a_second_currency_leaves_the_close_in_the_shares(acme):
    acme.load("products", "ADR,future,ACME,Acme AG,USD,100,")
    result = acme.result(acme.draft(special("4")))
    assert (result.currency, str(result.r_factors["future"])) == ("EUR", "0.96000000")


def test_cases_on_one_share_apply_in_date_order(acme):
    acme.with_day("2024-05-06")
    first, second = (
        acme.approve(acme.draft(split())),
        acme.approve(acme.draft(dividend("1"), on="2024-05-07")),
    )
    with pytest.raises(MissingData, match=f"case {first} of 2024-05-06 comes first"):
        acme.apply(second)
    acme.apply(first)
    acme.release(second)  # the split has changed the size on which the dividend is paid
    assert acme.net(acme.apply(second))["M1"] == "2000.00"
    acme.run(split("1", "5"), on="2024-05-07")
    with pytest.raises(MissingData, match="applied with the later date 2024-05-07"):
        acme.run(split("1", "3"))


def test_a_second_case_of_one_day_starts_where_the_first_left_the_share(acme):
    acme.run(split())
    # (50 − 10) ÷ 50, on the price 49.9383 and the size 200
    (after,) = [
        each.after for each in acme.result(acme.run(special("10"))).series if each.before.product == "FUT"
    ]
    assert (str(after.size), str(after.price)) == ("250.0000", "39.9506")
    assert options(acme, MONDAY)[0] == ("38.40", "2", "250.0000")


def test_the_days_regular_dividend_is_applied_first_and_only_once(acme):
    adjustment, regular = acme.approve(acme.draft(special("6"))), acme.approve(acme.draft(dividend("4")))
    with pytest.raises(MissingData, match="regular dividend and comes first"):
        acme.apply(adjustment)
    acme.apply(regular)
    assert str(acme.release(adjustment).figures.result.r_factors["future"]) == "0.93750000"
    assert "already booked the regular dividend" in acme.state(acme.draft(dividend("4.10"))).blockers[0]


def test_a_dividend_recorded_after_the_days_split_is_paid_on_the_cum_days_size(acme):
    acme.run(split())
    assert acme.net(acme.run(dividend("1.00")))["M1"] == "1000.00"


def test_a_late_case_warns_of_option_positions_that_were_matched_to_the_old_terms(acme):
    def warned():
        return [str(each)[:31] for each in acme.result(case_id).warnings if "matched" in str(each)]

    case_id = acme.draft(split())
    acme.with_day("2024-05-06")
    state_no_positions(acme.store, OPERATOR, MONDAY, ["OPT"])
    assert warned() == []
    acme.load("positions", "2024-05-06,M1,A1,OPT,2024-12,call,96.00,0,5,5")
    assert warned() == ["OPT has positions of 2024-05-06"]
