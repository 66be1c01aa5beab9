"""Importing and exporting tables."""

from datetime import datetime
from typing import Any

from flask import Response
from pydantic import Field
from pydantic_core import to_jsonable_python

from workbench.access.tokens import Scope
from workbench.errors import InvalidInput
from workbench.intake import exporting, importing, saved_layouts
from workbench.intake.kinds import KINDS
from workbench.intake.reader.column_map import ColumnMap
from workbench.intake.report import ImportReport
from workbench.rules.basics.model import Code, Day, Model, Text
from workbench.web.api.operations import Call, Routes
from workbench.web.api.shapes import FaultAt, NamedFile, Nothing, OpenShape, Shape
from workbench.web.context import download

routes = Routes()

_KINDS = {"kind": list(KINDS)}


class Imported(OpenShape):
    """The counts are of rows in the file."""

    summary: str
    hash: str = Field(description="Of the file, how it was read and what it changes.")
    changes_store: bool
    added: int
    changed: int
    unchanged: int
    new_series: list[str]
    notes: list[str]
    breaks: list[str] = Field(description="Where the exchange's own file contradicts the stored terms.")


class Previewed(Shape):
    """It has a report, or else the questions and faults that stand in the way of one."""

    reading: dict[str, Any] | None
    report: Imported | None
    questions: list[dict[str, Any]]
    faults: list[FaultAt]
    outline: dict[str, Any] | None = Field(description="The file's header and first rows, to map columns by.")


class Layout(Shape):
    kind: str
    name: str
    header: list[str]
    headers: dict[str, str] = Field(description="By column, the header that it is read from.")
    constants: dict[str, str] = Field(description="By column, its one value.")
    choices: dict[str, str]
    saved_by: str
    saved_at: datetime


class Layouts(Shape):
    layouts: list[Layout]


class Stated(Shape):
    products: list[str] = Field(description="Those for which it was not on record yet.")


class Choosing(Model):
    choose: tuple[Text, ...] = Field(
        (), description="NAME=ANSWER, such as close=comma: settles what the file leaves open. Can repeat."
    )

    @property
    def choices(self) -> dict[str, str]:
        return _pairs("choose", self.choose, "NAME=ANSWER, such as close=comma")


def _pairs(field: str, given: tuple[str, ...], form: str) -> dict[str, str]:
    if wrong := [each for each in given if "=" not in each]:
        raise InvalidInput.at(field, f"expected {form}, found {wrong[0]!r}")
    return dict(each.split("=", 1) for each in given)


class Upload(Choosing, NamedFile):
    map: tuple[Text, ...] = Field((), description="COLUMN=HEADER: reads it under another header. Can repeat.")
    set: tuple[Text, ...] = Field((), description="COLUMN=VALUE: for one that the file lacks. Can repeat.")

    @property
    def columns(self) -> ColumnMap:
        return ColumnMap(_pairs("map", self.map, "COLUMN=HEADER"), _pairs("set", self.set, "COLUMN=VALUE"))


class BoundUpload(Upload):
    previewed: Code | None = Field(None, description="A preview's `hash`: import only what that showed.")
    save_layout: Code | None = Field(
        None, description="A name: files with this header are read so from now on."
    )


class LayoutName(Model):
    kind: Code
    name: Code


class AsOf(Model):
    date: Day | None = Field(None, description="As things stood on this day.")
    product: Code | None = None


class NoPositions(Model):
    date: Day
    products: tuple[Code, ...] = Field(min_length=1)


def _imported(report: ImportReport) -> Imported:
    return Imported(**report.as_json(), summary=report.summary, hash=report.hash)


@routes(
    "POST",
    "/imports/<kind>",
    choices=_KINDS,
    query=BoundUpload,
    upload=True,
    answer=Imported,
    creates=True,
    scope=Scope.IMPORT,
)
def import_table(call: Call[BoundUpload], kind: str) -> Imported:
    """Load a table from CSV, TSV, xlsx or an exchange's format: all rows or none."""
    given = call.query
    name = given.name or call.file_name or kind
    return _imported(
        importing.import_table(
            call.store,
            call.actor,
            kind,
            call.data,
            name,
            given.choices,
            given.previewed,
            columns=given.columns,
            save_as=given.save_layout,
        )
    )


@routes(
    "POST",
    "/imports/<kind>/preview",
    choices=_KINDS,
    query=Upload,
    upload=True,
    answer=Previewed,
    scope=Scope.IMPORT,
)
def preview_table(call: Call[Upload], kind: str) -> Previewed:
    """Show how a file is read and what it would change. Nothing is saved."""
    name = call.query.name or call.file_name or kind
    preview = importing.preview_table(
        call.store, call.actor, kind, call.data, name, call.query.choices, columns=call.query.columns
    )
    report = _imported(preview.report) if preview.report else None
    return Previewed(**to_jsonable_python(preview) | {"report": report})


@routes("GET", "/exports/<kind>", choices=_KINDS, query=AsOf, downloads=["text/csv"])
def export_table(call: Call[AsOf], kind: str) -> Response:
    """A table as CSV, in the layout that an import reads."""
    chunks = exporting.export_table(call.store, call.actor, kind, call.query.date, call.query.product)
    return download(chunks, f"{kind}.csv", "text/csv")


@routes("GET", "/layouts", answer=Layouts)
def list_layouts(call: Call[Nothing]) -> Layouts:
    """The saved layouts of outside tables."""
    saved = saved_layouts.list_layouts(call.store, call.actor)
    return Layouts(layouts=[Layout(**each.model_dump()) for each in saved])


@routes("POST", "/layouts/delete", bodies=[LayoutName], answer=Layouts)
def delete_layout(call: Call[Nothing]) -> Layouts:
    """Delete a saved layout, and list the others."""
    body = call.body(LayoutName)
    saved_layouts.delete_layout(call.store, call.actor, body.kind, body.name)
    saved = saved_layouts.list_layouts(call.store, call.actor)
    return Layouts(layouts=[Layout(**each.model_dump()) for each in saved])


@routes("POST", "/no-positions", bodies=[NoPositions], answer=Stated, scope=Scope.IMPORT)
def state_no_positions(call: Call[Nothing]) -> Stated:
    """State that nobody held these products at the close of a day."""
    body = call.body(NoPositions)
    return Stated(products=importing.state_no_positions(call.store, call.actor, body.date, body.products))
