"""Keeps two live cases of one sort from deciding the same thing."""

from sqlmodel import Session, col, select

from workbench.errors import Conflict
from workbench.store.tables.cases import LIVE, Case


def refuse_live_twin(session: Session, case: Case, *fields: str) -> None:
    """A twin is of the same procedure and has the same terms in these fields."""
    others = select(Case).where(
        Case.procedure == case.procedure, col(Case.status).in_(LIVE), Case.id != case.id
    )
    for other in session.exec(others) if case.status in LIVE else ():
        if all(other.terms.get(name) == case.terms.get(name) for name in fields):
            raise Conflict(f"Case {other.id} ({other.status}) already covers this: {other.title}.")
