"""Columns that other systems write in parts: an expiry as year and month, a position as one quantity."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from workbench.intake.reader import cells
from workbench.intake.reader.layout import Column
from workbench.rules.basics.days import full_year, read_expiry, read_month

NONE_MARKS = ("-", "–", "—")


def _whole(read: Callable[[str], Any]) -> cells.CellType:
    """A program that knows only floats writes 2026.0."""
    return cells.textual(lambda text: read(re.sub(r"(?<=[0-9])\.0$", "", text)))


def _year(text: str) -> int:
    if not re.fullmatch("[0-9]{2}|[0-9]{4}", text):
        raise ValueError(f"expected a year such as 2026, found {text!r}")
    return full_year(text)


def _month(text: str) -> int | str:
    """Beside a column of years, some files still write the whole expiry."""
    with suppress(ValueError):
        return read_month(text)
    with suppress(ValueError):
        if (whole := cells.EXPIRY.read(text))[0].isdigit():
            return str(whole)
    return read_month(text)


def _day(text: str) -> int | None:
    if not re.fullmatch("[0-9]{1,2}", text):
        raise ValueError(f"expected a day of the month, found {text!r}")
    return int(text) or None


def joined_expiry(row: Mapping[str, Any]) -> str:
    year, month, day = row["expiry_year"], row["expiry_month"], row.get("expiry_day")
    if isinstance(month, str) and int(month[:4]) != year:
        raise ValueError(f"is {year}, but the month is {month}")
    whole = month if isinstance(month, str) else f"{year:04}-{month:02}"
    return read_expiry(f"{whole[:7]}-{day:02}" if day else whole)


EXPIRY_PARTS = (
    Column(
        "expiry_year",
        _whole(_year),
        "expiration year,maturity year,contract year,exp year,Verfalljahr,Verfallsjahr,~year,~Jahr",
    ),
    Column(
        "expiry_month",
        _whole(_month),
        "expiration month,maturity month,contract month,exp month,Verfallmonat,Verfallsmonat,~month,~Monat",
    ),
    Column(
        "expiry_day",
        _whole(_day),
        "expiration day,maturity day,exp day",
        optional=True,
        empty_marks=NONE_MARKS,
    ),
)

NET = Column(
    "net",
    cells.SIGNED_COUNT,
    "net quantity,net qty,net position,net balance,net long/short,Netto,Nettoposition,Nettobestand,Saldo,"
    "~quantity,~qty,~position,~contracts,~Anzahl,~Menge,~Bestand,~Kontrakte",
    adds_up=True,
)
SIDE = Column(
    "side",
    cells.one_of({"long": "long,l,buy,b,bought,Kauf,k", "short": "short,s,sell,sold,Verkauf,v"}),
    "long/short,l/s,buy/sell,b/s,long short flag,buy sell flag,direction,Seite,Richtung,Kauf/Verkauf",
    optional=True,
)
POSITION_PARTS = (NET, SIDE)


def _signed(row: Mapping[str, Any]) -> int:
    net: int = row["net"]
    if "side" in row and row["side"] is None and net > 0:
        raise ValueError("has neither a sign nor a side")
    if net < 0 and row.get("side") == "long":
        raise ValueError(f"is {net}, but the side is long")
    return -abs(net) if row.get("side") == "short" else net


def long_of(row: Mapping[str, Any]) -> int:
    return max(_signed(row), 0)


def short_of(row: Mapping[str, Any]) -> int:
    return max(-_signed(row), 0)
