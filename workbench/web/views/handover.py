"""A day's hand-over to clearing, and the check of what clearing did."""

from datetime import date

from flask import Blueprint, Response, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from workbench.errors import Conflict, InvalidInput, LimitExceeded, Refusal
from workbench.evening.handover import checking, delivering, unsigned, writing
from workbench.evening.handover.viewing import view_handover
from workbench.evening.tonight import tonight
from workbench.intake.reader.table import Undecided
from workbench.rules.basics.calendar import next_exchange_day, previous_exchange_day
from workbench.rules.basics.model import read_count
from workbench.web.context import argument, current_actor, current_store, day_argument, download
from workbench.web.error_pages import status_of
from workbench.web.views.files import posted_choices

blueprint = Blueprint("handover", __name__, url_prefix="/handover")


def _day() -> date:
    return day_argument("day") or tonight(current_store().settings)


def _page(day: date, refusal: Refusal | None = None) -> str:
    return render_template(
        "pages/evening/handover.html",
        handover=view_handover(current_store(), current_actor(), day),
        earlier=previous_exchange_day(day),
        later=next_exchange_day(day),
        problems=str(refusal).splitlines() if refusal else [],
        questions=refusal.questions if isinstance(refusal, Undecided) else [],
    )


def _done(message: str, category: str = "message") -> ResponseReturnValue:
    flash(message, category)
    return redirect(url_for(".index", day=_day()))


@blueprint.errorhandler(Conflict)
@blueprint.errorhandler(InvalidInput)
@blueprint.errorhandler(LimitExceeded)
def back_to_the_page(refusal: Refusal) -> ResponseReturnValue:
    try:
        return _page(_day(), refusal), status_of(refusal)
    except Refusal as again:  # the day itself is faulty, or the page is not for this user
        return render_template("pages/error.html", title="Refused", lines=[str(again)]), status_of(again)


@blueprint.get("")
def index() -> str:
    return _page(_day())


@blueprint.post("")
def write() -> ResponseReturnValue:
    _, new = writing.write_handover(current_store(), current_actor(), _day())
    return _done(
        " ".join(f"{part.title} is written." for part in new) or "Every applied case is handed over."
    )


@blueprint.post("/confirm")
def confirm() -> ResponseReturnValue:
    unsigned.confirm_terms(current_store(), current_actor(), _day(), request.form.get("hash", ""))
    return _done("The terms are confirmed.")


@blueprint.route("/<int:handover_id>/files", methods=["GET", "POST"])
def files(handover_id: int) -> Response:
    name, data = delivering.zipped(current_store(), current_actor(), handover_id, request.method == "POST")
    return download(data, name, "application/zip")


@blueprint.post("/check")
def check() -> ResponseReturnValue:
    file, number = request.files.get("file"), argument("supplement", read_count)
    data, name = (file.read(), file.filename or "") if file else (b"", "")
    done = checking.check_clearing(
        current_store(), current_actor(), _day(), data, name, number, posted_choices()
    )
    return _done(done.summary, "error" if done.breaks else "message")


@blueprint.post("/explain")
def explain() -> ResponseReturnValue:
    ids, reason = request.form.getlist("break", type=int), request.form.get("reason", "")
    explained = checking.explain(current_store(), current_actor(), _day(), ids, reason)
    return _done(f"Breaks explained: {len(explained)}.")
