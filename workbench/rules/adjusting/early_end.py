"""Ends series at their fair value, and says what each long contract gets."""

from collections.abc import Sequence
from fractions import Fraction

from workbench.rules.adjusting.outcomes import outcome, payment_for_size
from workbench.rules.adjusting.valuation import FairValue, Progress
from workbench.rules.basics.phrases import say
from workbench.rules.basics.working import Standing, Step, Working
from workbench.rules.contracts.families import Family, Method
from workbench.rules.contracts.series import Series
from workbench.rules.events.offers import Offer, Withdrawal
from workbench.rules.fair_value.settlement import fair_values
from workbench.rules.result import Outcome, Payment, Reason
from workbench.rules.terms import Request

_BOOKINGS = Step(
    title=say("Cash per long contract"),
    formula=say("a future: (fair value − last settlement price) × size; an option: fair value × size"),
    standing=Standing.PUBLISHED,
)


def end_at_fair_value(
    request: Request,
    event: Offer | Withdrawal,
    ending: Sequence[Series],
    working: Working,
    progress: Progress,
) -> list[Outcome]:
    if request.end_baskets is not None:
        working.override(say("The board ends the baskets too. Reason: {reason}", reason=request.end_baskets))
    values = fair_values(request, event, ending, working, progress)
    working.add(_BOOKINGS)
    return [
        outcome(
            request,
            series,
            method=Method.FAIR_VALUE,
            fair_value=value,
            payments=_payments(request, series, value, working),
        )
        for series, value in zip(ending, values, strict=True)
    ]


def _payments(request: Request, series: Series, value: FairValue, working: Working) -> tuple[Payment, ...]:
    paid_so_far = 0 if series.family is Family.OPTION else series.price  # a premium is paid up front
    if paid_so_far is None:
        if series.is_held:
            working.missing.append(f"no settlement price for {series.name} on {request.cum_day}")
        return ()
    return (
        payment_for_size(request, series, Reason.FAIR_VALUE, Fraction(value.value) - Fraction(paid_so_far)),
    )
