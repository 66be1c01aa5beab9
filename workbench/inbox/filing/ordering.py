"""Which of a source's messages is the newer. Files do not always arrive in order."""

from datetime import UTC, date, datetime, time, timedelta

from workbench import clock
from workbench.inbox.announcement import Announcement, Function

_EAST, _WEST = timedelta(hours=14), timedelta(hours=-12)  # the ends of the time zones


def days_apart(first: date | None, second: date | None) -> int:
    return abs((first - second).days) if first and second else 0


def _local(message: Announcement) -> tuple[datetime, datetime] | None:
    """The earliest and latest moment that it may have been written at, on its sender's clock."""
    if message.sent_on is None:
        return None
    midnight = datetime.combine(message.sent_on, time())
    if message.sent_time is None:
        return midnight, midnight + timedelta(days=1, microseconds=-1)
    hours, minutes, seconds = message.sent_time.split(":")
    moment = midnight + timedelta(hours=int(hours), minutes=int(minutes), seconds=float(seconds))
    return moment, moment


def _in_utc(message: Announcement) -> tuple[datetime, datetime] | None:
    span = _local(message)
    if span is None or message.sent_offset is None:
        return span and (span[0] - _EAST, span[1] - _WEST)
    moment = span[0] - timedelta(minutes=message.sent_offset)
    return moment, moment


def is_older(message: Announcement, other: Announcement) -> bool | None:
    """By their links, else their times, else their functions. None if nothing says."""
    for first, second, answer in ((message, other, True), (other, message, False)):
        if second.previous_id in first.ids - second.ids:
            return answer
    # Two times without an offset are on one clock. Beside one with an offset, it could be any.
    span = _local if message.sent_offset is None and other.sent_offset is None else _in_utc
    ours, theirs = span(message), span(other)
    if ours and theirs and (ours[1] < theirs[0] or theirs[1] < ours[0]):
        return ours[1] < theirs[0]
    functions = (message.function, other.function)
    if set(functions) == {Function.NEW, Function.REPLACEMENT} and not (message.advice or other.advice):
        return message.function is Function.NEW
    return None


def day_sent(message: Announcement) -> date | None:
    """At the exchange, where the message gives its offset."""
    span = _in_utc(message)
    if span is None or message.sent_offset is None:
        return message.sent_on
    return span[0].replace(tzinfo=UTC).astimezone(clock.EXCHANGE_ZONE).date()
