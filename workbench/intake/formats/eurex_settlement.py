"""Eurex's settlement price file: a P record for each product, E for each expiry, S for each series.

No specification was at hand. The fields are those that the files of 2015 show.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from workbench import limits
from workbench.errors import Fault, InvalidInput
from workbench.intake.reader import cells
from workbench.intake.reader.delimited import decoded
from workbench.intake.reader.grid import check_rows
from workbench.intake.reader.layout import Column, Layout
from workbench.intake.reader.records import Format, Records, coded
from workbench.intake.reader.source import Cell, Coded
from workbench.intake.reader.table import MOST_FAULTS
from workbench.rules.basics.days import full_year

ENVIRONMENT, PRODUCTION, LOAD = "environment", "P", "load"
ACTIVE = "A"

_START = re.compile(rb"P;[^;\r\n]*;[0-9.,]*;[0-9.,]*;[A-Z]{3}\b")
_PRODUCT = re.compile(r"P;([^;]+);[^;]*;[^;]*;([A-Z]{3});[^;]*;*")
_EXPIRY = re.compile(r"E;(?:(\d\d|\d{4});(\d\d?)|;);(\d\d|\d{4});(\d\d?);(\d\d?);([^;]*);*", re.ASCII)
_TRAILER = re.compile(r"\*EOF\*;([^;]*);(\d{1,12});(\d{8})(;.*)?", re.ASCII)
_FIGURE = re.compile(rf"(-?\d{{1,{limits.DIGITS}}})(?:\.(\d{{1,{limits.DIGITS}}}))?", re.ASCII)
_WIDTHS = (12, 13)  # of an S record; the files have one field more than is known
_SERIES_FIELDS = {"type": 1, "strike": 2, "version": 3, "status": 4, "size": 5, "flexible": 9, "price": 10}
_SYMBOL = 8
_EXPECTED = {
    "P": "a P record: product, tick size, tick value, currency and margin style",
    "E": "an E record, under a P record: contract year and month, expiry year, month and day, and the close",
    "S": "an S record, under an E record, with as many fields as the others (12 or 13)",
}


def _figure(places: int) -> cells.CellType:
    """The file pads every figure with zeros. Those past `places` are dropped."""

    def read(cell: Cell) -> Decimal:
        if not (found := _FIGURE.fullmatch(str(cell))):
            raise ValueError(f"expected a number with a decimal point, found {str(cell)[:40]!r}")
        return Decimal(f"{found[1]}.{(found[2] or '').rstrip('0').ljust(places, '0')}")

    return cells.CellType(read)


LAYOUT = Layout(
    (
        Column("date", cells.DAY),
        Column("product", cells.CODE),  # a flexible series has its own symbol here
        Column("parent", cells.CODE),
        Column("flexible", cells.one_of({True: "Y", False: "N"})),
        Column("month", cells.EXPIRY, may_be_empty=True),
        Column("expiry", cells.DAY),
        Column("type", cells.one_of({"call": "C", "put": "P"}), may_be_empty=True),
        Column("strike", _figure(2), may_be_empty=True),
        Column("version", cells.COUNT, may_be_empty=True),
        Column("size", _figure(0)),
        Column("price", _figure(2), may_be_empty=True),
        Column("close", _figure(2), may_be_empty=True),
        Column("currency", cells.CODE),
        Column("status", cells.CODE, may_be_empty=True),
        Column(ENVIRONMENT, cells.CODE),
    ),
    title="Eurex's settlement prices",
    choices=((ENVIRONMENT, (LOAD,)),),
)


@dataclass
class _Lines:
    """The S records, each with the index of its expiry: parent, currency, month, expiry and close."""

    series: list[str] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    under: list[int] = field(default_factory=list)
    expiries: list[tuple[str, ...]] = field(default_factory=list)
    width: int = 0


def _recognises(data: bytes) -> bool:
    start, end = (part.replace(b"\0", b"") for part in (data[:400], data[-400:]))
    return bool(_START.match(start.lstrip(b"\xef\xbb\xbf\xff\xfe \r\n"))) or b"\n*EOF*;" in end


def _read(data: bytes) -> Records:
    *lines, last = decoded(data).rstrip().replace("\r\n", "\n").replace("\r", "\n").split("\n")
    check_rows(len(lines))
    if not (trailer := _TRAILER.fullmatch(last.strip())):
        cause = "expected the trailer *EOF* with the count of series and the day; the file may be cut off"
        raise InvalidInput.at(f"line {len(lines) + 1}", cause)
    found = _sorted_out(lines)
    if (rows := len(found.series)) != int(trailer[2]):
        cause = f"the trailer counts {int(trailer[2]):,} series, but the file has {rows:,}"
        raise InvalidInput.at(f"line {len(lines) + 1}", cause)
    fields = ";".join(found.series).split(";") if rows else []
    under, zeros = np.array(found.under, dtype=np.int64), np.zeros(rows, dtype=np.int64)
    columns: dict[str, Coded] = {"date": ([trailer[3]], zeros), ENVIRONMENT: ([trailer[1]], zeros)}
    for place, name in enumerate(("parent", "currency", "month", "expiry", "close")):
        distinct, codes = coded([each[place] for each in found.expiries])
        columns[name] = distinct, codes[under]
    columns |= {name: coded(fields[place :: found.width or 1]) for name, place in _SERIES_FIELDS.items()}
    flags, symbols = (fields[place :: found.width or 1] for place in (_SERIES_FIELDS["flexible"], _SYMBOL))
    columns["product"] = coded(
        [
            symbol if flag.strip().upper() == "Y" else found.expiries[index][0]
            for flag, symbol, index in zip(flags, symbols, found.under, strict=True)
        ]
    )
    unread = (
        "Not read: tick sizes and values, margin styles, settlement types, styles and theoretical prices."
    )
    return Records(np.array(found.numbers, dtype=np.int64), columns, [unread])


def _sorted_out(lines: Sequence[str]) -> _Lines:
    found, faults = _Lines(), list[Fault]()
    product: tuple[str, ...] = ()
    index = -1
    for number, line in enumerate(map(str.strip, lines), start=1):
        if line.startswith("S;") and index >= 0:
            width = line.count(";") + 1
            found.width = found.width or (width if width in _WIDTHS else 0)
            if width == found.width:
                found.series.append(line)
                found.numbers.append(number)
                found.under.append(index)
                continue
        elif product and (expiry := _EXPIRY.fullmatch(line)):
            month = f"{full_year(expiry[1])}-{expiry[2]:0>2}" if expiry[1] else ""
            day = f"{full_year(expiry[3])}-{expiry[4]:0>2}-{expiry[5]:0>2}"
            index = len(found.expiries)
            found.expiries.append((*product, month, day, expiry[6]))
            continue
        elif named := _PRODUCT.fullmatch(line):
            product, index = named.groups(), -1
            continue
        elif not line:
            continue
        expected = _EXPECTED.get(line.partition(";")[0], "a P, E or S record")
        faults.append(Fault(f"line {number}", f"expected {expected}; found {line[:80]!r}"))
        if len(faults) == MOST_FAULTS:
            break
    if faults:
        raise InvalidInput(faults)
    return found


FORMAT = Format("Eurex's settlement prices", _recognises, _read, LAYOUT, place="line")
