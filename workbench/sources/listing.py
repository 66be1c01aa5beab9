"""The sources of the facts that a case uses: one line for what came with one file or act."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from sqlmodel import Session, col, select

from workbench.sources.doubts import doubted
from workbench.sources.facts import Fact, Use, standing
from workbench.sources.naming import name_of_many, value_text
from workbench.sources.origins import Origin, origin_of
from workbench.sources.scaled_closes import scaled_closes
from workbench.store.facts import Kind
from workbench.store.tables.access import AuditEntry
from workbench.store.tables.inbox import InboxEntry, Outcome


@dataclass(frozen=True)
class Source:
    what: str
    origin: Origin
    kind: str = ""
    doubts: tuple[str, ...] = ()

    def as_json(self) -> dict[str, Any]:
        return {"what": self.what, **self.origin.as_json(), "doubts": list(self.doubts)}


def sources_of_facts(session: Session, uses: Iterable[Use], until: int) -> list[Source]:
    together: dict[tuple[str, int | None], dict[object, Fact]] = defaultdict(dict)
    doubts: dict[object, dict[str, None]] = defaultdict(dict)
    for use in uses:
        for fact in standing(session, use, until).values():
            together[use.kind, fact.entry][fact.key] = fact
        for fact, text in (*doubted(session, use, until), *scaled_closes(session, use, until)):
            doubts[use.kind, fact.entry][text] = None
    order = sorted(together, key=lambda each: (list(Kind).index(Kind(each[0])), each[1] or 0))
    return [
        Source(
            _what(list(together[each].values())), origin_of(session, each[1]), each[0], tuple(doubts[each])
        )
        for each in order
    ]


def _what(facts: list[Fact]) -> str:
    kind = facts[0].key.kind
    what = name_of_many(kind, list(dict.fromkeys(each.name for each in facts)), [e.key.day for e in facts])
    return (
        what
        if facts[1:] or kind in (Kind.PRODUCT, Kind.TRADE)
        else f"{what}: {value_text(kind, facts[0].value)}"
    )


def sources_of_terms(session: Session, case_id: int) -> Iterator[Source]:
    """Whoever typed or changed them, or the message that did. Oldest first."""
    query = select(AuditEntry).where(
        AuditEntry.subject == f"case:{case_id}", col(AuditEntry.action).in_(["case.create", "case.edit"])
    )
    for entry in session.exec(query.order_by(col(AuditEntry.id))).all():
        if entry.before is None or entry.before["terms"] != entry.after["terms"]:
            what = (
                f"Terms of case {case_id}"
                if entry.before is None
                else f"A change to the terms of case {case_id}"
            )
            yield Source(
                what, origin_of(session, _message_behind(session, entry, case_id) or entry.id), "terms"
            )


def _message_behind(session: Session, entry: AuditEntry, case_id: int) -> int | None:
    """A message is recorded right after what it did to the case."""
    following = session.get(AuditEntry, entry.id + 1)
    if following is None or following.actor != entry.actor or not following.subject.startswith("inbox:"):
        return None
    message = session.get(InboxEntry, int(following.subject.partition(":")[2]))
    has_acted = following.after.get("outcome", Outcome.UPDATED) in (Outcome.DRAFTED, Outcome.UPDATED)
    return following.id if message and message.case_id == case_id and has_acted else None
