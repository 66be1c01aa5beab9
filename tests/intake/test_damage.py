"""Past a limit, or with a damaged file, the reader gives a result or a named refusal."""

from contextlib import suppress
from datetime import date

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.desk import OPERATOR
from tests.intake.saving import faults, repacked, table_of, xlsx
from tests.intake.test_reading import SAVED
from tests.intake.test_round_trip import TABLES
from workbench import limits
from workbench.errors import LimitExceeded, Refusal
from workbench.intake.exporting import export_table
from workbench.intake.importing import import_table

pytestmark = pytest.mark.sqlite_only

SHEET = "xl/worksheets/sheet1.xml"
WORKBOOK = xlsx([["date", "rate"], [date(2020, 2, 26), 1.5]])
ODD_CELLS = [
    *["", " ", "-", "0", "-1", "1.205", "1,205", "1e9999", "1E-9999", "9" * 40, "NaN", "Infinity", "²", "٣"],
    *["Total", "HOUSE", "FUT", "OPT", "call", "true", "option", "2024-12", "0000-00", "31/31/31", "1.1.0001"],
    *["2024-05-04", "1999-01-04", "2099-12-31", "03/04/2024", '"', "'", '="', "\n", ";", "\x07", "x" * 3000],
]


@st.composite
def damaged(draw, data):
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(data)))
        end = start + draw(st.sampled_from([0, 1, 1, 5, 40, len(data)]))
        put = draw(st.binary(max_size=4) | st.sampled_from(ODD_CELLS).map(str.encode))
        data = data[:start] + put + data[end:]
    return data


@settings(max_examples=300)
@given(st.sampled_from(sorted(SAVED)).flatmap(lambda name: damaged(SAVED[name])))
def test_a_damaged_file_gives_rows_or_a_named_refusal(data):
    try:
        assert all(row["member"] and row["date"] for row in table_of("positions", data).rows())
    except Refusal as refusal:
        message = str(refusal)
    else:
        return
    assert message.startswith(("row", "file", "column", "A ", "The "))


@settings(max_examples=150)
@given(st.data(), st.sampled_from([SHEET, "xl/sharedStrings.xml", "xl/styles.xml", "xl/workbook.xml"]))
def test_a_damaged_part_of_a_workbook_gives_rows_or_a_named_refusal(data, part):
    with suppress(Refusal):
        table = table_of("rates", repacked(WORKBOOK, part, lambda xml: data.draw(damaged(xml))))
        assert all(isinstance(row["date"], date) for row in table.rows())


def test_odd_cells_in_any_table_load_or_leave_the_store_as_it_was(store):
    for kind, text in TABLES.items():
        import_table(store, OPERATOR, kind, text.encode(), "table.csv")

    @settings(max_examples=100, suppress_health_check=[HealthCheck.too_slow])
    @given(st.data(), st.sampled_from(sorted(TABLES)))
    def check(data, kind):
        header, *rows = (line.split(",") for line in TABLES[kind].splitlines())
        for _ in range(data.draw(st.integers(1, 2))):
            row = data.draw(st.sampled_from(rows))
            row[data.draw(st.integers(0, len(row) - 1))] = data.draw(st.sampled_from(ODD_CELLS))
        text = "\n".join(map(",".join, [header, *rows])).encode()
        before = list(export_table(store, OPERATOR, kind))
        try:
            import_table(store, OPERATOR, kind, text, "odd.csv")
        except Refusal:
            assert list(export_table(store, OPERATOR, kind)) == before
        else:
            assert not import_table(store, OPERATOR, kind, text, "odd.csv").changes_store

    check()


@pytest.mark.parametrize(
    ("limit", "value", "data", "named"),
    [
        ("FILE_BYTES", 2**20, b"date,rate\n" + b"\n" * 2**20, "limit of 1 MB"),
        ("TABLE_ROWS", 3, b"date,rate\n" + b"2020-02-26,1\n" * 4, "limit of 3 rows"),
        ("WORKBOOK_UNPACKED_BYTES", 2**20, repacked(WORKBOOK, SHEET, lambda xml: xml + b" " * 2**20), "1 MB"),
    ],
    ids=["file", "rows", "unpacked"],
)
def test_a_refusal_names_its_limit(monkeypatch, limit, value, data, named):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(LimitExceeded, match=named):
        table_of("rates", data)


@pytest.mark.parametrize(
    ("data", "named"),
    [
        (b"date,rate" + b",x" * 600, "500 columns"),
        (b"date,rate\n" + b"1" * 65_537, "65,536 characters"),
        (repacked(WORKBOOK, SHEET, lambda xml: xml.replace(b'"B2"', b'"XFD1048576"')), "20,000,000 cells"),
    ],
    ids=["columns", "line", "a stray cell in the far corner"],
)
def test_a_table_of_an_absurd_shape_is_refused(data, named):
    with pytest.raises(LimitExceeded, match=named):
        table_of("rates", data)


def test_a_number_has_a_limit_of_digits():
    assert "limit of 18 digits" in faults(table_of, "rates", f"date,rate\n2020-02-26,0.{'1' * 19}")[0]


def test_entities_in_a_workbook_are_never_expanded():
    declared = b'?><!DOCTYPE sst [<!ENTITY word "rate">]>'
    data = repacked(
        WORKBOOK,
        "xl/sharedStrings.xml",
        lambda xml: xml.replace(b"?>", declared).replace(b">rate<", b">&word;<"),
    )
    assert "never expanded" in faults(table_of, "rates", data)[0]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (b"%PDF-1.7\n\x00\x01", "neither text nor an xlsx workbook"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old or password-protected"),
        (WORKBOOK[:900], "the workbook is damaged"),
    ],
    ids=["empty", "pdf", "xls", "cut short"],
)
def test_a_file_that_is_no_table_is_told_what_it_is(data, cause):
    assert cause in faults(table_of, "rates", data)[0]
