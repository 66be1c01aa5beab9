"""Whose positions a file replaces. In `acme`, M1 is long 10 futures, and M2 and M3 are short 7 and 3."""

from datetime import date

import pytest

from tests.api.client import Client
from tests.desk import HEADERS, OPERATOR
from tests.evening.folder import drop, set_up
from tests.intake.saving import faults, load, questions
from tests.intake.test_fixml import batch, report
from workbench.evening.collecting import collect

pytestmark = pytest.mark.sqlite_only


def file(*rows, day="2024-05-03"):
    """Each row is a member, an expiry, and its long and short futures."""
    lines = (f"{day},{member},A1,FUT,{expiry},,,,{long},{short}" for member, expiry, long, short in rows)
    return "\n".join([HEADERS["positions"], *lines])


def held(desk, day=date(2024, 5, 3)):
    rows = desk.export("positions", day, "FUT")
    return [(row["member"], row["expiry"][:7], int(row["long"]), int(row["short"])) for row in rows]


LONG, SHORT, OTHER_SHORT = ("M1", "2024-12", 10, 0), ("M2", "2024-12", 0, 7), ("M3", "2024-12", 0, 3)


def test_one_members_file_is_asked_about_and_stores_nothing(acme):
    asked = questions(load, acme, "positions", file(("M3", "2024-12", 0, 5)))
    assert {name: list(answers) for name, answers in asked.items()} == {"replace": ["members", "all"]}
    assert "lacks M1, M2" in faults(load, acme, "positions", file(("M3", "2024-12", 0, 5)))[0]
    assert held(acme) == [LONG, SHORT, OTHER_SHORT]


def test_with_members_the_others_stay_and_the_members_own_rows_go(acme):
    moved = ("M3", "2025-03", 0, 5)
    done = load(acme, "positions", file(moved), replace="members")
    assert held(acme) == [LONG, SHORT, moved]
    assert (done.added, done.dropped, done.replaced[0].after["total short"]) == (1, 1, 12)
    assert "With the other members' positions, longs and shorts differ in 2 series." in done.notes
    assert not load(acme, "positions", file(moved), replace="members").changes_store


def test_the_api_asks_and_takes_the_answer(acme, app, store):
    api, data = Client(app, store, OPERATOR), file(("M3", "2024-12", 0, 5)).encode()
    assert api.post("/imports/positions/preview", data=data).json["questions"][0]["name"] == "replace"
    assert api.post("/imports/positions?choose=replace=members", data=data).json["changed"] == 1
    assert held(acme) == [LONG, SHORT, ("M3", "2024-12", 0, 5)]


def test_with_all_the_file_is_the_whole_book(acme):
    load(acme, "positions", file(OTHER_SHORT), replace="all")
    assert held(acme) == [OTHER_SHORT]


@pytest.mark.parametrize(
    "rows",
    [[LONG, ("M2", "2024-12", 0, 10)], [LONG, SHORT, ("M3", "2024-12", 0, 4)]],
    ids=["it balances", "it has every member"],
)
def test_a_whole_book_needs_no_choice(acme, rows):
    load(acme, "positions", file(*rows))
    assert held(acme) == rows


def as_table(holding):
    return file(holding, day="2024-05-06")


def as_fixml(holding):
    member, _, long, short = holding
    party = f'<Pty ID="{member}" R="1"><Sub ID="A1" Typ="26"/></Pty>'
    return batch(report(parties=party, quantities=f'<Qty Typ="FIN" Long="{long}" Short="{short}"/>'))


@pytest.mark.parametrize("written", [as_table, as_fixml])
def test_a_job_that_drops_a_file_for_each_member_needs_only_a_saved_layout(acme, store, written):
    set_up(store)
    load(acme, "positions", written(LONG), save_as="by-member", replace="members")
    for holding in (SHORT, OTHER_SHORT):
        drop(store, f"positions/{holding[0]}.txt", "").write_text(written(holding))
    arrivals = collect(store, OPERATOR).arrivals
    assert [(each.refused, "saved layout by-member" in each.report) for each in arrivals] == [
        (False, True)
    ] * 2
    assert held(acme, date(2024, 5, 6)) == [LONG, SHORT, OTHER_SHORT]
    assert list(questions(load, acme, "positions", written(SHORT), layout="none")) == ["replace"]
    load(acme, "positions", written(SHORT), replace="all")
    assert held(acme, date(2024, 5, 6)) == [SHORT]


def test_a_further_members_file_replaces_nothing_until_the_book_is_whole(acme):
    load(acme, "positions", as_table(LONG))
    assert load(acme, "positions", as_table(("M2", "2024-12", 0, 10)), replace="members").replaced == []
    assert len(load(acme, "positions", as_table(OTHER_SHORT), replace="members").replaced) == 1
