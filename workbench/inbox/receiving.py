"""Takes a file into the inbox: each message is kept, and drafts, updates or questions a case."""

import hashlib
from dataclasses import dataclass

from sqlmodel import Session, col, select

from workbench import clock, limits
from workbench.access.actor import Actor, Role
from workbench.catalogue.shares import describe_share
from workbench.inbox.announcement import Announcement
from workbench.inbox.entries import add_remark, conclude
from workbench.inbox.filing.routing import raise_doubts, route
from workbench.inbox.formats.files import read_announcements
from workbench.inbox.pages import joined, pages_with
from workbench.inbox.rereading import fingerprint_of, reread_around
from workbench.inbox.terms.rights import rights_of
from workbench.store import audit
from workbench.store.database import Store
from workbench.store.tables.inbox import InboxEntry, InboxFile, Outcome


@dataclass(frozen=True)
class Receipt:
    entry: InboxEntry
    repeat: bool = False  # the inbox had this message already, and nothing was changed

    def __str__(self) -> str:
        if self.repeat:
            return f"A repeat of entry {self.entry.id}. Nothing was changed."
        return f"Entry {self.entry.id}, {self.entry.title}. {self.entry.summary}"


def receive(store: Store, actor: Actor, file_name: str, data: bytes) -> list[Receipt]:
    """All messages of the file, or none."""
    actor.require("add to the inbox", Role.OPERATOR)
    messages = read_announcements(data)
    name = "".join(filter(str.isprintable, file_name))[-limits.TEXT_CHARACTERS :] or "message"
    file = InboxFile(hash=hashlib.sha256(data).hexdigest(), content=data)
    with store.writing() as session:
        return [_receive(session, actor, name, file, message) for message in messages]


def _receive(session: Session, actor: Actor, name: str, file: InboxFile, message: Announcement) -> Receipt:
    reread_around(session, message)
    fingerprint = fingerprint_of(message)
    entry = session.exec(select(InboxEntry).where(InboxEntry.fingerprint == fingerprint)).first()
    if entry is None:
        entry = _keep(session, actor, name, file, message, fingerprint)
        _route_with_its_pages(session, actor, entry, message)
    elif entry.outcome != Outcome.UNLISTED or not _is_listed_by_now(session, actor, entry):
        return Receipt(entry, repeat=True)
    _record(session, actor, entry)
    read_again_on(session, actor, entry)
    return Receipt(entry)


def _record(session: Session, actor: Actor, entry: InboxEntry) -> None:
    after = {"file": entry.file_hash, "outcome": entry.outcome, "case": entry.case_id, "terms": entry.terms}
    audit.record(session, actor.name, "inbox.receive", f"inbox:{entry.id}", after=after)


def _route_with_its_pages(session: Session, actor: Actor, entry: InboxEntry, message: Announcement) -> None:
    """The page that completes a message holds all of it, and the others point to that entry."""
    pages = pages_with(session, entry, message) if message.page is not None else None
    if pages:
        _describe(entry, joined([page for _, page in pages]))
    others = [other for other, _ in pages or () if other is not entry]
    route(session, actor, entry, next((other.underlying for other in others if other.underlying), None))
    for other in others:
        other.whole_id = entry.id
        if not other.heeded:  # an earlier release took each page in by itself
            conclude(other, Outcome.PAGE, f"A page of the message in entry {entry.id}.")
            other.case_id, other.underlying, other.currency = entry.case_id, entry.underlying, entry.currency
            other.terms, other.remarks = entry.terms, entry.remarks


def read_again_on(session: Session, actor: Actor, entry: InboxEntry, isin: str | None = None) -> None:
    """Entries that found no share before `entry` said whose right, or whose `isin`, they are on."""
    hands_out = entry.case_id and entry.heeded and entry.rights_isin != entry.isin
    isins = {isin, entry.rights_isin if hands_out else None} - {None}
    query = select(InboxEntry).where(col(InboxEntry.isin).in_(isins)).order_by(col(InboxEntry.id))
    for other in session.exec(query).all() if isins else ():
        if other.outcome == Outcome.UNLISTED and _is_listed_by_now(session, actor, other):
            _record(session, actor, other)
        elif other.case_id and other.isin != isin and other.underlying not in (None, entry.underlying):
            share = describe_share(session, other.underlying or "")
            text = f"By entry {other.id} the rights buy {share}. Check this case and case {other.case_id}."
            add_remark(entry, text, doubt=True)
            raise_doubts(session, entry)


def _is_listed_by_now(session: Session, actor: Actor, entry: InboxEntry) -> bool:
    with session.begin_nested() as attempt:
        route(session, actor, entry)
        listed = entry.outcome != Outcome.UNLISTED
        if not listed:
            attempt.rollback()
    session.refresh(entry)
    return listed


def _keep(
    session: Session, actor: Actor, name: str, file: InboxFile, message: Announcement, fingerprint: str
) -> InboxEntry:
    if session.get(InboxFile, file.hash) is None:
        session.add(file)
        session.flush()
    entry = InboxEntry(
        received_at=clock.now(),
        received_by=actor.name,
        file_name=name,
        file_hash=file.hash,
        fingerprint=fingerprint,
        title=message.title,
        event_id=message.event_id,
        terms={"events": []},
        outcome=Outcome.UNLISTED,
        summary="",
        remarks=[],
        changes=[],
    )
    _describe(entry, message)
    session.add(entry)
    session.flush()
    return entry


def _describe(entry: InboxEntry, message: Announcement) -> None:
    rights = rights_of(message)
    entry.announcement, entry.title = message.as_json(), message.title
    entry.isin, entry.rights_isin = message.security.isin, rights.isin if rights else None
