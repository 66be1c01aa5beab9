"""Records who brings in data that changes a case after the board has seen it."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from sqlalchemy import or_
from sqlmodel import Session, col, select

from workbench.cases.calculation import Job, job_for
from workbench.cases.dividends.batch import BatchInputs
from workbench.cases.doubts import doubts_about_case
from workbench.cases.events.inputs import EventInputs
from workbench.cases.figures import summarise
from workbench.cases.sign_offs import DATA
from workbench.errors import Refusal, StoreUnavailable
from workbench.ledger.bookings import series_columns
from workbench.ledger.standing import BATCH, EVENT
from workbench.rules.calculate import quietly
from workbench.rules.families import Method
from workbench.rules.result import Result
from workbench.store import audit
from workbench.store.remembering import unchanging
from workbench.store.tables.cases import Approval, Case, CaseEvent, Status


@dataclass(frozen=True)
class _Basis:
    """With no job, the case cannot be calculated."""

    job: Job | None
    key: str | None
    doubts: set[str]


@contextmanager
def attributed(
    session: Session, user: str, source: str, shares: Collection[str] | None = None
) -> Iterator[None]:
    """Around the writes of new data, so that what a case or the passing of time changes is not put on `user`.

    `shares` are given for data that is about their products alone.
    """
    with unchanging(session):
        before = {case_id: _basis(session, case_id) for case_id in _signed_cases(session, shares)}
    yield
    if before:
        session.flush()
        session.expire_all()  # loaders write in bulk, past the rows that were read just now
    with unchanging(session):
        now = [_basis(session, case_id) for case_id in before]
    for (case_id, old), new in zip(before.items(), now, strict=True):
        change = _change(session, old, new)
        raised = sorted(new.doubts - old.doubts)
        if change is not None or raised:
            after = {"round": session.get_one(Case, case_id).round, "source": source} | (change or {})
            after["warnings"] = [*(change or {}).get("warnings", ()), *raised]
            audit.record(session, user, DATA, f"case:{case_id}", after=after)


def _signed_cases(session: Session, shares: Collection[str] | None) -> list[int]:
    signed = select(Approval.id).where(Approval.case_id == Case.id, Approval.round == Case.round)
    query = select(Case.id).where(col(Case.status).in_([Status.SUBMITTED, Status.APPROVED]), signed.exists())
    if shares is not None:
        on_them = select(CaseEvent.id).where(
            CaseEvent.case_id == Case.id, col(CaseEvent.underlying).in_(shares)
        )
        query = query.where(or_(col(Case.procedure).not_in([EVENT, BATCH]), on_them.exists()))
    return list(session.exec(query.order_by(col(Case.id))))


def _basis(session: Session, case_id: int) -> _Basis:
    case = session.get_one(Case, case_id)
    doubts = {each.key for each in doubts_about_case(session, case)}
    try:
        job = job_for(session, case)
    except StoreUnavailable:
        raise
    except Refusal as refusal:
        return _Basis(None, str(refusal), doubts)
    return _Basis(job, job.key, doubts)


def _change(session: Session, old: _Basis, new: _Basis) -> dict[str, Any] | None:
    """None if the figures and their warnings are as they were. What cannot be told counts as a change."""
    if old.job is None or new.job is None:
        return {}
    if old.key == new.key:
        return None
    if any(job.procedure.is_slow(job.inputs) for job in (old.job, new.job)):
        return {"inputs": [old.key, new.key]}
    try:
        before, after = (job.procedure.calculate(job.inputs, quietly) for job in (old.job, new.job))
        raised = [str(each) for each in after.warnings if each not in before.warnings]
        return {"warnings": raised} if raised or _differ(session, old.job, before, new.job, after) else None
    except StoreUnavailable:
        raise
    except Refusal:
        return {}


def _differ(session: Session, old: Job, before: Result, new: Job, after: Result) -> bool:
    if _hash(old, before) != _hash(new, after):
        return True
    if after.missing or after.faults:
        # Data that arrives now may show in the figures only when the rest has come.
        return _awaiting(old, before) != _awaiting(new, after)
    # Series by series, so that a million positions are seldom all read.
    one, other = (
        (
            (series_columns(group), list(group.lines))
            for group in job.procedure.bookings(session, job.inputs, result)
            if group.lines
        )
        for job, result in ((old, before), (new, after))
    )
    return any(left != right for left, right in zip_longest(one, other))


def _hash(job: Job, result: Result) -> str:
    """Without the bookings, and without the series that the case leaves alone."""
    touched = tuple(each for each in result.series if each.method is not Method.NONE)
    return summarise(job.case, result.model_copy(update={"series": touched}), ()).hash


def _awaiting(job: Job, result: Result) -> object:
    inputs = job.inputs
    parts = [part.inputs for part in inputs.parts] if isinstance(inputs, BatchInputs) else [inputs]
    used = [(each.sources, each.request.series) if isinstance(each, EventInputs) else each for each in parts]
    return result.missing, result.faults, used
