"""Linking shares to ISINs in bulk, and joining two shares that are one."""

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from workbench.access.actor import Role
from workbench.cases.catalogue.joining_shares import JOINERS, join_shares, preview_join
from workbench.errors import InvalidInput, Refusal
from workbench.web.context import current_actor, current_store, text_argument
from workbench.web.error_pages import status_of
from workbench.web.views.shares import share_input

blueprint = Blueprint("share_changes", __name__, url_prefix="/catalogue")

_LINK = "link."


@blueprint.before_request
def _require_role() -> None:
    roles = JOINERS if request.endpoint == "share_changes.join" else (Role.OPERATOR,)
    current_actor().require("change shares", *roles)


@blueprint.route("/isins", methods=["GET", "POST"])
def links() -> ResponseReturnValue:
    from workbench.intake.share_links import confirm_links, propose_links  # the table reader is slow to load

    store, actor, proposals = current_store(), current_actor(), None
    try:
        if "confirm" in request.form:
            chosen = {n.removeprefix(_LINK): v for n, v in request.form.items() if n.startswith(_LINK) and v}
            report = confirm_links(store, actor, chosen)
            flash(" ".join([f"Shares linked to an ISIN: {report.changed}.", *report.notes]))
            return redirect(url_for("shares.index"))
        if request.method == "POST":
            if not (file := request.files.get("file")):
                raise InvalidInput.at("file", "choose the list of products or instruments")
            proposals = propose_links(store, actor, file.read())
    except Refusal as refusal:
        problems = str(refusal).splitlines()
        return render_template("pages/shares/links.html", proposals=None, problems=problems), status_of(
            refusal
        )
    return render_template("pages/shares/links.html", proposals=proposals, problems=[])


@blueprint.route("/join", methods=["GET", "POST"])
def join() -> ResponseReturnValue:
    store, actor = current_store(), current_actor()
    share, into = text_argument("share") or "", text_argument("into") or ""
    joining, problems, status = None, [], 200
    try:
        joining = preview_join(store, actor, share, into) if (share and into) or request.form else None
        if request.method == "POST":
            done = join_shares(store, actor, share, into, request.form.get("reason", ""))
            lost = f" Its own row stands for the {', '.join(done.dropped)}." if done.dropped else ""
            flash(f"{done.gone} is now part of {done.kept}.{lost}")
            return redirect(url_for("shares.show", share=share_input(done.kept.underlying)))
    except Refusal as refusal:
        problems, status = str(refusal).splitlines(), status_of(refusal)
    shown = {"share": share, "into": into, "joining": joining, "problems": problems}
    return render_template("pages/shares/join.html", **shown), status
