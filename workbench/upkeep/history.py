"""Checks the audit chain, and works out from it what the other tables must hold."""

from dataclasses import dataclass, field
from typing import Any

from sqlmodel import Session

from workbench.store.audit import entry_hash
from workbench.store.tables.access import AuditEntry
from workbench.store.tables.cases import Status
from workbench.upkeep.findings import Finding, checked_rows


@dataclass
class CaseHistory:
    procedure: str
    terms: dict[str, Any]
    authors: list[str]
    status: str = Status.DRAFT.value
    round: int = 1
    remark: str | None = None


@dataclass
class History:
    length: int = 0
    head: str | None = None
    cases: dict[int, CaseHistory] = field(default_factory=dict)
    approvals: dict[int, AuditEntry] = field(default_factory=dict)  # by the approval's id
    applications: dict[int, AuditEntry] = field(default_factory=dict)  # by case, in the order applied
    notices: dict[str, AuditEntry] = field(default_factory=dict)  # by number
    acknowledgements: dict[tuple[int, str], AuditEntry] = field(default_factory=dict)  # by notice and member
    tokens: dict[int, tuple[str, bool]] = field(default_factory=dict)  # its user, and whether it is revoked
    imports: list[AuditEntry] = field(default_factory=list)  # those that wrote snapshots


def read_history(session: Session, kept_head: str | None) -> History:
    """`kept_head` is a head noted earlier. It proves the chain up to there, whoever could rewrite it."""
    history, has_head = History(), kept_head is None
    for entry in checked_rows(session, AuditEntry):
        _check_link(entry, history)
        history.length, history.head = entry.id, entry.hash
        has_head = has_head or entry.hash == kept_head
        try:
            _follow(history, entry)
        except (LookupError, TypeError, ValueError, AttributeError):
            raise Finding(f"Audit entry {entry.id} is not one that the workbench writes.") from None
    if not has_head:
        raise Finding(
            f"No audit entry has the hash {kept_head}: the chain was cut off or rewritten since that head."
        )
    return history


def _check_link(entry: AuditEntry, history: History) -> None:
    if entry.id <= history.length:
        raise Finding(f"Audit entry {entry.id} was inserted.")
    if entry.id > history.length + 1:
        raise Finding(f"Audit entry {history.length + 1} was removed.")
    if entry.hash != entry_hash(entry, history.head or ""):
        raise Finding(f"Audit entry {entry.id} was changed or inserted: it does not match its hash.")


def _follow(history: History, entry: AuditEntry) -> None:
    after, subject = entry.after, entry.subject.partition(":")[2]
    match entry.action:
        case "case.create":
            history.cases[int(subject)] = CaseHistory(after["procedure"], after["terms"], [entry.actor])
        case "case.approve" | "case.release":
            history.approvals[after["id"]] = entry
        case "notice.issue":
            history.notices[after["number"]] = entry
        case "notice.acknowledge":
            history.acknowledgements[int(subject), after["member"]] = entry
        case "token.issue":
            history.tokens[after["token"]] = (subject, False)
        case "token.revoke":
            history.tokens[entry.before["token"]] = (subject, True)
        case action if action.startswith("case.") and isinstance(after, dict) and "status" in after:
            _step(history.cases[int(subject)], entry)
            if action == "case.apply":
                history.applications[int(subject)] = entry
        case _ if isinstance(after, dict) and "snapshots" in after:
            history.imports.append(entry)


def _step(case: CaseHistory, entry: AuditEntry) -> None:
    """A change of terms or a step back begins a new round of approvals."""
    status, terms = entry.after["status"], entry.after.get("terms", case.terms)
    if entry.action in ("case.edit", "case.submit") and entry.actor not in case.authors:
        case.authors.append(entry.actor)
    if terms == case.terms and status == case.status == Status.DRAFT:
        return
    if status == Status.DRAFT or (status == Status.SUBMITTED and case.status != Status.DRAFT):
        case.round += 1
    case.status, case.terms, case.remark = status, terms, entry.after.get("reason")
