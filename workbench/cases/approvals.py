"""The board's part: approving, rejecting and releasing; and withdrawing a case."""

from collections.abc import Iterable

from sqlmodel import Session, col, select

from workbench import clock
from workbench.access.actor import Actor
from workbench.cases.calculating.figures import Figures
from workbench.cases.calculating.procedures import PROCEDURES
from workbench.cases.drafting import set_status
from workbench.cases.grounds.provenance import grounds_of
from workbench.cases.lookup import require_case
from workbench.cases.signatures.sign_offs import APPROVED, RELEASED, RELEASED_AGAIN, as_shown
from workbench.cases.state import (
    APPROVAL,
    RELEASE,
    Action,
    CaseState,
    require_role,
    require_turn,
    sign_offs_of,
    state_of,
)
from workbench.errors import InvalidInput, Refusal, StoreUnavailable
from workbench.notices.issuing import Occasion, issue_notice, notices_of
from workbench.rules.basics.model import parse, read_text
from workbench.settings import Settings
from workbench.store import audit
from workbench.store.database import Store
from workbench.store.gate import pass_gate
from workbench.store.remembering import unchanging
from workbench.store.tables.cases import Approval, Calculation, Case, CaseEvent, Status


def approve_case(
    store: Store, actor: Actor, case_id: int, seen: str, viewed: CaseState | None = None
) -> CaseState:
    """`seen` is the hash of the figures shown. The last approval needed issues the announcement."""
    require_role(actor, Action.APPROVE)
    with store.writing() as session:
        case = require_case(session, case_id)
        _void_if_outdated(session, case)
        state = state_of(session, store.settings, case, viewed=viewed)
        state.check(actor, Action.APPROVE)
        figures = _sign(session, actor, state, APPROVAL, seen)
        if len(state.approvals) >= state.approvals_needed:
            set_status(session, actor.name, case, "approved", Status.APPROVED, approvers=state.approvers)
            issue_notice(
                session,
                store.settings,
                case,
                figures.result,
                Occasion.APPROVAL,
                state.approvers,
                actor.name,
                grounds=grounds_of(session, case, figures.result),
                books=figures.booking_count > 0,
            )
        return state


def release_case(
    store: Store, actor: Actor, case_id: int, seen: str, viewed: CaseState | None = None
) -> CaseState:
    require_role(actor, Action.RELEASE)
    with store.writing() as session:
        pass_gate(session)  # a request can do several things in one transaction
        state = state_of(session, store.settings, require_case(session, case_id), viewed=viewed)
        state.check(actor, Action.RELEASE)
        _sign(session, actor, state, RELEASE, seen)
        return state


def _sign(session: Session, actor: Actor, state: CaseState, kind: str, seen: str) -> Figures:
    """Signing again changes nothing, unless there are warnings that this user has not signed for."""
    state.require_figures(seen)
    case, figures = state.case, state.calculated
    assert figures is not None
    signed = (kind, actor.name, figures.hash)
    approval = next((e for e in state.sign_offs if (e.kind, e.user_name, e.figures_hash) == signed), None)
    if approval and not state.unseen.pop(approval.id, None):
        return figures
    actor.require_presence()
    if state.job:
        state.job.save(session, figures)  # what was signed stays on record
    action = RELEASED_AGAIN if approval else APPROVED if kind == APPROVAL else RELEASED
    approval = approval or _add_sign_off(session, actor, state, kind, figures)
    shown = {"shown": as_shown(state.job, state.all_warnings)}
    audit.record(session, actor.name, action, f"case:{case.id}", shown, approval.model_dump())
    return figures


def _add_sign_off(session: Session, actor: Actor, state: CaseState, kind: str, figures: Figures) -> Approval:
    approval = Approval(
        case_id=state.case.id,
        round=state.case.round,
        kind=kind,
        user_name=actor.name,
        figures_hash=figures.hash,
        methods={str(family): str(method) for family, method in figures.result.methods.items()},
        at=clock.now(),
    )
    session.add(approval)
    session.flush()
    state.sign_offs.append(approval)
    return approval


def reject_case(store: Store, actor: Actor, case_id: int, reason: str) -> Case:
    require_role(actor, Action.REJECT)
    with store.writing() as session:
        case = require_case(session, case_id)
        require_turn(case, actor, Action.REJECT)
        set_status(session, actor.name, case, "reject", Status.DRAFT, _read_reason(reason))
        return case


def withdraw_case(store: Store, actor: Actor, case_id: int, reason: str) -> Case:
    require_role(actor, Action.WITHDRAW)
    with store.writing() as session:
        case = require_case(session, case_id)
        withdraw(session, store.settings, actor, case, reason)
        return case


def withdraw(session: Session, settings: Settings, actor: Actor, case: Case, reason: str) -> None:
    """Members who were told of the case are told that it is off."""
    require_turn(case, actor, Action.WITHDRAW)
    set_status(session, actor.name, case, "withdraw", Status.WITHDRAWN, _read_reason(reason))
    if notices_of(session, case.id):
        announced = _last_approved(session, case).result
        issue_notice(session, settings, case, announced, Occasion.CANCELLATION, [], actor.name, case.remark)


def _read_reason(reason: str) -> str:
    try:
        return read_text(reason)
    except ValueError as error:
        raise InvalidInput.at("reason", str(error)) from None


def _last_approved(session: Session, case: Case) -> Figures:
    """The figures of the approval that issued the last announcement."""
    entries = audit.history(session, f"case:{case.id}")
    last = max(place for place, entry in enumerate(entries) if entry.action == "case.approved")
    signed = entries[last - 1].after["figures_hash"]
    saved = session.exec(select(Calculation).where(Calculation.case_id == case.id))
    return next(Figures.model_validate(row.figures) for row in saved if row.figures["hash"] == signed)


def void_outdated(session: Session, shares: Iterable[str] | None = None) -> list[int]:
    """Send back to the board each case for which new data has changed a method. Returns their ids."""
    query = select(Case).where(col(Case.status).in_([Status.SUBMITTED, Status.APPROVED]))
    if shares is not None:
        query = query.where(
            col(Case.id).in_(select(CaseEvent.case_id).where(col(CaseEvent.underlying).in_(shares)))
        )
    return [
        case.id
        for case in session.exec(query.order_by(col(Case.id))).all()
        if _void_if_outdated(session, case)
    ]


def _void_if_outdated(session: Session, case: Case) -> bool:
    approved = [each.methods for each in sign_offs_of(session, case)]
    if not approved or case.status not in (Status.SUBMITTED, Status.APPROVED):
        return False
    procedure = PROCEDURES[case.procedure]
    try:
        with unchanging(session):
            methods = procedure.methods(session, case, parse(procedure.terms_model, case.terms))
    except StoreUnavailable:
        raise
    except Refusal:
        return False  # the case cannot be calculated now, which blocks it anyway
    if methods is None or all(each == methods for each in approved):
        return False
    changes = sorted(
        {f"{approved[0][family]} → {now}" for family, now in methods.items() if approved[0][family] != now}
    )
    remark = f"New data changed a method ({', '.join(changes)}), so the approval is void."
    set_status(session, audit.WORKBENCH, case, "void", Status.SUBMITTED, remark)
    return True
