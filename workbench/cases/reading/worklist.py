"""The work list: live cases by date, what blocks each, and whose turn it is."""

from dataclasses import dataclass
from decimal import Decimal

from sqlalchemy import ColumnElement
from sqlmodel import Session, col, select

from workbench.access.actor import Actor, Role
from workbench.cases.reading.recent_states import recent_states
from workbench.cases.reading.viewing import keep_figures
from workbench.cases.state import Action, CaseState
from workbench.store.database import Store
from workbench.store.paging import Page, page_of
from workbench.store.tables.cases import LIVE, Case, Status

WORK_PAGE_SIZE = 20


@dataclass(frozen=True)
class WorkItem:
    case: Case
    waits_for: str
    my_action: Action | None
    blockers: list[str]
    warnings: int
    doubts: list[str]
    money_moved: dict[str, Decimal]


@dataclass(frozen=True)
class WorkList:
    mine: list[WorkItem]
    due: Page[WorkItem]


def waits_for(state: CaseState) -> str:
    """The next step of a live case, in words."""
    case = state.case
    if case.status == Status.DRAFT and case.remark:
        return "An operator to mend what the board rejected"
    if case.status == Status.DRAFT:
        return "An operator to complete it" if state.obstacles else "An operator to submit it"
    if case.status == Status.SUBMITTED:
        return f"The board: {len(state.approvals)} of {state.approvals_needed} approvals given"
    if state.data_blockers:
        return "Data"
    if state.needs_release:
        return f"{state.releasers} to release the figures"
    return "Another case, or a decision in the inbox" if state.comes_first else "An operator to apply it"


def next_action(state: CaseState, actor: Actor) -> Action | None:
    """What this user can do to move the case on."""
    if state.case.status == Status.DRAFT and (state.obstacles or state.case.remark):
        return Action.EDIT if state.allows(actor, Action.EDIT) else None
    steps = (Action.SUBMIT, Action.APPROVE, Action.RELEASE if state.needs_release else Action.APPLY)
    return next((action for action in steps if state.allows(actor, action)), None)


def work_list(store: Store, actor: Actor, number: int = 1) -> WorkList:
    actor.require_staff("see the work list")
    with store.reading() as session:
        due = _live(session, col(Case.status).in_(LIVE), number)
        candidates = [
            case
            for status in _my_statuses(actor)
            for case in _live(session, col(Case.status) == status).items
        ]
        states, fresh = recent_states(session, store, [*due.items, *candidates])
    for state in fresh:
        keep_figures(store, state)
    mine = [item for item in (_item(states[case.id], actor) for case in candidates) if item.my_action]
    mine.sort(key=lambda item: (item.case.effective_date is not None, item.case.effective_date, item.case.id))
    items = [_item(states[case.id], actor) for case in due.items]
    return WorkList(mine[:WORK_PAGE_SIZE], Page(items, due.number, due.has_more))


def _my_statuses(actor: Actor) -> list[Status]:
    turns = {
        Status.DRAFT: (Role.OPERATOR,),
        Status.SUBMITTED: (Role.BOARD,),
        Status.APPROVED: (Role.OPERATOR, Role.BOARD),
    }
    return [status for status, roles in turns.items() if actor.has(*roles)]


def _live(session: Session, condition: ColumnElement[bool], number: int = 1) -> Page[Case]:
    query = select(Case).where(condition).order_by(col(Case.effective_date).nulls_first(), col(Case.id))
    return page_of(session, query, number, WORK_PAGE_SIZE)


def _item(state: CaseState, actor: Actor) -> WorkItem:
    figures = state.figures
    return WorkItem(
        case=state.case,
        waits_for="Its valuation: open the case to run it" if state.awaits_valuation else waits_for(state),
        my_action=next_action(state, actor),
        blockers=state.blockers,
        warnings=len(state.warnings),
        doubts=[each.text for each in state.doubts],
        money_moved=figures.money_moved if figures else {},
    )
