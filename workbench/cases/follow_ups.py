"""Drafts the cases that follow from an applied one."""

from datetime import date

from sqlmodel import Session

from workbench import clock
from workbench.access.actor import Actor
from workbench.cases.drafting import add_draft
from workbench.cases.events.correction import CorrectionProcedure
from workbench.cases.lookup import require_case
from workbench.cases.reversal import ReversalProcedure
from workbench.cases.state import Action, require_role, require_turn
from workbench.rules.calendar import next_exchange_day
from workbench.store.database import Store
from workbench.store.tables.cases import Case


def default_day(case: Case) -> date:
    """The next exchange day, but not before the case itself takes effect."""
    return max(next_exchange_day(clock.today()), case.effective_date or date.min)


def reverse_case(
    store: Store, actor: Actor, case_id: int, reason: str, effective: date | None = None
) -> Case:
    require_role(actor, Action.REVERSE)
    with store.writing() as session:
        return draft_reversal(session, actor, require_case(session, case_id), reason, effective)


def draft_reversal(
    session: Session, actor: Actor, case: Case, reason: str, effective: date | None = None
) -> Case:
    require_turn(case, actor, Action.REVERSE)
    terms = {"reverses": case.id, "effective_date": effective or default_day(case), "reason": reason}
    return add_draft(session, actor, ReversalProcedure.name, terms)


def correct_case(
    store: Store, actor: Actor, case_id: int, cash: object, reason: str, effective: date | None = None
) -> Case:
    require_role(actor, Action.EDIT)
    with store.writing() as session:
        case = require_case(session, case_id)
        terms = {
            "corrects": case.id,
            "effective_date": effective or default_day(case),
            "cash": cash,
            "reason": reason,
        }
        return add_draft(session, actor, CorrectionProcedure.name, terms)
