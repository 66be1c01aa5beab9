"""Reads the venue's rulebook. The applied amendments are its only record, and `verify` covers them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from functools import lru_cache
from typing import Any

from sqlalchemy import func
from sqlalchemy.orm import aliased
from sqlmodel import Session, col, select

from workbench.rulebook.proposal import Amendment
from workbench.rules.parameters.edition import Edition, Value
from workbench.rules.parameters.rulebook import Rulebook
from workbench.store.prepared import prepared
from workbench.store.remembering import afresh, remembered
from workbench.store.tables.cases import Application, Case

AMENDMENT = "amendment"
AMENDMENT_REVERSAL = "amendment_reversal"

_SUPPOSED = "supposed rulebook"


@prepared
def _applied() -> Any:
    """Each with the day from which it is reversed, if it is."""
    later, its = aliased(Case), aliased(Application)
    reversal = select(func.min(later.effective_date)).join(its, col(its.case_id) == later.id)
    reversed_from = reversal.where(later.parent_id == Case.id).scalar_subquery()
    return (
        select(col(Case.id), col(Application.inputs), reversed_from)
        .join(Application, col(Application.case_id) == Case.id)
        .where(col(Case.underlying).is_(None), Case.procedure == AMENDMENT)
        .order_by(col(Application.id))
    )


@remembered
def rulebook_of(session: Session) -> Rulebook:
    supposed: Rulebook | None = session.info.get(_SUPPOSED)
    return supposed or _rulebook(
        tuple(
            replace(value, reversed_from=reversed_from)
            for case_id, inputs, reversed_from in _applied(session)
            for value in Amendment.model_validate(inputs["terms"]).values(case_id)
        )
    )


@lru_cache(maxsize=2**4)
def _rulebook(own: tuple[Value, ...]) -> Rulebook:
    """The same amendments give the same object, which keeps its editions."""
    return Rulebook(own)


def edition_on(session: Session, day: date) -> Edition:
    return rulebook_of(session).on(day)


@contextmanager
def supposing(session: Session, rulebook: Rulebook) -> Iterator[None]:
    """Around work that writes nothing, to see what it would give under another rulebook."""
    session.info[_SUPPOSED] = rulebook
    try:
        with afresh(session):
            yield
    finally:
        del session.info[_SUPPOSED]
