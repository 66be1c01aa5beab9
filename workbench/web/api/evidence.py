"""A case's attachments and comments."""

from datetime import datetime
from typing import Any

from flask import Response
from pydantic import Field

from workbench.cases import evidence
from workbench.evening.sources import view_sources
from workbench.rules.basics.model import Model, Text
from workbench.web.api.operations import Call, Routes
from workbench.web.api.shapes import NamedFile, Nothing, Shape
from workbench.web.context import download

routes = Routes()


class CaseAttachment(Shape):
    id: int
    name: str
    sha256: str
    size: int
    by: str
    at: datetime


class CaseComment(Shape):
    id: int
    by: str
    at: datetime
    text: str


class ComparedTerm(Shape):
    term: str
    values: list[str | None] = Field(description="The case's, and then the message's.")
    differs: bool


class SourceMessage(Shape):
    entry_id: int
    sender: str
    title: str
    calls_off: bool
    rows: list[ComparedTerm]


class CaseEvidence(Shape):
    sources: list[SourceMessage] = Field(description="The latest message of each source in the inbox.")
    attachments: list[CaseAttachment]
    comments: list[CaseComment]


class Commenting(Model):
    text: Text


@routes("GET", "/cases/<int:case_id>/evidence", answer=CaseEvidence)
def show_evidence(call: Call[Nothing], case_id: int) -> dict[str, Any]:
    """A case's attachments and comments, oldest first, and its terms beside those of its messages."""
    found = evidence.view_evidence(call.store, call.actor, case_id).as_json()
    sources = map(SourceMessage.model_validate, view_sources(call.store, call.actor, case_id))
    return found | {"sources": [each.model_dump(mode="json") for each in sources]}


@routes(
    "POST",
    "/cases/<int:case_id>/attachments",
    query=NamedFile,
    upload=True,
    answer=CaseAttachment,
    creates=True,
)
def add_attachment(call: Call[NamedFile], case_id: int) -> dict[str, Any]:
    """Attach a file of up to 20 MB to a case."""
    name = call.query.name or call.file_name or ""
    return evidence.attachment_json(evidence.attach(call.store, call.actor, case_id, name, call.data))


@routes("GET", "/cases/<int:case_id>/attachments/<int:attachment_id>", downloads=["application/octet-stream"])
def download_attachment(call: Call[Nothing], case_id: int, attachment_id: int) -> Response:
    """An attachment, byte for byte."""
    name, data = evidence.attachment_file(call.store, call.actor, case_id, attachment_id)
    return download(data, name, "application/octet-stream")


@routes("POST", "/cases/<int:case_id>/comments", bodies=[Commenting], answer=CaseComment, creates=True)
def add_comment(call: Call[Nothing], case_id: int) -> dict[str, Any]:
    """Comment on a case."""
    call.actor.require("comment on a case", *evidence.CONTRIBUTORS)
    return evidence.comment_json(
        evidence.comment(call.store, call.actor, case_id, call.body(Commenting).text)
    )
