"""Columns that a file lacks as such: one value for all rows, one made of parts, or a year of one digit."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from workbench import clock
from workbench.errors import Fault, InvalidInput
from workbench.intake.reader.cells import EXPIRY, cleaned
from workbench.intake.reader.header import Header
from workbench.intake.reader.table import ColumnReading, Table
from workbench.rules.basics.days import SHORT_MONTH_CODE, month_of_short_code

_YEARS_AHEAD_OF_TODAY = 4


def derive(table: Table, header: Header) -> None:
    _set_values(table, header)
    for column in header.layout.columns:
        if column.join and not table.has(column.name) and header.gives(column):
            parts = [part.name for part in column.parts if table.has(part.name)]
            _compute(table, column.name, parts, column.join)
            table.reading.columns.append(
                ColumnReading(column.name, " and ".join(parts), None, column.type.is_number)
            )
        if column.type is EXPIRY and table.has(column.name):
            _complete_years(table, column.name)


def _set_values(table: Table, header: Header) -> None:
    """A value is read as a form's field is, since the file's own way of writing says nothing about it."""
    faults = []
    for name, text in header.values.items():
        column, cell = header.layout.with_parts[name], cleaned(text)
        try:
            if cell == "" and column.must_be_filled:
                raise ValueError("is empty")
            table.values[name] = [None if cell == "" else column.type.read(cell)]
        except ValueError as error:
            faults.append(Fault(f"set {name}", str(error)[:300]))
        table.codes[name] = np.zeros(len(table.numbers), dtype=np.int64)
        table.reading.columns.append(ColumnReading(name, "the value given", None, column.type.is_number))
    if faults:
        raise InvalidInput(faults)


def _compute(
    table: Table, name: str, inputs: Sequence[str], make: Callable[[Mapping[str, Any]], Any]
) -> None:
    """Once for each distinct combination of the inputs. A row that is not sound gets None."""
    rows, which = table.distinct(*inputs)
    values: list[Any] = [None] * (len(rows) + 1)
    causes = {}
    for code, row in enumerate(rows):
        try:
            values[code] = make(row)
        except ValueError as error:
            causes[code] = str(error)
    codes = np.full(len(table.numbers), len(rows))
    codes[table.sound] = which
    table.codes[name], table.values[name] = codes, values
    table.fault_each(inputs[0], table.numbers, codes, causes)
    table.sound &= ~np.isin(codes, list(causes))


def _complete_years(table: Table, name: str) -> None:
    """Z1 is December of a year that ends in 1, which the row's own day settles."""
    if not any(value and SHORT_MONTH_CODE.fullmatch(value) for value in table.values[name]):
        return

    def complete(row: Mapping[str, Any]) -> Any:
        if not (row[name] and SHORT_MONTH_CODE.fullmatch(row[name])):
            return row[name]
        day = row.get("date") or row.get("valid_from")
        month = month_of_short_code(row[name], day or clock.today())
        if not day and int(month[:4]) > clock.today().year + _YEARS_AHEAD_OF_TODAY:
            raise ValueError(
                f"{row[name]} may be in {int(month[:4]) - 10} or {month[:4]}; write both digits of the year"
            )
        return month

    _compute(table, name, [name, "date", "valid_from"], complete)
