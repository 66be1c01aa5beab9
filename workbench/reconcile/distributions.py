"""Works out one distribution on today's facts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from sqlmodel import Session

from workbench import clock
from workbench.cases.calculating.settlement import settle
from workbench.cases.dividends.calendar import declaration_for, needs_no_case
from workbench.cases.dividends.distributions import Distribution as Declared
from workbench.cases.dividends.distributions import distribution_of
from workbench.cases.drafting import as_typed
from workbench.cases.restatement.gathering import declared_in_calendar, would_change_terms
from workbench.cases.state import reasons_of
from workbench.errors import Refusal, StoreUnavailable
from workbench.ledger.distribution import Distribution, Facts, facts_of
from workbench.ledger.rechecks import LOOKS_BACK
from workbench.ledger.standing import BATCH, changes_on, standing_terms
from workbench.reconcile.difference import Checked, Difference, Remedy
from workbench.reconcile.wording import cannot, difference, money_of, sums
from workbench.rules.basics.calendar import next_exchange_day
from workbench.rules.basics.numbers import plain
from workbench.rules.basics.working import Working
from workbench.rules.contracts.families import Family
from workbench.rules.events.distributions import RegularDividend
from workbench.rules.terms import Terms
from workbench.store.tables.cases import Case
from workbench.timeline.book import as_due


@dataclass(frozen=True)
class _Mend:
    """A case that may be needed, and the facts that it would leave."""

    remedy: Remedy
    facts: Facts
    case: int | None
    why: str = ""
    terms: Terms | None = None
    corrects_the_dividend: bool = False
    lacks: tuple[str, ...] = ()


def check_distribution(session: Session, distribution: Distribution) -> Checked:
    declaration = declaration_for(session, distribution)
    shares = {distribution.underlying, *filter(None, [declaration.share if declaration else None])}
    declared = distribution_of(session, declaration) if declaration else None
    facts = declared.facts if declared else facts_of(session, distribution)
    if declared and not facts.paying and (what := _unbooked(session, declared)):
        found = _found(session, _Mend(Remedy.BOOK, facts, None), what, declared.declared.terms.as_json())
    else:
        tried = (_try(session, mend) for mend in _mends(session, facts, declared))
        found = next(filter(None, tried), None)
    return Checked(found, shares, distribution.cum_day - LOOKS_BACK, distribution.ex_day)


def _found(
    session: Session, mend: _Mend, what: str, behind: object = None, **fields: Any
) -> Difference | None:
    its = mend.facts.distribution
    terms = as_typed(session, mend.terms.as_json()) if mend.terms else None
    fields |= {"case": mend.case, "kind": its.kind, "terms": terms}
    return difference(session, its.subject, its.underlying, its.ex_day, what, mend.remedy, behind, **fields)


def _try(session: Session, mend: _Mend) -> Difference | None:
    """None if it would change nothing."""
    try:
        settlement = settle(as_due(session), mend.facts, next_exchange_day(clock.today()))
        obstacles = [*mend.lacks, *settlement.obstacles]
        money, behind = ({}, "") if obstacles else money_of(session, settlement)
        # A wrong dividend is in the R-factors of its day, also where its cash is right.
        misleads = (
            mend.corrects_the_dividend
            and not (obstacles or money)
            and would_change_terms(session, session.get_one(Case, mend.case), mend.terms, mend.facts)
        )
    except StoreUnavailable:
        raise
    except Refusal as refusal:
        obstacles = reasons_of(refusal)
    if obstacles:
        unable = replace(mend, remedy=Remedy.DATA, terms=None)
        return _found(session, unable, f"{mend.why} {cannot(obstacles)}".strip())
    if misleads:
        what = f"{mend.why} An adjustment of that day started from the share's price less that amount."
        return _found(session, mend, what, [each.as_json() for each in mend.facts.dividends])
    why = mend.why or "The positions, sizes or rates of its cum day are not those that it was booked on."
    return (
        _found(session, mend, f"{why} The bookings are off by {sums(money)}.", behind, money=money)
        if money
        else None
    )


def _unbooked(session: Session, declared: Declared) -> str | None:
    """Where a dividend that no case holds is missing: in the cash, or in an R-factor of its day."""
    if _is_due(session, declared):
        products = ", ".join(declared.line.products_of(Family.STOCK_TRACKING_FUTURE))
        return f"No case has booked the declared dividend on {products}."
    its = declared.facts.distribution
    if needs_no_case(session, declared.line):  # the day's cases then take it from the calendar
        return None
    of_day = changes_on(session, [its.underlying], its.ex_day, its.ex_day) if its.kind == "regular" else []
    if misled := [each.case.id for each in of_day if each.result.close is not None]:
        return f"No case holds the declared dividend, so case {misled[0]} does not allow for it."
    return None


def _is_due(session: Session, declared: Declared) -> bool:
    """Whether stock tracking futures are still to be paid. They are not if it is reported cancelled."""
    if declared.facts.stated or declared.declared.ex_date > declared.today or declared.paid == 0:
        return False
    line = declared.line
    return bool(line.products_of(Family.STOCK_TRACKING_FUTURE)) and not needs_no_case(session, line)


def _mends(session: Session, facts: Facts, declared: Declared | None) -> Iterator[_Mend]:
    """What the reports say comes first, then what the calendar says, then the cases on today's data."""
    latest, paying = facts.recovering or facts.paying, facts.paying
    case_id = latest.case_id if latest else None
    if declared and (now := declared.shortfall) and declared.can_be_recovered and not declared.is_overdue:
        why = f"Of the {plain(now.declared)} declared, {plain(now.paid)} is paid, which no case has booked."
        yield _Mend(Remedy.RECOVER, declared.todays_facts, case_id, why)
    case = session.get_one(Case, paying.case_id) if paying else None
    differs = declared is not None and declared.differs_from_the_case
    # A batch follows the calendar in everything, until a recovery says what was paid.
    follows = case is not None and case.procedure == BATCH and not (declared and facts.shortfall)
    if case and (differs or follows):
        yield _from_the_calendar(session, facts, case, differs)
    elif latest:
        yield _Mend(Remedy.RESTATE, facts, case_id)


def _from_the_calendar(session: Session, facts: Facts, case: Case, differs: bool) -> _Mend:
    notes = Working()
    stated = declared_in_calendar(session, facts.distribution, case.id, notes)
    terms, why = standing_terms(session, case), "The calendar no longer has this dividend."
    if stated:
        stated = replace(stated, partial_book=facts.partial_book)
        why = "The calendar gives another amount than was booked." if differs else ""
        if terms:
            others = [event for event in terms.events if not isinstance(event, RegularDividend)]
            terms = terms.model_copy(update={"events": (*stated.dividends, *others)})
    return _Mend(
        Remedy.RESTATE, facts.replacing(case.id, stated), case.id, why, terms, bool(why), tuple(notes.missing)
    )
