"""Reversal and correction: restatements whose terms are filled in from a case's number and little else."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import Generic

from sqlmodel import Session

from workbench.cases.calculating.procedure import Outline, ShareEvent, T
from workbench.cases.lookup import applied_result, require_case, shares_of
from workbench.cases.restatement.gathering import gather_restatement
from workbench.cases.restatement.inputs import RestatementInputs
from workbench.cases.restatement.procedure import Restating
from workbench.cases.restatement.terms import CorrectionTerms, RestatementTerms, ReversalTerms
from workbench.errors import Conflict, InvalidInput
from workbench.ledger.account import OWN_REASONS
from workbench.ledger.standing import (
    BATCH,
    CORRECTION,
    EVENT,
    MENDING,
    RESTATEMENT,
    REVERSAL,
    mendings_of,
    standing_result,
    standing_terms,
    with_cash,
)
from workbench.rulebook.stored import AMENDMENT, AMENDMENT_REVERSAL
from workbench.rules.adjusting.valuation import Progress
from workbench.rules.basics.model import parse
from workbench.rules.basics.phrases import say
from workbench.rules.cash.bookings import SeriesBookings
from workbench.rules.contracts.families import Method
from workbench.rules.events.offers import Offer
from workbench.rules.result import Reason, Result
from workbench.rules.terms import Terms
from workbench.store.tables.cases import Case, Status


class _FilledIn(Restating[T], Generic[T]):
    @abstractmethod
    def filled_in(self, session: Session, terms: T) -> RestatementTerms: ...

    def gather(self, session: Session, case: Case, terms: T) -> RestatementInputs:
        return gather_restatement(session, case, self.filled_in(session, terms))

    def _outline(self, session: Session, terms: T, original: Case) -> Outline[T]:
        day = self.filled_in(session, terms).effective_date
        applied_on = applied_result(session, original).effective_date
        if day < applied_on:
            raise InvalidInput.at(
                "effective_date", f"is before case {original.id} took effect on {applied_on}"
            )
        events = [ShareEvent(share, self.name, terms) for share in sorted(shares_of(session, original.id))]
        title = f"{self.name.capitalize()} of case {original.id} ({original.title})"
        return Outline(terms, title, day, original.underlying, events, original.id)


def refuse_unless_reversible(case: Case) -> None:
    if case.procedure == REVERSAL:
        raise Conflict(f"Case {case.id} is a reversal. Record the event as a new case instead.")
    if case.procedure == RESTATEMENT and not case.terms.get("enters"):
        raise Conflict(
            f"Case {case.id} is a restatement. Restate case {case.parent_id} again, "
            "with the terms that should stand."
        )


class ReversalProcedure(_FilledIn[ReversalTerms]):
    name = REVERSAL
    terms_model = ReversalTerms

    def outline(self, session: Session, terms: ReversalTerms) -> Outline[ReversalTerms]:
        original = require_case(session, terms.reverses)
        refuse_unless_reversible(original)
        if original.procedure in (AMENDMENT, AMENDMENT_REVERSAL):
            raise Conflict(f"Case {original.id} amends the rules. `case reverse {original.id}` ends it.")
        return self._outline(session, terms, original)

    def filled_in(self, session: Session, terms: ReversalTerms) -> RestatementTerms:
        """To reverse a correction is to restate its offer with the cash that stood before."""
        original, asked = require_case(session, terms.reverses), terms.model_dump(exclude={"reverses"})
        if original.procedure != CORRECTION:
            return RestatementTerms(restates=original.id, cancel=True, **asked)
        applied_result(session, original)
        offer = require_case(session, original.parent_id or 0)
        *earlier, last = mendings_of(session, offer.id)
        if last.id != original.id:
            raise Conflict(f"Case {last.id} has mended case {offer.id} since. Restate that case instead.")
        return RestatementTerms(restates=offer.id, terms=as_left_by(offer, earlier), **asked)

    def reason(self, inputs: RestatementInputs) -> Reason:
        return Reason.REVERSAL

    def undoes(self, case: Case) -> bool:
        return True


def as_left_by(case: Case, mendings: list[Case]) -> Terms:
    """The case's terms after these restatements and corrections of it."""
    terms = parse(Terms, case.terms.get("terms") or case.terms)
    for each in mendings:
        if each.procedure == CORRECTION:
            terms = with_cash(terms, parse(CorrectionTerms, each.terms).cash)
        elif each.terms.get("terms"):
            terms = parse(Terms, each.terms["terms"])
    return terms


def can_be_corrected(session: Session, case: Case) -> bool:
    """Whether it stands as an offer that was settled at fair value."""
    terms = standing_terms(session, case) if case.status == Status.APPLIED else None
    if terms is None or not terms.of_kind(Offer):
        return False
    return Method.FAIR_VALUE in standing_result(session, case.id).methods.values()


class CorrectionProcedure(_FilledIn[CorrectionTerms]):
    """An offer is raised after its fair values were booked."""

    name = CORRECTION
    terms_model = CorrectionTerms

    def outline(self, session: Session, terms: CorrectionTerms) -> Outline[CorrectionTerms]:
        return self._outline(session, terms, require_case(session, terms.corrects))

    def filled_in(self, session: Session, terms: CorrectionTerms) -> RestatementTerms:
        original = require_case(session, terms.corrects)
        applied_result(session, original)
        if not (can_be_corrected(session, original) and (stands := standing_terms(session, original))):
            way_out = "Restate" if original.procedure in (EVENT, BATCH, *MENDING) else "Reverse"
            raise Conflict(f"Case {original.id} did not settle an offer at fair value. {way_out} it instead.")
        asked = terms.model_dump(exclude={"corrects", "cash"})
        return RestatementTerms(restates=original.id, terms=with_cash(stands, terms.cash), **asked)

    def calculate(self, inputs: RestatementInputs, progress: Progress) -> Result:
        """Each settled series shows its new fair value, and what a contract is due in all."""
        result = super().calculate(inputs, progress)
        due = next(each.settlement.due for each in inputs.cases if each.case_id == inputs.case_id)
        if due is None or Method.FAIR_VALUE not in due.methods.values():
            raise InvalidInput.at(
                "cash", "with this amount the offer would not be settled at fair value; restate the case"
            )
        settled = {
            each.series_id: each.model_copy(update={"method": Method.CASH, "payments": payments})
            for each in due.series
            for payments in [tuple(p for p in each.payments if p.reason in OWN_REASONS)]
            if each.ends
        }
        targets = len(inputs.targets)
        others = {each.series_id: each for each in result.series[targets:]} | settled
        for each in result.series[:targets]:
            others.pop(each.series_id, None)
        changed = say(
            "The offer settled on {day} has changed; the difference is booked.", day=due.effective_date
        )
        changes = {
            "action": (say("Correction"), *due.action),
            "summary": (changed, *due.summary, say("Reason: {reason}", reason=inputs.terms.reason)),
            "series": (*result.series[:targets], *others.values()),
            **{
                name: getattr(due, name) for name in ("decision", "positions_day", "partial_book", "products")
            },
        }
        return result.model_copy(update=changes)

    def bookings(
        self, session: Session, inputs: RestatementInputs, result: Result
    ) -> Iterator[SeriesBookings]:
        own = f"case {inputs.case_id}"
        for group in super().bookings(session, inputs, result):
            yield replace(group, reason=Reason.FAIR_VALUE) if group.subject == own else group
