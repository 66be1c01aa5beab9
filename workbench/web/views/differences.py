"""The differences between the books and today's facts, each with its remedy."""

from dataclasses import replace

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from workbench.errors import Conflict, InvalidInput, MissingData, NotFound, Refusal
from workbench.reconcile import remedies
from workbench.reconcile.causes import explained
from workbench.reconcile.listing import reconcile
from workbench.store.paging import slice_of
from workbench.web.context import current_actor, current_store, page_number

blueprint = Blueprint("differences", __name__, url_prefix="/differences")

_AT_A_TIME = 500  # cases and distributions that one view works out


@blueprint.errorhandler(Conflict)
@blueprint.errorhandler(MissingData)
@blueprint.errorhandler(InvalidInput)
@blueprint.errorhandler(NotFound)
def back_to_the_list(refusal: Refusal) -> ResponseReturnValue:
    flash(" ".join(str(refusal).splitlines())[:1000], "error")
    return redirect(url_for(".index"))


@blueprint.get("/")
def index() -> str:
    found = reconcile(current_store(), current_actor(), _AT_A_TIME)
    page = slice_of([*found.open, *found.accepted], page_number())
    page = replace(page, items=explained(current_store(), current_actor(), page.items))
    return render_template("pages/differences/index.html", found=found, page=page)


@blueprint.post("/remedy")
def remedy() -> ResponseReturnValue:
    case = remedies.draft_remedy(current_store(), current_actor(), request.form.get("id", ""))
    flash(f"Case {case.id} is drafted. Check it, and submit it to the board.")
    return redirect(url_for("cases.show", case_id=case.id))


@blueprint.post("/accept")
def accept() -> ResponseReturnValue:
    form = request.form
    acceptance = remedies.accept_difference(
        current_store(), current_actor(), form.get("id", ""), form.get("reason")
    )
    flash("The difference is accepted." if acceptance.seconded_by else "A second person must now accept it.")
    return redirect(url_for(".index"))
