"""Settles each column's form from its evidence or the user's choice, and reads its distinct cells."""

from collections.abc import Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np

from workbench.intake.reader import forms
from workbench.intake.reader.cells import CODE, EXPIRY, RATE, as_text
from workbench.intake.reader.grid import Grid
from workbench.intake.reader.header import Header
from workbench.intake.reader.layout import Column
from workbench.intake.reader.source import UNCALCULATED, Cell, Question, Source
from workbench.intake.reader.table import ColumnReading, Table
from workbench.intake.reader.trimmings import bare, check_time, signs_of

Choices = Mapping[str, str]


@dataclass(frozen=True)
class _Settled:
    answer: str
    reason: str  # completes "The column has …"


@dataclass
class ColumnReader:
    """Fills `table` from `grid`."""

    table: Table
    grid: Grid
    header: Header
    source: Source
    choices: Choices
    habits: Choices = field(default_factory=dict)  # answers for columns whose cells leave their form open

    def read(self, columns: Sequence[Column]) -> None:
        signs = {column.name: self._trim(column) for column in columns if column.type.form}
        evidence = {
            column.name: forms.Evidence()
            if self.source.has_decimal_points and column.type.is_number
            else forms.gather(column.type.form, self.grid.cells[column.name])
            for column in columns
            if column.type.form
        }
        for column in columns:
            shown = {answer for name in evidence if name != column.name for answer in evidence[name].only}
            if self.source.delimiter == "," and forms.COMMA not in shown:
                shown.add(forms.POINT)
            settled, unread = None, set[int]()
            if column.type.form:
                settled = self._settle(column, column.type.form, evidence[column.name], shown)
                unread = set() if settled else set(evidence[column.name].open)
            self._read_column(column, settled, unread | self._reread_workbook_cells(column))
            if any(signs.get(column.name, ())):
                name = f"{column.name}_sign"
                self.table.codes[name], self.table.values[name] = (
                    self.grid.codes[column.name],
                    signs[column.name],
                )
                self.table.reading.columns.append(ColumnReading(name, self._header(column), None, False))

    def _header(self, column: Column) -> str:
        place = self.header.places[column.name]
        return self.header.cells[place] or f"column {place + 1}"

    def _trim(self, column: Column) -> list[str | None]:
        """Leaves the bare values in the grid, and gives their currency signs."""
        cells = [bare(column, cell) for cell in self.grid.cells[column.name]]
        self.grid.cells[column.name] = [each.cell for each in cells]
        if column.is_money:
            return signs_of(self._header(column), cells)
        if any(each.trimming for each in cells):
            self.table.reading.notes.append(f"The times of day in column {column.name} are not read.")
        return []

    def _settle(
        self, column: Column, form: forms.Form, evidence: forms.Evidence, shown: Set[str]
    ) -> _Settled | None:
        cells, codes = self.grid.cells[column.name], self.grid.codes[column.name]

        def settled(answer: str, because: str) -> _Settled:
            return _Settled(answer, f"{form.label(answer)}, {because}")

        if column.name in self.choices:
            return settled(self.choices[column.name], "as chosen")
        if self.source.has_decimal_points and forms.POINT in form.answers:
            return _Settled(forms.POINT, "a decimal point, as the format has")
        if evidence.only:
            # Where cells disagree, the fewer are reported as the faulty ones.
            answer = max(evidence.only, key=lambda each: int(np.isin(codes, evidence.only[each]).sum()))
            return settled(answer, f"as {self._example(column, evidence.only[answer][0])} shows")
        if not evidence.open:
            return None
        if habit := self.habits.get(column.name):
            return settled(habit, "as the file shows")
        open_cells = [as_text(cells[index]) for index in evidence.open]
        if leaning := form.lean(open_cells, shown & set(form.answers)):
            return settled(leaning, "as a count is whole" if form is forms.COUNTS else "as the file shows")
        doubt = f"is ambiguous: {self._example(column, evidence.open[0])} can be read two ways"
        self._ask(column.name, column, doubt, forms.meanings(form, open_cells[0]))
        return None

    def _example(self, column: Column, code: int) -> str:
        number = self.grid.numbers[np.argmax(self.grid.codes[column.name] == code)]
        return f"{as_text(self.grid.cells[column.name][code])[:40]} in row {number}"

    def _ask(self, name: str, column: Column, doubt: str, answers: Mapping[str, str]) -> None:
        self.table.questions.append(Question(name, f"column {column.name}", doubt, answers))

    def _reread_workbook_cells(self, column: Column) -> set[int]:
        """A spreadsheet stores a typed DEC20 as 1 December, and 1.9% as 0.019. Gives the cells left open."""
        cells, name = self.grid.cells[column.name], f"{column.name}_cells"
        days = {code: cell for code, cell in enumerate(cells) if isinstance(cell, date)}
        numbers = {code: cell for code, cell in enumerate(cells) if isinstance(cell, Decimal)}
        reread: dict[int, str]
        if column.type is EXPIRY:
            reread = {code: f"{day:%Y-%m}" for code, day in days.items() if day.day == 1}
            as_stored, other, doubt = "day", "month", "may be a month that the spreadsheet turned into a day"
        elif column.type is RATE and self.source.has_percent_cells:
            reread = {code: as_text(number.scaleb(2)) for code, number in numbers.items()}
            as_stored, other, doubt = "percent", "fraction", "may be a cell formatted as a percentage"
        else:
            if column.type is CODE and numbers:
                self.table.reading.notes.append(
                    f"Column {column.name} has number cells; zeros that only their format shows are not read."
                )
            return set()
        if reread and name not in self.choices:
            code = next(iter(reread))
            answers = {other: reread[code], as_stored: as_text(cells[code])}
            self._ask(name, column, f"is ambiguous: {self._example(column, code)} {doubt}", answers)
            return set(reread)
        if self.choices.get(name) == other:
            cells[:] = [reread.get(code, cell) for code, cell in enumerate(cells)]
        return set()

    def _read_column(self, column: Column, settled: _Settled | None, unread: Set[int]) -> None:
        cells, codes = self.grid.cells[column.name], self.grid.codes[column.name]
        values: list[Any] = [None] * len(cells)
        causes = {}
        for code, cell in enumerate(cells):
            try:
                values[code] = None if code in unread else _value(column, cell, settled)
            except ValueError as error:
                causes[code] = str(error)[:300]
        if causes or unread:
            self.table.fault_each(column.name, self.grid.numbers, codes, causes)
            self.table.sound &= ~np.isin(codes, [*causes, *unread])
        self.table.codes[column.name], self.table.values[column.name] = codes, values
        header = self._header(column)
        form = settled.reason if settled and not self.source.has_decimal_points else None
        self.table.reading.columns.append(ColumnReading(column.name, header, form, column.type.is_number))


def is_readable(column: Column, cell: Cell) -> bool:
    """Under either form."""
    for answer in column.type.form.answers if column.type.form else [""]:
        with suppress(ValueError):
            _value(column, bare(column, cell).cell, _Settled(answer, ""))
            return True
    return False


def _value(column: Column, cell: Cell, settled: _Settled | None) -> Any:
    if cell == UNCALCULATED:
        raise ValueError(
            "holds a formula that was never calculated; open the workbook, recalculate all of it and save it"
        )
    if cell == "" or cell in column.empty_marks:
        if column.optional or column.may_be_empty:
            return None
        raise ValueError("is empty")
    if (form := column.type.form) and isinstance(cell, str):
        if form is forms.DAYS:
            check_time(cell)
        rewritten = form.rewrite(cell, settled.answer if settled else form.answers[0])
        if settled and rewritten is None and any(form.rewrite(cell, answer) for answer in form.answers):
            raise ValueError(f"{cell} does not fit the column, which has {settled.reason}")
        if rewritten is None and column.type.is_number:
            whole = "whole " if form is forms.COUNTS else ""
            raise ValueError(f"expected a {whole}number, found {cell!r}")
        cell = rewritten or cell
    return column.type.read(cell)
