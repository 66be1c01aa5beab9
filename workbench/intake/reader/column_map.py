"""What the user says about a table's columns, now or in a saved layout."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from workbench.intake.reader.cells import folded

LAYOUT, NO_LAYOUT = "layout", "none"  # the choice that names a saved layout, and its answer for none
REPLACE = "replace"  # the choice of whose stored rows a file replaces
_BY_NUMBER = re.compile(r"#([1-9][0-9]{0,3})")
# Two files with one header may be of different shares, products or members.
_SUBJECTS = ("underlying", "product", "member")


@dataclass(frozen=True)
class ColumnMap:
    """By our column: the header to read it from (`#3` is the third, and empty is none), or its one value."""

    headers: Mapping[str, str] = field(default_factory=dict)
    values: Mapping[str, str] = field(default_factory=dict)

    @property
    def names(self) -> set[str]:
        return {*self.headers, *self.values}

    @property
    def is_by_number(self) -> bool:
        return any(map(_BY_NUMBER.fullmatch, self.headers.values()))

    def over(self, saved: "ColumnMap") -> "ColumnMap":
        """With what a saved layout says about the other columns."""
        return ColumnMap(
            {name: each for name, each in saved.headers.items() if name not in self.names} | {**self.headers},
            {name: each for name, each in saved.values.items() if name not in self.names} | {**self.values},
        )


def places_of(header: str, cells: Sequence[str]) -> list[int]:
    """The cells that a mapped header means: those spelt just so, else in any case and spacing."""
    if exact := [place for place, cell in enumerate(cells) if cell == header.strip()]:
        return exact
    if found := _BY_NUMBER.fullmatch(header):
        return [int(found[1]) - 1] if int(found[1]) <= len(cells) else []
    return [place for place, cell in enumerate(cells) if folded(cell) and folded(cell) == folded(header)]


def header_key(cells: Sequence[str], place: int) -> str:
    """How a map names this column of the file."""
    return cells[place] if cells[place] and cells.count(cells[place]) == 1 else f"#{place + 1}"


@dataclass(frozen=True)
class NamedLayout:
    name: str
    header: Sequence[str]
    columns: ColumnMap
    choices: Mapping[str, str]

    @property
    def subject(self) -> dict[str, str]:
        return {name: value for name, value in self.columns.values.items() if name in _SUBJECTS}

    def has_header(self, cells: Sequence[str]) -> bool:
        """In any order, unless it reads a column by its number."""
        ours, theirs = ([folded(cell) for cell in each] for each in (self.header, cells))
        if not any(ours):
            return False  # saved from a file without a header
        if self.columns.is_by_number:
            return "|".join(ours).rstrip("|") == "|".join(theirs).rstrip("|")
        return sorted(filter(None, ours)) == sorted(filter(None, theirs))

    def is_about(self, file_name: str, given: ColumnMap) -> bool:
        """Whether the values given, or else the file's name, confirm whose data it is."""
        stem = file_name.rpartition(".")[0] or file_name
        return all(
            given.values.get(name) == value
            if name in given.names
            else re.search(rf"(?<![^\W_]){re.escape(value)}(?![^\W_])", stem, re.IGNORECASE)
            for name, value in self.subject.items()
        )


@dataclass(frozen=True)
class Outline:
    """The top of a file as it stands, from which a user picks the columns."""

    header_row: int
    header: list[str]
    keys: list[str]  # how a map names each of its columns
    rows: list[list[str]]
    found: dict[str, str]  # by our column, the key of the one that is read for it
    missing: list[str]
    is_ours: bool = True  # not so for a publisher's layout, whose columns are fixed
