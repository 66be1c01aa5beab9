"""Day counts and conversions by currency. Expected figures are worked by hand."""

from datetime import date
from decimal import Decimal

import pytest

from tests.rules.etrf.test_prices import days, price
from workbench.errors import InvalidInput, MissingData
from workbench.rules.etrf.repricing import TradingDay
from workbench.rules.etrf.request import calculate_etrf

# Monday 6 May was a bank holiday in London, and a TARGET day.
MAY = """
2024-05-02 200 0 7.3
2024-05-03 200 0 7.3
2024-05-06 200 0 -
2024-05-07 200 0 -
"""


def test_sterling_counts_365_days_and_settles_on_london_banking_days():
    result = price(MAY, currency="GBX", spread="36.5")
    assert [day["funding_days"] for day in result["days"][1:]] == [1, 0, 1]  # 7, 8, 8 and 9 May
    assert result["accrued_funding"] == "0.080000"  # 2 × 200 × 7.3 % ÷ 365
    assert (result["days_to_maturity"], result["basis"]) == (47, "0.094000")  # 200 × 0.00365 × 47 ÷ 365
    assert (result["price"], result["fallbacks"]) == ("200.0140", [])  # a holiday is no disruption
    assert price(MAY, currency="GBP", spread=None, price="200.014")["implied_spread"] == "36.5000"


def test_other_currencies_keep_360_days_and_target():
    result = price(MAY.replace("7.3", "7.2"), currency="SEK")
    assert result["accrued_funding"] == "0.120000"  # 3 × 200 × 7.2 % ÷ 360
    assert result["fallbacks"][0].startswith("No SEK overnight rate for 2024-05-06")


def in_dollars(*rates, **fields):
    given = days("2024-03-05 100 2 3.6\n2024-03-06 110 4 -")
    market = [day | ({"fx_rate": rate} if rate else {}) for day, rate in zip(given, rates, strict=True)]
    request = {"expiry": "2024-06", "spread": "0", "share_currency": "USD", "days": market}
    return calculate_etrf(request | fields)


def test_the_calculator_converts_each_day_at_its_stated_rate():
    assert in_dollars("0.9", "0.8")["price"] == "89.5910"  # 88 + 1.6 − 90 × 3.6 % ÷ 360


@pytest.mark.parametrize(("rates", "day"), [((None, "0.8"), "05"), (("0.9", None), "06")])
def test_a_missing_exchange_rate_is_never_one(rates, day):
    with pytest.raises(MissingData, match=f"no exchange rate for USD on 2024-03-{day}"):
        in_dollars(*rates)


def test_a_rate_that_converts_nothing_is_refused():
    with pytest.raises(InvalidInput, match=r"days\[0\].fx_rate: is not used"):
        in_dollars("0.9", "0.8", share_currency="EUR")


def test_a_sterling_repricing_whose_inputs_name_no_day_counts_keeps_the_euros():
    terms = {"product": "T", "family": "etrf", "underlying": "A", "name": "A", "currency": "GBX", "size": "1"}
    kept = {
        "day": "2024-03-04",
        "terms": terms,
        "close": "360",
        "accrued_distributions": 0,
        "accrued_funding": 0,
    }
    priced = TradingDay.model_validate(kept).price_of(date(2024, 6, 21), Decimal(100), None)
    assert priced == Decimal("361.11")  # 360 × 1 % × 111 ÷ 360
