"""Finds where a file holds its table, or says which columns stand in the way."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

from workbench import limits
from workbench.errors import Fault, InvalidInput, LimitExceeded
from workbench.intake.reader.cells import DAY
from workbench.intake.reader.column_map import ColumnMap, Outline, header_key, places_of
from workbench.intake.reader.columns import Choices, is_readable
from workbench.intake.reader.header import Header, best_header, texts
from workbench.intake.reader.headless import as_it_is
from workbench.intake.reader.layout import Column, Layout
from workbench.intake.reader.sheets import Sheets, sort_out
from workbench.intake.reader.source import HEADER_ROWS, SAMPLE_ROWS, Source
from workbench.rules.basics.model import suggestion


class UnknownColumns(InvalidInput):
    """The header does not say which column is which. The user can, from the outline."""

    def __init__(self, faults: Iterable[Fault], outline: Outline | None) -> None:
        super().__init__(faults)
        self.outline = outline


def check_names(layout: Layout, given: ColumnMap) -> None:
    known = [name for each in (layout, *layout.others) for name in each.with_parts]
    faults = [
        Fault(
            f"{verb} {name[:64]}", f"this table has no such column{suggestion(name, known) or _all(layout)}"
        )
        for verb, names in (("map", given.headers), ("set", given.values))
        for name in names
        if name not in known
    ]
    if not faults and not any(given.names <= set(each.with_parts) for each in (layout, *layout.others)):
        faults = [Fault("map", f"these columns belong to different layouts{_all(layout)}")]
    if faults:
        raise InvalidInput(faults)


def _all(layout: Layout) -> str:
    return f"; it has {', '.join(layout.with_parts)}"


def find_headers(
    layout: Layout,
    sources: Sequence[Source],
    given: ColumnMap,
    choices: Choices,
    neighbours: Sequence[Layout],
) -> Sheets:
    headers = [(source, best_header(layout, source.first_rows, given)) for source in sources]
    found = [(source, header) for source, header in headers if header]
    if not found:
        _raise_common_fault(sources)
        cause = f"none of the first {HEADER_ROWS} rows is a header with {', '.join(layout.required)}"
        raise UnknownColumns([Fault("file", cause)], _guessed_outline(layout, sources, given))
    source, header = max(found, key=lambda each: (not each[1].missing, len(each[1].places)))
    is_whole_sheet = source.sheet and not header.missing
    sheets = sort_out(headers, choices, neighbours) if is_whole_sheet else Sheets([(source, header)])
    faults = list(_faults_of_map(given, [each for _, each in sheets.read]))
    for sheet, each in sheets.read:
        if len(each.cells) > limits.TABLE_COLUMNS:
            raise LimitExceeded(f"The table has more than the limit of {limits.TABLE_COLUMNS} columns.")
        where = f" of sheet {sheet.sheet}" if len(sheets.read) > 1 else ""
        faults += [replace(fault, place=fault.place + where) for fault in each.faults() if each.row]
    if faults:
        raise UnknownColumns(faults, outline_of(source, _without_days(header)))
    sheets.read = [(sheet, as_it_is(each, sheet, choices)) for sheet, each in sheets.read]
    return sheets


def _faults_of_map(given: ColumnMap, headers: Sequence[Header]) -> Iterator[Fault]:
    """What the user said must take effect on some sheet. Else a typing error would go unseen."""
    cells = [cell for header in headers for cell in header.cells if cell]
    for name, wanted in given.headers.items():
        if wanted and not any(places_of(wanted, header.cells) for header in headers):
            yield Fault(f"map {name}", f"the file has no column {wanted[:64]}{suggestion(wanted, cells)}")
        elif wanted and not any(name in header.places for header in headers):
            yield Fault(f"map {name}", _unused_part(headers[0].layout, name))
    for name in given.values:
        if all(name in header.places for header in headers):
            own = headers[0].cells[headers[0].places[name]]
            yield Fault(
                f"set {name}",
                f"the file has this column, as {own[:64]}; to leave that unread, map {name}= too",
            )
        elif name not in headers[0].layout.names and not any(_uses_part(header, name) for header in headers):
            yield Fault(f"set {name}", _unused_part(headers[0].layout, name))


def _uses_part(header: Header, name: str) -> bool:
    return any(
        header.gives(column) and column.name not in {*header.places, *header.values}
        for column in header.layout.columns
        if name in (part.name for part in column.parts)
    )


def _unused_part(layout: Layout, name: str) -> str:
    wholes = [column for column in layout.columns if name in (part.name for part in column.parts)]
    if not wholes:
        return "this layout has no such column"
    needed = " and ".join(part.name for part in wholes[0].parts if not part.optional)
    return f"give either {' and '.join(column.name for column in wholes)}, or {needed}"


def outline_of(source: Source, header: Header) -> Outline:
    width = len(header.cells)
    keys = [header_key(header.cells, place) for place in range(width)]
    below = (row for row in map(texts, source.first_rows[header.row :]) if any(row))
    rows = [[cell[:40] for cell in (row + [""] * width)[:width]] for row in islice(below, SAMPLE_ROWS)]
    found = {name: keys[place] for name, place in header.places.items()}
    return Outline(header.row, header.cells, keys, rows, found, header.missing, not header.layout.title)


def _guessed_outline(layout: Layout, sources: Sequence[Source], given: ColumnMap) -> Outline | None:
    """With no word known, the header is taken to be the first row with the most words."""
    rows = [
        (source, number, texts(row)) for source in sources for number, row in enumerate(source.first_rows, 1)
    ]
    if not rows:
        return None
    source, number, cells = max(rows, key=lambda each: sum(cell[:1].isalpha() for cell in each[2]))
    header = _without_days(Header(layout, number, cells, {}, values=given.values))
    return outline_of(source, replace(header, row=0) if header.is_absent else header)


def _without_days(header: Header) -> Header:
    """A row with a day in it is data, so the user picks its columns by number."""
    if not any(is_readable(Column("day", DAY), cell) for cell in header.cells):
        return header
    return replace(header, row=header.row - 1, cells=[""] * len(header.cells), is_absent=True)


def _raise_common_fault(sources: Sequence[Source]) -> None:
    """A misplaced quote above the header hides it under every delimiter."""
    errors = []
    for source in sources:
        try:
            list(islice(source.rows(), HEADER_ROWS))
        except InvalidInput as error:
            errors.append(error)
    if errors and len(errors) == len(sources):
        raise errors[0]
