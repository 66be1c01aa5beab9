"""Finds issued notices and statements. Every user may read a notice; a member only some statements."""

import re
from dataclasses import dataclass

from sqlalchemy import or_
from sqlmodel import Session, col, select

from workbench.access.actor import Actor, Role
from workbench.errors import InvalidInput, NotFound, Refusal, StoreUnavailable
from workbench.notices.content.statements import StatementForm, fill_statement
from workbench.notices.document import Document
from workbench.notices.language import Language
from workbench.notices.members.clearing import require_insight
from workbench.notices.render import Format, render
from workbench.rules.basics.model import suggestion
from workbench.store.database import Store
from workbench.store.paging import PAGE_SIZE, Page, page_of
from workbench.store.tables.cases import Case
from workbench.store.tables.members import Member
from workbench.store.tables.notices import Delivery, Notice, NoticeText


@dataclass(frozen=True)
class File:
    name: str
    media_type: str
    data: bytes


@dataclass(frozen=True)
class Reading:
    """A notice or a statement, with the notices before and after it."""

    notice: Notice
    document: Document
    replaces: Notice | None
    replaced_by: list[Notice]


def safe_name(*parts: str) -> str:
    """A file's name that any file system and any header takes."""
    return re.sub(r"[^A-Za-z0-9_-]+", "_", "-".join(filter(None, parts)))


def file_of(document: Document, format: Format, *name: str) -> File:
    return File(
        f"{safe_name(*name, document.language)}.{format.suffix}", format.media_type, render(document, format)
    )


def require_notice(session: Session, notice_id: int) -> Notice:
    notice = session.get(Notice, notice_id) if 0 < notice_id < 2**63 else None
    if notice is None:
        raise NotFound(f"There is no notice {notice_id}.")
    return notice


def _text(session: Session, notice: Notice, language: Language) -> NoticeText:
    query = select(NoticeText).where(NoticeText.notice_id == notice.id, NoticeText.language == language)
    return session.exec(query).one()


def notice_document(session: Session, notice: Notice, language: Language) -> Document:
    return Document.model_validate(_text(session, notice, language).content)


def frozen_forms(session: Session, notice: Notice, language: Language) -> tuple[Document, StatementForm]:
    text = _text(session, notice, language)
    return Document.model_validate(text.content), StatementForm.model_validate(text.statement_form)


def statement_document(session: Session, notice: Notice, language: Language, member: str) -> Document:
    name = member_name(session, notice, member)
    return fill_statement(session, notice, *frozen_forms(session, notice, language), member, name)


def member_name(session: Session, notice: Notice, member: str) -> str:
    """As it was at issue, unless the member joined later."""
    query = select(Delivery.member_name).where(Delivery.notice_id == notice.id, Delivery.member == member)
    if (name := session.exec(query).first()) is not None:
        return name
    if known := session.get(Member, member):
        return known.name
    raise NotFound(f"There is no member {member}.")


def _messages(session: Session, notice: Notice) -> list[File]:
    from workbench.notices.iso20022.message import messages_of  # lxml is slow to load

    return [File(name, Format.ISO20022.media_type, data) for name, data in messages_of(session, notice)]


def message_files(session: Session, notice: Notice) -> list[File]:
    """The ISO 20022 message, and the cancellation of an event that it displaces. None if it is no event."""
    try:
        return _messages(session, notice)
    except StoreUnavailable:
        raise
    except Refusal:
        return []


def message_count(store: Store, actor: Actor, notice: Notice) -> int:
    _require_reader(actor)
    with store.reading() as session:
        return len(message_files(session, notice))


def _require_reader(actor: Actor) -> None:
    actor.require("read a notice", *Role)


def list_notices(
    store: Store,
    actor: Actor,
    page: int = 1,
    size: int = PAGE_SIZE,
    case_id: int | None = None,
    text: str = "",
) -> Page[Notice]:
    """Newest first. `text` is looked for in the number, the title and the ISIN."""
    _require_reader(actor)
    with store.reading() as session:
        return notices_page(session, page, size, case_id, text)


def notices_page(session: Session, page: int, size: int, case_id: int | None, text: str) -> Page[Notice]:
    query = select(Notice).order_by(col(Notice.id).desc())
    if case_id is not None:
        query = query.where(Notice.case_id == case_id)
    if wanted := text.replace("\0", "").strip():
        fields = (Notice.number, Notice.title, Notice.isin, Notice.underlying)
        query = query.where(or_(*(col(field).icontains(wanted, autoescape=True) for field in fields)))
    return page_of(session, query, page, size)


def get_notice(store: Store, actor: Actor, notice_id: int) -> Notice:
    _require_reader(actor)
    with store.reading() as session:
        return require_notice(session, notice_id)


def latest_notice(store: Store, actor: Actor, case_id: int) -> Notice:
    _require_reader(actor)
    with store.reading() as session:
        if notices := notices_page(session, 1, 1, case_id, "").items:
            return notices[0]
        # A member must not learn which cases are being prepared.
        if actor.is_staff and session.get(Case, case_id) is None:
            raise NotFound(f"There is no case {case_id}.")
    raise NotFound(f"Case {case_id} has no notice. The first is issued when the board has approved a case.")


def numbered_notice(store: Store, actor: Actor, case_id: int, number: str) -> Notice:
    _require_reader(actor)
    with store.reading() as session:
        notices = {n.number: n for n in session.exec(select(Notice).where(Notice.case_id == case_id))}
    if number.upper() not in notices:
        known = f" It has {', '.join(sorted(notices))}." if notices else ""
        raise NotFound(f"Case {case_id} has no notice {number}.{known}")
    return notices[number.upper()]


def read_notice(
    store: Store, actor: Actor, notice_id: int, language: str = Language.EN, member: str | None = None
) -> Reading:
    """The notice, or that member's statement."""
    _require_reader(actor)
    chosen = read_language(language)
    with store.reading() as session:
        notice = require_notice(session, notice_id)
        if member is None:
            document = notice_document(session, notice, chosen)
        else:
            require_insight(session, actor, member, notice.effective_date)
            document = statement_document(session, notice, chosen, member)
        earlier = session.exec(select(Notice).where(Notice.number == notice.replaces)).first()
        return Reading(notice, document, earlier, successors(session, notice))


def successors(session: Session, notice: Notice) -> list[Notice]:
    """The corrections of a result; of any other notice, the next one of its case."""
    later = select(Notice).where(Notice.id > notice.id).order_by(col(Notice.id))
    if notice.is_booked:
        return list(session.exec(later.where(Notice.replaces == notice.number)))
    return list(session.exec(later.where(Notice.case_id == notice.case_id).limit(1)))


def notice_file(
    store: Store,
    actor: Actor,
    notice_id: int,
    format: str = Format.TXT,
    language: str = Language.EN,
    member: str | None = None,
    displaced: bool = False,
) -> File:
    """`displaced` asks for the ISO 20022 cancellation of the event whose place this notice's event takes."""
    reading = read_notice(store, actor, notice_id, language, member)
    chosen = read_format(format)
    if chosen is not Format.ISO20022:
        if displaced:
            raise InvalidInput.at("displaced", "goes with the format iso20022 only")
        return file_of(reading.document, chosen, reading.notice.number, member or "")
    if member is not None:
        raise InvalidInput.at("format", "iso20022 gives the event, which is the same for all; name no member")
    with store.reading() as session:
        files = _messages(session, reading.notice)
    if displaced and len(files) < 2:
        raise NotFound(f"Notice {reading.notice.number} displaces no event.")
    return files[displaced]


def read_format(text: str) -> Format:
    if text not in list(Format):
        raise InvalidInput.at("format", f"expected one of {', '.join(Format)}{suggestion(text, Format)}")
    return Format(text)


def read_language(text: str) -> Language:
    if text not in list(Language):
        raise InvalidInput.at("lang", f"expected {' or '.join(Language)}")
    return Language(text)
