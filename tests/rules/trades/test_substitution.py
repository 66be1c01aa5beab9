"""Substitutions against 1.26.12 (2) to (8). Expected figures are worked by hand."""

import pytest

from workbench.errors import InvalidInput
from workbench.rules.calculators import CALCULATORS

SHARE = {"group": "AA40", "adv": "1000000000", "financial": False}
MARKET = {"price": "50", "low": "49", "high": "51", "spread": "30", "previous_spread": "30"}
OBJECTION = {"objected_at": "17:25", "confirmed_on": "2026-04-07", "confirmed_at": "12:00"}


def held(**notionals):
    return [{"product": product, "notional": notional, **SHARE} for product, notional in notionals.items()]


def check(out=None, into=None, **changes):
    """A swap of A for D on the Thursday before Easter."""
    request = {
        "profile": "PRF2",
        "legs": held(A="1000000", B="1000000", C="1000000"),
        "requested_by": "buyer",
        "day": "2026-04-02",
        "informed_at": "14:30",
        "entered_at": "15:00",
        "closed": [{"product": "A", "notional": "1000000", **MARKET, **(out or {})}],
        "opened": [{"product": "D", "notional": "1000000", **SHARE, **MARKET, **(into or {})}],
    }
    return CALCULATORS["substitution"](request | changes, None)


def test_the_initial_buyer_may_substitute_and_every_ground_is_tested():
    result = check()
    assert result["passes"]
    rules = " ".join(finding["rule"] for finding in result["met"])
    assert all(f"(6) ({ground})" in rules for ground in "abcdef")


def test_the_seller_may_ask_only_when_values_have_broken_the_profile():
    assert check(requested_by="seller")["breaches"] == ["right"]
    assert check(requested_by="seller", legs=held(A="2100000", B="1000000", C="1000000"))["passes"]


def test_an_ineligible_product_is_no_change_of_value():
    legs = held(A="1000000", B="1000000", C="1000000")
    legs[0]["group"] = "BX41"
    assert check(requested_by="seller", legs=legs)["breaches"] == ["right"]


def test_the_profile_must_hold_afterwards():
    assert check(into={"financial": True})["breaches"] == ["financial_limit"]
    assert check(into={"group": "AX40"})["breaches"] == ["eligible_buckets"]
    assert check(into={"product": "B"})["breaches"] == ["individual_limit"]


def test_a_product_is_not_its_own_substitute():
    assert check(into={"product": "A"})["breaches"] == ["same_product"]


def test_the_counterparty_is_informed_30_minutes_ahead():
    assert check(informed_at="14:30:01")["breaches"] == ["notice"]
    assert check(informed_at=None)["breaches"] == ["notice"]
    assert check(informed_at="17:00", informed_on="2026-04-01")["passes"]


@pytest.mark.parametrize(
    ("closed", "opened", "passes"),
    [
        ("1000000", "1050000", True),
        ("1000000", "1050000.01", False),
        ("1000000", "949999.99", False),
        ("200000000", "199900000", True),
        ("200000000", "200100000", True),
        ("200000000", "200100000.01", False),
    ],
)
def test_notionals_may_differ_by_the_higher_of_5_basis_points_and_50000(closed, opened, passes):
    result = check({"notional": closed}, {"notional": opened}, legs=held(A=closed, B=closed, C=closed))
    assert result["breaches"] == ([] if passes else ["notional_difference"])


def test_share_prices_on_both_sides_lie_in_the_days_range():
    assert check({"price": "49"}, {"price": "51"})["passes"]
    assert check(out={"price": "48.99"})["breaches"] == ["share_price"]
    assert check(into={"price": "51.01"})["breaches"] == ["share_price"]


@pytest.mark.parametrize(
    ("traded", "low", "high"),
    [
        ({}, 5, 55),
        ({"spread_low": "20", "spread_high": "40"}, 5, 55),
        ({"spread_low": "0", "spread_high": "70"}, 0, 70),
    ],
)
def test_the_spread_range_is_the_wider_of_the_days_trades_and_25_points(traded, low, high):
    spreads = [low - 0.5, low, high, high + 0.5]
    assert [check(into=traded | {"spread": str(s)})["passes"] for s in spreads] == [False, True, True, False]


def test_an_objection_confirmed_by_noon_of_the_next_exchange_day_is_a_ground():
    result = check(**OBJECTION)
    assert result["breaches"] == ["compliance_objection"]
    assert "by 12:30 on 2026-04-07" in result["notes"][0]


@pytest.mark.parametrize(
    "late",
    [
        {"confirmed_at": "12:01"},
        {"objected_at": "22:01"},
        {"objected_on": "2026-04-07", "objected_at": "09:00"},
    ],
)
def test_a_late_objection_or_confirmation_is_no_ground(late):
    assert check(**OBJECTION | late)["passes"]


def test_an_unconfirmed_objection_gives_the_deadline():
    result = check(objected_at="16:00")
    assert result["passes"]
    assert "by 12:00 on 2026-04-07" in result["notes"][0]


def test_the_end_of_trading_is_asked_for_where_it_decides():
    evening = OBJECTION | {"objected_at": "18:00"}
    with pytest.raises(InvalidInput, match="trading_ended_at: is needed"):
        check(**evening)
    assert check(**evening, trading_ended_at="17:25")["passes"]
    assert not check(**evening, trading_ended_at="22:00")["passes"]


def test_an_entry_after_15_00_may_be_refused():
    assert check(entered_at="15:00:01")["breaches"] == ["late_entry"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"out": {"product": "X"}}, r"^closed\[0\].product: X is not in the basket$"),
        ({"out": {"notional": "1000001"}}, "the basket holds only 1,000,000"),
        ({"into": {"low": "52"}}, r"opened\[0\].low: is above the high"),
        ({"into": {"adv": None}}, r"opened\[0\].adv: is needed"),
        ({"day": "2026-04-03"}, "not an exchange day"),
        ({"entered_at": "25:00"}, "entered_at: expected the exchange's local time"),
        ({"objected_at": "16:00", "confirmed_at": "16:30"}, "confirmed_on: is needed"),
    ],
)
def test_a_substitution_that_cannot_be_judged_is_refused(changes, message):
    with pytest.raises(InvalidInput, match=message):
        check(**changes)
