"""An applied case's cash goes to whoever was to settle when it was signed, until a change is confirmed."""

from dataclasses import dataclass
from datetime import timedelta

from sqlmodel import Session, col, select

from workbench import clock
from workbench.access.actor import Actor, Role
from workbench.cases.calculating.figures import SHORT_HASH, Figures
from workbench.cases.lookup import application_of, require_case
from workbench.errors import Conflict, NotPermitted
from workbench.sources.origins import refusal_to_confirm
from workbench.sources.settlers import CONFIRMED, SettlerChange, changes_since, settlers_at, settlers_of
from workbench.store import audit
from workbench.store.database import Store
from workbench.store.hashing import digest
from workbench.store.remembering import unchanging
from workbench.store.tables.cases import Application, Case
from workbench.store.tables.evening import HandoverCase

_RECENT = timedelta(days=14)  # an instance that hands nothing over is not reminded for ever


@dataclass(frozen=True)
class Unconfirmed:
    case: Case
    changes: list[SettlerChange]

    @property
    def hash(self) -> str:
        return digest([self.case.id, [[each.member, each.was, each.now] for each in self.changes]])

    @property
    def lines(self) -> list[str]:
        return [f"{each} The change: {'; '.join(map(str, each.origins))}." for each in self.changes]

    def refusal(self, actor: Actor) -> str | None:
        return refusal_to_confirm(actor, [origin for each in self.changes for origin in each.origins])

    def as_json(self) -> dict[str, object]:
        changes = [
            {
                "member": e.member,
                "was": e.was,
                "now": e.now,
                "sources": [each.as_json() for each in e.origins],
            }
            for e in self.changes
        ]
        return {"hash": self.hash, "changes": changes}


def unconfirmed(session: Session, case_id: int) -> Unconfirmed | None:
    """The changes that do not count for an applied case. None too once clearing has it."""
    case = require_case(session, case_id)
    if session.exec(select(HandoverCase.case_id).where(HandoverCase.case_id == case_id)).first():
        return None
    if not session.exec(select(Application.id).where(Application.case_id == case_id)).first():
        return None
    signed, now = settlers_of(session, case_id), settlers_at(session, case)
    if signed.others(now.members.by_code) == now.others(now.members.by_code):
        return None
    application = application_of(session, case_id)
    assert application is not None
    figures = Figures.model_validate(application.figures)
    changes = changes_since(session, case, signed, figures.result, {each.member for each in figures.totals})
    return Unconfirmed(case, changes) if changes else None


def all_unconfirmed(session: Session) -> list[Unconfirmed]:
    query = select(Application.case_id).where(
        Application.at > clock.now() - _RECENT, col(Application.case_id).not_in(select(HandoverCase.case_id))
    )
    with unchanging(session):
        found = [
            unconfirmed(session, each) for each in session.exec(query.order_by(col(Application.id))).all()
        ]
    return [each for each in found if each]


def view_unconfirmed(store: Store, actor: Actor, case_id: int) -> Unconfirmed | None:
    actor.require_staff("see a case")
    with store.reading() as session:
        return unconfirmed(session, case_id)


def confirm_settlers(store: Store, actor: Actor, case_id: int, seen: str) -> Unconfirmed:
    """`seen` is the hash of the changes shown."""
    actor.require("confirm who settles", Role.OPERATOR, Role.BOARD)
    actor.require_presence()
    with store.writing() as session:
        found = unconfirmed(session, case_id)
        if found is None:
            raise Conflict(
                f"Case {case_id} has no change of who settles to confirm. That is for a case that is applied "
                "and not handed over yet; before the apply, a release covers it."
            )
        if refusal := found.refusal(actor):
            raise NotPermitted(refusal)
        if len(seen) < SHORT_HASH or not found.hash.startswith(seen):
            raise Conflict(f"Who settles for case {case_id} is not as you saw it. Look at it again.")
        before, after = ({e.member: getattr(e, side) for e in found.changes} for side in ("was", "now"))
        audit.record(
            session, actor.name, CONFIRMED, f"case:{case_id}", {"settlers": before}, {"settlers": after}
        )
        return found
