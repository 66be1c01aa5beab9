"""Checks and sorts the rows of a positions file. There may be a million, so it works on arrays."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np

from workbench.intake.loaders.common import (
    SERIES_NAMES,
)
from workbench.intake.loaders.series_book import SeriesBook, Span
from workbench.intake.reader.source import Indexes
from workbench.intake.reader.table import Table
from workbench.rules.model import FieldError
from workbench.store.positions import Holding

_HOLDING = ("member", "account", "long", "short")

Slot = tuple[date, Span]  # one series on one day
Snapshots = dict[tuple[date, str], dict[Span, list[Holding]]]  # by day and product


def by_snapshot(book: SeriesBook, table: Table) -> Snapshots:
    _check_counts(table)
    snapshots: Snapshots = defaultdict(dict)
    for (day, span), holdings in _holdings(table, *_slots(book, table)):
        snapshots[day, span.key[0]][span] = holdings
    return snapshots


def _check_counts(table: Table) -> None:
    """One side left empty is 0. With both empty, the row says nothing."""
    long, short = (
        np.array([value is None for value in table.values[name]], dtype=np.bool_)[table.codes[name]]
        for name in ("long", "short")
    )
    if numbers := table.numbers[long & short & table.sound].tolist():
        table.fault(numbers, "long", "is empty, and so is short; write 0 for no position")


def _slots(book: SeriesBook, table: Table) -> tuple[list[Slot], Indexes]:
    """The distinct series and days, and which one each sound row has; -1 for none."""
    rows, which = table.distinct("date", *SERIES_NAMES, "lepo")
    slots: dict[Slot, int] = {}
    found = np.full(len(rows), -1)
    causes: dict[str, dict[int, str]] = defaultdict(dict)
    for index, row in sorted(enumerate(rows), key=lambda each: (each[1]["date"], each[1].number)):
        try:
            if row["product"] in book.products:
                found[index] = slots.setdefault((row["date"], book.on_its_day(row)), len(slots))
        except FieldError as error:
            causes[error.field][index] = str(error)
    for column, by_index in causes.items():
        table.fault_each(column, table.numbers[table.sound], which, by_index)
    return list(slots), found[which]


def _ranked(table: Table, name: str) -> tuple[list[Any], Indexes]:
    """A column's distinct values in order, and the place of each sound row's value among them."""
    empty = 0 if name in ("long", "short") else ""
    values = [empty if value is None else value for value in table.values[name]]
    places = {value: place for place, value in enumerate(sorted(set(values)))}
    return list(places), np.array([places[value] for value in values], dtype=np.int64)[
        table.codes[name][table.sound]
    ]


def _holdings(table: Table, slots: list[Slot], slot_of_row: Indexes) -> Iterator[tuple[Slot, list[Holding]]]:
    """Each slot's holdings, sorted by member and account, with each account once."""
    values, ranks = zip(*(_ranked(table, name) for name in _HOLDING), strict=True)
    accounts = ranks[0] * len(values[1]) + ranks[1]
    order = np.lexsort((accounts, slot_of_row))
    order = order[slot_of_row[order] >= 0]
    is_first = (np.diff(slot_of_row[order], prepend=-1) != 0) | (np.diff(accounts[order], prepend=-1) != 0)
    if not is_first.all():
        firsts = order[is_first][np.cumsum(is_first) - 1]
        _check_repeats(table, order[~is_first], firsts[~is_first], ranks[2], ranks[3])
        order = order[is_first]
    columns = (
        np.array(each, dtype=object)[rank[order]].tolist() for each, rank in zip(values, ranks, strict=True)
    )
    holdings = list(zip(*columns, strict=True))
    bounds = np.searchsorted(slot_of_row[order], np.arange(len(slots) + 1)).tolist()
    for slot, (start, end) in zip(slots, pairwise(bounds), strict=True):
        yield slot, holdings[start:end]


def _check_repeats(table: Table, repeats: Indexes, firsts: Indexes, long: Indexes, short: Indexes) -> None:
    numbers = table.numbers[table.sound]
    same = np.ones(len(repeats), dtype=np.bool_)
    for name, counts in (("long", long), ("short", short)):
        differs = same & (counts[repeats] != counts[firsts])
        for number, first in zip(
            numbers[repeats[differs]].tolist(), numbers[firsts[differs]].tolist(), strict=True
        ):
            table.fault_duplicate(number, first, name)
        same &= ~differs
    table.note_repeats(numbers[repeats[same]].tolist())
