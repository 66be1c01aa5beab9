"""A column's form comes from its evidence. Where there is none, the import asks."""

from datetime import date

import pytest

from tests.intake.saving import column, faults, table_of, xlsx
from workbench.intake.reader.table import Undecided

DAY = date(2020, 2, 26)
SERIES = ["product", "expiry", "type", "strike", "version", "size"]


def closes(*cells, index="", delimiter=";"):
    rows = [["date", "underlying", "close", "distribution_index"]]
    rows += [["2020-02-26", f"S{number}", cell, index] for number, cell in enumerate(cells)]
    return "\n".join(map(delimiter.join, rows))


def longs(*cells, strike="48", delimiter=";"):
    text = "date,member,account,product,expiry,type,strike,version,long,short\n".replace(",", delimiter)
    return text + "".join(
        delimiter.join(["2020-02-26", "M1", "A", "OPT", "2020-12", "C", strike, "0", cell, "0\n"])
        for cell in cells
    )


def rates(*days):
    return "date,rate\n" + "".join(f"{day},1.5\n" for day in days)


def answers(kind, data):
    with pytest.raises(Undecided) as undecided:
        table_of(kind, data)
    return {question.name: question.answers for question in undecided.value.questions}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (closes("1.205", "12.5"), ["1.205", "12.5"]),
        (closes("1.205", "12,5"), ["1205", "12.5"]),
        (closes("1,205", "0,205"), ["1.205", "0.205"]),
        (closes("1,205", "1,205.50"), ["1205", "1205.50"]),
        (closes("1.205", "1.205.000"), ["1205", "1205000"]),
        (closes("1 205,5", "1\xa0205"), ["1205.5", "1205"]),
        (closes("1'205.5", "1205.125"), ["1205.5", "1205.125"]),
        (closes("2.919", delimiter=","), ["2.919"]),
        (closes("1,205", index="0,5"), ["1.205"]),
    ],
)
def test_one_clear_cell_settles_its_column(text, expected):
    assert column("closes", text, "close") == expected


@pytest.mark.parametrize(
    "text",
    [
        closes("1.205", "17"),
        closes("1.205", delimiter="\t"),
        closes("1.205", index="0,5"),
        closes("1.205", index='"0,5"', delimiter=","),
        xlsx([["date", "underlying", "close"], [DAY, "BP", "1.205"]]),
    ],
    ids=["semicolons", "tabs", "commas elsewhere", "quoted commas elsewhere", "text cell"],
)
def test_a_number_that_reads_two_ways_is_asked_about(text):
    assert answers("closes", text) == {"close": {"point": "1.205", "comma": "1205"}}
    assert column("closes", text, "close", close="point")[0] == "1.205"
    assert column("closes", text, "close", close="comma")[0] == "1205"


def test_a_quoted_comma_is_not_taken_for_thousands():
    assert answers("closes", closes('"1,205"', delimiter=",")) == {
        "close": {"point": "1205", "comma": "1.205"}
    }


def test_a_column_with_both_decimal_marks_is_refused():
    assert faults(table_of, "closes", closes("12.5", "13,5", "14.5")) == [
        "row 3, column close: 13,5 does not fit the column, which has a decimal point, as 12.5 in row 2 shows"
    ]


def test_a_choice_cannot_bend_a_cell_that_is_clear():
    assert "12.5 does not fit" in faults(table_of, "closes", closes("12.5"), close="comma")[0]


def test_a_wrong_choice_is_refused():
    assert "did you mean close" in faults(table_of, "closes", closes("1.205"), clos="point")[0]
    assert "expected point or comma" in faults(table_of, "closes", closes("1.205"), close="dot")[0]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["12,500"], ["12500"]),
        (["12.500"], ["12500"]),
        (["12.000"], ["12000"]),
        (["12,000"], ["12000"]),
        (["12.000", "0.000"], ["12", "0"]),
        (["7.0", "1,234,567"], ["7", "1234567"]),
    ],
)
def test_a_count_is_whole(cells, expected):
    assert column("positions", longs(*cells), "long") == expected


def test_a_count_that_may_have_three_decimals_is_asked_about():
    both = {"long": {"point": "12.000", "comma": "12000"}}
    assert answers("positions", longs("12.000", strike="48.5")) == both
    assert answers("positions", longs("12.000", delimiter=",")) == both


@pytest.mark.parametrize("cell", ["1.5", "1,5", "-3", "1.23457E+11", "١٢", "1000000000001"])
def test_what_is_no_count_of_contracts_is_refused(cell):
    assert faults(table_of, "positions", longs(cell))[0].startswith("row 2, column long: ")


def test_a_rate_is_never_in_the_thousands():
    text = "date;rate\n2020-02-24;1,933\n2020-02-25;1,933 %\n2020-02-26;0,549-\n2020-02-27;(0,549)"
    assert column("rates", text, "rate") == ["1.933", "1.933", "-0.549", "-0.549"]
    assert column("rates", "date;rate\n2020-02-24;1.933", "rate") == ["1.933"]


def test_one_clear_day_settles_the_order_of_its_column():
    assert column("rates", rates("03/04/2020", "14/04/2020"), "date") == ["2020-04-03", "2020-04-14"]
    assert column("rates", rates("03/04/2020", "4/14/20"), "date") == ["2020-03-04", "2020-04-14"]
    assert column("rates", rates("03.04.2020", "04/04/2020"), "date") == ["2020-04-03", "2020-04-04"]
    assert "does not fit the column" in faults(table_of, "rates", rates("14/04/2020", "04/15/2020"))[0]


def test_a_day_that_reads_two_ways_is_asked_about():
    text = rates("03/04/2020")
    assert answers("rates", text) == {"date": {"day-first": "2020-04-03", "month-first": "2020-03-04"}}
    assert column("rates", text, "date", date="month-first") == ["2020-03-04"]


@pytest.mark.parametrize(
    "typed",
    [
        "20200403",
        "2020/04/03",
        "3.4.20",
        "3-Apr-20",
        "3. April 2020",
        "April 3rd, 2020",
        "2020-04-03 00:00:00",
    ],
)
def test_other_clear_spellings_of_a_day_are_read(typed):
    assert column("rates", rates(f'"{typed}"'), "date") == ["2020-04-03"]


def test_a_time_other_than_midnight_may_belong_to_another_day():
    assert "start of the next day" in faults(table_of, "rates", rates("2020-04-02T22:00:00Z"))[0]


@pytest.mark.parametrize("typed", ["DEC20", "202012", "2020-12", "12/2020", "Dezember 2020", "dec-20"])
def test_a_month_has_many_spellings(typed):
    assert column("series", f"{','.join(SERIES)}\nFUT,{typed},,,,100", "expiry") == ["2020-12"]


def test_a_month_that_excel_turned_into_its_first_day_is_asked_about():
    data = xlsx(
        [SERIES, ["FUT", date(2020, 12, 1), "", "", "", 100], ["FUT", date(2021, 3, 19), "", "", "", 100]]
    )
    assert answers("series", data) == {"expiry_cells": {"month": "2020-12", "day": "2020-12-01"}}
    assert column("series", data, "expiry", expiry_cells="month") == ["2020-12", "2021-03-19"]
    assert column("series", data, "expiry", expiry_cells="day") == ["2020-12-01", "2021-03-19"]


def test_a_rate_formatted_as_a_percentage_is_not_read_a_hundred_times_too_low():
    data = xlsx([["date", "rate"], [DAY, 0.01933]], number_format="0.000%")
    assert answers("rates", data) == {"rate_cells": {"fraction": "1.933", "percent": "0.01933"}}
    assert column("rates", data, "rate", rate_cells="fraction") == ["1.933"]


def test_of_several_fitting_sheets_the_user_can_pick_one():
    data = xlsx(Old=[["date", "rate"], [DAY, 1]], New=[["date", "rate"], [DAY, 2]])
    assert column("rates", data, "rate") == ["1", "2"]
    assert column("rates", data, "rate", sheet="New") == ["2"]
    assert "there is no sheet Other" in faults(table_of, "rates", data, sheet="Other")[0]
