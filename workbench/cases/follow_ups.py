"""Drafts the cases that follow from an applied one."""

from datetime import date
from typing import Any

from sqlmodel import Session

from workbench import clock
from workbench.access.actor import Actor
from workbench.cases.approvals import withdraw
from workbench.cases.drafting import add_draft, as_typed
from workbench.cases.etrf.restating import corrected_value
from workbench.cases.lookup import require_case
from workbench.cases.restatement.filled_in import as_left_by
from workbench.cases.restatement.procedure import can_be_restated
from workbench.cases.state import Action, require_role, require_turn
from workbench.errors import Conflict
from workbench.ledger.standing import (
    BOARD_VALUE,
    CORRECTION,
    EVENT,
    RESTATEMENT,
    REVERSAL,
    mendings_of,
    standing_terms,
)
from workbench.rulebook.stored import AMENDMENT, AMENDMENT_REVERSAL
from workbench.rules.basics.calendar import next_exchange_day
from workbench.settings import Settings
from workbench.store.database import Store
from workbench.store.tables.cases import LIVE, Case, Status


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
    terms = {"effective_date": effective or default_day(case), "reason": reason}
    procedure = AMENDMENT_REVERSAL if case.procedure in (AMENDMENT, AMENDMENT_REVERSAL) else REVERSAL
    return add_draft(session, actor, procedure, {"reverses": case.id, **terms})


def restated_by(session: Session, case: Case) -> Case:
    """The case whose terms a restatement of this one works on: itself, or the one that it followed from."""
    while not can_be_restated(case) and case.parent_id and case.status == Status.APPLIED:
        case = require_case(session, case.parent_id)
    return case


def restate_case(
    store: Store,
    actor: Actor,
    case_id: int,
    reason: str,
    terms: object = None,
    effective: date | None = None,
    cancel: bool = False,
) -> Case:
    require_role(actor, Action.RESTATE)
    with store.writing() as session:
        case = require_case(session, case_id)
        return draft_restatement(session, store.settings, actor, case, reason, terms, effective, cancel)


def draft_restatement(
    session: Session,
    settings: Settings,
    actor: Actor,
    case: Case,
    reason: str,
    terms: object = None,
    effective: date | None = None,
    cancel: bool = False,
) -> Case:
    """A case that does not stand is entered late: the restatement takes its place."""
    require_turn(case, actor, Action.RESTATE)
    case = restated_by(session, case)
    asked = {"restates": case.id, "effective_date": effective or default_day(case), "reason": reason}
    if case.status == Status.APPLIED:
        corrected = (
            {"value": corrected_value(session, case, terms)}
            if case.procedure == BOARD_VALUE
            else {"terms": terms}
        )
        return add_draft(session, actor, RESTATEMENT, asked | corrected | {"cancel": cancel})
    if cancel or not (
        case.procedure == EVENT or (case.status, case.procedure) == (Status.REVERSED, RESTATEMENT)
    ):
        raise Conflict(f"Case {case.id} is {case.status}, not applied, so there is nothing to restate.")
    if case.status in LIVE:
        withdraw(session, settings, actor, case, "It is entered late, by a case of its own.")
    return add_draft(
        session,
        actor,
        RESTATEMENT,
        asked | {"terms": terms or as_typed(session, _last_terms(session, case)), "enters": True},
    )


def _last_terms(session: Session, case: Case) -> dict[str, Any]:
    """The terms that the case had before it was cancelled."""
    mendings = mendings_of(session, case.id)
    return as_left_by(case, mendings).as_json() if mendings else case.terms


def terms_to_restate(store: Store, actor: Actor, case_id: int) -> tuple[Case, dict[str, Any] | None]:
    """The case that a restatement would work on, and its terms as they stand. A batch has none."""
    require_role(actor, Action.RESTATE)
    with store.reading() as session:
        case = require_case(session, case_id)
        require_turn(case, actor, Action.RESTATE)
        case = restated_by(session, case)
        if case.status != Status.APPLIED:
            has_terms = case.procedure in (EVENT, RESTATEMENT)
            return case, as_typed(session, _last_terms(session, case)) if has_terms else None
        terms = standing_terms(session, case)
        return case, as_typed(session, terms.as_json()) if terms else None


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
        return add_draft(session, actor, CORRECTION, terms)
