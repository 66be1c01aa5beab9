"""Keeps two cases from doing the same thing."""

from typing import Any

from sqlalchemy import or_
from sqlmodel import Session, col, select

from workbench.cases.calculating.procedure import Outline, ShareEvent
from workbench.cases.events.share_prices import market_on
from workbench.cases.lookup import events_where
from workbench.catalogue.products import products_on_share
from workbench.catalogue.shares import share_currency
from workbench.errors import Conflict, InvalidInput
from workbench.ledger.distribution import SHORTFALL
from workbench.ledger.standing import RESTATEMENT
from workbench.rules.basics.calendar import previous_exchange_day
from workbench.rules.basics.currency import EURO
from workbench.rules.basics.model import parse
from workbench.rules.events import KINDS
from workbench.rules.events.base import Event
from workbench.rules.events.sameness import is_same
from workbench.store.tables.cases import LIVE, Case, CaseEvent, Status


def refuse_duplicate(
    session: Session, case: Case, outline: Outline[Any], restated: int | None = None
) -> None:
    """The same event twice would adjust or pay twice, whatever else the cases hold.

    `restated` is a case whose terms these are to replace.
    """
    days = {outline.effective_date, *(event.ex_date for event in outline.events)}
    others = events_where(
        session,
        col(CaseEvent.underlying).in_({event.underlying for event in outline.events}),
        or_(col(Case.effective_date) == outline.effective_date, col(CaseEvent.ex_date).in_(days - {None})),
        col(Case.status).in_([*LIVE, Status.APPLIED]),
        col(Case.id).not_in([case.id, restated or 0]),
    )
    for place, event in enumerate(outline.events):
        kind = event.kind.replace("_", " ")
        if event in outline.events[:place]:
            raise InvalidInput.at(f"events[{place}]", f"the case has this {kind} already")
        # A distribution can be recovered again on another day; any other event happens once.
        by_ex_date = event.ex_date is not None and event.kind != SHORTFALL
        day = event.ex_date if by_ex_date else outline.effective_date
        for other, row in others:
            its_day = row.ex_date if by_ex_date else other.effective_date
            if (row.underlying, its_day) == (event.underlying, day) and _is_same(session, event, row):
                raise Conflict(
                    f"Case {other.id} ({other.status}) already has this {kind} "
                    f"on {event.underlying} for {day}."
                )


def _is_same(session: Session, event: ShareEvent, stored: CaseEvent) -> bool:
    if not (isinstance(event.content, Event) and stored.kind in KINDS and event.ex_date):
        return event.kind != RESTATEMENT and (stored.kind, stored.event) == (
            event.kind,
            event.content.as_json(),
        )
    try:
        other = parse(KINDS[stored.kind], stored.event)
    except InvalidInput:  # a draft with blanks equals nothing
        return False
    cum_day = previous_exchange_day(event.ex_date)
    products = products_on_share(session, event.underlying, cum_day)
    currency = share_currency(session, event.underlying) or next((each.currency for each in products), EURO)
    named = [getattr(each, "currency", None) for each in (event.content, other)]
    return is_same(event.content, other, market_on(session, cum_day, currency, products, named))


def refuse_live_duplicate(session: Session, case: Case, *fields: str) -> None:
    """A duplicate is of the same procedure and has the same terms in these fields."""
    others = select(Case).where(
        Case.procedure == case.procedure, col(Case.status).in_(LIVE), Case.id != case.id
    )
    for other in session.exec(others) if case.status in LIVE else ():
        if all(other.terms.get(name) == case.terms.get(name) for name in fields):
            raise Conflict(f"Case {other.id} ({other.status}) already covers this: {other.title}.")


def refuse_second_mending(session: Session, case: Case) -> None:
    """Two restatements, reversals or corrections of one case would each mend it as it stands."""
    others = select(Case).where(
        Case.parent_id == case.parent_id, col(Case.status).in_(LIVE), Case.id < case.id
    )
    if case.status in LIVE and (other := session.exec(others).first()):
        raise Conflict(f"Case {other.id} ({other.status}) already covers this: {other.title}.")
