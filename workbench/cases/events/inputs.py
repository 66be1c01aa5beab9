"""Gathers from the store all that a case of events is calculated from."""

from collections.abc import Sequence

from sqlmodel import Session, col

from workbench import clock
from workbench.cases.events.earlier_recoveries import (
    add_earlier_credits,
    compare_with_dividend_paid,
    earlier_recoveries,
)
from workbench.cases.events.same_day import (
    earlier_events,
    entitled_products,
    has_forgotten_dividend,
    refuse_missed_series,
    warn_of_cases_on,
)
from workbench.cases.events.series_inputs import Source, add_history, read_series
from workbench.cases.events.share_prices import latest_close, other_closes
from workbench.catalogue.products import product_on, products_on_share
from workbench.catalogue.series import stored_series
from workbench.catalogue.shares import describe_share
from workbench.errors import InvalidInput
from workbench.rules.calendar import previous_exchange_day
from workbench.rules.currency import fixed_rate
from workbench.rules.events.base import EventWithAmounts
from workbench.rules.events.baskets import ComponentRemoval, SpinOff
from workbench.rules.events.distributions import DividendShortfall
from workbench.rules.events.offers import Offer, Withdrawal
from workbench.rules.families import Family
from workbench.rules.listings import Bidder
from workbench.rules.model import Frozen, parse
from workbench.rules.phrases import Phrase, say
from workbench.rules.products import ProductTerms
from workbench.rules.result import Reason
from workbench.rules.terms import Request, Terms
from workbench.rules.working import Working
from workbench.store.positions import held_since, snapshots_on
from workbench.store.tables.catalogue import SeriesVersion


class EventInputs(Frozen):
    """The request, and around it what only the store knows. Positions stay in their snapshots."""

    request: Request
    products: tuple[ProductTerms, ...]
    bidder: Bidder | None = None
    sources: dict[int, list[Source]] = {}
    earlier_cases: dict[Reason, list[int]] = {}
    close_is_final: bool = False
    cum_day_has_come: bool = True
    forgotten_dividend: bool = False  # the calendar has a regular dividend that no case of the day holds
    stale_closes: tuple[str, ...] = ()
    stale_prices: tuple[int, ...] = ()
    stale_accruals: dict[str, str] = {}
    unloaded: tuple[str, ...] = ()  # products with neither series nor positions on the cum day
    in_use: tuple[str, ...] = ()  # those of them that have series on later days
    warnings: tuple[Phrase, ...] = ()
    overrides: tuple[Phrase, ...] = ()
    faults: tuple[str, ...] = ()


def gather_share(session: Session, case_id: int | None, terms: Terms) -> EventInputs:
    """The inputs without the series: enough for the methods and for a preview."""
    share, cum_day, notes = terms.underlying or "", terms.cum_day, Working()
    products = entitled_products(session, terms, notes)
    if not products:
        raise InvalidInput.at("underlying", f"no product is listed on {share} on {terms.ex_date}")
    currency = _currency(terms, products)
    stored = latest_close(session, share, cum_day)
    is_final = stored is not None and stored.is_final
    if terms.close is not None and stored is not None and is_final:
        notes.override(
            say(
                "The close is stated as {close}; the stored one is {stored}.",
                close=terms.close,
                stored=stored.close,
            )
        )
    elif terms.close is not None:
        notes.override(say("The close is stated as {close}.", close=terms.close))
    elif stored is not None and is_final and stored.day < cum_day:
        notes.warn(say("The cash market was shut, so the close is that of {day}.", day=stored.day))
    earlier = earlier_events(session, case_id, terms, notes)
    others = _other_shares(terms, products)
    warn_of_cases_on(session, {*others, *_joining(terms)}, terms, notes)
    _warn_of_other_currencies(session, terms, currency, notes)
    spun_off = [
        c.underlying for e in earlier if isinstance(e, SpinOff) for c in e.components if c.price is None
    ]
    closes, stale_closes = other_closes(session, [*others, *spun_off], cum_day, currency)
    day_of_close = cum_day if terms.close or stored is None else stored.day
    previous = latest_close(session, share, previous_exchange_day(day_of_close))
    market = {
        "currency": currency,
        "close": terms.close or (stored.close if stored else None),
        "previous_close": previous.close if previous else None,
        "closes": closes,
        "earlier_events": earlier,
    }
    _check_new_codes(session, terms, notes)
    event = terms.deciding_event
    return EventInputs(
        request=parse(Request, dict(terms) | market),
        products=tuple(products),
        bidder=Bidder(**vars(describe_share(session, event.bidder)))
        if isinstance(event, Offer) and event.bidder
        else None,
        close_is_final=is_final or terms.close is not None,
        cum_day_has_come=is_final or cum_day <= clock.today(),
        forgotten_dividend=has_forgotten_dividend(session, terms),
        stale_closes=tuple(stale_closes),
        warnings=tuple(notes.warnings),
        overrides=tuple(notes.overrides),
        faults=tuple(notes.faults),
    )


def gather_event(session: Session, case_id: int | None, terms: Terms) -> EventInputs:
    inputs, notes = gather_share(session, case_id, terms), Working()
    cash_only = terms.moves_cash_only
    stored = read_series(session, inputs.products, terms.cum_day, terms.cum_day if cash_only else terms.day)
    stale = set(stored.stale_prices)
    for series in stored.series:
        if series["currency"] == inputs.request.currency:
            del series["currency"]
        if cash_only and (series["id"] in stale or terms.of_kind(DividendShortfall)):
            series["price"] = series["spread"] = None
    event = terms.deciding_event
    if isinstance(event, Offer | Withdrawal) and event.announced_on:
        add_history(session, stored.series, terms.underlying or "", event.announced_on)
    for fallback in stored.fallbacks:
        notes.warn(say("A figure rests on a fallback. {fallback}", fallback=fallback))
    earlier_cases = earlier_recoveries(session, inputs.request, notes)
    compare_with_dividend_paid(session, inputs.request, stored.series, notes)
    if not cash_only:
        refuse_missed_series(session, inputs.products, terms, notes)
        _warn_of_later_positions(session, inputs.products, terms, notes)
    add_earlier_credits(session, stored.series, earlier_cases, terms)
    bare = {product.product for product in inputs.products} - {series["product"] for series in stored.series}
    unloaded = bare - snapshots_on(session, terms.cum_day, bare).keys()
    later = stored_series(
        session, col(SeriesVersion.product).in_(unloaded), SeriesVersion.valid_from > terms.cum_day
    )
    return inputs.model_copy(
        update={
            "request": parse(Request, dict(inputs.request) | {"series": stored.series}),
            "sources": stored.sources,
            "earlier_cases": earlier_cases,
            "stale_prices": tuple(stored.stale_prices),
            "stale_accruals": stored.stale_accruals,
            "unloaded": tuple(sorted(unloaded)),
            "in_use": tuple(sorted({each.terms.product for each in later})),
            "faults": (*inputs.faults, *notes.faults),
            "warnings": (*inputs.warnings, *notes.warnings),
        }
    )


def _currency(terms: Terms, products: Sequence[ProductTerms]) -> str:
    """The currency of the share's closes, and of amounts that name none."""
    own = [product for product in products if product.underlying == terms.underlying] or products
    currencies = sorted({product.currency for product in own})
    if terms.currency is not None and terms.currency not in currencies:
        raise InvalidInput.at(
            "currency", f"the products on {terms.underlying} are in {', '.join(currencies)}"
        )
    if terms.currency or len(currencies) == 1:
        return terms.currency or currencies[0]
    stated = {event.currency for event in terms.of_kind(EventWithAmounts)}
    if not stated or (terms.moves_cash_only and None not in stated):
        return next((currency for currency in currencies if currency in stated), currencies[0])
    raise InvalidInput.at(
        "currency",
        f"the products on {terms.underlying} are in {' and '.join(currencies)}; state that of its close",
    )


def _other_shares(terms: Terms, products: Sequence[ProductTerms]) -> list[str]:
    """The shares whose closes the deciding event needs and does not state."""
    event = terms.deciding_event
    if isinstance(event, Offer) and event.bidder and event.bidder_shares and event.bidder_close is None:
        return [event.bidder]
    if isinstance(event, SpinOff) and terms.board_method:
        return [component.underlying for component in event.components if component.price is None]
    if isinstance(event, ComponentRemoval):
        baskets = [
            product.basket for product in products if product.basket and event.component in product.basket
        ]
        if not baskets:
            raise InvalidInput.at(
                "events[0].component", f"no basket on {terms.underlying} holds {event.component}"
            )
        return [
            share
            for basket in baskets
            for share in basket
            if share not in (terms.underlying, *(each.underlying for each in event.prices))
        ]
    return []


def _joining(terms: Terms) -> list[str]:
    """The shares that the products would move to, or take into their basket."""
    event = terms.deciding_event
    if isinstance(event, SpinOff):
        return [component.underlying for component in event.components]
    return [event.bidder] if isinstance(event, Offer) and event.bidder and event.bidder_shares else []


def _warn_of_other_currencies(session: Session, terms: Terms, currency: str, notes: Working) -> None:
    for share in _joining(terms):
        for product in products_on_share(session, share, terms.day):
            if product.underlying == share and fixed_rate(product.currency, currency) is None:
                notes.warn(
                    say(
                        "{share} is listed in {other}. Its later payments "
                        "cannot be booked on products in {currency}.",
                        share=share,
                        other=product.currency,
                        currency=currency,
                    )
                )


def _warn_of_later_positions(
    session: Session, products: Sequence[ProductTerms], terms: Terms, notes: Working
) -> None:
    """An option's strike and version can name another series once the case is applied."""
    options = [each.product for each in products if each.family is Family.OPTION]
    for product in held_since(session, terms.day, options):
        notes.warn(
            say(
                "{product} has positions of {day} or later, which were matched to the terms before this "
                "case. If their file gave the new terms, import it again once the case is applied.",
                product=product,
                day=terms.day,
            )
        )


def _check_new_codes(session: Session, terms: Terms, notes: Working) -> None:
    for codes in terms.new_codes:
        reused = codes.product if codes.basket_code else None  # the plain product can keep the old code
        for code in filter(None, (codes.basket_code, None if codes.successor == reused else codes.successor)):
            if product_on(session, code, terms.day) is not None:
                notes.faults.append(f"the code {code} is taken on {terms.day}")
