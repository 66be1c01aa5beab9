"""Checks the audit chain, and works out from it what the other tables must hold."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Text, cast, or_, true
from sqlmodel import Session, col, select

from workbench.store import seals
from workbench.store.audit import ACCEPT, entry_hash
from workbench.store.tables.access import AuditEntry
from workbench.store.tables.cases import Status
from workbench.store.tables.notices import Notice
from workbench.upkeep.findings import Finding, LostHead, checked_rows, shown

_USER_CHANGES = tuple(
    f"user.{change}"
    for change in ("roles", "disable", "enable", "details", "password", "link", "second_factor")
)
_ABOUT_RIGHTS = ("user.add", *_USER_CHANGES, "token.issue", "token.revoke", ACCEPT)
# What an entry of format 0004 leaves unsaid.
_NEW_USER = dict.fromkeys(("email", "full_name", "title", "identity", "factor"))
_NEW_TOKEN = {"scope": "all", "expires": None, "revoked": False}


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
    """The whole audit chain, or its entries after `start` with the cases and notices that they name."""

    start: int = 0
    started_at: datetime | None = None
    old_ids: dict[str, int] = field(default_factory=dict)  # by table: the last that there was at `start`
    length: int = 0
    head: str | None = None
    cases: dict[int, CaseHistory] = field(default_factory=dict)
    approvals: dict[int, AuditEntry] = field(default_factory=dict)  # by the approval's id
    applications: dict[int, AuditEntry] = field(default_factory=dict)  # by case, in the order applied
    notices: dict[str, AuditEntry] = field(default_factory=dict)  # by number
    acknowledgements: dict[tuple[int, str], AuditEntry] = field(default_factory=dict)  # by notice and member
    users: dict[str, dict[str, Any]] = field(default_factory=dict)
    tokens: dict[int, dict[str, Any]] = field(default_factory=dict)
    imports: list[AuditEntry] = field(default_factory=list)  # those that wrote snapshots
    seals: dict[str, dict[str, str]] | None = None  # by table and block, the latest digest
    sealed_whole: bool = False
    drift: str | None = None  # the first entry that found things otherwise than the chain had left them

    def is_new(self, key: Any) -> ColumnElement[bool]:
        """Picks a table's rows that came after `start`, by its id column."""
        return key > self.old_ids[key.table.name] if self.start else true()

    def covers(self, case_id: Any) -> ColumnElement[bool]:
        """Picks the rows of the cases that are being checked, by a column that holds a case's id."""
        return or_(case_id.in_(self.cases), case_id > self.old_ids["case_file"]) if self.start else true()


def read_history(session: Session, kept_head: str | None) -> History:
    """`kept_head` is a head noted earlier. It proves the chain up to there, whoever could rewrite it."""
    history, has_head = History(), kept_head is None
    for entry in checked_rows(session, AuditEntry):
        _check_link(entry, history)
        has_head = has_head or entry.hash == kept_head
        _take(history, entry)
    if not has_head:
        raise _lost(kept_head)
    return history


def read_history_since(session: Session, kept_head: str) -> History:
    """Entries up to `kept_head` are taken on trust, and read only where later ones build on them."""
    found = select(AuditEntry.id).where(AuditEntry.hash == kept_head)
    start = session.exec(found.order_by(col(AuditEntry.id).desc()).limit(1)).first()
    if start is None:
        raise _lost(kept_head)
    *before, first = checked_rows(session, AuditEntry, col(AuditEntry.id).between(start - 1, start))
    history = History(start, first.at, length=start - 1, head=before[0].hash if before else None)
    new = list(checked_rows(session, AuditEntry, col(AuditEntry.id) > start))
    for entry in (first, *new):
        _check_link(entry, history)
    for entry in _built_on(session, start, new):
        _take(history, entry)
    history.drift, history.seals = None, None if first.seal is None else {}
    history.sealed_whole = False
    history.imports.clear()
    for entry in new:
        _take(history, entry)
    try:
        history.old_ids = _old_ids(session, start)
    except (LookupError, TypeError, ValueError):
        raise Finding(f"An audit entry before {start} was changed. Verify the whole store.") from None
    return history


def _lost(head: str | None) -> LostHead:
    return LostHead(
        f"No audit entry has the hash {head}: the chain was cut off or rewritten since that head."
    )


def _built_on(session: Session, start: int, new: Iterable[AuditEntry]) -> list[AuditEntry]:
    subjects = {entry.subject for entry in new if entry.subject.startswith(("case:", "notice:"))}
    # `+ 0` keeps the database to the index on subject or action, not that on all the old ids.
    old = col(AuditEntry.id) + 0 <= start
    entries: dict[int, AuditEntry] = {}
    for wanted in (col(AuditEntry.subject).in_(subjects), col(AuditEntry.action).in_(_ABOUT_RIGHTS)):
        entries |= {entry.id: entry for entry in checked_rows(session, AuditEntry, wanted, old)}
    return [entries[key] for key in sorted(entries)]


def last_entry(session: Session, start: int, *conditions: Any) -> AuditEntry | None:
    """The last one up to `start` that fits."""
    query = select(AuditEntry).where(col(AuditEntry.id) <= start, *conditions)
    return session.exec(query.order_by(col(AuditEntry.id).desc()).limit(1)).first()


def _old_ids(session: Session, start: int) -> dict[str, int]:
    def last(action: str, *conditions: Any) -> AuditEntry | None:
        return last_entry(session, start, AuditEntry.action == action, *conditions)

    after = cast(AuditEntry.after, Text)
    case, notice = last("case.create"), last("notice.issue")
    booked = last("case.apply", after.contains('"last_booking": '), ~after.contains('"last_booking": null'))
    imported = last_entry(session, start, after.contains('"snapshots": {'))
    issued = (
        session.exec(select(Notice.id).where(Notice.number == notice.after["number"])).first()
        if notice
        else 0
    )
    return {
        "case_file": int(case.subject.partition(":")[2]) if case else 0,
        "approval": max(
            each.after["id"] if each else 0 for each in (last("case.approve"), last("case.release"))
        ),
        "booking": booked.after["last_booking"] if booked else 0,
        "snapshot": imported.after["snapshots"]["last"] if imported else 0,
        "notice": issued or 0,
    }


def _take(history: History, entry: AuditEntry) -> None:
    try:
        _follow(history, entry)
        _follow_rights(history, entry)
        _follow_seal(history, entry)
    except (LookupError, TypeError, ValueError, AttributeError):
        raise Finding(f"Audit entry {entry.id} is not one that the workbench writes.") from None


def _check_link(entry: AuditEntry, history: History) -> None:
    if entry.id <= history.length:
        raise Finding(f"Audit entry {entry.id} was inserted.")
    if entry.id > history.length + 1:
        raise Finding(f"Audit entry {history.length + 1} was removed.")
    if entry.hash != entry_hash(entry, history.head or ""):
        raise Finding(f"Audit entry {entry.id} was changed or inserted: it does not match its hash.")
    history.length, history.head = entry.id, entry.hash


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


def _follow_rights(history: History, entry: AuditEntry) -> None:
    name = entry.subject.partition(":")[2]
    if entry.action == "user.add":
        history.users[name] = _NEW_USER | entry.after
    elif entry.action in _USER_CHANGES and name in history.users:
        user = history.users[name]
        for field_name, found in (entry.before or {}).items():
            if found != user[field_name]:
                history.drift = history.drift or (
                    f"User {name} was changed before audit entry {entry.id}: its {field_name} was "
                    f"{shown(found)}, but {shown(user[field_name])} by the audit trail."
                )
        user |= entry.after or {}
    elif entry.action == "token.issue":
        terms = dict(entry.after)
        key = terms.pop("token")
        history.tokens[key] = {"user": name} | _NEW_TOKEN | terms
    elif entry.action == "token.revoke":
        history.tokens[entry.before["token"]]["revoked"] = True
    elif entry.action == ACCEPT:
        history.users = {name: dict(user) for name, user in entry.after["users"].items()}
        history.drift = history.seals = None


def _follow_seal(history: History, entry: AuditEntry) -> None:
    """The first seal, and one that accepts, is of the whole catalogue."""
    if entry.seal is None:
        return
    if history.seals is None:
        history.seals, history.sealed_whole = {}, True
    for table, blocks in entry.seal.items():
        sealed = history.seals.setdefault(table, {})
        for block, (before, after) in blocks.items():
            if before != sealed.get(block, seals.EMPTY if history.sealed_whole else before):
                history.drift = history.drift or (
                    f"The catalogue was changed before audit entry {entry.id}: {seals.named(table, block)}."
                )
            sealed[block] = after
