"""What was reported as paid, and whether that is newer than a recovery case."""

from datetime import date
from decimal import Decimal

from sqlalchemy import func
from sqlmodel import Session, col, select

from workbench.cases.dividends.calendar import calendar_line, declaration_for
from workbench.ledger.distribution import Distribution
from workbench.ledger.standing import restatements_of
from workbench.rules.cash.dividends_paid import paid_amount
from workbench.rules.events.base import Share
from workbench.rules.events.distributions import DividendShortfall, RegularDividend
from workbench.rules.events.sameness import is_same
from workbench.store.tables.access import AuditEntry
from workbench.store.tables.cases import Case
from workbench.store.tables.daily import DividendPaid


def reports_of(session: Session, distribution: Distribution) -> list[DividendPaid]:
    """Oldest first."""
    query = select(DividendPaid).where(
        *distribution.rows_of(DividendPaid), DividendPaid.distribution == distribution.kind
    )
    return list(session.exec(query.order_by(col(DividendPaid.day))))


def as_shortfall(
    distribution: Distribution, declared: RegularDividend, report: DividendPaid | None, day: date
) -> DividendShortfall:
    """With no report, nothing is taken as paid."""
    return DividendShortfall(
        ex_date=distribution.ex_day,
        distribution=distribution.kind,
        declared=declared.amount,
        paid=paid_amount(declared.amount, report.paid, report.percent) if report else Decimal(0),
        index_correction=report.index_correction if report else None,
        determined_on=max(day, distribution.ex_day),
        currency=declared.currency,
        fx_rate=declared.fx_rate,
    )


def is_newer(session: Session, report: DividendPaid, event: DividendShortfall, case_id: int | None) -> bool:
    """By its date, or because it came in after the case's terms were last written."""
    if report.day >= event.determined_on:
        return True
    if case_id is None:
        return False
    own = [each for each in restatements_of(session, case_id) if "terms" in session.get_one(Case, each).terms]
    written = select(func.max(AuditEntry.id)).where(
        col(AuditEntry.subject).in_([f"case:{each}" for each in (case_id, *own)]),
        col(AuditEntry.action).in_(["case.create", "case.edit"]),
    )
    entry = session.exec(written).one()
    return entry is not None and (report.entry or 0) > entry


def contradicting_report(
    session: Session, distribution: Distribution, event: DividendShortfall, case_id: int | None, share: Share
) -> DividendShortfall | None:
    """The last report, if it is newer than the case and says otherwise."""
    reports, declared = reports_of(session, distribution), declaration_for(session, distribution)
    if not reports or declared is None or not is_newer(session, reports[-1], event, case_id):
        return None
    valued = calendar_line(session, declared).valued
    if valued is None:
        return None
    reported = as_shortfall(distribution, valued.event, reports[-1], reports[-1].day)
    return None if agree(event, reported, share) else reported


def agree(one: DividendShortfall, other: DividendShortfall, share: Share) -> bool:
    """On what was paid. A report that is silent on the index contradicts no correction."""
    both = one.index_correction is not None and other.index_correction is not None
    corrected = both or bool(other.index_correction)
    return is_same(
        one, other, share, lambda e, worth: (worth(e.paid), corrected and worth(e.index_correction or 0))
    )
