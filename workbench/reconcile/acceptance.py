"""A difference that is to stay. One person gives the reason and another agrees, in the audit trail."""

from dataclasses import dataclass

from sqlmodel import Session

from workbench.access.actor import Actor
from workbench.errors import Conflict, InvalidInput, NotPermitted
from workbench.reconcile.difference import Difference
from workbench.rules.basics.model import read_text
from workbench.store import audit


@dataclass(frozen=True)
class Acceptance:
    reason: str
    proposed_by: str
    seconded_by: str | None


def acceptance_of(session: Session, difference_id: str) -> Acceptance | None:
    entries = audit.history(session, f"difference:{difference_id}")
    if not entries:
        return None
    return Acceptance(entries[0].after["reason"], entries[0].actor, entries[1].actor if entries[1:] else None)


def sign(session: Session, actor: Actor, difference: Difference, reason: str | None) -> None:
    proposed, subject = acceptance_of(session, difference.id), f"difference:{difference.id}"
    if proposed is None:
        try:
            given = read_text(reason or "")
        except ValueError as error:
            raise InvalidInput.at("reason", str(error)) from None
        audit.record(
            session,
            actor.name,
            "difference.propose",
            subject,
            after={"reason": given, **difference.as_json()},
        )
    elif proposed.seconded_by:
        raise Conflict(
            f"{proposed.proposed_by} and {proposed.seconded_by} have accepted this difference already."
        )
    elif proposed.proposed_by == actor.name:
        raise NotPermitted(f"{actor.name} proposed to accept this difference; it needs a second person.")
    else:
        audit.record(session, actor.name, "difference.accept", subject, after={"reason": proposed.reason})
