"""The rules in force on a day, and proposing an amendment by form or by upload."""

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from workbench import clock
from workbench.cases.drafting import create_case
from workbench.cases.state import Action, require_role
from workbench.errors import InvalidInput, Refusal
from workbench.rulebook.lookup import rules_on
from workbench.rulebook.proposal import Amendment, Occasion
from workbench.rulebook.stored import AMENDMENT
from workbench.rules.basics.calendar import next_exchange_day
from workbench.rules.basics.model import parse
from workbench.store.tables.cases import Case
from workbench.web.context import current_actor, current_store, day_argument, text_argument
from workbench.web.error_pages import status_of
from workbench.web.forms import Data, build_form, posted_form, reshapes

blueprint = Blueprint("rulebook", __name__, url_prefix="/rules")


@blueprint.get("")
def index() -> str:
    found = rules_on(current_store(), current_actor(), day_argument("date") or clock.today())
    return render_template("pages/rulebook/index.html", found=found)


@blueprint.route("/propose", methods=["GET", "POST"])
def propose() -> ResponseReturnValue:
    require_role(current_actor(), Action.EDIT)
    status = 200
    if request.method == "GET":
        given = {
            "effective_date": next_exchange_day(clock.today()),
            "changes": [{"rule": text_argument("rule")}],
        }
        form = build_form(Amendment, given)
    else:
        data, form = posted_form(Amendment, request.form)
        if not reshapes(request.form):
            try:
                case, notes = _draft(data)
            except Refusal as refusal:
                form, status = form.show(refusal), status_of(refusal)
            else:
                flash(" ".join([f"Case {case.id} is saved as a draft.", *notes]))
                return redirect(url_for("cases.show", case_id=case.id))
    return render_template("pages/rulebook/propose.html", form=form), status


def _draft(data: Data) -> tuple[Case, list[str]]:
    store, actor = current_store(), current_actor()
    if not (file := request.files.get("file")):
        return create_case(store, actor, data, AMENDMENT), []
    from workbench.intake.rules_table import propose_amendment  # the table reader is slow to load

    if data.pop("changes", None):
        raise InvalidInput.at("changes", "give the parameters here or in a file, not both")
    when = parse(Occasion, data)
    return propose_amendment(store, actor, file.read(), when.effective_date, when.reason)
