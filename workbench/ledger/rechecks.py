"""Notes what new data or a new case reaches, so that `reconcile` looks at that and nothing else."""

from collections.abc import Collection, Iterable
from datetime import date, timedelta

from sqlmodel import Session, col, delete, select, update

from workbench.ledger.distribution import Distribution, booked_distributions
from workbench.ledger.standing import CHANGING_KINDS, EVENT, pricing_cases, shares_moved_by, trade_day
from workbench.store import audit
from workbench.store.columns import ALWAYS, FOREVER
from workbench.store.tables.cases import Case, CaseEvent, DistributionCase
from workbench.store.tables.reconciliation import Reconciled, RestsOn

LOOKS_BACK = timedelta(days=7)  # from an ex-date to its cum day, and to the last close of a shut market
JUST_APPLIED = -1  # in place of the audit entry that put a case in doubt, until something does


def case_subject(case_id: int) -> str:
    return f"case {case_id}"


def recheck(
    session: Session, shares: Collection[str] | None, first: date = ALWAYS, last: date = FOREVER
) -> None:
    """Data of these shares, or of any, has changed on some day from `first` to `last`."""
    reached = select(RestsOn.subject).where(RestsOn.last_day >= first, RestsOn.first_day <= last)
    if shares is not None:
        reached = reached.where(col(RestsOn.underlying).in_(shares))
    session.exec(
        update(Reconciled)
        .where(col(Reconciled.subject).in_(reached))
        .values(doubted_by=audit.head_id(session))
    )


def watch(session: Session, subjects: Iterable[tuple[str, str, date]]) -> None:
    """Each is a subject with its share and its day. It is looked at from now on."""
    now = audit.head_id(session)
    for subject, share, day in dict.fromkeys(subjects):
        if known := session.get(Reconciled, subject):
            known.doubted_by, known.day = now, day
        else:
            session.add(Reconciled(subject=subject, day=day, doubted_by=now))
            session.add(
                RestsOn(subject=subject, underlying=share, first_day=day - 2 * LOOKS_BACK, last_day=day)
            )
    session.flush()


def watch_distributions(session: Session, distributions: Iterable[Distribution]) -> None:
    watch(session, ((each.subject, each.underlying, each.ex_day) for each in distributions))


def watch_prices(session: Session, cases: Iterable[Case]) -> None:
    watch(session, ((case_subject(each.id), each.underlying or "", trade_day(each)) for each in cases))


def rests_on(session: Session, subject: str, shares: Iterable[str], first: date, last: date) -> None:
    session.exec(delete(RestsOn).where(col(RestsOn.subject) == subject))
    session.add_all(
        RestsOn(subject=subject, underlying=share, first_day=first, last_day=last) for share in sorted(shares)
    )


def recheck_after(session: Session, case: Case) -> None:
    """A case changes what the others of its day start from, and the terms of every day after it."""
    events = session.exec(
        select(CaseEvent).where(col(CaseEvent.case_id).in_([case.id, case.parent_id or 0]))
    ).all()
    changing = [row for row in events if row.kind in CHANGING_KINDS and row.ex_date]
    distributions = booked_distributions(session, DistributionCase.case_id == case.id)
    for each in distributions:
        recheck(session, [each.underlying], each.ex_day, each.ex_day)
    if changing or not distributions:
        days = [day for row in events if (day := row.ex_date)]
        days = days or [ALWAYS if case.parent_id else case.effective_date or ALWAYS]
        if watched := session.get(Reconciled, case_subject(case.parent_id or 0)):
            days.append(watched.day)  # a restatement may have moved the case from that day
        shares = {row.underlying for row in events}
        recheck(session, shares | shares_moved_by(session, case.id) if shares else None, min(days))
    watch_distributions(session, distributions)
    if case.underlying and not events:
        watch_prices(session, pricing_cases(session, Case.underlying == case.underlying))
    watch(
        session, ((case_subject(row.case_id), row.underlying, row.ex_date) for row in changing if row.ex_date)
    )
    if changing and case.procedure == EVENT:
        session.get_one(Reconciled, case_subject(case.id)).doubted_by = JUST_APPLIED
