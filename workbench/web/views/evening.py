"""Tonight: a day's cases on one page, and releasing and applying them in one step."""

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from workbench.cases.state import Action, require_role
from workbench.errors import InvalidInput
from workbench.evening.arrivals import list_arrivals
from workbench.evening.data import data_of
from workbench.evening.handover.viewing import view_handover
from workbench.evening.running import run_evening, step_open_to
from workbench.evening.tonight import day_list, time_left_text, tonight
from workbench.inbox.entries import list_entries
from workbench.rules.basics.calendar import next_exchange_day
from workbench.web.context import current_actor, current_store, day_argument

blueprint = Blueprint("evening", __name__, url_prefix="/evening")

_STEPS = {"release": [Action.RELEASE], "apply": [Action.APPLY], "both": [Action.RELEASE, Action.APPLY]}
_MOST_ANNOUNCEMENTS = 5
_MOST_TOLD = 4  # messages travel in a cookie


@blueprint.get("")
def index() -> str:
    store, actor = current_store(), current_actor()
    evening = day_list(store, actor, day_argument("day"))
    left = evening.time_left
    return render_template(
        "pages/evening/index.html",
        evening=evening,
        is_tonight=evening.day == tonight(store.settings),
        next_day=next_exchange_day(evening.day),
        time_left=None if left is None else time_left_text(left),
        is_late=left is not None and left.total_seconds() <= 0,
        data=data_of(store, actor, evening),
        steps=[step_open_to(actor, item) for item in evening.items],
        refused=list_arrivals(store, actor, only_open=True).items,
        announcements=list_entries(store, actor, attention=True, size=_MOST_ANNOUNCEMENTS).items,
        handover=view_handover(store, actor, evening.day),
    )


@blueprint.post("")
def run() -> ResponseReturnValue:
    """Each ticked box holds a case, the hash of its figures as shown, and the step that it is ready for."""
    actor = current_actor()
    require_role(actor, Action.RELEASE)
    day, actions = day_argument("day"), _STEPS.get(request.form.get("step", ""))
    if day is None or actions is None:
        raise InvalidInput.at("", "The form names no day or no step. Reload the page.")
    seen = {}
    for ticked in request.form.getlist("case"):
        case_id, figures, ready_for = [*ticked.split(":"), "", ""][:3]
        if not (case_id.isascii() and case_id.isdigit() and len(case_id) < 19):
            raise InvalidInput.at("case", "is not the number of a case")
        if ready_for in actions:
            seen[int(case_id)] = figures
    steps = run_evening(current_store(), actor, day, actions, seen)
    for action, past in ((Action.RELEASE, "Released"), (Action.APPLY, "Applied")):
        if done := [str(step.case) for step in steps if step.action is action and not step.refusal]:
            flash(f"{past}: {'case' if len(done) == 1 else 'cases'} {', '.join(done)}.")
    refused = [step for step in steps if step.refusal]
    for step in refused[:_MOST_TOLD]:
        flash(str(step)[:400], "error")
    if rest := refused[_MOST_TOLD:]:
        flash(f"Also refused: cases {', '.join(str(step.case) for step in rest)}. See below.", "error")
    if not steps:
        flash("None of the ticked cases is ready for that.", "error")
    return redirect(url_for(".index", day=day))
