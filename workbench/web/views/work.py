"""The start page: the work list."""

from flask import Blueprint, redirect, render_template, url_for
from flask.typing import ResponseReturnValue

from workbench.cases.reading.worklist import work_list
from workbench.overview.attention import attention
from workbench.web.context import current_actor, current_store, page_number

blueprint = Blueprint("work", __name__)


@blueprint.get("/")
def index() -> ResponseReturnValue:
    store, actor = current_store(), current_actor()
    if not actor.is_staff:
        return redirect(url_for("portal.index"))
    work = work_list(store, actor, page_number())
    return render_template("pages/work.html", work=work, attention=attention(store, actor))
