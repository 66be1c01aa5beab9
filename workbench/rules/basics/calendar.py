"""Exchange days, banking days and expiries."""

import re
from collections.abc import Callable
from datetime import date, timedelta
from functools import cache, lru_cache, partial

_DAY = timedelta(days=1)
_FRIDAY = 4
TARGET = "TARGET"
_CENTRES = (TARGET, "London", "Zurich", "New York")


@cache
def _holidays(calendar: str, year: int) -> frozenset[date]:
    import holidays

    if market := {TARGET: "XECB", "New York": "USNY"}.get(calendar):
        return frozenset(holidays.financial_holidays(market, years=year))
    country, _, part = {"London": "GB-ENG", "Zurich": "CH-ZH"}.get(calendar, calendar).partition("-")
    public = frozenset(holidays.country_holidays(country, subdiv=part or None, years=year))
    return public | {date(year, 1, 2)} if calendar == "Zurich" else public  # its banks keep Berchtold's Day


def calendar_named(text: str) -> str:
    """A financial centre, or the public holidays of a country or of a part of one."""
    if centre := next((each for each in _CENTRES if each.casefold() == text.casefold()), None):
        return centre
    import holidays

    country, dash, part = text.upper().partition("-")
    parts = holidays.list_supported_countries(include_aliases=False).get(country)
    if parts is None or (dash and part not in parts):
        raise ValueError(
            f"expected {', '.join(_CENTRES)}, or a country's code such as SE or CA-ON, found {text}"
        )
    return text.upper()


def is_banking_day(day: date, calendar: str) -> bool:
    return day.weekday() <= _FRIDAY and day not in _holidays(calendar, day.year)


def is_target_day(day: date) -> bool:
    return is_banking_day(day, TARGET)


def is_exchange_day(day: date) -> bool:
    return is_target_day(day) and (day.month, day.day) not in {(12, 24), (12, 31)}


def _step(day: date, step: timedelta, is_open: Callable[[date], bool]) -> date:
    day += step
    while not is_open(day):
        day += step
    return day


def next_exchange_day(day: date) -> date:
    return _step(day, _DAY, is_exchange_day)


@lru_cache(maxsize=2**14)
def previous_exchange_day(day: date) -> date:
    """Before an ex-date or an effective date, this is the cum day."""
    return _step(day, -_DAY, is_exchange_day)


def settlement_day(day: date, lag: int, calendar: str) -> date:
    """So many banking days after `day` (1.26.6.5). With none, the first that there is."""
    is_open = partial(is_banking_day, calendar=calendar)
    for _ in range(lag):
        day = _step(day, _DAY, is_open)
    return day if is_open(day) else _step(day, _DAY, is_open)


def ten_days_before(announced_on: date, count: int = 10) -> list[date]:
    """The exchange days before an announcement, oldest first (1.27.8 (9)). An edition has their `count`."""
    days = [previous_exchange_day(announced_on)]
    while len(days) < count:
        days.append(previous_exchange_day(days[-1]))
    return days[::-1]


def is_italian(group: str | None) -> bool:
    """IT01, IT12, IT31 and so on."""
    return bool(group and re.fullmatch(r"IT\d\d", group))


def monthly_expiry(year: int, month: int, group: str | None = None) -> date:
    """The third Friday, or the exchange day before it (1.26.4, 1.27.4)."""
    earliest = date(year, month, 15)
    friday = earliest + (_FRIDAY - earliest.weekday()) % 7 * _DAY
    return friday if is_exchange_day(friday) and not is_italian(group) else previous_exchange_day(friday)


def expiry_day(expiry: str, group: str | None = None) -> date:
    """The day that an expiry from `days.read_expiry` stands for."""
    parts = [int(part) for part in expiry.split("-")]
    return date(*parts) if len(parts) == 3 else monthly_expiry(parts[0], parts[1], group)
