"""Every transaction passes here before it is committed, so no use case can change a signed figure unseen."""

import re
from pkgutil import resolve_name
from typing import Any

from sqlalchemy import Connection, Engine, event
from sqlmodel import Session, col, select

from workbench.store.tables.cases import Approval, Case, Status

# Named, not registered: a program that never imported it must not get past it.
_JUDGE = "workbench.cases.signatures.data_changes:put_on_record"
_WRITES = re.compile(
    r'\s*(?:INSERT (?:OR \w+ )?INTO|REPLACE INTO|UPDATE|DELETE FROM)\s+"?(\w+)', re.IGNORECASE
)
# No figure or warning of a case rests on these. Any other table counts, and so does a new one.
NO_FIGURES = frozenset(
    """
    acknowledgement arrival attachment attachment_content audit_entry calculation case_comment clearing_break
    clearing_check delivery fact_arrival fact_change failed_sign_in handover_pickup idempotency_key inbox_file
    instance_fact letter notice notice_text reconciled rests_on saved_layout second_factor sign_in
    subscription token told upkeep_run user_identity
    """.split()  # noqa: SIM905
)


def note_write(connection: Connection, table: str) -> None:
    """Whoever writes past SQLAlchemy calls this."""
    if table not in NO_FIGURES:
        connection.info.setdefault("written", set()).add(table)


def signed_cases(session: Session) -> list[Case]:
    """The cases that are not applied yet, and that someone has signed in their present round."""
    signed = select(Approval.id).where(Approval.case_id == Case.id, Approval.round == Case.round)
    query = select(Case).where(col(Case.status).in_([Status.SUBMITTED, Status.APPROVED]), signed.exists())
    return list(session.exec(query.order_by(col(Case.id))))


def pass_gate(session: Session) -> None:
    """Writers take turns, so a second connection sees the store just as this transaction found it."""
    session.flush()
    info = session.connection().info
    written = info.pop("written", None)
    if written and not info.get("migrating") and signed_cases(session):
        with Session(session.get_bind()) as before:
            resolve_name(_JUDGE)(before, session, written)


@event.listens_for(Engine, "before_cursor_execute")
def _before_statement(connection: Connection, _: Any, statement: str, *__: Any) -> None:
    if found := _WRITES.match(statement):
        note_write(connection, found[1].lower())


@event.listens_for(Engine, "begin")
def _forget(connection: Connection) -> None:
    connection.info.pop("written", None)
