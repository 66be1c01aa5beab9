"""Holds rows from the clearing system against those handed over. Order and spelling do not count."""

import csv
import io
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from workbench.errors import InvalidInput
from workbench.evening.handover.layouts import CASH, LAYOUTS, POSITIONS, PRODUCTS, SERIES, basket_in_order
from workbench.intake.reader.cells import as_text, cleaned
from workbench.intake.reader.reading import read_table
from workbench.intake.reader.table import Undecided
from workbench.rules.basics.numbers import plain, shown

Row = dict[str, Any]
Key = tuple[Any, ...]

_SERIES = ("product", "expiry", "type", "strike", "version", "lepo")
_ORIGIN = ("old_product", "old_strike", "old_version", "old_size", "case")
# For each layout, what names a row, what is added up over rows of one name, and what must simply agree.
# A column that the clearing system's file lacks is left out.
_COLUMNS: dict[str, tuple[Sequence[str], Sequence[str], Sequence[str]]] = {
    CASH: (("clearing_member", "currency", "booking_date", "value_date"), ("amount",), ()),
    POSITIONS: (("member", "account", *_SERIES, *_ORIGIN), ("long", "short"), ("size", "clearing_member")),
    SERIES: ((*_SERIES, *_ORIGIN), (), ("size", "price")),
    PRODUCTS: (
        ("product", "case"),
        (),
        (
            "underlying",
            "name",
            "isin",
            "currency",
            "basket",
            "family",
            "size",
            "old_product",
            "old_underlying",
        ),
    ),
}
_NOT_WITH = {SERIES: "account", PRODUCTS: "expiry"}
_DECIMALS = ("amount", "strike", "size", "price", "old_strike", "old_size")
_COUNTS = ("version", "old_version", "long", "short", "case")


@dataclass(frozen=True)
class Report:
    """What the clearing system says that it did."""

    layout: str
    columns: frozenset[str]
    rows: list[Row]


@dataclass(frozen=True)
class Difference:
    subject: str
    expected: str
    found: str

    def __str__(self) -> str:
        return f"{self.subject}: handed over {self.expected}, clearing has {self.found}"


def read_report(data: bytes, choices: Mapping[str, str]) -> Report:
    """The layout is the one whose header the file has."""
    refusals = []
    for name, layout in LAYOUTS.items():
        try:
            table = read_table(layout, data, dict(choices))
        except Undecided:
            raise
        except InvalidInput as refusal:
            refusals.append(refusal)
            continue
        if name in _NOT_WITH and any(_NOT_WITH[name] in note.lower() for note in table.reading.notes):
            break  # a file in an earlier layout that lacks a column
        table.refuse_faults()
        return Report(name, frozenset(filter(table.has, layout.names)), list(table.rows()))
    nearest = min(refusals, key=lambda each: ("is a header with" in str(each), len(each.faults)))
    if "is a header with" not in str(nearest):
        raise nearest
    needed = "; ".join(f"{name}: {', '.join(layout.required)}" for name, layout in LAYOUTS.items())
    raise InvalidInput.at("file", f"has the header of none of the hand-over's layouts ({needed})")


def handed_rows(data: bytes) -> Iterator[Row]:
    """The rows of one of our own files, with values as the table reader gives them."""
    reader = csv.reader(io.StringIO(data.decode()))
    header = next(reader)
    values: list[dict[str, Any]] = [{} for _ in header]  # few distinct cells fill very many rows
    for cells in reader:
        row = {}
        for name, known, cell in zip(header, values, cells, strict=True):
            if cell not in known:
                known[cell] = _value(name, cell)
            row[name] = known[cell]
        yield row


def _value(name: str, cell: str) -> Any:
    if not cell:
        return None
    if name in _DECIMALS:
        return Decimal(cell)
    if name in _COUNTS:
        return int(cell)
    if name.endswith("_date"):
        return date.fromisoformat(cell)
    if name == "basket":
        return basket_in_order(cell)
    return True if name == "lepo" else as_text(cleaned(cell))


def differences(
    report: Report, batches: Sequence[Sequence[Row]], unknown: Collection[str] = ()
) -> list[Difference]:
    """`batches` are the rows handed over. Each starts from what the one before has left.

    `unknown` are the products whose positions the hand-over did not have.
    """
    layout, theirs, handed = report.layout, report.rows, [row for batch in batches for row in batch]
    names, summed, equal = ([n for n in group if n in report.columns] for group in _COLUMNS[layout])
    if layout in (SERIES, POSITIONS):
        theirs = _with_full_expiries(theirs, handed)
    if layout != CASH and "case" not in report.columns:
        handed = (
            list({row["product"]: row for row in handed}.values()) if layout == PRODUCTS else _final(batches)
        )
    if layout == POSITIONS:
        theirs = [row for row in theirs if not {row["product"], row.get("old_product")} & set(unknown)]
    ours, found = (_by_name(rows, names, summed, equal) for rows in (handed, theirs))
    return [
        Difference(_subject(names, key), _shown(ours.get(key)), _shown(found.get(key)))
        for key in {**ours, **found}
        if ours.get(key) != found.get(key)
    ]


def _with_full_expiries(rows: Sequence[Row], handed: Sequence[Row]) -> list[Row]:
    """A month stands for the one expiry that the product has in it."""
    days: dict[Key, set[str]] = defaultdict(set)
    for row in handed:
        if row["expiry"]:
            days[row["product"], row["expiry"][:7]].add(row["expiry"])
    only = {key: min(found) for key, found in days.items() if len(found) == 1}
    return [
        row | {"expiry": day} if (day := only.get((row["product"], row["expiry"]))) else row for row in rows
    ]


def _final(batches: Sequence[Sequence[Row]]) -> list[Row]:
    """Without the terms that a later batch replaced: a report with no cases shows the outcome."""

    def name(row: Row, prefix: str) -> Key:
        own = (row.get(part) for part in ("member", "account", "expiry", "type", "lepo"))
        return (*own, *(row[prefix + part] for part in ("product", "strike", "version", "size")))

    kept: list[Row] = []
    replaced: set[Key] = set()
    for batch in reversed(batches):
        kept[:0] = [row for row in batch if name(row, "") not in replaced]
        for row in batch:
            replaced.add(name(row, "old_"))
            if row["change"] == "listed":  # so it has not ended after all
                replaced.add(name(row | dict.fromkeys(("strike", "version", "size")), ""))
    return kept


def _by_name(
    rows: Iterable[Row], names: Sequence[str], summed: Sequence[str], equal: Sequence[str]
) -> dict[Key, Row]:
    """Rows that come to nothing are as good as absent."""
    found: dict[Key, Row] = {}
    for row in rows:
        key = tuple([cell or None for cell in map(row.get, names)])
        if (known := found.get(key)) is None:
            found[key] = {name: row[name] for name in summed} | {name: {row.get(name)} for name in equal}
            continue
        for name in summed:
            known[name] = _sum(known[name], row[name])
        for name in equal:
            known[name].add(row.get(name))
    return {key: values for key, values in found.items() if not summed or any(map(values.get, summed))}


def _sum(one: Any, other: Any) -> Any:
    return one + other if isinstance(one, int) else shown(Fraction(one) + Fraction(other), 2, most=18)


def _text(value: Any) -> str:
    return plain(value) if isinstance(value, Decimal) else "empty" if value is None else str(value)


def _subject(names: Sequence[str], key: Key) -> str:
    labels = {
        "booking_date": "booked ",
        "value_date": "value ",
        "version": "v",
        "old_version": "v",
        "case": "case ",
    }
    labels |= {"old_product": "from ", "old_size": "size "}
    words = [
        "LEPO" if name == "lepo" else labels.get(name, "") + _text(value)
        for name, value in zip(names, key, strict=True)
        if value is not None
    ]
    return " ".join(words)


def _shown(values: Row | None) -> str:
    if values is None:
        return "nothing"
    texts = {
        name: " and ".join(sorted(map(_text, value))) if isinstance(value, set) else _text(value)
        for name, value in values.items()
        if value != {None}
    }
    if list(texts) == ["amount"]:
        return texts["amount"]
    return ", ".join(f"{name.replace('_', ' ')} {text}" for name, text in texts.items()) or "it as ended"
