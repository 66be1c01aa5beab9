"""Cases on one underlying apply in date order."""

from typing import Any

from sqlalchemy import func
from sqlmodel import Session, col, select

from workbench.cases.effects import adjusted_products
from workbench.cases.lookup import events_where, shares_of
from workbench.cases.reversal import ReversalProcedure
from workbench.rules.events.distributions import RegularDividend
from workbench.rules.result import Result
from workbench.store.tables.cases import LIVE, Case, CaseEvent, Status
from workbench.store.tables.catalogue import Adjustment

_NAMED = 3


def order_obstacles(session: Session, case: Case, result: Result) -> list[str]:
    shares, products, day = shares_of(session, case.id), adjusted_products(result), result.effective_date
    if case.procedure == ReversalProcedure.name and not products:
        return []  # it only books the opposite of amounts that are fixed
    dividends = _dividends_first(session, case, shares) if products else []
    # A bidder's or a component's cases change what this one starts from, or would miss its products.
    for change in result.product_changes if shares else ():
        for terms in filter(None, (change.before, change.after)):
            shares |= {terms.underlying, *(terms.basket or ())}
    earlier = _cases(session, shares, col(Case.status).in_(LIVE), col(Case.effective_date) < day)
    applied = (Case.status == Status.APPLIED, Case.procedure != ReversalProcedure.name)
    later = dict(_cases(session, shares, *applied, col(Case.effective_date) > day))
    adjusted = select(col(Adjustment.case_id), col(Adjustment.effective_date)).where(
        col(Adjustment.product).in_(products), Adjustment.effective_date > day
    )
    later |= dict(session.exec(adjusted.limit(_NAMED)).all())
    return [
        *(f"case {other} of {its_day} comes first: apply or withdraw it" for other, its_day in earlier),
        *dividends,
        *(
            f"case {other} is applied with the later date {its_day}, so this one cannot take effect before"
            for other, its_day in later.items()
        ),
    ]


def _cases(session: Session, shares: set[str], *conditions: Any) -> list[tuple[int, object]]:
    query = (
        select(Case.id, func.min(Case.effective_date))
        .join(CaseEvent, col(CaseEvent.case_id) == Case.id)
        .where(col(CaseEvent.underlying).in_(shares), *conditions)
        .group_by(col(Case.id))
    )
    return [(case_id, day) for case_id, day in session.exec(query.order_by(col(Case.id)).limit(_NAMED))]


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
