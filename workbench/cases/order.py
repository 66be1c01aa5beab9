"""Cases that change terms apply in date order on each underlying.

Cash falls on the terms of its own cum day, so it can be booked at any later time.
"""

from datetime import date
from typing import Any

from sqlalchemy import ColumnElement, and_, func, or_
from sqlmodel import Session, col, select

from workbench.cases.effects import adjusted_products
from workbench.cases.lookup import ENTERS_LATE, events_where, shares_of
from workbench.cases.reversal.procedure import ReversalProcedure
from workbench.ledger.standing import CHANGING_KINDS, EVENT, RESTATEMENT
from workbench.rules.calendar import next_exchange_day
from workbench.rules.events.distributions import RegularDividend
from workbench.rules.result import Result
from workbench.store.tables.cases import LIVE, Case, CaseEvent, Status
from workbench.store.tables.catalogue import Adjustment

_NAMED = 3


def order_obstacles(session: Session, case: Case, result: Result) -> list[str]:
    shares, products, day = shares_of(session, case.id), adjusted_products(result), result.effective_date
    changes_terms = bool(products or result.product_changes)
    if case.procedure in (ReversalProcedure.name, RESTATEMENT) and not changes_terms:
        return []
    dividends = _dividends_first(session, case, shares) if products or result.close else []
    # A bidder's or a component's cases change what this one starts from, or would miss its products.
    for change in result.product_changes if shares else ():
        for terms in filter(None, (change.before, change.after)):
            shares |= {terms.underlying, *(terms.basket or ())}
    changing = (
        col(CaseEvent.underlying).in_(shares),
        col(CaseEvent.kind).in_(CHANGING_KINDS),
        Case.id != case.id,
    )
    before = min(day, next_exchange_day(result.positions_day)) if result.positions_day else day
    waiting = (col(Case.status).in_(LIVE), col(CaseEvent.ex_date) < before, _has_its_turn(case, day))
    earlier = _cases(session, *changing, *waiting)
    later = {}
    if changes_terms:
        later = _cases(session, *changing, Case.status == Status.APPLIED, col(CaseEvent.ex_date) > day)
        adjusted = select(col(Adjustment.case_id), col(Adjustment.effective_date)).where(
            col(Adjustment.product).in_(products), Adjustment.effective_date > day
        )
        later |= dict(session.exec(adjusted.limit(_NAMED)).all())
    way_out = (
        f"`case restate {case.id}` {ENTERS_LATE}"
        if case.procedure == EVENT
        else "give it that date or a later one"
    )
    return [
        *(
            f"case {other} of {its_day} comes first: apply or withdraw it"
            for other, its_day in earlier.items()
        ),
        *dividends,
        *(
            f"case {other} is applied with the later date {its_day}, "
            f"so this one cannot take effect before; {way_out}"
            for other, its_day in later.items()
        ),
    ]


def _has_its_turn(case: Case, day: date) -> ColumnElement[bool]:
    """A restatement takes its turn by its own effective day, or two cases would wait for each other."""
    its_day = col(Case.effective_date)
    on_the_day = (
        and_(its_day == day, col(Case.id) < case.id) if case.procedure == RESTATEMENT else its_day == day
    )
    return or_(col(Case.procedure) != RESTATEMENT, its_day < day, on_the_day)


def _cases(session: Session, *conditions: Any) -> dict[int, object]:
    query = (
        select(Case.id, func.min(CaseEvent.ex_date))
        .join(CaseEvent, col(CaseEvent.case_id) == Case.id)
        .where(*conditions)
        .group_by(col(Case.id))
    )
    return dict(session.exec(query.order_by(col(Case.id)).limit(_NAMED)).all())


def _dividends_first(session: Session, case: Case, shares: set[str]) -> list[str]:
    """A regular dividend comes before any R-factor of its day."""
    dividends = events_where(
        session,
        col(CaseEvent.underlying).in_(shares),
        CaseEvent.kind == RegularDividend.kind_name(),
        Case.effective_date == case.effective_date,
        col(Case.status).in_(LIVE),
    )
    ids = {other.id for other, _ in dividends}
    return (
        []
        if case.id in ids
        else [f"case {other} pays the day's regular dividend and comes first" for other in sorted(ids)]
    )
