"""Distribution recovery. Expected values are worked by hand."""

import pytest

from tests.desk import shortfall, split
from tests.rules.requests import amounts, calc, future, held
from workbench.errors import Refusal


def etrf(*nets, expiry="2024-12", **fields):
    return future("etrf", expiry=expiry, positions=held(*nets), **fields)


def recover(events, series, on=None, **fields):
    return calc(events, series, effective_date=on, close=None, **fields)


def earlier(**booked):
    return [{"member": member, "account": "A1", "amount": amount} for member, amount in booked.items()]


def test_a_shortfall_debits_longs_on_the_exchange_day_after_the_determination():
    result = recover([shortfall("0.20", determined_on="2024-12-23")], [etrf(3, -3)])
    assert amounts(result) == {"M1": "-300.00", "M2": "300.00"}
    assert {row["booking_date"] for row in result["bookings"]} == {"2024-12-27"}


def test_more_than_was_declared_credits_longs():
    assert amounts(recover([shortfall("1.25")], [etrf(2, -2)])) == {"M1": "10.00", "M2": "-10.00"}


def test_an_index_correction_counts_for_etrfs_only():
    series = [
        etrf(1, -1),
        future("stock_tracking_future", positions=held(1, -1)),
        future(positions=held(1, -1)),
    ]
    result = recover([shortfall("0", index_correction="0.50")], series)
    debits = {row["product"]: row["amount"] for row in result["bookings"] if row["member"] == "M1"}
    assert debits == {"ETRF": "-70.00", "STOCK_TRACKING_FUTURE": "-120.00"}


def test_rbs_cancelled_a_regular_and_a_special_dividend_in_one_case():
    days = {"ex_date": "2020-03-26", "determined_on": "2020-04-01", "currency": "GBP"}
    events = [shortfall("0", "0.03", **days), shortfall("0", "0.05", distribution="special", **days)]
    series = [etrf(1, -1, size="1000"), future("stock_tracking_future", size="1000", positions=held(1, -1))]
    rows = recover(events, series, currency="GBX")["bookings"]
    assert [(row["reason"], row["amount"], row["currency"]) for row in rows if row["member"] == "M1"] == [
        ("recovery", "-30.00", "GBP"),
        ("special_recovery", "-50.00", "GBP"),
        ("recovery", "-30.00", "GBP"),
    ]


def test_what_rounding_leaves_over_goes_to_the_house():
    # 0.005 × 101 = 0.505 a contract: −0.51, −0.51 and +1.01
    result = recover([shortfall("1.195")], [etrf(1, 1, -2, size="101")])
    assert amounts(result) == {"M1": "-0.51", "M2": "-0.51", "M3": "1.01", "ROUNDING": "0.01"}


def test_a_later_case_books_the_total_due_less_what_was_booked():
    series = [etrf(1, -1, earlier_bookings=earlier(M1="-120.00", M2="120.00"))]
    assert amounts(recover([shortfall("0.45")], series)) == {"M1": "45.00", "M2": "-45.00"}


def test_an_account_no_longer_in_the_positions_gets_its_earlier_booking_back():
    series = [etrf(1, -1, earlier_bookings=earlier(M1="-120.00", M9="120.00"))]
    assert amounts(recover([shortfall("0")], series)) == {"M2": "120.00", "M9": "-120.00"}


def test_an_etrf_is_in_reach_for_100_days_and_a_stock_tracking_future_for_ever():
    # 2024-06-21 + 100 days is 2024-09-29, a Sunday; 2024-06-19 + 100 days is Friday the 27th.
    series = [etrf(1, -1, expiry="2024-06-19"), etrf(1, -1, expiry="2024-06-18")]
    series.append(future("stock_tracking_future", expiry="2024-05"))
    result = recover([shortfall("0")], series, on="2024-09-27")
    assert [each["method"] for each in result["series"]] == ["cash", "none", "cash"]
    assert "in reach until 2024-09-26" in result["series"][1]["left_alone"]


def test_a_series_out_of_reach_says_which_earlier_bookings_stay():
    series = [etrf(1, -1, expiry="2024-05", earlier_bookings=earlier(M1="-120.00", M2="120.00"))]
    result = recover([shortfall("1.20", determined_on="2024-12-02")], series)
    assert result["bookings"] == []
    assert "120.00 stay as booked" in result["series"][0]["left_alone"]


def test_a_series_that_expired_before_the_ex_date_never_had_the_dividend():
    assert recover([shortfall("0")], [etrf(1, -1, expiry="2024-05-03")])["bookings"] == []


def test_unequal_longs_and_shorts_are_refused_unless_the_book_is_marked_partial():
    with pytest.raises(Refusal, match="incomplete: 5 long against 3 short"):
        recover([shortfall("0")], [etrf(5, -3)])
    result = recover([shortfall("0")], [etrf(5, -3)], partial_book="One clearer reports late")
    assert amounts(result) == {"M1": "-600.00", "M2": "360.00", "OPEN": "240.00"}
    assert "One clearer reports late" in result["overrides"][0]


@pytest.mark.parametrize(
    ("events", "on", "named"),
    [
        ([shortfall("0", determined_on="2024-05-03")], None, "before the ex-date"),
        ([shortfall("0")], "2024-05-31", "before the determination"),
        ([shortfall("-1")], None, r"events\[0\].paid: must be 0 or more"),
        ([shortfall("0"), split()], "2024-06-04", "only shortfalls"),
        ([shortfall("0"), shortfall("1")], None, "one distribution twice"),
    ],
)
def test_impossible_recoveries_are_refused(events, on, named):
    with pytest.raises(Refusal, match=named):
        recover(events, [etrf(1, -1)], on=on)
