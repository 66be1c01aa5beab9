"""ETRF prices. Expected figures are worked by hand, or by the plain restatement of the rule below."""

from datetime import date
from decimal import ROUND_HALF_UP, Decimal, localcontext

import pytest
from hypothesis import given
from hypothesis import strategies as st

from workbench.errors import Refusal
from workbench.rules.contracts.families import Family
from workbench.rules.etrf.day_counts import exchange_days, listed_expiries
from workbench.rules.etrf.money_market import money_market
from workbench.rules.etrf.request import calculate_etrf
from workbench.rules.parameters.rulebook import shipped_rulebook

OF_2019 = shipped_rulebook().on(date(2019, 10, 7))
EURO = money_market("EUR", OF_2019)


def days(text):
    """Lines of date, close, index and rate; a dash is a missing value."""
    names = ("date", "close", "distribution_index", "rate", "r_factor", "index_rebased")
    return [
        {name: cell for name, cell in zip(names, line.split(), strict=False) if cell != "-"}
        for line in text.strip().splitlines()
    ]


def price(text, **fields):
    request = {"expiry": "2024-06", "spread": "36", "days": days(text)} | fields
    return calculate_etrf({name: value for name, value in request.items() if value is not None})


# Wednesday settles on Friday and Thursday on Monday, so Thursday has three funding days.
WEEK = """
2024-03-05 100 2.00 3.6
2024-03-06 110 2.00 3.6
2024-03-07 108 4.00 3.6
"""


def test_a_price_is_level_plus_distributions_less_funding_plus_basis():
    result = price(WEEK)
    assert result["accrued_funding"] == "0.043000"  # 100 × 3.6% × 1 ÷ 360 + 110 × 3.6% × 3 ÷ 360
    assert result["accrued_distributions"] == "2.000000"
    assert result["days_to_maturity"] == 106  # 11 March to 25 June
    assert result["basis"] == "0.114480"  # 108 × 0.0036 × 106 ÷ 360
    assert result["price"] == "110.0715"
    assert result["fallbacks"] == []


def test_a_trade_at_market_takes_the_agreed_level_for_price_and_basis():
    result = price(WEEK, level="100", spread="-36")
    assert (result["basis"], result["price"]) == ("-0.106000", "101.8510")


@pytest.mark.parametrize(
    ("day", "expected"),
    [("2019-12-23", 3), ("2019-12-27", 4), ("2020-01-02", 4), ("2020-04-08", 5), ("2020-04-14", 1)],
)
def test_funding_days_count_between_target_settlement_days(day, expected):
    assert EURO.funding_days(date.fromisoformat(day), EURO) == expected


def test_christmas_eve_settles_although_the_exchange_is_shut():
    assert EURO.funding_days(date(2019, 12, 20), EURO) == 1  # Monday the 23rd to Tuesday the 24th
    assert EURO.days_to_maturity(date(2019, 12, 19), date(2019, 12, 20)) == 1


def test_half_a_millionth_of_negative_funding_rounds_away_from_zero():
    assert price("2024-03-05 1 0 -0.018\n2024-03-06 1 0")["accrued_funding"] == "-0.000001"


def test_a_missing_rate_takes_the_last_one_and_is_marked():
    result = price(WEEK.replace("110 2.00 3.6", "110 2.00 -").replace("4.00 3.6", "4.00 9.9"))
    assert result["accrued_funding"] == "0.043000"
    assert result["fallbacks"] == ["No €STR for 2024-03-06 before trading: 3.600 of 2024-03-05 is used."]


def test_a_missing_close_takes_the_last_price_for_the_level_and_the_next_funding():
    result = price(WEEK.replace("110", "-").replace("108", "-"))
    assert (result["level"], result["accrued_funding"]) == ("100.00", "0.040000")
    assert len(result["fallbacks"]) == 2


def test_a_close_missing_on_the_day_of_a_split_is_the_last_one_times_r():
    assert price("2024-03-05 100 0 3.6\n2024-03-06 - 0 3.6 0.25")["level"] == "25.00"


@pytest.mark.parametrize("split_day", ["2024-03-06 50 1.00 3.6 0.5 true", "2024-03-06 50 2.00 3.6 0.5"])
def test_a_split_scales_accruals_and_last_close_whether_or_not_the_index_is_rebased(split_day):
    result = price(
        f"2024-03-05 100 2.00 3.6\n{split_day}", accrued_distributions="7", accrued_funding="1.000001"
    )
    assert result["accrued_distributions"] == "3.500000"
    assert result["accrued_funding"] == "0.505001"  # 0.5000005 rounds up; 50 × 3.6% ÷ 360 is added


def test_final_settlement_has_no_basis_and_needs_no_spread():
    result = price("2024-03-14 100 0 3.6\n2024-03-15 101 0", expiry="2024-03", spread=None)
    assert (result["modality"], result["basis"], result["price"]) == (
        "final_settlement",
        "0.000000",
        "100.9900",
    )


def test_a_price_gives_back_its_spread():
    result = price(WEEK, spread=None, price="110.0715")
    assert (result["spread"], result["implied_spread"]) == ("36.0", "36.0063")  # 0.1145 ÷ 0.00318


def test_a_price_between_two_steps_gives_the_nearest_spread_and_that_spreads_price():
    result = price(WEEK, spread=None, price="110.0725")
    assert (result["spread"], result["price"]) == ("36.5", "110.0731")


@pytest.mark.parametrize(
    ("text", "fields", "message"),
    [
        (WEEK, {"spread": "36.2"}, "spread: must be in steps of 0.5"),
        (WEEK, {"spread": None}, "spread: is required"),
        (WEEK, {"price": "1"}, "not both"),
        (WEEK, {"expiry": "2024-02"}, "expired on 2024-02-16"),
        (WEEK, {"expiry": "2024-03-29"}, "expiry: 2024-03-29 is not an exchange day"),
        (WEEK, {"expiry": "2024-03-07", "spread": None, "price": "1"}, "implies no spread"),
        (WEEK.replace("110 2.00", "110 -"), {}, r"days\[1\].distribution_index: is missing"),
        (WEEK.replace("03-07", "03-08"), {}, r"days\[2\].date: expected 2024-03-07"),
        (WEEK.replace("03-07", "03-06"), {}, r"days\[2\].date: expected 2024-03-07"),
        (WEEK.replace("100 2.00 3.6", "100 2.00"), {}, "no €STR for 2024-03-05"),
        (WEEK.replace("100", "-"), {}, "no close of the share for 2024-03-05"),
        (WEEK.replace("100", "0"), {}, r"days\[0\].close: must be more than 0"),
        ("2024-12-24 100 0 1", {}, "not an exchange day"),
        ("2024-03-05 100 0 1 0.5", {}, "start a day earlier"),
    ],
)
def test_what_cannot_be_priced_is_refused_with_its_cause(text, fields, message):
    with pytest.raises(Refusal, match=message):
        price(text, **fields)


def months(expiries):
    return " ".join(f"{expiry:%y%m}" for expiry in expiries)


def test_an_etrf_lists_three_months_three_quarters_and_two_half_years():
    assert (
        months(listed_expiries(Family.ETRF, date(2024, 6, 21), OF_2019))
        == "2406 2407 2408 2409 2412 2503 2506 2512"
    )
    assert (
        months(listed_expiries(Family.ETRF, date(2024, 6, 24), OF_2019))
        == "2407 2408 2409 2412 2503 2506 2512 2606"
    )


def test_a_stock_tracking_future_lists_thirteen_months_and_two_decembers():
    expiries = listed_expiries(Family.STOCK_TRACKING_FUTURE, date(2024, 12, 2), OF_2019)
    assert (len(expiries), months(expiries[-4:])) == (15, "2511 2512 2612 2712")


def test_an_italian_stock_tracking_future_has_expired_by_the_third_friday():
    assert listed_expiries(Family.STOCK_TRACKING_FUTURE, date(2024, 6, 21), OF_2019, "IT31")[0] == date(
        2024, 7, 18
    )


def figures(low, high):
    return st.sampled_from([2, 4, 9]).flatmap(lambda places: st.decimals(low, high, places=places))


@given(st.lists(st.tuples(figures(1, 9000), figures(0, 50), figures(-1, 9)), min_size=1, max_size=12))
def test_whole_number_arithmetic_agrees_with_the_rule_in_long_decimals(market):
    def to(value, places):
        return value.quantize(Decimal(10) ** -places, ROUND_HALF_UP)

    dates = exchange_days(date(2023, 12, 18), date(2024, 1, 31))[: len(market)]
    with localcontext(prec=80):
        total = Decimal(0)
        for day, (close, index, rate), (_, new_index, _) in zip(dates[1:], market, market[1:], strict=False):
            total += to(new_index - index, 6) - to(close * rate * EURO.funding_days(day, EURO) / 36000, 6)
        level = market[-1][0]
        basis = to(level * 36 * EURO.days_to_maturity(dates[-1], date(2024, 6, 21)) / 3600000, 6)
        expected = to(level + total + basis, 4)
    lines = [" ".join([str(day), *(f"{x:f}" for x in row)]) for day, row in zip(dates, market, strict=True)]
    assert Decimal(price("\n".join(lines))["price"]) == expected


def test_a_falling_index_is_accrued_and_pointed_out():
    result = price(WEEK.replace("4.00", "1.50"))
    assert result["accrued_distributions"] == "-0.500000"
    assert result["days"][-1]["notes"][0].startswith("The distribution index fell")
