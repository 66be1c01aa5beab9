"""How a kind of table takes an outside format: its module turns the file into records of a layout."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from workbench.intake.reader.grid import check_rows
from workbench.intake.reader.layout import Layout
from workbench.intake.reader.source import Cell, Coded, Indexes


def coded(cells: Sequence[Cell]) -> Coded:
    places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
    return list(places), np.fromiter(map(places.__getitem__, cells), np.int64, len(cells))


@dataclass
class Records:
    """Cells by column name, as text with a decimal point. `notes` name what the file holds besides.

    `numbers` has each record's place in the file, by which faults are named. Records may share one.
    """

    numbers: Indexes
    columns: Mapping[str, Coded]
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, names: Sequence[str], rows: Iterable[tuple[int, Sequence[Cell]]]) -> "Records":
        """From each record's place, and its cells in the order of `names`."""
        known: list[dict[Cell, int]] = [defaultdict(count().__next__) for _ in names]
        numbers: list[int] = []
        codes: list[int] = []
        for number, cells in rows:
            numbers.append(number)
            codes += [each[cell] for each, cell in zip(known, cells, strict=True)]
            check_rows(len(numbers))
        by_column = np.array(codes, dtype=np.int64).reshape(-1, len(names)).T
        columns = {name: (list(known[place]), by_column[place]) for place, name in enumerate(names)}
        return cls(np.array(numbers, dtype=np.int64), columns)


@dataclass(frozen=True)
class Format:
    """Both functions get the file's bytes, already out of any zip. `read` refuses with `InvalidInput`."""

    title: str
    recognises: Callable[[bytes], bool]
    read: Callable[[bytes], Records]
    layout: Layout | None = None  # of its records, where that is not the kind's own
    place: str = "row"  # what the records' numbers count
    takes_layouts: bool = False  # so the choices and values for its files can be saved, under its title
    is_grid: bool = False  # so a user who maps its columns has it read as any table
