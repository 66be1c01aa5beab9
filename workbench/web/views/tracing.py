"""One booking with all that it rests on, and one source."""

from flask import Blueprint, render_template

from workbench.cases.grounds.provenance import view_provenance
from workbench.cases.reading.viewing import view_case
from workbench.notices.issuing import notices_of
from workbench.notices.words import KINDS
from workbench.overview import tracing
from workbench.web.context import current_actor, current_store

blueprint = Blueprint("tracing", __name__)


@blueprint.get("/ledger/<int:booking_id>")
def booking(booking_id: int) -> str:
    store, actor = current_store(), current_actor()
    booked = tracing.view_booking(store, actor, booking_id)
    state = view_case(store, actor, booked.case_id)
    result = state.require_figures().result
    with store.reading() as session:
        notices = notices_of(session, booked.case_id)
    return render_template(
        "pages/sources/booking.html",
        booking=booked,
        state=state,
        result=result,
        trace=tracing.trace(store, actor, booked, result),
        provenance=view_provenance(store, actor, state),
        notices=notices,
        notice_kinds=KINDS,
        handovers=tracing.handovers_of(store, actor, booked.case_id),
    )


@blueprint.get("/sources/<int:entry_id>")
def source(entry_id: int) -> str:
    origin, entry = tracing.view_origin(current_store(), current_actor(), entry_id)
    return render_template("pages/sources/source.html", origin=origin, entry=entry)
