"""Lets a page of a case wait for a long valuation."""

from collections.abc import Callable
from functools import wraps

from flask import render_template
from flask.typing import ResponseReturnValue

from workbench.cases.calculating.background import view_or_start
from workbench.cases.state import CaseState
from workbench.web.context import current_actor, current_store


def with_figures(view: Callable[[CaseState], ResponseReturnValue]) -> Callable[[int], ResponseReturnValue]:
    """Turns a route's `case_id` into the case's state, and shows the progress until its figures are there."""

    @wraps(view)
    def wrapper(case_id: int) -> ResponseReturnValue:
        found = view_or_start(current_store(), current_actor(), case_id)
        if isinstance(found, CaseState):
            return view(found)
        return render_template("pages/cases/valuing.html", case=found.case, run=found)

    return wrapper
