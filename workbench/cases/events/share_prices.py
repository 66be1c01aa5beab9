"""The closes and exchange rates that a case needs, and whether they are the cum day's yet."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from sqlmodel import Session

from workbench.catalogue.shares import latest_close, share_currency
from workbench.catalogue.shares.exchange_rates import rates_between
from workbench.errors import InvalidInput
from workbench.rules.basics.calendar import previous_exchange_day
from workbench.rules.basics.currency import PENCE, Money, NoRate, Rates, major
from workbench.rules.basics.numbers import shown
from workbench.rules.basics.phrases import say
from workbench.rules.basics.working import Working
from workbench.rules.contracts.families import Family
from workbench.rules.contracts.products import ProductTerms
from workbench.rules.events.base import Event, InCurrency, Share
from workbench.rules.events.baskets import ComponentRemoval, SpinOff
from workbench.rules.events.offers import Offer, Withdrawal
from workbench.rules.terms import Quote, Terms

_PROVISIONAL_RATES = timedelta(days=30)  # how old a rate may be that stands in until the cum day's comes


@dataclass
class Prices:
    """`fields` are those of a request. The rest says which of them are provisional."""

    fields: dict[str, Any] = field(default_factory=dict)
    close_is_final: bool = False
    stale_shares: list[str] = field(default_factory=list)
    stale_rates: list[str] = field(default_factory=list)


def latest_rates(
    session: Session, day: date, currencies: Iterable[str]
) -> tuple[dict[str, Decimal], list[str]]:
    """The rates, and the currencies among them whose rate is from before `day`."""
    by_day = rates_between(session, day - _PROVISIONAL_RATES, day, currencies)
    rates = {currency: rate for of_day in by_day.values() for currency, rate in of_day.items()}
    return rates, sorted(rates.keys() - by_day.get(day, {}).keys())


def market_on(
    session: Session,
    cum_day: date,
    currency: str,
    products: Iterable[ProductTerms],
    others: Iterable[str | None],
) -> Share:
    """To convert amounts with, outside a calculation. `others` are the currencies that they are in."""
    listed = tuple(sorted({each.currency for each in products}))
    rates, _ = latest_rates(session, cum_day, {currency, *listed, *filter(None, others)})
    return Share(currency, rates=Rates(rates, cum_day), product_currencies=listed)


def case_currency(session: Session, terms: Terms, products: Sequence[ProductTerms], notes: Working) -> str:
    """The currency of the share's close, and of amounts that name none."""
    own = share_currency(session, terms.underlying or "")
    known = sorted({each.currency for each in products} | ({own} if own else set()))
    if terms.currency is not None and major(terms.currency) not in map(major, known):
        raise InvalidInput.at("currency", f"{terms.underlying} and its products are in {', '.join(known)}")
    if currency := terms.currency or own:
        return currency
    currency = min(products, key=lambda p: (p.family is Family.DIVIDEND_FUTURE, p.currency != PENCE)).currency
    _warn_of_assumption(terms.underlying or "", currency, notes)
    return currency


def _warn_of_assumption(share: str, currency: str, notes: Working) -> None:
    notes.warn(
        say("The currency of {share} is not known, so {currency} is assumed.", share=share, currency=currency)
    )


def read_prices(
    session: Session, terms: Terms, earlier: Sequence[Event], products: Sequence[ProductTerms], notes: Working
) -> Prices:
    currency, cum_day, prices = case_currency(session, terms, products, notes), terms.cum_day, Prices()
    listed = tuple(sorted({each.currency for each in products}))
    closes = {}
    for share in sorted(set(_other_shares([*earlier, *terms.events], products)) - {terms.underlying}):
        if latest := latest_close(session, share, cum_day):
            assumed = Share(currency, product_currencies=listed).product_currency
            closes[share] = Quote(close=latest.close, currency=latest.currency or assumed)
            if latest.currency is None:
                _warn_of_assumption(share, assumed, notes)
            if not latest.is_final:
                prices.stale_shares.append(share)
    own = share_currency(session, terms.underlying or "") or currency
    named = {
        own,
        currency,
        *listed,
        *(each.currency for each in closes.values()),
        *_currencies(terms, earlier),
    }
    fx, prices.stale_rates = latest_rates(session, cum_day, named)
    prices.fields = {"currency": currency, "closes": closes, "fx": fx}
    if listed != (currency,):
        prices.fields["product_currencies"] = listed
    _read_close(session, terms, prices, own, notes)
    return prices


def _read_close(session: Session, terms: Terms, prices: Prices, own: str, notes: Working) -> None:
    share, cum_day, currency = terms.underlying or "", terms.cum_day, prices.fields["currency"]
    stored = latest_close(session, share, cum_day)
    previous = latest_close(
        session, share, previous_exchange_day(cum_day if terms.close or not stored else stored.day)
    )

    def converted(close: Decimal, working: Working | None = None) -> Decimal | None:
        try:
            rates = Rates(prices.fields["fx"], cum_day, working=working)
            return close if own == currency else shown(rates.convert(Money(close, own), currency), 2, 18)
        except NoRate:
            return None

    close = converted(stored.close, None if terms.close else notes) if stored else None
    is_final = close is not None and stored is not None and stored.is_final
    if terms.close is not None and close is not None and is_final:
        notes.override(
            say(
                "The close is stated as {close}; the stored one is {stored}.", close=terms.close, stored=close
            )
        )
    elif terms.close is not None:
        notes.override(say("The close is stated as {close}.", close=terms.close))
    elif stored is not None and is_final and stored.day < cum_day:
        notes.warn(say("The cash market was shut, so the close is that of {day}.", day=stored.day))
    prices.close_is_final = is_final or terms.close is not None
    prices.fields |= {
        "close": terms.close or close,
        "previous_close": converted(previous.close) if previous else None,
    }


def _other_shares(events: Sequence[Event], products: Sequence[ProductTerms]) -> Iterator[str]:
    """The shares whose closes a figure may rest on, or that a stated price is held against."""
    for event in events:
        if isinstance(event, Offer) and event.bidder and event.bidder_shares:
            yield event.bidder
        if isinstance(event, SpinOff):
            yield from (component.underlying for component in event.components)
        if isinstance(event, ComponentRemoval | Offer | Withdrawal):
            yield from (share for product in products for share in product.basket or ())


def _currencies(terms: Terms, earlier: Sequence[Event]) -> set[str]:
    stating: list[Any] = [event for event in (*earlier, *terms.events) if isinstance(event, InCurrency)]
    stating += [extra for offer in terms.of_kind(Offer) for extra in offer.extras]
    stating += [price for removal in terms.of_kind(ComponentRemoval) for price in removal.prices]
    stating += terms.valuation.dividends if terms.valuation else ()
    return {each.currency for each in stating if each.currency}
