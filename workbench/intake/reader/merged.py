"""A workbook keeps a merged cell's value in its first corner only. A person reads it in every row."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from workbench.intake.reader.grid import Grid
from workbench.intake.reader.header import Header
from workbench.intake.reader.source import Merge
from workbench.intake.reader.table import Table


def fill_down(grid: Grid, header: Header, merges: Sequence[Merge]) -> list[str]:
    """A count is not filled down: it may be each row's, or that of all together."""
    filled = {}
    for merge, start, end in _in_grid(grid, merges):
        for column in header.columns:
            if header.places[column.name] == merge.left and end - start > 1 and not column.adds_up:
                codes = grid.codes[column.name]
                codes[start:end] = codes[start]
                filled[column.name] = True
    for name in filled:
        grid.forget_unused(name)
    return [f"A merged cell is read in each of its rows, in column {', '.join(filled)}."] if filled else []


def fault_unclear(table: Table, grid: Grid, header: Header, merges: Sequence[Merge]) -> None:
    """One value that spans several counts, or several of our columns. Totals are gone by now."""
    names = {place: name for name, place in header.places.items()}
    rows: dict[str, list[int]] = defaultdict(list)
    for merge, start, end in _in_grid(grid, merges):
        first = names.get(merge.left, f"#{merge.left + 1}")
        if first not in grid.codes or (cell := grid.cells[first][grid.codes[first][start]]) == "":
            continue
        for column in header.columns:
            place = header.places[column.name]
            is_covered = merge.left < place <= merge.right and cell not in column.empty_marks
            if is_covered or (place == merge.left and column.adds_up and end - start > 1):
                rows[column.name] += grid.numbers[start:end].tolist()
                table.sound[start:end] = False
    for name, numbers in rows.items():
        table.fault(numbers, name, "is a merged cell, whose value may count once or in each; unmerge it")


def _in_grid(grid: Grid, merges: Sequence[Merge]) -> Iterator[tuple[Merge, int, int]]:
    """The merged cells that begin in a row of data, with the indexes of their rows."""
    for merge in merges:
        start, end = np.searchsorted(grid.numbers, [merge.top, merge.bottom + 1]).tolist()
        if start < end and grid.numbers[start] == merge.top:
            yield merge, start, end
