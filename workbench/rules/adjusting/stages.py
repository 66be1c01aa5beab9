"""Carries a series from one stage of a case to the next, and joins what the stages did to it."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

from workbench.rules.adjusting.outcomes import NO_OPEN_INTEREST
from workbench.rules.basics.numbers import rounded, shown, times
from workbench.rules.basics.phrases import say
from workbench.rules.contracts.families import Family, Method, strongest
from workbench.rules.contracts.series import HistoryDay, Series
from workbench.rules.parameters.edition import Edition
from workbench.rules.result import Outcome, Payment, Reason


def premium_on(size: Decimal, price: Decimal, old_size: Decimal) -> Decimal:
    """An option's price after an earlier step of the day changed its size: the premium is what it was."""
    return shown(times(price, old_size) / Fraction(size), most=18)


def carried(edition: Edition, series: Series, outcome: Outcome) -> Series:
    """As a later case of the same day would find it."""
    changes: dict[str, Any] = dict(outcome.after)
    if outcome.method is Method.R_FACTOR and (r_factor := outcome.r_factor):
        changes["history"] = tuple(_adjusted_since(day, series, r_factor) for day in series.history)
        if series.family is Family.OPTION and series.price is not None:
            changes["price"] = premium_on(outcome.after.size, series.price, series.size)
        if series.distribution is not None:
            changes["distribution"] = rounded(
                times(series.distribution, r_factor), edition["etrf.accrual_decimals"]
            )
    return series.model_copy(update=changes)


def _adjusted_since(day: HistoryDay, series: Series, r_factor: Decimal) -> HistoryDay:
    strike = day.strike or (series.strike if day.r_factor is None else None)
    since = shown(times(day.r_factor or 1, r_factor), most=18)
    return day.model_copy(update={"strike": strike, "r_factor": since})


def joined(edition: Edition, outcomes: Sequence[Outcome]) -> Outcome:
    """One series from before the first stage to after the last."""
    first, last = outcomes[0], outcomes[-1]
    if len(outcomes) == 1:
        return first
    method, after = strongest(each.method for each in outcomes), last.after
    if first.family is Family.OPTION and after.version != first.before.version:
        after = after.model_copy(update={"price": None})
    of_size = [each.r_factor for each in outcomes if each.method is Method.R_FACTOR and each.r_factor]
    places = edition["r_factor.decimals"]
    reasons = [each.left_alone for each in outcomes]
    why = NO_OPEN_INTEREST if NO_OPEN_INTEREST in reasons else last.left_alone

    def latest(name: str) -> Any:
        return next(
            (value for each in reversed(outcomes) if (value := getattr(each, name)) is not None), None
        )

    return first.model_copy(
        update={
            **{name: latest(name) for name in ("last_close", "rebooking_price", "fair_value")},
            "method": method,
            "after": after,
            "r_factor": shown(times(*of_size), places, 2 * places) if of_size else latest("r_factor"),
            "payments": _one_for_each_reason([payment for each in outcomes for payment in each.payments]),
            "left_alone": why if method is Method.NONE else None,
        }
    )


def _one_for_each_reason(payments: Sequence[Payment]) -> tuple[Payment, ...]:
    by_reason: dict[Reason, Payment] = {}
    for payment in payments:
        if earlier := by_reason.get(payment.reason):
            one, other = earlier.per_contract, payment.per_contract
            figures = say(
                "{a} + ({b}) = {currency} {total}",
                a=one,
                b=other,
                currency=payment.currency,
                total=one + other,
            )
            payment = payment.model_copy(update={"per_contract": one + other, "figures": figures})
        by_reason[payment.reason] = payment
    return tuple(by_reason.values())
