"""English and German: wording, and the forms of numbers and dates."""

import tomllib
from datetime import date
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from functools import cache
from pathlib import Path

from workbench.rules.basics.numbers import plain
from workbench.rules.basics.phrases import Phrase, say

GERMAN_FOLDER = Path(__file__).with_name("german")

# Spelled out, because `strftime` follows the machine's locale.
_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_GERMAN_SIGNS = str.maketrans(".,", ",.")


@cache
def german_lines() -> dict[str, str]:
    """German templates by English template. Where files share one, the first by name counts."""
    lines: dict[str, str] = {}
    for file in sorted(GERMAN_FOLDER.glob("*.toml"), reverse=True):
        lines |= tomllib.loads(file.read_text(encoding="utf-8"))
    return lines


class Language(StrEnum):
    EN = "en"
    DE = "de"

    @classmethod
    def of_member(cls, code: str | None) -> "Language":
        return cls.DE if (code or "").lower() == cls.DE else cls.EN

    def label(self, english: str) -> str:
        """A fixed wording, such as a family's label. One with no German line stays English."""
        return german_lines().get(english, english) if self is Language.DE else english

    def phrase(self, phrase: Phrase) -> str:
        numbers = {name: self.number(number) for name, number in phrase.numbers.items()}
        days = {name: self.day(day) for name, day in phrase.days.items()}
        return self.label(phrase.text).format(**numbers, **days, **phrase.words)

    def say(self, text: str, /, **values: Decimal | Fraction | int | date | str) -> str:
        """`text` is a literal, as for `phrases.say`."""
        return self.phrase(say(text, **values))

    def number(self, value: Decimal, grouped: bool = False) -> str:
        text = format(value, ",f") if grouped else plain(value)
        return text.translate(_GERMAN_SIGNS) if self is Language.DE else text

    def day(self, day: date, short: bool = False) -> str:
        if self is Language.DE:
            return f"{day:%d.%m.%Y}"
        month = _MONTHS[day.month - 1]
        return f"{day.day} {month[:3] if short else month} {day.year}"
