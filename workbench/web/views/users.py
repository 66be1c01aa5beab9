"""The administrator's pages: users and their roles."""

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from workbench.access import identities, second_factor, sign_in, users
from workbench.access.actor import Role
from workbench.access.role_history import role_history
from workbench.access.tokens import revoke_tokens
from workbench.errors import Conflict, InvalidInput, NotFound
from workbench.rules.basics.model import read_count
from workbench.web.context import argument, csv_download, current_actor, current_store, text_argument
from workbench.web.views.account import token_lines

blueprint = Blueprint("users", __name__)


@blueprint.route("/users", methods=["GET", "POST"])
def index() -> ResponseReturnValue:
    store, actor, errors = current_store(), current_actor(), []
    if request.method == "POST":
        name, password = request.form.get("name", "").strip(), request.form.get("password") or None
        try:
            users.add_user(
                store,
                actor,
                name,
                request.form.getlist("role"),
                text_argument("member"),
                password,
                **_details(),
            )
        except (InvalidInput, Conflict) as refusal:
            errors = str(refusal).splitlines()
        else:
            flash(f"Added {name}.")
            return redirect(url_for(".index"))
    page = render_template(
        "pages/users/index.html",
        users=users.list_users(store, actor),
        identities=identities.list_identities(store, actor),
        with_password=sign_in.users_with_password(store, actor),
        with_factor=second_factor.users_with_factor(store, actor),
        roles=Role,
        errors=errors,
    )
    return page, 422 if errors else 200


@blueprint.get("/roles.csv")
def history() -> ResponseReturnValue:
    return csv_download(role_history(current_store(), current_actor()), "roles.csv")


@blueprint.route("/users/<name>", methods=["GET", "POST"])
def show(name: str) -> ResponseReturnValue:
    store, actor, errors = current_store(), current_actor(), []
    actor.require("manage a user", Role.ADMIN)
    if request.method == "POST":
        try:
            flash(_change(name))
            return redirect(url_for(".show", name=name))
        except (InvalidInput, Conflict) as refusal:
            errors = str(refusal).splitlines()
    tokens = token_lines(name)
    user = next(user for user in users.list_users(store, actor) if user.name == name)
    known = identities.list_identities(store, actor)
    page = render_template(
        "pages/users/show.html",
        user=user,
        tokens=tokens,
        provider=store.settings.oidc,
        identity=next((each for each in known if each.user_name == name), None),
        waiting=[each for each in known if each.user_name is None],
        codes_left=second_factor.recovery_codes_left(store, actor, name),
        roles=Role,
        errors=errors,
    )
    return page, 422 if errors else 200


def _details() -> dict[str, str | None]:
    return {detail: request.form.get(detail) for detail in users.DETAILS}


def _change(name: str) -> str:
    store, actor = current_store(), current_actor()
    match request.form.get("change"):
        case "roles":
            users.set_roles(store, actor, name, request.form.getlist("role"), text_argument("member"))
            return "The roles are saved."
        case "details":
            users.set_details(store, actor, name, **_details())
            return "The details are saved."
        case "password":
            users.set_password(store, actor, name, request.form.get("password", ""))
            return "The password is set."
        case "disable" | "enable" as change:
            users.set_disabled(store, actor, name, change == "disable")
            return f"{name} is {change}d."
        case "revoke":
            return f"Tokens revoked: {revoke_tokens(store, actor, name, argument('token', read_count))}."
        case "link":
            former = identities.link(store, actor, name, request.form.get("subject", "").strip())
            return f"{name} is linked{f', and {former} is disabled' if former else ''}."
        case "unlink":
            identities.unlink(store, actor, name)
            return f"{name} is no longer linked."
        case "reset_factor":
            second_factor.reset_factor(store, actor, name)
            return "The second factor is removed."
    raise NotFound("There is no such change to a user.")
