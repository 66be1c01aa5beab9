"""Reads single days and expiry months as people type them."""

import re
from datetime import date, datetime

from workbench import limits

MONTH_NAMES = {
    name: number
    for number, names in enumerate(
        [
            "JAN",
            "FEB",
            "MAR MRZ MÄR",
            "APR",
            "MAY MAI",
            "JUN",
            "JUL",
            "AUG",
            "SEP",
            "OCT OKT",
            "NOV",
            "DEC DEZ",
        ],
        start=1,
    )
    for name in names.split()
}


def read_day(value: object) -> date:
    """An ISO or German date, or one with slashes where only one order is possible."""
    if isinstance(value, date) and not isinstance(value, datetime):
        return _day(value.year, value.month, value.day)
    text = value.strip() if isinstance(value, str) else ""
    if found := re.fullmatch(r"(\d{4})-(\d\d?)-(\d\d?)", text, re.ASCII):
        return _day(*map(int, found.groups()))
    if found := re.fullmatch(r"(\d\d?)([./])(\d\d?)\2(\d{4})", text, re.ASCII):
        day, month, year = int(found[1]), int(found[3]), int(found[4])
        if found[2] == "/" and day != month and max(day, month) <= 12:
            raise ValueError(
                f"{text} can be read two ways: write {year}-{month:02}-{day:02} or {year}-{day:02}-{month:02}"
            )
        return _day(year, day, month) if found[2] == "/" and month > 12 else _day(year, month, day)
    raise ValueError(f"expected a day such as 2026-12-18, found {value!r}")


def read_expiry(value: object) -> str:
    """`2020-12` for any spelling of a month (DEC20, 202012), else the ISO day."""
    text = value.strip().upper() if isinstance(value, str) else ""
    if found := re.fullmatch(r"(\d{4})-?(\d\d)", text, re.ASCII):
        return f"{_day(int(found[1]), int(found[2]), 1):%Y-%m}"
    if (found := re.fullmatch(r"([A-ZÄ]{3})[ -]?(?:20)?([0-9]{2})", text)) and found[1] in MONTH_NAMES:
        return f"20{found[2]}-{MONTH_NAMES[found[1]]:02}"
    return read_day(value).isoformat()


def _day(year: int, month: int, day: int) -> date:
    if not limits.FIRST_YEAR <= year <= limits.LAST_YEAR:
        raise ValueError(f"the year {year} is outside the limit of {limits.FIRST_YEAR} to {limits.LAST_YEAR}")
    try:
        return date(year, month, day)
    except ValueError:
        raise ValueError(f"there is no day {year}-{month:02}-{day:02}") from None
