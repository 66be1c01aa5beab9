"""From the audit trail: what each approval and release was shown, and whose acts have changed it since."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from importlib.metadata import version
from itertools import takewhile
from typing import Any

from sqlmodel import Session, col, select

from workbench.cases.calculating.calculation import Job
from workbench.cases.calculating.figures import Figures
from workbench.cases.doubts import Doubt
from workbench.rules.basics.phrases import Phrase
from workbench.sources.origins import Origin
from workbench.store.tables.access import AuditEntry
from workbench.store.tables.cases import Approval, Calculation, Case

APPROVED, RELEASED = "case.approve", "case.release"
RELEASED_AGAIN = "case.release_again"  # the same figures by the same user, with other warnings
DATA = "case.data"
# Audit entries that move one case along, and change the figures of none.
STEPS = ("case.submit", APPROVED, "case.approved", RELEASED, RELEASED_AGAIN, "case.reject")


@cache
def _version() -> str:
    return version("corporate-action-workbench")


@dataclass(frozen=True)
class Warnings:
    """A calculation's warnings are known by their words, and doubts by their keys."""

    calculated: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()

    @classmethod
    def of(cls, calculated: Sequence[Phrase], doubts: Sequence[Doubt]) -> "Warnings":
        return cls(tuple(map(str, calculated)), tuple(doubts))

    @property
    def by_key(self) -> dict[str, str]:
        return {each: each for each in self.calculated} | {each.key: each.text for each in self.doubts}


def as_shown(job: Job | None, warnings: Warnings) -> dict[str, Any]:
    """For the audit entry of a sign-off."""
    return {"inputs": job.key if job else None, "version": _version(), "warnings": warnings.by_key}


@dataclass(frozen=True)
class DataChange:
    """An act that changed the figures or raised a warning. Where neither, it is not on record."""

    user: str
    source: str
    at: datetime
    warnings: tuple[str, ...] = ()
    replaced_by_drop: bool = False

    @classmethod
    def of(cls, origin: Origin) -> "DataChange":
        assert origin.by
        assert origin.at
        return cls(origin.by, origin.act, origin.at, replaced_by_drop=origin.is_dropped)


@dataclass(frozen=True)
class Trail:
    """The audit trail of a case's present round. `shown` is by the id of the sign-off."""

    shown: Mapping[int, list[dict[str, Any]]]
    changes: list[DataChange]
    approved_at: list[int]  # the audit entries of the approvals

    def unseen_by(self, sign_off: Approval, warnings: Warnings) -> set[str]:
        unseen = set(warnings.by_key)
        for shown in self.shown.get(sign_off.id) or [{}]:
            unseen -= set(shown.get("warnings", ()))
            if shown.get("version") != _version():
                # An upgrade may have reworded them, so only those count as new that data has raised.
                unseen -= set(warnings.calculated) - {key for each in self.changes for key in each.warnings}
        return unseen

    def figures_of(self, session: Session, sign_off: Approval) -> Figures | None:
        """Sign-offs of format 0004 do not name their calculation, so it is looked for by its hash."""
        named = [key for shown in self.shown.get(sign_off.id, ()) if (key := shown.get("inputs"))]
        query = select(Calculation.figures).where(Calculation.case_id == sign_off.case_id)
        saved = session.exec(query.where(col(Calculation.inputs_hash).in_(named)) if named else query).all()
        return next(
            (Figures.model_validate(each) for each in saved if each["hash"] == sign_off.figures_hash), None
        )


def trail_of(session: Session, case: Case) -> Trail:
    query = select(AuditEntry).where(
        AuditEntry.subject == f"case:{case.id}",
        col(AuditEntry.action).in_([APPROVED, RELEASED, RELEASED_AGAIN, DATA]),
    )
    shown: dict[int, list[dict[str, Any]]] = {}
    changes, approved_at = [], []
    for entry in session.exec(query.order_by(col(AuditEntry.id))).all():
        if entry.after["round"] != case.round:
            continue
        if not shown and entry.seal is None:
            changes += _imports_before_the_upgrade(session, entry)
        if entry.action != DATA:
            shown.setdefault(entry.after["id"], []).append((entry.before or {}).get("shown", {}))
            approved_at += [entry.id] * (entry.action == APPROVED)
        elif entry.after["warnings"] or not _turned_out_alike(session, entry.after.get("inputs")):
            warnings, dropped = tuple(entry.after["warnings"]), "replaced_by_drop" in entry.after
            changes.append(DataChange(entry.actor, entry.after["source"], entry.at, warnings, dropped))
    return Trail(shown, changes, approved_at)


def _imports_before_the_upgrade(session: Session, approval: AuditEntry) -> list[DataChange]:
    """Format 0004, whose entries have no seal, did not record which cases an import changed: all count."""
    query = select(AuditEntry).where(
        AuditEntry.id > approval.id,
        col(AuditEntry.action).in_(["table.import", "table.no_positions"]),
        AuditEntry.subject != "table:members",
    )
    earlier = takewhile(
        lambda each: each.seal is None, session.exec(query.order_by(col(AuditEntry.id))).all()
    )
    return [
        DataChange(each.actor, f"{each.subject.removeprefix('table:')}, before the upgrade", each.at)
        for each in earlier
    ]


def _turned_out_alike(session: Session, inputs: Sequence[str] | None) -> bool:
    """An import waits for no long valuation, and names the inputs before and after it instead."""
    saved = [row.figures for key in inputs or () if (row := session.get(Calculation, key))]
    if len(saved) < 2:
        return False
    before, after = saved
    raised = [
        each
        for each in after["result"].get("warnings", ())
        if each not in before["result"].get("warnings", ())
    ]
    return before["hash"] == after["hash"] and not raised
