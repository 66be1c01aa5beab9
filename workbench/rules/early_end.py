"""Ends series at their fair value, and says what each long contract gets."""

from collections.abc import Sequence
from fractions import Fraction

from workbench.errors import Refusal
from workbench.rules.events.offers import Offer, Withdrawal
from workbench.rules.fair_value.settlement import fair_values
from workbench.rules.families import Family, Method
from workbench.rules.outcomes import EXPIRED, NOT_IN_BASKET, outcome, payment_for_size, shares_in_one
from workbench.rules.phrases import say
from workbench.rules.result import Outcome, Payment, Reason
from workbench.rules.series import Series
from workbench.rules.terms import Request
from workbench.rules.valuation import FairValue, Progress
from workbench.rules.working import Standing, Step, Working

_BOOKINGS = Step(
    title=say("Cash per long contract"),
    formula=say("a future: (fair value − last settlement price) × size; an option: fair value × size"),
    standing=Standing.PUBLISHED,
)


def end_at_fair_value(
    request: Request, event: Offer | Withdrawal, working: Working, progress: Progress
) -> list[Outcome]:
    ending = [series for series in request.series if _ends(request, series)]
    _refuse_unvaluable(request, ending)
    values = iter(fair_values(request, event, ending, working, progress))
    working.add(_BOOKINGS)
    outcomes = []
    for series in request.series:
        if _ends(request, series):
            value = next(values)
            payments = _payments(request, series, value, working)
            outcomes.append(
                outcome(request, series, method=Method.FAIR_VALUE, fair_value=value, payments=payments)
            )
        else:
            why = EXPIRED if series.expired_before(request.day) else NOT_IN_BASKET
            outcomes.append(outcome(request, series, left_alone=why))
    return outcomes


def _ends(request: Request, series: Series) -> bool:
    return not series.expired_before(request.day) and shares_in_one(request, series) is not None


def _refuse_unvaluable(request: Request, ending: Sequence[Series]) -> None:
    for series in ending:
        if series.basket is not None:
            raise Refusal(
                f"{series.product} is on a basket that holds {request.underlying}. "
                "Drop that component first, with a component_removal case."
            )
        if series.currency not in (None, request.currency):
            raise Refusal(
                f"{series.product} is in {series.currency}, but the share is valued in {request.currency}."
            )


def _payments(request: Request, series: Series, value: FairValue, working: Working) -> tuple[Payment, ...]:
    paid_so_far = 0 if series.family is Family.OPTION else series.price  # a premium is paid up front
    if paid_so_far is None:
        if series.is_held:
            working.missing.append(f"no settlement price for {series.name} on {request.cum_day}")
        return ()
    return (
        payment_for_size(request, series, Reason.FAIR_VALUE, Fraction(value.value) - Fraction(paid_so_far)),
    )
