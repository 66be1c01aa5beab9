"""What an import doubted stays with the fact, and no file undoes a correction unnoticed."""

import io

import pytest

from tests.desk import CHECKER, OPERATOR, dividend, split
from tests.ledger.books import CUM
from tests.sources.office import held, table
from workbench.evening.collecting import retry

pytestmark = pytest.mark.sqlite_only
IN_DOLLARS = dividend("1") | {"currency": "USD"}


def test_an_inverted_rate_is_doubted_on_each_case_that_uses_it_until_it_is_corrected(office):
    office.lists("STF").hold(CUM, "STF")
    office.bring("fx", "2024-04-30,USD,1.2005\n2024-05-02,USD,0.8331")
    office.drop("fx", f"{CUM},USD,0.8330")  # it fits the day before, which is inverted too
    case_id = office.draft(IN_DOLLARS)
    (warning,) = office.state(case_id).warnings
    assert f"USD 0.8330 for {CUM} is about the inverse of the 1.2005 for 2024-04-30" in warning
    assert [each["doubts"] for each in office.shown(case_id)["sources"] if each["doubts"]] == [[warning]]
    assert "USD" not in str(office.state(office.draft(split())).warnings)
    office.bring("fx", f"{CUM},USD,1.2004")
    assert office.state(case_id).warnings == []


@pytest.fixture
def split_since(office):
    """Case 1 is a special dividend on a close of 100, and case 2 a split into four on 4 June."""
    office.lists("OPT").load("series", "OPT,2024-12,call,100,0,100")
    office.load("closes", f"{CUM},ACME,100")
    office.run(dividend("10", "special_dividend"))
    office.run(split("1", "4"), on="2024-06-04")
    return office


@pytest.mark.parametrize(("close", "is_scaled"), [("25", True), ("22.50", True), ("101", False)])
def test_a_close_that_is_scaled_for_a_later_split_is_doubted(split_since, close, is_scaled):
    """22.50 is scaled for the special dividend as well."""
    report = split_since.bring("closes", f"{CUM},ACME,{close}")
    warnings = split_since.state(split_since.redraft(1)).warnings
    said = f"from 100 to {close}. It seems to be scaled for the change in the number of shares on 2024-06-04"
    assert [said in " ".join(each) for each in (report.doubts, warnings)] == [is_scaled] * 2


@pytest.mark.parametrize(("cum", "is_scaled"), [("23", True), ("92", False)])
def test_a_history_that_runs_smoothly_across_a_split_is_doubted(split_since, cum, is_scaled):
    report = split_since.bring("closes", f"2024-06-03,ACME,{cum}\n2024-06-04,ACME,23.10")
    assert ("scaled" in " ".join(report.doubts)) == is_scaled


@pytest.mark.parametrize("again", [held(100), "\n".join(reversed(held(100).splitlines()))])
def test_the_drop_folder_holds_back_a_file_that_would_undo_a_correction(office, visit, again):
    office.lists("STF")
    office.drop("positions", held(100), "day.csv")
    office.drop("positions", held(10), "corrected.csv")
    arrival = office.drop("positions", again, "day.csv")
    assert f"correction of STF on {CUM} (positions, dropped file corrected.csv" in arrival.report
    assert "Why it is held back" in visit(OPERATOR).get(f"/files/{arrival.id}").text
    assert office.export("positions")[0]["long"] == "10"
    retry(office.store, CHECKER, arrival.id, {})
    assert office.export("positions")[0]["long"] == "100"


def test_a_rolling_file_is_held_back_for_one_old_value_but_a_second_correction_is_not(office):
    office.lists("STF").bring("closes", f"{CUM},ACME,20")
    office.bring("closes", f"{CUM},ACME,21")
    assert office.drop("closes", f"{CUM},ACME,20.00\n2024-05-06,ACME,22").refused
    assert not office.drop("closes", f"{CUM},ACME,21.50").refused


def test_the_command_and_the_page_say_that_an_import_undoes_a_correction(office, command, visit):
    office.lists("STF").bring("positions", held(100))
    office.bring("positions", held(10), "corrected.csv")
    data = table("positions", held(100))
    page = visit(OPERATOR).submit("/data", {"kind": "positions", "file": (io.BytesIO(data), "day.csv")}).text
    run = command("import", "positions", "-", actor=OPERATOR, input=data)
    for said in (page, run.output):
        assert f"undoes a later correction of STF on {CUM} (positions, file corrected.csv, by checker" in said
