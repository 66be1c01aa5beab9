"""The dividend calendar with each day's batch, and distributions that were not paid as declared."""

from datetime import date
from operator import attrgetter

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from workbench.cases.dividends import follow_up, runs
from workbench.cases.state import Action, require_role
from workbench.errors import InvalidInput
from workbench.store.paging import slice_of
from workbench.web.case_tables import in_order
from workbench.web.context import (
    csv_download,
    current_actor,
    current_store,
    day_argument,
    page_number,
    text_argument,
)

blueprint = Blueprint("dividends", __name__, url_prefix="/dividends")

_MOST_OPEN = 200
_MEMBERS_ON_A_PAGE = 20
_ACCOUNT = ("member", "currency", "booked", "due", "difference")


@blueprint.get("/")
def index() -> ResponseReturnValue:
    store, actor = current_store(), current_actor()
    return render_template(
        "pages/dividends/index.html",
        days=runs.calendar_days(store, actor, day_argument("from"), page_number()),
        unbooked=runs.days_without_a_case(store, actor),
        distributions=follow_up.open_distributions(store, actor, _MOST_OPEN),
    )


@blueprint.post("/batch")
def batch() -> ResponseReturnValue:
    """The form names every share that it offered, and again those that are ticked."""
    require_role(current_actor(), Action.EDIT)
    without = set(request.form.getlist("offered")) - set(request.form.getlist("share"))
    case = runs.draft_batch(current_store(), current_actor(), _ex_date(), without)
    flash(f"Case {case.id} holds the day's dividends.")
    return redirect(url_for("cases.show", case_id=case.id))


@blueprint.get("/distribution")
def distribution() -> ResponseReturnValue:
    current_actor().require_staff("see a distribution")
    statement = follow_up.view_distribution(current_store(), current_actor(), *_named())
    text, sort = (text_argument("q") or "").casefold(), text_argument("sort")
    found = [each for each in statement.members if text in each.member.casefold()]
    members = in_order(found, {name: attrgetter(name) for name in _ACCOUNT}, sort)
    if request.args.get("download"):
        names = _ACCOUNT[: 3 if statement.obstacles else None]  # what is due is not known then
        return csv_download([names, *map(attrgetter(*names), members)], f"account-{statement.key.ex_day}.csv")
    page = slice_of(members, page_number(), _MEMBERS_ON_A_PAGE)
    return render_template("pages/dividends/distribution.html", statement=statement, page=page, sort=sort)


@blueprint.post("/recover")
def recover() -> ResponseReturnValue:
    require_role(current_actor(), Action.EDIT)
    case = follow_up.draft_recovery(current_store(), current_actor(), *_named())
    flash(f"Case {case.id} is drafted. Check it, and submit it to the board.")
    return redirect(url_for("cases.show", case_id=case.id))


def _ex_date() -> date:
    if day := day_argument("ex_date"):
        return day
    raise InvalidInput.at("ex_date", "is required")


def _named() -> tuple[str, date, str]:
    if share := text_argument("share"):
        return share, _ex_date(), text_argument("kind") or "regular"
    raise InvalidInput.at("share", "is required")
