"""A case's sources, and the causes of a restatement or of a difference."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from sqlmodel import Session, col

from workbench.access.actor import Actor
from workbench.cases.cases_used import cases_used
from workbench.cases.events.inputs import EventInputs
from workbench.cases.facts_used import event_inputs_in, facts_used, kept_inputs
from workbench.cases.lookup import require_case
from workbench.cases.state import CaseState
from workbench.catalogue.products import products_on_share
from workbench.catalogue.shares import current_key
from workbench.ledger.standing import BATCH, RESTATEMENT, restatements_of
from workbench.rules.events.distributions import DividendShortfall
from workbench.rules.families import Family
from workbench.rules.phrases import say
from workbench.rules.result import Result
from workbench.rules.revisions import LATEST
from workbench.sources.causes import Cause, changed_facts, name_of, series_as_on
from workbench.sources.facts import NOW, Use
from workbench.sources.listing import Source, sources_of_facts, sources_of_terms
from workbench.sources.origins import How, Origin, applied_at
from workbench.sources.settlers import settlers_at, settlers_of
from workbench.store.database import Store
from workbench.store.facts import Kind
from workbench.store.remembering import unchanging
from workbench.store.tables.cases import Case
from workbench.store.tables.catalogue import SeriesIdentity, SeriesVersion


@dataclass(frozen=True)
class Provenance:
    sources: list[Source]
    causes: list[Cause] | None  # None for a case that mends no other

    def as_json(self) -> dict[str, Any]:
        causes = {} if self.causes is None else {"causes": [each.as_json() for each in self.causes]}
        return {"sources": [each.as_json() for each in self.sources]} | causes


def view_provenance(store: Store, actor: Actor, state: CaseState) -> Provenance:
    actor.require_staff("see a case's sources")
    case = state.case
    with store.reading() as session, unchanging(session):
        until = applied_at(session, case.id) or NOW
        inputs = state.job.inputs if state.job else kept_inputs(session, case)
        uses = facts_used(session, inputs)
        sources = [
            *sources_of_terms(session, case.id),
            *(
                sources_of_terms(session, case.parent_id)
                if case.parent_id and not case.terms.get("terms")
                else ()
            ),
            *sources_of_facts(session, uses, until),
            *(
                Source(str(each.name), each.origin, "case")
                for each in cases_used(session, case, inputs, uses, until)
            ),
        ]
        if state.settlers:
            settlers = settlers_at(session, case) if until == NOW else settlers_of(session, case.id)
            sources += sources_of_facts(session, [settlers.use_for(state.settlers)], settlers.entry)
        return Provenance(sources, causes_of(session, case, state.figures.result if state.figures else None))


def causes_of(session: Session, case: Case, result: Result | None) -> list[Cause] | None:
    """For a restatement that is applied, as they were then."""
    if case.parent_id is None:
        return None
    with unchanging(session):
        until, typed = (
            applied_at(session, case.id) or NOW,
            list(sources_of_terms(session, case.id))[-1].origin,
        )
        asked = list(_asked_for(session, case, until, typed))
        if case.procedure != RESTATEMENT or case.terms.get("cancel") or case.terms.get("enters"):
            return asked
        restated = dict.fromkeys(
            [case.parent_id, *(each.case_id for each in (result.restated if result else ()))]
        )
        return [*asked, *causes_since(session, list(restated), until, mending=case.id, explained=bool(asked))]


def _asked_for(session: Session, case: Case, until: int, typed: Origin) -> Iterator[Cause]:
    """What the restatement itself says was wrong."""
    assert case.parent_id is not None
    number = str(case.parent_id)
    if case.terms.get("cancel") or "reverses" in case.terms:
        yield Cause("act", say("Case {id} should not have been applied.", id=number), typed)
    elif case.terms.get("enters"):
        yield Cause("act", say("The event was not carried out on its day."), typed)
    elif "cash" in case.terms:
        yield Cause(
            "terms",
            say("Terms of the event in case {id}", id=number),
            typed,
            {},
            {"cash": case.terms["cash"]},
        )
    elif new := case.terms.get("terms"):
        mended = (require_case(session, each) for each in _mended_by(session, case.parent_id, until))
        stated = [
            require_case(session, case.parent_id).terms,
            *(e.terms for e in mended if e.parent_id == case.parent_id),
        ]
        old = next(
            each.get("terms") or each for each in reversed(stated) if each.get("terms") or each is stated[0]
        )
        cause = Cause(
            "terms", say("Terms of the event in case {id}", id=number), typed, _flat(old), _flat(new)
        )
        yield from [cause] if cause.columns else []


def _flat(terms: Any, place: str = "") -> dict[str, Any]:
    """`{"events": [{"amount": "1"}]}` is `{"amount": "1"}`. One of several is numbered."""
    if isinstance(terms, dict):
        parts = [(value, place if name == "events" else f"{place} {name}") for name, value in terms.items()]
    elif isinstance(terms, list):
        parts = [(value, f"{place} ({at})" if at > 1 else place) for at, value in enumerate(terms, 1)]
    else:
        return {place.strip(): terms}
    return {name: each for value, inner in parts for name, each in _flat(value, inner).items()}


def _mended_by(session: Session, case_id: int, until: int) -> list[int]:
    return [each for each in restatements_of(session, case_id) if (applied_at(session, each) or NOW) < until]


def causes_since(
    session: Session,
    case_ids: Sequence[int],
    until: int = NOW,
    mending: int | None = None,
    explained: bool = False,
) -> list[Cause]:
    """What has changed of all that these applied cases rested on when they were last worked out."""
    deciding: list[Cause] = []
    others: list[Cause] = []
    is_older = False
    for case_id in case_ids:
        last = require_case(session, (_mended_by(session, case_id, until) or [case_id])[-1])
        if (since := applied_at(session, last.id)) is None or since >= until:
            continue
        case, inputs = require_case(session, case_id), kept_inputs(session, last)
        uses = [*facts_used(session, inputs), *_missed(session, inputs)]
        for use in uses:
            decides = use.decides or (case.procedure == BATCH and use.kind is Kind.DIVIDEND)
            (deciding if decides else others).extend(changed_facts(session, use, since, until))
        deciding += [
            Cause("case", each.name, each.origin)
            for each in cases_used(session, case, inputs, uses, until, since)
            if each.case_id not in (mending, *case_ids)
        ]
        is_older |= any(each.request.revision < LATEST for each in event_inputs_in(inputs))
    # What is only shown or checked explains a restatement if nothing else does.
    found = deciding or [
        each for each in others if not explained or each.kind in (Kind.DIVIDEND, Kind.PAYMENT)
    ]
    if is_older and not (found or explained):
        upgrade = Origin(How.RELEASE)
        return [
            Cause("rules", say("The way in which a rule is worked out has been corrected since."), upgrade)
        ]
    return list({(each.key, str(each.fact)): each for each in found}.values())


def _missed(session: Session, inputs: object) -> Iterator[Use]:
    """The series and products that the store has for the cum day by now, and the case had not."""
    for each in event_inputs_in(inputs):
        yield from _missed_in(session, each)


def _missed_in(session: Session, inputs: EventInputs) -> Iterator[Use]:
    request, known = inputs.request, {each.product for each in inputs.products}
    day, had = request.cum_day, {each.id for each in request.series}
    listed = products_on_share(session, current_key(session, request.underlying or ""), day)
    if request.moves_cash_only:
        paid = (Family.STOCK_TRACKING_FUTURE, *([Family.ETRF] if request.of_kind(DividendShortfall) else []))
        listed = [each for each in listed if each.family in paid]
    codes = {each.product for each in listed}
    yield Use(Kind.PRODUCT, {code: code for code in sorted(codes - known)}, last=day, latest=True)
    yield Use(Kind.POSITIONS, {code: code for code in sorted(codes - known)}, day, day)
    if not request.moves_cash_only:  # else its positions tell of a series
        on_day = (
            col(SeriesVersion.product).in_(codes),
            SeriesVersion.valid_to > day,
            SeriesIdentity.expiry >= request.day,
        )
        names = {
            str(key): name_of(*each)
            for key, each in series_as_on(session, day, *on_day).items()
            if key not in had
        }
        yield Use(Kind.SERIES, names, last=day, latest=True)
