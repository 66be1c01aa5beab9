"""Recording and editing a case: the choice of event, the form and its live preview."""

from collections.abc import Iterable
from typing import Any

from flask import Blueprint, flash, jsonify, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from workbench import clock
from workbench.cases.calculating.procedures import PROCEDURES
from workbench.cases.drafting import as_typed, create_case, edit_case, terms_hash
from workbench.cases.events.preview import preview_terms
from workbench.cases.events.procedure import EventProcedure
from workbench.cases.reading.viewing import view_case
from workbench.cases.state import Action, require_role, require_turn
from workbench.catalogue.shares import search_shares
from workbench.errors import NotFound, NotPermitted, Refusal
from workbench.ledger.standing import RESTATEMENT
from workbench.rules.basics.calendar import next_exchange_day
from workbench.rules.events import KINDS
from workbench.rules.events.distributions import DividendShortfall
from workbench.rules.terms import Terms
from workbench.store.tables.cases import Case
from workbench.web.context import current_actor, current_store, text_argument
from workbench.web.error_pages import status_of
from workbench.web.forms import FormField, build_form, posted_form, reshapes

blueprint = Blueprint("case_forms", __name__, url_prefix="/cases")


@blueprint.get("/new")
def choose() -> str:
    require_role(current_actor(), Action.EDIT)
    return render_template("pages/cases/choose.html", kinds=KINDS, underlying=text_argument("underlying"))


@blueprint.route("/new/<kind>", methods=["GET", "POST"])
def new(kind: str) -> ResponseReturnValue:
    """Query arguments named like the form's fields fill them in."""
    require_role(current_actor(), Action.EDIT)
    if kind not in KINDS:
        raise NotFound(f"There is no kind of event {kind}.")
    if request.method == "GET":
        given = request.args.to_dict()
        event = {name: given[name] for name in KINDS[kind].model_fields if name in given} | {"kind": kind}
        terms = {name: given.get(name) for name in ("underlying", "effective_date")} | {"events": [event]}
        return _form_page(build_form(Terms, terms), None)
    return _save(None)


@blueprint.route("/<int:case_id>/edit", methods=["GET", "POST"])
def edit(case_id: int) -> ResponseReturnValue:
    require_role(current_actor(), Action.EDIT)
    state = view_case(current_store(), current_actor(), case_id, wait=False)
    case = state.case
    if case.procedure == RESTATEMENT:
        return redirect(url_for("restatements.edit", case_id=case.id))
    if request.method == "POST":
        return _save(case)
    require_turn(case, current_actor(), Action.EDIT)
    with current_store().reading() as session:
        terms = as_typed(session, case.terms) if case.procedure == EventProcedure.name else case.terms
    return _form_page(build_form(PROCEDURES[case.procedure].terms_model, terms), case)


def _save(case: Case | None) -> ResponseReturnValue:
    store, actor = current_store(), current_actor()
    data, form = posted_form(PROCEDURES[case.procedure].terms_model if case else Terms, request.form)
    if reshapes(request.form):
        return _form_page(form, case)
    try:
        saved = (
            edit_case(store, actor, case.id, data, request.form.get("seen", ""))
            if case
            else create_case(store, actor, data)
        )
    except NotPermitted:
        raise
    except Refusal as refusal:
        return _form_page(form.show(refusal), case), status_of(refusal)
    flash(f"Case {saved.id} is saved as a draft.")
    return redirect(url_for("cases.show", case_id=saved.id))


def _is_recovery(kinds: Iterable[str | None]) -> bool:
    return any(KINDS.get(kind or "") is DividendShortfall for kind in kinds)


def _form_page(form: FormField, case: Case | None) -> str:
    is_event = case is None or case.procedure == EventProcedure.name
    if is_event:  # `calc` can do without either, and a recovery without the date
        form["underlying"].required = True
        form["effective_date"].required = not _is_recovery(row.tag for row in form["events"].rows)
    seen = request.form.get("seen") or (terms_hash(case) if case else "")
    template = "pages/cases/event_form.html" if is_event else "pages/cases/plain_form.html"
    return render_template(template, form=form, case=case, seen=seen, kinds=KINDS)


@blueprint.post("/preview")
@blueprint.post("/<int:case_id>/preview")
def preview(case_id: int | None = None) -> str:
    """A fragment for the form's script. It says what is missing instead of refusing."""
    require_role(current_actor(), Action.EDIT)
    data, form = posted_form(Terms, request.form)
    undated = not data.keys() & {"effective_date", "ex_date"} and not _is_recovery(
        row.tag for row in form["events"].rows
    )
    assumed: dict[str, Any] = {"effective_date": next_exchange_day(clock.today())} if undated else {}
    try:
        result = preview_terms(current_store(), current_actor(), data | assumed, case_id)
    except Refusal as refusal:
        return render_template("pages/cases/preview.html", result=None, faults=form.show(refusal).faults)
    return render_template("pages/cases/preview.html", result=result, undated=undated)


@blueprint.get("/shares")
def shares() -> ResponseReturnValue:
    current_actor().require_staff("look up a share")
    with current_store().reading() as session:
        return jsonify(search_shares(session, text_argument("q") or ""))
