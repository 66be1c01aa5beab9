"""Finds a layout's header among a file's first rows."""

import difflib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from workbench.errors import Fault
from workbench.intake.reader.cells import as_text, cleaned
from workbench.intake.reader.column_map import ColumnMap, places_of
from workbench.intake.reader.hints import Hints, Top
from workbench.intake.reader.layout import Column, Layout
from workbench.intake.reader.source import Cell
from workbench.rules.basics.model import suggestion


@dataclass(frozen=True)
class Header:
    """One row taken as the header of a layout. `places` has the index of each column found in it."""

    layout: Layout
    row: int
    cells: list[str]
    places: dict[str, int]
    twice: list[Fault] = field(default_factory=list)
    values: Mapping[str, str] = field(default_factory=dict)  # given for columns that it lacks
    waived: frozenset[str] = frozenset()  # columns that the user wants unread
    by_number: bool = False  # some column is mapped by its place, which any row has
    is_absent: bool = False  # the file has none, and `row` is the one before its data
    above: Sequence[Sequence[str]] = ()
    hints: Hints = field(default_factory=Hints)

    @property
    def columns(self) -> list[Column]:
        """The columns that are read from the file, in the order of the layout."""
        return [column for name, column in self.layout.with_parts.items() if name in self.places]

    def is_named(self, column: Column) -> bool:
        """Whether its header is a word that is known for it."""
        return column.rank(self.cells[self.places[column.name]]) is not None

    def gives(self, column: Column) -> bool:
        if column.name in self.places or column.name in self.values:
            return True
        return bool(column.parts) and all(part.optional or self.gives(part) for part in column.parts)

    @property
    def missing(self) -> list[str]:
        needed = (column for column in self.layout.columns if not (column.optional or column.may_be_absent))
        return [column.name for column in needed if not self.gives(column)]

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
        absent = {column.name for column in self.layout.columns if not self.gives(column)}
        absent -= {*self.missing, *self.waived}
        misspelt = [
            Fault(place, f"unknown column {cell}; did you mean {near[0]}?")
            for cell in self.unused
            if (near := difflib.get_close_matches(cell[:64].casefold().replace(" ", "_"), absent, 1, 0.88))
        ]
        return self.twice + missing + misspelt


def texts(row: Sequence[Cell]) -> list[str]:
    return [as_text(cleaned(cell)) for cell in row]


def best_header(layout: Layout, rows: Sequence[Sequence[Cell]], given: ColumnMap) -> Header | None:
    """The first row with all that a layout requires, else the one that comes nearest to the usual layout."""
    nearest = None
    layouts = [each for each in (layout, *layout.others) if given.names <= set(each.with_parts)] or [layout]
    lines = list(map(texts, rows))
    for number, line in enumerate(lines, start=1):
        top = Top(lines[: number - 1], line, lines[number:])
        headers = [_hinted(each, top, given) for each in layouts]
        # A header has a word in it. Columns given by number would else be found in a title or a blank row.
        headers = [each for each in headers if any(each.cells[place] for place in each.places.values())]
        if complete := next((header for header in headers if not header.missing), None):
            return complete
        usual = next((header for header in headers if header.layout is layouts[0]), None)
        if usual and len(usual.places) > (len(nearest.places) if nearest else 0):
            nearest = usual
    return nearest


def _hinted(layout: Layout, top: Top, given: ColumnMap) -> Header:
    hints = layout.hints(top)
    header = _match(layout, len(top.above) + 1, list(top.cells), given.over(hints.columns))
    return replace(header, above=top.above, hints=hints, by_number=given.is_by_number)


def _match(layout: Layout, number: int, cells: list[str], given: ColumnMap) -> Header:
    mapped = {
        name: found for name, each in given.headers.items() if each and (found := places_of(each, cells))
    }
    taken = {found[0] for found in mapped.values()}
    waived = frozenset(name for name, each in given.headers.items() if not each)
    fitting = {
        name: found
        for name, column in layout.with_parts.items()
        if name not in waived and (found := mapped.get(name) or _best_places(column, cells, taken))
    }
    for name in _displaced(layout, fitting, set(mapped), set(given.values)):
        fitting.pop(name, None)
    twice = [
        Fault(f"row {number}", f"both {both} could be {name}; rename or remove one, or map {name}=#{one + 1}")
        for name, (one, *others) in fitting.items()
        if others
        and (both := " and ".join(f"{cells[each]} (column {each + 1})" for each in (one, others[0])))
    ]
    places = {name: found[0] for name, found in fitting.items()}
    values = {name: value for name, value in given.values.items() if name not in places}
    return Header(layout, number, cells, places, twice, values, waived)


def _best_places(column: Column, cells: list[str], taken: set[int]) -> list[int]:
    ranks = {
        place: rank
        for place, cell in enumerate(cells)
        if cell and place not in taken and (rank := column.rank(cell)) is not None
    }
    return [place for place, rank in ranks.items() if rank == min(ranks.values())]


def _displaced(
    layout: Layout, fitting: Mapping[str, list[int]], mapped: set[str], set_: set[str]
) -> list[str]:
    """A column is read whole or from its parts, never both. Gives the names of the side that gives way."""
    displaced = []
    for parts, wholes in layout.stand_ins.items():
        names = [part.name for part in parts]
        part_places = [fitting[name][0] for name in names if name in fitting]
        is_complete = all(part.optional or part.name in fitting or part.name in set_ for part in parts)
        has_own = any(fitting[name][0] not in part_places for name in wholes if name in fitting)
        if (mapped | set_) & set(wholes) or not is_complete or (has_own and not mapped & set(names)):
            displaced += names
        else:
            displaced += wholes
    return displaced
