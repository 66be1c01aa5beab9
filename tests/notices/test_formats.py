"""One document in each format: the same figures, and typed text that stays text."""

import csv
import io
import re
import zipfile
from datetime import date
from decimal import Decimal

import pytest
from lxml import etree, html
from pypdf import PdfReader
from python_calamine import CalamineWorkbook

from workbench.errors import InvalidInput
from workbench.notices.document import (
    Column,
    Document,
    Form,
    Heading,
    Paragraph,
    Signature,
    Span,
    facts,
    table,
)
from workbench.notices.formats import pdf, xlsx
from workbench.notices.render import render
from workbench.settings import Venue

FORMATS = ("txt", "html", "pdf", "csv", "xlsx")
COLUMNS = (
    Column(title="Account"),
    Column(title="Expiry", form=Form.DAY),
    Column(title="Size", form=Form.NUMBER),
    Column(title="Amount", form=Form.AMOUNT),
)
ROW = ("007", date(2018, 12, 21), Decimal("101.6162"), Decimal("-7200.00"))


def document(*blocks, language="en", title="Bayer: Rights issue", **fields):
    venue = Venue(name="Test Exchange", address=("1 Market Street",))
    fields = {"venue": venue, "category": "Notice", "number": "CA-2018-0001", **fields}
    blocks = blocks or (table("bookings", "Bookings", COLUMNS, [ROW]),)
    return Document(language=language, day=date(2018, 6, 5), title=title, blocks=blocks, **fields)


def pages(doc):
    return [page.extract_text() for page in PdfReader(io.BytesIO(render(doc, "pdf"))).pages]


def sheets(doc):
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(render(doc, "xlsx")))
    return {name: workbook.get_sheet_by_name(name).to_python() for name in workbook.sheet_names}


def sheet_parts(doc):
    with zipfile.ZipFile(io.BytesIO(render(doc, "xlsx"))) as archive:
        return [etree.fromstring(archive.read(n)) for n in archive.namelist() if "worksheets/sheet" in n]


def everywhere(text):
    blocks = (
        Heading(text=text),
        Paragraph(text=text),
        facts((text, text)),
        table("rows", text, [Column(title=text), Column(title="Size", form=Form.NUMBER)], [(text, text)]),
        Signature(lines=(text,), names=(text,)),
    )
    return document(*blocks, title=text, subtitle=text, venue=Venue(name=text, address=(text,)))


@pytest.mark.parametrize(
    ("language", "plain", "typeset"),
    [
        (
            "en",
            ["007", "2018-12-21", "101.6162", "-7200.00"],
            ["007", "21 Dec 2018", "101.6162", "-7,200.00"],
        ),
        ("de", ["007", "21.12.2018", "101,6162", "-7200,00"], ["007", "21.12.2018", "101,6162", "-7.200,00"]),
    ],
)
def test_figures_take_the_form_of_the_language_and_stay_plain_in_text_and_csv(language, plain, typeset):
    doc = document(language=language)
    assert render(doc, "txt").decode().splitlines()[-1].split() == plain
    lines = io.StringIO(render(doc, "csv").decode("utf-8-sig"))
    assert list(csv.reader(lines, delimiter=";" if language == "de" else ","))[-1][3:] == plain
    assert [cell.text_content() for cell in html.fromstring(render(doc, "html")).iter("td")] == typeset
    assert " ".join(typeset) in pages(doc)[0].replace("−", "-")


def test_a_workbook_holds_numbers_and_days_as_such_and_codes_as_text():
    assert sheets(document())["Bookings"][1] == ["007", date(2018, 12, 21), 101.6162, -7200]


def test_a_number_that_excel_would_round_is_written_as_text():
    doc = document(table("t", "Big", COLUMNS[3:], [(Decimal("12345678901234567.89"),)]))
    assert sheets(doc)["Big"][1] == ["12345678901234567.89"]


def test_a_table_longer_than_a_sheet_goes_on_in_the_next(monkeypatch):
    monkeypatch.setattr(xlsx, "SHEET_ROWS", 2)
    found = sheets(document(table("t", "Rows", COLUMNS[2:3], [(1,), (2,), (3,)])))
    assert (found["Rows"], found["Rows 2"]) == ([["Size"], [1], [2]], [["Size"], [3]])


def test_csv_is_one_rectangle_whose_first_column_tells_the_rows_apart():
    other = table(
        "totals", "Totals", [COLUMNS[0], Column(title="Net", form=Form.AMOUNT)], [("A1", Decimal(5))]
    )
    doc = document(facts(("ISIN", "DE000BAY0017")), table("bookings", "", COLUMNS, [ROW]), other)
    rows = list(csv.DictReader(io.StringIO(render(doc, "csv").decode()), strict=True))
    assert all(None not in row and None not in row.values() for row in rows)
    assert [(r["Record"], r["Text"], r["Account"], r["Amount"], r["Net"]) for r in rows[-3:]] == [
        ("fact", "DE000BAY0017", "", "", ""),
        ("bookings", "", "007", "-7200.00", ""),
        ("totals", "", "A1", "", "5"),
    ]


@pytest.mark.parametrize(
    "typed", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "{=A1}", "mailto:a@b.example", "<r><f/></r>"]
)
def test_typed_text_is_never_a_formula_or_a_link_in_a_spreadsheet(typed):
    doc = everywhere(typed)
    cells = [cell for row in csv.reader(io.StringIO(render(doc, "csv").decode())) for cell in row]
    assert [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))] == []
    assert [e for part in sheet_parts(doc) for e in part.iter("{*}f", "{*}hyperlink")] == []
    assert [cell.strip() for cell in list(sheets(doc).values())[1][1]] == [typed, typed]


def test_typed_text_is_never_markup_in_a_page():
    typed = '<script>alert("x")</script> & </title>"><b>'
    page = html.fromstring(render(everywhere(typed), "html"))
    assert list(page.iter("script", "b")) == []
    assert [cell.text_content() for cell in page.iter("td")] == [typed, typed]


def test_typed_text_is_never_markup_in_a_pdf():
    typed = '#panic("x") *b* $y$ ] \\ Łódź'
    assert pages(everywhere(typed))[0].count(typed) >= 8


def test_a_typed_line_break_starts_no_line_of_a_text_notice():
    text = render(everywhere("Bayer\nEffective date: never"), "txt").decode()
    assert "Bayer Effective date: never" in text
    assert "\nEffective date" not in text


def test_the_longest_text_that_can_be_typed_is_printed_whole():
    doc = document(table("t", "T", COLUMNS[:1] * 2, [("Q" * 2000, "word " * 400)]))
    text = "".join(pages(doc))
    assert (text.count("Q"), text.count("word")) == (2000, 400)


def test_a_long_pdf_repeats_its_table_header_and_numbers_its_pages():
    rows = [(f"A{number}", *ROW[1:]) for number in range(450)]
    signature = Signature(lines=("Management Board",), names=("first-board", "second-board"))
    found = pages(document(table("t", "T", COLUMNS, rows), signature))
    assert len(found) >= 3
    for number, text in enumerate(found, 1):
        assert "Account Expiry Size Amount" in text
        assert f"Page {number} of {len(found)}" in text
        assert "CA-2018-0001" in text
    assert re.findall(r"^A(\d+) ", "\n".join(found), re.MULTILINE) == [str(n) for n in range(450)]
    assert "1 Market Street" in found[0]
    assert "first-board second-board" in found[-1]


def test_a_pdf_says_so_where_it_cuts_a_table_short(monkeypatch):
    monkeypatch.setattr(pdf, "MOST_ROWS", 2)
    doc = document(table("t", "T", COLUMNS, [(f"ROW{number}", *ROW[1:]) for number in range(3)]))
    text = pages(doc)[0]
    assert "the first 2 of 3 rows" in text
    assert "ROW2" not in text
    assert b"ROW2" in render(doc, "csv")


def test_insertions_and_deletions_are_marked_in_every_format():
    size = (Span(text="0.5", mark="deleted"), Span(text="0.25", mark="inserted"))
    doc = document(table("t", "T", COLUMNS[2:3], [(size,), ("[…]",)]), language="de")
    assert "<del>0,5</del><ins>0,25</ins>" in render(doc, "html").decode()
    assert "[-0,5-][+0,25+]" in render(doc, "txt").decode()
    assert "[-0,5-][+0,25+]" in render(doc, "csv").decode()
    assert len(list(sheet_parts(doc)[1].iter("{*}strike", "{*}u"))) == 2
    assert "[…]" in pages(doc)[0]


def test_a_draft_says_so_in_every_format():
    draft = document(draft=True)
    assert all("DRAFT" in render(draft, form).decode() for form in ("txt", "html", "csv"))
    assert "DRAFT" in pages(draft)[0]
    assert "DRAFT" in str(sheets(draft)["Notice"][0])
    assert "DRAFT" not in pages(document())[0]


@pytest.mark.parametrize("form", FORMATS)
def test_a_document_gives_the_same_bytes_after_it_was_stored(form):
    assert render(Document.model_validate(document().as_json()), form) == render(document(), form)


def test_only_an_issued_notice_comes_as_iso_20022():
    with pytest.raises(InvalidInput, match="only an issued notice"):
        render(document(), "iso20022")
