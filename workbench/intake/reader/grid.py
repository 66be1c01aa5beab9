"""The rows under a header, kept as each column's distinct cells, so that each is read only once."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count, islice

import numpy as np

from workbench import limits
from workbench.errors import LimitExceeded
from workbench.intake.reader.cells import as_text, cleaned
from workbench.intake.reader.header import Header
from workbench.intake.reader.source import Cell, Coded, Indexes, Mask, Rows, Source
from workbench.intake.reader.table import name_rows

_BATCH = 400  # rows; few enough to stay in the processor's cache


@dataclass
class Grid:
    """Row `numbers[i]` of the file holds `cells[name][codes[name][i]]`.

    A column that is not read is kept too, under a name from `unread`, which gives its header.
    """

    numbers: Indexes
    codes: dict[str, Indexes]
    cells: dict[str, list[Cell]]
    too_long: list[int] = field(default_factory=list)  # numbers of rows with cells past the header's last
    unread: dict[str, str] = field(default_factory=dict)

    def row(self, index: int) -> dict[str, Cell]:
        return {name: self.cells[name][codes[index]] for name, codes in self.codes.items()}

    def where(self, name: str, marks: Sequence[bool]) -> Mask:
        """For each row, the mark of its cell. `marks` has one for each of the column's distinct cells."""
        return np.array(marks, dtype=np.bool_)[self.codes[name]]

    def filled(self, name: str) -> Mask:
        return self.where(name, [cell != "" for cell in self.cells[name]])

    def alike(self, name: str) -> Indexes:
        """Codes that are equal where the cells are. Two cells may have differed in stray spaces alone."""
        first: dict[Cell, int] = {}
        return np.array([first.setdefault(cell, len(first)) for cell in self.cells[name]], dtype=np.int64)[
            self.codes[name]
        ]

    def keep(self, rows: Mask) -> None:
        """Drop the other rows, and the cells that only they had: those are no evidence of a form."""
        if rows.all():
            return
        self.numbers = self.numbers[rows]
        for name, codes in self.codes.items():
            self.codes[name] = codes[rows]
            self.forget_unused(name)

    def forget_unused(self, name: str) -> None:
        used = np.bincount(self.codes[name], minlength=len(self.cells[name])) > 0
        self.codes[name] = (np.cumsum(used) - 1)[self.codes[name]]
        self.cells[name] = [cell for cell, is_used in zip(self.cells[name], used, strict=True) if is_used]


def check_rows(rows: int) -> None:
    if rows > limits.TABLE_ROWS:
        raise LimitExceeded(f"The table has more than the limit of {limits.TABLE_ROWS:,} rows.")


def collect(header: Header, source: Source) -> Grid:
    places = range(len(header.cells))
    too_long: list[int] = []
    coded = source.shortcut and source.shortcut(header.row, places)
    if not coded:
        coded, too_long = _coded_row_by_row(header, islice(source.rows(), header.row, None), places)
    check_rows(rows := len(coded[0][1]))
    others = {
        f"#{place + 1}": place
        for place in places
        if place not in header.places.values()
        and (header.cells[place] or any(map(_is_filled, coded[place][0])))
    }
    return Grid(
        np.arange(rows) + header.row + 1,
        {name: coded[place][1] for name, place in (header.places | others).items()},
        {name: list(map(cleaned, coded[place][0])) for name, place in (header.places | others).items()},
        [] if header.layout.rows_outrun_header else too_long,
        {name: header.cells[place][:60] or f"column {place + 1}" for name, place in others.items()},
    )


def _coded_row_by_row(
    header: Header, rows: Rows, places: Sequence[int]
) -> tuple[Mapping[int, Coded], list[int]]:
    width = len(header.cells)
    known: dict[int, dict[Cell, int]] = {place: defaultdict(count().__next__) for place in places}
    codes: dict[int, list[int]] = {place: [] for place in places}
    too_long: list[int] = []
    done = 0
    while done <= limits.TABLE_ROWS and (batch := list(islice(rows, _BATCH))):
        if set(map(len, batch)) != {width}:
            numbered = enumerate(batch, header.row + done + 1)
            too_long += [number for number, row in numbered if any(map(_is_filled, row[width:]))]
            batch = [[*row[:width], *[""] * (width - len(row))] for row in batch]
        columns = list(zip(*batch, strict=True))
        for place in places:
            codes[place].extend(map(known[place].__getitem__, columns[place]))
        done += len(batch)
        if done * width > limits.TABLE_CELLS:  # a wide header makes even a blank line costly
            raise LimitExceeded(f"The table has more than the limit of {limits.TABLE_CELLS:,} cells.")
    return {
        place: (list(known[place]), np.array(codes.pop(place), dtype=np.int64)) for place in places
    }, too_long


def drop_blank_and_header_rows(grid: Grid, header: Header) -> list[str]:
    """Files that were joined repeat their header, and some publishers put remarks under it."""
    blank = np.ones(len(grid.numbers), dtype=np.bool_)
    repeated, has_other = blank.copy(), ~blank
    for name, place in header.places.items():
        blank &= ~grid.filled(name)
        repeated &= grid.where(name, [cell == header.cells[place] for cell in grid.cells[name]])
    for name in grid.unread:
        has_other |= grid.filled(name)
    remarks = grid.numbers <= header.row + header.hints.remarks
    aside = grid.numbers[blank & has_other & ~remarks].tolist()
    if pattern := header.layout.preamble:
        first = header.layout.names[0]
        blank |= grid.where(first, [bool(re.fullmatch(pattern, as_text(cell))) for cell in grid.cells[first]])
    notes = [f"Left out, with nothing in the columns that are read: {name_rows(aside)}."] if aside else []
    if remarks.any():
        notes.append(f"Left out under the header: {name_rows(grid.numbers[remarks].tolist())}.")
    grid.keep(~(blank | repeated | remarks))
    return notes


def _is_filled(cell: Cell) -> bool:
    return cleaned(cell) != ""
