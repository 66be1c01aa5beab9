"""What downloads write beside a value: a time of day, a currency's sign, or an apostrophe."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from workbench.intake.reader import forms
from workbench.intake.reader.layout import Column
from workbench.intake.reader.source import Cell

_CODES = (
    "AUD BGN BRL CAD CHF CNY CZK DKK EUR GBP GBX HKD HUF ILS INR ISK JPY KRW MXN NOK NZD PLN RON RUB SEK SGD "
    "TRY USD ZAR"
)
# The currencies that each sign can stand for.
SIGNS = {code: (code,) for code in _CODES.split()} | {
    "€": ("EUR",),
    "£": ("GBP",),
    "p": ("GBX",),
    "GBp": ("GBX",),
    "GBx": ("GBX",),
    "US$": ("USD",),
    "C$": ("CAD",),
    "CA$": ("CAD",),
    "A$": ("AUD",),
    "HK$": ("HKD",),
    "R$": ("BRL",),
    "Fr.": ("CHF",),
    "SFr.": ("CHF",),
    "zł": ("PLN",),
    "Kč": ("CZK",),
    "$": ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "MXN"),
    "kr": ("SEK", "NOK", "DKK", "ISK"),
    "kr.": ("SEK", "NOK", "DKK", "ISK"),
    "¥": ("JPY", "CNY"),
}
_SIGN = "|".join(map(re.escape, sorted(SIGNS, key=len, reverse=True)))
_SIGNED = re.compile(rf"(?P<before>{_SIGN})\s*(?P<figure>[\d.].*)|(?P<amount>.*\d)\s*(?P<after>{_SIGN})")
_IN_HEADER = re.compile(rf"(?:[(\[]\s*(?:in )?|\bin )({_SIGN})\s*[)\]]?$")
_TIME = re.compile(
    r"(?<=\d)(?:,? +|T)(?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d)(?::[0-5]\d(?:[.,]\d+)?)?(?: ?[AaPp][Mm])?"
    r" ?(?P<zone>Z|[A-Z]{2,4}|[+-]\d\d(?::?\d\d)?)?$"
)
_UTC = re.compile("Z|UTC|GMT|[+-]00(:?00)?")


class Bare(NamedTuple):
    cell: Cell
    trimming: str | None = None  # its currency's sign, or its time of day unless that is midnight


def bare(column: Column, cell: Cell) -> Bare:
    """A cell of days or numbers, without its trimmings."""
    if not isinstance(cell, str) or not column.type.form:
        return Bare(cell)
    text = cell[1:] if cell[:1] == "'" and cell[1:2].isdigit() else cell
    if column.type.form is forms.DAYS and (time := _TIME.search(text)):
        if time["hour"] in ("22", "23") and time["minute"] == "00" and _UTC.fullmatch(time["zone"] or ""):
            return Bare(text)  # refused by `check_time`
        return Bare(text[: time.start()], None if forms.MIDNIGHT.search(text) else time[0])
    if column.is_money and (signed := _SIGNED.fullmatch(text[:100])) and len(text) <= 100:
        return Bare(signed["figure"] or signed["amount"], signed["before"] or signed["after"])
    return Bare(text)


def check_time(cell: Cell) -> None:
    """Programs that convert to UTC write Frankfurt's 14 May as 13 May at 22:00."""
    if isinstance(cell, str) and _TIME.search(cell):
        raise ValueError(f"{cell} may be the start of the next day in Europe; write the day alone")


def signs_of(header: str, cells: Sequence[Bare]) -> list[str | None]:
    """A sign in the header, as in "Close (EUR)", holds for each cell that has none."""
    in_header = _IN_HEADER.search(header[:300])
    return [each.trimming or (in_header[1] if in_header else None) for each in cells]


def currency_by_sign(sign: str, stated: str | None, usual: str | None) -> str | None:
    """`stated` is that of the row, and `usual` the share's. None if the sign leaves it open."""
    meant = SIGNS[sign]
    if stated and stated not in meant:
        raise ValueError(f"has the sign {sign}, but its currency is given as {stated}")
    return stated or (meant[0] if len(meant) == 1 else usual if usual in meant else None)
