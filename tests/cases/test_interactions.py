"""Cases that meet: on one day, across a bidder or a basket, and after a reversal."""

from datetime import date

import pytest

from tests.desk import OPERATOR, dividend, shortfall, split
from workbench.cases.drafting import add_draft, submit_case
from workbench.cases.follow_ups import reverse_case
from workbench.errors import Conflict, InvalidInput, MissingData

MONDAY, TUESDAY, WEDNESDAY = (date(2024, 5, day) for day in (6, 7, 8))
NO_INTEREST = {"valuation": {"rate": "0"}}
REMOVAL = {"kind": "component_removal", "component": "NEWCO"}
RIGHTS = {"kind": "rights_issue", "shares_held": "4", "new_shares": "1", "subscription_price": "90"}


def special(amount, **fields):
    return dividend(amount, "special_dividend") | fields


def spin_off(held="2", new="1", share="NEWCO"):
    return {"kind": "spin_off", "components": [{"underlying": share, "shares_held": held, "new_shares": new}]}


def merger(after):
    return {"kind": "merger", "shares_before": "1", "shares_after": after, "bidder": "BIDDER"}


def hold(desk, day, product="FUT", expiry="2024-12", price="100.0000"):
    desk.load("prices", f"{day},{product},{expiry},,,,{price}")
    desk.load("positions", f"{day},M1,A1,{product},{expiry},,,,10,0\n{day},M2,A1,{product},{expiry},,,,0,10")


@pytest.fixture
def future(desk):
    """M1 is long 10 of one future at 100. The bidder has an option of its own."""
    desk.load(
        "products", "FUT,future,ACME,Acme AG,EUR,100,\nBID,option,BIDDER,Bidder SE,EUR,100,DE0007164600"
    )
    desk.load("series", "BID,2024-12,call,50,0,100")
    desk.load("closes", "2024-05-03,ACME,100\n2024-05-03,NEWCO,20")
    hold(desk, "2024-05-03")
    return desk


def reverse(desk, case_id, day):
    return desk.carry_out(reverse_case(desk.store, OPERATOR, case_id, "Wrong", day).id)


def sizes(desk, day, product="FUT"):
    return [row["size"] for row in desk.export("series", day, product)]


def weights(desk, case_id):
    return {share: str(weight) for share, weight in desk.result(case_id).series[0].after.basket.items()}


def warnings(desk, case_id):
    return " ".join(map(str, desk.result(case_id).warnings))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (special("5"), special("5.00", currency="EUR")),
        (special("4"), special("5", currency="USD", fx_rate="0.8")),
        (split(), split() | {"kind": "bonus_issue"}),
        (spin_off(), spin_off("4", "2")),
        (RIGHTS, RIGHTS | {"dividend_disadvantage": "0"}),
    ],
)
def test_an_event_written_another_way_is_still_a_duplicate(future, first, second):
    future.run(first)
    with pytest.raises(Conflict, match="already has this"):
        future.draft(second)


def test_one_case_cannot_hold_an_event_twice(future):
    with pytest.raises(InvalidInput, match=r"events\[1\]: the case has this regular dividend already"):
        future.draft(dividend("1"), dividend("1.00"))


def test_a_repayment_beside_a_special_dividend_gets_a_warning(future):
    future.draft(special("5"))
    assert "same kind" in warnings(future, future.draft(dividend("5", "capital_repayment")))


def test_drafts_that_could_not_be_compared_when_made_are_compared_when_submitted(desk):
    header = "product,family,underlying,name,currency,size,valid_from"
    desk.load("products", "LATE,option,ACME,Acme,EUR,100,2025-01-02", header)
    terms = {"underlying": "ACME", "effective_date": "2024-05-06", "events": [split()]}
    with desk.store.writing() as session:
        first, _ = (add_draft(session, OPERATOR, "event", terms, blanks=True).id for _ in range(2))
    desk.load("products", "OPT,option,ACME,Acme,EUR,100,")
    with pytest.raises(Conflict, match="already has this split"):
        submit_case(desk.store, OPERATOR, first)


def test_a_price_corrected_after_the_reversal_counts_when_the_case_is_entered_again(future):
    offer = {"kind": "merger", "cash": "110"}
    hold(future, "2024-05-03", price="10.0000")
    reverse(future, future.run(offer, **NO_INTEREST), MONDAY)
    hold(future, "2024-05-03")
    assert future.net(future.run(offer, **NO_INTEREST))["M1"] == "10000.00"


def test_a_price_that_arrives_after_the_reversal_is_divided_by_r(future):
    reverse(future, future.run(split()), WEDNESDAY)
    hold(future, "2024-05-07", price="54.0000")
    assert [row["price"] for row in future.export("prices", WEDNESDAY, "FUT")] == ["108.0000"]
    assert (
        future.net(future.run({"kind": "merger", "cash": "110"}, on="2024-05-08", **NO_INTEREST))["M1"]
        == "2000.00"
    )


@pytest.mark.parametrize("loaded_before_the_reversal", [True, False])
def test_a_forgotten_series_is_adjusted_when_the_case_is_entered_again(future, loaded_before_the_reversal):
    case_id = future.run(split())
    if loaded_before_the_reversal:
        hold(future, "2024-05-03", expiry="2025-03")
    reverse(future, case_id, MONDAY)
    hold(future, "2024-05-03", expiry="2025-03")
    future.run(split())
    assert sizes(future, MONDAY) == ["200.0000", "200.0000"]


def test_a_wrong_size_can_be_corrected_once_its_case_is_reversed_for_its_own_day(future):
    case_id = future.run(split())
    with pytest.raises(InvalidInput, match="rests on that"):
        future.load("series", "FUT,2024-12,,,,101")
    reverse(future, case_id, MONDAY)
    future.load("series", "FUT,2024-12,,,,101")
    future.run(split())
    assert (sizes(future, date(2024, 5, 3)), sizes(future, MONDAY)) == (["101"], ["202.0000"])


def test_a_successor_that_is_held_since_stays_listed_when_its_case_is_reversed(future):
    case_id = future.run(split(), new_codes=[{"product": "FUT", "successor": "FUTG"}])
    hold(future, "2024-05-07", "FUTG")
    assert "stays listed" in warnings(future, reverse(future, case_id, MONDAY))
    assert sizes(future, TUESDAY, "FUTG") == ["100"]


def test_a_recovery_is_checked_against_the_dividend_that_was_paid(acme):
    recovery = acme.draft(shortfall("0", declared="12.0"), on=None)
    assert "No case has paid this dividend" in warnings(acme, recovery)
    paid = acme.run(dividend("1.20"))
    assert "paid 1.20 per share, which is not the amount declared" in warnings(acme, recovery)
    reverse(acme, paid, MONDAY)
    assert acme.net(acme.carry_out(recovery), "STF") == {}
    assert acme.net(recovery, "TRF")["M1"] == "-12000.00"  # the index still carries what was declared


def test_a_forgotten_dividend_can_be_paid_as_a_recovery_that_leaves_etrfs_out(acme):
    case_id = acme.run(shortfall("1.20", declared="0", index_correction="-1.20"), on=None)
    assert (acme.net(case_id, "STF")["M1"], acme.net(case_id, "TRF")) == ("1200.00", {})


def test_a_product_held_only_on_later_days_still_needs_the_cum_days_positions(desk):
    desk.load("products", "TRF,etrf,ACME,Acme,EUR,100,\nSTF,stock_tracking_future,ACME,Acme,EUR,100,")
    hold(desk, "2024-05-03", "TRF")
    case_id = desk.draft(shortfall("0"), on=None)
    assert "No series or positions are stored for STF" in warnings(desk, case_id)
    hold(desk, "2024-05-07", "STF")
    assert desk.state(case_id).blockers == ["no positions for 2024-05-03 in STF"]


def test_the_calendars_regular_dividend_must_be_in_a_case_before_a_special_one(future):
    future.load("dividends", "ACME,2024-05-06,4", "underlying,ex_date,amount")
    assert "calendar has a regular dividend" in future.state(future.draft(special("10"))).blockers[0]
    assert future.state(future.draft(split())).blockers == []


def test_earlier_cases_of_the_day_count_in_the_order_applied(future):
    first = future.draft(special("10"))
    future.run(split())
    future.carry_out(first)
    # 100 → 50 → 40, and (40 − 4) ÷ 40
    assert (
        str(future.result(future.draft(dividend("4", "capital_repayment"))).r_factors["future"])
        == "0.90000000"
    )


@pytest.mark.parametrize("merger_first", [True, False])
def test_products_that_move_to_a_bidder_have_no_part_in_its_events_of_that_day(future, merger_first):
    cases = [future.draft(merger("2")), future.draft(split(), underlying="BIDDER")]
    assert "does not allow for it" in warnings(future, cases[0])
    for case_id in cases if merger_first else reversed(cases):
        future.carry_out(case_id)
    assert sizes(future, MONDAY) == sizes(future, MONDAY, "BID") == ["200.0000"]


def test_reversing_a_merger_at_one_for_one_takes_the_future_out_of_the_bidders_later_case(future):
    case_id = future.run(merger("1"))
    hold(future, "2024-05-06")
    future.run(split(), underlying="BIDDER", on="2024-05-07")
    reverse(future, case_id, WEDNESDAY)
    assert (sizes(future, WEDNESDAY), sizes(future, WEDNESDAY, "BID")) == (["100"], ["200.0000"])


def test_a_component_given_by_its_isin_enters_the_basket_under_its_code(future):
    assert weights(future, future.run(spin_off(share="DE0007164600"))) == {"ACME": "1", "BIDDER": "0.500000"}


def test_a_case_after_the_days_spin_off_starts_from_the_price_without_the_component(future):
    future.run(spin_off())
    # 100 − 20 ÷ 2 = 90, and 1 ÷ ((90 − 18) ÷ 90)
    assert weights(future, future.draft(special("18")))["ACME"] == "1.250000"


def test_a_removal_uses_the_price_after_the_days_split(future):
    future.run(spin_off())
    future.load("closes", "2024-05-07,ACME,100\n2024-05-07,NEWCO,20")
    future.run(split(), on="2024-05-08")
    # 2 × 50 of 2 × 50 + 0.5 × 20
    assert weights(future, future.draft(REMOVAL, on="2024-05-08")) == {"ACME": "2.200000"}


def test_a_removal_waits_for_the_components_earlier_case_and_can_state_its_price(future):
    future.run(spin_off())
    earlier = future.draft(split(), underlying="NEWCO", on="2024-05-08")
    stated = REMOVAL | {"prices": [{"underlying": "NEWCO", "price": "10"}]}
    removal = future.approve(future.draft(stated, on="2024-05-10", close="100"))
    with pytest.raises(MissingData, match=f"case {earlier} of 2024-05-08 comes first"):
        future.apply(removal)
    future.carry_out(earlier)
    assert weights(future, removal) == {"ACME": "1.100000"}
