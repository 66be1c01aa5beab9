"""Series, and the prices and positions that name them by their terms on a day."""

from datetime import date

import pytest
from sqlmodel import select

from tests.desk import HEADERS, OPERATOR, dividend, split
from tests.intake.saving import faults
from tests.intake.test_importing import last_entry
from workbench.errors import Conflict
from workbench.intake.importing import preview_table, state_no_positions
from workbench.store.tables.market import PositionRow

CUM, EX = date(2024, 5, 3), date(2024, 5, 6)


def listed(desk, day, product="OPT"):
    return [" ".join(filter(None, list(row.values())[1:])) for row in desk.export("series", day, product)]


def held(desk, day=CUM, product="FUT"):
    return [(row["member"], row["long"], row["short"]) for row in desk.export("positions", day, product)]


def test_48_and_48_00_are_one_strike_and_a_month_is_its_third_friday(acme):
    assert not acme.load("series", "OPT,20.12.2024,C,96,,100.0").changes_store


def test_an_italian_tracking_future_expires_a_day_earlier(desk):
    desk.load(
        "products",
        "ITA,stock_tracking_future,I,I,EUR,100,IT31",
        "product,family,underlying,name,currency,size,group",
    )
    desk.load("series", "ITA,2024-12,,,,100")
    assert listed(desk, None, "ITA") == ["2024-12-19 100"]


def test_a_size_can_be_corrected_and_the_report_names_the_case_that_rests_on_it(acme):
    assert acme.load("series", "STF,2024-12,,,,10").changed == 1
    case_id = acme.run(dividend("1.00"))
    assert acme.net(case_id)["M1"] == "100.00"
    assert f"Case {case_id} " in acme.load("series", "STF,2024-12,,,,100").notes[0]


def test_an_old_list_does_not_undo_an_adjustment(acme):
    acme.run(split())
    assert "has the size 200.0000" in faults(acme.load, "series", "FUT,2024-12,,,,100")[0]


def test_a_series_listed_after_an_adjustment_is_not_alive_before_it(acme):
    acme.run(split())
    acme.load("series", "OPT,2024-12,call,50,0,100")
    assert "2024-12-20 call 50 0 100" in set(listed(acme, EX)) - set(listed(acme, CUM))


def test_a_version_that_has_been_adjusted_again_is_not_listed_anew(acme):
    acme.run(split())
    acme.with_day("2024-05-06", close="50", price="50").run(split(), on="2024-05-07")
    assert not acme.load("series", "OPT,2024-12,call,48.00,1,200").changes_store


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("2024-05-03,FUTT,2024-12,,,,1", "product: unknown product FUTT; did you mean FUT?"),
        ("2024-05-01,FUT,2024-12,,,,1", "date: 2024-05-01 is not an exchange day"),
        ("2024-05-03,FUT,2024-04,,,,1", "expiry: the series expired on 2024-04-19, before 2024-05-03"),
        ("2024-05-03,FUT,2024-12,call,,,1", "type: must be empty, as FUT is a future"),
        ("2024-05-03,OPT,2024-12,call,,0,1", "strike: is required as OPT is an option"),
        ("2024-05-03,OPT,2024-12,call,96,1,1", "a version above 0 must be loaded as series first"),
        ("2024-05-03,FUT,2024-12,,,,-1", "price: must be 0 or more, found -1"),
        ("2024-05-03,FUT,2024-12,,,,1,5", "spread: must be empty, as FUT is no ETRF"),
        ("2024-05-03,TRF,2024-12,,,,,5.25", "spread: must be in steps of 0.5 basis points, found 5.25"),
    ],
)
def test_a_price_must_fit_its_product_series_and_day(acme, row, fault):
    [found] = faults(acme.load, "prices", row, HEADERS["prices"] + ",spread")
    assert found.startswith("row 2, column ")
    assert found.endswith(fault)


def test_a_product_has_no_prices_before_it_is_listed(desk):
    desk.load("products", "FUT,future,A,A,EUR,100,,2024-05-06", HEADERS["products"] + ",valid_from")
    assert "FUT is not listed on 2024-05-03" in faults(desk.load, "prices", "2024-05-03,FUT,2024-12,,,,1")[0]


def test_an_unknown_series_is_created_at_the_size_of_its_product_and_reported(acme):
    report = acme.load("prices", "2024-05-06,DIV,2025-12,,,,2.5\n2024-05-03,DIV,DEC25,,,,2.4")
    assert report.new_series == ["DIV 2025-12-19, size 1000, from 2024-05-03"]


def test_earlier_data_extends_a_series_backwards_and_makes_no_twin(acme):
    assert acme.load("prices", "2024-04-30,FUT,2024-12,,,,98").new_series == []
    assert listed(acme, date(2024, 4, 30), "FUT") == listed(acme, CUM, "FUT") == ["2024-12-20 100"]


def test_a_series_that_turns_out_older_than_an_adjustment_was_missed_by_it(acme):
    acme.run(split())
    acme.load("prices", "2024-05-07,OPT,2024-12,put,50,0,3")
    report = acme.load("prices", "2024-05-02,OPT,2024-12,put,50,0,0.1")
    assert "so it keeps its terms. Restate that case" in " ".join(report.notes)
    assert "2024-12-20 put 50 0 100" in set(listed(acme, CUM)) & set(listed(acme, EX))


def test_a_row_names_its_series_by_the_terms_of_its_own_day(acme):
    acme.run(split())
    report = acme.load("prices", "2024-05-03,OPT,2024-12,call,96,0,9\n2024-05-06,OPT,2024-12,call,48,1,4.5")
    assert (report.added, report.new_series) == (2, [])
    assert [row["strike"] for row in acme.export("prices", None, "OPT")] == ["96.00", "48.00"]


def test_a_column_lepo_tells_a_lepo_from_an_option_with_its_terms(acme):
    acme.load(
        "series",
        "OPT,2024-12,call,0.01,1,100,true\nOPT,2024-12,call,0.01,1,200,",
        HEADERS["series"] + ",lepo",
    )
    row = "2024-05-03,OPT,2024-12,call,0.01,1"
    assert "add a column lepo" in faults(acme.load, "prices", f"{row},99")[0]
    acme.load("prices", f"{row},99,yes\n{row},98,", HEADERS["prices"] + ",lepo")
    assert [(each["price"], each["lepo"]) for each in acme.export("prices", CUM, "OPT")] == [
        ("99", "true"),
        ("98", ""),
    ]


def test_a_later_file_replaces_a_snapshot_and_the_earlier_is_kept(acme):
    report = acme.load("positions", "2024-05-03,M3,A1,FUT,2024-12,,,,4,\n2024-05-03,M2,A1,FUT,2024-12,,,,,4")
    assert held(acme) == [("M2", "0", "4"), ("M3", "4", "0")]
    assert len(held(acme, product="TRF")) == 3
    assert report.replaced[0].shown == [("total long", "10", "4"), ("total short", "10", "4")]
    entry = last_entry(acme)
    old, new = (side["replaced"]["FUT on 2024-05-03"] for side in (entry.before, entry.after))
    assert old["digest"] != new["digest"]
    with acme.store.reading() as session:
        kept = session.exec(select(PositionRow.long).where(PositionRow.snapshot_id == old["snapshot"]))
        assert sorted(kept) == [0, 0, 10]


def test_a_replacement_says_how_many_stored_rows_it_drops(acme):
    held_now = ("M1,A1", "10,0"), ("M2,A1", "0,6"), ("M2,A2", "0,4")
    report = acme.load("positions", "\n".join(f"2024-05-03,{who},FUT,DEC24,,,,{n}" for who, n in held_now))
    assert report.summary == "1 added, 1 changed, 1 unchanged, 1 dropped"
    assert "replaces all positions in FUT on 2024-05-03" in report.notes[0]


def test_the_order_of_rows_makes_no_new_snapshot(acme):
    rows = "\n".join(
        f"2024-05-03,{m},A1,FUT,DEC24,,,0,{n}" for m, n in (("M3", "0,3"), ("M1", "10,0"), ("M2", "0,7"))
    )
    assert not acme.load("positions", rows).changes_store


def test_faults_of_cells_members_and_duplicates_come_in_one_refusal(acme):
    rows = """
        2024-05-06,M1,A1,FUT,2024-12,,,,5,0
        2024-05-06,M9,A1,FUT,2024-12,,,,x,0
        2024-05-06,M1,A1,FUT,2024-12-20,,,,5,1
        2024-05-06,HOUSE,A1,FUT,2025-03,,,,5,0
        2024-05-06,M2,A1,FUT,2025-06,,,,,
    """
    assert [fault.split(";")[0] for fault in faults(acme.load, "positions", rows)] == [
        "row 3, column long: expected a whole number, found 'x'",
        "row 3, column member: unknown member M9",
        "row 4, column short: is a duplicate of row 2 with a different short",
        "row 5, column member: the member code HOUSE is kept for rounding and open differences",
        "row 6, column long: is empty, and so is short",
    ]
    assert (held(acme, EX), listed(acme, None, "FUT")) == ([], ["2024-12-20 100"])


def test_a_repeated_position_counts_once_and_unequal_sides_are_noted(acme):
    report = acme.load("positions", "2024-05-06,M1,A1,FUT,2024-12,,,,5,0\n" * 2)
    assert held(acme, EX) == [("M1", "5", "0")]
    assert report.reading.notes == ["Counted once, as repeats of earlier rows: row 3."]
    assert report.notes == ["Longs and shorts differ in FUT 2024-12-20 on 2024-05-06: 5 long, 0 short."]


def test_positions_that_replace_those_of_an_applied_case_say_so(acme):
    case_id = acme.run(dividend("1.00"))
    report = acme.load("positions", "2024-05-03,M1,A1,STF,2024-12,,,,0,0")
    assert report.notes[1].startswith(f"Case {case_id} (ACME, 2024-05-06) is in doubt.")


def test_a_preview_creates_no_series(acme):
    data = f"{HEADERS['positions']}\n2024-05-02,M1,A1,FUT,2025-03,,,,0,0\n2024-05-02,M1,A1,FUT,2024-12,,,,0,0"
    assert (
        len(preview_table(acme.store, OPERATOR, "positions", data.encode(), "p.csv").report.new_series) == 1
    )
    assert listed(acme, date(2024, 5, 2), "FUT") == []


def test_a_statement_that_nobody_holds_a_product_stands_for_its_positions(acme):
    acme.load("closes", "2024-05-06,ACME,100")
    case_id = acme.draft(dividend("1.00"), on="2024-05-07")
    assert "STF" in acme.result(case_id).without_positions
    assert state_no_positions(acme.store, OPERATOR, EX, ["STF"]) == ["STF"]
    assert "STF" not in acme.result(case_id).without_positions
    assert state_no_positions(acme.store, OPERATOR, EX, ["STF"]) == []


def test_that_statement_never_wipes_positions(acme):
    with pytest.raises(Conflict, match="Positions in FUT are loaded"):
        state_no_positions(acme.store, OPERATOR, CUM, ["OPT", "FUT"])
    assert len(faults(state_no_positions, acme.store, OPERATOR, date(2024, 5, 4), ["XYZ"])) == 2
