"""The restatement in the one life cycle."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Generic

from sqlmodel import Session, col, delete

from workbench.cases.calculating.procedure import Outline, Procedure, ShareEvent, T
from workbench.cases.etrf.restating import keep_prices
from workbench.cases.events.procedure import outline_of
from workbench.cases.events.shares import record_shares, resolve_shares, restore_shares
from workbench.cases.lookup import require_case, shares_of
from workbench.cases.restatement.gathering import gather_restatement
from workbench.cases.restatement.inputs import RestatementInputs
from workbench.cases.restatement.result import calculate_restatement
from workbench.cases.restatement.terms import RestatementTerms
from workbench.catalogue.shares import describe_share
from workbench.catalogue.shares.usage import CATALOGUE_CASE
from workbench.errors import Conflict, Fault, InvalidInput
from workbench.ledger.account import Account
from workbench.ledger.standing import BATCH, BOARD_VALUE, EVENT, REPRICING, RESTATEMENT, restatements_of
from workbench.rules.adjusting.valuation import Progress
from workbench.rules.cash.bookings import SeriesBookings
from workbench.rules.events import KINDS
from workbench.rules.events.board import ReferenceChange
from workbench.rules.result import Reason, Result
from workbench.store.tables.cases import Case, CaseEvent, RestatedCase, Status
from workbench.timeline.entries import Entry, entry_of
from workbench.timeline.writing import write_terms


def can_be_restated(case: Case) -> bool:
    """Whether it has figures of its own to work out again. Any other case can only be reversed."""
    return case.procedure in (EVENT, BATCH, REPRICING, BOARD_VALUE) or (
        case.procedure == RESTATEMENT and bool(case.terms.get("enters"))
    )


class Restating(Procedure[T, RestatementInputs], Generic[T]):
    """The one way to mend an applied case, whichever terms ask for it."""

    approves_methods = False  # they only say which families differ on the data of the moment
    inputs_model = RestatementInputs

    def calculate(self, inputs: RestatementInputs, progress: Progress) -> Result:
        return calculate_restatement(inputs)

    def accounts(self, inputs: RestatementInputs) -> list[Account]:
        return [each.account for each in inputs.settlements]

    def reason(self, inputs: RestatementInputs) -> Reason:
        return Reason.REVERSAL if inputs.terms.cancel else Reason.RESTATEMENT

    def bookings(
        self, session: Session, inputs: RestatementInputs, result: Result
    ) -> Iterator[SeriesBookings]:
        outcomes = {each.series_id: each for each in result.series}
        for settlement in inputs.settlements:
            for group in settlement.bookings(session):
                yield replace(group, outcome=outcomes[group.outcome.series_id], reason=self.reason(inputs))

    def entries(self, case_id: int, inputs: RestatementInputs, result: Result) -> list[Entry]:
        restated = result.restated if inputs.rewrites else ()
        return [
            entry_of(each.case_id, each.result, result.effective_date) for each in restated if each.result
        ]

    def apply(self, session: Session, case: Case, inputs: RestatementInputs, result: Result) -> None:
        day, terms = result.effective_date, inputs.terms
        write_terms(session, case.id, result, result.series[: len(inputs.targets)])
        keep_prices(session, terms, inputs.repricings)
        if terms.cancel or inputs.renames:
            for earlier in (inputs.case_id, *restatements_of(session, inputs.case_id)):
                restore_shares(session, case, earlier, day)
        if terms.terms and (should := inputs.should):
            named = [e for e in should.events if inputs.renames or not isinstance(e, ReferenceChange)]
            record_shares(
                session, case, should.model_copy(update={"effective_date": day, "events": tuple(named)})
            )
        session.add_all(RestatedCase(case_id=each.case_id, by_case=case.id) for each in result.restated)
        _index(session, case, inputs)


class RestatementProcedure(Restating[RestatementTerms]):
    name = RESTATEMENT
    terms_model = RestatementTerms

    def outline(self, session: Session, terms: RestatementTerms) -> Outline[RestatementTerms]:
        original = require_case(session, terms.restates)
        _refuse_unfit(original, terms)
        title = f"{'Reversal' if terms.cancel else 'Restatement'} of case {original.id} ({original.title})"
        mentioned = terms.model_copy(update={"terms": None})
        events = [
            ShareEvent(share, self.name, mentioned) for share in sorted(shares_of(session, original.id))
        ]
        if terms.terms is not None:
            try:
                new = resolve_shares(session, terms.terms)
            except InvalidInput as error:
                raise InvalidInput(
                    Fault(f"terms.{each.place}", each.cause) for each in error.faults
                ) from None
            if new.underlying != original.underlying:
                raise InvalidInput.at(
                    "terms.underlying",
                    f"case {original.id} is on {original.underlying}; "
                    "cancel it, and record a case on the other share",
                )
            terms = terms.model_copy(update={"terms": new})
            if terms.enters:
                entered = outline_of(new, describe_share(session, new.underlying or "", new.cum_day).name)
                title, events = f"{entered.title}, entered late", [*entered.events, *events]
        return Outline(terms, title, terms.effective_date, original.underlying, events, original.id)

    def gather(self, session: Session, case: Case, terms: RestatementTerms) -> RestatementInputs:
        return gather_restatement(session, case, terms)

    def undoes(self, case: Case) -> bool:
        return bool(case.terms["cancel"])


def _index(session: Session, case: Case, inputs: RestatementInputs) -> None:
    """Other cases find the restated one by its new events, and this one by each share that it reaches."""
    if not inputs.terms.cancel:
        session.exec(
            delete(CaseEvent).where(col(CaseEvent.case_id) == inputs.case_id, col(CaseEvent.kind).in_(KINDS))
        )
        session.add_all(CaseEvent(case_id=inputs.case_id, **dict(each)) for each in inputs.events)
    mentioned = inputs.terms.model_copy(update={"terms": None}).as_json()
    for share in sorted(set(inputs.shares) - shares_of(session, case.id)):
        session.add(CaseEvent(case_id=case.id, underlying=share, kind=case.procedure, event=mentioned))


def _refuse_unfit(original: Case, terms: RestatementTerms) -> None:
    if not (can_be_restated(original) or (terms.cancel and original.procedure == CATALOGUE_CASE)):
        raise Conflict(
            f"Case {original.id} has no events to work out again. "
            "Reverse it, and draft it anew if it is still needed."
        )
    if terms.enters == (original.status == Status.APPLIED):
        step = "entered late" if terms.enters else "restated"
        raise Conflict(f"Case {original.id} is {original.status}, so it cannot be {step}.")
    if original.procedure == BATCH and terms.terms is not None:
        raise InvalidInput.at(
            "terms", "a batch follows the dividend calendar: correct that, and restate it as it is"
        )
    if original.procedure in (REPRICING, BOARD_VALUE) and terms.terms is not None:
        raise InvalidInput.at(
            "terms",
            "a repricing follows the stored trades and prices: correct those, and restate it as it is",
        )
    if original.procedure != BOARD_VALUE and terms.value is not None:
        raise InvalidInput.at("value", f"case {original.id} is no value that the board set")
