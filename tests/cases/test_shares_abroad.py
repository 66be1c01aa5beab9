"""Stored cases on shares in other currencies, combined events and baskets that end."""

from datetime import date
from decimal import Decimal

import pytest
from sqlmodel import select

from tests.desk import dividend, split
from tests.ledger.books import CUM, Books
from workbench.rules.basics.calendar import ten_days_before
from workbench.store.tables.timeline import DueProduct

pytestmark = pytest.mark.sqlite_only

SPIN_OFF = {"kind": "spin_off", "components": [{"underlying": "NEW", "shares_held": "2", "new_shares": "1"}]}
IN_CURRENCY = "date,underlying,close,currency"


@pytest.fixture
def books(store):
    return Books(store).with_users()


def offer(cash, **fields):
    return {"kind": "takeover", "cash": cash, "shares_percent": "90", **fields}


def test_after_a_merger_abroad_the_close_and_the_dividend_are_the_bidders_currency(books):
    books.lists("STF").trade(CUM, "10", "STF")
    books.load("closes", "2024-05-10,SWISS,11,CHF", IN_CURRENCY)
    books.run({"kind": "merger", "shares_before": "1", "shares_after": "1", "bidder": "SWISS"})
    books.hold("2024-05-10", "STF")
    books.price("2024-05-10", "22", "STF")
    case = books.draft(dividend("1"), dividend("2", "special_dividend"), on="2024-05-13", underlying="SWISS")
    assert books.state(case).blockers == ["no exchange rate for CHF on 2024-05-10"]
    books.load("fx", "2024-05-10,CHF,0.5", "date,currency,rate")
    books.carry_out(case)
    assert (books.of(), books.terms("2024-05-13")) == (2000, {("STF", "", "", 125)})
    assert books.is_right()


def test_a_split_before_a_spin_off_is_applied_and_reversed_as_one(books):
    books.lists("OPT", "TRF").trade(CUM, "10", "TRF")
    books.load("series", "OPT,2024-12,call,10.00,0,100")
    case = books.run(split(), SPIN_OFF, split("1", "5"))
    assert books.terms("2024-05-06") == {("OPT", "5.00", "1", 200), ("TRF", "", "", 200)}
    assert books.result(case).series[0].after.basket == {"ACME": 5, "NEW": Decimal("0.5")}
    with books.store.reading() as session:
        assert {each.r_factor for each in session.exec(select(DueProduct))} == {Decimal("0.5")}
    assert books.is_right()
    books.reverse(case, "2024-05-07")
    assert books.terms("2024-05-07") == books.terms(CUM)


def test_a_split_sets_the_standard_size_of_series_listed_afterwards(books):
    books.lists("OPT").load("series", "OPT,2024-12,call,10.00,0,100")
    books.run(split(), new_codes=[{"product": "OPT", "size": "500"}])
    books.load("prices", "2024-05-06,OPT,2024-12,call,6.00,0,1")
    assert books.terms("2024-05-06") == {("OPT", "5.00", "1", 200), ("OPT", "6.00", "0", 500)}


def test_a_baskets_volatility_comes_from_its_own_closes_at_each_days_rate(books):
    books.lists("OPT").load("series", "OPT,2024-12,call,10.00,0,100")
    books.run(SPIN_OFF)
    days = [*ten_days_before(date(2024, 6, 3)), date(2024, 6, 28)]
    books.load("closes", "\n".join(f"{day},ACME,8,EUR\n{day},NEW,320,GBX" for day in days), IN_CURRENCY)
    books.load(
        "fx",
        "\n".join(f"{day},GBP,{'0.4' if day == days[0] else '0.8'}" for day in days),
        "date,currency,rate",
    )
    books.load("prices", "\n".join(f"{day},OPT,2024-12,call,10.00,0,2.50" for day in days))
    books.hold("2024-06-28", "OPT", terms="call,10.00,0")
    event = offer("9", announced_on="2024-06-03")
    case = books.run(event, on="2024-07-01", end_baskets="Too small", valuation={"rate": "0"})
    value = books.result(case).series[0].fair_value
    assert [day.close for day in value.days] == [12, *[10] * 9]
    assert "V = 11.00" in str(value.figures)
    assert books.terms("2024-07-01") == set()
    assert books.is_right()
