"""Several events in one case, early ends, and shut ex-dates. Expected figures are worked by hand."""

from datetime import date

import pytest

from tests.rules.requests import amounts, calc, future, held, option
from workbench.errors import Refusal
from workbench.rules.basics.calendar import ten_days_before

AT_ONCE = {"valuation": {"rate": "0"}, "underlying": "OLD"}
CONSOLIDATION = {"kind": "consolidation", "shares_before": "2", "shares_after": "1"}
OFFER = {"kind": "takeover", "cash": "120", "shares_percent": "90"}
BASKET = {"OLD": "1", "NEW": "0.5"}
TEN_DAYS = [{"date": str(day), "price": "80"} for day in ten_days_before(date(2024, 3, 1))]


def spin_off(**fields):
    return {
        "kind": "spin_off",
        "components": [{"underlying": "NEW", "shares_held": "2", "new_shares": "1", **fields}],
    }


def special(amount):
    return {"kind": "special_dividend", "amount": amount}


def december(family="future", **fields):
    return future(family, expiry="2024-12", **fields)


def terms(result, *names):
    return [tuple(each.get(name) for name in names) for each in result["series"]]


def test_the_order_of_a_spin_off_and_a_consolidation_decides_what_changes():
    after = calc([spin_off(), CONSOLIDATION], [option("96")], underlying="OLD")
    assert terms(after, "size", "strike", "basket") == [("100", "96", {"OLD": "0.500000", "NEW": "0.500000"})]
    before = calc([CONSOLIDATION, spin_off()], [option("96")], underlying="OLD")
    assert terms(before, "method", "size", "strike", "version", "basket") == [
        ("basket", "50.0000", "192.00", 1, {"OLD": "1", "NEW": "0.500000"})
    ]


def test_a_special_dividend_after_a_spin_off_starts_from_the_price_without_the_component():
    result = calc([spin_off(price="40"), special("16")], [option()], underlying="OLD")
    assert result["series"][0]["basket"]["OLD"] == "1.250000"  # (80 − 16) ÷ 80
    with pytest.raises(Refusal, match="no price for the component NEW"):
        calc([spin_off(), special("16")], [option()], underlying="OLD")


def test_a_special_dividend_before_a_spin_off_leaves_an_etrfs_size():
    result = calc([special("20"), spin_off()], [december(price="100"), december("etrf")], underlying="OLD")
    assert terms(result, "method", "size", "price") == [
        ("basket", "125.0000", "80.0000"),
        ("basket", "100", None),
    ]


def test_a_future_that_nobody_holds_stays_on_the_plain_share():
    series = [december(positions=held(0)), december("etrf", positions=held(1, -1)), option(positions=held(0))]
    assert terms(calc([spin_off()], series, underlying="OLD"), "method") == [
        ("none",),
        ("basket",),
        ("basket",),
    ]


def test_a_dividend_on_the_day_of_a_cash_offer_reaches_each_family_once():
    position = {"price": "121", "positions": held(1, -1)}
    etrf = december("etrf", spread="0", accrued_distributions="0", accrued_funding="0", **position)
    events = [OFFER, {"kind": "regular_dividend", "amount": "1"}]
    result = calc(events, [december("stock_tracking_future", **position), etrf], **AT_ONCE)
    assert terms(result, "fair_value") == [("120.0000",), ("121.0000",)]
    assert set(amounts(result).values()) == {"0.00"}


def test_an_offer_after_a_special_dividend_settles_the_adjusted_series():
    result = calc([special("20"), OFFER], [december(price="100", positions=held(1, -1))], **AT_ONCE)
    assert amounts(result)["M1"] == "5000.00"  # (120 − 80) × 125


def test_nothing_can_follow_the_end_and_the_advice_works():
    with pytest.raises(Refusal, match="put it before the takeover"):
        calc([OFFER, CONSOLIDATION], [december()], **AT_ONCE)
    assert terms(calc([CONSOLIDATION, OFFER], [december()], **AT_ONCE), "method") == [("fair_value",)]


def test_a_cash_offer_drops_the_component_at_its_price_and_ends_the_plain_product():
    closes = {"NEW": {"close": "6400", "currency": "GBX"}}
    result = calc([OFFER], [december(basket=BASKET), december()], closes=closes, fx={"GBP": "0.8"}, **AT_ONCE)
    assert terms(result, "method", "basket") == [
        ("basket", {"NEW": "2.000000"}),
        ("fair_value", None),
    ]  # 40 of 160


def test_the_board_can_end_a_basket_at_the_sum_of_its_components():
    dividends = [
        {"ex_date": "2024-06-03", "amount": "2"},
        {"ex_date": "2024-06-04", "amount": "6", "underlying": "NEW"},
    ]
    result = calc(
        [OFFER],
        [december(basket=BASKET), december()],
        closes={"NEW": "80"},
        end_baskets="Too small to trade",
        underlying="OLD",
        valuation={"rate": "0", "dividends": dividends},
    )
    assert terms(result, "fair_value") == [("155.0000",), ("118.0000",)]


def test_a_lapsed_offer_changes_nothing_however_much_was_tendered():
    assert terms(calc([OFFER | {"lapsed": True}], [option()]), "method") == [("none",)]


def test_after_a_delisting_only_stock_tracking_futures_take_the_mean():
    event = {"kind": "delisting", "announced_on": "2024-03-01", "share_price": "100"}
    series = [
        december(family, history=TEN_DAYS, price="100") for family in ("future", "stock_tracking_future")
    ]
    result = calc([event], series, **AT_ONCE)
    assert terms(result, "fair_value") == [("100.0000",), ("80.0000",)]
    assert "over 5 percent from its last price" in result["warnings"][0]
    assert terms(calc([event], series, revision=1, **AT_ONCE), "fair_value") == [("80.0000",)] * 2


@pytest.mark.parametrize(
    "event",
    [
        {"kind": "insolvency", "reason": "Wound up"},
        {"kind": "termination", "reason": "Sanctions", "basis": "intrinsic"},
        {"kind": "delisting", "basis": "intrinsic"},
    ],
)
def test_intrinsic_value_needs_no_rate_or_volatility(event):
    series = [
        option("90", price_decimals=2),
        option("90", type="put"),
        december("stock_tracking_future"),
        december("etrf", accrued_distributions="3", accrued_funding="1"),
        december("dividend_future"),
    ]
    result = calc([event | {"share_price": "95.125", "dividends_paid": "0.40"}], series)
    assert [value for (value,) in terms(result, "fair_value")] == [
        "5.13",
        "0.0000",
        "95.1250",
        "97.1250",
        "0.4000",
    ]


def test_a_termination_settles_every_family_as_after_an_offer():
    event = {"kind": "termination", "share_price": "100", "reason": "Sanctions"}
    result = calc([event], [future("stock_tracking_future", expiry="2025-05-06")], valuation={"rate": "5"})
    assert terms(result, "fair_value") == [("105.1271",)]


def test_an_ex_date_on_which_the_exchange_is_shut_takes_effect_on_the_next_day():
    result = calc([special("1")], [option()], effective_date=None, ex_date="2024-05-01")
    assert (result["effective_date"], result["cum_day"]) == ("2024-05-02", "2024-04-30")
    with pytest.raises(Refusal, match="2024-05-01 takes effect on 2024-05-02, not on 2024-05-06"):
        calc([special("1")], [option()], ex_date="2024-05-01")
