"""An applied case as it stands today, after its corrections and restatements."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, TypeVar

from sqlmodel import Session, col, select
from sqlmodel.sql.expression import SelectOfScalar

from workbench.catalogue.shares import current_key
from workbench.catalogue.shares.joined import with_todays_keys
from workbench.rules.basics.model import parse
from workbench.rules.basics.numbers import read_number
from workbench.rules.events import KINDS
from workbench.rules.events.distributions import DividendShortfall, RegularDividend
from workbench.rules.events.offers import Offer
from workbench.rules.result import Result
from workbench.rules.terms import Terms
from workbench.store.prepared import prepared
from workbench.store.remembering import remembered
from workbench.store.tables.cases import LIVE, Application, Case, CaseEvent, RestatedCase, Status
from workbench.store.tables.catalogue import CatalogueChange

T = TypeVar("T", bound=Terms)

# Sorts of case.
EVENT, BATCH, CORRECTION, RESTATEMENT = "event", "dividend_batch", "correction", "restatement"
REVERSAL, REPRICING, BOARD_VALUE = "reversal", "repricing", "board_value"
MENDING = (RESTATEMENT, REVERSAL, CORRECTION)
CHANGING_KINDS = KINDS.keys() - {RegularDividend.kind_name(), DividendShortfall.kind_name()}


@prepared
def _restating(case_id: int) -> SelectOfScalar[int]:
    query = select(RestatedCase.by_case).where(RestatedCase.case_id == case_id)
    return query.order_by(col(RestatedCase.id))


@remembered
def restatements_of(session: Session, case_id: int) -> list[int]:
    """The restatements that have recalculated the case, in the order applied."""
    return list(_restating(session, case_id))


@prepared
def _mending(case_id: int) -> SelectOfScalar[Case]:
    query = select(Case).join(Application, col(Application.case_id) == Case.id)
    return query.where(Case.parent_id == case_id).order_by(col(Application.id))


@remembered
def mendings_of(session: Session, case_id: int, undone_too: bool = False) -> list[Case]:
    """The applied cases that name this one as theirs to restate, reverse or correct, in the order applied."""
    return [each for each in _mending(session, case_id) if undone_too or each.status == Status.APPLIED]


@prepared
def _figures(case_id: int) -> Any:
    return select(Application.figures).where(Application.case_id == case_id)


@remembered
def _result(session: Session, case_id: int) -> dict[str, Any]:
    return dict(_figures(session, case_id).one()["result"])


def _restated(session: Session, case_id: int) -> dict[str, Any] | None:
    for last in restatements_of(session, case_id)[-1:]:
        return dict(next(each for each in _result(session, last)["restated"] if each["case_id"] == case_id))
    return None


def standing_result(session: Session, case_id: int) -> Result:
    """A repricing that another case's restatement has reached keeps its own."""
    result = (_restated(session, case_id) or {}).get("result") or _result(session, case_id)
    return Result.model_validate(with_todays_keys(session, result))


def standing_terms(session: Session, case: Case) -> Terms | None:
    """None for a case that has no case file of its own, such as a batch."""
    if restated := _restated(session, case.id):
        return parse(Terms, restated["terms"]) if "terms" in restated else None
    if case.procedure != EVENT:
        return None
    terms = parse(Terms, case.terms)
    # Up to store format 0012, a correction was no restatement.
    mendings = mendings_of(session, case.id) if terms.of_kind(Offer) else []
    raised = [each.terms["cash"] for each in mendings if each.procedure == CORRECTION]
    return with_cash(terms, read_number(raised[-1])) if raised else terms


def with_cash(terms: T, cash: Decimal) -> T:
    """After the offer was raised."""
    events = (e.model_copy(update={"cash": cash}) if isinstance(e, Offer) else e for e in terms.events)
    return terms.model_copy(update={"events": tuple(events)})


@dataclass(frozen=True)
class Change:
    """An applied case that changes terms. `turn` orders those of one day."""

    session: Session
    case: Case
    day: date
    turn: int

    @property
    def place(self) -> tuple[date, int]:
        return self.day, self.turn

    @cached_property
    def terms(self) -> Terms:
        terms = standing_terms(self.session, self.case)
        assert terms is not None
        return terms

    @cached_property
    def result(self) -> Result:
        return standing_result(self.session, self.case.id)


def _changing(*conditions: Any) -> Any:
    return (
        select(Case, col(CaseEvent.ex_date), col(Application.id))
        .join(CaseEvent, col(CaseEvent.case_id) == Case.id)
        .join(Application, col(Application.case_id) == Case.id)
        .where(Case.status == Status.APPLIED, col(CaseEvent.kind).in_(CHANGING_KINDS), *conditions)
    )


def _in_order(session: Session, rows: Iterable[tuple[Case, date | None, int]]) -> list[Change]:
    found = {case.id: Change(session, case, day, turn) for case, day, turn in rows if day}
    return sorted(found.values(), key=lambda each: each.place)


def changes(session: Session, *conditions: Any) -> list[Change]:
    """In the order in which they take effect. The conditions may name `Case` and `CaseEvent`."""
    return _in_order(session, session.exec(_changing(*conditions)))


@prepared
def _changing_between(shares: Collection[str], first: date, last: date) -> Any:
    return _changing(col(CaseEvent.underlying).in_(shares), col(CaseEvent.ex_date).between(first, last))


def changes_on(session: Session, shares: Collection[str], first: date, last: date) -> list[Change]:
    return _in_order(session, _changing_between(session, list(shares), first, last)) if shares else []


def pricing_cases(session: Session, *conditions: Any, undone_too: bool = False) -> list[Case]:
    """The repricings, and the closes and indexes that the board set, in the order applied."""
    query = select(Case).join(Application, col(Application.case_id) == Case.id)
    query = query.where(col(Case.procedure).in_([REPRICING, BOARD_VALUE]), *conditions)
    cases = session.exec(query.order_by(col(Application.id)))
    return [e for e in cases if "underlying" in e.terms and (undone_too or e.status == Status.APPLIED)]


def trade_day(case: Case) -> date:
    """The day whose trades one of the `pricing_cases` bears on."""
    return date.fromisoformat(case.terms.get("trade_date") or case.terms["effective_date"])


def shares_moved_by(session: Session, case_id: int) -> set[str]:
    """The underlying shares, old and new, of each product that the case changed."""
    query = select(col(CatalogueChange.before), col(CatalogueChange.after))
    shares = {
        share
        for pair in session.exec(query.where(CatalogueChange.case_id == case_id)).all()
        for terms in filter(None, pair)
        for share in (terms["underlying"], *(terms.get("basket") or ()))
    }
    return {current_key(session, share) for share in shares}


@remembered
def case_that_ended(session: Session, product: str, day: date) -> Case | None:
    """The case that removed the product on `day`, unless its series went on under another code."""
    of_day = select(CatalogueChange.case_id).where(CatalogueChange.effective_date == day)
    removing = of_day.where(CatalogueChange.product == product, col(CatalogueChange.after).is_(None))
    listing = of_day.where(col(CatalogueChange.before).is_(None), col(CatalogueChange.case_id).is_not(None))
    query = select(Case).where(col(Case.id).in_(removing), col(Case.id).not_in(listing))
    ending = query.where(col(Case.procedure).in_([EVENT, RESTATEMENT]))
    return session.exec(ending.order_by(col(Case.id).desc())).first()


def is_being_mended(session: Session, case: Case) -> bool:
    """Whether a later case restates or reverses it, or is about to."""
    mending = select(Case.id).where(
        col(Case.parent_id).in_([case.id, case.parent_id or 0]),
        col(Case.procedure).in_([RESTATEMENT, REVERSAL]),
        col(Case.status).in_([*LIVE, Status.APPLIED]),
        Case.id > case.id,
    )
    return session.exec(mending).first() is not None
