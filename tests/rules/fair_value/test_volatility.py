"""Where an option's volatility comes from, and what the approver is told about it."""

import pytest

from tests.rules.fair_value.cases import (
    ANNOUNCED,
    TEN_DAYS,
    conventions,
    dividend,
    history,
    offer,
    option,
    settle,
    textbook_tree,
)
from workbench.errors import MissingData

STEPS = 40  # a small tree keeps the textbook prices quick
PERCENTS = [30, 31, 90, 29, 32, 28, 11, 33, 27, 34]  # the middle eight sum to 244


def quoted(kind, strike, percents, **terms):
    return option(kind, strike, history=history(kind, strike, percents, steps=STEPS), **terms)


def value(*series, **terms):
    return settle(*series, rate="2", steps=STEPS, **terms)


def stated(percent, **fields):
    return {"volatility": percent, "reason": "Stale prices", **fields}


def warnings(working):
    return [str(warning) for warning in working.warnings]


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize("style", ["american", "european"])
def test_the_volatility_is_the_mean_of_ten_without_the_highest_and_the_lowest(kind, style):
    # The first dividend goes ex within the ten days, and the second before the valuation day.
    paid = [dividend("2023-04-05", "0.4"), dividend("2023-05-10", "1"), dividend("2024-05-08", "1.1")]
    days = history(kind, 46, PERCENTS, dividends=paid, style=style)
    others = [{"date": day, "close": "45", "price": "20"} for day in ("2023-03-30", ANNOUNCED)]
    (found,), working = settle(option(kind, 46, style=style, history=days + others), rate="2", dividends=paid)
    assert [str(day.volatility) for day in found.days] == [f"{percent}.0000" for percent in PERCENTS]
    assert {day.volatility: day.use for day in found.days if day.use != "counted"} == {
        90: "highest",
        11: "lowest",
    }
    assert (str(found.volatility), found.volatility_source) == ("30.5000", "implied")
    assert str(found.value) == f"{textbook_tree(kind, 50, 46, 0.305, 0.02, dividends=paid, style=style):.4f}"
    assert not working.warnings
    assert not working.overrides


@pytest.mark.parametrize(
    ("kind", "strike", "percent", "rate"),
    [
        ("call", 150, 25, 2),
        ("put", 15, 30, -1),
        ("put", 62, 35, 6),
        ("call", 33, 30, -4),
        ("put", 45, 350, 0),
    ],
)
def test_deep_and_wild_prices_imply_their_volatility(kind, strike, percent, rate):
    series = option(kind, strike, history=history(kind, strike, [percent] * 5, rate=rate / 100))
    assert str(settle(series, rate=rate)[0][0].volatility) == f"{percent}.0000"


def test_of_equal_volatilities_only_one_highest_and_one_lowest_are_dropped():
    (found,), _ = value(quoted("call", 45, [20, 20, 40, 40, 40]))
    assert str(found.volatility) == "33.3333"


def test_every_day_takes_the_rate_of_the_series_remaining_term():
    curve = [{"days": 365, "rate": "2"}, {"days": 400, "rate": "9"}]
    assert settle(quoted("put", 45, [30] * 10), curve=curve, steps=STEPS)[0][0].volatility == 30


@pytest.mark.parametrize("terms", [{"strike": "92", "r_factor": "0.5"}, {"r_factor": "0.5"}])
def test_before_an_adjustment_a_volatility_is_implied_on_the_days_own_terms(terms):
    before = history("put", 92, PERCENTS, close=90, steps=STEPS, dividends=[dividend("2024-05-08", "3")])
    series = option("put", 46, history=[day | terms for day in before])
    (found,), working = value(series, dividends=[dividend("2024-05-08", "1.5")])
    assert str(found.volatility) == "30.5000"
    assert "that day's own terms" in conventions(working)


def test_a_lepo_had_the_same_strike_before_an_adjustment():
    before = history("call", 1, [150] * 5, close=90, steps=STEPS)
    series = option("call", 1, lepo=True, history=[day | {"r_factor": "0.5"} for day in before])
    assert value(series)[0][0].volatility == 150


def test_a_series_in_pence_takes_the_close_and_the_dividends_in_pence():
    days = history("call", 4600, [30] * 5, close=4500, steps=STEPS, dividends=[dividend("2024-05-08", "150")])
    series = option("call", 4600, currency="GBX", history=[day | {"close": "45"} for day in days])
    assert value(series, currency="GBP", dividends=[dividend("2024-05-08", "1.5")])[0][0].volatility == 30


@pytest.mark.parametrize(
    ("kind", "close", "price", "cause"),
    [
        ("put", "44.61", "5.39", "no time value"),  # exactly intrinsic, which floats do not see
        ("put", "45", "4.99", "no time value"),
        ("call", "45", "0", "no time value"),
        ("call", "60", "10.50", "no time value"),  # above intrinsic, but below the interest on the strike
        ("call", "45", "45", "above any"),
        ("put", "45", "51", "above any"),
    ],
)
def test_a_price_that_no_volatility_gives_is_left_out(kind, close, price, cause):
    days = history(kind, 50, [20, 30, 31, 32, 40], steps=STEPS)
    days.append({"date": TEN_DAYS[5], "close": close, "price": price})
    (found,), _ = value(option(kind, history=days))
    assert (found.days[5].use, found.days[5].volatility, found.volatility) == ("unusable", None, 31)
    assert cause in str(found.days[5].note)


def test_a_european_put_below_its_exercise_value_can_still_have_time_value():
    days = history("put", 70, [15] * 5, steps=STEPS, style="european")
    assert float(days[0]["price"]) < 70 - 45
    assert value(option("put", 70, style="european", history=days))[0][0].volatility == 15


def test_five_days_are_enough_and_the_absent_ones_are_named():
    (found,), working = value(quoted("call", 45, PERCENTS[:5]))
    assert found.volatility == 31
    assert (
        f"No settlement price for OPT 2024-06-15 call 45 on {', '.join(TEN_DAYS[5:])}."
        in warnings(working)[0]
    )


def test_with_four_days_a_series_takes_the_other_type_at_its_strike():
    series = quoted("call", 45, [50] * 4), quoted("call", 44, [20] * 10), quoted("put", 45, [30] * 10)
    (found, *_), working = value(*series)
    assert (found.volatility, found.volatility_source) == (30, "borrowed")
    assert str(found.value) == f"{textbook_tree('call', 50, 45, 0.3, 0.02, steps=STEPS):.4f}"
    assert (
        "OPT 2024-06-15 call 45 takes the volatility of OPT 2024-06-15 put 45, 30.0000 %. "
        "Usable days of its own: 4."
    ) in warnings(working)


@pytest.mark.parametrize(
    ("lenders", "chosen"),
    [
        ([("call", 40), ("put", 47), ("call", 48)], "put 47"),
        ([("put", 43), ("call", 47), ("put", 47)], "call 47"),
        ([("call", 47), ("call", 43)], "call 43"),
        ([("call", 60), ("call", 50)], "call 50"),
        ([("put", 30), ("put", 40)], "put 40"),
    ],
)
def test_else_it_takes_the_nearest_strike_and_in_a_tie_its_own_type_then_the_lower(lenders, chosen):
    other_expiry = option("put", 45, expiry="2024-12", volatility="99")
    borrowers = option("call", 45), option("put", 45)
    (found, *_), _ = value(*borrowers, other_expiry, *(quoted(*lender, [30] * 5) for lender in lenders))
    assert found.borrowed_from == f"OPT 2024-06-15 {chosen}"


def test_a_stated_volatility_can_be_borrowed():
    (found, _), _ = value(option("call"), option("put", volatility="27"))
    assert (found.volatility, found.volatility_source) == (27, "borrowed")


def test_an_expiry_with_no_history_names_the_series_and_the_days():
    with pytest.raises(MissingData) as refusal:
        value(quoted("call", 45, [30] * 4), option("put", expiry="2024-12", volatility="30"))
    assert refusal.value.missing == [
        f"no settlement price for OPT 2024-06-15 call 45 on {', '.join(TEN_DAYS[4:])}",
        "no volatility for OPT 2024-06-15 call 45: no option that expires on 2024-06-15 has 5 days whose "
        "prices imply one; supply the prices or state a volatility",
    ]


def test_an_expiry_with_no_time_value_asks_for_a_stated_volatility():
    days = [{"date": day, "close": "45", "price": "55"} for day in TEN_DAYS]
    with pytest.raises(MissingData, match=r"^no volatility for OPT 2024-06-15 put 100"):
        value(option("put", 100, history=days))


def test_a_price_without_its_close_is_missing_data_unless_the_volatility_is_stated():
    days = history("call", 45, PERCENTS, steps=STEPS)
    del days[3]["close"]
    with pytest.raises(MissingData, match=r"no close of the share on 2023-04-05, .* OPT 2024-06-15 call 45"):
        value(option("call", 45, history=days))
    assert value(option("call", 45, history=days, volatility="20"))[0][0].volatility == 20


def test_only_an_implied_volatility_needs_the_day_of_the_announcement():
    event = offer(announced_on=None)
    with pytest.raises(MissingData, match="announced_on"):
        value(quoted("call", 45, PERCENTS), event=event)
    assert value(option(volatility="20"), event=event)[0][0].volatility == 20


def test_the_last_stated_volatility_that_fits_counts_and_its_reason_is_an_override():
    entries = [stated("20"), stated("21", type="put"), stated("22", expiry="2024-12", strike="50.00")]
    series = option(), option("put"), option("put", expiry="2024-12-20"), option("put", 51, expiry="2024-12")
    found, working = settle(*series, rate="2", volatilities=entries)
    assert [one.volatility for one in found] == [20, 21, 22, 21]
    assert str(working.overrides[2]) == (
        "A volatility of 22 % is stated for OPT 2024-12-20 put 50. Reason: Stale prices"
    )


def test_a_stated_volatility_shows_what_it_replaces():
    (found,), working = value(quoted("call", 45, PERCENTS), volatilities=[stated("35")])
    assert (found.volatility, str(found.replaced_volatility)) == (35, "30.5000")
    assert "implied" not in conventions(working)


def test_likely_slips_in_a_stated_volatility_are_pointed_out():
    _, working = settle(option(), rate="0", volatilities=[stated("0.25"), stated("30", product="OTP")])
    unused, tiny = warnings(working)
    assert unused.startswith("Stated volatility 2 (30 %) is not used")
    assert "under 1 %" in tiny


def test_an_outlier_is_flagged_and_a_steep_smile_is_not():
    smile = {30: 48, 35: 41, 40: 35, 45: 55, 50: 29, 55: 28, 60: 29}
    series = [quoted("put", strike, [percent] * 10) for strike, percent in smile.items()]
    series += [quoted("call", strike, [percent] * 10) for strike, percent in (smile | {45: 31}).items()]
    found, working = value(*series)
    assert [place for place, one in enumerate(found) if one.outlier_against] == [3]
    (warning,) = warnings(working)
    assert warning.startswith("The volatility of OPT 2024-06-15 put 45 is an outlier: 55.0000 %")


def test_a_thousand_borrowers_make_few_warnings_and_each_step_once():
    found, working = value(quoted("call", 45, PERCENTS), *(option("put", 46 + n) for n in range(1000)))
    assert {one.volatility_source for one in found[1:]} == {"borrowed"}
    assert len(working.warnings) == 14
    assert f"(+{1000 - 12 - 5})" in warnings(working)[-1]
    assert len(working.steps) < 20


def test_another_number_of_steps_is_an_override():
    _, working = value(quoted("call", 45, PERCENTS))
    assert [str(one) for one in working.overrides] == ["The tree has 40 steps in place of 500."]


@pytest.mark.parametrize(("day", "is_convention"), [("2021-10-29", False), ("2021-11-01", True)])
def test_the_tree_is_a_convention_once_the_rulebook_no_longer_prescribes_it(day, is_convention):
    _, working = value(option(volatility="20"), day=day, event=offer(announced_on=None))
    assert ("Cox-Ross-Rubinstein" in conventions(working)) == is_convention
