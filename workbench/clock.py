"""The one place that reads the time."""

from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

EXCHANGE_ZONE = ZoneInfo("Europe/Berlin")  # the rulebook gives all times in CET


def now() -> datetime:
    return datetime.now(UTC)


def today() -> date:
    return now().astimezone(EXCHANGE_ZONE).date()
