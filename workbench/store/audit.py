"""The hash-chained audit trail. An entry is written in the transaction of the change it records."""

import hashlib
import json
from typing import Any

from pydantic_core import to_jsonable_python
from sqlalchemy import event, func
from sqlmodel import Session, col, select
from sqlmodel.sql.expression import SelectOfScalar

from workbench import clock
from workbench.store import gate, journal, seals
from workbench.store.prepared import prepared
from workbench.store.tables.access import AuditEntry

ACCEPT = "verify.accept"  # the action that takes users and the catalogue as they stand
WORKBENCH = "(workbench)"  # the actor of what follows from data rather than from a person
_RECORDED = "recorded"


def hashed_text(entry: AuditEntry, previous_hash: str) -> str:
    content = [
        entry.id,
        entry.at.isoformat(),
        entry.actor,
        entry.action,
        entry.subject,
        entry.before,
        entry.after,
        *([] if entry.seal is None else [entry.seal]),
    ]
    return json.dumps([previous_hash, *content], sort_keys=True, separators=(",", ":"))


def entry_hash(entry: AuditEntry, previous_hash: str) -> str:
    return hashlib.sha256(hashed_text(entry, previous_hash).encode()).hexdigest()


@prepared
def _last() -> SelectOfScalar[AuditEntry]:
    return select(AuditEntry).order_by(col(AuditEntry.id).desc()).limit(1)


def head(session: Session) -> AuditEntry | None:
    return _last(session).first()


def head_hash(session: Session) -> str | None:
    return session.exec(select(AuditEntry.hash).order_by(col(AuditEntry.id).desc()).limit(1)).first()


@prepared
def _last_id() -> Any:
    return select(func.max(AuditEntry.id))


def head_id(session: Session) -> int:
    return _last_id(session).one() or 0


def record(
    session: Session,
    actor: str,
    action: str,
    subject: str,
    before: Any = None,
    after: Any = None,
    *,
    reseal: bool = False,
) -> None:
    """`action` reads like `case.approve`, and `subject` like `case:7`."""
    last = head(session)
    afresh = reseal or last is None or last.seal is None
    entry = AuditEntry(
        id=last.id + 1 if last else 1,
        at=clock.now(),
        actor=actor,
        action=action,
        subject=subject,
        before=to_jsonable_python(before),
        after=to_jsonable_python(after),
        seal=seals.take_seal(session.connection(), afresh),
        hash="",
    )
    entry.hash = entry_hash(entry, last.hash if last else "")
    session.add(entry)
    session.flush()
    journal.write_up(session.connection(), entry.id)
    session.info[_RECORDED] = True


@event.listens_for(Session, "before_commit")
def _close(session: Session) -> None:
    """A use case may change facts and the catalogue after its last entry."""
    session.flush()
    if session.in_nested_transaction():
        return
    if journal.has_notes(session.connection()) and session.info.get(_RECORDED):
        journal.write_up(session.connection(), head_id(session))
    gate.pass_gate(session)
    if journal.has_notes(session.connection()):
        record(session, WORKBENCH, "facts.write", "store")
    if seals.has_unsealed(session.connection()):
        record(session, WORKBENCH, "catalogue.seal", "catalogue")


def history(session: Session, subject: str) -> list[AuditEntry]:
    return list(
        session.exec(select(AuditEntry).where(AuditEntry.subject == subject).order_by(col(AuditEntry.id)))
    )
