"""The settings under `[evening]`."""

import re
from datetime import date, datetime, time
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field

from workbench.rules.basics.calendar import previous_exchange_day
from workbench.rules.basics.model import Day, Model, Text
from workbench.settings.address import Address

MORNING_ENDS = time(9)


def _read_time(value: object) -> time:
    if isinstance(value, time):
        return value
    if not isinstance(value, str) or not re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d", value):
        raise ValueError(f'expected a time of day such as "21:30", found {value!r}')
    hour, minute = value.split(":")
    return time(int(hour), int(minute))


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        raise ValueError(f"expected a time zone such as Europe/Berlin, found {name!r}") from None
    return name


class Evening(Model):
    """With none of them set there is no cut-off, and only `workbench collect` reads the drop folder."""

    cut_off: Annotated[time, BeforeValidator(_read_time)] | None = None
    zone: Annotated[Text, AfterValidator(_known_zone)] = "Europe/Berlin"
    remind_minutes: Annotated[int, Field(ge=1, le=24 * 60)] = 60
    alarm_address: Address | None = None
    drop_folder: Text | None = None
    collect_as: Text | None = None
    collect_seconds: Annotated[int, Field(ge=1, le=3600)] = 30
    settle_seconds: Annotated[float, Field(ge=0, le=600)] = 2
    hand_over_from: Day | None = None

    def cut_off_for(self, day: date) -> datetime | None:
        """By when the cases of `day` must be applied: on the cum day, or early on `day` itself."""
        if self.cut_off is None:
            return None
        on = day if self.cut_off < MORNING_ENDS else previous_exchange_day(day)
        return datetime.combine(on, self.cut_off, ZoneInfo(self.zone))
