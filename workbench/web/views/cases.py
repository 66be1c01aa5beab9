"""Reading cases: the list, the case page, the board's view and one member's bookings."""

from itertools import chain
from typing import Any

from flask import Blueprint, Response, render_template, request
from flask.typing import ResponseReturnValue

from workbench.cases.calculating.procedures import PROCEDURES
from workbench.cases.grounds.provenance import view_provenance
from workbench.cases.lookup import ENTERS_LATE
from workbench.cases.reading.accounts import account_view
from workbench.cases.reading.viewing import case_bookings, case_history, case_rows, list_cases, view_case
from workbench.cases.reading.worklist import next_action, waits_for
from workbench.cases.restatement.filled_in import can_be_corrected
from workbench.cases.restatement.procedure import can_be_restated
from workbench.cases.signatures.confirming import view_unconfirmed
from workbench.cases.state import Action, CaseState
from workbench.inbox.entries import entries_of_case
from workbench.ledger.bookings import LEDGER_COLUMNS
from workbench.ledger.standing import EVENT, RESTATEMENT
from workbench.notices.issuing import notices_of
from workbench.notices.words import KINDS as NOTICE_KINDS
from workbench.overview.tracing import handovers_of
from workbench.reconcile.causes import explained
from workbench.reconcile.listing import reconcile
from workbench.rules.cash.bookings import ledger_rows
from workbench.store.paging import slice_of
from workbench.store.tables.cases import LIVE, Status
from workbench.web.case_pages import with_figures
from workbench.web.charts import member_bars
from workbench.web.context import (
    csv_download,
    current_actor,
    current_store,
    day_argument,
    page_number,
    text_argument,
)
from workbench.web.forms import build_form

blueprint = Blueprint("cases", __name__, url_prefix="/cases")

INLINE_BOOKINGS = 100  # more are shown one member at a time


def _list_filter() -> dict[str, Any]:
    status, day = text_argument("status"), day_argument("day")
    return {
        "statuses": [status] if status else [],
        "text": text_argument("q"),
        "between": (day, day) if day else None,
        "sort": text_argument("sort") or "-id",
    }


@blueprint.get("")
def index() -> ResponseReturnValue:
    store, actor = current_store(), current_actor()
    if request.args.get("download"):
        return csv_download(
            case_rows(list_cases(store, actor, **_list_filter(), size=10**9).items), "cases.csv"
        )
    page = list_cases(store, actor, **_list_filter(), number=page_number())
    return render_template("pages/cases/index.html", page=page, statuses=Status)


def _standing(state: CaseState) -> dict[str, Any]:
    """What the case page and the board's view both show."""
    actor, case = current_actor(), state.case
    return {
        "state": state,
        "case": case,
        "figures": state.figures,
        "result": state.figures.result if state.figures else None,
        "terms": build_form(PROCEDURES[case.procedure].terms_model, case.terms),
        "allowed": [action for action in Action if state.allows(actor, action)],
        "next_action": next_action(state, actor),
        "waits_for": waits_for(state),
        "provenance": view_provenance(current_store(), actor, state),
        **vars(account_view(current_store(), actor, state)),
    }


@blueprint.get("/<int:case_id>")
@with_figures
def show(state: CaseState) -> str:
    store, actor, case, figures = current_store(), current_actor(), state.case, state.figures
    with store.reading() as session:
        notices, messages = notices_of(session, case.id), entries_of_case(session, case.id)
        correctable = can_be_corrected(session, case)
    return render_template(
        "pages/cases/show.html",
        **_standing(state),
        bookings=case_bookings(store, actor, state)
        if figures and figures.booking_count <= INLINE_BOOKINGS
        else [],
        notices=notices,
        notice_kinds=NOTICE_KINDS,
        messages=messages,
        handovers=handovers_of(store, actor, case.id),
        unconfirmed=view_unconfirmed(store, actor, case.id),
        history=case_history(store, actor, case.id),
        followers=list_cases(store, actor, parent_id=case.id, sort="id").items,
        differences=explained(
            store, actor, [e for e in reconcile(store, actor, 0).open if e.difference.case == case.id]
        )
        if case.status == Status.APPLIED
        else [],
        restatable=_is_restatable(state),
        correctable=correctable,
    )


def _is_restatable(state: CaseState) -> bool:
    """A live case is entered late only if a later one keeps it from being applied."""
    case = state.case
    if case.status in LIVE:
        return case.procedure == EVENT and any(ENTERS_LATE in each for each in state.blockers)
    return can_be_restated(case) and (case.status == Status.APPLIED or case.procedure in (EVENT, RESTATEMENT))


@blueprint.get("/<int:case_id>/board")
@with_figures
def board(state: CaseState) -> str:
    charts = member_bars(state.figures) if state.figures else []
    return render_template("pages/cases/board.html", **_standing(state), charts=charts)


@blueprint.get("/<int:case_id>/bookings")
@with_figures
def bookings(state: CaseState) -> str:
    member = text_argument("member")
    groups = case_bookings(current_store(), current_actor(), state, member)
    page = slice_of([(group, line) for group in groups for line in group.lines], page_number(), 200)
    return render_template("pages/cases/bookings.html", case=state.case, member=member, page=page)


@blueprint.get("/<int:case_id>/bookings.csv")
def bookings_download(case_id: int) -> Response:
    store, actor = current_store(), current_actor()
    state = view_case(store, actor, case_id)
    shared = {"case": case_id, "booking_date": state.case.effective_date}
    rows = (shared | row for row in ledger_rows(case_bookings(store, actor, state, text_argument("member"))))
    table = chain([LEDGER_COLUMNS], ([row[name] for name in LEDGER_COLUMNS] for row in rows))
    return csv_download(table, f"case-{case_id}-bookings.csv")
