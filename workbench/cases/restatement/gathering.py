"""Gathers all that a restatement is calculated from."""

from collections.abc import Iterator
from typing import Any

from sqlmodel import Session, col

from workbench.cases.calculating.settlement import Settlement, settle
from workbench.cases.dividends.calendar import calendar_line, declaration_for
from workbench.cases.duplicates import refuse_duplicate, refuse_second_mending
from workbench.cases.etrf.restating import repricings_since, restated_prices
from workbench.cases.events.distributions import check_recovery
from workbench.cases.events.procedure import outline_of
from workbench.cases.events.shares import check_shares, current_terms
from workbench.cases.lookup import applied_result, require_case, turn_of
from workbench.cases.restatement.inputs import Recalculated, RestatementInputs, StatedEvent
from workbench.cases.restatement.new_terms import catalogue_undone, new_terms, refuse_before
from workbench.cases.restatement.replay import Replay, Step
from workbench.cases.restatement.terms import RestatementTerms
from workbench.catalogue.shares import describe_share
from workbench.ledger.distribution import (
    DIVIDEND,
    Distribution,
    Facts,
    Stated,
    booked_distributions,
    distributions_of,
    facts_of,
    stated_distributions,
    stated_in,
)
from workbench.ledger.standing import BATCH, EVENT, RESTATEMENT, changes, standing_result, standing_terms
from workbench.rules.basics.phrases import say
from workbench.rules.basics.working import Working
from workbench.rules.contracts.listings import Bidder
from workbench.rules.events.board import ReferenceChange
from workbench.rules.result import Result
from workbench.rules.terms import Terms
from workbench.store.tables.cases import Case, DistributionCase
from workbench.timeline.book import as_due
from workbench.timeline.entries import LAST_TURN


def gather_restatement(session: Session, case: Case, terms: RestatementTerms) -> RestatementInputs:
    refuse_second_mending(session, case)
    notes, day = Working(), terms.effective_date
    original = case if terms.enters else require_case(session, terms.restates)
    was = None if terms.enters else applied_result(session, original)
    if original.procedure in (EVENT, BATCH, RESTATEMENT):
        fields = _with_its_events(session, case, original, terms, was, notes)
    else:
        refuse_before(day, [original.effective_date or day])
        made = standing_result(session, original.id).product_changes
        fields = {
            "rewrites": False,
            "repricings": restated_prices(session, original, terms, notes),
            "product_changes": tuple(catalogue_undone(session, made, day, notes)),
        }
    share = original.underlying
    return RestatementInputs(
        terms=terms,
        case_id=original.id,
        company=Bidder(**vars(describe_share(session, share, day))) if share else None,
        was=_outline(was) if was else None,
        **fields,
        warnings=tuple(notes.warnings),
        missing=tuple(notes.missing),
        faults=tuple(notes.faults),
    )


def _with_its_events(
    session: Session, case: Case, original: Case, terms: RestatementTerms, was: Result | None, notes: Working
) -> dict[str, Any]:
    """Fields of `RestatementInputs`: the case as it should be, and all that rests on it."""
    day, old = terms.effective_date, None if terms.enters else standing_terms(session, original)
    old, new = (
        each and current_terms(session, each) for each in (old, None if terms.cancel else terms.terms or old)
    )
    if new and new != old:
        check_shares(session, original.id, new, notes)
        if not terms.enters:
            refuse_duplicate(session, case, outline_of(new, ""), original.id)
    own = dict(
        _own_facts(session, original.id, new, from_calendar=not (terms.cancel or old or new), notes=notes)
    )
    for stays in filter(None, (facts.recovering for facts in own.values() if terms.cancel)):
        notes.warn(say("Case {id} stands, so what it gives as paid is still due.", id=str(stays.case_id)))
    replay = _replay(session, original, new, own)
    days = [
        *(each.ex_day for each in (old, new) if each),
        *(step.place[0] for step, _ in replay.done.values()),
    ]
    refuse_before(day, days if replay.done or was is None else [*days, was.effective_date])
    mended = new_terms(replay, terms, notes)
    book, reaches = (replay.book, replay.reaches) if mended["rewrites"] else (as_due(session), {})
    later = [
        each
        for share, since in sorted(reaches.items())
        for each in booked_distributions(
            session, DistributionCase.underlying == share, col(DistributionCase.ex_date) > since
        )
    ]
    settled = [settle(book, each, None if terms.cancel else day) for each in own.values()]
    if terms.terms:
        _check_recovery(session, case, terms.terms, original.id, own, settled, notes)
    return mended | {
        "should": new,
        "renames": _references(old) != _references(new),
        "events": tuple(_events(original.id, new, own)),
        "cases": tuple(
            Recalculated(
                case_id=step.case_id,
                terms=step.terms.as_json() if step.terms else None,
                applied=_outline(step.applied.result) if step.applied else None,
                settlement=settlement,
            )
            for step, settlement in replay.done.values()
        ),
        "distributions": (
            *settled,
            *(settle(book, facts_of(session, e), day) for e in later if e not in own),
        ),
        "repricings": tuple(repricings_since(book, reaches)),
        "shares": tuple(sorted({*replay.reaches, *(each.underlying for each in own)})),
    }


def _check_recovery(
    session: Session,
    case: Case,
    terms: Terms,
    restated: int,
    own: dict[Distribution, Facts],
    settled: list[Settlement],
    notes: Working,
) -> None:
    """Corrected terms of a recovery are held against the payment reports, as those of a new one are."""
    if recovery := next((each.inputs for each in settled if each.inputs), None):
        stated = [own[each].replacing(restated, None) for each in distributions_of(terms)]
        request = recovery.request.model_copy(update={"events": terms.events})
        check_recovery(session, case.id, request, stated, False, notes)


def _references(terms: Terms | None) -> list[ReferenceChange]:
    return terms.of_kind(ReferenceChange) if terms else []


def _outline(result: Result) -> Result:
    return result.model_copy(update={"series": (), "working": (), "tables": (), "restated": ()})


def _own_facts(
    session: Session, case_id: int, new: Terms | None, from_calendar: bool, notes: Working
) -> Iterator[tuple[Distribution, Facts]]:
    """The facts of the case's distributions, on its corrected terms. A batch follows the calendar."""
    for each in dict.fromkeys(
        [*stated_distributions(session, case_id), *(distributions_of(new) if new else ())]
    ):
        facts, stated = facts_of(session, each), stated_in(new, each, case_id) if new else None
        if from_calendar:
            stated = declared_in_calendar(session, each, case_id, notes)
        if stated and stated.dividends and (other := facts.replacing(case_id, None).paying):
            notes.faults.append(
                f"case {other.case_id} has already booked the regular dividend of {each.ex_day}"
            )
        yield each, facts.replacing(case_id, stated)


def declared_in_calendar(
    session: Session, distribution: Distribution, case_id: int, notes: Working
) -> Stated | None:
    declared = declaration_for(session, distribution)
    line = calendar_line(session, declared) if declared else None
    notes.missing += line.missing if line else ()
    return Stated(case_id, (line.valued.event,)) if line and line.valued else None


def _events(case_id: int, new: Terms | None, own: dict[Distribution, Facts]) -> Iterator[StatedEvent]:
    for event in new.events if new else ():
        assert new is not None
        yield StatedEvent(
            underlying=new.underlying or "", kind=event.kind, ex_date=new.ex_day, event=event.as_json()
        )
    for each, facts in () if new else own.items():
        for dividend in facts.dividends if facts.paying and facts.paying.case_id == case_id else ():
            yield StatedEvent(
                underlying=each.underlying, kind=DIVIDEND, ex_date=each.ex_day, event=dividend.as_json()
            )


def _replay(session: Session, original: Case, new: Terms | None, own: dict[Distribution, Facts]) -> Replay:
    applied = next(iter(changes(session, Case.id == original.id)), None)
    changing = None if new is None or new.moves_cash_only else new
    first = Step(original.id, turn_of(session, original.id) or LAST_TURN, applied, changing)
    return Replay(as_due(session), own).run(first if applied or changing else None)


def would_change_terms(session: Session, case: Case, terms: Terms | None, facts: Facts) -> bool:
    """If the case were restated with these terms, and so its dividend had these facts."""
    terms = terms and current_terms(session, terms)
    return _replay(session, case, terms, {facts.distribution: facts}).book.differs()
