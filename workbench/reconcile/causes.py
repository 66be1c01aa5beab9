"""Which facts have changed behind a difference, and where they came from."""

from collections.abc import Sequence
from dataclasses import replace

from sqlmodel import Session

from workbench.access.actor import Actor
from workbench.cases.grounds.provenance import grounds_since
from workbench.catalogue.shares.lookup import find_share, share_text
from workbench.reconcile.difference import Difference, Remedy
from workbench.reconcile.listing import Listed
from workbench.sources.causes import Cause, changed_facts
from workbench.sources.facts import NOW, Use
from workbench.sources.origins import applied_at
from workbench.store.database import Store
from workbench.store.facts import Kind
from workbench.store.remembering import unchanging


def explained(store: Store, actor: Actor, listed: Sequence[Listed]) -> list[Listed]:
    """With their causes. That reads each case's inputs, so it is done only for those that are shown."""
    actor.require_staff("reconcile the books")
    with store.reading() as session, unchanging(session):
        return [replace(each, causes=tuple(causes_of(session, each.difference))) for each in listed]


def causes_of(session: Session, difference: Difference) -> list[Cause]:
    if difference.remedy is Remedy.RECORD:
        return []  # its words name the data that no case explains
    share, day, case_id = find_share(session, difference.underlying) or "", difference.day, difference.case
    news: list[Cause] = []
    if difference.kind and (difference.remedy in (Remedy.BOOK, Remedy.RECOVER) or difference.terms):
        since = applied_at(session, case_id) if case_id else None
        kind = Kind.PAYMENT if difference.remedy is Remedy.RECOVER else Kind.DIVIDEND
        use = Use(kind, {share: share_text(session, share, day)}, day, day)
        # What no case has booked may have been known before the last one was applied.
        found = list(changed_facts(session, use, since, NOW)) or changed_facts(session, use, None, NOW)
        news = [each for each in found if each.key and each.key.detail.startswith(difference.kind)]
    if case_id is None or difference.remedy in (Remedy.BOOK, Remedy.RECOVER):
        return news
    others = grounds_since(session, [case_id], explained=bool(news), share=share if difference.kind else None)
    return list({(each.key, str(each.fact)): each for each in (*news, *others.causes)}.values())
