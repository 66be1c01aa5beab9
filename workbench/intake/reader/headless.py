"""Files that lack a header: over all their columns, or over the last one."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from workbench.intake.reader import forms
from workbench.intake.reader.cells import CURRENCY, ISIN, cleaned
from workbench.intake.reader.column_map import NamedLayout
from workbench.intake.reader.columns import is_readable
from workbench.intake.reader.gaps import is_no_value
from workbench.intake.reader.header import Header, texts
from workbench.intake.reader.source import Cell, Question, Source
from workbench.intake.reader.table import Undecided

FIRST_ROW, HEADER, DATA = "first_row", "header", "data"
LAST_COLUMN, SKIP = "last_column", "skip"
CHOICES = {FIRST_ROW: (HEADER, DATA), LAST_COLUMN: (SKIP,)}
_LIKE_A_FIGURE = re.compile(r"\W*\d[\W\d]*|\d\d?\W\w{3}\W\d+")


def as_it_is(header: Header, source: Source, choices: Mapping[str, str]) -> Header:
    """Columns that are mapped by number fit any row, so the row that was found may be one of data."""
    if not header.row:
        return header
    if (choices.get(FIRST_ROW) or _first_row(header, source)) == DATA:
        return _without_header(header, source)
    is_chosen = SKIP in (choices.get(LAST_COLUMN), header.hints.habits.get(LAST_COLUMN))
    if source.delimiter and (is_chosen or _outruns(header, source)):
        return replace(header, cells=[*header.cells, ""])
    return header


def settled_by(saved: NamedLayout, sources: Sequence[Source]) -> dict[str, str]:
    """A row that is the layout's header is one, unless an earlier release saved a row of data as that."""
    is_header = not any(cell[:1].isdigit() for cell in saved.header) and any(
        saved.has_header(texts(row)) for source in sources for row in source.first_rows
    )
    kept = {name: answer for name, answer in saved.choices.items() if name in CHOICES and answer != HEADER}
    return {FIRST_ROW: HEADER} | kept if is_header else kept


def _first_row(header: Header, source: Source) -> str:
    row = source.first_rows[header.row - 1]
    named = any(map(header.is_named, header.columns))
    figures = _figures(header, row)
    if figures and all(figures):
        if not named:
            return DATA
    elif named or not (any(figures) or (header.by_number and _is_readable_text(header, row))):
        return HEADER
    doubt = f"may be the header or the first row of data ({', '.join(header.cells[:4])[:80]})"
    answers = {HEADER: "leave it out", DATA: "read it"}
    raise Undecided([Question(FIRST_ROW, f"row {header.row}", doubt, answers)])


def _is_readable_text(header: Header, row: Sequence[Cell]) -> bool:
    """In a table of text alone, nothing tells a header in unknown words from a row."""
    return all(
        not c.type.form and is_readable(c, cleaned(row[header.places[c.name]])) for c in header.columns
    )


def _figures(header: Header, row: Sequence[Cell]) -> list[bool]:
    """For each filled cell in a column of days or numbers: whether it is one, even if a faulty one."""
    cells = dict(enumerate(texts(row)))
    return [
        is_readable(column, cell) or bool(_LIKE_A_FIGURE.fullmatch(cell))
        for column in header.columns
        if column.type.form and not is_no_value(cell := cells.get(header.places[column.name], ""))
    ]


def _without_header(header: Header, source: Source) -> Header:
    """The data may begin higher up, in rows that are shorter or that the user did not pick."""
    above = source.first_rows[: header.row - 1]
    start = next(
        (place for place, row in enumerate(above) if any(_figures(header, row)) and row[1:]), len(above)
    )
    widths = [len(row) for row in source.first_rows[start:]]
    width = max(max(header.places.values()) + 1, max(widths, key=lambda each: (widths.count(each), -each)))
    return replace(header, row=start, cells=[""] * width, is_absent=True, above=header.above[:start])


def _outruns(header: Header, source: Source) -> bool:
    """Whether each row has one more cell, and no delimiter inside a value could have made it."""
    rows = [row for row in map(texts, source.first_rows[header.row + header.hints.remarks :]) if any(row[1:])]
    width, last = len(header.cells), max(header.columns, key=lambda column: header.places[column.name])
    if any(len(row) <= width or any(row[width + 1 :]) for row in rows) or not any(row[width] for row in rows):
        return False
    if not (last.type.form or last.type in (CURRENCY, ISIN)):
        return False
    return source.delimiter != "," or not any(
        forms.NUMBERS.rewrite(re.sub(r"^[^\d+-]+", "", f"{one},{other}").rstrip("% "), answer)
        for row in rows
        for one, other in pairwise(row[: header.places[last.name] + 2])
        for answer in forms.NUMBERS.answers
        if one[-1:].isdigit()
    )
