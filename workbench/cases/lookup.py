"""Finds stored cases."""

from typing import Any

from sqlmodel import Session, col, select
from sqlmodel.sql.expression import SelectOfScalar

from workbench.errors import Conflict, NotFound
from workbench.rules.result import Result
from workbench.store.prepared import prepared
from workbench.store.tables.cases import Application, Case, CaseEvent, Status

ENTERS_LATE = "enters it late"  # ends the advice to a case that cannot be applied in its turn
_LARGEST_ID = 2**63 - 1


def require_case(session: Session, case_id: int) -> Case:
    case = session.get(Case, case_id) if 0 < case_id <= _LARGEST_ID else None
    if case is None:
        raise NotFound(f"There is no case {case_id}.")
    return case


def application_of(session: Session, case_id: int) -> Application | None:
    return session.exec(select(Application).where(Application.case_id == case_id)).first()


def turn_of(session: Session, case_id: int) -> int | None:
    """The case's place in the order in which cases were applied."""
    return session.exec(select(Application.id).where(Application.case_id == case_id)).first()


def standing_application(session: Session, case: Case) -> Application:
    application = application_of(session, case.id)
    if application is None or case.status != Status.APPLIED:
        raise Conflict(f"Case {case.id} is {case.status}, not applied.")
    return application


def applied_result(session: Session, case: Case) -> Result:
    return Result.model_validate(standing_application(session, case).figures["result"])


def events_query(*conditions: Any) -> Any:
    """Conditions may name `Case` and `CaseEvent`. Oldest case first."""
    query = select(Case, CaseEvent).join(CaseEvent, col(CaseEvent.case_id) == Case.id).where(*conditions)
    return query.order_by(col(Case.id), col(CaseEvent.id))


def events_where(session: Session, *conditions: Any) -> list[tuple[Case, CaseEvent]]:
    return [(case, event) for case, event in session.exec(events_query(*conditions))]


@prepared
def _shares(case_id: int) -> SelectOfScalar[str]:
    return select(CaseEvent.underlying).where(CaseEvent.case_id == case_id)


def shares_of(session: Session, case_id: int) -> set[str]:
    return set(_shares(session, case_id))
