"""A case's evidence: attachments and comments. Both are append-only, and for staff alone."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from sqlmodel import Session, col, select

from workbench import clock
from workbench.access.actor import Actor, Role
from workbench.cases.lookup import require_case
from workbench.errors import InvalidInput, LimitExceeded, NotFound
from workbench.rules.basics.model import read_text
from workbench.store import audit
from workbench.store.database import Store
from workbench.store.tables.evidence import Attachment, AttachmentContent, Comment

ATTACHMENT_BYTES = 20 * 2**20
ATTACH = "evidence.attach"
COMMENT = "evidence.comment"
CONTRIBUTORS = (Role.OPERATOR, Role.BOARD)


@dataclass(frozen=True)
class Evidence:
    attachments: list[Attachment]
    comments: list[Comment]

    def as_json(self) -> dict[str, Any]:
        return {
            "attachments": [attachment_json(each) for each in self.attachments],
            "comments": [comment_json(each) for each in self.comments],
        }


def attachment_json(each: Attachment) -> dict[str, Any]:
    facts = each.model_dump(include={"id", "name", "sha256", "size"})
    return facts | {"by": each.user_name, "at": each.at.isoformat()}


def comment_json(each: Comment) -> dict[str, Any]:
    return {"id": each.id, "by": each.user_name, "at": each.at.isoformat(), "text": each.text}


def base_name(file_name: str) -> str:
    """Without the folders, and without what no page or header can show."""
    return "".join(filter(str.isprintable, file_name.replace("\\", "/").rpartition("/")[2])).strip()[-200:]


def attach(store: Store, actor: Actor, case_id: int, file_name: str, data: bytes) -> Attachment:
    """A file that the case has already is not attached again."""
    actor.require("attach a file to a case", *CONTRIBUTORS)
    if len(data) > ATTACHMENT_BYTES:
        raise LimitExceeded(f"The file is larger than the limit of {ATTACHMENT_BYTES // 2**20} MB.")
    if not data:
        raise InvalidInput.at("file", "is empty")
    sha256 = hashlib.sha256(data).hexdigest()
    with store.writing() as session:
        require_case(session, case_id)
        same = select(Attachment).where(Attachment.case_id == case_id, Attachment.sha256 == sha256)
        if known := session.exec(same).first():
            return known
        if not session.exec(
            select(AttachmentContent.sha256).where(AttachmentContent.sha256 == sha256)
        ).first():
            session.add(AttachmentContent(sha256=sha256, content=data))
            session.flush()
        attachment = Attachment(
            case_id=case_id,
            name=base_name(file_name) or "attachment",
            sha256=sha256,
            size=len(data),
            user_name=actor.name,
            at=clock.now(),
        )
        _keep(session, ATTACH, attachment)
        return attachment


def comment(store: Store, actor: Actor, case_id: int, text: str) -> Comment:
    actor.require("comment on a case", *CONTRIBUTORS)
    try:
        text = read_text(text.replace("\r\n", "\n"))
    except ValueError as error:
        raise InvalidInput.at("text", str(error)) from None
    with store.writing() as session:
        require_case(session, case_id)
        made = Comment(case_id=case_id, text=text, user_name=actor.name, at=clock.now())
        _keep(session, COMMENT, made)
        return made


def _keep(session: Session, action: str, row: Attachment | Comment) -> None:
    session.add(row)
    session.flush()
    audit.record(session, row.user_name, action, f"case:{row.case_id}", after=row.model_dump())


def evidence_of(session: Session, case_id: int) -> Evidence:
    attachments = select(Attachment).where(Attachment.case_id == case_id).order_by(col(Attachment.id))
    comments = select(Comment).where(Comment.case_id == case_id).order_by(col(Comment.id))
    return Evidence(list(session.exec(attachments)), list(session.exec(comments)))


def view_evidence(store: Store, actor: Actor, case_id: int) -> Evidence:
    actor.require_staff("see a case's evidence")
    with store.reading() as session:
        return evidence_of(session, require_case(session, case_id).id)


def attachment_file(store: Store, actor: Actor, case_id: int, attachment_id: int) -> tuple[str, bytes]:
    """The file's name and its bytes."""
    actor.require_staff("see a case's evidence")
    with store.reading() as session:
        attachment = session.get(Attachment, attachment_id)
        if attachment is None or attachment.case_id != case_id:
            raise NotFound(f"Case {case_id} has no attachment {attachment_id}.")
        return attachment.name, session.get_one(AttachmentContent, attachment.sha256).content


def evidence_sheets(
    session: Session, case_id: int
) -> Iterator[tuple[str, str, str, Iterable[Sequence[Any]]]]:
    """For a case's archive: each table's name, explanation, columns and rows."""
    evidence = evidence_of(session, case_id)
    yield (
        "attachment",
        "The files attached to the case, byte for byte. The audit trail has each one's SHA-256.",
        "id:integer name sha256 size:integer attached_by at content:blob",
        [
            (
                a.id,
                a.name,
                a.sha256,
                a.size,
                a.user_name,
                a.at,
                session.get_one(AttachmentContent, a.sha256).content,
            )
            for a in evidence.attachments
        ],
    )
    yield (
        "comment",
        "What staff said about the case. Members never saw it.",
        "id:integer written_by at text",
        [(each.id, each.user_name, each.at, each.text) for each in evidence.comments],
    )
