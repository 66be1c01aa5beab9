"""The settings under `[verify]`."""

from datetime import time
from typing import Annotated

from pydantic import AfterValidator, Field

from workbench.rules.basics.model import Model
from workbench.settings.address import Address


def _local(value: time) -> time:
    if value.tzinfo:
        raise ValueError('expected the exchange\'s own time, such as "05:00", with no offset')
    return value


class DailyVerify(Model):
    """With no auditors, servers verify nothing by themselves."""

    auditors: tuple[Address, ...] = ()
    at: Annotated[time, AfterValidator(_local)] = time(5)
    whole_every_days: Annotated[int, Field(ge=1, le=366)] = 7
