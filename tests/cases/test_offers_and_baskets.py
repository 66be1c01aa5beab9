"""Takeovers and spin-offs through the workflow."""

from datetime import date

import pytest

from tests.desk import OPERATOR, dividend, split
from workbench.cases.dividends.runs import days_without_a_case
from workbench.cases.drafting import edit_case
from workbench.cases.follow_ups import correct_case, reverse_case
from workbench.errors import Conflict, MissingData
from workbench.rules.adjusting import early_end
from workbench.rules.basics.calendar import ten_days_before

CUM_DAY, MONDAY, TUESDAY = (date(2024, 5, day) for day in (3, 6, 7))
NO_INTEREST = {"valuation": {"rate": "0"}}
SPIN_OFF = {
    "kind": "spin_off",
    "components": [{"underlying": "NEWCO", "shares_held": "2", "new_shares": "1"}],
}


def cash_offer(cash="37.00", **fields):
    return {"kind": "takeover", "shares_percent": "76.8", "cash": cash, **fields}


@pytest.fixture
def target(desk):
    """A future at 36.50, of which M1 is long 10."""
    desk.load(
        "products", "FUT,future,ACME,Acme AG,EUR,100,\nBID,future,BIDDER,Bidder SE,EUR,100,DE0007164600"
    )
    desk.load("prices", "2024-05-03,FUT,2024-12,,,,36.5000")
    desk.load("positions", "2024-05-03,M1,A1,FUT,2024-12,,,,10,0\n2024-05-03,M2,A1,FUT,2024-12,,,,0,10")
    return desk


def listed(desk, kind, day):
    return sorted({row["product"] for row in desk.export(kind, day)})


def test_settled_series_end_and_their_products_leave_the_catalogue_that_day(target):
    assert target.net(target.run(cash_offer(), **NO_INTEREST)) == {"M1": "500.00", "M2": "-500.00"}
    assert (listed(target, "products", CUM_DAY), listed(target, "series", CUM_DAY)) == (
        ["BID", "FUT"],
        ["FUT"],
    )
    assert (listed(target, "products", MONDAY), listed(target, "series", MONDAY)) == (["BID"], [])


def test_an_offer_raised_on_the_booking_day_needs_a_new_approval(target):
    case_id = target.approve(target.draft(cash_offer(), **NO_INTEREST))
    raised = {
        "underlying": "ACME",
        "effective_date": "2024-05-06",
        "events": [cash_offer("37.59")],
        **NO_INTEREST,
    }
    edit_case(target.store, OPERATOR, case_id, raised)
    with pytest.raises(Conflict, match="is draft"):
        target.apply(case_id)
    assert target.net(target.carry_out(case_id))["M1"] == "1090.00"


def test_an_offer_raised_after_booking_is_corrected_by_the_difference_only(target):
    case_id = target.run(cash_offer(), **NO_INTEREST)
    first = target.carry_out(correct_case(target.store, OPERATOR, case_id, "37.59", "Raised", TUESDAY).id)
    second = target.carry_out(
        correct_case(target.store, OPERATOR, case_id, "38.00", "Raised again", TUESDAY).id
    )
    assert [target.net(each)["M1"] for each in (first, second, None)] == ["590.00", "410.00", "1500.00"]
    assert {row["booking_date"] for row in target.ledger(first)} == {TUESDAY}
    with pytest.raises(Conflict, match=f"Case {second} has mended case {case_id} since"):
        reverse_case(target.store, OPERATOR, first, "Wrong", TUESDAY)
    target.reverse(case_id, str(TUESDAY))
    assert target.net() == {}


def test_only_a_settled_offer_can_be_corrected(target):
    with pytest.raises(Conflict, match="did not settle an offer"):
        correct_case(target.store, OPERATOR, target.run(split()), "38", "Raised", TUESDAY)


def test_reversing_a_settlement_lists_the_series_again(target):
    case_id = target.run(cash_offer(), **NO_INTEREST)
    target.carry_out(reverse_case(target.store, OPERATOR, case_id, "The offer lapsed", TUESDAY).id)
    assert (listed(target, "products", TUESDAY), listed(target, "series", TUESDAY)) == (
        ["BID", "FUT"],
        ["FUT"],
    )
    assert (listed(target, "series", MONDAY), target.net()) == ([], {})


def test_a_running_offer_cannot_be_applied_until_its_final_stake_is_reported(target):
    stakes = [{"held_on": "2024-04-15", "shares_percent": "31", "source": "The bidder"}]
    running = {"kind": "takeover", "cash": "37", "period_ends": "2024-04-30", "stakes": stakes}
    case_id = target.approve(target.draft(running, **NO_INTEREST))
    assert target.result(case_id).decision.if_threshold_met == "fair_value"
    with pytest.raises(MissingData, match="no stake reported for the end of the offer period"):
        target.apply(case_id)


def test_a_share_offer_moves_the_products_to_the_bidder_at_its_stored_close(target):
    target.load("closes", "2024-05-03,BIDDER,20.00")
    target.run(cash_offer("10", shares_before="2", shares_after="3", bidder="DE0007164600"))
    (product,), (series,) = target.export("products", MONDAY, "FUT"), target.export("series", MONDAY, "FUT")
    assert (product["underlying"], product["name"], product["isin"]) == (
        "BIDDER",
        "Bidder SE",
        "DE0007164600",
    )
    assert series["size"] == "200.0000"  # R = 1 ÷ (1.5 + 10 ÷ 20)


def test_a_fall_of_the_bidders_share_past_the_cash_limit_voids_the_approval(target):
    target.load("closes", "2024-05-02,BIDDER,20.00")
    case_id = target.approve(
        target.draft(cash_offer("30", shares_before="1", shares_after="1", bidder="BIDDER"))
    )
    assert "no close for BIDDER on 2024-05-03" in target.state(case_id).blockers
    target.load("closes", "2024-05-03,BIDDER,14.00")  # 30 ÷ 44 is 68 percent
    assert "r_factor → fair_value" in target.state(case_id).case.remark


def test_the_ten_days_prices_are_multiplied_by_the_r_factors_since(target):
    days = ten_days_before(date(2024, 5, 7))
    target.load("prices", "\n".join(f"{day},FUT,2024-12,,,,36.5000" for day in days[:9]))
    target.run(split())
    target.load("prices", "2024-05-06,FUT,2024-12,,,,19.2500")
    target.load("positions", "2024-05-06,M1,A1,FUT,2024-12,,,,0,0")
    result = target.result(target.draft({"kind": "delisting", "announced_on": "2024-05-07"}, on="2024-05-07"))
    assert str(result.series[0].fair_value.value) == "18.3500"  # (9 × 18.25 + 19.25) ÷ 10


def test_missing_history_names_the_series_and_the_days(target):
    (blocker,) = target.state(target.draft({"kind": "delisting", "announced_on": "2024-05-06"})).blockers
    assert "FUT 2024-12-20" in blocker
    assert "2024-05-02" in blocker


def test_a_valuation_is_not_run_again_until_its_inputs_change(target, monkeypatch):
    target.load("products", "OPT,option,ACME,Acme AG,EUR,100,")
    target.load("positions", "2024-05-03,M1,A1,OPT,2024-12,call,30,0,1,1")
    runs, real = [], early_end.fair_values
    monkeypatch.setattr(early_end, "fair_values", lambda *arguments: runs.append(1) or real(*arguments))
    stated = {"rate": "0", "volatilities": [{"volatility": "20", "reason": "No history"}]}
    case_id = target.approve(target.draft(cash_offer(), valuation=stated))
    target.state(case_id)
    assert len(runs) == 1
    target.load("prices", "2024-05-03,FUT,2024-12,,,,36.6000")
    target.release(case_id)
    target.apply(case_id)
    assert len(runs) == 2


def test_a_spin_off_moves_the_series_to_the_basket_code_and_lists_the_plain_product_beside_it(acme):
    acme.run(SPIN_OFF, new_codes=[{"product": "OPT", "basket_code": "OPTB", "successor": "OPT"}])
    names = {row["product"]: row["name"] for row in acme.export("products", MONDAY)}
    assert (names["OPT"], names["OPTB"], names["FUT"]) == ("Acme AG", "Acme AG Basket", "Acme AG Basket")
    assert [
        (row["product"], row["strike"], row["version"])
        for row in acme.export("series", MONDAY)
        if row["type"]
    ] == [
        ("OPTB", "96.00", "0"),
        ("OPTB", "10.00", "0"),
    ]


def basket_of(desk, case_id):
    (after,) = [
        change.after for change in desk.result(case_id).product_changes if change.after.product == "FUT"
    ]
    return {share: str(weight) for share, weight in after.basket.items()}


def test_later_cases_on_a_component_change_its_weight_pay_its_dividend_and_drop_it(acme):
    acme.run(SPIN_OFF)
    acme.with_day("2024-05-06")
    assert basket_of(acme, acme.run(split("1", "4"), underlying="NEWCO", on="2024-05-07")) == {
        "ACME": "1",
        "NEWCO": "2.000000",
    }
    acme.with_day("2024-05-07", close="80")
    assert acme.net(acme.run(dividend("0.10"), underlying="NEWCO", on="2024-05-08"))["M1"] == "200.00"
    acme.with_day("2024-05-08", close="80")
    removal = acme.draft({"kind": "component_removal", "component": "NEWCO"}, on="2024-05-09")
    assert acme.state(removal).blockers == ["no close for the component NEWCO"]
    acme.load("closes", "2024-05-08,NEWCO,10")
    assert basket_of(acme, acme.carry_out(removal)) == {"ACME": "1.250000"}
    assert {row["size"] for row in acme.export("series", date(2024, 5, 9), "FUT")} == {"100"}


def test_a_case_on_a_share_whose_products_are_all_baskets_names_the_company(acme):
    acme.run(SPIN_OFF)
    assert acme.result(acme.draft(split(), on="2024-05-07")).company == "Acme AG"


def test_reversing_a_spin_off_brings_back_the_old_codes(acme):
    case_id = acme.run(SPIN_OFF, new_codes=[{"product": "OPT", "basket_code": "OPTB"}])
    acme.carry_out(reverse_case(acme.store, OPERATOR, case_id, "Postponed", TUESDAY).id)
    assert (
        listed(acme, "series", TUESDAY)
        == listed(acme, "products", TUESDAY)
        == listed(acme, "series", CUM_DAY)
    )
    assert {row["name"] for row in acme.export("products", TUESDAY)} == {"Acme AG"}


def test_a_dividend_on_a_share_that_is_tracked_only_in_a_basket_is_not_forgotten(acme):
    acme.run(SPIN_OFF)
    rows = "NEWCO,2024-05-06,regular,1.00,EUR\nNEWCO,2024-06-03,regular,1.00,EUR"
    acme.load("dividends", rows, "underlying,ex_date,distribution,amount,currency")
    # The basket starts on 6 May, so its holders had no claim to the first.
    assert days_without_a_case(acme.store, OPERATOR) == [date(2024, 6, 3)]
