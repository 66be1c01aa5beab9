"""The guard before every page: sign-in, idle time, CSRF, cookies and headers."""

from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from flask import Flask, Response, flash, g, redirect, request, session, url_for
from flask.typing import ResponseReturnValue
from flask_login import LoginManager, UserMixin, current_user, login_user
from flask_wtf import CSRFProtect

from workbench import clock
from workbench.access.actor import Actor, SignInAgain
from workbench.access.sign_in import actor_for_key, sign_out
from workbench.errors import InvalidInput, StoreUnavailable
from workbench.web.context import current_store

SIGNING_IN = {"account.sign_in", "second_factor.code", "provider.start", "provider.finish"}
PUBLIC_ENDPOINTS = {"static", "account.health", "portal.feed", *SIGNING_IN}  # the feed checks a key
API_PREFIX = "/api/"  # takes bearer tokens and no cookies, so it needs no CSRF token
METRICS_PATH = "/metrics"  # likewise

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
}


@dataclass
class Visitor(UserMixin):  # type: ignore[misc]
    id: str  # the key of the sign-in
    actor: Actor


def install(app: Flask) -> None:
    behind_tls = app.extensions["store"].settings.web.behind_tls_proxy
    app.config.update(
        SESSION_COOKIE_NAME="workbench",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_COOKIE_SECURE=behind_tls,
        WTF_CSRF_CHECK_DEFAULT=False,
        WTF_CSRF_TIME_LIMIT=None,  # a token lasts as long as its sign-in
    )
    LoginManager(app).user_loader(_load_visitor)
    csrf = CSRFProtect(app)

    @app.before_request
    def guard() -> Any:
        if request.path.startswith(API_PREFIX) or request.path == METRICS_PATH:
            return None
        if "%00" in request.full_path or "\x00" in request.path:
            raise InvalidInput.at("address", "holds a control character")
        if request.endpoint not in PUBLIC_ENDPOINTS and not _is_signed_in():
            target = (
                request.full_path.rstrip("?") if request.method == "GET" and request.path != "/" else None
            )
            return redirect(url_for("account.sign_in", next=target))
        csrf.protect()
        return None

    @app.errorhandler(SignInAgain)
    def ask_again(_: SignInAgain) -> ResponseReturnValue:
        page = urlsplit(request.referrer or "")._replace(scheme="", netloc="").geturl()
        return redirect(url_for("account.sign_in", next=page or None, again=1))

    @app.after_request
    def add_headers(response: Response) -> Response:
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        if request.endpoint != "static":
            response.headers["Cache-Control"] = "no-store"
        if behind_tls:
            response.headers["Strict-Transport-Security"] = "max-age=31536000"
        return response


def _load_visitor(key: str) -> Visitor | None:
    # The page that reports a lost database asks for the visitor again, and must not fail too.
    if g.get("store_failed"):
        return None
    try:
        actor = actor_for_key(current_store(), key)
    except StoreUnavailable:
        g.store_failed = True
        raise
    return Visitor(key, actor) if actor else None


def await_code(key: str, target: str | None) -> ResponseReturnValue:
    session["pending"] = key
    return redirect(url_for("second_factor.code", next=target))


def begin_visit(key: str) -> None:
    if current_user.is_authenticated:
        sign_out(current_store(), current_user.id)
    session.clear()
    login_user(_load_visitor(key))
    session["active_at"] = clock.now().timestamp()


def end_visit() -> None:
    """The provider's own session may outlive ours, so it is told to ask whoever comes next who they are."""
    session.clear()
    if current_store().settings.oidc:
        session["afresh"] = True


def _is_signed_in() -> bool:
    """The time of the last request is in the signed cookie, so that reading a page writes nothing."""
    if not current_user.is_authenticated:
        return False
    now, idle_minutes = clock.now().timestamp(), current_store().settings.web.idle_minutes
    if now - session.get("active_at", 0) > 60 * idle_minutes:
        end_visit()
        flash(f"You were signed out after {idle_minutes} idle minutes.")
        return False
    session["active_at"] = now
    g.actor, g.user_name = current_user.actor, current_user.actor.name
    return True
