"""The correction as a sort of its own, which valued an offer again on the inputs of its settlement."""

from collections.abc import Iterator

from sqlmodel import Session

from workbench.cases.calculating.procedure import Calculation
from workbench.cases.events.inputs import EventInputs
from workbench.cases.events.procedure import calculate_event, event_bookings
from workbench.cases.restatement.terms import CorrectionTerms
from workbench.ledger.account import OWN_REASONS
from workbench.rules.adjusting.valuation import Progress
from workbench.rules.basics.model import Frozen
from workbench.rules.cash.bookings import SeriesBookings
from workbench.rules.contracts.families import Family, Method
from workbench.rules.result import Result


class CorrectionInputs(Frozen):
    terms: CorrectionTerms
    settled: EventInputs  # the original's own, with the new offer and the cases that had booked on it


class ReleasedCorrection(Calculation[CorrectionInputs]):
    inputs_model = CorrectionInputs

    def calculate(self, inputs: CorrectionInputs, progress: Progress) -> Result:
        revalued = calculate_event(inputs.settled, progress)
        series = tuple(
            each.model_copy(update={"method": Method.CASH, "payments": payments})
            for each in revalued.series
            for payments in [tuple(p for p in each.payments if p.reason in OWN_REASONS)]
            if each.ends
        )
        changes = {"methods": dict.fromkeys(Family, Method.CASH), "series": series, "product_changes": ()}
        return revalued.model_copy(update={"effective_date": inputs.terms.effective_date, **changes})

    def bookings(
        self, session: Session, inputs: CorrectionInputs, result: Result
    ) -> Iterator[SeriesBookings]:
        return event_bookings(session, inputs.settled, result)
