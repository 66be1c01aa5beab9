"""Signing in through the firm's provider."""

import logging
from dataclasses import asdict

from flask import Blueprint, g, redirect, request, session
from flask.typing import ResponseReturnValue

from workbench.access.identities import ProviderUnavailable, sign_in_vouched
from workbench.errors import Refusal
from workbench.web.context import client_address, current_store, local_target
from workbench.web.error_pages import status_of
from workbench.web.security import begin_visit
from workbench.web.views.account import current_provider, sign_in_page

blueprint = Blueprint("provider", __name__, url_prefix="/sign-in/oidc")

log = logging.getLogger("workbench.requests")

_LONGEST_TARGET = 1000  # it travels in the cookie


@blueprint.errorhandler(Refusal)
def explain(refusal: Refusal) -> ResponseReturnValue:
    log.warning("%s sign-in refused: %r", g.request_id, str(refusal))
    return sign_in_page(str(refusal)), 503 if isinstance(refusal, ProviderUnavailable) else status_of(refusal)


@blueprint.get("")
def start() -> ResponseReturnValue:
    afresh = "again" in request.args or "afresh" in session
    address, errand = current_provider().start(afresh, current_store().settings.sign_in.recent_minutes)
    target = request.args.get("next", "")
    session["errand"], session["target"] = asdict(errand), target if len(target) <= _LONGEST_TARGET else ""
    return redirect(address)


@blueprint.get("/callback")
def finish() -> ResponseReturnValue:
    from workbench.access.provider import Errand

    errand, target = session.pop("errand", None), session.pop("target", None)
    person = current_provider().finish(errand and Errand(**errand), request.args)
    begin_visit(sign_in_vouched(current_store(), person, client_address()))
    return redirect(local_target(target))
