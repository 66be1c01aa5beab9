"""Composes the mail that takes a notice to one member."""

import io
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice, takewhile

from workbench.mail.message import Content, domain_of, file_part, text_part
from workbench.notices.content.statements import (
    StatementForm,
    booking_ids_by_member,
    fill_statement,
    has_rows,
)
from workbench.notices.document import Block, Document, Heading, Paragraph, Table
from workbench.notices.formats import pdf
from workbench.notices.formats.txt import as_text
from workbench.notices.language import Language
from workbench.notices.members.clearing import clearing_report, parts_of
from workbench.notices.reading import File, file_of, frozen_forms, member_name, message_files, safe_name
from workbench.notices.render import Format
from workbench.store.database import Store
from workbench.store.members import answered_for
from workbench.store.tables.notices import Delivery, Notice

ROWS_IN_THE_BODY = 40
ROWS_IN_A_MAILED_STATEMENT = 40  # of its PDF: typesetting is most of a mail's time and memory
FILES_OF_OTHERS = 10  # more go into one zip file
ZIP_ABOVE_BYTES = 2**20
ATTACHMENT_BYTES = 6 * 2**20  # of all files: encoded, they stay below the 10 MB that servers commonly take


@dataclass(frozen=True)
class _Shared:
    """What all members with one language get alike."""

    document: Document
    form: StatementForm
    text: str
    files: list[tuple[int, bytes]]  # the size of each, and its encoded part


class Composer:
    """Renders and encodes a notice once for all its recipients, and holds no transaction meanwhile."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self._notice: Notice | None = None
        self._booking_ids: Mapping[str, Sequence[int]] = {}
        self._by_language: dict[Language, _Shared] = {}

    def compose(self, delivery: Delivery) -> Content:
        language, notice = Language(delivery.language), self._turn_to(delivery.notice_id)
        shared = self._shared(notice, language)
        own = self._statement(notice, shared, delivery.member, always=notice.is_booked)
        others = self._of_others(notice, shared, delivery.member)
        files = [*shared.files, *map(_encoded, [*own, *others])]
        fitting = _fitting(files)
        lines = [language.say("The notice below is attached.")]
        if own:
            lines = [language.say("The notice below and your statement are attached.")]
        if others:
            lines.append(language.say("There are also statements of members that you clear for or succeed."))
        if len(fitting) < len(files):
            lines.append(
                language.say("One file is too large for a mail. Please fetch it from the member portal.")
            )
        document = shared.document
        return Content(
            f"{document.reference} ({document.subtitle}): {document.title}",
            [text_part("\n".join([*lines, "", "", shared.text])), *fitting],
            safe_name(f"{delivery.notice_id:04}", delivery.member, delivery.message_key[:8]),
            domain_of(document.venue.email),  # as at issue, so that every retry gives one Message-ID
            delivery.member_name,
        )

    def _turn_to(self, notice_id: int) -> Notice:
        if self._notice is None or self._notice.id != notice_id:
            with self.store.reading() as session:
                notice = session.get_one(Notice, notice_id)
                self._booking_ids = booking_ids_by_member(session, notice)
            self._notice, self._by_language = notice, {}
        return self._notice

    def _shared(self, notice: Notice, language: Language) -> _Shared:
        if language not in self._by_language:
            with self.store.reading() as session:
                document, form = frozen_forms(session, notice, language)
                messages = message_files(session, notice)
            files = [*_files(document, document, None, notice.number), *messages]
            text = as_text(document, ROWS_IN_THE_BODY)
            self._by_language[language] = _Shared(document, form, text, list(map(_encoded, files)))
        return self._by_language[language]

    def _statement(self, notice: Notice, shared: _Shared, member: str, always: bool = False) -> list[File]:
        with self.store.reading() as session:
            name, ids = member_name(session, notice, member), self._booking_ids.get(member, ())
            statement = fill_statement(session, notice, shared.document, shared.form, member, name, ids)
        if not always and not has_rows(statement):
            return []
        return _files(statement, _for_a_mail(statement), ROWS_IN_A_MAILED_STATEMENT, notice.number, member)

    def _of_others(self, notice: Notice, shared: _Shared, member: str) -> list[File]:
        """The statements of those that it answers for, after a report of their net amounts."""
        with self.store.reading() as session:
            if not answered_for(session, member, notice.effective_date):
                return []
            parts = parts_of(session, notice, member)
        statements = (file for part in parts[1:] for file in self._statement(notice, shared, part.member))
        files = list(islice(statements, FILES_OF_OTHERS + 1))
        if len(files) > FILES_OF_OTHERS:
            name = safe_name(notice.number, member, "members", shared.document.language)
            files = [_zipped(name, chain(files, statements))]
        if any(part.net for part in parts[1:]):
            report = clearing_report(shared.form.head, parts)
            files.insert(0, file_of(report, Format.CSV, notice.number, member, "by-member"))
        return files


def _for_a_mail(statement: Document) -> Document:
    """A long statement keeps its head and its totals, and leaves its rows to the CSV beside it."""
    tables = [block for block in statement.blocks if isinstance(block, Table)]
    rows = sum(len(table.rows) for table in tables if table.name != "totals")
    if rows <= ROWS_IN_A_MAILED_STATEMENT:
        return statement
    blocks = list(takewhile(lambda block: not isinstance(block, Table), statement.blocks))
    if tables[0].name == "totals":
        blocks.append(tables[0])
    else:
        last = max(place for place, block in enumerate(blocks) if _is_section(block))
        del blocks[last + 1 :]
    note = statement.language.say(
        "The attached CSV file has the {rows} rows of this statement, and the member portal has all of it.",
        rows=rows,
    )
    blocks.append(Paragraph(text=note, style="alert"))
    return statement.model_copy(update={"blocks": tuple(blocks), "landscape": False})


def _is_section(block: Block) -> bool:
    return isinstance(block, Heading) and block.level == 1


def _files(document: Document, printed: Document, most_rows: int | None, *name: str) -> list[File]:
    data = file_of(document, Format.CSV, *name)
    pages = File(data.name.removesuffix("csv") + "pdf", Format.PDF.media_type, pdf.render(printed, most_rows))
    return [pages, _zipped(data.name, [data]) if len(data.data) > ZIP_ABOVE_BYTES else data]


def _zipped(name: str, files: Iterable[File]) -> File:
    """It is left unfinished once it is too large for a mail, and `_fitting` then leaves it out."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.writestr(file.name, file.data)
            if buffer.tell() > ATTACHMENT_BYTES:
                break
    return File(f"{name}.zip", "application/zip", buffer.getvalue())


def _encoded(file: File) -> tuple[int, bytes]:
    return len(file.data), file_part(file.name, file.media_type, file.data)


def _fitting(files: Sequence[tuple[int, bytes]]) -> list[bytes]:
    """Without the largest, until the rest fit."""
    kept = list(files)
    while sum(size for size, _ in kept) > ATTACHMENT_BYTES:
        kept.remove(max(kept))
    return [part for _, part in kept]
