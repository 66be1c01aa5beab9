"""What an import doubted stays with the fact until that changes, and reaches each case that uses it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date

from sqlmodel import Session, col, select

from workbench.sources.facts import NOW, Fact, Use, standing
from workbench.store import audit
from workbench.store.tables.sources import FactDoubt

Doubted = tuple[str, str, date, str]  # kind, subject, day and the doubt in words


def keep_doubts(session: Session, doubts: Iterable[Doubted]) -> None:
    """Right after the audit entry of the import that raised them."""
    entry = audit.head_id(session)
    session.add_all(
        FactDoubt(kind=kind, subject=subject, day=day, text=text, entry=entry)
        for kind, subject, day, text in dict.fromkeys(doubts)
    )


def doubted(session: Session, use: Use, until: int = NOW) -> Iterator[tuple[Fact, str]]:
    query = select(FactDoubt).where(
        FactDoubt.kind == use.kind, col(FactDoubt.day).between(use.first, use.last), FactDoubt.entry <= until
    )
    kept = [each for each in session.exec(query.order_by(col(FactDoubt.id))) if each.subject in use.names]
    if not kept:
        return
    narrowed = replace(use, names={each.subject: use.names[each.subject] for each in kept})
    for fact in standing(session, narrowed, until).values():
        for each in kept:
            if (each.subject, each.day) == (fact.key.subject, fact.key.day) and each.entry >= (
                fact.entry or 0
            ):
                yield fact, each.text
