"""The regular dividend that holders of a stock tracking future are paid (1.27.7, 1.27.9)."""

from fractions import Fraction

from workbench.rules.adjusting.outcomes import payment_for_size, shares_in_one
from workbench.rules.basics.numbers import shown
from workbench.rules.basics.phrases import say
from workbench.rules.basics.working import Step, Working, convention
from workbench.rules.contracts.families import Family, Method
from workbench.rules.contracts.series import Series
from workbench.rules.events.distributions import RegularDividend
from workbench.rules.result import Outcome, Reason
from workbench.rules.terms import Request

_DIVIDEND = Step(
    title=say("Dividend of stock tracking futures"),
    formula=say("per long contract: gross regular dividend × size, before any R-factor of the day"),
    rule=RegularDividend.rule,
)
_AS_PAID = convention(say("A shortfall is determined already, so the dividend is due as it was paid."))


def with_dividend(request: Request, series: Series, outcome: Outcome, working: Working) -> Outcome:
    """The stored settlement price stays: lowering it as well would pay the dividend twice."""
    events = request.of_kind(RegularDividend)
    if series.family is not Family.STOCK_TRACKING_FUTURE or not events:
        return outcome
    weight = shares_in_one(request, series)
    if weight is None:
        return outcome
    working.add(_DIVIDEND)
    share, currency = request.share(working), request.currency_of(series)
    if paid := request.determined:
        working.add(_AS_PAID)
        dividend = paid.converted(paid.paid, share, currency)
    else:
        dividend = sum((event.converted(event.amount, share, currency) for event in events), Fraction(0))
    per_unit = dividend * Fraction(weight)
    places = request.edition.price_places(series.price_decimals)
    return outcome.model_copy(
        update={
            "method": Method.CASH if outcome.method is Method.NONE else outcome.method,
            "left_alone": None,
            "payments": (payment_for_size(request, series, Reason.DIVIDEND, per_unit),),
            "rebooking_price": None
            if series.price is None
            else shown(Fraction(series.price) - per_unit, places),
        }
    )
