"""Reads days and expiry months as people type them."""

import re
from datetime import date, datetime

from workbench import limits

_MONTH_NAMES = {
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
_FULL_MONTHS = (
    "JANUARY JANUAR FEBRUARY FEBRUAR MARCH MÄRZ APRIL JUNE JUNI JULY JULI AUGUST SEPT SEPTEMBER "
    "OCTOBER OKTOBER NOVEMBER DECEMBER DEZEMBER"
)
_MONTHS = _MONTH_NAMES | {name: _MONTH_NAMES[name[:3]] for name in _FULL_MONTHS.split()}
_MONTH_LETTERS = "FGHJKMNQUVXZ"  # as futures markets write January to December
SHORT_MONTH_CODE = re.compile(f"[{_MONTH_LETTERS}][0-9]")
DAY_SPELLINGS = [
    re.compile(pattern)
    for pattern in (
        r"(?P<y>[0-9]{4})(?P<m>[0-9]{2})(?P<d>[0-9]{2})",
        r"(?P<y>[0-9]{4})[/.](?P<m>[0-9]{1,2})[/.](?P<d>[0-9]{1,2})",
        r"(?P<d>[0-9]{1,2})\. ?(?P<m>[0-9]{1,2})\. ?(?P<y>[0-9]{4}|[0-9]{2})",
        r"(?P<d>[0-9]{1,2})(ST|ND|RD|TH|\.)?[ -]?(?P<m>[A-ZÄ]{3,9})\.?[ -]?(?P<y>[0-9]{4}|[0-9]{2})",
        r"(?P<m>[A-ZÄ]{3,9})\.? (?P<d>[0-9]{1,2})(ST|ND|RD|TH)?,? (?P<y>[0-9]{4})",
    )
]
MONTH_SPELLINGS = [
    re.compile(pattern)
    for pattern in (
        r"(?P<y>[0-9]{4})[/.-](?P<m>[0-9]{2})",
        r"(?P<m>[0-9]{1,2})[/.-](?P<y>[0-9]{4})",
        r"(?P<m>[A-ZÄ]{3,9})\.?[ /-]?(?P<y>[0-9]{4}|[0-9]{2})",
    )
]


class OutsideYears(ValueError):
    def __init__(self, year: int) -> None:
        super().__init__(f"the year {year} is outside the limit of {limits.FIRST_YEAR} to {limits.LAST_YEAR}")
        self.is_plausible = 1600 <= year < 2200  # else it is a slip, such as 0221


def full_year(digits: str) -> int:
    """Of two digits, 50 to 99 are the last century's: histories reach further back than contracts ahead."""
    year = int(digits)
    return year if len(digits) > 2 else 1950 + (year - 1950) % 100


def in_iso(text: str, spellings: list[re.Pattern[str]]) -> str:
    """The day or month in ISO form if it has one of these spellings, else as it stands."""
    for spelling in spellings:
        if (found := spelling.fullmatch(text.upper())) and (found["m"].isdigit() or found["m"] in _MONTHS):
            month = f"{full_year(found['y']):04}-{_MONTHS.get(found['m']) or int(found['m']):02}"
            return f"{month}-{found['d']}" if "d" in spelling.groupindex else month
    return text


def read_day(value: object) -> date:
    """A day with its whole year, in any spelling that allows only one order of day and month."""
    if isinstance(value, date) and not isinstance(value, datetime):
        return _day(value.year, value.month, value.day)
    text = value.strip() if isinstance(value, str) else ""
    if re.search("[0-9]{4}", text):
        text = in_iso(text, DAY_SPELLINGS)
    if found := re.fullmatch(r"(\d{4})-(\d\d?)-(\d\d?)", text, re.ASCII):
        return _day(*map(int, found.groups()))
    if found := re.fullmatch(r"(\d\d?)/(\d\d?)/(\d{4})", text, re.ASCII):
        day, month, year = map(int, found.groups())
        if day != month and max(day, month) <= 12:
            raise ValueError(
                f"{text} can be read two ways: write {year}-{month:02}-{day:02} or {year}-{day:02}-{month:02}"
            )
        return _day(year, day, month) if month > 12 else _day(year, month, day)
    raise ValueError(f"expected a day such as 2026-12-18, found {value!r}")


def read_expiry(value: object) -> str:
    """`2020-12` for any spelling of a month (DEC20, 202012, Z20), else the ISO day."""
    if not isinstance(value, str):
        return read_day(value).isoformat()
    text = value.strip().upper()
    if found := re.fullmatch(r"(\d{4})-?(\d\d)", text, re.ASCII):
        return f"{_day(int(found[1]), int(found[2]), 1):%Y-%m}"
    if (found := re.fullmatch(r"([A-ZÄ]{3})[ -]?((?:20)?[0-9]{2})", text)) and found[1] in _MONTH_NAMES:
        return f"{_day(full_year(found[2]), _MONTH_NAMES[found[1]], 1):%Y-%m}"
    if found := re.fullmatch(f"([{_MONTH_LETTERS}]) ?([0-9]{{2}}|[0-9]{{4}})", text):
        return f"{_day(full_year(found[2]), read_month(found[1]), 1):%Y-%m}"
    return read_day(value).isoformat()


def read_month(text: str) -> int:
    """A month without its year: 12, DEC, Dezember or Z."""
    word = text.upper().removesuffix(".")
    if re.fullmatch("0?[1-9]|1[0-2]", word):
        return int(word)
    if len(word) == 1 and word in _MONTH_LETTERS:
        return _MONTH_LETTERS.index(word) + 1
    if word not in _MONTHS:
        raise ValueError(f"expected a month such as 12, DEC or Z, found {text!r}")
    return _MONTHS[word]


def month_of_short_code(code: str, day: date) -> str:
    """Z1 as seen from `day`. Last year counts too, so that a stale row is expired and not nine years off."""
    year = day.year - 1 + (int(code[1]) - day.year + 1) % 10
    return f"{_day(year, read_month(code[0]), 1):%Y-%m}"


def _day(year: int, month: int, day: int) -> date:
    if not limits.FIRST_YEAR <= year <= limits.LAST_YEAR:
        raise OutsideYears(year)
    try:
        return date(year, month, day)
    except ValueError:
        raise ValueError(f"there is no day {year}-{month:02}-{day:02}") from None
