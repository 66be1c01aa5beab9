"""From the bytes of a file to a table of one layout."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from workbench import limits
from workbench.errors import InvalidInput, LimitExceeded
from workbench.intake.reader import headless, merged, sheets
from workbench.intake.reader.cells import as_text, cleaned
from workbench.intake.reader.choices import check_choices, offered_by
from workbench.intake.reader.column_map import ColumnMap, NamedLayout, Outline
from workbench.intake.reader.columns import Choices, ColumnReader
from workbench.intake.reader.delimited import text_sources
from workbench.intake.reader.derived import derive
from workbench.intake.reader.finding import check_names, find_headers, outline_of
from workbench.intake.reader.footer import drop_footer
from workbench.intake.reader.gaps import drop_gaps
from workbench.intake.reader.grid import Grid, collect, drop_blank_and_header_rows
from workbench.intake.reader.header import Header
from workbench.intake.reader.layout import Layout
from workbench.intake.reader.packed import unpacked
from workbench.intake.reader.recognising import recognise, recognise_among
from workbench.intake.reader.records import Format
from workbench.intake.reader.source import SAMPLE_ROWS, Source
from workbench.intake.reader.subtotals import TOTALS, drop_subtotals
from workbench.intake.reader.table import Heading, Reading, Table, name_rows
from workbench.intake.reader.workbook import is_workbook, sheet_sources


@dataclass(frozen=True)
class Guide:
    """What is known besides the file's bytes."""

    columns: ColumnMap = field(default_factory=ColumnMap)
    saved: Sequence[NamedLayout] = ()
    file_name: str = ""
    neighbours: Sequence[Layout] = ()  # of the other kinds, whose sheets a workbook may hold too


def read_table(
    layout: Layout,
    data: bytes,
    choices: Choices | None = None,
    formats: Sequence[Format] = (),
    guide: Guide | None = None,
) -> Table:
    """A file that is no such table is refused at once.

    Bad cells and open questions are kept in the table, so that the caller can add the faults that it
    finds and raise them all with `refuse_faults`.
    """
    choices, guide = choices or {}, guide or Guide()
    if len(data) > limits.FILE_BYTES:
        raise LimitExceeded(f"The file is larger than the limit of {limits.FILE_BYTES // 2**20} MB.")
    data, origin = unpacked(data)
    if not data.strip():
        raise InvalidInput.at("file", "is empty")
    formats = [each for each in formats if not (each.is_grid and guide.columns.headers)]
    if known := next((each for each in formats if each.recognises(data)), None):
        table = _read_records(known, known.layout or layout, data, choices, guide)
    else:
        table = _read_grids(layout, data, choices, guide)
    table.file_name = guide.file_name
    if origin:
        table.reading.source += f", {origin}"
    return table


def _read_records(known: Format, layout: Layout, data: bytes, choices: Choices, guide: Guide) -> Table:
    records = known.read(data)
    names, given = list(records.columns), guide.columns
    if fixed := [*given.headers, *(name for name in given.values if name in names)]:
        raise InvalidInput.at(f"column {fixed[0]}", f"cannot be mapped or set in {known.title}")
    check_names(layout, given)
    layouts = [each for each in guide.saved if each.has_header([known.title])]
    saved = (
        recognise_among(layouts, layouts, given, choices, guide.file_name) if known.takes_layouts else None
    )
    if saved:
        unstated = {name: value for name, value in saved.columns.values.items() if name not in names}
        given, choices = given.over(ColumnMap(values=unstated)), {**saved.choices, **choices}
        records.notes.insert(0, _read_with(saved, given))
    header = Header(layout, 0, names, {name: place for place, name in enumerate(names)}, values=given.values)
    if header.missing:
        raise InvalidInput.at("file", f"has no {header.missing[0]}; set one value for all of it")
    check_choices(choices, offered_by([header], []))
    grid = Grid(
        records.numbers,
        {name: codes for name, (_, codes) in records.columns.items()},
        {name: list(map(cleaned, cells)) for name, (cells, _) in records.columns.items()},
    )
    gaps, habits = drop_gaps(grid, layout, known.place)
    reading = Reading(known.title, 0, len(grid.numbers), notes=records.notes + gaps)
    table = Table(layout, reading, grid.numbers, np.ones(reading.rows, dtype=np.bool_), place=known.place)
    table.choices = choices
    if known.takes_layouts:
        table.given, table.outline = given, Outline(0, [known.title], [], [], {}, [], is_ours=False)
    source = Source(known.title, lambda: iter(()), has_decimal_points=True)
    _read_cells(table, grid, header, source, choices, habits)
    return table


def _read_grids(layout: Layout, data: bytes, choices: Choices, guide: Guide) -> Table:
    every_sheet = sheet_sources(data) if is_workbook(data) else []
    sources, notes = sheets.wanted(every_sheet, choices) if is_workbook(data) else (text_sources(data), [])
    check_names(layout, guide.columns)
    saved = recognise(layout, sources, guide.saved, guide.columns, choices, guide.file_name)
    given = guide.columns.over(saved.columns) if saved else guide.columns
    kept = headless.settled_by(saved, sources) if saved else {}
    found = find_headers(layout, sources, given, {**kept, **choices}, guide.neighbours)
    offered = offered_by([header for _, header in found.read], every_sheet)
    check_choices(choices, offered)
    if saved:
        choices = {name: answer for name, answer in saved.choices.items() if name in offered} | {**choices}
        notes.insert(0, _read_with(saved, given))
    table = sheets.joined({str(each[0].sheet): _read_grid(*each, choices) for each in found.read})
    table.reading.notes[:0] = notes + found.notes
    table.questions += found.questions
    table.choices, table.given = choices, given
    source, header = next(each for each in found.read if each[1].row or each[1].is_absent)
    table.outline = outline_of(source, header)
    if header.is_absent:  # the cells by which the user named the columns are this file's alone
        table.given = replace(given, headers={**given.headers, **table.outline.found})
    return table


def _read_with(saved: NamedLayout, given: ColumnMap) -> str:
    values = "".join(f", {name} = {value}" for name, value in given.values.items())
    return f"Read with the saved layout {saved.name}{values}."


def _read_grid(source: Source, header: Header, choices: Choices) -> Table:
    grid, merges = collect(header, source), source.merges()
    notes = _header_notes(header, grid) + drop_blank_and_header_rows(grid, header)
    notes += merged.fill_down(grid, header, merges)
    subtotals, questions = drop_subtotals(grid, header, choices.get(TOTALS))
    columns = sorted(header.columns, key=lambda column: header.places[column.name])
    notes += subtotals + drop_footer(grid, {column.name: column for column in columns})
    gaps, habits = drop_gaps(grid, header.layout)
    description = ", ".join(filter(None, [source.description, header.layout.title]))
    reading = Reading(
        description, 0 if header.is_absent else header.row, len(grid.numbers), notes=notes + gaps
    )
    sound = ~np.isin(grid.numbers, grid.too_long)
    table = Table(header.layout, reading, grid.numbers, sound, questions=questions)
    table.unread = {shown: grid.alike(name) for name, shown in _told_apart(grid.unread).items()}
    if grid.too_long:
        cause = f"has more cells than the header; a cell that holds {source.delimiter!r} needs quotes"
        if len(grid.too_long) >= len(grid.numbers):
            cause += f". If the last column just has no header, choose {headless.LAST_COLUMN}={headless.SKIP}"
        table.fault(grid.too_long, "", cause)
    merged.fault_unclear(table, grid, header, merges)
    _read_cells(table, grid, header, source, choices, habits)
    return table


def _told_apart(headers: dict[str, str]) -> dict[str, str]:
    all_ = list(headers.values())
    return {name: each if all_.count(each) == 1 else f"{each} ({name})" for name, each in headers.items()}


def _read_cells(
    table: Table, grid: Grid, header: Header, source: Source, choices: Choices, habits: Mapping[str, str]
) -> None:
    headers = {name: header.cells[place] for name, place in header.places.items()}
    table.headings = [Heading(headers, header.places, header.above, source.sheet or "")]
    ColumnReader(table, grid, header, source, choices, {**header.hints.habits, **habits}).read(header.columns)
    derive(table, header)
    table.reading.sample = [
        _as_read(table, grid, index) for index in range(min(SAMPLE_ROWS, len(grid.numbers)))
    ]


def _as_read(table: Table, grid: Grid, index: int) -> list[str]:
    shown, cells = [str(table.numbers[index])], grid.row(index)
    for name, codes in table.codes.items():
        value, cell = table.values[name][codes[index]], as_text(cells.get(name, ""))
        is_unread = value is None and cell and not table.sound[index]
        shown.append(f"{cell[:40]} (?)" if is_unread else "" if value is None else as_text(value)[:60])
    return shown


def _header_notes(header: Header, grid: Grid) -> list[str]:
    notes = list(header.hints.notes)
    if header.is_absent:
        above = f" Left out above it: {name_rows(range(1, header.row + 1))}." if header.row else ""
        notes.append(f"It has no header, so row {header.row + 1} is read as data.{above}")
    elif not header.row:
        notes.append("It has no header, and is read under that of the sheet before.")
    elif header.row > 1:
        notes.append(f"Left out above the header: {name_rows(range(1, header.row))}.")
    if (
        header.row
        and not header.is_absent
        and not any(c.type.form or header.is_named(c) for c in header.columns)
    ):
        notes.append(f"Row {header.row} is taken as the header. If it is data, choose first_row=data.")
    if grid.unread and not header.layout.title:
        notes.append(f"Columns not read: {', '.join(grid.unread.values())}.")
    return notes
