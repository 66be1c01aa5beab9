"""The calendar and the search."""

from datetime import date, timedelta

from flask import Blueprint, render_template

from workbench import clock
from workbench.overview.month import month_plan
from workbench.overview.search import MOST, search
from workbench.rules.basics.days import read_expiry
from workbench.web.context import argument, current_actor, current_store, text_argument

blueprint = Blueprint("overview", __name__)


@blueprint.get("/calendar")
def calendar() -> str:
    month = argument("month", read_expiry) or clock.today().isoformat()
    first = date.fromisoformat(f"{month[:7]}-01")
    return render_template(
        "pages/calendar.html",
        first=first,
        weeks=month_plan(current_store(), current_actor(), first.year, first.month),
        previous=first - timedelta(days=1),
        following=first + timedelta(days=31),
    )


@blueprint.get("/search", endpoint="search")
def results() -> str:
    current_actor().require_staff("search")
    text = text_argument("q")
    hits = search(current_store(), current_actor(), text) if text else None
    return render_template("pages/search.html", text=text, hits=hits, most=MOST)
