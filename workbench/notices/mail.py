"""Composes the mail that takes a notice to one member."""

import io
import re
import zipfile
from dataclasses import dataclass
from email.headerregistry import Address
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import format_datetime

from workbench import clock
from workbench.notices.document import Document
from workbench.notices.formats import pdf
from workbench.notices.formats.txt import as_text
from workbench.notices.language import Language
from workbench.notices.reading import File, file_of, message_files, notice_document, statement_document
from workbench.notices.render import Format
from workbench.notices.statements import has_rows
from workbench.settings import Venue
from workbench.store.database import Store
from workbench.store.tables.notices import Delivery, Notice

ROWS_IN_THE_BODY = 40
ROWS_IN_A_MAILED_STATEMENT = 150  # of its PDF, so that one large member does not hold up the others
ZIP_ABOVE_BYTES = 2**20
ATTACHMENT_BYTES = 6 * 2**20  # encoded, and with the other files, below the 10 MB that servers commonly take

_POLICY = SMTP.clone(cte_type="7bit")
_ATOM = r"[A-Za-z0-9!#$%&'*+/=?^_`{|}~-]+"
_ADDRESS = re.compile(rf"{_ATOM}(\.{_ATOM})*@[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)*")


class BadAddress(ValueError):
    """Not one plain mail address."""


def mailbox(name: str, address: str) -> Address:
    local, _, domain = address.strip().rpartition("@")
    try:
        domain = domain.encode("idna").decode()
    except UnicodeError:
        domain = ""
    if not _ADDRESS.fullmatch(f"{local}@{domain}") or "=?" in local:
        raise BadAddress(f"{address!r} is not one mail address")
    return Address(_header_text(name)[:200], local, domain)


def _header_text(text: str) -> str:
    """One line, with nothing that a mail program would decode into another."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split()).replace("=?", "= ?")


@dataclass(frozen=True)
class _Public:
    """What all members with one language get alike."""

    notice: Notice
    document: Document
    text: str
    files: list[File]


class Composer:
    """Renders a notice once for all its recipients, and holds no transaction while it renders."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self._last: dict[Language, _Public] = {}

    def compose(self, delivery: Delivery, sender: Address, recipient: Address) -> EmailMessage:
        language = Language(delivery.language)
        public = self._public(delivery.notice_id, language)
        with self.store.reading() as session:
            statement = statement_document(session, public.notice, language, delivery.member)
        own = []
        if public.notice.is_booked or has_rows(statement):
            own = _attachments(statement, ROWS_IN_A_MAILED_STATEMENT, public.notice.number, delivery.member)
        files = [*public.files, *own]
        fitting = [file for file in files if len(file.data) <= ATTACHMENT_BYTES]
        lines = [language.say("The notice below is attached.")]
        if own:
            lines = [language.say("The notice below and your statement are attached.")]
        if len(fitting) < len(files):
            lines.append(
                language.say("One file is too large for a mail. Please fetch it from the member portal.")
            )
        message = _envelope(delivery, public.document, sender, recipient)
        message.set_content("\n".join([*lines, "", "", public.text]), cte="quoted-printable")
        for file in fitting:
            kind, subtype = file.media_type.split("/")
            params = {"charset": "utf-8"} if kind == "text" else {}
            message.add_attachment(file.data, kind, subtype, filename=file.name, params=params)
        return message

    def _public(self, notice_id: int, language: Language) -> _Public:
        if language not in self._last or self._last[language].notice.id != notice_id:
            with self.store.reading() as session:
                notice = session.get_one(Notice, notice_id)
                document = notice_document(session, notice, language)
            files = [*_attachments(document, None, notice.number), *message_files(notice)]
            self._last[language] = _Public(notice, document, as_text(document, ROWS_IN_THE_BODY), files)
        return self._last[language]


def _envelope(delivery: Delivery, document: Document, sender: Address, recipient: Address) -> EmailMessage:
    message = EmailMessage(_POLICY)
    message["From"], message["To"] = sender, recipient
    message["Subject"] = _header_text(f"{document.reference} ({document.subtitle}): {document.title}")[:300]
    message["Date"] = format_datetime(clock.now())
    message["Message-ID"] = f"<{delivery.message_key}@{_domain(document.venue)}>"
    message["Auto-Submitted"] = "auto-generated"  # RFC 3834: no out-of-office replies
    return message


def _domain(venue: Venue) -> str:
    """Of the venue as it was at issue, so that every host and every retry gives one Message-ID."""
    try:
        return mailbox("", venue.email).domain
    except BadAddress:
        return "workbench.invalid"


def _attachments(document: Document, most_rows: int | None, *name: str) -> list[File]:
    data = file_of(document, Format.CSV, *name)
    pages = File(
        data.name.removesuffix("csv") + "pdf", Format.PDF.media_type, pdf.render(document, most_rows)
    )
    return [pages, _zipped(data) if len(data.data) > ZIP_ABOVE_BYTES else data]


def _zipped(file: File) -> File:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(file.name, file.data)
    return File(f"{file.name}.zip", "application/zip", buffer.getvalue())
