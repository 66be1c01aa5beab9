"""Off-book trades against 3.1, 3.2 and Annex C. Expected figures are worked by hand."""

import pytest

from workbench.errors import InvalidInput
from workbench.rules.calculators import CALCULATORS

WHEN = {"day": "2026-03-02", "time": "12:00", "contracts": 100, "block_size": 100}
FUTURE = WHEN | {
    "family": "future",
    "group": "US01",
    "tick": "0.0001",
    "price": "100",
    "previous_price": "100",
    "margin_parameter": "10",
}
ETRF = WHEN | {
    "family": "etrf",
    "spread": "10",
    "previous_spread": "10",
    "modality": "at_market",
    "in_basket": True,
}
TRACKING = FUTURE | {"family": "stock_tracking_future", "group": "DE31", "widening_percent": "1"}
DIVIDEND = TRACKING | {"family": "dividend_future", "group": "DE21"}
OPTION = WHEN | {
    "family": "option",
    "tick": "0.005",
    "thresholds": [{"premium": "1.5", "tick": "0.05"}, {"premium": "0.05", "tick": "0.01"}],
    "lower_limit": "0",
    "upper_limit": "2",
    "opens": "09:00",
    "closes": "19:00",
}


def check(trade, **changes):
    return CALCULATORS["off-book"](trade | changes, None)


def breaches(trade, **changes):
    return check(trade, **changes)["breaches"]


def asked_for(trade, **changes):
    with pytest.raises(InvalidInput) as refusal:
        check(trade, **changes)
    return {fault.place for fault in refusal.value.faults}


@pytest.mark.parametrize(
    ("market", "prices"),
    [
        ({}, ["93.0999", "93.1", "107.1", "107.1001"]),  # 98 × 0.95 and 102 × 1.05
        ({"low": "99", "high": "101"}, ["93.0999", "93.1", "107.1", "107.1001"]),
        ({"low": "90", "high": "110"}, ["85.4999", "85.5", "115.5", "115.5001"]),
        (
            {"high": "110", "synthetic_low": "80", "synthetic_high": "120"},
            ["75.9999", "76", "126", "126.0001"],
        ),
        ({"group": "US01", "widening_percent": "0"}, ["97.9999", "98", "102", "102.0001"]),
    ],
)
def test_a_futures_interval_is_the_wider_of_margin_and_days_range_moved_out_by_its_percentage(market, prices):
    found = [breaches(FUTURE | market, price=price) for price in prices]
    assert found == [["entry_interval"], [], [], ["entry_interval"]]


def test_an_etrf_spread_lies_within_25_points_of_the_previous_one_in_half_points():
    found = [breaches(ETRF, spread=spread) for spread in ("-15.5", "-15", "35", "35.5", "10.25")]
    assert found == [["entry_interval"], [], [], ["entry_interval"], ["price_step"]]


def test_an_etrf_trades_off_book_only_in_a_basket():
    assert breaches(ETRF, in_basket=False) == ["basket_only"]


def test_the_index_future_has_a_block_of_100_and_its_own_hours():
    index = ETRF | {"product": "TESX", "family": None, "block_size": None, "in_basket": None, "tick": "0.5"}
    assert breaches(index, time="08:15") == []
    assert breaches(index, contracts=99, time="08:14") == ["block_size", "trading_hours"]


def test_each_service_has_its_own_block_size():
    assert breaches(FUTURE, contracts=99) == ["block_size"]
    assert breaches(FUTURE, contracts=75, enlight=True, enlight_block_size=75) == []
    assert asked_for(FUTURE, enlight=True) == {"enlight_block_size"}


@pytest.mark.parametrize(
    ("price", "passes"),
    [
        ("0.045", True),
        ("0.046", False),
        ("0.055", False),
        ("1.49", True),
        ("1.5", True),
        ("1.51", False),
        ("1.55", True),
    ],
)
def test_an_options_step_follows_its_premium_thresholds(price, passes):
    assert breaches(OPTION, price=price) == ([] if passes else ["price_step"])


@pytest.mark.parametrize(
    ("trade", "times"),
    [
        (ETRF, "09:29 09:30 22:00 22:01"),
        (ETRF | {"modality": "at_close"}, "09:29 09:30 18:00 18:01"),
        (ETRF | {"day": "2026-03-20", "expiry": "2026-03"}, "09:29 09:30 17:30 17:31"),
        (TRACKING, "08:59 09:00 19:35 19:36"),
        (TRACKING | {"group": "IE31"}, "08:57 08:58 19:33 19:34"),
        (TRACKING | {"group": "IT31", "day": "2026-03-19", "expiry": "2026-03"}, "08:59 09:00 17:45 17:46"),
        (FUTURE, "09:00 09:01 22:00 22:01"),
        (FUTURE | {"day": "2026-03-20", "expiry": "2026-03"}, "09:00 09:01 14:30 14:31"),
        (FUTURE | {"day": "2026-06-19", "expiry": "2026-06"}, "09:00 09:01 15:30 15:31"),
        (FUTURE | {"opens": "10:00", "closes": "11:00"}, "09:59 10:00 11:00 11:01"),
        (DIVIDEND, "08:29 08:30 19:00 19:01"),
        (DIVIDEND | {"day": "2026-12-18", "expiry": "2026-12"}, "08:29 08:30 12:00 12:01"),
    ],
)
def test_the_hours_include_their_first_and_last_minute(trade, times):
    assert [breaches(trade, time=at) for at in times.split()] == [
        ["trading_hours"],
        [],
        [],
        ["trading_hours"],
    ]


def test_nothing_trades_on_a_closed_day_or_after_expiry():
    assert breaches(FUTURE, day="2026-12-24") == ["trading_hours"]
    assert breaches(FUTURE, expiry="2026-02") == ["trading_hours"]


def test_every_reason_comes_with_its_rule():
    result = check(ETRF, day="2026-02-20", spread="40.1", contracts=1, time="23:00", in_basket=False)
    assert [reason["rule"] for reason in result["reasons"]] == [
        "3.1.3",
        "3.2.7, Annex G",
        "1.26.6.2",
        "1.26.7, 3.2.7",
        "Annex C",
    ]


def test_whatever_the_extracts_omit_is_asked_for_at_once():
    assert asked_for(FUTURE, group="DE01", margin_parameter=None) == {
        "margin_parameter",
        "widening_percent",
        "opens",
        "closes",
    }
    assert asked_for(OPTION, price="1", lower_limit=None, upper_limit=None) == {"lower_limit", "upper_limit"}
    assert asked_for(ETRF, modality=None, in_basket=None) == {"modality", "in_basket"}
    assert asked_for(WHEN) == {"family"}


def test_contradictions_are_refused():
    assert asked_for(ETRF, price="100") == {"price"}
    assert asked_for(FUTURE, low="101", high="99") == {"low"}
    assert asked_for(FUTURE, thresholds=OPTION["thresholds"]) == {"thresholds"}
