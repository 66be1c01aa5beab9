"""The histories' own calendar."""

from datetime import date, timedelta
from functools import cache

_EASTER = [
    date(2024, 3, 31),
    date(2025, 4, 20),
    date(2026, 4, 5),
    date(2027, 3, 28),
    date(2028, 4, 16),
    date(2029, 4, 1),
    date(2030, 4, 21),
]
_AROUND_EASTER = {sunday + timedelta(days) for sunday in _EASTER for days in (-2, 1)}
_TARGET_HOLIDAYS = frozenset({(1, 1), (5, 1), (12, 25), (12, 26)})
_EXCHANGE_HOLIDAYS = _TARGET_HOLIDAYS | {(12, 24), (12, 31)}


@cache
def shifted(day, count, holidays=_EXCHANGE_HOLIDAYS):
    """So many exchange days later, or earlier."""
    step = timedelta(1 if count > 0 else -1)
    for _ in range(abs(count)):
        day += step
        while day.weekday() > 4 or day in _AROUND_EASTER or (day.month, day.day) in holidays:
            day += step
    return day


def settled(day, lag):
    """So many TARGET days later."""
    return shifted(day, lag, _TARGET_HOLIDAYS)


def days_after(day, last):
    """The exchange days after one, up to and including the last."""
    while (day := shifted(day, 1)) <= last:
        yield day


def in_force(dated, day):
    """Of pairs of a first day and a value, the last value that has begun."""
    return next((value for since, value in reversed(dated) if since <= day), None)
