"""ETRF prices: all products on a day, one product through time, the calculator, and disruptions."""

from itertools import chain

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from pydantic import Field

from workbench.cases.drafting import create_case
from workbench.cases.etrf.board_value import BoardValueProcedure, BoardValueTerms
from workbench.cases.etrf.repricing import RepricingProcedure, RepricingTerms
from workbench.cases.state import Action, require_role
from workbench.errors import Conflict, InvalidInput, MissingData, NotFound
from workbench.etrf import files, reports
from workbench.rules.basics.model import Code, Day, Model, parse
from workbench.rules.basics.working import Step
from workbench.rules.etrf.quote import Order
from workbench.store.paging import slice_of
from workbench.web import etrf_chart
from workbench.web.context import (
    current_actor,
    current_store,
    day_argument,
    download,
    page_number,
    text_argument,
)
from workbench.web.error_pages import status_of
from workbench.web.forms import posted_form

blueprint = Blueprint("etrf", __name__, url_prefix="/etrf")

_FORM_REFUSALS = (InvalidInput, MissingData, NotFound, Conflict)


class Conversion(Order):
    product: Code = Field(title="Product")
    date: Day | None = Field(None, title="Trading day", description="By default, the last with market data.")


@blueprint.get("/")
def index() -> ResponseReturnValue:
    products = reports.day_overview(current_store(), current_actor(), day_argument("date"))
    kept = [each for each in products if each.line or each.stop]
    kept.sort(key=lambda each: (not each.stop, not each.fallbacks))
    return render_template("pages/etrf/index.html", products=products, kept=kept)


@blueprint.get("/products/<path:code>")
def product(code: str) -> ResponseReturnValue:
    day, expiry = day_argument("date"), day_argument("expiry")
    history = reports.product_history(current_store(), current_actor(), code, day, expiry)
    return render_template(
        "pages/etrf/product.html",
        history=history,
        page=slice_of(history.rows[::-1], page_number()),
        charts=etrf_chart.etrf_charts(history.rows),
        frame=etrf_chart,
    )


@blueprint.get("/parameters.csv")
def parameters() -> ResponseReturnValue:
    day = day_argument("date")
    text = files.parameters_file(current_store(), current_actor(), day, text_argument("product"))
    return download(text, f"etrf-parameters-{day or 'latest'}.csv", "text/csv")


@blueprint.get("/prices.csv")
def prices() -> ResponseReturnValue:
    code = text_argument("product")
    chunks = files.prices_file(
        current_store(), current_actor(), day_argument("from"), day_argument("to"), code
    )
    first = next(chunks)  # a refusal comes here, before the response begins
    return download(chain([first], chunks), f"etrf-prices-{code or 'all'}.csv", "text/csv")


@blueprint.get("/calculator")
def calculator() -> ResponseReturnValue:
    current_actor().require_staff("read ETRF prices")
    data, form = posted_form(Conversion, request.args)
    quote, status = None, 200
    working: list[Step] = []
    if "convert" in request.args:
        try:
            asked = parse(Conversion, data)
            quote, working = reports.convert(
                current_store(), current_actor(), asked.product, asked.date, asked
            )
        except _FORM_REFUSALS as refusal:
            form, status = form.show(refusal), status_of(refusal)
    return render_template("pages/etrf/calculator.html", form=form, quote=quote, working=working), status


@blueprint.route("/board-value", methods=["GET", "POST"])
def board_value() -> ResponseReturnValue:
    about = (
        "For an input that is missing or unusable (1.26.9.2). Once the case is applied, "
        "ETRF prices use this value and are marked so, whatever is imported later."
    )
    return _draft(BoardValueProcedure.name, BoardValueTerms, "Have the board set a value", about)


@blueprint.route("/reprice", methods=["GET", "POST"])
def reprice() -> ResponseReturnValue:
    about = (
        "Upload the amended index or close first. The case prices the day's imported trades again, "
        "and books the differences (1.26.9.2)."
    )
    return _draft(RepricingProcedure.name, RepricingTerms, "Reprice a day's trades", about)


def _draft(procedure: str, model: type[Model], title: str, about: str) -> ResponseReturnValue:
    require_role(current_actor(), Action.EDIT)
    form, status = posted_form(model, request.args)[1], 200
    if request.method == "POST":
        data, form = posted_form(model, request.form)
        try:
            case = create_case(current_store(), current_actor(), data, procedure)
        except _FORM_REFUSALS as refusal:
            form, status = form.show(refusal), status_of(refusal)
        else:
            flash(f"Case {case.id} is drafted. Check it, and submit it to the board.")
            return redirect(url_for("cases.show", case_id=case.id))
    return render_template("pages/etrf/draft.html", form=form, heading=title, about=about), status
