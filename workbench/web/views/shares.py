"""The shares' pages, and the helpers by which any page shows a share's key as its code."""

from datetime import date

from flask import Blueprint, g, render_template, url_for
from markupsafe import Markup

from workbench import clock
from workbench.catalogue.shares.lookup import shared_isins, text_in
from workbench.catalogue.shares.register import Register
from workbench.overview.shares import list_shares, share_record
from workbench.store.paging import slice_of
from workbench.web.context import current_actor, current_store, day_argument, page_number, text_argument

blueprint = Blueprint("shares", __name__, url_prefix="/shares")


@blueprint.get("")
def index() -> str:
    day = day_argument("date") or clock.today()
    lines = list_shares(current_store(), current_actor(), day, text_argument("q") or "")
    with current_store().reading() as session:
        duplicates = shared_isins(session)
    return render_template(
        "pages/shares/index.html",
        day=day,
        page=slice_of(lines, page_number()),
        count=len(lines),
        without_isin=sum(line.share.isin is None for line in lines),
        duplicates=duplicates,
    )


@blueprint.get("/<path:share>")
def show(share: str) -> str:
    day = day_argument("date") or clock.today()
    record = share_record(current_store(), current_actor(), share, day)
    return render_template("pages/shares/show.html", record=record, day=day)


@blueprint.app_template_global()
def share_code(key: str | None, day: date | None = None) -> str:
    share = _register().get(key) if key else None
    return share.listed(day or clock.today()).code if share else key or ""


@blueprint.app_template_global()
def share_input(key: str, day: date | None = None) -> str:
    """For a link or a field that is read as a share's code."""
    return text_in(_register(), key, day or clock.today())


@blueprint.app_template_global()
def share_link(key: str | None, day: date | None = None) -> str:
    """Members, who have no pages of shares, get the code alone."""
    actor = g.get("actor")
    if not (key and actor and actor.is_staff and _register().get(key)):
        return share_code(key, day)
    address = url_for("shares.show", share=share_input(key))
    return Markup('<a href="{}">{}</a>').format(address, share_code(key, day))


def _register() -> Register:
    """Read whole and once for a page, however many rows ask."""
    if "share_register" not in g:
        with current_store().reading() as session:
            g.share_register = Register(session, whole=True)
    register: Register = g.share_register
    return register
