"""The drop folder, and a day's list of cases."""

from datetime import date, datetime
from typing import Any

from flask import Response
from pydantic import Field

from workbench.access.actor import Role
from workbench.access.tokens import Scope
from workbench.cases.state import Action, require_role
from workbench.evening import arrivals, collecting
from workbench.evening.data import Stand, data_of
from workbench.evening.running import run_evening
from workbench.evening.tonight import Turn, day_list
from workbench.rules.basics.model import Count, Day, Model, Text
from workbench.web.api.operations import Call, Routes
from workbench.web.api.shapes import Listing, Nothing, Paging, Shape, listing
from workbench.web.context import download

routes = Routes()


class CollectedFile(Shape):
    id: int
    kind: str
    name: str
    sha256: str | None
    kept_as: str = Field(description="Its path within the drop folder.")
    refused: bool
    report: str
    questions: list[dict[str, Any]] = Field(description="What an ambiguous file leaves open.")
    taken_by: str
    at: datetime
    needs_attention: bool
    settlement: str | None


class Collection(Shape):
    files: list[CollectedFile]
    left: list[str] = Field(description="Each file that was left where it is, and why.")


class FileFilter(Paging):
    open: bool = Field(False, description="Only the refused files that wait for an operator.")


class Retrying(Model):
    choices: dict[Text, Text] = Field({}, description="An answer for each of the file's questions, by name.")


class Dismissing(Model):
    reason: Text


class EveningDay(Model):
    date: Day | None = Field(None, description="By default, the next exchange day.")


class EveningDatum(Shape):
    kind: str
    stand: Stand
    detail: str


class EveningItem(Shape):
    case: int | None = Field(description="Null for a dividend of the calendar that no case holds.")
    status: str | None
    underlying: str | None
    title: str
    turn: Turn
    waits_for: str
    people: list[str] = Field(description="The users who can take the next step.")
    blockers: list[str]
    warnings: list[str]
    since_approval: dict[str, Any] | None = Field(description="What changed since the board saw it.")
    hash: str | None
    data: list[EveningDatum]


class EveningList(Shape):
    day: date
    cut_off: datetime | None
    seconds_left: int | None = Field(description="Below zero once the cut-off has passed.")
    items: list[EveningItem] = Field(description="All that is not applied.")
    applied: list[int]
    overdue: list[int] = Field(description="Cases of earlier days that are not applied.")


class SeenCase(Model):
    case: Count
    hash: Text = Field(description="Of the figures that you saw.")


class SeenCases(Model):
    date: Day
    cases: tuple[SeenCase, ...] = ()


class Applying(SeenCases):
    release: bool = Field(False, description="Release first where that is needed.")


class EveningStep(Shape):
    case: int
    action: Action
    refusal: str | None


class EveningSteps(Shape):
    steps: list[EveningStep] = Field(description="A case that still waits for another has none.")


@routes("POST", "/files/collect", answer=Collection, scope=Scope.IMPORT)
def collect_files(call: Call[Nothing]) -> Collection:
    """Take in the drop folder now."""
    collected = collecting.collect(call.store, call.actor)
    files = [CollectedFile.model_validate(each) for each in collected.arrivals]
    return Collection(files=files, left=[*collected.stuck, *collected.waiting])


@routes("GET", "/files", query=FileFilter, answer=Listing[CollectedFile])
def list_files(call: Call[FileFilter]) -> dict[str, Any]:
    """List the files that came through the drop folder, newest first."""
    wanted = call.query
    page = arrivals.list_arrivals(call.store, call.actor, wanted.open, wanted.page, wanted.page_size)
    return listing(page, CollectedFile.model_validate)


@routes("GET", "/files/<int:file_id>/content", downloads=["application/octet-stream"])
def download_file(call: Call[Nothing], file_id: int) -> Response:
    """A collected file, for as long as the drop folder keeps it."""
    name, data = collecting.kept_file(call.store, call.actor, file_id)
    return download(data, name, "application/octet-stream")


@routes("POST", "/files/<int:file_id>/retry", bodies=[Retrying], answer=CollectedFile)
def retry_file(call: Call[Nothing], file_id: int) -> CollectedFile:
    """Take in a refused file after all."""
    choices = call.body(Retrying).choices
    return CollectedFile.model_validate(collecting.retry(call.store, call.actor, file_id, choices))


@routes("POST", "/files/<int:file_id>/dismiss", bodies=[Dismissing], answer=CollectedFile)
def dismiss_file(call: Call[Nothing], file_id: int) -> CollectedFile:
    """Take a refused file off the work list."""
    call.actor.require("dismiss a refused file", Role.OPERATOR)
    reason = call.body(Dismissing).reason
    return CollectedFile.model_validate(collecting.dismiss(call.store, call.actor, file_id, reason))


@routes("GET", "/evening", query=EveningDay, answer=EveningList)
def show_evening(call: Call[EveningDay]) -> EveningList:
    """A day's cases and dividends that are not applied, their data, and whose turn it is."""
    found = day_list(call.store, call.actor, call.query.date, wait=True)
    data, left = data_of(call.store, call.actor, found), found.time_left
    return EveningList(
        day=found.day,
        cut_off=found.cut_off,
        seconds_left=None if left is None else int(left.total_seconds()),
        items=[
            EveningItem.model_validate(item.as_json() | {"data": own})
            for item, own in zip(found.items, data, strict=True)
        ],
        applied=[case.id for case in found.applied],
        overdue=[case.id for case in found.overdue],
    )


def _run(call: Call[Nothing], body: SeenCases, actions: list[Action]) -> EveningSteps:
    steps = run_evening(call.store, call.actor, body.date, actions, {c.case: c.hash for c in body.cases})
    return EveningSteps(steps=[EveningStep.model_validate(step) for step in steps])


@routes("POST", "/evening/release", bodies=[SeenCases], answer=EveningSteps)
def release_evening(call: Call[Nothing]) -> EveningSteps:
    """Release several cases of a day, each bound to its figures. One refusal holds up no other."""
    require_role(call.actor, Action.RELEASE)
    return _run(call, call.body(SeenCases), [Action.RELEASE])


@routes("POST", "/evening/apply", bodies=[Applying], answer=EveningSteps)
def apply_evening(call: Call[Nothing]) -> EveningSteps:
    """Apply several cases of a day in order, each bound to its figures. One refusal holds up no other."""
    require_role(call.actor, Action.APPLY)
    body = call.body(Applying)
    return _run(call, body, [Action.RELEASE, Action.APPLY] if body.release else [Action.APPLY])
