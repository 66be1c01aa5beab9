"""The cells of a result's table."""

from datetime import date
from decimal import Decimal

from workbench.rules.basics.phrases import Phrase, say


def cells(*values: Phrase | Decimal | int | date | str | None) -> tuple[Phrase, ...]:
    return tuple(
        value if isinstance(value, Phrase) else say("{value}", value="" if value is None else value)
        for value in values
    )
