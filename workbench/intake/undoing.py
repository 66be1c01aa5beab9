"""Tells when a file brings back what a later file had corrected, as when it is delivered again."""

from collections.abc import Iterator
from typing import Any

from sqlmodel import Session, col, select

from workbench.intake.plan import Plan, Replacement
from workbench.sources.origins import origin_of
from workbench.sources.replacing import is_same
from workbench.store.tables.access import AuditEntry

_NAMED = 5


def corrections_undone(session: Session, kind: str, sha256: str, plan: Plan) -> list[str]:
    """In words. Positions are known by their digest, which a plan has only once it is carried out."""
    if not plan.replaced:
        return []
    by_what = {each.what: each for each in plan.replaced}
    query = select(AuditEntry.id, AuditEntry.before, AuditEntry.after).where(
        AuditEntry.subject == f"table:{kind}"
    )
    undone: dict[str, int] = {}
    came_before = False
    for entry, before, after in session.exec(query.order_by(col(AuditEntry.id))):
        for what, old in (before or {}).get("replaced", {}).items():
            if what in by_what and (came_before or _brings_back(by_what[what], old)):
                undone[what] = entry
        came_before |= after.get("sha256") == sha256
    return list(_in_words(session, undone))


def _brings_back(replacement: Replacement, old: dict[str, Any]) -> bool:
    if "digest" in old:
        return bool(replacement.after.get("digest") == old["digest"])
    shared = old.keys() & replacement.after.keys()
    return any(is_same({name: old[name]}, {name: replacement.after[name]}) for name in shared)


def _in_words(session: Session, undone: dict[str, int]) -> Iterator[str]:
    for entry in sorted(set(undone.values())):
        facts = [what for what, its_entry in undone.items() if its_entry == entry]
        more = f" and {len(facts) - _NAMED:,} more" if facts[_NAMED:] else ""
        yield (
            f"This file undoes a later correction of {', '.join(facts[:_NAMED])}{more} "
            f"({origin_of(session, entry)})."
        )
