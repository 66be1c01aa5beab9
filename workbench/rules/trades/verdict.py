"""What a trade check answers: every test that it made, with its rule number and figures."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from workbench.errors import Fault, InvalidInput
from workbench.rules.basics.numbers import Exact, shown

T = TypeVar("T")


@dataclass(frozen=True)
class Finding:
    """One test. `code` names the kind of breach, should it not hold."""

    code: str
    rule: str
    holds: bool
    text: str

    def as_json(self) -> dict[str, str]:
        return {"code": self.code, "rule": self.rule, "text": self.text}


@dataclass(frozen=True)
class Verdict:
    findings: tuple[Finding, ...]
    notes: tuple[str, ...] = ()

    @property
    def reasons(self) -> list[Finding]:
        return [finding for finding in self.findings if not finding.holds]

    @property
    def met(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.holds]

    def as_json(self) -> dict[str, Any]:
        return {
            "passes": not self.reasons,
            "breaches": sorted({finding.code for finding in self.reasons}),
            "reasons": [finding.as_json() for finding in self.reasons],
            "met": [finding.as_json() for finding in self.met],
            "notes": list(self.notes),
        }


class Questions:
    """Collects the parameters that a check needs and lacks, so that all are asked for at once."""

    def __init__(self) -> None:
        self._faults: dict[str, Fault] = {}

    def need(self, value: T | None, field: str, purpose: str) -> T | None:
        if value is None:
            self.object_to(field, f"is needed for {purpose}")
        return value

    def object_to(self, field: str, cause: str) -> None:
        self._faults.setdefault(field, Fault(field, cause))

    def ask(self) -> None:
        if self._faults:
            raise InvalidInput(self._faults.values())


def figure(value: Exact) -> str:
    """In full, so that a figure just past a limit never reads as the limit itself."""
    return f"{shown(value, most=60):,f}"


def within(code: str, rule: str, subject: str, value: Exact, low: Exact, high: Exact) -> Finding:
    holds = low <= value <= high
    text = f"{subject} {figure(value)} is {'within' if holds else 'outside'} {figure(low)} to {figure(high)}."
    return Finding(code, rule, holds, text)


def listing(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last
