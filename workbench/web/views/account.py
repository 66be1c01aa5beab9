"""Signing in and out, one's own password and tokens, and the health check."""

from flask import Blueprint, flash, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue
from flask_login import current_user

from workbench.access import sign_in as signing
from workbench.access.tokens import issue_token, list_tokens, revoke_tokens
from workbench.access.users import set_password
from workbench.errors import InvalidInput, NotSignedIn, Refusal
from workbench.store.schema import require_current
from workbench.web.context import current_actor, current_store, local_target
from workbench.web.error_pages import status_of
from workbench.web.security import begin_visit

blueprint = Blueprint("account", __name__)


@blueprint.get("/healthz")
def health() -> ResponseReturnValue:
    try:
        require_current(current_store())
    except Refusal:
        return {"status": "unavailable"}, 503
    return {"status": "ok"}


@blueprint.route("/sign-in", methods=["GET", "POST"])
def sign_in() -> ResponseReturnValue:
    name = request.form.get("name", "")
    if request.method == "GET":
        return render_template("pages/account/sign_in.html", name=name, error=None)
    try:
        key = signing.sign_in(
            current_store(), name, request.form.get("password", ""), request.remote_addr or ""
        )
    except NotSignedIn as refusal:
        return render_template("pages/account/sign_in.html", name=name, error=str(refusal)), status_of(
            refusal
        )
    begin_visit(key)
    return redirect(local_target(request.args.get("next")))


@blueprint.post("/sign-out")
def sign_out() -> ResponseReturnValue:
    signing.sign_out(current_store(), current_user.id)
    session.clear()
    return redirect(url_for(".sign_in"))


def _account_page(new_token: str | None = None, error: str | None = None) -> str:
    actor = current_actor()
    tokens = list_tokens(current_store(), actor, actor.name)
    return render_template("pages/account/account.html", tokens=tokens, new_token=new_token, error=error)


@blueprint.get("/account")
def index() -> str:
    return _account_page()


@blueprint.post("/account/password")
def password() -> ResponseReturnValue:
    store, actor = current_store(), current_actor()
    try:
        if request.form.get("new") != request.form.get("again"):
            raise InvalidInput.at("", "The two new passwords differ.")
        signing.confirm_password(
            store, actor.name, request.form.get("current", ""), request.remote_addr or ""
        )
        set_password(store, actor, actor.name, request.form.get("new", ""))
    except (InvalidInput, NotSignedIn) as refusal:
        return _account_page(error=str(refusal)), 422
    session.clear()
    flash("Your password is changed. Sign in with it.")
    return redirect(url_for(".sign_in"))


@blueprint.post("/account/tokens")
def new_token() -> str:
    actor = current_actor()
    return _account_page(new_token=issue_token(current_store(), actor, actor.name))


@blueprint.post("/account/tokens/<int:token_id>/revoke")
def revoke_token(token_id: int) -> ResponseReturnValue:
    actor = current_actor()
    revoke_tokens(current_store(), actor, actor.name, token_id)
    flash(f"Token {token_id} is revoked.")
    return redirect(url_for(".index"))
