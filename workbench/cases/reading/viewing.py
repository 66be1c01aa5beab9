"""Reading cases: one with its figures, bookings and history, or a list of them."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from sqlalchemy import or_
from sqlmodel import Session, col, select

from workbench.access.actor import Actor
from workbench.cases.evidence import view_evidence
from workbench.cases.grounds.provenance import view_provenance
from workbench.cases.lookup import require_case
from workbench.cases.signatures.confirming import view_unconfirmed
from workbench.cases.state import CaseState, state_of
from workbench.ledger.bookings import booked_by
from workbench.rules.adjusting.valuation import Progress
from workbench.rules.calculate import quietly
from workbench.rules.cash.bookings import SeriesBookings
from workbench.rules.report import report
from workbench.store import audit
from workbench.store.database import Store
from workbench.store.paging import PAGE_SIZE, Page, page_of
from workbench.store.tables.access import AuditEntry
from workbench.store.tables.cases import Case

SORTS = {"id": Case.id, "effective_date": Case.effective_date, "title": Case.title, "status": Case.status}


def view_case(
    store: Store,
    actor: Actor,
    case_id: int,
    progress: Progress = quietly,
    wait: bool = True,
    viewed: CaseState | None = None,
) -> CaseState:
    actor.require_staff("see a case")
    with store.reading() as session:
        state = state_of(session, store.settings, require_case(session, case_id), progress, wait, viewed)
    keep_figures(store, state)
    return state


def keep_figures(store: Store, state: CaseState) -> None:
    if state.is_new and state.job and state.calculated:
        state.job.save_if_free(store, state.calculated)


def _bookings(session: Session, state: CaseState, member: str | None) -> list[SeriesBookings]:
    if state.figures is None or not state.figures.booking_count:
        return []
    if state.job is None:
        return booked_by(session, state.case.id, state.figures.result, member)
    groups = state.job.procedure.bookings(session, state.job.inputs, state.figures.result)
    if member is None:
        return list(groups)
    return [replace(group, lines=[line for line in group.lines if line[0] == member]) for group in groups]


def case_bookings(
    store: Store, actor: Actor, state: CaseState, member: str | None = None
) -> list[SeriesBookings]:
    """What the case has booked, or would book with the figures in `state`."""
    actor.require_staff("see a case")
    with store.reading() as session:
        return _bookings(session, state, member)


def case_report(store: Store, actor: Actor, state: CaseState) -> dict[str, Any]:
    """A `calc case` result, with the case's id and where it stands."""
    case, figures = state.case, state.figures
    standing: dict[str, Any] = {
        "id": case.id,
        "status": case.status,
        "title": case.title,
        "procedure": case.procedure,
        "terms": case.terms,
        "remark": case.remark,
        "hash": figures.hash if figures else None,
        "provisional": figures is None or figures.result.provisional,
        "blockers": state.blockers,
        "approved_by": state.approvers,
        "needs_release": state.needs_release,
        "warnings": state.warnings,
        "since_approval": state.since_approval,
        "settlers": state.settlers,
        "unconfirmed": changed.as_json() if (changed := view_unconfirmed(store, actor, case.id)) else None,
    }
    standing |= (
        view_evidence(store, actor, case.id).as_json() | view_provenance(store, actor, state).as_json()
    )
    if figures is None:
        day = case.effective_date and case.effective_date.isoformat()
        return standing | {"effective_date": day, "underlying": case.underlying, "series": [], "bookings": []}
    return standing | report(figures.result, case_bookings(store, actor, state))


def case_history(store: Store, actor: Actor, case_id: int) -> list[AuditEntry]:
    actor.require_staff("see a case")
    with store.reading() as session:
        return audit.history(session, f"case:{case_id}")


def list_cases(
    store: Store,
    actor: Actor,
    *,
    statuses: Sequence[str] = (),
    text: str | None = None,
    underlying: str | None = None,
    parent_id: int | None = None,
    between: tuple[date, date] | None = None,
    sort: str = "-id",
    number: int = 1,
    size: int = PAGE_SIZE,
) -> Page[Case]:
    """`sort` is a key of `SORTS`, with a minus in front for the highest first."""
    actor.require_staff("see the cases")
    query = select(Case)
    if statuses:
        query = query.where(col(Case.status).in_(statuses))
    if text:
        named = [col(column).icontains(text, autoescape=True) for column in (Case.title, Case.underlying)]
        is_id = text.isascii() and text.isdigit() and len(text) < 18
        query = query.where(or_(*named, col(Case.id) == (int(text) if is_id else 0)))
    if underlying:
        query = query.where(Case.underlying == underlying)
    if parent_id:
        query = query.where(Case.parent_id == parent_id)
    if between:
        query = query.where(col(Case.effective_date).between(*between))
    column = col(SORTS.get(sort.lstrip("-"), Case.id))
    with store.reading() as session:
        return page_of(
            session, query.order_by(column.desc() if sort[:1] == "-" else column, col(Case.id)), number, size
        )


def case_rows(cases: Sequence[Case]) -> list[Sequence[object]]:
    """A list of cases as a table, with its header."""
    rows = [(case.id, case.status, case.effective_date, case.underlying, case.title) for case in cases]
    return [("case", "status", "effective_date", "underlying", "title"), *rows]
