"""A document as a workbook: its text on the first sheet, and a sheet for each table."""

import io
import re
from datetime import UTC, date, datetime, time
from decimal import Decimal
from typing import Any

import xlsxwriter

from workbench.notices.document import Content, Document, Facts, Form, Heading, Paragraph, Table
from workbench.notices.formats.values import as_plain, draft_warning, is_figure, letterhead, typed
from workbench.notices.language import Language

SHEET_ROWS = 2**20 - 1  # Excel's limit, less the header
_EXACT_DIGITS = 15  # Excel keeps no more of a number
_MARKS: dict[str | None, dict[str, Any]] = {
    None: {},
    "inserted": {"underline": 1},
    "deleted": {"font_strikeout": True},
}


def render(document: Document) -> bytes:
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"constant_memory": True}) as workbook:
        created = datetime.combine(document.day, time(), UTC)
        workbook.set_properties({"title": document.title, "author": document.venue.name, "created": created})
        _Writer(workbook, document).write()
    return file.getvalue()


class _Writer:
    """Writes by type and never with `write`, which makes formulas and links of text."""

    def __init__(self, workbook: Any, document: Document) -> None:
        self.workbook, self.document, self.language = workbook, document, document.language
        self.styles: dict[tuple[tuple[str, Any], ...], Any] = {}
        self.front = self._sheet(document.category)
        self.front.set_column(0, 0, 30)
        self.front.set_column(1, 1, 100)
        self.line = 0

    def write(self) -> None:
        document = self.document
        if document.draft:
            self._say("", draft_warning(document), bold=True, font_color="#A32020")
        self._say("", document.venue.name, bold=True, font_size=14)
        self._say("", ", ".join(letterhead(document)))
        self._say(document.reference, document.day.isoformat(), Form.DAY)
        self._say("", document.title, bold=True, font_size=12)
        self._say("", document.subtitle)
        for block in document.blocks:
            match block:
                case Heading():
                    self.line += 1
                    self._say("", block.text, bold=True)
                case Paragraph():
                    self._say("", block.text)
                case Facts():
                    for fact in block.facts:
                        self._say(fact.label, fact.value, fact.form)
                case Table():
                    for start in range(0, len(block.rows) or 1, SHEET_ROWS):
                        name = self._table(block, start)
                        self._say("", self.language.say("See the sheet “{name}”.", name=name), italic=True)
                case _:
                    self.line += 1
                    for text in (*block.lines, ", ".join(block.names)):
                        self._say("", text)

    def _say(self, label: str, content: Content, form: Form = Form.TEXT, **style: Any) -> None:
        self._cell(self.front, self.line, 0, label, Form.TEXT, bold=True, valign="top")
        self._cell(self.front, self.line, 1, content, form, align="left", text_wrap=True, **style)
        self.line += 1

    def _table(self, table: Table, start: int) -> str:
        sheet = self._sheet(table.title or table.name)
        rows = table.rows[start : start + SHEET_ROWS]
        for place, column in enumerate(table.columns):
            texts = [column.title, *(as_plain(row[place], column.form, self.language) for row in rows[:500])]
            sheet.set_column(place, place, min(max(map(len, texts)) + 4, 70))
            align = "right" if is_figure(column.form) else "left"
            self._cell(sheet, 0, place, column.title, Form.TEXT, bold=True, bottom=1, align=align)
        for line, row in enumerate(rows, 1):
            for place, content in enumerate(row):
                self._cell(sheet, line, place, content, table.columns[place].form)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(rows), len(table.columns) - 1)
        return str(sheet.name)

    def _sheet(self, title: str) -> Any:
        stem = " ".join(re.sub(r"[\[\]:*?/\\']", " ", title)[:27].split()) or "Table"
        taken = {"history", *(sheet.name.lower() for sheet in self.workbook.worksheets())}
        names = (f"{stem} {count}" if count > 1 else stem for count in range(1, len(taken) + 2))
        return self.workbook.add_worksheet(next(name for name in names if name.lower() not in taken))

    def _cell(self, sheet: Any, line: int, place: int, content: Content, form: Form, **style: Any) -> None:
        if not isinstance(content, str):
            self._marked(sheet, line, place, content, form, style)
            return
        value = typed(content, form)
        if isinstance(value, date):
            pattern = "dd.mm.yyyy" if self.language is Language.DE else "yyyy-mm-dd"
            sheet.write_datetime(line, place, value, self._style(num_format=pattern, **style))
        elif isinstance(value, Decimal) and len(value.as_tuple().digits) <= _EXACT_DIGITS:
            decimals = "0" * len(content.partition(".")[2])
            pattern = f"{'#,##0' if form is Form.AMOUNT else '0'}.{decimals}".rstrip(".")
            sheet.write_number(line, place, value, self._style(num_format=pattern, **style))
        elif content:
            self._text(sheet, line, place, as_plain(content, form, self.language), style)

    def _marked(
        self, sheet: Any, line: int, place: int, content: Content, form: Form, style: dict[str, Any]
    ) -> None:
        assert not isinstance(content, str)
        runs = [(span.mark, as_plain(span.text, form, self.language)) for span in content if span.text]
        if len(runs) == 1:
            self._text(sheet, line, place, runs[0][1], style | _MARKS[runs[0][0]])
        elif runs:
            parts = [part for mark, text in runs for part in (self._style(**_MARKS[mark]), text)]
            sheet.write_rich_string(line, place, *parts, self._style(**style))

    def _text(self, sheet: Any, line: int, place: int, text: str, style: dict[str, Any]) -> None:
        # XlsxWriter passes text between these two tags into the file as XML.
        safe = f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text
        sheet.write_string(line, place, safe, self._style(**style))

    def _style(self, **properties: Any) -> Any:
        key = tuple(properties.items())
        if key not in self.styles:
            self.styles[key] = self.workbook.add_format(properties)
        return self.styles[key]
