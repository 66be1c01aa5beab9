"""The forms in which numbers and days are written, and how a column's own cells settle which it uses."""

import re
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from decimal import Decimal

from workbench.intake.reader.source import Cell
from workbench.rules.basics.days import full_year

POINT, COMMA = "point", "comma"
DAY_FIRST, MONTH_FIRST = "day-first", "month-first"
LABELS = {
    POINT: "a decimal point",
    COMMA: "a decimal comma",
    DAY_FIRST: "the day first",
    MONTH_FIRST: "the month first",
}

_MARKS = {POINT: ".", COMMA: ","}
_SWAPPED = str.maketrans(".,", ",.")
_TYPED = str.maketrans({"−": "-", "–": "-", "’": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "})
_UNGROUPED = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d{1,4})?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,' ])\d{3}(\1\d{3})*(\.\d+)?", re.ASCII)
_NEGATIVE = re.compile(r"\((.+)\)|(.+)-")
_SLASHED = re.compile(r"(\d\d?)/(\d\d?)/(\d{4}|\d\d)|(\d\d?)-(\d\d?)-(\d{4})", re.ASCII)
MIDNIGHT = re.compile(r"[ T](00?:00(:00(\.0+)?)?(Z|[+-]\d\d:?\d\d)?|12:00(:00)? AM)$")


@dataclass(frozen=True)
class Form:
    """Two ways to write a kind of value.

    `rewrite` gives a cell in the standard form under one answer, or None if it does not fit that answer.
    `lean` may settle cells that fit both, from the answers that the rest of the file shows.
    """

    answers: tuple[str, str]
    rewrite: Callable[[str, str], str | None]
    lean: Callable[[Sequence[str], Set[str]], str | None]

    def label(self, answer: str) -> str:
        if self is COUNTS:
            return f"{'commas' if answer == POINT else 'points'} between thousands"
        return LABELS[answer]


@dataclass
class Evidence:
    """Indexes into a column's distinct cells: those that fit only one answer, and those that fit both."""

    only: dict[str, list[int]] = field(default_factory=dict)
    open: list[int] = field(default_factory=list)


def gather(form: Form, cells: Sequence[Cell]) -> Evidence:
    evidence = Evidence()
    first, second = form.answers
    for index, cell in enumerate(cells):
        if not isinstance(cell, str) or cell.isdigit():
            continue
        one, other = form.rewrite(cell, first), form.rewrite(cell, second)
        if one and other and one != other:
            evidence.open.append(index)
        elif one != other:
            evidence.only.setdefault(first if one else second, []).append(index)
    return evidence


def meanings(form: Form, cell: str) -> Mapping[str, str]:
    return {answer: form.rewrite(cell, answer) or cell for answer in form.answers}


def _with_point(cell: str, answer: str) -> str:
    text = cell.translate(_TYPED)
    if negative := _NEGATIVE.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    return text.translate(_SWAPPED) if answer == COMMA else text


def _number(cell: str, answer: str) -> str | None:
    text = _with_point(cell, answer)
    if _UNGROUPED.fullmatch(text):
        return text
    return re.sub("[,' ]", "", text) if _GROUPED.fullmatch(text) else None


def _count(cell: str, answer: str) -> str | None:
    text = _number(cell, answer)
    return text if text and Decimal(text) == Decimal(text).to_integral_value() else None


def _percentage(cell: str, answer: str) -> str | None:
    text = _with_point(cell.removesuffix("%").rstrip(), answer)
    return text if _UNGROUPED.fullmatch(text) else None


def _day(cell: str, answer: str) -> str | None:
    found = _SLASHED.fullmatch(MIDNIGHT.sub("", cell))
    if not found:
        return None
    first, second, year = (part for part in found.groups() if part)
    day, month = (first, second) if answer == DAY_FIRST else (second, first)
    return f"{full_year(year)}-{month:0>2}-{day:0>2}" if int(month) <= 12 else None


def _lean_as_the_file(_: Sequence[str], shown: Set[str]) -> str | None:
    return next(iter(shown)) if len(shown) == 1 else None


def _lean_to_decimals(cells: Sequence[str], shown: Set[str]) -> str | None:
    """Another column can confirm a decimal mark. It never turns 1.205 into a thousand."""
    answer = _lean_as_the_file(cells, shown)
    return answer if answer and all(_MARKS[answer] in cell for cell in cells) else None


def _lean_to_thousands(cells: Sequence[str], shown: Set[str]) -> str | None:
    """A count has no decimals, so 12.000 is twelve thousand, unless the file writes decimals that way."""
    for answer, other in ((POINT, COMMA), (COMMA, POINT)):
        if other not in shown and all(_MARKS[other] in cell for cell in cells):
            return answer
    return None


NUMBERS = Form((POINT, COMMA), _number, _lean_to_decimals)
COUNTS = Form((POINT, COMMA), _count, _lean_to_thousands)
PERCENTAGES = Form((POINT, COMMA), _percentage, _lean_to_decimals)  # never in the thousands
DAYS = Form((DAY_FIRST, MONTH_FIRST), _day, _lean_as_the_file)
