"""Reading the audit trail."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sqlmodel import col, select
from sqlmodel.sql.expression import SelectOfScalar

from workbench.access.actor import Actor
from workbench.store.database import Store
from workbench.store.paging import Page, page_of
from workbench.store.tables.access import AuditEntry


@dataclass(frozen=True)
class AuditFilter:
    user: str | None = None
    action: str | None = None
    subject: str | None = None

    def query(self) -> SelectOfScalar[AuditEntry]:
        query = select(AuditEntry)
        if self.user:
            query = query.where(AuditEntry.actor == self.user)
        if self.action:
            query = query.where(col(AuditEntry.action).icontains(self.action, autoescape=True))
        if self.subject:
            query = query.where(AuditEntry.subject == self.subject)
        return query


def audit_page(store: Store, actor: Actor, wanted: AuditFilter, number: int = 1) -> Page[AuditEntry]:
    """The newest entry first."""
    actor.require_staff("see the audit trail")
    with store.reading() as session:
        return page_of(session, wanted.query().order_by(col(AuditEntry.id).desc()), number)


def audit_rows(store: Store, actor: Actor, wanted: AuditFilter) -> Iterator[Sequence[object]]:
    actor.require_staff("see the audit trail")

    def rows() -> Iterator[Sequence[object]]:
        yield "entry", "at", "user", "action", "subject", "before", "after", "hash", "seal"
        with store.reading() as session:
            for e in session.exec(
                wanted.query().order_by(col(AuditEntry.id)).execution_options(yield_per=1000)
            ):
                changes = [
                    None if side is None else json.dumps(side, ensure_ascii=False)
                    for side in (e.before, e.after)
                ]
                yield (
                    e.id,
                    e.at.isoformat(),
                    e.actor,
                    e.action,
                    e.subject,
                    *changes,
                    e.hash,
                    None if e.seal is None else json.dumps(e.seal),
                )

    return rows()
