"""Distribution recovery (1.26.10, 1.27.9 (7))."""

from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

from workbench.errors import Refusal
from workbench.rules import conventions
from workbench.rules.bookings import from_cents, to_cents
from workbench.rules.calendar import next_exchange_day
from workbench.rules.currency import as_booked
from workbench.rules.events.distributions import DividendShortfall
from workbench.rules.families import Family, Method
from workbench.rules.numbers import shown
from workbench.rules.outcomes import (
    EXPIRED,
    NOT_IN_BASKET,
    in_series_currency,
    outcome,
    payment_for_size,
    shares_in_one,
)
from workbench.rules.phrases import Phrase, say
from workbench.rules.result import Outcome, Reason
from workbench.rules.series import Series
from workbench.rules.terms import Request
from workbench.rules.working import Step, Working

REASONS = {"regular": Reason.RECOVERY, "special": Reason.SPECIAL_RECOVERY}


def covers(event: DividendShortfall, family: Family) -> bool:
    regular = event.distribution == "regular"
    return family is Family.ETRF or (family is Family.STOCK_TRACKING_FUTURE and regular)


def last_day_in_reach(expiry: date) -> date:
    """An ETRF series can be booked on up to and including this day (1.26.10 (2))."""
    return expiry + timedelta(days=100)


def explain_recovery(request: Request, working: Working) -> None:
    events = request.of_kind(DividendShortfall)
    for event in events:
        gap = _gap(request, event, Family.STOCK_TRACKING_FUTURE)
        figures = say(
            "{declared} − {paid} = {currency} {gap}",
            declared=shown(event.converted(event.declared, request.currency), 2),
            paid=shown(event.converted(event.paid, request.currency), 2),
            currency=request.currency,
            gap=shown(gap, 2),
        )
        working.add(
            Step(title=say("Gap per share"), formula=say("declared − paid"), figures=figures, rule=event.rule)
        )
        if event.index_correction:
            left = _gap(request, event, Family.ETRF)
            less = say("{gap} − {corrected} = {left}", gap=gap, corrected=gap - left, left=left)
            working.add(conventions.INDEX_CORRECTION.model_copy(update={"figures": less}))
    working.add(
        Step(
            title=say("Due on the positions at the close of {day}", day=request.cum_day),
            formula=say(
                "−gap × size × (long − short), to the cent, less what earlier cases booked to the account"
            ),
            rule="1.26.10 (2)",
        )
    )
    usual = next_exchange_day(max(event.determined_on for event in events))
    if request.day != usual:
        working.override(say("The booking day is {day} in place of {usual}.", day=request.day, usual=usual))


def recover(request: Request, series: Series, working: Working) -> Outcome:
    events = [event for event in request.of_kind(DividendShortfall) if covers(event, series.family)]
    weight = shares_in_one(request, series)
    if not events:
        return outcome(request, series, left_alone=say("The distribution was not passed on in this product."))
    if weight is None:
        return outcome(request, series, left_alone=NOT_IN_BASKET)
    if series.expired_before(request.ex_date):
        return outcome(request, series, left_alone=EXPIRED)
    if series.family is Family.STOCK_TRACKING_FUTURE:
        working.add(conventions.STOCK_TRACKING_RECOVERY)
    elif why := _out_of_reach(request, series, working):
        return outcome(request, series, left_alone=why)
    payments = []
    for event in events:
        gap = in_series_currency(request, series, _gap(request, event, series.family))
        payments.append(
            payment_for_size(request, series, REASONS[event.distribution], -gap * Fraction(weight))
        )
    return outcome(request, series, method=Method.CASH, payments=tuple(payments))


def _gap(request: Request, event: DividendShortfall, family: Family) -> Fraction:
    corrected = event.index_correction if family is Family.ETRF else None
    declared, paid, correction = (
        event.converted(amount or Decimal(0), request.currency)
        for amount in (event.declared, event.paid, corrected)
    )
    return declared - paid - correction


def _out_of_reach(request: Request, series: Series, working: Working) -> Phrase | None:
    if series.expiry_day is None:
        raise Refusal(f"{series.name}: expiry is required to tell whether an ETRF series is still in reach")
    last = last_day_in_reach(series.expiry_day)
    if request.day <= last:
        return None
    working.warn(say("{series} is left out: it was in reach until {day}.", series=series.name, day=last))
    credits = series.earlier_credits or from_cents(
        sum(to_cents(each.amount) for each in series.earlier_bookings if each.amount > 0)
    )
    if not credits:
        return say("The series was in reach until {day}, 100 days after its expiry.", day=last)
    _, currency = as_booked(Fraction(0), series.currency or request.currency)
    working.warn(
        say(
            "{series}: earlier bookings of {currency} {amount} now stay.",
            series=series.name,
            currency=currency,
            amount=credits,
        )
    )
    return say(
        "The series was in reach until {day}, 100 days after its expiry. "
        "Earlier debits and credits of {currency} {amount} stay as booked.",
        currency=currency,
        day=last,
        amount=credits,
    )
