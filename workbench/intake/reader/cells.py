"""The types of cells. Each reads one value, after its column's form has been settled."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Any

from workbench.csv_text import GUARDED_STARTS
from workbench.intake.reader import forms
from workbench.intake.reader.source import Cell
from workbench.rules.basics.days import (
    DAY_SPELLINGS,
    MONTH_SPELLINGS,
    SHORT_MONTH_CODE,
    in_iso,
    read_day,
    read_expiry,
)
from workbench.rules.basics.model import (
    read_code,
    read_count,
    read_currency,
    read_isin,
    read_text,
    suggestion,
)
from workbench.rules.basics.numbers import plain, read_number

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|(REF|BEZUG|VALUE|WERT|DIV/0|NUM|ZAHL|NULL|SPILL)!|NAME\?|#+)")
_POWER_OF_TEN = re.compile(r"[0-9]([.,][0-9]+)?[eE]\+[0-9]{2,3}|[0-9][.,][0-9]+[eE][0-9]{2,3}")
_TOO_LONG_FOR_A_CELL = 10**15  # a number cell keeps 15 digits
_WEEK = re.compile("([0-9]{4})-?([0-9]{2})-?[wW]([1-5])")


@dataclass(frozen=True)
class CellType:
    """`read` raises ValueError with the cause. It never sees an empty cell."""

    read: Callable[[Cell], Any]
    form: forms.Form | None = None

    @property
    def is_number(self) -> bool:
        return self.form is not None and self.form is not forms.DAYS


def cleaned(cell: Cell) -> Cell:
    """Without stray spaces, or the marks that keep text as text in a spreadsheet: '=A and ="007"."""
    if not isinstance(cell, str):
        return cell
    text = (cell if cell.isascii() else unicodedata.normalize("NFC", cell.translate(_INVISIBLE))).strip()
    if text.startswith("'") and text[1:].startswith(GUARDED_STARTS):
        return text[1:].strip()
    return text[2:-1].strip() if text.startswith('="') and text.endswith('"') else text


def as_text(cell: Cell) -> str:
    return plain(cell) if isinstance(cell, Decimal) else str(cell)


def unaccented(text: str) -> str:
    return "".join(each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """Letters and digits alone, in lower case and without accents, to compare words."""
    letters = unaccented(text[:300]).casefold()
    return re.sub("(?<=[aou])e", "", "".join(filter(str.isalnum, letters)))  # ä is also written ae


def textual(read: Callable[[str], Any]) -> CellType:
    def read_cell(cell: Cell) -> Any:
        if isinstance(cell, date):
            raise ValueError(f"expected text, found the date {cell}; format the column as text")
        if _SPREADSHEET_ERROR.fullmatch(as_text(cell)):
            raise ValueError(f"holds the spreadsheet error {cell}")
        if cell >= _TOO_LONG_FOR_A_CELL if isinstance(cell, Decimal) else _POWER_OF_TEN.fullmatch(cell):
            raise ValueError(
                f"{as_text(cell)} is a number that a spreadsheet has cut short; "
                "format the column as text, and take its values from their source again"
            )
        return read(as_text(cell))

    return CellType(read_cell)


def one_of(spellings: Mapping[Any, str]) -> CellType:
    """Each value with its spellings, separated by commas. A message offers the first of each."""
    values = {folded(word): value for value, words in spellings.items() for word in words.split(",")}
    usual = [words.split(",")[0] for value, words in spellings.items() if value is not None]

    def read(text: str) -> Any:
        if folded(text) not in values:
            raise ValueError(f"expected {' or '.join(usual)}, found {text!r}{suggestion(text, usual)}")
        return values[folded(text)]

    return textual(read)


def _number(cell: Cell) -> Decimal:
    return read_number(str(cell) if isinstance(cell, date) else cell)


def _bounded(holds: Callable[[Decimal], bool], wording: str, form: forms.Form = forms.NUMBERS) -> CellType:
    def read(cell: Cell) -> Decimal:
        if not holds(number := _number(cell)):
            raise ValueError(f"must be {wording}, found {plain(number)}")
        return number

    return CellType(read, form)


def _count(cell: Cell) -> int:
    if isinstance(cell, str) and re.fullmatch("[0-9]{1,9}", cell):
        return int(cell)  # nearly all of them, and far below the limit
    if isinstance(cell, str) and re.fullmatch(r"[\d.]+[eE]\+?\d+", cell):
        raise ValueError(f"{cell} may have lost digits; write the count in full")
    return read_count(str(cell) if isinstance(cell, date) else cell)


def _signed_count(cell: Cell) -> int:
    if isinstance(cell, str):
        return -_count(cell[1:]) if cell.startswith("-") else _count(cell.removeprefix("+"))
    return -_count(-cell) if isinstance(cell, Decimal) and cell < 0 else _count(cell)


def _places(cell: Cell) -> int:
    if (places := _count(cell)) > 8:
        raise ValueError(f"must be from 0 to 8, found {places}")
    return places


def _in_iso(cell: Cell, spellings: list[re.Pattern[str]]) -> str:
    text = forms.MIDNIGHT.sub("", read_text(as_text(cell)))
    if re.fullmatch("[3-7][0-9]{4}", text):
        raise ValueError(f"{text} looks like a spreadsheet's day number; format the column as a date")
    return in_iso(text, spellings)


def _expiry(cell: Cell) -> str:
    if week := _WEEK.fullmatch(as_text(cell)):  # as FIX writes it: 202106w2
        return f"{read_expiry(week[1] + week[2])}-w{week[3]}"
    text = _in_iso(cell, DAY_SPELLINGS + MONTH_SPELLINGS)
    if SHORT_MONTH_CODE.fullmatch(text.upper()):
        return text.upper()  # its year is settled once the row's day is known
    try:
        return read_expiry(text)
    except ValueError as error:
        raise ValueError(str(error).replace("a day such", "a month such as 2026-12 or a day such")) from None


TEXT = textual(lambda text: " ".join(read_text(text).split()))
CODE = textual(read_code)
ISIN = textual(read_isin)
CURRENCY = textual(read_currency)
FLAG = one_of({True: "true,yes,y,1,x,ja,j,wahr,lepo", False: "false,no,n,0,nein,falsch"})
NUMBER = CellType(_number, forms.NUMBERS)
POSITIVE = _bounded(lambda number: number > 0, "more than 0")
NOT_NEGATIVE = _bounded(lambda number: number >= 0, "0 or more")
RATE = _bounded(lambda number: abs(number) < 100, "in percent, between -100 and 100", forms.PERCENTAGES)
COUNT = CellType(_count, forms.COUNTS)
SIGNED_COUNT = CellType(_signed_count, forms.COUNTS)
PLACES = CellType(_places, forms.COUNTS)
DAY = CellType(lambda cell: read_day(_in_iso(cell, DAY_SPELLINGS)), forms.DAYS)
EXPIRY = CellType(_expiry, forms.DAYS)  # text: 2026-12, 2026-12-18 or 2026-12-w2
