"""The catalogue's pages: search and annexes as of a day, one product, and amendments."""

from datetime import date

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from workbench import clock
from workbench.catalogue.annexes import ANNEXES, EVERY_PRODUCT, Annex, annex_named
from workbench.catalogue.lookup import Found, change_days, product_record, search_products
from workbench.errors import InvalidInput, NotFound
from workbench.notices.content.amendment import FORMATS, amendment
from workbench.notices.formats.html import embedded
from workbench.notices.language import Language
from workbench.notices.render import Format, render
from workbench.rules.basics.calendar import previous_exchange_day
from workbench.store.columns import ALWAYS
from workbench.web.context import (
    current_actor,
    current_store,
    day_argument,
    download,
    text_argument,
)
from workbench.web.error_pages import status_of

blueprint = Blueprint("catalogue", __name__, url_prefix="/catalogue")


def _search() -> tuple[Annex, date, Found]:
    key, day = text_argument("annex"), day_argument("date") or clock.today()
    found = search_products(current_store(), current_actor(), day, text_argument("q") or "")
    return annex_named(key) if key else EVERY_PRODUCT, day, found


@blueprint.get("")
def index() -> str:
    annex, day, found = _search()
    return render_template(
        "pages/catalogue/index.html",
        annexes=(EVERY_PRODUCT, *ANNEXES),
        annex=annex,
        day=day,
        listed=found.listed,
        unlisted=annex.rows(found.unlisted),
    )


@blueprint.get("/products/<path:code>")
def product(code: str) -> str:
    day = day_argument("date") or clock.today()
    record = product_record(current_store(), current_actor(), code, day)
    annexes = [annex for annex in ANNEXES if annex.holds(record.terms)]
    return render_template(
        "pages/catalogue/product.html", record=record, day=day, annexes=annexes, always=ALWAYS
    )


@blueprint.get("/amendment")
def amendments() -> ResponseReturnValue:
    """With both days, the amendment itself; with `format`, as a file."""
    store, actor = current_store(), current_actor()
    days = [(previous_exchange_day(day), day, count) for day, count in change_days(store, actor)]
    document, problem, status = None, None, 200
    try:
        since, until = day_argument("from"), day_argument("to")
        if since and until:
            language = Language(_chosen("lang", tuple(Language)))
            document = amendment(store, actor, since, until, language)
            if "format" in request.args:
                form = Format(_chosen("format", FORMATS))
                return download(
                    render(document, form), f"amendment-{until}-{language}.{form}", form.media_type
                )
        elif since or until:
            raise InvalidInput.at("to" if since else "from", "is required")
    except (InvalidInput, NotFound) as refusal:
        document, problem, status = None, str(refusal), status_of(refusal)
    body = document and embedded(document)
    return render_template("pages/catalogue/amendment.html", days=days, body=body, problem=problem), status


def _chosen(name: str, choices: tuple[str, ...]) -> str:
    choice = text_argument(name) or choices[0]
    if choice not in choices:
        raise InvalidInput.at(name, f"must be {' or '.join(choices)}")
    return choice
