"""The steps of a case's life that a button takes."""

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from pydantic import Field

from workbench.cases import applying, approvals, drafting, follow_ups
from workbench.cases.reading.viewing import view_case
from workbench.cases.signatures import confirming
from workbench.cases.state import Action, require_turn
from workbench.errors import Conflict, InvalidInput, MissingData, NotPermitted, Refusal
from workbench.rules.basics.model import Day, Model, Positive, Text, parse
from workbench.store.tables.cases import Case, Status
from workbench.web.context import current_actor, current_store
from workbench.web.error_pages import status_of
from workbench.web.forms import build_form, posted_form

blueprint = Blueprint("case_actions", __name__, url_prefix="/cases/<int:case_id>")


@blueprint.errorhandler(Conflict)
@blueprint.errorhandler(MissingData)
@blueprint.errorhandler(InvalidInput)
def back_to_the_case(refusal: Refusal) -> ResponseReturnValue:
    """The case page shows how things stand now, which is what the user needs next."""
    flash(" ".join(str(refusal).splitlines())[:1000], "error")
    return redirect(url_for("cases.show", **(request.view_args or {})))


def _done(case_id: int, message: str) -> ResponseReturnValue:
    flash(message)
    return redirect(url_for("cases.show", case_id=case_id))


def _seen() -> str:
    return request.form.get("hash", "")


@blueprint.post("/submit")
def submit(case_id: int) -> ResponseReturnValue:
    drafting.submit_case(current_store(), current_actor(), case_id)
    return _done(case_id, "The case is with the board.")


@blueprint.post("/approve")
def approve(case_id: int) -> ResponseReturnValue:
    state = approvals.approve_case(current_store(), current_actor(), case_id, _seen())
    if state.case.status == Status.APPROVED:
        return _done(case_id, "The case is approved, and the announcement is issued.")
    return _done(case_id, f"Your approval is recorded: {len(state.approvals)} of {state.approvals_needed}.")


@blueprint.post("/release")
def release(case_id: int) -> ResponseReturnValue:
    approvals.release_case(current_store(), current_actor(), case_id, _seen())
    return _done(case_id, "The figures are released.")


@blueprint.post("/apply")
def apply(case_id: int) -> ResponseReturnValue:
    applying.apply_case(current_store(), current_actor(), case_id, _seen())
    return _done(case_id, "The case is applied, and the result notice is issued.")


@blueprint.post("/confirm")
def confirm(case_id: int) -> ResponseReturnValue:
    confirming.confirm_settlers(current_store(), current_actor(), case_id, _seen())
    return _done(case_id, "The change of who settles is confirmed.")


@blueprint.post("/reject")
def reject(case_id: int) -> ResponseReturnValue:
    approvals.reject_case(current_store(), current_actor(), case_id, request.form.get("reason", ""))
    return _done(case_id, "The case is rejected, and is a draft again.")


class Withdrawal(Model):
    """This is final. If the case was announced, members get a cancellation with this reason."""

    reason: Text = Field(title="Reason")

    def carry_out(self, case_id: int) -> Case:
        return approvals.withdraw_case(current_store(), current_actor(), case_id, self.reason)


class Reversal(Model):
    """This drafts a case that restores the terms and books the opposite amounts. The board approves it."""

    effective_date: Day = Field(title="Effective date")
    reason: Text = Field(title="Reason", description="Members see this in the notice.")

    def carry_out(self, case_id: int) -> Case:
        return follow_ups.reverse_case(
            current_store(), current_actor(), case_id, self.reason, self.effective_date
        )


class Correction(Model):
    """This drafts a case that books only the difference to what was settled. The board approves it."""

    cash: Positive = Field(
        title="New cash per share", description="The whole amount, in the offer's currency."
    )
    effective_date: Day = Field(title="Booking day")
    reason: Text = Field(title="Reason", description="Members see this in the notice.")

    def carry_out(self, case_id: int) -> Case:
        store, actor = current_store(), current_actor()
        return follow_ups.correct_case(store, actor, case_id, self.cash, self.reason, self.effective_date)


def _ask(
    case_id: int, action: Action, model: type[Withdrawal | Reversal | Correction], button: str
) -> ResponseReturnValue:
    case = view_case(current_store(), current_actor(), case_id, wait=False).case
    require_turn(case, current_actor(), action)
    form, status = build_form(model, {"effective_date": follow_ups.default_day(case)}), 200
    if request.method == "POST":
        data, form = posted_form(model, request.form)
        try:
            changed = parse(model, data).carry_out(case_id)
            return _done(
                changed.id, f"Case {changed.id} is {'withdrawn' if changed.id == case_id else 'drafted'}."
            )
        except NotPermitted:
            raise
        except Refusal as refusal:
            form, status = form.show(refusal), status_of(refusal)
    return render_template(
        "pages/cases/ask.html", case=case, form=form, button=button, about=model.__doc__
    ), status


@blueprint.route("/withdraw", methods=["GET", "POST"])
def withdraw(case_id: int) -> ResponseReturnValue:
    return _ask(case_id, Action.WITHDRAW, Withdrawal, "Withdraw the case")


@blueprint.route("/reverse", methods=["GET", "POST"])
def reverse(case_id: int) -> ResponseReturnValue:
    return _ask(case_id, Action.REVERSE, Reversal, "Draft the reversal")


@blueprint.route("/correct", methods=["GET", "POST"])
def correct(case_id: int) -> ResponseReturnValue:
    return _ask(case_id, Action.REVERSE, Correction, "Draft the correction")
