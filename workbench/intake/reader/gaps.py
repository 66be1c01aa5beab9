"""Leaves out the rows of a history that say nothing: those without a value, and those outside our years."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from workbench import limits
from workbench.intake.reader import forms
from workbench.intake.reader.cells import FLAG, RATE, as_text
from workbench.intake.reader.grid import Grid
from workbench.intake.reader.layout import Column, Layout
from workbench.intake.reader.source import Cell
from workbench.intake.reader.table import name_rows
from workbench.intake.reader.trimmings import bare
from workbench.rules.basics.days import OutsideYears

_NO_VALUE = {"", ".", "..", "-", "--", "–", "—", "null", "nan", "na", "n/a", "n.a.", "nd"}


def is_no_value(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in _NO_VALUE


def _blanked(column: Column, cell: Cell) -> Cell:
    """FRED's workbooks have #N/A on holidays. Anywhere else it is a formula that failed."""
    return "" if is_no_value(cell) or (column.type is RATE and cell == "#N/A") else cell


def drop_gaps(grid: Grid, layout: Layout, place: str = "row") -> tuple[list[str], dict[str, str]]:
    """Gives the notes, and the order of day and month if the rows that go have shown it."""
    if layout.history is None:
        return [], {}
    name, figures = layout.history[0], [layout.with_parts[each] for each in layout.history[1:]]
    figures = [column for column in figures if column.name in grid.cells]
    marked = np.zeros(len(grid.numbers), dtype=np.bool_)
    for column in figures:
        marked |= grid.where(
            column.name, [_blanked(column, c) != c and c != "-" for c in grid.cells[column.name]]
        )
    for column in layout.columns:
        if column.name in grid.cells and (column.type.is_number or (column.optional and column.type.form)):
            grid.cells[column.name] = [_blanked(column, cell) for cell in grid.cells[column.name]]
    empty = np.full(len(grid.numbers), bool(figures))
    for column in figures:
        empty &= grid.where(column.name, [_says_nothing(column, cell) for cell in grid.cells[column.name]])
    outside, habits = np.zeros_like(empty), {}
    if name in grid.cells:
        days = [bare(layout.with_parts[name], cell).cell for cell in grid.cells[name]]
        inside = [_is_inside(layout.with_parts[name].type.read, day) for day in days]
        outside = grid.where(name, [each is False for each in inside])
        # A row with something else for a day may be one whose cells have slipped, so it stays as a fault.
        empty &= grid.where(
            name, [bool(each) or is_no_value(d) for each, d in zip(inside, days, strict=True)]
        )
        if (empty | outside).any() and len(shown := forms.gather(forms.DAYS, days).only) == 1:
            habits[name] = next(iter(shown))
    causes = (
        ("they have no value", empty),
        (f"their day is outside the years {limits.FIRST_YEAR} to {limits.LAST_YEAR}", outside),
    )
    notes = [
        f"Left out, as {cause}: {name_rows(grid.numbers[rows].tolist(), place)}."
        for cause, rows in causes
        if rows.any()
    ]
    if partly := grid.numbers[marked & ~(empty | outside)].tolist():
        notes.append(f"A figure is marked as missing, and is read as empty: {name_rows(partly, place)}.")
    grid.keep(~(empty | outside))
    return notes, habits


def _says_nothing(column: Column, cell: Cell) -> bool:
    with suppress(ValueError):
        return cell == "" or cell in column.empty_marks or (column.type is FLAG and not FLAG.read(cell))
    return False


def _is_inside(read: Callable[[Cell], object], cell: Cell) -> bool | None:
    """Whether the day is in our years. None if it is no day."""
    for answer in forms.DAYS.answers:
        try:
            read(forms.DAYS.rewrite(as_text(cell), answer) or cell)
        except OutsideYears as outside:
            return False if outside.is_plausible else None
        except ValueError:
            continue
        return True
    return None
