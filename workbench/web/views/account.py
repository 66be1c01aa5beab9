"""Signing in and out with a password, one's own password and tokens, and the health check."""

from typing import TYPE_CHECKING, Any

from flask import Blueprint, flash, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue
from flask_login import current_user

from workbench.access import sign_in as signing
from workbench.access import tokens
from workbench.access.second_factor import recovery_codes_left
from workbench.access.users import set_password
from workbench.errors import InvalidInput, NotFound, NotSignedIn, Refusal
from workbench.rules.basics.model import read_count
from workbench.store.schema import require_current
from workbench.web.context import argument, client_address, current_actor, current_store, local_target
from workbench.web.error_pages import status_of
from workbench.web.security import await_code, begin_visit, end_visit

if TYPE_CHECKING:
    from workbench.access.provider import Provider

blueprint = Blueprint("account", __name__)


@blueprint.get("/healthz")
def health() -> ResponseReturnValue:
    try:
        require_current(current_store())
    except Refusal:
        return {"status": "unavailable"}, 503
    return {"status": "ok"}


def current_provider() -> "Provider":
    from workbench.access.provider import Provider

    store = current_store()
    if store.settings.oidc is None:
        raise NotFound("This workbench has no sign-in provider.")
    return Provider(store.settings.oidc, store.folder, url_for("provider.finish", _external=True))


def sign_in_page(error: str | None = None) -> str:
    settings = current_store().settings
    return render_template(
        "pages/account/sign_in.html",
        name=request.form.get("name", ""),
        error=error,
        provider=settings.oidc is not None,
        staff_passwords=settings.sign_in.staff_passwords,
    )


@blueprint.route("/sign-in", methods=["GET", "POST"])
def sign_in() -> ResponseReturnValue:
    if request.method == "GET":
        return sign_in_page()
    name, password = request.form.get("name", ""), request.form.get("password", "")
    try:
        key, is_pending = signing.sign_in(current_store(), name, password, client_address())
    except NotSignedIn as refusal:
        return sign_in_page(str(refusal)), status_of(refusal)
    if is_pending:
        return await_code(key, request.args.get("next"))
    begin_visit(key)
    return redirect(local_target(request.args.get("next")))


@blueprint.post("/sign-out")
def sign_out() -> ResponseReturnValue:
    ended = signing.sign_out(current_store(), current_user.id)
    end_visit()
    if ended and ended.proof == signing.Proof.PROVIDER:
        try:
            address = current_provider().sign_out_address(ended.id_token)
        except Refusal:
            address = None
        if address:
            # A page, since the content security policy lets no form lead to another site.
            return render_template("pages/account/signed_out.html", address=address, actor=None)
        flash("You are signed out here, but not at your firm's provider. Sign out there too.", "warning")
    return redirect(url_for(".sign_in"))


def token_lines(name: str) -> list[dict[str, Any]]:
    store = current_store()
    return [
        tokens.described(store.settings, each) for each in tokens.list_tokens(store, current_actor(), name)
    ]


def account_page(new_token: str | None = None, error: str | None = None) -> str:
    store, actor = current_store(), current_actor()
    return render_template(
        "pages/account/account.html",
        has_password=signing.has_password(store, actor),
        codes_left=recovery_codes_left(store, actor, actor.name),
        tokens=token_lines(actor.name),
        most_days=store.settings.sign_in.longest_token_days,
        new_token=new_token,
        error=error,
    )


@blueprint.get("/account")
def index() -> str:
    return account_page()


@blueprint.post("/account/password")
def password() -> ResponseReturnValue:
    store, actor = current_store(), current_actor()
    try:
        if request.form.get("new") != request.form.get("again"):
            raise InvalidInput.at("", "The two new passwords differ.")
        signing.confirm_password(store, actor.name, request.form.get("current", ""), client_address())
        set_password(store, actor, actor.name, request.form.get("new", ""))
    except (InvalidInput, NotFound, NotSignedIn) as refusal:
        return account_page(error=str(refusal)), 422
    session.clear()
    flash("Your password is changed. Sign in with it.")
    return redirect(url_for(".sign_in"))


@blueprint.post("/account/tokens")
def new_token() -> ResponseReturnValue:
    actor = current_actor()
    try:
        scope, days = argument("scope", lambda word: tokens.Scope(str(word))), argument("days", read_count)
        secret = tokens.issue_token(current_store(), actor, actor.name, scope or tokens.Scope.ALL, days)
    except InvalidInput as refusal:
        return account_page(error=str(refusal)), 422
    return account_page(new_token=secret)


@blueprint.post("/account/tokens/<int:token_id>/revoke")
def revoke_token(token_id: int) -> ResponseReturnValue:
    actor = current_actor()
    tokens.revoke_tokens(current_store(), actor, actor.name, token_id)
    flash(f"Token {token_id} is revoked.")
    return redirect(url_for(".index"))
