"""Drafting and editing a restatement: the case's form, filled in with its terms as they stand."""

from typing import Any

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from pydantic import Field

from workbench.cases import follow_ups
from workbench.cases.drafting import edit_case, terms_hash
from workbench.cases.reading.viewing import view_case
from workbench.cases.state import Action, require_role, require_turn
from workbench.errors import Fault, InvalidInput, NotFound, NotPermitted, Refusal
from workbench.ledger.standing import BOARD_VALUE, RESTATEMENT
from workbench.rules.basics.model import Day, Model, Number, Text, parse
from workbench.rules.events import KINDS
from workbench.rules.terms import Terms
from workbench.store.tables.cases import Case, Status
from workbench.web.context import current_actor, current_store
from workbench.web.error_pages import status_of
from workbench.web.forms import build_form, posted_form, reshapes

blueprint = Blueprint("restatements", __name__, url_prefix="/cases/<int:case_id>")


class Occasion(Model):
    restated_on: Day = Field(
        title="Takes effect on", description="New terms hold, and cash is booked, from this day."
    )
    reason: Text = Field(title="Reason", description="Members see this in the notice.")
    cancel: bool = Field(False, title="The case should never have been applied")


class CorrectedValue(Occasion):
    value: Number | None = Field(
        None, title="Corrected value", description="Leave empty if the value stands."
    )


class Restating(Terms, Occasion):
    """One flat form. The use case checks what is typed into it."""


@blueprint.route("/restate", methods=["GET", "POST"])
def restate(case_id: int) -> ResponseReturnValue:
    original, terms = follow_ups.terms_to_restate(current_store(), current_actor(), case_id)
    return _page(original, terms, {"restated_on": follow_ups.default_day(original)}, None)


@blueprint.route("/restatement", methods=["GET", "POST"])
def edit(case_id: int) -> ResponseReturnValue:
    store, actor = current_store(), current_actor()
    require_role(actor, Action.EDIT)
    case = view_case(store, actor, case_id, wait=False).case
    if case.procedure != RESTATEMENT:
        raise NotFound(f"Case {case_id} is no restatement.")
    require_turn(case, actor, Action.EDIT)
    if case.terms["enters"]:
        original, terms = view_case(store, actor, case.terms["restates"], wait=False).case, None
    else:
        original, terms = follow_ups.terms_to_restate(store, actor, case.terms["restates"])
    given = {
        "restated_on": case.effective_date,
        "reason": case.terms["reason"],
        "cancel": case.terms["cancel"],
        "value": case.terms.get("value"),
    }
    return _page(original, terms, given | case.terms.get("terms", {}), case)


def _page(
    original: Case, stands: dict[str, Any] | None, given: dict[str, Any], case: Case | None
) -> ResponseReturnValue:
    plain = CorrectedValue if original.procedure == BOARD_VALUE else Occasion
    model = Restating if stands or "events" in given else plain
    form, status = build_form(model, (stands or {}) | given if "events" not in given else given), 200
    if request.method == "POST":
        data, form = posted_form(model, request.form)
        try:
            if not reshapes(request.form):
                saved = _save(original, stands, data, case)
                flash(f"Case {saved.id} is saved as a draft.")
                return redirect(url_for("cases.show", case_id=saved.id))
        except NotPermitted:
            raise
        except Refusal as refusal:
            form, status = form.show(_on_the_form(refusal)), status_of(refusal)
    seen = request.form.get("seen") or (terms_hash(case) if case else "")
    page = render_template(
        "pages/cases/restate.html",
        form=form,
        original=original,
        case=case,
        seen=seen,
        kinds=KINDS,
        has_terms=model is Restating,
        is_late=original.status != Status.APPLIED,
    )
    return page, status


def _save(original: Case, stands: dict[str, Any] | None, data: dict[str, Any], case: Case | None) -> Case:
    occasion = parse(Occasion, {name: data.pop(name) for name in Occasion.model_fields if name in data})
    terms: dict[str, Any] | None = data
    if (
        occasion.cancel
        or not data
        or (stands and original.status == Status.APPLIED and parse(Terms, data) == parse(Terms, stands))
    ):
        terms = None
    store, actor, day = current_store(), current_actor(), occasion.restated_on
    if case is None:
        return follow_ups.restate_case(
            store, actor, original.id, occasion.reason, terms, day, occasion.cancel
        )
    changes = {"effective_date": day, "reason": occasion.reason, "cancel": occasion.cancel}
    changes |= (
        {"value": (terms or {}).get("value")} if original.procedure == BOARD_VALUE else {"terms": terms}
    )
    return edit_case(store, actor, case.id, case.terms | changes, request.form.get("seen", ""))


def _on_the_form(refusal: Refusal) -> Refusal:
    if not isinstance(refusal, InvalidInput):
        return refusal
    places = {"effective_date": "restated_on"}
    return InvalidInput(
        Fault(places.get(f.place, f.place.removeprefix("terms.")), f.cause) for f in refusal.faults
    )
