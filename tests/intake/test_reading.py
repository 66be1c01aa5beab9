"""A table reads the same however it was saved."""

from datetime import date
from decimal import Decimal
from itertools import count

import pytest

from tests.intake.saving import column, faults, table_of, xlsx
from workbench.intake.kinds import KINDS
from workbench.intake.reader import delimited
from workbench.intake.reader.reading import read_table

HEADER = "date,member,account,product,expiry,type,strike,version,long,short"
ROWS = "2020-02-26,NA,Müller,OPT,2020-12,call,1048.50,0,12500,0\n2020-02-26,007,A1,FUT,2020-12,,,,0,7\n"
PLAIN = f"{HEADER}\n{ROWS}"
DAY = date(2020, 2, 26)
EXPECTED = [
    [DAY, "NA", "Müller", "OPT", "2020-12", "call", Decimal("1048.5"), 0, 12500, 0],
    [DAY, "007", "A1", "FUT", "2020-12", None, None, None, 0, 7],
]
GERMAN = """Positionen zum Handelsschluss;;;;;;;;;;
;;;;;;;;;;
Datum;Mitglied;Konto;Produkt;Verfall;Typ;Basispreis;Version;Kauf;Verkauf;Bemerkung
26.02.2020;NA;Müller;OPT;Dez 20;C;1.048,50;0;12.500;0;geprüft
;;;;;;;;;;
26.02.20;007;A1;FUT;202012;;;;0;7;
Summe;;;;;;;;12.500;7;
"""
BRITISH = """ Short ,LONG,Version,Strike Price,Call/Put,Expiry,Product,Account,Member,Date
0,"12,500",0,"1,048.5",Call,DEC20, OPT ,Müller,NA,26/02/2020

7,0,-,-,-,Dec-20,FUT,A1,="007",26 Feb 2020
7,"12,500",,,,,,,,

Source: back office
"""
SAVED = {
    "plain": PLAIN.encode(),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16 with tabs": PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 big-endian with no mark": PLAIN.encode("utf-16-be"),
    "cp1252": PLAIN.encode("cp1252"),
    "old Mac line ends": PLAIN.replace("\n", "\r").encode(),
    "decomposed accents": PLAIN.replace("ü", "u\u0308").encode(),
    "Excel's separator line": f"sep=;\n{PLAIN.replace(',', ';')}".encode(),
    "all in quotes": "\n".join('"' + line.replace(",", '","') + '"' for line in PLAIN.splitlines()).encode(),
    "two files joined": PLAIN.replace("\n2020-02-26,007", f"\n\ufeff{HEADER}\n2020-02-26,007").encode(),
    "German": GERMAN.encode("cp1252"),
    "British": BRITISH.encode(),
    "xlsx with typed cells": xlsx(
        Notes=[["Saved by the back office"]],
        Positions=[
            ["Positions"],
            [],
            [None, *HEADER.split(",")],
            [None, DAY, "NA", "Müller", "OPT", 202012, "Call", 1048.5, 0, 12500, 0],
            [None, DAY, "007", "A1", "FUT", "DEC20", None, None, None, 0, 7],
            ["Total", *[None] * 8, 12500, 7],
        ],
    ),
    "xlsx with text cells": xlsx([line.split(",") for line in PLAIN.splitlines()]),
}


@pytest.mark.parametrize("saved", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(saved):
    assert [list(row.values()) for row in table_of("positions", SAVED[saved]).rows()] == EXPECTED


def test_the_reading_says_what_was_left_out_and_why_a_form_was_taken():
    reading = table_of("positions", SAVED["German"]).reading
    assert (reading.source, reading.header_row, reading.rows) == ("cp1252 text with semicolons", 3, 2)
    assert reading.notes == [
        "Left out above the header: rows 1-2.",
        "Columns not read: Bemerkung.",
        "Row 7 was left out as a totals row.",
    ]
    strike = next(each for each in reading.columns if each.name == "strike")
    assert (strike.header, strike.form) == ("Basispreis", "a decimal comma, as 1.048,50 in row 4 shows")


def test_a_total_that_is_not_the_sum_is_pointed_out():
    assert "its long is not the sum" in table_of("positions", f"{PLAIN}Total,,,,,,,,99999,7").reading.notes[0]


def test_a_last_row_of_numbers_that_are_no_totals_is_a_fault():
    assert "row 4, column date: is empty" in faults(table_of, "positions", f"{PLAIN},,,,,,,,5,7")


def test_a_share_or_member_called_total_is_no_totals_row():
    closes = "date,underlying,close\n2020-02-26,BP,410.5\n"
    assert column("closes", f"{closes}2020-02-26,TOTAL,41.5", "underlying") == ["BP", "TOTAL"]
    assert faults(table_of, "closes", f"{closes},TOTAL,41.5") == ["row 3, column date: is empty"]
    assert column("members", "member,name\nM1,One\nTOTAL,Total SA", "member") == ["M1", "TOTAL"]
    assert column("members", "member,name\nM1,One\n007,Total SA", "member") == ["M1", "007"]


def test_a_last_row_that_was_cut_short_is_a_fault():
    assert "row 4, column member: is empty" in faults(table_of, "positions", f"{PLAIN}2020-02-26")


def test_a_decimal_comma_outside_quotes_is_not_read_as_two_cells():
    [fault] = faults(table_of, "closes", "date,underlying,close\n2020-02-26,BP,410,5")
    assert fault.startswith("row 2: has more cells than the header")


def test_a_quote_left_open_does_not_swallow_the_rows_after_it():
    [fault] = faults(table_of, "members", 'member,name,remark\nM1,One,\nM2,Two,"open\nM3,Three,')
    assert fault.startswith("row 3: a quotation mark is not closed")


def test_a_misplaced_quote_above_the_header_is_named():
    assert "quotation mark" in faults(table_of, "members", '"Members" of today\nmember,name\nM1,One')[0]


def test_a_file_in_another_code_page_is_not_read_as_cp1252():
    assert (
        "save the whole file in UTF-8"
        in faults(table_of, "members", "member,name\nM1,Банк".encode("cp1251"))[0]
    )
    assert column("members", "member,name\nM1,„Größe“ Ações €".encode("cp1252"), "name") == [
        "„Größe“ Ações €"
    ]


def test_a_file_in_two_encodings_is_refused_and_not_garbled():
    data = "member,name\nM1,Müller\n".encode() + "M2,Möller\n".encode("cp1252")
    assert faults(table_of, "members", data)[0].startswith("row 3: holds a byte that is not UTF-8")


@pytest.mark.parametrize(
    ("header", "fault"),
    [
        ("date,underlying,clsoe", "row 1: the header has no column close; did you mean clsoe?"),
        ("date,underlying,close,distribution_indx", "unknown column distribution_indx; did you mean distri"),
        ("date,underlying,close,Close", "both close (column 3) and Close (column 4) could be close"),
        ("2020-02-26,BP,410.5", "none of the first 50 rows is a header with date, underlying, close"),
    ],
)
def test_a_faulty_header_is_named(header, fault):
    assert fault in faults(table_of, "closes", f"{header}\n")[0]


def test_all_bad_cells_are_reported_at_once_by_row_and_column():
    text = "Closes\ndate,underlying,close\n2020-02-30,BP,abc\n\n2020-02-26,,-1\n43887,#REF!,1\n"
    assert faults(table_of, "closes", text) == [
        "row 3, column date: there is no day 2020-02-30",
        "row 3, column close: expected a number, found 'abc'",
        "row 5, column underlying: is empty",
        "row 5, column close: must be more than 0, found -1",
        "row 6, column date: 43887 looks like a spreadsheet's day number; format the column as a date",
        "row 6, column underlying: holds the spreadsheet error #REF!",
    ]


def test_many_rows_with_one_fault_share_a_line():
    text = "date,rate\n" + "2020-02-26,x\n" * 8 + "2020-02-26,1\n2020-02-26,x\n"
    assert faults(table_of, "rates", text) == ["rows 2-9, 11, column rate: expected a number, found 'x'"]


@pytest.mark.parametrize("typed", ["0.1", "1.205", "101.6162", "0.000001", "99999999.9999999", "4.35"])
def test_a_number_cell_is_the_decimal_that_was_typed(typed):
    assert column("closes", xlsx([["date", "underlying", "close"], [DAY, "BP", float(typed)]]), "close") == [
        typed
    ]


def test_a_formula_result_loses_the_noise_of_its_float():
    assert column("rates", xlsx([["date", "rate"], [DAY, 4.35 * 3]]), "rate") == ["13.05"]


def test_an_error_cell_is_not_read_as_empty():
    rows = [["date", "underlying", "close", "distribution_index"], [DAY, "BP", 410.5, "#N/A"]]
    assert faults(table_of, "closes", xlsx(rows)) == [
        "row 2, column distribution_index: expected a number, found '#N/A'"
    ]


@pytest.mark.parametrize(
    "data",
    [
        *SAVED.values(),
        PLAIN.rstrip().encode(),
        PLAIN.replace("\n", "\r\n").rstrip().encode(),
        PLAIN.replace(",", ", ").encode(),
        PLAIN.replace(",A1,", ",A#'\\1,").encode(),
        (PLAIN + "2020-02-26,M1,A1,FUT,2020-12,,,,0,7,5\n").encode(),
        (PLAIN + "2020-02-26,M1,A1,FUT,2020-12,,,,x,7\n").encode(),
        f"{HEADER}\n".encode(),
    ],
    ids=count(),  # a workbook holds the time, so its bytes differ between two workers
)
def test_the_fast_way_for_large_files_reads_the_same(data, monkeypatch):
    def read():
        table = read_table(KINDS["positions"].layout, data)
        return [(row.number, row) for row in table.rows()], table.reading, table.is_faulty

    usual = read()
    monkeypatch.setattr(delimited, "LARGE_BYTES", 0)
    assert read() == usual


def test_the_fast_way_takes_no_column_for_numbers(monkeypatch):
    monkeypatch.setattr(delimited, "LARGE_BYTES", 0)
    commas = delimited.text_sources(b"a,b,c,d\n007,1.10,NA,true\n")[0]
    coded = commas.shortcut(1, [0, 1, 2, 3])
    assert [cells for cells, _ in coded.values()] == [["007"], ["1.10"], ["NA"], ["true"]]
