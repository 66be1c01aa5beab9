"""Reads the venue's rulebook. The applied amendments are its only record, and `verify` covers them."""

from datetime import date
from functools import lru_cache

from sqlalchemy.orm import aliased
from sqlmodel import Session, col, select
from sqlmodel.sql.expression import Select

from workbench.rules.parameters.edition import Edition, Value
from workbench.rules.parameters.rulebook import Rulebook
from workbench.store.prepared import prepared
from workbench.store.remembering import remembered
from workbench.store.tables.cases import Application, Case

AMENDMENT = "amendment"
AS_SHIPPED = "shipped"  # as an amendment's value: the shipped ones hold again


@prepared
def _applied() -> Select[tuple[int, dict[str, object], date | None]]:
    """Each with the day from which it is reversed, if it is."""
    later, its = aliased(Case), aliased(Application)
    reversal = select(later.effective_date).join(its, col(its.case_id) == later.id)
    return (
        select(
            col(Case.id),
            col(Application.inputs),
            reversal.where(later.parent_id == Case.id).scalar_subquery(),
        )
        .join(Application, col(Application.case_id) == Case.id)
        .where(col(Case.underlying).is_(None), Case.procedure == AMENDMENT)
        .order_by(col(Application.id))
    )


@remembered
def rulebook_of(session: Session) -> Rulebook:
    return _rulebook(
        tuple(
            Value(
                each["rule"],
                None if each["value"] == AS_SHIPPED else each["value"],
                date.fromisoformat(inputs["terms"]["effective_date"]),
                source=f"Case {case_id}: {inputs['terms']['reason']}",
                case_id=case_id,
                reversed_from=reversed_from,
            )
            for case_id, inputs, reversed_from in _applied(session)
            for each in inputs["terms"]["changes"]
        )
    )


@lru_cache(maxsize=2**4)
def _rulebook(own: tuple[Value, ...]) -> Rulebook:
    """The same amendments give the same object, which keeps its editions."""
    return Rulebook(own)


def edition_on(session: Session, day: date) -> Edition:
    return rulebook_of(session).on(day)
