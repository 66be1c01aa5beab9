"""Doubts about the stored facts that a case uses."""

from collections.abc import Iterable

from sqlmodel import Session

from workbench.cases.doubts.doubt import Doubt, key_of
from workbench.sources.doubts import doubted
from workbench.sources.facts import NOW, Use
from workbench.sources.scaled_closes import scaled_closes
from workbench.store.hashing import digest


def doubts_about_facts(session: Session, uses: Iterable[Use], until: int = NOW) -> list[Doubt]:
    found = {
        text: Doubt(key_of("fact", *fact.key, digest([fact.value, text])[:12]), text, frozenset())
        for use in uses
        for find in (doubted, scaled_closes)
        for fact, text in find(session, use, until)
    }
    return list(found.values())
