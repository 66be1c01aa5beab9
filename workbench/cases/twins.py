"""Keeps two cases from doing the same thing."""

from contextlib import suppress
from datetime import timedelta
from typing import Any

from sqlmodel import Session, col, select

from workbench.cases.lookup import events_where
from workbench.cases.procedure import Outline, ShareEvent
from workbench.catalogue.products import products_on_share
from workbench.errors import Conflict, InvalidInput, Refusal
from workbench.rules.events import KINDS
from workbench.rules.events.base import Event
from workbench.rules.model import parse
from workbench.store.tables.cases import LIVE, Case, CaseEvent, Status


def refuse_duplicate(session: Session, case: Case, outline: Outline[Any]) -> None:
    """The same event twice would adjust or pay twice, whatever else the cases hold."""
    others = events_where(
        session,
        col(CaseEvent.underlying).in_({event.underlying for event in outline.events}),
        Case.effective_date == outline.effective_date,
        col(Case.status).in_([*LIVE, Status.APPLIED]),
        Case.id != case.id,
    )
    for place, event in enumerate(outline.events):
        kind = event.kind.replace("_", " ")
        if event in outline.events[:place]:
            raise InvalidInput.at(f"events[{place}]", f"the case has this {kind} already")
        for other, row in others:
            if row.underlying == event.underlying and _is_same(session, event, row):
                raise Conflict(
                    f"Case {other.id} ({other.status}) already has this {kind} "
                    f"on {event.underlying} for {outline.effective_date}."
                )


def _is_same(session: Session, event: ShareEvent, stored: CaseEvent) -> bool:
    if not (isinstance(event.content, Event) and stored.kind in KINDS and event.ex_date):
        return (stored.kind, stored.event) == (event.kind, event.content.as_json())
    # An applied case may have ended the products or moved them, so those of the day before are asked too.
    days = (event.ex_date - timedelta(days=1), event.ex_date)
    currencies = {each.currency for day in days for each in products_on_share(session, event.underlying, day)}
    for currency in sorted(currencies):
        with suppress(Refusal):  # a draft with blanks equals nothing
            if event.content.essence(currency) == parse(KINDS[stored.kind], stored.event).essence(currency):
                return True
    return False


def refuse_live_twin(session: Session, case: Case, *fields: str) -> None:
    """A twin is of the same procedure and has the same terms in these fields."""
    others = select(Case).where(
        Case.procedure == case.procedure, col(Case.status).in_(LIVE), Case.id != case.id
    )
    for other in session.exec(others) if case.status in LIVE else ():
        if all(other.terms.get(name) == case.terms.get(name) for name in fields):
            raise Conflict(f"Case {other.id} ({other.status}) already covers this: {other.title}.")
