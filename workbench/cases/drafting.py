"""Recording and editing a case, and submitting it to the board."""

from contextlib import suppress
from typing import Any

from sqlmodel import Session, col, delete

from workbench import clock
from workbench.access.actor import Actor, Role
from workbench.cases.calculating.calculation import job_for
from workbench.cases.calculating.procedures import PROCEDURES
from workbench.cases.duplicates import refuse_duplicate
from workbench.cases.events.procedure import EventProcedure
from workbench.cases.events.shares import shown_terms
from workbench.cases.lookup import require_case
from workbench.cases.reading.viewing import view_case
from workbench.cases.state import Action, CaseState, require_role, require_turn, state_of
from workbench.catalogue.shares import describe_share, require_share
from workbench.errors import Conflict, InvalidInput, MissingData
from workbench.rules.adjusting.valuation import Progress
from workbench.rules.basics.days import read_day
from workbench.rules.basics.ex_dates import exchange_day_from
from workbench.rules.basics.model import parse, suggestion
from workbench.rules.calculate import quietly
from workbench.rules.events import KINDS
from workbench.rules.terms import Terms
from workbench.store import audit
from workbench.store.database import Store
from workbench.store.hashing import digest
from workbench.store.remembering import unchanging
from workbench.store.tables.cases import Case, CaseEvent, Status


def create_case(store: Store, actor: Actor, terms: object, procedure: str = EventProcedure.name) -> Case:
    with store.writing() as session:
        return add_draft(session, actor, procedure, terms)


def add_draft(session: Session, actor: Actor, procedure: str, terms: object, *, blanks: bool = False) -> Case:
    """With `blanks`, the terms of an event case may be incomplete, as an announcement often leaves them."""
    actor.require("record a case", Role.OPERATOR)
    if procedure not in PROCEDURES:
        raise InvalidInput.at("procedure", f"unknown sort of case{suggestion(procedure, PROCEDURES)}")
    case = Case(procedure=procedure, title="", terms={}, authors=[actor.name], created_at=clock.now())
    session.add(case)
    session.flush()
    _set_terms(session, case, terms, blanks)
    audit.record(session, actor.name, "case.create", f"case:{case.id}", after=_recorded(case))
    return case


def as_typed(session: Session, terms: dict[str, Any]) -> dict[str, Any]:
    """A stored case file as a user would give it today. A draft with blanks stays as it is."""
    try:
        return shown_terms(session, parse(Terms, terms)).as_json()
    except InvalidInput:
        return terms


def terms_hash(case: Case) -> str:
    """What an edit form carries, so that it cannot overwrite another's edit unseen."""
    return digest(case.terms)


def edit_case(store: Store, actor: Actor, case_id: int, terms: object, seen: str | None = None) -> Case:
    require_role(actor, Action.EDIT)
    with store.writing() as session:
        case = require_case(session, case_id)
        if seen is not None and seen != terms_hash(case):
            raise Conflict(f"Someone else has edited case {case_id} since you opened it. Look at it again.")
        replace_terms(session, actor, case, terms)
        return case


def replace_terms(session: Session, actor: Actor, case: Case, terms: object, *, blanks: bool = False) -> None:
    """Changed terms void all approvals, and the case is a draft again."""
    require_turn(case, actor, Action.EDIT)
    before, parent_id = _recorded(case), case.parent_id
    _set_terms(session, case, terms, blanks)
    if case.parent_id != parent_id:
        raise Conflict(f"Case {case.id} belongs to case {parent_id}. Withdraw it and draft another.")
    _add_author(case, actor)
    if case.terms != before["terms"] or case.status != Status.DRAFT:
        case.status, case.round, case.remark = Status.DRAFT, case.round + 1, None
    audit.record(session, actor.name, "case.edit", f"case:{case.id}", before, _recorded(case))


def submit_case(
    store: Store, actor: Actor, case_id: int, progress: Progress = quietly, viewed: CaseState | None = None
) -> Case:
    require_role(actor, Action.SUBMIT)
    # A long valuation runs here, outside the writers' queue. Newer data is for the approval to see.
    state = view_case(store, actor, case_id, progress, viewed=viewed)
    with store.writing() as session:
        case = require_case(session, case_id)
        require_turn(case, actor, Action.SUBMIT)
        if (case.terms, case.status) != (state.case.terms, state.case.status):
            state = state_of(session, store.settings, case, progress)
        state.require_figures()
        # A draft with blanks could not be compared when it was made.
        if case.procedure == EventProcedure.name:
            with unchanging(session):
                typed = shown_terms(session, parse(Terms, case.terms))
                refuse_duplicate(session, case, EventProcedure().outline(session, typed))
        _add_author(case, actor)
        set_status(session, actor.name, case, "submit", Status.SUBMITTED)
        return case


def set_status(
    session: Session,
    by: str,
    case: Case,
    action: str,
    status: Status,
    remark: str | None = None,
    **details: Any,
) -> None:
    """A step back voids the approvals given so far."""
    before = {"status": case.status}
    if status is Status.DRAFT or (status is Status.SUBMITTED and case.status != Status.DRAFT):
        case.round += 1
    case.status, case.remark = status, remark
    after = {"status": status, **({"reason": remark} if remark else {}), **details}
    audit.record(session, by, f"case.{action}", f"case:{case.id}", before, after)


def _add_author(case: Case, actor: Actor) -> None:
    case.authors = list(dict.fromkeys([*case.authors, actor.name]))


def _recorded(case: Case) -> dict[str, Any]:
    return {"status": case.status, "procedure": case.procedure, "terms": case.terms}


def _set_terms(session: Session, case: Case, terms: object, blanks: bool) -> None:
    procedure = PROCEDURES[case.procedure]
    session.exec(delete(CaseEvent).where(col(CaseEvent.case_id) == case.id))
    try:
        with unchanging(session):
            outline = procedure.outline(session, parse(procedure.terms_model, terms))
    except InvalidInput:
        if not (blanks and isinstance(terms, dict)):
            raise
        _set_incomplete_terms(session, case, terms)
        return
    refuse_duplicate(session, case, outline)
    case.terms, case.title, case.parent_id = outline.terms.as_json(), outline.title, outline.parent_id
    case.underlying, case.effective_date = outline.underlying, outline.effective_date
    session.add_all(
        CaseEvent(
            case_id=case.id,
            underlying=e.underlying,
            kind=e.kind,
            ex_date=e.ex_date,
            event=e.content.as_json(),
        )
        for e in outline.events
    )
    if not blanks:
        _refuse_impossible(session, case)


def _refuse_impossible(session: Session, case: Case) -> None:
    """Terms that cannot be calculated are not saved. Data that is still to come is no reason."""
    with suppress(MissingData):
        job = job_for(session, case)
        if job.procedure.is_slow(job.inputs):
            job.procedure.methods(session, case, parse(job.procedure.terms_model, case.terms))
        else:
            job.procedure.calculate(job.inputs, quietly)


def _set_incomplete_terms(session: Session, case: Case, terms: dict[str, Any]) -> None:
    share = case.underlying = require_share(session, terms["underlying"])
    case.terms, case.effective_date = terms | {"underlying": share}, None
    with suppress(ValueError):
        case.effective_date = read_day(
            terms.get("effective_date") or exchange_day_from(read_day(terms.get("ex_date")))
        )
    labels = dict.fromkeys(str(KINDS[event["kind"]].label).lower() for event in terms["events"])
    case.title = f"{describe_share(session, share).name}: {', '.join(labels)}"
    session.add_all(
        CaseEvent(
            case_id=case.id, underlying=share, kind=event["kind"], ex_date=case.effective_date, event=event
        )
        for event in terms["events"]
    )
