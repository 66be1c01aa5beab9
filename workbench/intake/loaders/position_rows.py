"""Checks and sorts the rows of a positions file. There may be a million, so it works on arrays."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from itertools import pairwise

import numpy as np

from workbench import limits
from workbench.intake.loaders.common import (
    SERIES_NAMES,
)
from workbench.intake.loaders.series_book import SeriesBook
from workbench.intake.loaders.spans import Span
from workbench.intake.reader.cells import folded
from workbench.intake.reader.source import Indexes, Mask
from workbench.intake.reader.table import ADD, ONCE, REPEATS, Table, combinations
from workbench.rules.basics.model import FieldError
from workbench.store.positions import Holding

Slot = tuple[date, Span]  # one series on one day
Snapshots = dict[tuple[date, str], dict[Span, list[Holding]]]  # by day and product


def by_snapshot(book: SeriesBook, table: Table) -> Snapshots:
    _check_counts(table)
    _check_signs(table)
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


def _check_signs(table: Table) -> None:
    """A bare quantity with no sign may have its side in a column that was not recognised."""
    if not table.has("net") or table.has("side") or "net" in table.given.names:
        return
    header = next((each.header for each in table.reading.columns if each.name == "net"), "net")
    counts = [count for count in table.values["net"] if count]
    if counts and min(counts) > 0 and not any(word in folded(header) for word in ("net", "saldo")):
        table.fault(
            table.reading.header_row,
            header,
            f"has no sign, and no column gives the side; map side to that column, or map net={header}",
        )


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


def _ranked(table: Table, name: str) -> tuple[list[str], Indexes]:
    """A column's distinct values in order, and the place of each sound row's value among them."""
    if not table.has(name):
        return [""], np.zeros(int(table.sound.sum()), dtype=np.int64)
    values = [value or "" for value in table.values[name]]
    places = {value: place for place, value in enumerate(sorted(set(values)))}
    return list(places), _of_rows(table, name, [places[value] for value in values])


def _of_rows(table: Table, name: str, by_code: list[int]) -> Indexes:
    return np.array(by_code, dtype=np.int64)[table.codes[name][table.sound]]


def _starts(order: Indexes, *keys: Indexes) -> Mask:
    """Where, in this order, a row differs from the one before."""
    starts: Mask = np.logical_or.reduce([np.diff(key[order], prepend=-1) != 0 for key in keys])
    return starts


def _holdings(table: Table, slots: list[Slot], slot_of_row: Indexes) -> Iterator[tuple[Slot, list[Holding]]]:
    """Each slot's holdings, sorted by member and account, with each account once."""
    (members, member), (accounts, account) = _ranked(table, "member"), _ranked(table, "account")
    holder = member * len(accounts) + account
    counts = [_of_rows(table, name, [each or 0 for each in table.values[name]]) for name in ("long", "short")]
    order = np.lexsort((holder, slot_of_row))
    order = order[slot_of_row[order] >= 0]
    if _starts(order, slot_of_row, holder).all():
        sums = [each[order] for each in counts]
    else:
        order = _counting(table, order, [slot_of_row, holder, _ranked(table, "side")[1]], counts)
        starts = np.flatnonzero(_starts(order, slot_of_row, holder))
        sums = [np.add.reduceat(each[order], starts) for each in counts]
        order = order[starts]
        if past := table.numbers[table.sound][order[np.maximum(*sums) > limits.CONTRACTS]].tolist():
            table.fault(past, "", f"adds up with others to more than the limit of {limits.CONTRACTS:,}")
    codes = (
        np.array(each, dtype=object)[rank[order]] for each, rank in ((members, member), (accounts, account))
    )
    holdings = list(zip(*(each.tolist() for each in (*codes, *sums)), strict=True))
    bounds = np.searchsorted(slot_of_row[order], np.arange(len(slots) + 1)).tolist()
    for slot, (start, end) in zip(slots, pairwise(bounds), strict=True):
        yield slot, holdings[start:end]


def _counting(table: Table, order: Indexes, keys: list[Indexes], counts: list[Indexes]) -> Indexes:
    """The rows that count, still in order. Rows with one key may be lots, if a column not read parts them."""
    numbers, choice = table.numbers[table.sound], table.choices.get(REPEATS)
    unread = [] if choice == ONCE else [codes[table.sound] for codes in table.unread.values()]
    lot = combinations(unread, len(numbers))[1]
    order = order[np.lexsort([each[order] for each in (lot, *keys[::-1])])]
    is_first = _starts(order, *keys, lot)
    firsts = order[is_first][np.cumsum(is_first) - 1]
    _check_repeats(table, order[~is_first], firsts[~is_first], *counts)
    order = order[is_first]
    if len(lots := np.flatnonzero(~_starts(order, *keys))) and choice == ADD:
        table.reading.notes.append(
            f"Added to other lots of their positions: {table.name_rows(numbers[order[lots]].tolist())}."
        )
    elif len(lots):
        first, number = sorted(numbers[order[[lots[0] - 1, lots[0]]]].tolist())
        table.ask_about_lots(number, first, {ADD: "lots of one position", ONCE: "the same position twice"})
    return order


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
