"""Lists the inbox's entries: all of them, those of a case, and those that wait for an operator."""

from sqlalchemy import or_
from sqlmodel import Session, col, select

from workbench.access.actor import Actor
from workbench.errors import NotFound
from workbench.store.database import Store
from workbench.store.paging import PAGE_SIZE, Page, page_of
from workbench.store.tables.inbox import InboxEntry, InboxFile


def require_entry(session: Session, entry_id: int) -> InboxEntry:
    entry = session.get(InboxEntry, entry_id) if 0 < entry_id < 2**63 else None
    if entry is None:
        raise NotFound(f"There is no inbox entry {entry_id}.")
    return entry


def needing_attention(session: Session, limit: int = PAGE_SIZE) -> list[InboxEntry]:
    """Oldest first."""
    query = select(InboxEntry).where(col(InboxEntry.needs_attention))
    return list(session.exec(query.order_by(col(InboxEntry.id)).limit(limit)))


def entries_of_case(session: Session, case_id: int) -> list[InboxEntry]:
    """Oldest first."""
    query = select(InboxEntry).where(InboxEntry.case_id == case_id)
    return list(session.exec(query.order_by(col(InboxEntry.id))))


def list_entries(
    store: Store,
    actor: Actor,
    *,
    attention: bool = False,
    outcome: str | None = None,
    text: str | None = None,
    newest_first: bool = True,
    number: int = 1,
    size: int = PAGE_SIZE,
) -> Page[InboxEntry]:
    actor.require_staff("see the inbox")
    query = select(InboxEntry).order_by(col(InboxEntry.id).desc() if newest_first else col(InboxEntry.id))
    if attention:
        query = query.where(col(InboxEntry.needs_attention))
    if outcome:
        query = query.where(InboxEntry.outcome == outcome)
    if wanted := "".join(filter(str.isprintable, text or "")).strip():
        columns = (InboxEntry.title, InboxEntry.isin, InboxEntry.underlying, InboxEntry.event_id)
        query = query.where(or_(*(col(column).icontains(wanted, autoescape=True) for column in columns)))
    with store.reading() as session:
        return page_of(session, query, number, size)


def original_of(store: Store, actor: Actor, entry_id: int) -> tuple[str, bytes]:
    """The name and bytes of the file that the message came in."""
    actor.require_staff("see the inbox")
    with store.reading() as session:
        entry = require_entry(session, entry_id)
        return entry.file_name, session.get_one(InboxFile, entry.file_hash).content
