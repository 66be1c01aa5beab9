"""Which sheets of a workbook belong to a table, and how they become one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from workbench.errors import InvalidInput
from workbench.intake.reader.cells import cleaned
from workbench.intake.reader.column_map import ColumnMap
from workbench.intake.reader.columns import Choices, is_readable
from workbench.intake.reader.grid import check_rows
from workbench.intake.reader.header import Header, best_header, texts
from workbench.intake.reader.layout import Layout
from workbench.intake.reader.source import Cell, Indexes, Question, Source
from workbench.intake.reader.table import SHEET_ROWS, Table

SHEET, SKIP, CONTINUES = "sheet", "skip", "continues"


@dataclass
class Sheets:
    """Every sheet with something on it is read, named in a note, or asked about."""

    read: list[tuple[Source, Header]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)


def choice_for(sheet: Source) -> str:
    return f"{SHEET}:{sheet.sheet}"


def wanted(sheets: Sequence[Source], choices: Choices) -> tuple[list[Source], list[str]]:
    """The sheets that are neither hidden nor ruled out by a choice, and notes on the others."""
    if SHEET in choices and choices[SHEET] not in (names := [str(sheet.sheet) for sheet in sheets]):
        cause = f"there is no sheet {choices[SHEET]}; the workbook has {', '.join(names)}"
        raise InvalidInput.at(f"choice {SHEET}", cause)
    kept, notes = [], []
    for sheet in sheets:
        if choices.get(SHEET, sheet.sheet) != sheet.sheet or choices.get(choice_for(sheet)) == SKIP:
            notes.append(f"Sheet {sheet.sheet} was left out, as chosen.")
        elif sheet.is_hidden and SHEET not in choices:
            notes.append(f"Sheet {sheet.sheet} was left out, as it is hidden.")
        else:
            kept.append(sheet)
    return kept, notes


def sort_out(
    headers: Sequence[tuple[Source, Header | None]], choices: Choices, neighbours: Sequence[Layout]
) -> Sheets:
    """At least one sheet has a whole header. `neighbours` are the layouts of the other kinds of table."""
    sheets = Sheets()
    above = next(header for _, header in headers if header and not header.missing)
    for sheet, header in headers:
        if header and not header.missing:
            above = header
            sheets.read.append((sheet, header))
        elif choices.get(choice_for(sheet)) == CONTINUES:
            sheets.read.append((sheet, _continued(above, sheet)))
        elif any(any(texts(row)) for row in sheet.rows()):
            _sort_out_one(sheets, sheet, header, above, neighbours)
    return sheets


def _sort_out_one(
    sheets: Sheets, sheet: Source, header: Header | None, above: Header, neighbours: Sequence[Layout]
) -> None:
    rows = [row for row in sheet.first_rows if any(texts(row))]
    fitting = [_fits(row, above) for row in rows]
    answers = {SKIP: "leave the sheet out"}
    if rows and fitting[0] and any(column.type.form for column in above.columns):
        sheets.read.append((sheet, _continued(above, sheet)))
        return
    if _is_other_table(sheet, neighbours):
        sheets.notes.append(f"Sheet {sheet.sheet} was left out, as it holds another kind of table.")
        return
    if header and len(header.places) >= max(2, len(header.missing)):
        doubt = f"has a header in row {header.row} that lacks {', '.join(header.missing)}"
    elif not rows or any(fitting) or any(_is_like_data(row, above) for row in rows):
        doubt = "has no header that is known, and may hold rows of this table"
        answers[CONTINUES] = "read it under the header of the sheet before"
    else:
        sheets.notes.append(f"Sheet {sheet.sheet} was left out, as it holds no such table.")
        return
    sheets.questions.append(Question(choice_for(sheet), f"sheet {sheet.sheet}", doubt, answers))


def _continued(header: Header, sheet: Source) -> Header:
    width = max(map(len, sheet.first_rows), default=0)
    return replace(
        header,
        row=0,
        cells=header.cells + [""] * (width - len(header.cells)),
        hints=replace(header.hints, remarks=0),
    )


def _fits(row: Sequence[Cell], header: Header) -> bool:
    cells = dict(enumerate(map(cleaned, row)))
    return all(is_readable(column, cells.get(header.places[column.name], "")) for column in header.columns)


def _is_like_data(row: Sequence[Cell], header: Header) -> bool:
    """As many cells as a row must have, and figures among them."""
    filled = [text for text in texts(row) if text]
    figures = sum(text[0].isdigit() for text in filled)
    typed = sum(bool(column.type.form) for column in header.columns)
    needed = sum(column.must_be_filled for column in header.columns)
    return len(filled) > needed and figures >= min(typed, 2) > 0


def _is_other_table(sheet: Source, layouts: Sequence[Layout]) -> bool:
    headers = (best_header(layout, sheet.first_rows, ColumnMap()) for layout in layouts)
    # A short layout, such as date and market, is part of many a header.
    return any(each and not each.missing and len(each.places) > len(each.unused) for each in headers)


def joined(tables: Mapping[str, Table]) -> Table:
    """One table of several sheets, by name. Its reading shows the first, and has the notes of all."""
    first, *others = parts = list(tables.values())
    if not others:
        return first
    for name, table in tables.items():
        if table.layout is not first.layout:
            raise InvalidInput.at(f"sheet {name}", f"has another layout than the first; choose {SHEET}=NAME")
    check_rows(rows := sum(len(table.numbers) for table in parts))
    notes = [
        f"Sheet {name}: {note}"
        for name, table in tables.items()
        for note in [
            f"{table.reading.rows:,} row{'' if table.reading.rows == 1 else 's'} read.",
            *table.reading.notes,
        ]
    ]
    whole = Table(
        first.layout,
        replace(first.reading, source=f"xlsx, sheets {', '.join(tables)}", rows=rows, notes=notes),
        np.concatenate([table.numbers + place * SHEET_ROWS for place, table in enumerate(parts)]),
        np.concatenate([table.sound for table in parts]),
        sheets=list(tables),
        headings=[heading for table in parts for heading in table.headings],
    )
    for column in dict.fromkeys(column for table in parts for column in table.codes):
        _join_column(whole, parts, column)
    for header in dict.fromkeys(header for table in parts for header in table.unread):
        whole.unread[header] = np.concatenate([t.unread.get(header, _all(t, -1)) for t in parts])
    whole.unread = {"the sheet": whole.numbers // SHEET_ROWS} | whole.unread
    for place, (name, table) in enumerate(tables.items()):
        whole.take_faults(table, place * SHEET_ROWS)
        asked = {question.name for question in whole.questions}
        whole.questions += [
            replace(each, place=f"{each.place} of sheet {name}")
            for each in table.questions
            if each.name not in asked
        ]
    return whole


def _join_column(whole: Table, parts: Sequence[Table], name: str) -> None:
    values: list[object] = []
    if not all(table.has(name) for table in parts):
        whole.absent.add(name)
        values.append(None)
    codes = []
    for table in parts:
        codes.append(table.codes[name] + len(values) if table.has(name) else _all(table, 0))
        values += table.values.get(name, [])
    whole.codes[name], whole.values[name] = np.concatenate(codes), values


def _all(table: Table, code: int) -> Indexes:
    return np.full(len(table.numbers), code)
