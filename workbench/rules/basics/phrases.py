"""Sentences that keep their figures apart, so that a notice can give them in another language."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from fractions import Fraction

from workbench.rules.basics.model import Figure, Frozen
from workbench.rules.basics.numbers import plain, shown


class Phrase(Frozen):
    """English text with `{name}` places. The text is also the key of its translations."""

    text: str
    numbers: dict[str, Figure] = {}
    days: dict[str, date] = {}
    words: dict[str, str] = {}

    def __str__(self) -> str:
        numbers = {name: plain(number) for name, number in self.numbers.items()}
        return self.text.format(**numbers, **self.days, **self.words)


def say(text: str, **values: Decimal | Fraction | int | date | str) -> Phrase:
    """Build a phrase. `text` is always a literal: what users typed goes in `values`."""
    numbers: dict[str, Decimal] = {}
    days: dict[str, date] = {}
    words: dict[str, str] = {}
    for name, value in values.items():
        if isinstance(value, str):
            words[name] = str(value)
        elif isinstance(value, date):
            days[name] = value
        else:
            numbers[name] = (
                value if isinstance(value, Decimal) else shown(value, 0 if value == int(value) else 2)
            )
    return Phrase(text=text, numbers=numbers, days=days, words=words)


def paragraph(sentences: Iterable[object]) -> str:
    """A reason as someone typed it may lack its full stop, and would run into the next sentence."""
    *first, last = [str(each) for each in sentences] or [""]
    return " ".join([*(each + "." * each[-1:].isalnum() for each in first), last])
