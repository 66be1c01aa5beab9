"""Series that end without a case. `acme` has the options call 96 and put 10."""

import zipfile
from datetime import date

import pytest

from tests.desk import HEADERS, split
from tests.intake.saving import faults, load
from tests.intake.test_settlement import day_file
from tests.samples import SAMPLES, needs_samples
from tests.trust.stores import query
from workbench.upkeep.verify import verify

quick = pytest.mark.sqlite_only

CALL, PUT = "C;96;0;A;100", "P;10;0;A;100"
DATED = f"{HEADERS['series']},valid_from,valid_to"


def settle(desk, day, *series):
    """A settlement file of that day in May 2024, with these series of OPT."""
    records = "".join(f"S;{each};S;A;;N;1.5;1.5;\n" for each in series)
    trailer = f"*EOF*;P;{{count}};202405{day:02}"
    return load(desk, "prices", day_file(f"P;OPT;0.01;0.01;EUR;T\nE;24;12;24;12;20;100\n{records}", trailer))


def from_eurex(day, product):
    """One product's records out of Eurex's file of that day in 2015."""
    with zipfile.ZipFile(SAMPLES / f"eurex/settlement_prices_2015{day}.zip") as archive:
        text = archive.read(archive.namelist()[0]).decode().replace("\r", "")
    records = text[text.index(f"\nP;{product};") + 1 :].partition("\nP;")[0]
    return day_file(f"{records}\n", f"*EOF*;P;{{count}};2015{day}")


def strikes(desk, *days):
    """Those listed on each of these days in May 2024."""
    listed = (desk.export("series", date(2024, 5, day), "OPT") for day in days)
    return [" ".join(row["strike"].removesuffix(".00") for row in rows) for rows in listed]


def hold_put(desk, day, contracts=5):
    desk.load("positions", f"2024-05-{day:02},M1,A1,OPT,2024-12,put,10,0,{contracts},{contracts}")


def put_until(desk, last_day, first_day=""):
    return desk.load("series", f"OPT,2024-12,put,10,0,100,{first_day},{last_day}", DATED)


def identities(desk):
    return query(desk.store, "SELECT count(*) FROM series WHERE type IS NOT NULL")[0][0]


def test_a_series_that_the_file_lacks_ended_before_its_day_and_is_not_adjusted(acme, store):
    done = settle(acme, 3, CALL)
    assert (done.breaks, strikes(acme, 2, 3)) == ([], ["96 10", "96"])
    assert "Ended, as the file no longer lists them: 1 series; 1 of OPT." in done.notes
    assert len(acme.export("series", date(2024, 5, 3), "FUT")) == 1  # a product that the file lacks
    assert not settle(acme, 3, CALL).changes_store
    assert [each.before.strike for each in acme.result(acme.draft(split())).series if each.type] == [96]
    verify(store)


@quick
def test_a_held_series_is_a_break_and_ends_once_nobody_holds_it(acme):
    hold_put(acme, 2)
    assert settle(acme, 3, CALL).breaks == [
        "OPT 2024-12-20 put 10.00: held on 2024-05-02, but not in the file."
    ]
    hold_put(acme, 3, contracts=0)
    assert settle(acme, 6, CALL).breaks == []
    assert strikes(acme, 3, 6) == ["96 10", "96"]


@quick
def test_only_the_latest_positions_and_those_of_the_files_day_keep_a_series(acme):
    hold_put(acme, 2)
    acme.load("positions", "2024-05-09,M1,A1,OPT,2024-12,call,96,0,1,1")
    assert "held on 2024-05-02" in settle(acme, 2, CALL).breaks[0]
    assert (settle(acme, 6, CALL).breaks, strikes(acme, 3, 6)) == ([], ["96 10", "96"])


@quick
def test_positions_that_come_after_the_file_keep_their_series(acme):
    settle(acme, 3, CALL)
    hold_put(acme, 2)
    assert strikes(acme, 3, 6) == ["96 10"] * 2


@quick
def test_a_series_is_held_through_the_one_that_merged_into_it(acme):
    acme.load("positions", "2024-05-03,M1,A1,OPT,2024-12,put,10.01,0,5,5")
    acme.run(split("1", "10"))
    assert settle(acme, 6, "C;9.6;1;A;1000").breaks[0].startswith("OPT 2024-12-20 put 1.00 v1: held on")


@pytest.mark.parametrize(
    "come_back",
    [
        lambda desk: settle(desk, 8, CALL, PUT),
        lambda desk: desk.load("prices", "2024-05-08,OPT,2024-12,put,10,0,1"),
        lambda desk: hold_put(desk, 8),
        lambda desk: put_until(desk, "", "2024-05-08"),
    ],
    ids=["settlement", "price", "position", "series"],
)
@quick
def test_a_series_that_comes_back_is_the_same_series(acme, come_back):
    settle(acme, 3, CALL)
    come_back(acme)
    assert (strikes(acme, 2, 3, 7, 8), identities(acme)) == (["96 10", "96", "96", "96 10"], 2)


@quick
def test_the_order_of_the_files_does_not_matter(acme):
    settle(acme, 8, CALL, PUT)
    settle(acme, 3, CALL)
    settle(acme, 7, CALL, PUT)
    assert (strikes(acme, 2, 3, 6, 7, 8), identities(acme)) == (["96 10", "96", "96", "96 10", "96 10"], 2)


def test_valid_to_is_the_last_day_and_can_be_moved_and_taken_back(acme):
    put_until(acme, "2024-05-03")
    assert strikes(acme, 3, 6) == ["96 10", "96"]
    assert [row["valid_to"] for row in acme.export("series", product="OPT")] == ["", "2024-05-03"]
    assert "valid_to" not in acme.export("series", date(2024, 5, 3))[0]
    assert not put_until(acme, "2024-05-03").changes_store
    assert not acme.load("series", "OPT,2024-12,put,10,0,100").changes_store  # as from an older list
    put_until(acme, "2024-05-07")
    assert strikes(acme, 7, 8) == ["96 10", "96"]
    put_until(acme, "")
    assert (strikes(acme, 31), identities(acme)) == (["96 10"], 2)


@quick
def test_one_file_can_list_a_series_delete_it_and_list_it_again(acme):
    rows = "OPT,2024-12,put,20,0,100,2024-05-08,2024-05-09\nOPT,2024-12,put,20,0,100,,2024-05-03"
    acme.load("series", rows, DATED)
    assert (strikes(acme, 3, 6, 8, 10), identities(acme)) == (["96 10 20", "96 10"] * 2, 3)


@quick
def test_valid_to_never_ends_a_series_that_is_held_or_priced(acme):
    acme.load("prices", "2024-05-06,OPT,2024-12,put,10,0,1")
    assert "has a price or positions on 2024-05-06" in faults(put_until, acme, "2024-05-03")[0]
    assert "is before valid_from" in faults(put_until, acme, "2024-05-06", "2024-05-07")[0]
    hold_put(acme, 6)
    assert "column valid_to: OPT 2024-12-20 put 10.00 is held on" in faults(put_until, acme, "2024-05-07")[0]


@quick
def test_a_series_whose_last_day_is_the_cum_day_is_not_adjusted(acme):
    put_until(acme, "2024-05-03")
    assert [each.before.strike for each in acme.result(acme.run(split())).series if each.type] == [96]
    assert acme.differences() == []


@quick
def test_a_deletion_that_comes_after_a_case_ends_the_adjusted_series_too(acme, store):
    acme.run(split())
    put_until(acme, "2024-05-02")
    assert strikes(acme, 2, 3, 6) == ["96 10", "96", "48"]
    verify(store)
    put_until(acme, "", "2024-05-02")
    assert strikes(acme, 2, 3, 6) == ["96 10", "96 10", "48 5"]


@quick
@needs_samples
def test_acerinox_has_the_series_that_eurex_lists(desk):
    """The November file has 666 of them, and lacks 52 that June's had and that had not expired."""
    desk.load("products", "ACE,option,ACERINOX,Acerinox SA,EUR,100,")
    load(desk, "prices", from_eurex("0603", "ACE"))
    done = load(desk, "prices", from_eurex("1127", "ACE"))
    assert (len(desk.export("series", date(2015, 11, 27))), done.breaks) == (666, [])
    assert sum(bool(row["valid_to"]) for row in desk.export("series")) == 52
