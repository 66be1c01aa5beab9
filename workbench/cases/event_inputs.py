"""Gathers from the store all that a case of events is calculated from."""

from collections.abc import Sequence
from typing import Any

from sqlmodel import Session, col

from workbench import clock
from workbench.cases.ledger import earlier_amounts
from workbench.cases.lookup import events_where
from workbench.cases.series_inputs import Source, add_history, read_series
from workbench.cases.share_prices import latest_close, other_closes
from workbench.catalogue.products import product_on, products_on_share
from workbench.catalogue.shares import describe_share
from workbench.errors import InvalidInput
from workbench.rules.bookings import from_cents
from workbench.rules.calendar import previous_exchange_day
from workbench.rules.events import KINDS
from workbench.rules.events.base import EventWithAmounts
from workbench.rules.events.baskets import ComponentRemoval, SpinOff
from workbench.rules.events.distributions import DividendShortfall, RegularDividend
from workbench.rules.events.offers import Offer, Withdrawal
from workbench.rules.families import Family
from workbench.rules.listings import Bidder
from workbench.rules.model import Frozen, parse
from workbench.rules.phrases import Phrase, say
from workbench.rules.products import ProductTerms
from workbench.rules.recovery import REASONS, last_day_in_reach
from workbench.rules.result import Reason
from workbench.rules.terms import Request, Terms
from workbench.rules.working import Working
from workbench.store.positions import snapshots_on
from workbench.store.tables.cases import LIVE, Case, CaseEvent, Status


class EventInputs(Frozen):
    """The request, and around it what only the store knows. Positions stay in their snapshots."""

    request: Request
    products: tuple[ProductTerms, ...]
    bidder: Bidder | None = None
    sources: dict[int, list[Source]] = {}
    earlier_cases: dict[Reason, list[int]] = {}
    close_is_final: bool = False
    cum_day_has_come: bool = True
    stale_closes: tuple[str, ...] = ()
    stale_prices: tuple[int, ...] = ()
    stale_accruals: dict[str, str] = {}
    unloaded: tuple[str, ...] = ()  # products with neither series nor positions on the cum day
    warnings: tuple[Phrase, ...] = ()
    overrides: tuple[Phrase, ...] = ()
    faults: tuple[str, ...] = ()


def moves_cash_only(terms: Terms) -> bool:
    """Such a case falls on the terms of the cum day, whatever has been adjusted since."""
    return all(isinstance(event, RegularDividend | DividendShortfall) for event in terms.events)


def gather_share(session: Session, case_id: int | None, terms: Terms) -> EventInputs:
    """The inputs without the series: enough for the methods and for a preview."""
    share, cum_day, notes = terms.underlying or "", terms.cum_day, Working()
    products = products_on_share(session, share, cum_day if moves_cash_only(terms) else terms.day)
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
    closes, stale_closes = other_closes(session, _other_shares(terms, products), cum_day, currency)
    day_of_close = cum_day if terms.close or stored is None else stored.day
    previous = latest_close(session, share, previous_exchange_day(day_of_close))
    market = {
        "currency": currency,
        "close": terms.close or (stored.close if stored else None),
        "previous_close": previous.close if previous else None,
        "closes": closes,
        "earlier_events": _earlier_events(session, case_id, terms, notes),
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
        cum_day_has_come=cum_day <= clock.today(),
        stale_closes=tuple(stale_closes),
        warnings=tuple(notes.warnings),
        overrides=tuple(notes.overrides),
        faults=tuple(notes.faults),
    )


def gather_event(session: Session, case_id: int | None, terms: Terms) -> EventInputs:
    inputs, notes = gather_share(session, case_id, terms), Working()
    cash_only = moves_cash_only(terms)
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
    earlier_cases = _earlier_recoveries(session, case_id, terms, notes)
    _add_earlier_credits(session, stored.series, earlier_cases, terms)
    bare = {product.product for product in inputs.products} - {series["product"] for series in stored.series}
    return inputs.model_copy(
        update={
            "request": parse(Request, dict(inputs.request) | {"series": stored.series}),
            "sources": stored.sources,
            "earlier_cases": earlier_cases,
            "stale_prices": tuple(stored.stale_prices),
            "stale_accruals": stored.stale_accruals,
            "unloaded": tuple(sorted(bare - snapshots_on(session, terms.cum_day, bare).keys())),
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
    if not stated or (moves_cash_only(terms) and None not in stated):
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
        return [share for basket in baskets for share in basket if share != terms.underlying]
    return []


def _earlier_events(
    session: Session, case_id: int | None, terms: Terms, notes: Working
) -> list[dict[str, Any]]:
    """The steps that applied cases have already taken on this share and day."""
    same_day = events_where(
        session,
        CaseEvent.underlying == terms.underlying,
        Case.effective_date == terms.day,
        col(Case.status).in_([*LIVE, Status.APPLIED]),
        Case.id != (case_id or 0),
    )
    kinds = {event.kind for event in terms.events}
    earlier = []
    for other, row in same_day:
        kind = KINDS.get(row.kind)
        if kind is None or kind is DividendShortfall:
            continue
        if row.kind in kinds:
            notes.warn(
                say("Case {id} has an event of the same kind on this share and day.", id=str(other.id))
            )
        if other.status != Status.APPLIED or issubclass(kind, Offer):
            continue
        earlier.append((other, row))
        if kind is RegularDividend and row.kind in kinds:
            notes.faults.append(f"case {other.id} has already booked the regular dividend of {terms.day}")
        elif kind is not RegularDividend and terms.of_kind(RegularDividend):
            _note_late_dividend(terms, other, notes)
    return [] if moves_cash_only(terms) else [row.event for _, row in earlier]


def _note_late_dividend(terms: Terms, other: Case, notes: Working) -> None:
    if moves_cash_only(terms):
        notes.warn(say("Case {id} was applied first and did not allow for this dividend.", id=str(other.id)))
    else:
        notes.faults.append(
            f"case {other.id} is applied on this day, so record the regular dividend as a case of its own"
        )


def _check_new_codes(session: Session, terms: Terms, notes: Working) -> None:
    for codes in terms.new_codes:
        reused = codes.product if codes.basket_code else None  # the plain product can keep the old code
        for code in filter(None, (codes.basket_code, None if codes.successor == reused else codes.successor)):
            if product_on(session, code, terms.day) is not None:
                notes.faults.append(f"the code {code} is taken on {terms.day}")


def _earlier_recoveries(
    session: Session, case_id: int | None, terms: Terms, notes: Working
) -> dict[Reason, list[int]]:
    """The applied cases on each of this case's distributions. A reversed one no longer counts."""
    earlier: dict[Reason, list[int]] = {}
    for event in terms.of_kind(DividendShortfall):
        for other, row in events_where(
            session,
            CaseEvent.underlying == terms.underlying,
            CaseEvent.kind == event.kind,
            CaseEvent.ex_date == event.ex_date,
            Case.status == Status.APPLIED,
            Case.id != (case_id or 0),
        ):
            before = parse(DividendShortfall, row.event)
            if before.distribution != event.distribution:
                continue
            earlier.setdefault(REASONS[event.distribution], []).append(other.id)
            if (before.declared, before.currency) != (event.declared, event.currency):
                notes.warn(
                    say(
                        "Case {id} gave the declared amount as {amount}.",
                        id=str(other.id),
                        amount=before.declared,
                    )
                )
            if before.determined_on > event.determined_on:
                notes.warn(say("Case {id} rests on a later determination than this one.", id=str(other.id)))
    return earlier


def _add_earlier_credits(
    session: Session, series: Sequence[dict[str, Any]], earlier_cases: dict[Reason, list[int]], terms: Terms
) -> None:
    """Only a series that is out of reach reports them, and only then are the bookings read."""
    past = [
        each
        for each in series
        if each["family"] is Family.ETRF and last_day_in_reach(each["expiry"]) < terms.day
    ]
    if past:
        booked = [earlier_amounts(session, ids, reason) for reason, ids in earlier_cases.items()]
        for each in past:
            credits = (max(cents, 0) for amounts in booked for cents in amounts[each["id"]].values())
            each["earlier_credits"] = from_cents(sum(credits))
