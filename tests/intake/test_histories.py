"""What market data has besides its values: gaps, early years, times of day and currency signs."""

import pytest

from tests.desk import HEADERS
from tests.intake.saving import column, faults, load, table_of, xlsx

pytestmark = pytest.mark.sqlite_only

TABLES = {
    "closes": ("date,underlying,close", "{day},ACME,{value}"),
    "rates": ("date,rate", "{day},{value}"),
    "fx": ("date,currency,rate", "{day},USD,{value}"),
    "prices": ("date,product,expiry,price", "{day},FUT,2024-12,{value}"),
    "dividends": ("ex_date,underlying,amount", "{day},ACME,{value}"),
}


def table(kind, *rows):
    header, row = TABLES[kind]
    return "\n".join([header, *(row.format(day=day, value=value) for day, value in rows)])


@pytest.mark.parametrize("kind", TABLES)
def test_rows_without_a_value_or_outside_our_years_are_left_out_and_named(acme, kind):
    gaps = [("2024-05-07", mark) for mark in ("null", ".", "-", "", "N/A")]
    done = load(
        acme, kind, table(kind, ("02 Jan 97", "5.9"), *gaps, ("1998-12-31", "6"), ("06 May 24", "1.5"))
    )
    assert done.added == 1
    assert done.reading.notes == [
        "Left out, as they have no value: rows 3-7.",
        "Left out, as their day is outside the years 1999 to 2099: rows 2, 8.",
    ]


def test_a_calendar_of_closed_days_may_begin_before_our_years(desk):
    done = load(desk, "closed_days", "date,market\n25/12/98,XLON\n03/05/99,XLON\n")
    assert [row["date"] for row in desk.export("closed_days")] == ["1999-05-03"]
    assert "row 2" in done.reading.notes[0]


@pytest.mark.parametrize("row", ["2024-05-06;ACME;101", "0224-05-06,ACME,101", "2024-05-06,ACME,none yet"])
def test_a_slip_is_no_gap(row):
    assert faults(table_of, "closes", f"{HEADERS['closes']}\n2024-05-03,ACME,100\n{row}")[0].startswith(
        "row 3"
    )


@pytest.mark.parametrize(
    ("kind", "data", "cause"),
    [
        ("positions", f"{HEADERS['positions']}\n02 Jan 97,M1,A1,FUT,2024-12,,,,1,1", "the year 1997"),
        ("positions", f"{HEADERS['positions']}\n2024-05-03,M1,A1,FUT,DEC97,,,,1,1", "the year 1997"),
        ("positions", f"{HEADERS['positions']}\n2024-05-03,M1,A1,FUT,2024-12,,,,null,1", "found 'null'"),
        ("payments", "date,underlying,ex_date,paid\n2024-05-08,ACME,2024-05-06,.", "found '.'"),
        ("members", "member,name,left_on\nM1,One,31.12.97", "the year 1997"),
    ],
)
def test_positions_payments_and_members_stay_strict(kind, data, cause):
    assert cause in faults(table_of, kind, data)[0]


@pytest.mark.parametrize(
    "day",
    [
        "2024-05-14 17:35:00",
        "2024-05-14T00:00:00-04:00",
        "2024-05-14T15:35:00.000Z",
        "14/05/24 17:35",
        "5/14/2024 4:00 PM",
        "14.05.2024 17:35 CET",
        "'14/05/2024",
    ],
)
def test_a_time_of_day_beside_the_date(day):
    assert column("rates", f"date,rate\n{day},1", "date") == ["2024-05-14"]


def test_prices_through_the_day_are_not_closes(acme):
    data = table("closes", ("2024-05-06 09:00", 101), ("2024-05-06 10:00", 102))
    assert "duplicate of row 2" in faults(load, acme, "closes", data)[0]


@pytest.fixture
def shares(desk):
    desk.load("shares", "EU,E,EUR\nUK,K,GBX\nUS,S,USD\nCA,C,CAD", "underlying,name,currency")
    return desk


@pytest.mark.parametrize(
    ("share", "header", "cell", "close"),
    [
        ("US", "close", "$1,041.25", "1041.25"),
        ("CA", "close", "$41.25", "41.25"),
        ("EU", "close", "41,25 €", "41.25"),
        ("EU", "close", "EUR 41.25", "41.25"),
        ("UK", "close", "£1.41", "141"),
        ("UK", "close", "141.5p", "141.5"),
        ("UK", "Close (GBP)", "1.41", "141"),
    ],
)
def test_a_sign_that_agrees_with_the_shares_currency(shares, share, header, cell, close):
    load(shares, "closes", f"date;underlying;{header}\n2024-05-06;{share};{cell}")
    assert [row["close"] for row in shares.export("closes")] == [close]


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [
        ("close", "EU;$41.25", "has the sign $, but EU is quoted in EUR"),
        ("close", "UK;€41.25", "UK is quoted in GBX, not EUR"),
        ("Close (USD)", "EU;41.25", "EU is quoted in EUR, not USD"),
        ("close;currency", "UK;£1.41;GBX", "has the sign £, but its currency is given as GBX"),
        ("close", "NEW;$41.25", "NEW has no currency yet"),
    ],
)
def test_a_sign_that_does_not(shares, header, cells, cause):
    assert cause in faults(load, shares, "closes", f"date;underlying;{header}\n2024-05-06;{cells}")[0]


def test_a_dividends_sign_gives_its_currency(shares):
    load(shares, "dividends", "ex_date,underlying,amount\n2024-05-06,UK,US$0.10\n2024-05-06,CA,$0.20")
    found = [(row["amount"], row["currency"]) for row in shares.export("dividends")]
    assert found == [("0.20", "CAD"), ("0.10", "USD")]


@pytest.mark.parametrize("account", ["1.23457E+11", "1,23457E+11", "1E+11", 1234567890123456789])
def test_an_account_that_a_spreadsheet_has_cut_short(account):
    rows = [
        HEADERS["positions"].split(","),
        ["2024-05-03", "M1", account, "FUT", "2024-12", "", "", "", 1, 1],
    ]
    [fault] = faults(table_of, "positions", xlsx(rows))
    assert fault.startswith("row 2, column account:")
    assert "cut short" in fault


def test_accounts_that_only_look_like_one():
    rows = "".join(f"\n2024-05-03,M1,{each},FUT,2024-12,,,,1,1" for each in ("1E11", "123457000000"))
    assert column("positions", HEADERS["positions"] + rows, "account") == ["1E11", "123457000000"]


def test_a_missing_close_beside_an_index_is_named(acme):
    done = load(acme, "closes", "date,underlying,close,distribution_index\n2024-05-06,ACME,NaN,1.2")
    assert done.reading.notes == ["A figure is marked as missing, and is read as empty: row 2."]
