"""Figures from Eurex's corporate action notices. Every expected value here is Eurex's own."""

from decimal import Decimal

import pytest

from tests.desk import dividend, split
from tests.rules.requests import calc, future, option


def rights(held, new, price, **fields):
    return {
        "kind": "rights_issue",
        "shares_held": held,
        "new_shares": new,
        "subscription_price": price,
        **fields,
    }


def special(amount):
    return dividend(amount, "special_dividend")


def shares(kind, before, after, **fields):
    return {"kind": kind, "shares_before": before, "shares_after": after, **fields}


FAURECIA = {"kind": "share_distribution", "shares_held": "1", "new_shares": "0.017029", "price": "46.51"}

# Notice: day, close, events, R-factor, then size and strike, old and new.
OPTIONS = {
    "Bayer 2018": ("2018-06-06", "101.10", [rights("23", "2", "81.00")], "0.98409496", "100 101.6162 48.00 47.24"),
    "Deutsche Bank 2017": ("2017-03-21", "17.195", [rights("2", "1", "11.65")], "0.89250751", "104.8457 117.4732 5.60 5.00"),
    "UniCredit 2017": ("2017-02-06", "26.16", [rights("5", "13", "8.09")], "0.50112555", "1000 1995.5079 14.00 7.02"),
    "Cofinimmo 2018": (
        "2018-06-21", "108.00", [rights("13", "1", "94.50", dividend_disadvantage="2.74")],
        "0.99288360", "100 100.7167 92.00 91.35",
    ),
    "Hannover Re 2019": ("2019-05-09", "135.10", [dividend("3.75"), special("1.50")], "0.98858013", "105.8457 107.0684 79.36 78.45"),
    "Inditex 2022": ("2022-10-31", "23.47", [dividend("0.165"), special("0.30")], "0.98712723", "101.5864 102.9112 18.71 18.47"),
    "Inditex 2023": ("2023-10-31", "33.07", [dividend("0.196"), special("0.404")], "0.98771065", "102.9112 104.1916 18.47 18.24"),
    "Stellantis 2021": ("2021-03-15", "15.436", [special("0.096677"), FAURECIA], "0.94242707", "572.0326 606.9781 5.05 4.76"),
    "Air Liquide 2019": ("2019-10-07", None, [shares("bonus_issue", "10", "11")], "0.90909091", "112.9347 124.2282 70.84 64.40"),
    "Bechtle 2021": ("2021-08-16", None, [split("1", "3")], "0.33333333", "100 300.0000 44.00 14.67"),
    "MFE 2023": ("2023-10-23", None, [shares("consolidation", "5", "1")], "5.00000000", "1000 200.0000 0.32 1.60"),
    "Linde 2018": ("2018-10-29", None, [shares("merger", "1", "1.540")], "0.64935065", "100 154.0000 84.00 54.55"),
}  # fmt: skip


@pytest.mark.parametrize("notice", OPTIONS)
def test_options_come_out_as_eurex_published(notice):
    day, close, events, r_factor, terms = OPTIONS[notice]
    old_size, new_size, old_strike, new_strike = terms.split()
    (got,) = calc(events, [option(old_strike, size=old_size)], effective_date=day, close=close)["series"]
    assert (got["r_factor"], got["size"], got["strike"], got["version"]) == (
        r_factor,
        new_size,
        new_strike,
        1,
    )


def test_bayers_futures_come_out_as_eurex_published():
    series = [
        future(price="101.0642"),
        future("dividend_future", size="1000", price="2.919", price_decimals=3),
    ]
    result = calc([rights("23", "2", "81.00")], series, effective_date="2018-06-06", close="101.10")
    assert [(s["size"], s["price"]) for s in result["series"]] == [
        ("101.6162", "99.4568"),
        ("1016.1621", "2.873"),
    ]


def test_tescos_repayment_and_consolidation_give_one_factor_and_whole_pence():
    events = [dividend("50.93", "capital_repayment"), shares("consolidation", "19", "15")]
    result = calc(
        events, [option("360", size="1000")], effective_date="2021-02-15", close="240.60", currency="GBX"
    )
    (got,) = result["series"]
    assert (got["r_factor"], got["size"], got["strike"]) == ("0.99853976", "1001.4624", "359")


@pytest.mark.parametrize(
    ("close", "events", "size"),
    [
        pytest.param("7.91", [rights("1", "2", "2.79")], "176.0773", id="BayWa 2025"),
        pytest.param("25.10", [dividend("0.52"), special("0.62")], "102.5887", id="EVN"),
        pytest.param("40.26", [split("1", "5")], "500.4974", id="Sampo 2025"),
    ],
)
def test_a_lepo_keeps_its_strike_and_has_the_published_size(close, events, size):
    (got,) = calc(events, [option("0.01", lepo=True)], close=close)["series"]
    assert (got["size"], got["strike"]) == (size, "0.01")


def test_ubis_mixed_offer_has_the_published_factor():
    offer = shares("takeover", "1", "1.7", cash="0.57", bidder_close="1.7072", shares_percent="90")
    assert calc([offer], [option()], effective_date="2020-08-03")["series"][0]["r_factor"] == "0.49167108"


def test_cofinimmos_size_is_118_as_it_is_rounded_from_the_unrounded_quotient():
    offer = shares("takeover", "1", "1.185", shares_percent="79.57")
    (got,) = calc([offer], [option()], effective_date="2026-03-05")["series"]
    assert round(100 / Decimal(got["r_factor"]), 4) == Decimal("118.5000")
    assert got["size"] == "118"
