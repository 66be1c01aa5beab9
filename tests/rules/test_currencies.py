"""Amounts and prices in other currencies, and the slips in them. Expected figures are worked by hand."""

from decimal import Decimal

import pytest

from tests.rules.requests import amounts, calc, future, held, option
from workbench.errors import Refusal
from workbench.rules.basics.currency import Money, Rates

FX = {"USD": "1.25", "GBP": "0.8", "CHF": "0.5", "JPY": "160"}
AT_ONCE = {"valuation": {"rate": "0"}}
HELD = {"expiry": "2024-12", "price": "100", "positions": held(1, -1)}


def regular(amount, **fields):
    return {"kind": "regular_dividend", "amount": amount, **fields}


def offer(**fields):
    return {"kind": "takeover", "shares_percent": "90", **fields}


def tracking(currency=None):
    return future("stock_tracking_future", product=f"S{currency}", currency=currency, **HELD)


def test_money_cannot_be_added_without_a_conversion():
    euros, pence = Money(Decimal("9.70"), "EUR"), Money(200, "GBX")
    for other in (pence, euros, 1):
        with pytest.raises(TypeError):
            euros + other
    assert Rates({"GBP": Decimal("0.8")}).convert(pence, "EUR") == Decimal("2.5")


def test_a_cross_rate_goes_through_the_euro_and_is_in_the_working():
    result = calc([regular("5", currency="USD")], [tracking("GBX")], currency="GBX", close="9000", fx=FX)
    assert amounts(result)["M1"] == "320.00"  # 5 ÷ 1.25 × 0.8 × 100
    steps = {step.get("figures"): step["title"] for step in result["working"]}
    assert "stored rate of 2024-05-03" in steps["USD 1 = GBX 64"]


def test_a_stated_rate_goes_before_the_stored_one():
    result = calc([regular("5", currency="USD", fx_rate="0.79")], [tracking()], fx=FX)
    assert amounts(result)["M1"] == "395.00"
    assert result["warnings"] == []


def test_one_dividend_reaches_each_product_in_its_own_currency():
    result = calc([regular("2")], [tracking("CHF"), tracking("EUR"), tracking("GBX")], currency="CHF", fx=FX)
    paid = {row["currency"]: row["amount"] for row in result["bookings"] if row["member"] == "M1"}
    assert paid == {"CHF": "200.00", "EUR": "400.00", "GBP": "320.00"}


def test_no_rate_is_missing_data_and_never_one():
    with pytest.raises(Refusal, match="no exchange rate for USD on 2024-05-03"):
        calc([regular("5", currency="USD")], [tracking()])


def test_a_bidders_close_keeps_its_currency():
    event = offer(cash="900", shares_before="10", shares_after="1", bidder="TOKYO")
    closes = {"TOKYO": {"close": "2000", "currency": "JPY"}}
    result = calc(
        [event], [future(expiry="2024-12")], currency="GBX", close="990", closes=closes, fx=FX, **AT_ONCE
    )
    assert result["series"][0]["fair_value"] == "1000.0000"  # 900 + 200 ÷ 160 × 80


def test_each_extra_is_in_its_own_currency():
    extras = [
        {"amount": "5", "reason": "Special dividend"},
        {"amount": "10", "currency": "USD", "reason": "Interest"},
        {"amount": "1", "currency": "CHF", "reason": "Contingent right"},
    ]
    event = offer(cash="100", currency="USD", fx_rate="0.81", extras=extras)
    result = calc([event], [future(expiry="2024-12")], fx=FX, **AT_ONCE)
    assert result["series"][0]["fair_value"] == "96.1000"  # 81 + 5 + 8.1 + 2
    assert any("names no currency" in warning for warning in result["warnings"])


def test_extras_count_as_cash_in_the_test_and_in_the_r_factor():
    event = offer(
        shares_before="1", shares_after="1", bidder_close="80", extras=[{"amount": "20", "reason": "x"}]
    )
    assert calc([event], [option()])["series"][0]["r_factor"] == "0.80000000"


def test_a_lepo_in_another_currency_takes_the_close_in_its_own():
    lepo = option("1", lepo=True, currency="USD")
    event = {"kind": "split", "shares_before": "1", "shares_after": "2"}
    assert calc([event], [lepo], fx=FX)["series"][0]["size"] == "201.6260"  # 100 × 124 ÷ 61.5


def test_a_sterling_etrf_counts_365_days():
    etrf = future("etrf", expiry="2024-06-21", spread="100", accrued_distributions="0", accrued_funding="0")
    result = calc([offer(cash="3650")], [etrf], currency="GBX", close="3600", effective_date="2024-06-11")
    assert result["series"][0]["fair_value"] == "3651.2000"  # 13 June to 25 June


@pytest.mark.parametrize(
    ("event", "fields", "warning"),
    [
        (regular("1", currency="USD", fx_rate="1.25"), {"fx": FX}, "far from the stored rate of 0.8"),
        (regular("9", currency="USD", fx_rate="0.64"), {"fx": FX, "currency": "GBX"}, "hundredfold"),
        (regular("0.05"), {"currency": "GBX", "close": None, "previous_close": "600"}, "pence and pounds"),
        (offer(cash="1000"), AT_ONCE, "1000 is far from the share's price"),
        ({"kind": "termination", "share_price": "1", "reason": "x"}, AT_ONCE, "far from the share's price"),
        ({"kind": "insolvency", "share_price": "900", "reason": "x"}, {}, "far from the share's price"),
        (
            {"kind": "share_distribution", "shares_held": "1", "new_shares": "1", "price": "70"},
            {},
            "more than half",
        ),
        (
            offer(shares_before="1", shares_after="1", bidder="B", bidder_close="100"),
            {"closes": {"B": "10"}},
            "far from its close of EUR 10",
        ),
    ],
)
def test_a_likely_slip_in_any_amount_or_rate_is_pointed_out(event, fields, warning):
    assert warning in " ".join(calc([event], [future(expiry="2024-12")], **fields)["warnings"])


def test_with_no_close_an_amount_is_judged_by_the_futures_prices():
    assert "more than half" in " ".join(calc([regular("67")], [tracking()], close=None)["warnings"])
