"""One thing that the books have wrong."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from typing import Any

from workbench.rules.basics.model import Figure, Frozen


class Remedy(StrEnum):
    BOOK = "book"  # the day's dividend batch, or a case of its own where no future passes it on
    RECOVER = "recover"
    RESTATE = "restate"
    RECORD = "record"  # a case that only the issuer's or the exchange's notice can give the terms of
    DATA = "data"  # nothing can be drafted until the data is whole again


class Difference(Frozen):
    """An acceptance is bound to the `id`, which changes with any figure behind the difference."""

    id: str
    subject: str
    underlying: str
    company: str
    day: date
    what: str
    remedy: Remedy
    kind: str | None = None  # of the distribution, if it is in one: regular or special
    case: int | None = None  # the applied case that it is found in
    money: dict[str, Figure] = {}  # what the remedy would move, by currency
    terms: dict[str, Any] | None = None  # for the restatement, if the case's own are wrong


@dataclass(frozen=True)
class Checked:
    """What was found, and whose data of which days that rests on."""

    difference: Difference | None
    shares: set[str]
    first_day: date
    last_day: date
