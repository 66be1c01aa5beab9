"""What has come between a signature and today, beside the figures: who signed, and who settles."""

from collections.abc import Sequence

from sqlmodel import Session, col, select

from workbench.cases.calculating.figures import Figures
from workbench.cases.doubts.doubt import Doubt, key_of
from workbench.sources.settlers import SettlerChange, changes_since, settlers_at
from workbench.store.tables.access import User
from workbench.store.tables.cases import Approval, Case


def disabled_signers(session: Session, case: Case) -> list[Doubt]:
    """An account is often disabled because someone else had the use of it."""
    query = select(Approval.user_name, Approval.kind).join(User, col(User.name) == Approval.user_name)
    query = query.where(Approval.case_id == case.id, Approval.round == case.round, col(User.disabled))
    return [
        Doubt(
            key_of("disabled", name),
            f"The {kind} by {name} is in doubt: that user has been disabled since.",
            frozenset({case.id}),
        )
        for name, kind in dict(session.exec(query.order_by(col(Approval.id).desc())).all()).items()
    ]


def other_settlers(
    session: Session, case: Case, figures: Figures, entries: Sequence[int]
) -> list[SettlerChange]:
    """Than those of the signatures with these audit entries. Each member is named once."""
    booked = {each.member for each in figures.totals}
    found = [
        change
        for entry in reversed(entries)
        for change in changes_since(session, case, settlers_at(session, case, entry), figures.result, booked)
    ]
    return list({each.member: each for each in found}.values())


def as_doubt(case: Case, change: SettlerChange) -> Doubt:
    return Doubt(key_of("settles", change.member, change.now), str(change), frozenset({case.id}))
