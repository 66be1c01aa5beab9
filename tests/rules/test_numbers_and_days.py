"""Reading and rounding single values, and the calendar."""

from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

import pytest
import QuantLib

from workbench.errors import InvalidInput
from workbench.rules.basics.calendar import (
    expiry_day,
    is_exchange_day,
    is_target_day,
    previous_exchange_day,
    settlement_day,
    ten_days_before,
)
from workbench.rules.basics.days import read_day, read_expiry
from workbench.rules.basics.json_input import read_json
from workbench.rules.basics.model import read_count, read_isin, suggestion
from workbench.rules.basics.numbers import plain, read_number, rounded


@pytest.mark.parametrize(
    ("value", "places", "expected"),
    [
        ("10.125", 2, "10.13"),
        ("-10.125", 2, "-10.13"),
        ("118.49999951", 0, "118"),
        ("-0.004", 2, "0.00"),
        ("0", 8, "0.00000000"),
        ("123456789012345678901234567890.5", 0, "123456789012345678901234567891"),
    ],
)
def test_a_half_rounds_away_from_zero_at_any_length(value, places, expected):
    assert plain(rounded(Fraction(value), places)) == expected


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("81.00", "81.00"),
        ("1.205", "1.205"),
        (" 1,25 ", "1.25"),
        ("0,125", "0.125"),
        ("1,234.50", "1234.50"),
        ("1.234,50", "1234.50"),
        ("1 234,5", "1234.5"),
        ("1'234.5", "1234.5"),
        ("1.000.000", "1000000"),
        ("−0,5", "-0.5"),
        ("1E2", "100"),
    ],
)
def test_a_number_is_read_as_people_type_it(typed, expected):
    assert plain(read_number(typed)) == expected


@pytest.mark.parametrize(
    "typed", ["1,250", "NaN", "Infinity", "1e400", "1_000", "", "1:10", "٣", "1" * 19, True, 1.5, None]
)
def test_an_unclear_number_is_refused(typed):
    with pytest.raises(ValueError, match=r"two ways|expected a number|limit"):
        read_number(typed)


def test_a_count_is_whole_so_its_comma_is_clear():
    assert read_count("12,500") == 12500
    with pytest.raises(ValueError, match="whole number"):
        read_count("12.5")


def test_a_json_number_never_passes_through_a_float():
    assert read_json(b'{"amount": 0.100000000000000001}') == {"amount": Decimal("0.100000000000000001")}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_json_file_is_read_in_any_usual_encoding(encoding):
    assert read_json('{"name": "Rück"}'.encode(encoding)) == {"name": "Rück"}


@pytest.mark.parametrize(
    ("data", "named"),
    [
        (b'{"a": 1, "a": 2}', "a: is given twice"),
        (b'{"a":\n}', "line 2"),
        (b" \n", "empty"),
        (b"[" * 100_000, "nested"),
        (b"9" * 5000, "digits"),
    ],
)
def test_damaged_json_gets_a_named_error(data, named):
    with pytest.raises(InvalidInput, match=named):
        read_json(data)


@pytest.mark.parametrize(
    "typed",
    [
        "2020-04-23",
        "23.04.2020",
        "23.4.2020",
        "23/04/2020",
        "04/23/2020",
        "2020/04/23",
        "23 Apr 2020",
        "23. April 2020",
        "April 23rd, 2020",
    ],
)
def test_a_day_is_read_where_it_is_clear(typed):
    assert read_day(typed) == date(2020, 4, 23)


@pytest.mark.parametrize(
    ("typed", "named"),
    [
        ("03/04/2020", "two ways"),
        ("2020-02-30", "no day"),
        ("0001-01-01", "limit"),
        ("23.04.20", "expected a day"),
        ("23 Aprx 2020", "expected a day"),
        (20200423, "expected a day"),
    ],
)
def test_an_unclear_day_is_refused(typed, named):
    with pytest.raises(ValueError, match=named):
        read_day(typed)


@pytest.mark.parametrize("typed", ["2020-12", "202012", "DEC20", "Dez 2020", "2020-12-18"])
def test_an_expiry_month_means_its_third_friday(typed):
    assert expiry_day(read_expiry(typed)) == date(2020, 12, 18)


def test_an_expiry_moves_back_for_good_friday_and_for_italian_stock_tracking_futures():
    assert expiry_day("2022-04") == date(2022, 4, 14)
    assert expiry_day("2020-12", "IT31") == date(2020, 12, 17)


def test_target_days_agree_with_quantlib():
    days = [date(2002, 1, 1) + timedelta(days=n) for n in range(365 * 40)]
    target = QuantLib.TARGET()
    assert [
        d for d in days if is_target_day(d) != target.isBusinessDay(QuantLib.Date(d.day, d.month, d.year))
    ] == []


def test_the_exchange_also_closes_on_christmas_eve_and_new_years_eve():
    assert is_target_day(date(2024, 12, 24))
    assert not is_exchange_day(date(2024, 12, 24))
    assert previous_exchange_day(date(2025, 1, 2)) == date(2024, 12, 30)
    assert settlement_day(date(2024, 12, 23), 2, "TARGET") == date(2024, 12, 27)


def test_the_ten_days_end_before_the_announcement():
    days = ten_days_before(date(2021, 5, 25))
    assert (len(days), days[0], days[-1]) == (10, date(2021, 5, 11), date(2021, 5, 24))


def test_an_isin_needs_its_check_digit():
    assert read_isin("de000bay0017") == "DE000BAY0017"
    with pytest.raises(ValueError, match="check digit"):
        read_isin("DE000BAY0018")


def test_only_a_near_word_is_suggested():
    known = ["index_rebased", "effective_date"]
    assert suggestion("Effective-Date", known) == "; did you mean effective_date?"
    assert suggestion("remarks", known) == ""
