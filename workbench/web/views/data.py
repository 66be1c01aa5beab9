"""Uploads with their preview, saved layouts, exports, and the statement that nobody holds a product.

The server keeps no file between preview and import. The browser sends it again, with the preview's hash.
"""

import textwrap

from flask import Blueprint, Response, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from workbench.cases.reading.audit_trail import AuditFilter, audit_page
from workbench.errors import Conflict, Fault, InvalidInput, LimitExceeded
from workbench.intake.exporting import export_table
from workbench.intake.importing import import_table, preview_table, state_no_positions
from workbench.intake.kinds import KINDS
from workbench.intake.loaders.common import UNLISTED
from workbench.intake.reader.column_map import ColumnMap
from workbench.intake.reader.forms import LABELS
from workbench.intake.report import Preview
from workbench.intake.saved_layouts import delete_layout, list_layouts
from workbench.web.context import (
    current_actor,
    current_store,
    day_argument,
    download,
    local_target,
    text_argument,
)
from workbench.web.error_pages import status_of

blueprint = Blueprint("data", __name__)

_DOUBTS_SHOWN = 4


def _page(
    preview: Preview | None = None, choices: dict[str, str] | None = None, columns: ColumnMap | None = None
) -> str:
    kind = KINDS.get(request.values.get("kind", ""))
    refuses_unlisted = preview and any(f"choose {UNLISTED}=" in fault.cause for fault in preview.faults)
    recent = audit_page(current_store(), current_actor(), AuditFilter(action="table."))
    return render_template(
        "pages/data/index.html",
        kinds=KINDS,
        form_labels=LABELS,
        recent=recent,
        preview=preview,
        choices=choices or {},
        columns=columns or ColumnMap(),
        layout=kind and kind.layout,
        refuses_unlisted=refuses_unlisted,
        layouts=list_layouts(current_store(), current_actor()),
    )


def _fields(prefix: str) -> dict[str, str]:
    """The fields that are filled in. Of two with one name the later counts: it was clicked."""
    if request.form.get("step") == "ask again":
        return {}
    given = request.form.items(multi=True)
    return {name.removeprefix(prefix): value for name, value in given if name.startswith(prefix) and value}


def _flash_doubts(doubts: list[str]) -> None:
    """Only a few, since they travel in a cookie."""
    for doubt in doubts[:_DOUBTS_SHOWN]:
        flash(textwrap.shorten(doubt, 450, placeholder=" …"), "warning")
    if doubts[_DOUBTS_SHOWN:]:
        flash("Further doubts are on the work list, and on the cases and dividends concerned.", "warning")


@blueprint.get("/data")
def index() -> str:
    return _page()


@blueprint.post("/data")
def upload() -> ResponseReturnValue:
    file, step = request.files.get("file"), request.form.get("step")
    choices = _fields("choice.")
    # A header is sent after an equals sign, so that the sign alone can stand for no column.
    columns = ColumnMap(
        {name: each.removeprefix("=") for name, each in _fields("map.").items()}, _fields("set.")
    )
    data, name = (file.read(), file.filename or "") if file else (b"", "")
    arguments = current_store(), current_actor(), text_argument("kind") or "", data, name, choices
    try:
        if step == "import":
            previewed, save_as = request.form.get("previewed", ""), request.form.get("save_as", "").strip()
            report = import_table(*arguments, previewed=previewed, columns=columns, save_as=save_as)
            flash(report.outcome + (f" {report.notes[0]}" if save_as else ""))
            _flash_doubts(report.doubts)
            return redirect(url_for(".index"))
        preview = preview_table(*arguments, columns=columns)
    except (Conflict, InvalidInput, LimitExceeded) as refusal:
        faults = refusal.faults if isinstance(refusal, InvalidInput) else [Fault("", str(refusal))]
        return _page(Preview(None, None, [], faults), choices, columns), status_of(refusal)
    return _page(preview, choices, columns), 422 if preview.faults else 200


@blueprint.post("/data/layouts/delete")
def forget_layout() -> ResponseReturnValue:
    name = text_argument("name") or ""
    delete_layout(current_store(), current_actor(), text_argument("kind") or "", name)
    flash(f"Deleted the layout {name}.")
    return redirect(url_for(".index"))


@blueprint.get("/data/export")
def export() -> Response:
    kind, day, product = text_argument("kind") or "", day_argument("date"), text_argument("product")
    chunks = export_table(current_store(), current_actor(), kind, day, product)
    return download(chunks, "-".join(str(part) for part in (kind, product, day) if part) + ".csv", "text/csv")


@blueprint.post("/data/no-positions")
def no_positions() -> ResponseReturnValue:
    products = [product.strip() for product in request.form.getlist("product") if product.strip()]
    day = day_argument("date")
    if day is None:
        raise InvalidInput.at("date", "is required")
    state_no_positions(current_store(), current_actor(), day, products)
    flash(f"Recorded that nobody held {', '.join(products)} on {day}.")
    return redirect(local_target(request.form.get("next") or url_for(".index")))
