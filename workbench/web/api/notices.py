"""Issued notices, members' statements, and their delivery."""

from datetime import date, datetime
from typing import Any

from flask import Response
from pydantic import Field

from workbench.mail import outbox as letters
from workbench.notices import reading
from workbench.notices.delivery import outbox
from workbench.notices.language import Language
from workbench.notices.members import portal
from workbench.notices.render import Format
from workbench.rules.basics.model import Code, Count, Model, Text
from workbench.store.tables.notices import Kind, State
from workbench.web.api.operations import Call, Routes
from workbench.web.api.shapes import Listing, Nothing, Paging, Shape, listing
from workbench.web.context import download

routes = Routes()

_MEDIA_TYPES = [form.media_type.partition(";")[0] for form in Format]


class NoticeSummary(Shape):
    id: int
    number: str
    case: int = Field(validation_alias="case_id")
    kind: Kind
    title: str
    issued_at: datetime
    effective_date: date
    underlying: str | None
    isin: str | None
    provisional: bool
    replaces: str | None = Field(description="The number of an earlier notice.")


class DeliveryState(Shape):
    notice: str = Field(description="Its number.")
    member: str
    address: str | None
    state: State
    attempts: int
    finished_at: datetime | None
    error: str | None
    acknowledged_at: datetime | None


class LetterState(Shape):
    id: int
    queued_at: datetime
    address: str
    subject: str
    state: State
    attempts: int
    finished_at: datetime | None
    error: str | None


class Queued(Shape):
    members: list[str]


class Acknowledged(Shape):
    member: str
    at: datetime


class NoticeFilter(Paging):
    case: Count | None = None
    text: Text | None = Field(None, description="Part of the number, title or ISIN.")


class Rendering(Model):
    format: Format = Format.TXT
    lang: Language = Language.EN
    member: Code | None = Field(None, description="Give this member's statement.")
    displaced: bool = Field(
        False, description="With iso20022: the cancellation of an event that it displaces."
    )


class OutboxFilter(Paging):
    notice: Count | None = Field(None, description="A notice's id. Without it: all that has not gone out.")


class Resending(Model):
    member: Code | None = Field(None, description="Only this member, even if the notice reached it.")


def _file(call: Call[Rendering], notice_id: int) -> Response:
    wanted = call.query
    file = reading.notice_file(
        call.store, call.actor, notice_id, wanted.format, wanted.lang, wanted.member, wanted.displaced
    )
    return download(file.data, file.name, file.media_type.partition(";")[0])


@routes("GET", "/notices", query=NoticeFilter, answer=Listing[NoticeSummary])
def list_notices(call: Call[NoticeFilter]) -> dict[str, Any]:
    """List issued notices, newest first."""
    wanted = call.query
    page = reading.list_notices(
        call.store, call.actor, wanted.page, wanted.page_size, wanted.case, wanted.text or ""
    )
    return listing(page, NoticeSummary.model_validate)


@routes("GET", "/notices/<int:notice_id>", query=Rendering, downloads=_MEDIA_TYPES)
def download_notice(call: Call[Rendering], notice_id: int) -> Response:
    """A notice, or a member's statement under it. A member gets its own, and those that it settles."""
    return _file(call, notice_id)


@routes("GET", "/cases/<int:case_id>/notice", query=Rendering, downloads=_MEDIA_TYPES)
def download_latest_notice(call: Call[Rendering], case_id: int) -> Response:
    """A case's latest notice, or a member's statement under it."""
    return _file(call, reading.latest_notice(call.store, call.actor, case_id).id)


@routes("POST", "/notices/<int:notice_id>/acknowledge", answer=Acknowledged)
def acknowledge_notice(call: Call[Nothing], notice_id: int) -> Acknowledged:
    """Confirm, as a member, that you have this notice."""
    return Acknowledged.model_validate(portal.acknowledge(call.store, call.actor, notice_id))


@routes("POST", "/notices/<int:notice_id>/resend", bodies=[Resending], answer=Queued)
def resend_notice(call: Call[Nothing], notice_id: int) -> Queued:
    """Queue a notice again for the members that it has not reached."""
    return Queued(members=outbox.resend(call.store, call.actor, notice_id, call.body(Resending).member))


def _delivery(receipt: outbox.Receipt) -> DeliveryState:
    acknowledged = receipt.acknowledgement.at if receipt.acknowledgement else None
    return DeliveryState(**receipt.delivery.model_dump(), notice=receipt.number, acknowledged_at=acknowledged)


@routes("GET", "/outbox", query=OutboxFilter, answer=Listing[DeliveryState])
def list_deliveries(call: Call[OutboxFilter]) -> dict[str, Any]:
    """The state of delivery for each member."""
    wanted = call.query
    return listing(
        outbox.receipts(call.store, call.actor, wanted.notice, wanted.page, wanted.page_size), _delivery
    )


@routes("GET", "/outbox/staff", query=Paging, answer=Listing[LetterState])
def list_letters(call: Call[Paging]) -> dict[str, Any]:
    """List the mails to staff, newest first."""
    page = letters.list_letters(call.store, call.actor, call.query.page, call.query.page_size)
    return listing(page, LetterState.model_validate)


@routes("POST", "/outbox/staff/<int:letter_id>/retry", answer=LetterState)
def retry_letter(call: Call[Nothing], letter_id: int) -> LetterState:
    """Queue a mail to staff again for the addresses that it has not reached."""
    return LetterState.model_validate(letters.retry_letter(call.store, call.actor, letter_id))
