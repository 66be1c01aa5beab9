"""A member's pages: its notices, the members that it settles for, what is to come, and the calendar."""

from flask import Blueprint, Response, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from workbench.notices import words
from workbench.notices.language import Language
from workbench.notices.members import clearing, ex_dates, portal
from workbench.overview import outlook
from workbench.store.paging import slice_of
from workbench.web.context import (
    csv_download,
    current_actor,
    current_store,
    download,
    local_target,
    page_number,
    text_argument,
)

blueprint = Blueprint("portal", __name__)

LINES_ON_A_PAGE = 200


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


@blueprint.get("/portal/notices/<int:notice_id>/members")
def members(notice_id: int) -> str:
    notice, parts = portal.settled_members(current_store(), current_actor(), notice_id)
    return render_template(
        "pages/portal/members.html",
        notice=notice,
        members=parts,
        total=clearing.total(parts),
        in_english=Language.EN.phrase,
        kinds=words.KINDS,
    )


@blueprint.get("/portal/notices/<int:notice_id>/outlook")
def provisional(notice_id: int) -> ResponseReturnValue:
    found = outlook.outlook(current_store(), current_actor(), notice_id, text_argument("member"))
    if text_argument("format") == "csv":
        name = f"{found.notice.number}-{found.member}-provisional.csv"
        return csv_download([outlook.COLUMNS, *found.rows()], name)
    page = slice_of(found.lines, page_number(), LINES_ON_A_PAGE)
    return render_template("pages/portal/outlook.html", outlook=found, notice=found.notice, page=page)


@blueprint.get("/portal/calendar")
def calendar() -> ResponseReturnValue:
    store, actor = current_store(), current_actor()
    if text_argument("format") == "ics":
        return download(ex_dates.own_calendar(store, actor), "ex-dates.ics", ex_dates.MEDIA_TYPE)
    return render_template("pages/portal/calendar.html", subscription=ex_dates.subscription(store, actor))


@blueprint.post("/portal/calendar")
def subscribe() -> str:
    store, actor = current_store(), current_actor()
    address = feed_address(ex_dates.subscribe(store, actor))
    subscription = ex_dates.subscription(store, actor)
    return render_template("pages/portal/calendar.html", subscription=subscription, address=address)


@blueprint.post("/portal/calendar/revoke")
def unsubscribe() -> ResponseReturnValue:
    ex_dates.unsubscribe(current_store(), current_actor())
    flash("The calendar's address no longer works.")
    return redirect(url_for(".calendar"))


@blueprint.get("/portal/ex-dates.ics")
def feed() -> Response:
    """Needs no sign-in. The key is in the query, which the log of requests leaves out."""
    data = ex_dates.calendar_for_key(current_store(), request.args.get("key", ""))
    return download(data, "ex-dates.ics", ex_dates.MEDIA_TYPE, inline=True)


def feed_address(key: str) -> str:
    """The settings may name an address for staff alone, so this one is where the member came in."""
    return url_for("portal.feed", key=key, _external=True)
