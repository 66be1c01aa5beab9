"""The working that every calculation returns beside its result."""

from dataclasses import dataclass, field
from enum import StrEnum

from workbench.rules.basics.model import Frozen
from workbench.rules.basics.phrases import Phrase


class Standing(StrEnum):
    RULEBOOK = "rulebook"
    PUBLISHED = "published"  # by Eurex outside the rulebook, or reproduces its published results
    CONVENTION = "convention"  # ours, where no source could be had
    AMENDED = "amended"  # by the venue's board, or in a calculator's request


class Step(Frozen):
    """What is done, by which formula, with which figures, and on whose authority."""

    title: Phrase
    formula: Phrase | None = None
    figures: Phrase | None = None
    rule: str = ""
    standing: Standing = Standing.RULEBOOK


def convention(title: Phrase, formula: Phrase | None = None) -> Step:
    return Step(title=title, formula=formula, standing=Standing.CONVENTION)


@dataclass
class Working:
    """Collects what a calculation has to say. A repeated entry is kept once."""

    steps: list[Step] = field(default_factory=list)
    warnings: list[Phrase] = field(default_factory=list)
    overrides: list[Phrase] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    stored_rates: set[str] = field(default_factory=set)  # the currencies whose stored rate was used
    _warned: set[str] = field(default_factory=set)

    def add(self, *steps: Step) -> None:
        for step in steps:
            # Most are constants added once for each series, and identity is far cheaper than equality.
            if not any(step is known for known in self.steps) and step not in self.steps:
                self.steps.append(step)

    def warn(self, warning: Phrase) -> None:
        """Something that an approver should look at."""
        if str(warning) not in self._warned:
            self._warned.add(str(warning))
            self.warnings.append(warning)

    def override(self, choice: Phrase) -> None:
        """Something that a person set in place of the rule or the stored data."""
        if choice not in self.overrides:
            self.overrides.append(choice)
