"""A mark is a note on a figure that does not rest on its own day's published input (1.26.9.2)."""

from dataclasses import dataclass
from enum import StrEnum

from workbench.rules.basics.phrases import Phrase


class Input(StrEnum):
    CLOSE = "close"
    PREVIOUS_CLOSE = "previous_close"  # on which the day's funding is charged
    INDEX = "distribution_index"
    RATE = "rate"
    EXCHANGE_RATE = "exchange_rate"
    SPREAD = "spread"
    BALANCES = "balances"


@dataclass(frozen=True)
class Mark:
    """A mark that is no fallback only explains, as for a holiday of the cash market."""

    input: Input
    note: Phrase
    is_fallback: bool = True
    stop: str | None = None  # what is missing, if that leaves the day without a level

    def __str__(self) -> str:
        return str(self.note)


Marks = tuple[Mark, ...]


def fallbacks(marks: Marks) -> list[str]:
    return list(dict.fromkeys(str(mark) for mark in marks if mark.is_fallback))
