"""`reconcile` finds what differs from today's facts, drafts the remedy, and looks only at changes."""

import json

import pytest

from tests.desk import AUDITOR, BOARD_1, CHECKER, OPERATOR, dividend, split
from tests.ledger.books import CUM
from workbench.errors import NotFound, NotPermitted
from workbench.reconcile import listing
from workbench.reconcile.remedies import accept_difference, draft_remedy


def follow_the_list(books):
    """Gives the remedies in the order in which they were needed."""
    remedies = []
    while differences := books.differences():
        remedies.append(differences[0].remedy)
        books.carry_out(draft_remedy(books.store, OPERATOR, differences[0].id).id)
        assert len(remedies) < 5
    return remedies


def test_each_difference_has_a_remedy_that_clears_it(books):
    books.lists("STF", "TRF").hold(CUM, "STF", "TRF")
    books.declare("1.20")
    assert follow_the_list(books) == ["book"]
    books.hold(CUM, "STF", long="M3")
    assert follow_the_list(books) == ["restate"]
    books.report("2024-05-10", "0.20")
    assert follow_the_list(books) == ["recover"]
    assert books.net() == {"M1": "-1000.00", "M2": "800.00", "M3": "200.00"}
    books.declare("1.50")
    assert follow_the_list(books) == ["recover"]
    assert books.of() == -1300


@pytest.mark.sqlite_only
def test_a_case_that_differs_from_the_calendar_is_restated_on_its_amount(books):
    books.lists("STF").trade(CUM, "11", "STF")
    books.run(dividend("3"), dividend("2", "special_dividend"))
    books.declare("1")
    assert follow_the_list(books) == ["restate"]
    assert (books.of(), books.terms("2024-07-02")) == (1000, {("STF", "", "", 125)})


@pytest.mark.sqlite_only
def test_a_dividend_that_is_ahead_cancelled_or_unheld_is_no_difference(books):
    books.lists("STF").hold(CUM, "STF", count=0)
    for day in ("2024-05-06", "2024-06-03", "2024-07-02"):
        books.declare("1.20", day)
    books.report("2024-06-05", "0", "2024-06-03")
    assert books.differences() == []


@pytest.mark.sqlite_only
def test_a_difference_is_accepted_by_two_people_and_only_as_they_saw_it(books, command):
    books.lists("STF").hold(CUM, "STF")
    books.run(dividend("1.20"))
    books.hold(CUM, "STF", long="M3")
    listed = command("reconcile", "--json", actor=AUDITOR)
    (entry,) = json.loads(listed.stdout)
    assert (listed.exit_code, entry["underlying"], entry["case"], entry["money"]) == (
        1,
        "ACME",
        1,
        {"EUR": "1200.00"},
    )
    accept_difference(books.store, CHECKER, entry["id"], "Settled between the members")
    for actor in (CHECKER, AUDITOR):
        with pytest.raises(NotPermitted):
            accept_difference(books.store, actor, entry["id"], "Again")
    assert len(books.differences()) == 1
    assert command("reconcile", "--accept", entry["id"], actor=BOARD_1).stdout == "Accepted.\n"
    assert command("reconcile", actor=AUDITOR).exit_code == 0
    assert (
        "by checker and board-1: Settled between" in command("reconcile", "--accepted", actor=AUDITOR).stdout
    )
    books.hold(CUM, "STF", long="M3", count=11)
    assert len(books.differences()) == 1
    with pytest.raises(NotFound, match="its figures have changed"):
        draft_remedy(books.store, OPERATOR, entry["id"])


@pytest.mark.sqlite_only
def test_only_what_new_data_reaches_is_worked_out_again(books, monkeypatch):
    books.lists("STF").trade(CUM, "10", "STF")
    books.run(split())
    books.hold("2024-05-31", "STF")
    books.run(dividend("1"), on="2024-06-03")
    assert books.differences() == []
    checked, check = [], listing._check
    monkeypatch.setattr(
        listing, "_check", lambda session, row: checked.append(row.subject) or check(session, row)
    )
    books.trade("2024-06-28", "5", "STF")
    assert (books.differences(), checked) == ([], [])
    books.hold("2024-05-31", "STF", count=3)
    assert (len(books.differences()), checked) == (1, ["regular 2024-06-03 ACME"])


@pytest.mark.sqlite_only
def test_data_that_no_longer_adds_up_is_listed_with_its_cause(books):
    books.lists("STF").hold(CUM, "STF")
    books.run(dividend("1.20"))
    books.load("positions", f"{CUM},M1,A1,STF,2024-12,,,,10,0", replace="all")
    (difference,) = books.differences()
    assert (difference.remedy, "10 long against 0 short" in difference.what) == ("data", True)
