"""A case's sources, and the causes of a restatement or of a difference."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any

from sqlmodel import Session, col

from workbench.access.actor import Actor
from workbench.cases.events.inputs import EventInputs
from workbench.cases.grounds.cases_used import cases_used
from workbench.cases.grounds.facts_used import event_inputs_in, facts_used, kept_inputs
from workbench.cases.lookup import application_of, require_case
from workbench.cases.state import CaseState
from workbench.catalogue.products import products_on_share
from workbench.catalogue.shares import current_key
from workbench.errors import InvalidInput
from workbench.ledger.standing import BATCH, MENDING, restatements_of
from workbench.rulebook.stored import rulebook_of
from workbench.rules.basics.model import parse
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.contracts.families import Family
from workbench.rules.events import KINDS
from workbench.rules.events.distributions import DividendShortfall
from workbench.rules.result import Result
from workbench.rules.revisions import LATEST
from workbench.rules.terms import Terms
from workbench.sources.amendments import amendments_used, changed_parameters
from workbench.sources.causes import Cause, Grounds, changed_facts, name_of, series_as_on, snapshots_compared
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
        if state.figures and rulebook_of(session).own:
            for each in event_inputs_in(inputs):
                found = amendments_used(session, each.request, state.figures.result, until)
                sources += [source for source in found if source not in sources]
        if state.settlers:
            settlers = settlers_at(session, case) if until == NOW else settlers_of(session, case.id)
            sources += sources_of_facts(session, [settlers.use_for(state.settlers)], settlers.entry)
        grounds = grounds_of(session, case, state.figures.result if state.figures else None)
        return Provenance(sources, list(grounds.causes) if grounds else None)


def view_grounds(store: Store, actor: Actor, state: CaseState) -> Grounds | None:
    actor.require_staff("see a case's sources")
    with store.reading() as session:
        return grounds_of(session, state.case, state.figures.result if state.figures else None)


def grounds_of(session: Session, case: Case, result: Result | None) -> Grounds | None:
    """None for a case that mends no other. For one that is applied, as they were then."""
    if case.parent_id is None or case.procedure not in MENDING:
        return None
    with unchanging(session):
        until, typed = (
            applied_at(session, case.id) or NOW,
            list(sources_of_terms(session, case.id))[-1].origin,
        )
        asked = tuple(_asked_for(session, case, result, until, typed))
        others = (each.case_id for each in (result.restated if result else ()))
        restated = [each for each in dict.fromkeys([case.parent_id, *others]) if each != case.id]
        found = grounds_since(session, restated, until, mending=case.id, explained=bool(asked))
        is_undone = case.terms.get("cancel") or "reverses" in case.terms  # whatever the facts are by now
        return Grounds(asked if is_undone else (*asked, *found.causes), found.snapshots)


def _asked_for(
    session: Session, case: Case, result: Result | None, until: int, typed: Origin
) -> Iterator[Cause]:
    """What the restatement itself says was wrong."""
    parent = require_case(session, case.parent_id or 0)
    number, menders = str(parent.id), _mended_by(session, parent.id, until)
    if case.terms.get("cancel") or "reverses" in case.terms:
        yield Cause("act", say("Case {id} should not have been applied.", id=number), typed)
    elif case.terms.get("enters"):
        yield Cause("act", say("The event was not carried out on its day."), typed)
    elif "value" in case.terms:
        stated = (each.terms for each in (parent, *(require_case(session, key) for key in menders)))
        was, now = (
            {"value": each["value"]} for each in ([e for e in stated if "value" in e][-1], case.terms)
        )
        cause = Cause("value", say("Value that the board set in case {id}", id=number), typed, was, now)
        yield from [cause] if cause.columns else []
    elif case.terms.get("terms") or "cash" in case.terms:
        old = _terms_in(_kept_result(session, menders[-1]), parent.id) if menders else parent.terms
        new = _terms_in(result, parent.id) or case.terms.get("terms")
        if new is None:  # a raised offer of an earlier release
            old, new = (
                {"cash": next((e["cash"] for e in parent.terms["events"] if "cash" in e), None)},
                {"cash": case.terms["cash"]},
            )
        fact = say("Terms of the event in case {id}", id=number)
        events = tuple(_in_words(each, result) for each in (old, new))
        cause = Cause("terms", fact, typed, _flat(old or {}), _flat(new), events=events)
        yield from [cause] if cause.columns else []


def _in_words(terms: object, result: Result | None) -> tuple[Phrase, ...]:
    with suppress(InvalidInput):  # a cancelled case has no terms
        if result and result.currency:
            return tuple(each.describe(result.currency) for each in parse(Terms, terms).events)
    return ()


def _kept_result(session: Session, case_id: int) -> Result:
    application = application_of(session, case_id)
    assert application is not None
    return Result.model_validate(application.figures["result"])


def _terms_in(result: Result | None, case_id: int) -> dict[str, Any] | None:
    return next((each.terms for each in (result.restated if result else ()) if each.case_id == case_id), None)


def _flat(terms: Any, place: str = "") -> dict[str, Any]:
    """Each value under the label that its form gives it. One of several is numbered."""
    if isinstance(terms, dict):
        kind = KINDS.get(terms.get("kind", ""))
        fields = (kind or Terms).model_fields
        labels = {name: getattr(fields.get(name), "title", None) or name for name in terms} | {"events": ""}
        parts = [(value, f"{place} {labels[name]}") for name, value in terms.items()]
    elif isinstance(terms, list):
        parts = [(value, f"{place} ({at})" if at > 1 else place) for at, value in enumerate(terms, 1)]
    else:
        return {" ".join(place.split()): ("yes" if terms else "no") if isinstance(terms, bool) else terms}
    return {name: each for value, inner in parts for name, each in _flat(value, inner).items()}


def _mended_by(session: Session, case_id: int, until: int) -> list[int]:
    return [each for each in restatements_of(session, case_id) if (applied_at(session, each) or NOW) < until]


def grounds_since(
    session: Session,
    case_ids: Sequence[int],
    until: int = NOW,
    mending: int | None = None,
    explained: bool = False,
    share: str | None = None,
) -> Grounds:
    """What has changed of all that these applied cases rested on when they were last worked out.

    With a `share`, only that part of a batch counts.
    """
    deciding: list[Cause] = []
    others: list[Cause] = []
    snapshots: list[tuple[date, int, int]] = []
    is_older = False
    for case_id in case_ids:
        last = require_case(session, (_mended_by(session, case_id, until) or [case_id])[-1])
        if (since := applied_at(session, last.id)) is None or since >= until:
            continue
        case, inputs = require_case(session, case_id), kept_inputs(session, last)
        if share:
            parts = event_inputs_in(inputs)
            inputs = [e for e in parts if current_key(session, e.request.underlying or "") == share]
        uses = [*facts_used(session, inputs), *_missed(session, inputs)]
        for use in uses:
            snapshots += snapshots_compared(session, use, since, until) if use.kind is Kind.POSITIONS else ()
            decides = use.decides or (case.procedure == BATCH and use.kind is Kind.DIVIDEND)
            (deciding if decides else others).extend(changed_facts(session, use, since, until))
        deciding += [
            Cause("case", each.name, each.origin)
            for each in cases_used(session, case, inputs, uses, until, since)
            if each.case_id not in (mending, *case_ids)
        ]
        for each in event_inputs_in(inputs) if rulebook_of(session).own or _is_older(inputs) else ():
            deciding += changed_parameters(
                session, each.request, _kept_result(session, case_id), since, until
            )
        is_older |= _is_older(inputs)
    # What is only shown or checked explains a restatement if nothing else does.
    found = deciding or [
        each for each in others if not explained or each.kind in (Kind.DIVIDEND, Kind.PAYMENT)
    ]
    if is_older and not (found or explained):
        mended = say("The way in which a rule is worked out has been corrected since.")
        found = [Cause("rules", mended, Origin(How.RELEASE))]
    causes = {(each.key, str(each.fact)): each for each in found}
    return Grounds(tuple(causes.values()), tuple(sorted(set(snapshots))))


def _is_older(inputs: object) -> bool:
    return any(each.request.revision < LATEST for each in event_inputs_in(inputs))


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
