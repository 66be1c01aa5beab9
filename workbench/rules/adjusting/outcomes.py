"""What all methods share in turning a series into its outcome."""

from decimal import Decimal
from fractions import Fraction
from typing import Any

from workbench.errors import Refusal
from workbench.rules.basics.currency import as_booked
from workbench.rules.basics.numbers import shown
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.contracts.series import Series
from workbench.rules.result import Contract, Outcome, Payment, Reason
from workbench.rules.terms import Request

EXPIRED = say("The series expired before the ex-date.")
NOT_IN_BASKET = say("The basket does not hold this share.")
NO_OPEN_INTEREST = say("The product has no open interest.")
_TERMS = tuple(Contract.model_fields)


def contract_of(series: Series) -> Contract:
    return Contract(**{name: getattr(series, name) for name in _TERMS})


def outcome(
    request: Request, series: Series, changes: dict[str, Any] | None = None, **fields: Any
) -> Outcome:
    """`changes` are the terms of the contract that differ afterwards."""
    before = contract_of(series)
    return Outcome(
        series_id=series.id,
        family=series.family,
        expiry=series.expiry_day,
        type=series.type,
        lepo=series.lepo,
        currency=request.currency_of(series),
        interest=series.interest,
        before=before,
        after=before.model_copy(update=changes),
        **fields,
    )


def shares_in_one(request: Request, series: Series) -> Decimal | None:
    """How many of the case's shares one unit of the underlying holds: 1, or a basket's weight."""
    if series.basket is None:
        return Decimal(1)
    if request.underlying is None:
        raise Refusal(
            f"underlying: is required to tell which component of {series.product} the events are on"
        )
    return series.basket.get(request.underlying)


def payment_for_size(request: Request, series: Series, reason: Reason, per_share: Fraction) -> Payment:
    """So much for each unit of the contract's size. `per_share` is in the series' currency."""
    amount, currency = as_booked(per_share, request.currency_of(series))
    total = amount * Fraction(series.size)
    figures: Phrase = say(
        "{amount} × {size} = {currency} {total}",
        amount=shown(amount, 2),
        size=series.size,
        currency=currency,
        total=shown(total, 2),
    )
    return Payment(reason=reason, per_contract=total, currency=currency, figures=figures)
