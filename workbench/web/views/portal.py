"""A member's home page, and its acknowledgement of a notice."""

from flask import Blueprint, flash, redirect, render_template, request
from flask.typing import ResponseReturnValue

from workbench.notices import portal, words
from workbench.web.context import current_actor, current_store, local_target, page_number, text_argument

blueprint = Blueprint("portal", __name__)


@blueprint.get("/portal")
def index() -> str:
    store, actor = current_store(), current_actor()
    return render_template(
        "pages/portal/index.html",
        profile=portal.profile(store, actor),
        page=portal.own_notices(store, actor, page_number(), text_argument("q") or ""),
        kinds=words.KINDS,
    )


@blueprint.post("/portal/notices/<int:notice_id>/acknowledge")
def acknowledge(notice_id: int) -> ResponseReturnValue:
    portal.acknowledge(current_store(), current_actor(), notice_id)
    flash("Your acknowledgement is recorded.")
    return redirect(local_target(request.form.get("next")))
