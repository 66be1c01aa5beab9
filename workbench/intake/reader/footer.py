"""Tells totals and remarks at the foot of a table from its last rows of data."""

import re
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction

import numpy as np

from workbench.intake.reader import forms
from workbench.intake.reader.cells import as_text
from workbench.intake.reader.grid import Grid
from workbench.intake.reader.layout import Column
from workbench.intake.reader.source import UNCALCULATED, Cell

_MOST_ROWS = 10
_TOTAL = re.compile(
    r"(grand |sub)?totals?\b.*|sum( of .*)?:?|(gesamt)?(summe|ergebnis)\b.*|(ins)?gesamt\b.*|Σ", re.IGNORECASE
)
_FIGURE = re.compile(r"[-+(]?\d[\d.,' \xa0\u202f]*\)?")


def drop_footer(grid: Grid, columns: Mapping[str, Column]) -> list[str]:
    """Leave such rows out, and say which. `columns` is in the order of the file."""
    notes: list[str] = []
    end = len(grid.numbers)
    while end > 1 and len(notes) < _MOST_ROWS and (note := _footer_note(grid, columns, end - 1)):
        notes.append(f"Row {grid.numbers[end - 1]} {note}.")
        end -= 1
    grid.keep(np.arange(len(grid.numbers)) < end)
    return notes[::-1]


def _footer_note(grid: Grid, columns: Mapping[str, Column], index: int) -> str | None:
    row = grid.row(index)
    filled = {name: row[name] for name in columns if row[name] != ""}
    words = {name: as_text(cell) for name, cell in filled.items() if not _is_figure(cell, columns[name])}
    if not words:
        return (
            "was left out as a totals row"
            if all(_is_sum(grid, columns[name], index) for name in filled)
            else None
        )
    name, word = next(iter(words.items()))
    if len(words) == 1 and _TOTAL.fullmatch(word):
        sums = {each: _is_sum(grid, columns[each], index) for each in filled if each != name}
        # Total is also a company, whose row may lack its date or have a code of digits.
        is_label = name == next(iter(columns)) or columns[name].type.form is not None
        if not is_label and not any(sums.values()):
            return None
        wrong = [
            each
            for each, agrees in sums.items()
            if not agrees and columns[each].type.form is forms.COUNTS and row[each] != UNCALCULATED
        ]
        doubt = f"; its {' and '.join(wrong)} is not the sum of the rows above, so some may be missing"
        return f"was left out as a totals row{doubt if wrong else ''}"
    stands_apart = grid.numbers[index] > grid.numbers[index - 1] + 1
    if len(filled) == 1 and re.search(r"^#|: |^\W{3,}$" + r"|^\D+ " * bool(stands_apart), word):
        return "was left out as a remark"
    return None


def _is_figure(cell: Cell, column: Column) -> bool:
    if cell == UNCALCULATED:
        return column.type.is_number
    return column.type.form is not forms.DAYS and bool(_FIGURE.fullmatch(as_text(cell)))


def _is_sum(grid: Grid, column: Column, index: int) -> bool:
    """Whether the cell is the sum of those above it, under either decimal mark."""
    if not column.type.is_number:
        return False
    codes, cells = grid.codes[column.name], grid.cells[column.name]
    times = np.bincount(codes[:index], minlength=len(cells)).tolist()
    for answer in forms.NUMBERS.answers:
        values = [figure_in(cell, answer) for cell in cells]
        total = sum(value * each for value, each in zip(values, times, strict=True) if value)
        if values[codes[index]] == total:
            return True
    return False


def figure_in(cell: Cell, answer: str) -> Fraction | None:
    if isinstance(cell, Decimal):
        return Fraction(cell) if cell.is_finite() else None
    text = forms.NUMBERS.rewrite(as_text(cell)[:80], answer)
    return Fraction(text) if text else None
