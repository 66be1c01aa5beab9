"""Files that lack a header, over all their columns or over the last one."""

import pytest

from tests.desk import OPERATOR
from tests.intake.saving import faults, load, questions, xlsx
from workbench.intake.importing import preview_table

pytestmark = pytest.mark.sqlite_only

BY_NUMBER = {"date": "#1", "underlying": "#2", "close": "#3"}
ROWS = "2024-05-06,ACME,101\n2024-05-07,ACME,102\n"
ACME = {"underlying": "ACME"}


def closes(desk):
    return [row["close"] for row in desk.export("closes")][1:]


@pytest.mark.parametrize(
    "data",
    [ROWS, f"Closes of May\n\n{ROWS}", f"Giorno,Titolo,Chiusura\n{ROWS}", f"2024-05-02,ACME,null\n{ROWS}"],
    ids=["bare", "title", "unknown header", "no value"],
)
def test_columns_by_number_lose_no_row_and_take_no_header_for_one(acme, data):
    load(acme, "closes", data, map=BY_NUMBER)
    assert closes(acme) == ["101", "102"]


def test_each_sheet_keeps_its_first_row(acme):
    book = xlsx(One=[["2024-05-06", "ACME", 101]], Two=[["2024-05-07", "ACME", 102]])
    load(acme, "closes", book, map=BY_NUMBER)
    assert closes(acme) == ["101", "102"]


def test_columns_that_are_named_by_the_cells_of_some_row(acme):
    load(acme, "closes", ROWS, map={"date": "2024-05-07", "underlying": "ACME", "close": "102"})
    assert closes(acme) == ["101", "102"]


def test_a_faulty_first_row_is_no_header(acme):
    [fault] = faults(load, acme, "closes", f"2024-05-32,ACME,100\n{ROWS}", map=BY_NUMBER)
    assert fault == "row 1, column date: there is no day 2024-05-32"


def test_a_first_row_of_text_alone_is_asked_about(desk):
    data, columns = "M8,Eight\nM9,Nine\n", {"member": "#1", "name": "#2"}
    assert list(questions(load, desk, "members", data, map=columns)) == ["first_row"]
    assert load(desk, "members", data, map=columns, first_row="data").added == 2
    assert load(desk, "members", "Mitglied,Wer\nM7,Seven\n", map=columns).added == 1


def test_a_saved_layout_knows_its_header(desk):
    columns = {"member": "#1", "name": "#2"}
    load(desk, "members", "Nr,Wer\nM7,Seven\n", map=columns, first_row="header", save_as="list")
    assert load(desk, "members", "Nr,Wer\nM8,Eight\n").added == 1
    assert list(questions(load, desk, "members", "M9,Nine\nM6,Six\n", layout="list")) == ["first_row"]


def test_the_page_offers_such_columns_by_number(acme):
    outline = preview_table(acme.store, OPERATOR, "closes", ROWS.encode(), "x.csv").outline
    assert (outline.keys, outline.rows[0]) == (["#1", "#2", "#3"], ["2024-05-06", "ACME", "101"])


def test_its_saved_layout_applies_by_name_only(acme):
    load(acme, "closes", ROWS, map=BY_NUMBER, save_as="bare")
    load(acme, "closes", "2024-05-08,ACME,103\n", layout="bare")
    load(acme, "closes", "close,underlying,date\n\n104,ACME,2024-05-09\n")
    assert closes(acme) == ["101", "102", "103", "104"]


@pytest.mark.parametrize(
    "data",
    [
        "Date;Close;Turnover\n06.05.2024;101,5;9000;101,2\n07.05.2024;102,5;0;\n",
        "Date,Close,Turnover\n2024-05-06,101.5,9000,101.2\n2024-05-07,102.5,0,\n",
    ],
)
def test_a_last_column_without_a_header_is_named_and_not_read(acme, data):
    done = load(acme, "closes", data, set=ACME)
    assert closes(acme) == ["101.5", "102.5"]
    assert "Columns not read: Turnover, column 4." in done.reading.notes


@pytest.mark.parametrize(
    ("kind", "data"),
    [
        ("closes", "date,underlying,close\n2024-05-06,ACME,101,5\n2024-05-07,ACME,102,5\n"),
        ("closes", "date,underlying,close,volume\n2024-05-06,ACME,$1,010.50,7\n"),
        ("closes", "date;underlying;close\n2024-05-06;ACME;101\n2024-05-07;ACME;102;5\n"),
        ("members", "member,name\nM8,Eight, Inc.\n"),
    ],
)
def test_a_cell_that_a_delimiter_may_have_split_is_no_further_column(acme, kind, data):
    assert "needs quotes" in faults(load, acme, kind, data)[0]


def test_the_user_can_say_that_it_is_one(acme):
    data = "date,underlying,close\n2024-05-06,ACME,101,5\n"
    assert "choose last_column=skip" in faults(load, acme, "closes", data)[0]
    load(acme, "closes", data, last_column="skip")
    assert closes(acme) == ["101"]
