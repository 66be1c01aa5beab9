"""Times of day. The rulebook gives all of them in CET, the exchange's local time."""

import re
from datetime import time
from typing import Annotated

from pydantic import BeforeValidator


def read_time(value: object) -> time:
    if isinstance(value, time):
        return value
    text = value.strip() if isinstance(value, str) else ""
    if found := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", text, re.ASCII):
        return time(int(found[1]), int(found[2]), int(found[3] or 0))
    raise ValueError(f"expected the exchange's local time, such as 14:30 or 14:30:15, found {value!r}")


def clock_face(moment: time) -> str:
    return moment.isoformat("seconds" if moment.second else "minutes")


TimeOfDay = Annotated[time, BeforeValidator(read_time)]
