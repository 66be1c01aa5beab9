"""Writes CSV in which users' text stays text when a spreadsheet opens it."""

import csv
import io
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import islice

from workbench.rules.basics.numbers import plain

# Text that starts with one of these gets an apostrophe in front. Numbers are passed as numbers and get none.
GUARDED_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def csv_cell(value: object) -> object:
    if isinstance(value, Decimal):
        return plain(value)
    return f"'{value}" if isinstance(value, str) and value.startswith(GUARDED_STARTS) else value


def csv_chunks(rows: Iterable[Iterable[object]]) -> Iterator[str]:
    """The rows as text, some thousands at a time. None is an empty cell."""
    remaining = iter(rows)
    while batch := list(islice(remaining, 5000)):
        buffer = io.StringIO()
        csv.writer(buffer, lineterminator="\n").writerows(map(csv_cell, row) for row in batch)
        yield buffer.getvalue()
