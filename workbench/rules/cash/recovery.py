"""Distribution recovery (1.26.10, 1.27.9 (7))."""

from datetime import date, timedelta
from fractions import Fraction

from workbench.errors import Refusal
from workbench.rules import conventions
from workbench.rules.adjusting.outcomes import (
    EXPIRED,
    NOT_IN_BASKET,
    outcome,
    payment_for_size,
    shares_in_one,
)
from workbench.rules.basics.calendar import next_exchange_day
from workbench.rules.basics.currency import as_booked
from workbench.rules.basics.numbers import shown
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.basics.working import Step, Working
from workbench.rules.cash.bookings import from_cents, to_cents
from workbench.rules.contracts.families import Family, Method
from workbench.rules.contracts.series import Series
from workbench.rules.events.distributions import DividendShortfall
from workbench.rules.parameters.edition import Edition
from workbench.rules.result import Outcome, Payment, Reason
from workbench.rules.terms import Request

REASONS = {"regular": Reason.RECOVERY, "special": Reason.SPECIAL_RECOVERY}


def covers(event: DividendShortfall, family: Family) -> bool:
    regular = event.distribution == "regular"
    return family is Family.ETRF or (family is Family.STOCK_TRACKING_FUTURE and regular)


def last_day_in_reach(expiry: date, edition: Edition) -> date:
    """An ETRF series can be booked on up to and including this day (1.26.10 (2))."""
    return expiry + timedelta(days=edition["recovery.days"])


def explain_recovery(request: Request, working: Working) -> None:
    events = request.of_kind(DividendShortfall)
    for event in events:
        gap, currency = Fraction(event.declared) - Fraction(event.paid), event.currency or request.currency
        figures = say(
            "{declared} − {paid} = {currency} {gap}",
            declared=shown(event.declared, 2),
            paid=shown(event.paid, 2),
            currency=currency,
            gap=shown(gap, 2),
        )
        working.add(
            Step(title=say("Gap per share"), formula=say("declared − paid"), figures=figures, rule=event.rule)
        )
        if corrected := event.index_correction:
            less = say(
                "{gap} − {corrected} = {left}", gap=gap, corrected=corrected, left=gap - Fraction(corrected)
            )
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
    if series.expired_before(request.ex_day):
        return outcome(request, series, left_alone=EXPIRED)
    if series.family is Family.STOCK_TRACKING_FUTURE:
        working.add(conventions.STOCK_TRACKING_RECOVERY)
    elif why := _out_of_reach(request, series, working):
        return outcome(request, series, left_alone=why)
    payments = tuple(_recovery(request, event, series, Fraction(weight), working) for event in events)
    return outcome(request, series, method=Method.CASH, payments=payments)


def _recovery(
    request: Request, event: DividendShortfall, series: Series, weight: Fraction, working: Working
) -> Payment:
    """What was paid, less what holders have had: through the index, or as the dividend in the ledger."""
    share, currency = request.share(working), request.currency_of(series)
    reason, paid = REASONS[event.distribution], Fraction(event.paid)
    if series.family is Family.ETRF or request.credited is None or event.credited_elsewhere:
        corrected = Fraction(event.index_correction or 0) if series.family is Family.ETRF else 0
        due = event.converted(paid - (Fraction(event.declared) - corrected), share, currency)
        return payment_for_size(request, series, reason, due * weight)
    credited = sum((each.converted(each.amount, share, currency) for each in request.credited), Fraction(0))
    in_total = event.converted(paid, share, currency)
    figures = say(
        "{paid} − {credited} = {currency} {due}",
        paid=in_total,
        credited=credited,
        currency=currency,
        due=in_total - credited,
    )
    working.add(conventions.ONE_ACCOUNT.model_copy(update={"figures": figures}))
    payment = payment_for_size(request, series, reason, (in_total - credited) * weight)
    dividend = payment_for_size(request, series, reason, credited * weight)
    return payment.model_copy(update={"on_top_of": dividend.per_contract})


def _out_of_reach(request: Request, series: Series, working: Working) -> Phrase | None:
    if series.expiry_day is None:
        raise Refusal(f"{series.name}: expiry is required to tell whether an ETRF series is still in reach")
    last, days = last_day_in_reach(series.expiry_day, request.edition), request.edition["recovery.days"]
    if request.day <= last:
        return None
    working.warn(say("{series} is left out: it was in reach until {day}.", series=series.name, day=last))
    credits = series.earlier_credits or from_cents(
        sum(to_cents(each.amount) for each in series.earlier_bookings if each.amount > 0)
    )
    if not credits:
        return say("The series was in reach until {day}, {n} days after its expiry.", day=last, n=days)
    _, currency = as_booked(Fraction(0), request.currency_of(series))
    working.warn(
        say(
            "{series}: earlier bookings of {currency} {amount} now stay.",
            series=series.name,
            currency=currency,
            amount=credits,
        )
    )
    return say(
        "The series was in reach until {day}, {n} days after its expiry. "
        "Earlier debits and credits of {currency} {amount} stay as booked.",
        currency=currency,
        day=last,
        n=days,
        amount=credits,
    )
