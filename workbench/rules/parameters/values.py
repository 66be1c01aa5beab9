"""The sorts of value that a parameter can have. Each is read from text, and has one way to be written."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import time
from decimal import Decimal

from workbench.rules.basics.calendar import calendar_named
from workbench.rules.basics.model import read_code
from workbench.rules.basics.numbers import plain, read_number, shown
from workbench.rules.trades.times import clock_face, read_time

# Raises a ValueError that says what was expected.
Reader = Callable[[str], object]

NO_LIMIT = "none"


@dataclass(frozen=True)
class Hours:
    opens: time
    closes: time
    last_day_closes: time
    last_day_closes_in_march: time | None = None

    def __str__(self) -> str:
        march = self.last_day_closes_in_march
        return (
            f"{clock_face(self.opens)}-{clock_face(self.closes)} last day {clock_face(self.last_day_closes)}"
            + (f" in March {clock_face(march)}" if march else "")
        )


@dataclass(frozen=True)
class BucketLimit:
    """These buckets together may make up this part of a basket."""

    buckets: tuple[str, ...]
    percent: Decimal

    def __str__(self) -> str:
        return f"{' '.join(self.buckets)} at most {plain(self.percent)}"


def written(value: object) -> str:
    match value:
        case None:
            return NO_LIMIT
        case bool():
            return "yes" if value else "no"
        case Decimal():
            return plain(value)
        case time():
            return clock_face(value)
        case tuple():
            return " ".join(value)
    return str(value)


def _number(text: str, most: int) -> Decimal:
    """One column holds all sorts of value, so nothing tells whether a point groups thousands."""
    if most >= 1000 and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text):
        raise ValueError(f"{text} can be read two ways: write {text.replace('.', '')} or {text}0")
    return read_number(text)


def whole(least: int, most: int) -> Reader:
    def read(text: str) -> int:
        number = _number(text, most)
        if number != int(number) or not least <= number <= most:
            raise ValueError(f"expected a whole number from {least} to {most}, found {text}")
        return int(number)

    return read


def number(most: int, zero: bool = True) -> Callable[[str], Decimal]:
    def read(text: str) -> Decimal:
        found = _number(text, most)
        if not 0 <= found <= most or not (found or zero):
            span = f"from 0 to {most}" if zero else f"above 0 and up to {most}"
            raise ValueError(f"expected a number {span}, found {text}")
        return shown(found, most=18)

    return read


def percent(text: str) -> Decimal:
    return number(100)(text.removesuffix("%"))


def positive_percent(text: str) -> Decimal:
    return number(100, zero=False)(text.removesuffix("%"))


def or_no_limit(read: Reader) -> Reader:
    return lambda text: None if text.casefold() == NO_LIMIT else read(text)


def yes_or_no(text: str) -> bool:
    if text.casefold() not in ("yes", "no", "true", "false"):
        raise ValueError(f"expected yes or no, found {text}")
    return text.casefold() in ("yes", "true")


def year_days(text: str) -> int:
    if (days := read_number(text)) not in (360, 365):
        raise ValueError(f"expected 360 or 365, found {text}")
    return int(days)


def rate_name(text: str) -> str:
    if not any(letter.isalpha() for letter in text):
        raise ValueError(f"expected the name of an overnight rate, such as SONIA, found {text}")
    return read_code(text)


def calendar(text: str) -> str:
    return calendar_named(text)


def codes(text: str) -> tuple[str, ...]:
    found = re.split(r"[\s,;+]+", text.upper())
    if not all(re.fullmatch("[A-Z][A-Z0-9]{1,11}", code) for code in found):
        raise ValueError(f"expected codes with spaces between them, such as B1 B3, found {text}")
    return tuple(sorted(set(found), key=lambda code: (len(code), code)))


def bucket_limit(text: str) -> BucketLimit:
    buckets, found, most = text.lower().partition(" at most ")
    if not found:
        raise ValueError(f"expected a limit such as B2 B4 at most 50, or {NO_LIMIT}, found {text}")
    return BucketLimit(codes(buckets.strip()), positive_percent(most))


def hours(text: str) -> Hours:
    pattern = r"([\d:]+) ?- ?([\d:]+),? last day ([\d:]+)(?:,? in March ([\d:]+))?"
    if not (found := re.fullmatch(pattern, text, re.IGNORECASE)):
        raise ValueError(f"expected hours such as 09:00-22:00 last day 15:30 [in March 14:30], found {text}")
    opens, *closes = (read_time(each) for each in found.groups() if each)
    if min(closes) <= opens:
        raise ValueError(f"trading must open before it closes, found {text}")
    return Hours(opens, *closes)
