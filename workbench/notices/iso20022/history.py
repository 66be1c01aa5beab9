"""Which ISO 20022 event a notice speaks of. An event keeps its type and its share for life.

So a notice that changes either cancels the event that was announced, and announces another under a new
reference. So does one that brings back an event that was called off.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlmodel import Session, col, select

from workbench.errors import Refusal
from workbench.notices.iso20022.events import event_type
from workbench.rules.basics.model import parse
from workbench.rules.events import KINDS
from workbench.rules.events.offers import Offer
from workbench.rules.terms import Terms
from workbench.store.tables.notices import Kind, Notice


@dataclass(frozen=True)
class Announced:
    """An event as one notice gives it."""

    notice: Notice
    terms: Terms
    number: int  # among the events of its case
    called_off: bool = False
    replaces: str | None = None  # the number of the last notice on this event
    displaces: "Announced | None" = None  # the event that has to be cancelled for it

    @property
    def reference(self) -> str:
        case = f"CASE{self.notice.parent_case_id or self.notice.case_id}"
        return case if self.number == 1 else f"{case}-{self.number}"


def earlier_notices(session: Session, notice: Notice) -> list[Notice]:
    """Of its event's case and of the cases that mend it, oldest first."""
    case_id = notice.parent_case_id or notice.case_id
    of_the_event = (col(Notice.case_id) == case_id) | (col(Notice.parent_case_id) == case_id)
    return list(
        session.exec(select(Notice).where(of_the_event, Notice.id < notice.id).order_by(col(Notice.id)))
    )


def announced(notice: Notice, earlier: Sequence[Notice]) -> Announced:
    last: Announced | None = None
    applied: dict[str, Any] | None = None
    for each in (*earlier, notice):
        fields = _event_terms(each, applied)
        if "events" not in fields or each.underlying is None:
            raise Refusal(
                f"Notice {notice.number} is not about an event on one share, so it has no ISO 20022 form. "
                "Choose another format."
            )
        applied = fields if each.is_booked else applied
        last = _following(last, each, parse(Terms, fields))
    assert last is not None
    return last


def _following(last: Announced | None, notice: Notice, terms: Terms) -> Announced:
    if last is None:
        replaces = None if "reverses" in notice.terms else notice.replaces or notice.corrects
        return Announced(notice, terms, 1, _calls_off(notice), replaces)
    if _calls_off(notice):  # what was announced, whatever the case has been edited to since
        return Announced(notice, last.terms, last.number, called_off=True)
    if last.called_off:
        return Announced(notice, terms, last.number + 1)
    if (event_type(terms), notice.underlying) != (event_type(last.terms), last.notice.underlying):
        return Announced(notice, terms, last.number + 1, displaces=last)
    return Announced(notice, terms, last.number, replaces=last.notice.number)


def _event_terms(notice: Notice, applied: dict[str, Any] | None) -> dict[str, Any]:
    """A case that mends another has no event of its own. It speaks of that one's, as last applied."""
    if notice.parent_terms is None or notice.terms.get("enters"):
        return notice.terms.get("terms") or notice.terms
    terms = applied or notice.parent_terms.get("terms") or notice.parent_terms
    if notice.kind == Kind.CANCELLATION:
        return terms
    if "corrects" in notice.terms and "events" in terms:
        offer = {"cash": notice.terms["cash"]}
        events = [e | offer if issubclass(KINDS[e["kind"]], Offer) else e for e in terms["events"]]
        return terms | {"events": events}
    return notice.terms.get("terms") or terms  # a restatement may bring corrected terms


def _calls_off(notice: Notice) -> bool:
    """Where the case that mends another is itself withdrawn, the event stands as it was."""
    if notice.kind == Kind.CANCELLATION:
        return notice.parent_terms is None or bool(notice.terms.get("enters"))
    return "reverses" in notice.terms or bool(notice.terms.get("cancel"))
