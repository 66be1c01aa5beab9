"""Uploads with their preview, exports, and the statement that nobody holds a product.

The server keeps no file between preview and import. The browser sends it again, with the preview's hash.
"""

from flask import Blueprint, Response, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from workbench.cases.audit_trail import AuditFilter, audit_page
from workbench.errors import Conflict, Fault, InvalidInput, LimitExceeded
from workbench.intake.exporting import export_table
from workbench.intake.importing import import_table, preview_table, state_no_positions
from workbench.intake.kinds import KINDS
from workbench.intake.reader.forms import LABELS
from workbench.intake.report import Preview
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

_CHOICE = "choice."


def _page(preview: Preview | None = None, choices: dict[str, str] | None = None) -> str:
    recent = audit_page(current_store(), current_actor(), AuditFilter(action="table."))
    return render_template(
        "pages/data/index.html",
        kinds=KINDS,
        form_labels=LABELS,
        recent=recent,
        preview=preview,
        choices=choices or {},
    )


@blueprint.get("/data")
def index() -> str:
    return _page()


@blueprint.post("/data")
def upload() -> ResponseReturnValue:
    file, step = request.files.get("file"), request.form.get("step")
    choices = {
        name.removeprefix(_CHOICE): answer
        for name, answer in request.form.items()
        if name.startswith(_CHOICE) and step != "ask again"
    }
    data, name = (file.read(), file.filename or "") if file else (b"", "")
    arguments = current_store(), current_actor(), text_argument("kind") or "", data, name, choices
    try:
        if step == "import":
            flash(import_table(*arguments, previewed=request.form.get("previewed", "")).outcome)
            return redirect(url_for(".index"))
        preview = preview_table(*arguments)
    except (Conflict, InvalidInput, LimitExceeded) as refusal:
        faults = refusal.faults if isinstance(refusal, InvalidInput) else [Fault("", str(refusal))]
        return _page(Preview(None, None, [], faults), choices), status_of(refusal)
    return _page(preview, choices), 422 if preview.faults else 200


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
