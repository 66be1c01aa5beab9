"""Reads the files of entries again that an earlier release took in, since it kept less of each message.

Their terms and cases stay as they are. Later messages are matched with all that they said.
"""

from contextlib import suppress

from sqlalchemy import or_
from sqlmodel import Session, col, select

from workbench.errors import InvalidInput, LimitExceeded
from workbench.inbox.announcement import ADVICE_CANCELLED, Announcement, Function
from workbench.inbox.entries import conclude
from workbench.inbox.filing.references import message_of
from workbench.inbox.formats.files import read_announcements
from workbench.inbox.terms.rights import rights_of
from workbench.store.hashing import digest
from workbench.store.tables.inbox import READER, InboxEntry, InboxFile, Outcome


def fingerprint_of(message: Announcement) -> str:
    """Remarks hold line numbers, which change with the way a file is saved."""
    return digest(message.model_dump(mode="json", exclude={"remarks"}, exclude_defaults=True))


def reread_around(session: Session, message: Announcement) -> None:
    """Rereads all open entries, and any that the message may repeat, follow or complete."""
    named = (message.security, rights_of(message), *(proceeds.security for proceeds in message.proceeds))
    isins = {security.isin for security in named if security and security.isin}
    related = or_(
        col(InboxEntry.needs_attention),
        col(InboxEntry.event_id) == message.event_id,
        col(InboxEntry.isin).in_(isins),
        col(InboxEntry.rights_isin).in_(isins),
    )
    files = select(InboxEntry.file_hash).where(related, InboxEntry.reader < READER).distinct()
    for file_hash in session.exec(files).all():
        _reread(session, session.get_one(InboxFile, file_hash))


def _reread(session: Session, file: InboxFile) -> None:
    messages: dict[tuple[object, ...], dict[str, Announcement]] = {}
    with suppress(InvalidInput, LimitExceeded):  # what is refused today stays as it was read then
        for message in read_announcements(file.content):
            messages.setdefault(_head(message), {})[fingerprint_of(message)] = message
    query = select(InboxEntry).where(InboxEntry.file_hash == file.hash, InboxEntry.reader < READER)
    entries: dict[tuple[object, ...], list[InboxEntry]] = {}
    for entry in session.exec(query.order_by(col(InboxEntry.id))):
        entry.reader = READER
        entries.setdefault(_head(message_of(entry)), []).append(entry)
    for head, alike in entries.items():
        read = messages.get(head, {})
        for entry, (fingerprint, message) in zip(alike, read.items(), strict=False):
            owner = session.exec(select(InboxEntry.id).where(InboxEntry.fingerprint == fingerprint)).first()
            if len(alike) == len(read) and owner in (None, entry.id):
                entry.announcement, entry.fingerprint = message.as_json(), fingerprint
                if message.advice and message.function is Function.CANCELLATION and entry.needs_attention:
                    # It would go on proposing to withdraw or recover a dividend that stands.
                    conclude(entry, Outcome.IRRELEVANT, ADVICE_CANCELLED)
                    entry.changes, entry.remarks = [], []
    session.flush()


def _head(message: Announcement) -> tuple[object, ...]:
    return (
        message.sender,
        message.message_id,
        message.event_id,
        message.code,
        message.function,
        message.security,
    )
