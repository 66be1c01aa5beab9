"""The editions of the rules. The effective date picks one."""

from dataclasses import dataclass
from datetime import date

from workbench.rules.phrases import Phrase, say


@dataclass(frozen=True)
class Edition:
    starts: date
    name: Phrase
    mandatory_offer_percent: int
    adjustment_stands: bool  # even if its distribution is cancelled after the ex-date
    whole_option_sizes: bool


EDITIONS = (
    Edition(date.min, say("Contract Specifications of 2019"), 50, False, False),
    Edition(date(2021, 11, 1), say("Contract Specifications as amended by circular 094/21"), 75, True, False),
    Edition(date(2025, 11, 14), say("Contract Specifications as amended by circular 101/25"), 75, True, True),
)


def edition_on(day: date) -> Edition:
    return [edition for edition in EDITIONS if edition.starts <= day][-1]
