"""What a kind of table looks like, and how its header is found among a file's first rows."""

import difflib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from workbench.errors import Fault
from workbench.intake.reader.cells import CellType, as_text, cleaned, folded
from workbench.intake.reader.source import Cell
from workbench.rules.model import suggestion


@dataclass(frozen=True)
class Column:
    """`aliases` are other headers for it, separated by commas; one that starts with * ends a header."""

    name: str
    type: CellType
    aliases: str = ""
    may_be_empty: bool = False
    optional: bool = False  # the column may be absent, and its cells empty
    empty_marks: tuple[str, ...] = ()  # what people write for "none" in it

    @cached_property
    def _headers(self) -> list[tuple[str, bool]]:
        return [
            (folded(word), word.startswith("*")) for word in [self.name, *self.aliases.split(",")] if word
        ]

    def rank(self, header: str) -> int | None:
        """How well a header names this column: 0 is best. It may end in brackets, as "Close (EUR)"."""
        for penalty, text in enumerate((folded(header), folded(re.sub(r"[(\[].*", "", header[:300])))):
            for index, (word, is_ending) in enumerate(self._headers):
                if text.endswith(word) if is_ending else text == word:
                    return 2 * penalty + (index > 0)
        return None


@dataclass(frozen=True)
class Layout:
    """`others` are publishers' layouts for the same table. They have a `title`."""

    columns: tuple[Column, ...]
    others: tuple["Layout", ...] = ()
    title: str | None = None
    rows_outrun_header: bool = False
    preamble: str | None = None  # a pattern for the first cell of rows between the header and the data

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def required(self) -> list[str]:
        return [column.name for column in self.columns if not column.optional]


@dataclass(frozen=True)
class Header:
    """One row taken as the header of a layout. `places` has the index of each column found in it."""

    layout: Layout
    row: int
    cells: list[str]
    places: dict[str, int]
    twice: list[Fault]

    @property
    def missing(self) -> list[str]:
        return [name for name in self.layout.required if name not in self.places]

    @property
    def unused(self) -> list[str]:
        return [cell for index, cell in enumerate(self.cells) if cell and index not in self.places.values()]

    def faults(self) -> list[Fault]:
        place = f"row {self.row}"
        missing = [
            Fault(place, f"the header has no column {name}{suggestion(name, self.unused)}")
            for name in self.missing
        ]
        # Left out as an extra column, a misspelt valid_from would silently change what the rows mean.
        absent = [name for name in self.layout.names if name not in self.places and name not in self.missing]
        misspelt = [
            Fault(place, f"unknown column {cell}; did you mean {near[0]}?")
            for cell in self.unused
            if (near := difflib.get_close_matches(cell[:64].casefold().replace(" ", "_"), absent, 1, 0.88))
        ]
        return self.twice + missing + misspelt


def best_header(layout: Layout, rows: Iterable[Sequence[Cell]]) -> Header | None:
    """The first row with all that a layout requires, else the one that comes nearest to the usual layout."""
    nearest = None
    for number, row in enumerate(rows, start=1):
        cells = [as_text(cleaned(cell)) for cell in row]
        headers = [_match(each, number, cells) for each in (layout, *layout.others)]
        if complete := next((header for header in headers if not header.missing), None):
            return complete
        if len(headers[0].places) > (len(nearest.places) if nearest else 0):
            nearest = headers[0]
    return nearest


def _match(layout: Layout, number: int, cells: list[str]) -> Header:
    places: dict[str, int] = {}
    twice = []
    for column in layout.columns:
        ranked = sorted(
            (rank, index)
            for index, cell in enumerate(cells)
            if cell and (rank := column.rank(cell)) is not None
        )
        if ranked:
            places[column.name] = ranked[0][1]
        if len(ranked) > 1 and ranked[0][0] == ranked[1][0]:
            both = " and ".join(f"{cells[index]} (column {index + 1})" for _, index in ranked[:2])
            twice.append(Fault(f"row {number}", f"both {both} could be {column.name}; rename or remove one"))
    return Header(layout, number, cells, places, twice)
