"""What a file offers before its columns are known: one or more ways to see it as rows."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from workbench import limits
from workbench.errors import InvalidInput

HEADER_ROWS = 50
SAMPLE_ROWS = 5
UNCALCULATED = "#UNCALCULATED!"  # stands in a workbook's cell whose formula has no result

# Only a workbook has number and date cells.
Cell = str | Decimal | date
Rows = Iterator[Sequence[Cell]]
Indexes = NDArray[np.int64]
Mask = NDArray[np.bool_]
Coded = tuple[list[Cell], Indexes]  # a column's distinct cells, and which of them each row has


class Merge(NamedTuple):
    """Merged cells. Rows count from 1 and columns from 0, and both ends belong to it."""

    top: int
    bottom: int
    left: int
    right: int


@dataclass(frozen=True)
class Source:
    """A text file under one delimiter, or one sheet. `rows` starts at row 1 each time."""

    description: str
    rows: Callable[[], Rows]
    delimiter: str | None = None
    sheet: str | None = None
    has_percent_cells: bool = False
    has_decimal_points: bool = False  # its format says so, whatever the cells look like
    # A faster way to some columns of the rows below a given one. It gives None where it does not apply.
    shortcut: Callable[[int, Sequence[int]], Mapping[int, Coded] | None] | None = None
    is_hidden: bool = False
    merges: Callable[[], Sequence[Merge]] = list

    @cached_property
    def first_rows(self) -> list[Sequence[Cell]]:
        """The rows among which a header is looked for."""
        rows: list[Sequence[Cell]] = []
        try:
            rows.extend(row[: limits.TABLE_COLUMNS + 1] for row in islice(self.rows(), HEADER_ROWS))
        except InvalidInput:
            # Under the wrong delimiter, quotes seem misplaced. Under the right one, the fault comes again.
            if self.sheet:
                raise
        return rows


@dataclass(frozen=True)
class Question:
    """Something that the file leaves open. `answers` says what each answer would mean."""

    name: str
    place: str
    doubt: str
    answers: Mapping[str, str] = field(default_factory=dict)

    @property
    def cause(self) -> str:
        offers = " or ".join(f"{self.name}={answer} ({meaning})" for answer, meaning in self.answers.items())
        return f"{self.doubt}; choose {offers}"
