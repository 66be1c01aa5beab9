"""The trade checks as calculators. Nothing is stored."""

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from workbench import clock
from workbench.checks.listed import check_listed
from workbench.errors import InvalidInput, NotFound
from workbench.rules.trades.checks import TRADE_CHECKS
from workbench.web.context import current_actor, current_store, text_argument
from workbench.web.error_pages import status_of
from workbench.web.forms import build_form, posted_form, reshapes

blueprint = Blueprint("checks", __name__, url_prefix="/checks")


@blueprint.get("")
def index() -> str:
    current_actor().require_staff("check a trade")
    return render_template("pages/checks/index.html", checks=TRADE_CHECKS)


@blueprint.route("/<name>", methods=["GET", "POST"])
def calculator(name: str) -> ResponseReturnValue:
    current_actor().require_staff("check a trade")
    if name not in TRADE_CHECKS:
        raise NotFound(f"There is no check {name}.")
    check, verdict, status = TRADE_CHECKS[name], None, 200
    if request.method == "GET":
        form = build_form(check.model, {"day": clock.today(), "product": text_argument("product")})
    else:
        data, form = posted_form(check.model, request.form)
        if not reshapes(request.form):
            try:
                verdict = check_listed(current_store(), current_actor(), check, data)
            except InvalidInput as refusal:
                form, status = form.show(refusal), status_of(refusal)
    return render_template(f"pages/checks/{name}.html", check=check, form=form, verdict=verdict), status
