"""The basket method. Expected values are worked by hand."""

from decimal import Decimal

import pytest

from tests.desk import dividend, split
from tests.rules.requests import amounts, calc, future, held, option
from workbench.errors import Refusal
from workbench.rules.adjusting.basket import basket_price
from workbench.rules.basics.currency import Money, Rates

BASKET = {"OLD": "1", "NEW": "0.5"}


def spin_off(*components):
    names = ("underlying", "shares_held", "new_shares", "price")
    return {"kind": "spin_off", "components": [dict(zip(names, each, strict=False)) for each in components]}


def test_a_spin_off_keeps_size_strike_and_version_and_adds_each_component():
    (got,) = calc([spin_off(("A", "3", "1"), ("B", "3", "2"))], [option()], underlying="OLD")["series"]
    assert got["basket"] == {"OLD": "1", "A": "0.333333", "B": "0.666667"}
    assert (got["method"], got["size"], got["strike"], got["version"]) == ("basket", "100", "96.00", 0)


def test_a_baskets_price_is_the_weighted_sum_of_its_closes():
    weights, closes = (
        {"OLD": Decimal(1), "NEW": Decimal("0.5")},
        {"OLD": Money(Decimal("110.10"), "EUR"), "NEW": Money(Decimal("1704"), "GBX")},
    )
    assert basket_price(weights, closes, Rates({"GBP": Decimal("0.8")}), "EUR") == Decimal("120.75")


def test_a_later_event_changes_that_components_weight_and_nothing_else():
    (got,) = calc([split("1", "3")], [option(basket=BASKET)], underlying="NEW")["series"]
    assert (got["basket"], got["size"], got["strike"], got["version"]) == (
        {"OLD": "1", "NEW": "1.500000"},
        "100",
        "96.00",
        0,
    )


def test_a_spin_off_from_a_component_goes_by_its_weight():
    (got,) = calc([spin_off(("SUB", "4", "1"))], [option(basket=BASKET)], underlying="NEW")["series"]
    assert got["basket"] == {**BASKET, "SUB": "0.125000"}


def test_a_components_dividend_is_paid_by_its_weight():
    series = [future("stock_tracking_future", basket=BASKET, positions=held(1, -1))]
    assert amounts(calc([dividend("2")], series, underlying="NEW")) == {"M1": "100.00", "M2": "-100.00"}


def test_dropping_a_component_scales_the_rest_so_that_the_price_is_kept():
    # R = 100 ÷ (100 + 0.5 × 50) = 0.8
    event = {"kind": "component_removal", "component": "NEW"}
    result = calc([event], [option(basket=BASKET), option()], underlying="OLD", closes={"NEW": "50"})
    assert (result["series"][0]["r_factor"], result["series"][0]["basket"]) == (
        "0.80000000",
        {"OLD": "1.250000"},
    )
    assert result["series"][1]["method"] == "none"
    with pytest.raises(Refusal, match="no close for the component NEW"):
        calc([event], [option(basket=BASKET)], underlying="OLD")


def test_the_board_can_choose_the_r_factor_method_for_a_spin_off():
    # (100 − 40 ÷ 2) ÷ 100
    chosen = {"method": "r_factor", "reason": "The new share trades abroad"}
    (got,) = calc([spin_off(("NEW", "2", "1", "40"))], [option()], underlying="OLD", board_method=chosen)[
        "series"
    ]
    assert (got["r_factor"], got["size"], got["strike"], "basket" in got) == (
        "0.80000000",
        "125.0000",
        "76.80",
        False,
    )
