"""Warns of figures that are possible but more likely a slip."""

from fractions import Fraction
from statistics import median_low

from workbench.rules.currency import PENCE, POUNDS
from workbench.rules.events.base import EventWithAmounts
from workbench.rules.events.distributions import CashDistribution, DividendShortfall
from workbench.rules.families import Family
from workbench.rules.numbers import rounded
from workbench.rules.phrases import say
from workbench.rules.terms import Request
from workbench.rules.working import Working

LARGE_MOVE = Fraction(1, 5)
# Pounds read as pence make a usual amount a hundredth of itself: below these parts of the close.
TINY_DISTRIBUTION = Fraction(1, 500)
TINY_PRICE = Fraction(1, 50)
_TRACKING = (Family.FUTURE, Family.ETRF, Family.STOCK_TRACKING_FUTURE)


def warn_of_slips(request: Request, working: Working) -> None:
    close = request.share.price
    for event in request.of_kind(EventWithAmounts):
        for amount in filter(None, event.amounts().values()):
            _check_amount(request, event, event.converted(amount, request.currency), working)
    if close is None:
        return
    if request.previous_close is not None:
        _check_close(request, close, Fraction(request.previous_close), working)
    prices = [
        s.price for s in request.series if s.family in _TRACKING and s.price and not (s.basket or s.currency)
    ]
    if prices and _is_a_hundredfold(close / Fraction(median_low(prices))):
        working.warn(
            say(
                "The close {close} and the futures price {price} differ about a hundredfold: "
                "pence and pounds?",
                close=close,
                price=median_low(prices),
            )
        )


def _is_a_hundredfold(ratio: Fraction) -> bool:
    return ratio > 0 and 50 <= max(ratio, 1 / ratio) <= 200


def _check_amount(request: Request, event: EventWithAmounts, amount: Fraction, working: Working) -> None:
    close = request.share.price
    paid_out = isinstance(event, CashDistribution | DividendShortfall)
    if close is not None and paid_out and amount > close / 2:
        working.warn(
            say("The amount {amount} is more than half the close of {close}.", amount=amount, close=close)
        )
    if request.currency not in (PENCE, POUNDS):
        return
    if close is None:
        unlikely = request.currency == PENCE and event.currency is None and amount < 1
    elif paid_out:
        unlikely = amount < close * TINY_DISTRIBUTION or amount > close / 2
    else:
        unlikely = amount < close * TINY_PRICE or amount > close / TINY_PRICE
    if unlikely:
        working.warn(
            say(
                "An amount is read as {currency} {amount} per share. Check for a mix-up of pence and pounds.",
                currency=request.currency,
                amount=amount,
            )
        )


def _check_close(request: Request, close: Fraction, previous: Fraction, working: Working) -> None:
    move = abs(close / previous - 1)
    if move > LARGE_MOVE:
        working.warn(
            say(
                "The close {close} is {percent} percent away from the previous close of {previous}.",
                close=close,
                percent=rounded(100 * move, 0),
                previous=previous,
            )
        )
    if request.currency in (PENCE, POUNDS) and _is_a_hundredfold(close / previous):
        working.warn(say("The close moved about a hundredfold. Check for a mix-up of pence and pounds."))
