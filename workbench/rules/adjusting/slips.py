"""Warns of figures that are possible but more likely a slip."""

from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from statistics import median_low

from workbench.errors import MissingData
from workbench.rules.basics.currency import PENCE, POUNDS, Money
from workbench.rules.basics.numbers import rounded, shown
from workbench.rules.basics.phrases import say
from workbench.rules.basics.working import Working
from workbench.rules.contracts.families import Family
from workbench.rules.contracts.series import Series
from workbench.rules.events.base import EventWithAmounts, InCurrency, Role, Share
from workbench.rules.events.baskets import ComponentRemoval, SpinOff
from workbench.rules.events.offers import Offer
from workbench.rules.terms import Quote, Request

LARGE_MOVE = Fraction(1, 5)
FAR_RATE = Fraction(1, 20)
# Pounds read as pence make a usual amount a hundredth of itself: below these parts of the price.
TINY = {Role.PAYOUT: Fraction(1, 500), Role.PRICE: Fraction(1, 50), Role.LOW_PRICE: Fraction(1, 50)}
_TRACKING = (Family.FUTURE, Family.ETRF, Family.STOCK_TRACKING_FUTURE)


def warn_of_slips(request: Request, working: Working) -> None:
    share = request.share()
    futures = _futures_price(request, share)
    known = share.price or request.previous_close or futures
    for event in request.of_kind(EventWithAmounts):
        for stating in (event, *(event.extras if isinstance(event, Offer) else ())):
            _check_rate(stating, share, working)
        with suppress(MissingData):  # the calculation asks for what it needs
            for role, amount in event.amounts(share):
                if amount:
                    _check_amount(share, event, role, amount, Fraction(known) if known else None, working)
    _check_stated_prices(request, share, working)
    _check_unnamed_currencies(request, share, working)
    if share.price is not None:
        _check_close(request, share.price, futures, working)


def median_futures_price(series: Iterable[Series], currency: str) -> Quote | None:
    """Among the futures that follow the share's price, in the currency of the first."""
    priced = [
        each for each in series if each.family in _TRACKING and (each.price or 0) > 0 and not each.basket
    ]
    if not priced:
        return None
    prices = [each.price for each in priced if each.price and each.currency == priced[0].currency]
    return Quote(close=median_low(prices), currency=priced[0].currency or currency)


def _futures_price(request: Request, share: Share) -> Fraction | None:
    quote = median_futures_price(request.series, request.currency) or request.futures_price
    with suppress(MissingData):
        return share.rates.convert(Money(quote.close, quote.currency), share.currency) if quote else None
    return None


def _is_a_hundredfold(ratio: Fraction) -> bool:
    return ratio > 0 and 50 <= max(ratio, 1 / ratio) <= 200


def _check_rate(stating: InCurrency, share: Share, working: Working) -> None:
    if (stated := stating.stated_rate(share)) is None:
        return
    with suppress(MissingData):
        stored = share.rates.stored_rate(stated.source, stated.target)
        ratio = Fraction(stated.rate) / stored
        if abs(ratio - 1) > FAR_RATE:
            working.warn(
                say(
                    "The stated rate {source} 1 = {target} {rate} is far from the stored rate of {stored}.",
                    source=stated.source,
                    target=stated.target,
                    rate=stated.rate,
                    stored=shown(stored, most=6),
                )
            )
        if _is_a_hundredfold(ratio):
            working.warn(
                say("The stated rate is about a hundredfold off. Check for a mix-up of pence and pounds.")
            )


def _check_amount(
    share: Share,
    event: EventWithAmounts,
    role: Role,
    amount: Fraction,
    price: Fraction | None,
    working: Working,
) -> None:
    if price is None:
        unlikely = share.currency == PENCE and event.currency not in (PENCE, POUNDS) and amount < 1
    elif role is Role.PAYOUT:
        unlikely = amount < price * TINY[role] or amount > price / 2
        if amount > price / 2:
            working.warn(
                say(
                    "The amount {amount} is more than half the close of {close}.",
                    amount=amount,
                    close=price,
                )
            )
    else:
        unlikely = amount < price * TINY[role] or amount > price / TINY[role]
        if amount > 2 * price or (role is Role.PRICE and amount < price / 2):
            working.warn(
                say(
                    "The amount {amount} is far from the share's price of {close}.",
                    amount=amount,
                    close=price,
                )
            )
    if unlikely and share.currency in (PENCE, POUNDS):
        working.warn(
            say(
                "An amount is read as {currency} {amount} per share. Check for a mix-up of pence and pounds.",
                currency=share.currency,
                amount=amount,
            )
        )


def _check_stated_prices(request: Request, share: Share, working: Working) -> None:
    """Holds a bidder's or a component's stated price against its stored close."""
    stated = [
        (o.bidder, o.money(o.bidder_close, share), o.rates(share))
        for o in request.of_kind(Offer)
        if o.bidder_close
    ]
    for event in request.of_kind(SpinOff):
        stated += [
            (c.underlying, event.money(c.price, share), event.rates(share))
            for c in event.components
            if c.price
        ]
    for removal in request.of_kind(ComponentRemoval):
        stated += [
            (each.underlying, Money(each.price, each.currency or share.product_currency), share.rates)
            for each in removal.prices
        ]
    for name, price, rates in stated:
        with suppress(MissingData):
            close = share.closes.get(name or "")
            if close and abs(rates.convert(close, price.currency) / Fraction(price.amount) - 1) > LARGE_MOVE:
                working.warn(
                    say(
                        "The price stated for {share}, {currency} {price}, "
                        "is far from its close of {other} {close}.",
                        share=name or "",
                        currency=price.currency,
                        price=price.amount,
                        other=close.currency,
                        close=close.amount,
                    )
                )


def _check_unnamed_currencies(request: Request, share: Share, working: Working) -> None:
    """An amount that names none is in the share's, not in the product's or the offer's."""
    doubtful = share.product_currency != share.currency and any(
        event.currency is None and any(amount for _, amount in _known_amounts(event, share))
        for event in request.of_kind(EventWithAmounts)
    )
    for offer in request.of_kind(Offer):
        doubtful |= offer.currency not in (None, share.currency) and any(
            e.currency is None for e in offer.extras
        )
    if doubtful:
        working.warn(
            say(
                "An amount names no currency, and is read in the share's: {currency}.",
                currency=share.currency,
            )
        )


def _known_amounts(event: EventWithAmounts, share: Share) -> list[tuple[Role, Fraction]]:
    found: list[tuple[Role, Fraction]] = []
    with suppress(MissingData):
        found.extend(event.amounts(share))
    return found


def _check_close(request: Request, close: Fraction, futures: Fraction | None, working: Working) -> None:
    if futures and _is_a_hundredfold(close / futures):
        working.warn(
            say(
                "The close {close} and the futures price {price} differ about a hundredfold: "
                "pence and pounds?",
                close=close,
                price=futures,
            )
        )
    if request.previous_close is None:
        return
    previous = Fraction(request.previous_close)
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
