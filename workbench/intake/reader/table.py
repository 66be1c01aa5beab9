"""A table whose cells have been read, how they were read, and the faults found in it so far."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from workbench.errors import Fault, InvalidInput
from workbench.intake.reader.column_map import ColumnMap, Outline
from workbench.intake.reader.layout import Layout
from workbench.intake.reader.source import Indexes, Mask, Question

K = TypeVar("K", bound=Hashable)

REPEATS, ADD, ONCE = "repeats", "add", "once"  # the choice for rows that differ only in what is not read
SHEET_ROWS = 10**9  # each further sheet's row numbers start this much higher
MOST_FAULTS = 1000
_ROWS_NAMED_SINGLY = 5
_MOST_RANGES = 500


class Undecided(InvalidInput):
    """The file can be read in more than one way. The answers go into `choices`."""

    code = "ambiguous"

    def __init__(self, questions: Sequence[Question], faults: Iterable[Fault] = ()) -> None:
        self.questions = list(questions)
        self.other_faults = list(faults)
        super().__init__([*(Fault(each.place, each.cause) for each in questions), *self.other_faults])


class Row(dict[str, Any]):
    """The values of one row by column. An empty cell is None, and an absent column is absent."""

    __slots__ = ("number",)
    number: int


@dataclass(frozen=True)
class ColumnReading:
    name: str
    header: str
    form: str | None
    is_number: bool


@dataclass
class Reading:
    """How a file was read, for the user to check."""

    source: str
    header_row: int
    rows: int
    columns: list[ColumnReading] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    sample: list[list[str]] = field(default_factory=list)  # the first rows: number, then each column


@dataclass(frozen=True)
class Heading:
    """What stands over a sheet's rows."""

    headers: Mapping[str, str] = field(default_factory=dict)  # by our column
    places: Mapping[str, int] = field(default_factory=dict)
    above: Sequence[Sequence[str]] = ()
    sheet: str = ""


@dataclass
class Table:
    """Row `numbers[i]` of the file holds `values[name][codes[name][i]]`. `sound` rows have no bad cell."""

    layout: Layout
    reading: Reading
    numbers: Indexes
    sound: Mask
    codes: dict[str, Indexes] = field(default_factory=dict)
    values: dict[str, list[Any]] = field(default_factory=dict)
    questions: list[Question] = field(default_factory=list)
    place: str = "row"  # what `numbers` count
    sheets: list[str] = field(default_factory=list)  # where it has several
    absent: set[str] = field(default_factory=set)  # columns that some sheets lack; those rows have the code 0
    unread: dict[str, Indexes] = field(default_factory=dict)  # by header, a code for each row's cell
    choices: Mapping[str, str] = field(default_factory=dict)
    given: ColumnMap = field(default_factory=ColumnMap)
    outline: Outline | None = None
    file_name: str = ""
    headings: list[Heading] = field(default_factory=list)  # one for each sheet
    _faults: dict[tuple[str, str], list[int]] = field(default_factory=dict)

    def has(self, name: str) -> bool:
        return name in self.codes

    def rows(self) -> Iterator[Row]:
        """The sound rows, in the order of the file."""
        columns = [
            map(self.values[name].__getitem__, codes[self.sound].tolist())
            for name, codes in self.codes.items()
        ]
        for number, *values in zip(self.numbers[self.sound].tolist(), *columns, strict=True):
            row = Row(zip(self.codes, values, strict=True))
            row.number = number
            yield self._without_absent(row) if self.absent else row

    def _without_absent(self, row: Row) -> Row:
        index = np.searchsorted(self.numbers, row.number)
        for name in self.absent & row.keys():
            if not self.codes[name][index]:
                del row[name]
        return row

    def distinct(self, *names: str) -> tuple[list[Row], Indexes]:
        """The distinct combinations of these columns in the sound rows, and which one each of those has."""
        present = [name for name in names if self.has(name)]
        firsts, which = combinations(
            [self.codes[name][self.sound] for name in present], int(self.sound.sum())
        )
        indexes = np.flatnonzero(self.sound)[firsts]
        columns = [map(self.values[name].__getitem__, self.codes[name][indexes].tolist()) for name in present]
        rows = []
        for number, *values in zip(self.numbers[indexes].tolist(), *columns, strict=True):
            rows.append(row := Row(zip(present, values, strict=True)))
            row.number = number
        return list(map(self._without_absent, rows)) if self.absent else rows, which

    def leave_out(self, rows: Mask) -> None:
        """The loader sees these rows no more. It must say so in a note."""
        self.sound = self.sound & ~rows

    def unique(self, keyed: Iterable[tuple[K, Row]], compared: Sequence[str]) -> dict[K, Row]:
        """Rows by key. A repeat counts once, and one that differs in a compared column is a fault."""
        found: dict[K, Row] = {}
        repeats = []
        for key, row in keyed:
            first = found.setdefault(key, row)
            if first is row:
                continue
            if differing := [name for name in compared if first.get(name) != row.get(name)]:
                self.fault_duplicate(row.number, first.number, differing[0])
            else:
                repeats.append(row.number)
                if self.layout.adds_up and self.choices.get(REPEATS) != ONCE:
                    self.ask_about_lots(row.number, first.number, {ONCE: "the same row twice"})
        self.note_repeats(repeats)
        return found

    def name_rows(self, numbers: Iterable[int]) -> str:
        if not self.sheets:
            return name_rows(numbers, self.place)
        by_sheet: dict[int, list[int]] = {}
        for number in sorted(numbers):
            by_sheet.setdefault(number // SHEET_ROWS, []).append(number % SHEET_ROWS)
        return " and ".join(
            f"{name_rows(rows)} of sheet {self.sheets[each]}" for each, rows in by_sheet.items()
        )

    def ask(self, question: Question) -> None:
        if all(asked.name != question.name for asked in self.questions):
            self.questions.append(question)

    def ask_about_lots(self, number: int, first: int, answers: Mapping[str, str]) -> None:
        """Two rows with one key are a doubt if they differ in a column that is not read."""
        one, other = np.searchsorted(self.numbers, [number, first])
        if differing := [header for header, codes in self.unread.items() if codes[one] != codes[other]]:
            doubt = (
                f"has the key of {self.name_rows([first])}, but differs in {differing[0]}, which is not read"
            )
            self.ask(Question(REPEATS, self.name_rows([number]), doubt, answers))

    def take_faults(self, sheet: "Table", offset: int) -> None:
        for (column, cause), numbers in sheet._faults.items():
            self.fault([number + offset for number in numbers], column, cause)

    def fault_duplicate(self, number: int, first: int, column: str) -> None:
        self.fault(number, column, f"is a duplicate of {self.name_rows([first])} with a different {column}")

    def note_repeats(self, numbers: Sequence[int]) -> None:
        if numbers:
            self.reading.notes.append(f"Counted once, as repeats of earlier rows: {self.name_rows(numbers)}.")

    def fault(self, rows: int | Iterable[int], column: str, cause: str) -> None:
        self._faults.setdefault((column, cause), []).extend([rows] if isinstance(rows, int) else rows)

    def fault_each(self, column: str, numbers: Indexes, codes: Indexes, causes: Mapping[int, str]) -> None:
        """Row `numbers[i]` gets the cause of `codes[i]`, if that has one."""
        hit = np.isin(codes, list(causes))
        for number, code in zip(numbers[hit].tolist(), codes[hit].tolist(), strict=True):
            self.fault(number, column, causes[code])

    def check(self, column: str, cause_of: Callable[[Any], str | None]) -> None:
        """Test each distinct value once, also in rows that have another bad cell."""
        causes = {
            code: cause
            for code, value in enumerate(self.values[column])
            if value is not None and (cause := cause_of(value))
        }
        self.fault_each(column, self.numbers, self.codes[column], causes)

    @property
    def is_faulty(self) -> bool:
        return bool(self._faults or self.questions)

    def refuse_faults(self) -> None:
        """Raise all that has been found, in the order of the rows."""
        if self.questions:
            raise Undecided(self.questions, self._listed_faults())
        if self._faults:
            raise InvalidInput(self._listed_faults())

    def _listed_faults(self) -> list[Fault]:
        groups = [
            (group, column, cause)
            for (column, cause), numbers in self._faults.items()
            for group in ([sorted(numbers)] if len(numbers) > _ROWS_NAMED_SINGLY else [[n] for n in numbers])
        ]
        groups.sort(key=lambda each: each[0][0])
        faults = [
            Fault(self.name_rows(numbers) + (f", column {column}" if column else ""), cause)
            for numbers, column, cause in groups[:MOST_FAULTS]
        ]
        if rest := groups[MOST_FAULTS:]:
            numbers = [number for group, _, _ in rest for number in group]
            faults.append(Fault(self.name_rows(numbers), f"{len(numbers):,} more faults"))
        return faults


def combinations(columns: Iterable[Indexes], rows: int) -> tuple[Indexes, Indexes]:
    """The first row with each distinct combination of codes, and which combination each row has."""
    combined = np.zeros(rows, dtype=np.int64)
    for codes in columns:
        kinds = int(codes.max(initial=0)) + 2  # a code may be -1
        if int(combined.max(initial=0)) * kinds >= 2**62:
            combined = np.unique(combined, return_inverse=True)[1]
        combined = combined * kinds + codes + 1
    _, firsts, which = np.unique(combined, return_index=True, return_inverse=True)
    return firsts, which


def name_rows(numbers: Iterable[int], place: str = "row") -> str:
    """`row 4`, or `rows 2-9, 14`."""
    ordered = sorted(set(numbers))
    ranges: list[list[int]] = []
    for index, number in enumerate(ordered):
        if ranges and ranges[-1][1] == number - 1:
            ranges[-1][1] = number
        elif len(ranges) < _MOST_RANGES:
            ranges.append([number, number])
        else:
            return f"{name_rows(ordered[:index], place)} and {len(ordered) - index:,} more"
    text = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in ranges)
    return f"{place}{'s' if len(ordered) > 1 else ''} {text}"
