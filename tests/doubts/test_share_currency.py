"""A file that changes the currency of a known share."""

import pytest

from tests.desk import dividend

HEADER = "underlying,name,currency"


def doubts(desk, case_id):
    return [each.text for each in desk.state(case_id).doubts]


def test_pence_turned_into_euros_are_doubted_until_they_are_put_back(desk):
    desk.load("products", "BARF,future,BAR,Bar plc,GBX,1000,")
    desk.load("closes", "2024-05-03,BAR,141")
    case_id = desk.draft(dividend("6", "special_dividend"), underlying="BAR")
    done = desk.load("shares", "BAR,Bar plc,EUR", HEADER)
    [doubt] = doubts(desk, case_id)
    assert doubt.startswith("The file shares.csv changed the currency of BAR from GBX to EUR.")
    assert doubt in done.notes
    desk.load("shares", "BAR,Bar plc,EUR", HEADER)
    assert doubts(desk, case_id) == [doubt]
    desk.load("shares", "BAR,Bar plc,GBX", HEADER)
    assert doubts(desk, case_id) == []


@pytest.mark.sqlite_only
@pytest.mark.parametrize(("listed", "stated", "is_doubted"), [("EUR", "GBX", False), ("GBX", "EUR", True)])
def test_before_any_close_only_pence_are_more_than_an_assumption(desk, listed, stated, is_doubted):
    desk.load("products", f"BARF,future,BAR,Bar plc,{listed},1000,")
    done = desk.load("shares", f"BAR,Bar plc,{stated}", HEADER)
    assert any("changed the currency" in note for note in done.notes) == is_doubted
