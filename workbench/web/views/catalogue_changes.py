"""Proposing catalogue changes: one by form, or a batch by upload. Either becomes a draft case."""

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from workbench import clock
from workbench.cases.catalogue.changes import CatalogueProcedure
from workbench.cases.drafting import create_case
from workbench.cases.state import Action as CaseAction
from workbench.cases.state import require_role
from workbench.catalogue.cells import cell_of
from workbench.catalogue.lookup import product_record
from workbench.catalogue.proposal import NEEDED_TO_LIST, OPTIONS_ONLY, TERMS, Action, Occasion, Proposal
from workbench.errors import InvalidInput, Refusal
from workbench.rules.basics.calendar import next_exchange_day
from workbench.rules.basics.model import parse
from workbench.rules.contracts.families import Family
from workbench.rules.contracts.products import ProductTerms
from workbench.store.tables.cases import Case
from workbench.web.context import current_actor, current_store
from workbench.web.error_pages import status_of
from workbench.web.forms import FormField, build_form, posted_form

blueprint = Blueprint("catalogue_changes", __name__, url_prefix="/catalogue")

_CHOICE = "choose."


@blueprint.before_request
def _operators_only() -> None:
    require_role(current_actor(), CaseAction.EDIT)


@blueprint.route("/list", methods=["GET", "POST"])
def listing() -> ResponseReturnValue:
    return _propose(Action.LIST, None)


@blueprint.route("/<any(change, remove):action>/<path:code>", methods=["GET", "POST"])
def change(action: str, code: str) -> ResponseReturnValue:
    return _propose(
        Action(action), product_record(current_store(), current_actor(), code, clock.today()).terms
    )


def _propose(action: Action, terms: ProductTerms | None) -> ResponseReturnValue:
    fixed = {"changes.0.action": action} | ({"changes.0.product": terms.product} if terms else {})
    typed = request.form.to_dict() or {"effective_date": str(next_exchange_day(clock.today()))}
    data, form = posted_form(Proposal, typed | fixed)
    status = 200
    if request.method == "POST":
        try:
            return _drafted(create_case(current_store(), current_actor(), data, CatalogueProcedure.name))
        except Refusal as refusal:
            form, status = form.show(refusal), status_of(refusal)
    fields = _term_fields(form["changes"].rows[0], action, terms)
    page = render_template(
        "pages/catalogue/propose.html", form=form, fields=fields, action=action, terms=terms
    )
    return page, status


def _term_fields(row: FormField, action: Action, terms: ProductTerms | None) -> list[FormField]:
    if terms is None:
        for name in NEEDED_TO_LIST:
            row[name].required = True
        return [row[name] for name in ("product", *TERMS)]
    if action is Action.REMOVE:
        return []
    left_out = ("family", *(() if terms.family is Family.OPTION else OPTIONS_ONLY))
    names = [name for name in TERMS if name not in left_out]
    for name in names:
        row[name].hint = "; ".join(filter(None, [f"Now: {cell_of(terms, name) or 'none'}", row[name].hint]))
    return [row[name] for name in (*names, "clear")]


@blueprint.route("/batch", methods=["GET", "POST"])
def batch() -> ResponseReturnValue:
    from workbench.intake.catalogue_batch import propose_batch  # the table reader is slow to load
    from workbench.intake.reader.table import Undecided

    if request.method == "GET":
        form = build_form(Occasion, {"effective_date": next_exchange_day(clock.today())})
        return render_template("pages/catalogue/batch.html", form=form, questions=[], choices={}, terms=TERMS)
    data, form = posted_form(Occasion, request.form)
    choices = {name.removeprefix(_CHOICE): v for name, v in request.form.items() if name.startswith(_CHOICE)}
    try:
        when = parse(Occasion, data)
        if not (file := request.files.get("file")):
            raise InvalidInput.at("file", "choose the file with the changes")
        store, actor = current_store(), current_actor()
        case, notes = propose_batch(store, actor, file.read(), when.effective_date, when.reason, choices)
    except Refusal as refusal:
        questions = refusal.questions if isinstance(refusal, Undecided) else []
        shown = {"form": form.show(refusal), "questions": questions, "choices": choices, "terms": TERMS}
        return render_template("pages/catalogue/batch.html", **shown), status_of(refusal)
    return _drafted(case, *notes)


def _drafted(case: Case, *notes: str) -> ResponseReturnValue:
    flash(" ".join([f"Case {case.id} is saved as a draft.", *notes]))
    return redirect(url_for("cases.show", case_id=case.id))
