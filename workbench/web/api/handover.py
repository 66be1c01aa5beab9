"""The hand-over to clearing, and the check of what clearing did."""

from datetime import date, datetime
from typing import Any

from flask import Response
from pydantic import Field

from workbench.access.actor import Role
from workbench.evening.handover import checking, delivering, writing
from workbench.evening.handover.unsigned import confirm_terms
from workbench.evening.handover.viewing import view_handover
from workbench.evening.tonight import tonight
from workbench.rules.basics.model import Count, Day, Model, Text
from workbench.web.api.evening import EveningDay
from workbench.web.api.operations import Call, Routes
from workbench.web.api.shapes import Nothing, Shape
from workbench.web.api.tables import Choosing
from workbench.web.context import download

routes = Routes()


class HandoverPart(Shape):
    id: int
    supplement: int = Field(description="0 for the day's first hand-over.")
    manifest: dict[str, Any]
    taken: bool = Field(description="An operator has fetched its files.")


class HandoverCheck(Shape):
    id: int
    layout: str
    numbers: list[int] = Field(description="The supplements that the file was held against.")
    file_name: str
    sha256: str
    breaks: int
    checked_by: str
    at: datetime


class HandoverBreak(Shape):
    id: int
    layout: str
    subject: str
    expected: str
    found: str
    explanation: str | None
    explained_by: str | None


class HandoverState(Shape):
    day: date
    parts: list[HandoverPart]
    pending: list[int] = Field(description="Applied cases that no part holds yet.")
    late_positions: list[str] = Field(description="Products whose positions came after the last part.")
    changed_products: list[str] = Field(description="Those with news for clearing that no case made.")
    unconfirmed: list[str] = Field(description="Changes of who settles that do not count yet.")
    unsigned: list[str] = Field(description="Terms that no case gave. The set waits for their confirmation.")
    unsigned_hash: str | None
    not_applied: list[int]
    checks: list[HandoverCheck]
    breaks: list[HandoverBreak]


class CheckResult(Shape):
    check: HandoverCheck
    breaks: list[HandoverBreak]


class Writing(Model):
    date: Day


class Confirming(Writing):
    hash: Text = Field(description="The `unsigned_hash` that you saw.")


class Checking(Choosing, EveningDay):
    name: Text | None = Field(None, description="The file's name, for the record.")
    supplement: Count | None = Field(None, description="Check against this part alone; 0 is the first.")


class Explaining(Model):
    date: Day
    breaks: tuple[Count, ...]
    reason: Text


def _state(call: Call[Any], day: date) -> HandoverState:
    found = view_handover(call.store, call.actor, day)
    return HandoverState(
        day=day,
        parts=[
            HandoverPart(id=p.stored.id, supplement=p.number, manifest=p.manifest, taken=p.pickup is not None)
            for p in found.parts
        ],
        pending=[case.id for case in found.pending],
        late_positions=found.late_positions,
        changed_products=found.changed,
        unconfirmed=found.unconfirmed,
        unsigned=list(map(str, found.unsigned)),
        unsigned_hash=found.unsigned_hash,
        not_applied=[case.id for case in found.live],
        checks=[HandoverCheck.model_validate(each) for each in found.checks],
        breaks=[HandoverBreak.model_validate(each) for each in found.breaks],
    )


@routes("GET", "/handovers", query=EveningDay, answer=HandoverState)
def show_handover(call: Call[EveningDay]) -> HandoverState:
    """A day's hand-over and supplements, its checks and its breaks."""
    return _state(call, call.query.date or tonight(call.store.settings))


@routes("POST", "/handovers", bodies=[Writing], answer=HandoverState)
def write_handover(call: Call[Nothing]) -> HandoverState:
    """Write a day's hand-over, or a supplement for the cases applied since. With none, nothing changes."""
    call.actor.require("write a hand-over", Role.OPERATOR)
    day = call.body(Writing).date
    writing.write_handover(call.store, call.actor, day)
    return _state(call, day)


@routes("POST", "/handovers/confirm", bodies=[Confirming], answer=HandoverState)
def confirm_handover(call: Call[Nothing]) -> HandoverState:
    """Confirm the terms in a day's next set that someone else's import has changed."""
    call.actor.require("confirm terms for clearing", Role.OPERATOR, Role.BOARD)
    body = call.body(Confirming)
    confirm_terms(call.store, call.actor, body.date, body.hash)
    return _state(call, body.date)


@routes("GET", "/handovers/<int:handover_id>/files", downloads=["application/zip"])
def download_handover(call: Call[Nothing], handover_id: int) -> Response:
    """The tables and the manifest of a hand-over or a supplement."""
    name, data = delivering.zipped(call.store, call.actor, handover_id)
    return download(data, name, "application/zip")


@routes("POST", "/handovers/<int:handover_id>/files", downloads=["application/zip"])
def take_handover(call: Call[Nothing], handover_id: int) -> Response:
    """The same files, taken for clearing: the work list stops asking for them."""
    name, data = delivering.zipped(call.store, call.actor, handover_id, for_clearing=True)
    return download(data, name, "application/zip")


@routes("POST", "/handovers/check", query=Checking, upload=True, answer=CheckResult)
def check_handover(call: Call[Checking]) -> CheckResult:
    """Hold the clearing system's cash, positions, series or products against a day's hand-over."""
    given = call.query
    day, name = given.date or tonight(call.store.settings), given.name or call.file_name or ""
    return CheckResult.model_validate(
        checking.check_clearing(call.store, call.actor, day, call.data, name, given.supplement, given.choices)
    )


@routes("POST", "/handovers/explain", bodies=[Explaining], answer=HandoverState)
def explain_breaks(call: Call[Nothing]) -> HandoverState:
    """Explain breaks, which takes them off the work list."""
    call.actor.require("explain a break", Role.OPERATOR)
    body = call.body(Explaining)
    checking.explain(call.store, call.actor, body.date, body.breaks, body.reason)
    return _state(call, body.date)
