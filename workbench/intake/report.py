"""What an import did, or would do."""

from dataclasses import dataclass, field
from typing import Any

from pydantic_core import to_jsonable_python

from workbench.errors import Fault
from workbench.intake.plan import Replacement
from workbench.intake.reader.column_map import Outline
from workbench.intake.reader.source import Question
from workbench.intake.reader.table import Reading
from workbench.store.hashing import digest


@dataclass(frozen=True)
class ImportReport:
    """The counts are of rows in the file, but `dropped` is of stored rows that it lacks."""

    kind: str
    file_name: str
    sha256: str
    reading: Reading
    changes_store: bool
    added: int
    changed: int
    unchanged: int
    dropped: int
    replaced: list[Replacement]
    new_series: list[str]
    notes: list[str]
    breaks: list[str] = field(default_factory=list)
    undoes: list[str] = field(default_factory=list)  # the later corrections that it undoes, in words
    cases_sent_back: list[int] = field(default_factory=list)  # known only once it is saved
    doubts: list[str] = field(default_factory=list)  # likewise; they are also the last of the `notes`

    @property
    def hash(self) -> str:
        """Covers the file, how it was read and what it changes. An import can be bound to it."""
        return digest(self.as_json() | {"file_name": None})

    @property
    def summary(self) -> str:
        if not self.changes_store:
            return "nothing changes" if self.unchanged else "no rows to load"
        dropped = f", {self.dropped:,} dropped" if self.dropped else ""
        return f"{self.added:,} added, {self.changed:,} changed, {self.unchanged:,} unchanged{dropped}"

    @property
    def outcome(self) -> str:
        consequences = [
            f" This changes a method of case {case_id}, so it goes back to the board."
            for case_id in self.cases_sent_back
        ]
        consequences += [f" {each}" for each in self.undoes]
        count = len(self.breaks)
        breaks = f" {count:,} break{'s' * (count > 1)} against the stored terms." if count else ""
        return f"{self.file_name} ({self.kind}): {self.summary}.{breaks}{''.join(consequences)}"

    def as_json(self) -> dict[str, Any]:
        document: dict[str, Any] = to_jsonable_python(self)
        return document


@dataclass(frozen=True)
class Preview:
    """It has a report, or else the questions and faults that stand in the way of one."""

    reading: Reading | None
    report: ImportReport | None
    questions: list[Question]
    faults: list[Fault]
    outline: Outline | None = None
