"""Gathers all that a restatement is calculated from."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from sqlmodel import Session, col

from workbench.cases.dividends.calendar import calendar_line, declaration_for
from workbench.cases.events.distributions import check_recovery
from workbench.cases.events.past import Mark, Past
from workbench.cases.events.procedure import outline_of
from workbench.cases.events.shares import check_shares, current_terms
from workbench.cases.lookup import require_case, standing_application
from workbench.cases.restatement.replay import Replay, Step
from workbench.cases.restatement.targets import product_targets, series_targets, size_corrections
from workbench.cases.restatement.terms import RestatementTerms
from workbench.cases.reversal.procedure import ADJUSTMENT_STANDS, warn_of_recoveries
from workbench.cases.settlement import Settlement, settle
from workbench.cases.twins import refuse_duplicate, refuse_live_twin
from workbench.catalogue.shares import describe_share
from workbench.errors import InvalidInput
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
from workbench.ledger.standing import changes, restatements_of, standing_terms
from workbench.rulebook.stored import edition_on
from workbench.rules.events.board import ReferenceChange
from workbench.rules.listings import Bidder
from workbench.rules.model import Figure, Frozen
from workbench.rules.phrases import Phrase, say
from workbench.rules.products import ProductChange
from workbench.rules.restating import Name, Target, term_differences
from workbench.rules.result import Result
from workbench.rules.terms import Terms
from workbench.rules.working import Working
from workbench.store.positions import held_since
from workbench.store.tables.cases import Case, DistributionCase

LAST_TURN = 2**62  # a case that is entered late comes after the others of its day


class Recalculated(Frozen):
    """A case that changes terms, or should. `applied` is its result as it stands, without the series."""

    case_id: int
    terms: dict[str, Any] | None = None
    applied: Result | None = None
    settlement: Settlement


class StatedEvent(Frozen):
    """A row of `case_event`, as the restated case has it from now on."""

    underlying: str
    kind: str
    ex_date: date
    event: dict[str, Any]


class RestatementInputs(Frozen):
    terms: RestatementTerms
    case_id: int  # whose terms these are from now on: the restated case, or this one if it enters one late
    company: Bidder | None = None
    was: Result | None = None  # the restated case as it stands, without the series
    should: Terms | None = None
    renames: bool = False  # the case should have given the share another name or ISIN than it did
    events: tuple[StatedEvent, ...] = ()
    cases: tuple[Recalculated, ...] = ()
    distributions: tuple[Settlement, ...] = ()
    shares: tuple[str, ...] = ()
    marks: tuple[Mark, ...] = ()
    targets: tuple[Target, ...] = ()
    taken: tuple[Name, ...] = ()
    product_changes: tuple[ProductChange, ...] = ()
    size_corrections: dict[str, Figure] = {}
    warnings: tuple[Phrase, ...] = ()
    missing: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()

    @property
    def settlements(self) -> list[Settlement]:
        return [*(each.settlement for each in self.cases), *self.distributions]


def gather_restatement(session: Session, case: Case, terms: RestatementTerms) -> RestatementInputs:
    refuse_live_twin(session, case, "restates")
    notes, day = Working(), terms.effective_date
    original = case if terms.enters else require_case(session, terms.restates)
    old = None if terms.enters else standing_terms(session, original)
    old, new = (
        each and current_terms(session, each) for each in (old, None if terms.cancel else terms.terms or old)
    )
    if new and new != old:
        check_shares(session, original.id, new, notes)
    was = (
        None
        if terms.enters
        else Result.model_validate(standing_application(session, original).figures["result"])
    )
    if new and not terms.enters and new != old:
        refuse_duplicate(session, case, outline_of(new, ""), original.id)
    own = dict(
        _own_facts(session, original.id, new, from_calendar=not (terms.cancel or old or new), notes=notes)
    )
    warn_of_recoveries(own.values() if terms.cancel else (), notes)
    replay = _replay(session, original, new, own)
    _refuse_too_early(session, day, replay, [*filter(None, [old, new])], was, original.id)
    marks = replay.marks if _changes_terms(replay) else []
    later = [
        each
        for share, since in sorted(replay.reaches.items() if marks else ())
        for each in booked_distributions(
            session, DistributionCase.underlying == share, col(DistributionCase.ex_date) > since
        )
    ]
    facts = {each: facts_of(session, each) for each in later if each not in own}
    distributions = [
        *(settle(session, each, None if terms.cancel else day, marks) for each in own.values()),
        *(settle(session, each, day, marks) for each in facts.values()),
    ]
    if terms.terms and (
        recovery := next((each.inputs for each in distributions[: len(own)] if each.inputs), None)
    ):
        stated = [own[each].replacing(original.id, None) for each in distributions_of(terms.terms)]
        request = recovery.request.model_copy(update={"events": terms.terms.events})
        check_recovery(session, case.id, request, stated, False, notes)
    share = original.underlying
    return RestatementInputs(
        terms=terms,
        case_id=original.id,
        company=Bidder(**vars(describe_share(session, share, day))) if share else None,
        was=_outline(was) if was else None,
        should=new,
        renames=_references(old) != _references(new),
        events=tuple(_events(original.id, new, own)),
        cases=tuple(
            Recalculated(
                case_id=step.case_id,
                terms=step.terms.as_json() if step.terms else None,
                applied=_outline(step.applied.result) if step.applied else None,
                settlement=settlement,
            )
            for step, settlement in replay.done
        ),
        distributions=tuple(distributions),
        shares=tuple(sorted({*replay.reaches, *(each.underlying for each in own)})),
        marks=tuple(marks),
        **_targets(session, replay, terms, notes),
        warnings=tuple(notes.warnings),
        missing=tuple(notes.missing),
        faults=tuple(notes.faults),
    )


def _references(terms: Terms | None) -> list[ReferenceChange]:
    return terms.of_kind(ReferenceChange) if terms else []


def _outline(result: Result) -> Result:
    return result.model_copy(
        update={"series": (), "working": (), "tables": (), "restated": (), "products": ()}
    )


def _own_facts(
    session: Session, case_id: int, new: Terms | None, from_calendar: bool, notes: Working
) -> Iterator[tuple[Distribution, Facts]]:
    """Its distributions' facts, once the case says what it should. A batch follows the calendar."""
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
    replay = Replay(session, own)
    applied = next(iter(changes(session, Case.id == original.id)), None)
    changing = None if new is None or new.moves_cash_only else new
    if applied or changing:
        replay.run(Step(original.id, applied.turn if applied else LAST_TURN, applied, changing))
    for each, facts in own.items():
        if each.kind == "regular" and facts.dividends != facts_of(session, each).dividends:
            replay.run_day(each)
    return replay


def would_change_terms(session: Session, case: Case, terms: Terms | None, facts: Facts) -> bool:
    """If the case were restated with these terms, and so its dividend had these facts."""
    terms = terms and current_terms(session, terms)
    return _changes_terms(_replay(session, case, terms, {facts.distribution: facts}))


def _changes_terms(replay: Replay) -> bool:
    """Whether any case should have left other terms than it stands with."""
    for step, settlement in replay.done:
        applied, due = step.applied, settlement.due
        if applied is None or due is None or applied.day != due.effective_date:
            return True
        if any(term_differences(applied.result, due)):
            return True
    return False


def _refuse_too_early(
    session: Session, day: date, replay: Replay, terms: list[Terms], was: Result | None, case_id: int
) -> None:
    days = [each.ex_day for each in terms] + [mark.day for mark in replay.marks]
    days += [was.effective_date] if was and not replay.done else []
    for each in {case_id, *(step.case_id for step, _ in replay.done)}:
        days += [require_case(session, by).effective_date or day for by in restatements_of(session, each)]
    if day < max(days, default=day):
        raise InvalidInput.at(
            "effective_date",
            f"{day} is before {max(days)}, on which a case that it recalculates takes effect",
        )


def _targets(session: Session, replay: Replay, terms: RestatementTerms, notes: Working) -> dict[str, Any]:
    if not replay.marks or any(settlement.obstacles for _, settlement in replay.done):
        return {}
    day = terms.effective_date
    applied = [
        change.result
        for change in sorted(filter(None, (s.applied for s, _ in replay.done)), key=lambda c: c.place)
    ]
    due = [each.due for _, each in replay.done if each.due]
    targets, taken = series_targets(session, Past(tuple(replay.marks)), day)
    for product in held_since(session, day, {each.series.before.product for each in targets}):
        notes.warn(
            say(
                "{product} has positions of {day} or later on the wrong terms. "
                "Choose a later day if it traded on them.",
                product=product,
                day=day,
            )
        )
    if (
        targets
        and (terms.terms or terms.cancel)
        and not terms.enters
        and edition_on(session, replay.marks[0].day)["adjustment.stands"]
    ):
        notes.warn(ADJUSTMENT_STANDS)
    return {
        "targets": tuple(targets),
        "taken": tuple(taken),
        "product_changes": tuple(product_targets(session, applied, due, targets, day, notes)),
        "size_corrections": size_corrections(applied, due),
    }
