"""Puts on record whose act has changed a case that someone has signed, whatever the act.

`store.gate` calls this before every commit.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

from sqlmodel import Session, col, select

from workbench.cases.calculating.calculation import Job, job_for
from workbench.cases.calculating.figures import summarise
from workbench.cases.doubts import doubts_about_case
from workbench.cases.doubts.data import doubts_about_facts
from workbench.cases.grounds.facts_used import event_inputs_in, facts_used
from workbench.cases.signatures.reach import cases_reached
from workbench.cases.signatures.sign_offs import DATA, STEPS
from workbench.cases.signatures.signers import disabled_signers
from workbench.errors import Refusal, StoreUnavailable
from workbench.ledger.bookings import series_columns
from workbench.rules.calculate import quietly
from workbench.rules.contracts.families import Method
from workbench.rules.result import Result
from workbench.sources.origins import Origin, origin_of
from workbench.sources.replacing import has_replaced
from workbench.store import audit
from workbench.store.gate import signed_cases
from workbench.store.remembering import unchanging
from workbench.store.tables.access import AuditEntry
from workbench.store.tables.cases import Case

_IN_PASSING = (*STEPS, DATA, "notice.issue", "drop.take", "drop.settle", "layout.save")
# Inputs that a figure is only checked against. What they raise counts as a warning.
_CHECKS = {"previous_close", "futures_price"}


class NobodysChange(RuntimeError):
    """A fault of the use case, and nothing is saved: it must write an audit entry that names its actor."""


@dataclass(frozen=True)
class _Basis:
    """With no job, the case cannot be calculated."""

    job: Job | None
    key: str
    doubts: set[str]


def put_on_record(before: Session, session: Session, written: Collection[str]) -> None:
    """`before` sees the store without the transaction of `session`, which has `written` these tables."""
    start = audit.head_id(before)
    acts = session.exec(select(AuditEntry).where(AuditEntry.id > start).order_by(col(AuditEntry.id))).all()
    rounds = {(each.id, each.round) for each in signed_cases(before)}
    signed = [each for each in signed_cases(session) if (each.id, each.round) in rounds]
    reached = [each.id for each in cases_reached(before, session, signed, acts, written)]
    if not reached:
        return
    records = []
    # Loaders write in bulk, past the rows that `session` holds, so they are read afresh.
    with Session(session.connection()) as after, unchanging(before), unchanging(after):
        origins = _origins(after, acts)
        for case_id in reached:
            old, new = _basis(before, case_id), _basis(after, case_id)
            change, raised = _change(after, old, new, acts), sorted(new.doubts - old.doubts)
            if change is None and not raised:
                continue
            if not origins:
                raise NobodysChange(
                    f"Case {case_id} was changed through {sorted(written)} by nobody on record."
                )
            facts = {"round": after.get_one(Case, case_id).round} | (change or {})
            facts["warnings"] = [*facts.get("warnings", ()), *raised]
            if any(each.is_dropped for each in origins) and _is_replaced(
                after, start, old, change is not None
            ):
                facts["replaced_by_drop"] = True
            records.append((case_id, facts))
    for case_id, facts in records:
        for user in dict.fromkeys(each.by or "" for each in origins):
            source = "; ".join([each.act for each in origins if each.by == user][:3])
            audit.record(session, user, DATA, f"case:{case_id}", after=facts | {"source": source})


def _origins(session: Session, acts: Sequence[AuditEntry]) -> list[Origin]:
    by_people = [each for each in acts if each.actor != audit.WORKBENCH]
    telling = [each for each in by_people if each.action not in _IN_PASSING] or by_people
    origins = [origin_of(session, each.id) for each in telling]
    # Whoever proposed an act that needs two persons is one of its authors.
    proposed = [(o, (e.after or {}).get("proposed_by")) for o, e in zip(origins, telling, strict=True)]
    return list(dict.fromkeys([*origins, *(replace(origin, by=by) for origin, by in proposed if by)]))


def _basis(session: Session, case_id: int) -> _Basis:
    case = session.get_one(Case, case_id)
    doubts = {each.key for each in (*doubts_about_case(session, case), *disabled_signers(session, case))}
    try:
        job = job_for(session, case)
    except StoreUnavailable:
        raise
    except Refusal as refusal:
        return _Basis(None, str(refusal), doubts)
    doubts |= {each.key for each in doubts_about_facts(session, facts_used(session, job.inputs))}
    return _Basis(job, job.key, doubts)


def _is_replaced(session: Session, start: int, old: _Basis, figures_differ: bool) -> bool:
    """A fact that the case used, or figures that were final. Data that was awaited replaces nothing."""
    if old.job is None or has_replaced(session, facts_used(session, old.job.inputs), start):
        return True
    if not figures_differ or old.job.procedure.is_slow(old.job.inputs):
        return False
    try:
        result = old.job.procedure.calculate(old.job.inputs, quietly)
    except Refusal:
        return False
    return not (result.missing or result.faults)


def _change(session: Session, old: _Basis, new: _Basis, acts: Sequence[AuditEntry]) -> dict[str, Any] | None:
    """None if the figures and their warnings are as they were. What cannot be told counts as a change."""
    if old.job is None or new.job is None:
        return {} if old.key != new.key or any(not e.subject.startswith("user:") for e in acts) else None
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
    used: list[object] = [
        (
            each.sources,
            each.products,
            each.accounts,
            each.request.model_dump(exclude=_CHECKS | ({"close"} if each.request.moves_cash_only else set())),
        )
        for each in event_inputs_in(job.inputs)
    ]
    return result.missing, result.faults, used or job.inputs
