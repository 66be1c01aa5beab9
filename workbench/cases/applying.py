"""Applies a case: series, bookings, audit entry and notice in one transaction, exactly once."""

from sqlmodel import Session

from workbench import clock
from workbench.access.actor import Actor
from workbench.cases.approvals import void_outdated
from workbench.cases.calculating.figures import Figures, summarise
from workbench.cases.drafting import set_status
from workbench.cases.grounds.provenance import grounds_of
from workbench.cases.lookup import require_case, shares_of
from workbench.cases.state import Action, CaseState, require_role, state_of
from workbench.errors import Conflict
from workbench.ledger.account import enter
from workbench.ledger.bookings import write_bookings
from workbench.ledger.rechecks import recheck_after
from workbench.notices.issuing import Occasion, issue_notice
from workbench.rules.contracts.families import Method
from workbench.rules.result import Result
from workbench.rules.revisions import LATEST
from workbench.store.database import Store
from workbench.store.hashing import digest
from workbench.store.tables.cases import Application, Case, CaseSeries, Status
from workbench.timeline.writing import write_entries


def apply_case(store: Store, actor: Actor, case_id: int, seen: str | None = None) -> CaseState:
    require_role(actor, Action.APPLY)
    with store.writing() as session:
        case = require_case(session, case_id)
        state = state_of(session, store.settings, case)
        state.check(actor, Action.APPLY)
        state.require_figures(seen)
        assert state.calculated is not None
        figures = state.figures = _write(session, actor, state, state.calculated)
        assert state.job is not None
        if state.job.procedure.undoes(case) and case.parent_id:
            original = require_case(session, case.parent_id)
            set_status(session, actor.name, original, "reversed", Status.REVERSED, by_case=case.id)
        recheck_after(session, case)
        accounts = list(state.job.procedure.accounts(state.job.inputs)) if figures.result.restated else []
        issue_notice(
            session,
            store.settings,
            case,
            figures.result,
            Occasion.APPLY,
            state.approvers,
            actor.name,
            accounts=accounts,
            grounds=grounds_of(session, case, figures.result),
        )
        void_outdated(session, shares=shares_of(session, case.id) or None)  # an amendment reaches all
        state.job = None
        return state


def _write(session: Session, actor: Actor, state: CaseState, signed: Figures) -> Figures:
    case, job, result = state.case, state.job, signed.result
    assert job is not None
    bookings = job.bookings(session, result)
    # The figures may come from the cache, so what is written is hashed again.
    figures = summarise(case, result, bookings)
    if figures.hash != signed.hash:
        raise Conflict(
            f"The saved figures of case {case.id} do not match their hash. Run `workbench verify`."
        )
    _refuse_unbalanced(case, figures)
    job.procedure.apply(session, case, job.inputs, result)
    write_entries(session, case.id, job.entries(result))
    last_booking = write_bookings(session, case.id, result.effective_date, bookings)
    enter(session, case.id, job.procedure.accounts(job.inputs))
    touched = touched_series(result)
    session.add_all(CaseSeries(series_id=series_id, case_id=case.id) for series_id in sorted(touched))
    application = Application(
        case_id=case.id,
        inputs=job.inputs.as_json(),
        figures=figures.as_json(),
        applied_by=actor.name,
        at=clock.now(),
    )
    session.add(application)
    session.flush()
    set_status(
        session,
        actor.name,
        case,
        "apply",
        Status.APPLIED,
        figures_hash=figures.hash,
        bookings=figures.booking_count,
        last_booking=last_booking if figures.booking_count else None,
        money_moved=figures.money_moved,
        series=len(touched),
        revision=LATEST,
        application_digest=application_digest(application),
    )
    return figures


def touched_series(result: Result) -> set[int]:
    return {each.series_id for each in result.series if each.series_id and each.method is not Method.NONE}


def application_digest(application: Application) -> str:
    """The audit entry keeps this, so that a later change to the application would show."""
    made = [application.id, application.applied_by, application.at.isoformat()]
    return digest([*made, application.inputs, application.figures])


def _refuse_unbalanced(case: Case, figures: Figures) -> None:
    if figures.imbalance:
        raise Conflict(f"The bookings of case {case.id} come to {figures.imbalance}, not to zero.")
