"""Gathers from the store all that a case of events is calculated from."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from pydantic import model_validator
from sqlmodel import Session, col

from workbench.cases.dividends.calendar import dividend_without_case, expected_distribution
from workbench.cases.events.distributions import accounts_for, add_earlier_credits, check_recovery, with_facts
from workbench.cases.events.same_day import (
    earlier_events,
    entitled_products,
    has_forgotten_dividend,
    warn_of_cases_on,
)
from workbench.cases.events.series_inputs import StoredSeries, read_series
from workbench.cases.events.share_prices import read_prices
from workbench.cases.events.shares import check_shares
from workbench.cases.events.ten_days import add_history
from workbench.cases.lookup import ENTERS_LATE
from workbench.catalogue.products import product_on
from workbench.catalogue.series import stored_series
from workbench.catalogue.shares import describe_share
from workbench.catalogue.shares.exchange_rates import rates_on
from workbench.errors import InvalidInput, MissingData
from workbench.etrf.accruals import distribution_on
from workbench.ledger.account import Account
from workbench.ledger.distribution import Facts, booked_distributions, distributions_of, facts_of
from workbench.ledger.holdings import Source
from workbench.rulebook.stored import edition_on
from workbench.rules.adjusting.basket import ends_with_the_share
from workbench.rules.adjusting.slips import median_futures_price
from workbench.rules.basics.model import Frozen, parse
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.basics.working import Step, Working
from workbench.rules.contracts.families import Family
from workbench.rules.contracts.listings import Bidder
from workbench.rules.contracts.products import ProductTerms
from workbench.rules.contracts.series import Series
from workbench.rules.events.base import Event
from workbench.rules.events.baskets import ComponentRemoval, SpinOff
from workbench.rules.events.distributions import CashDistribution, DividendShortfall, RegularDividend
from workbench.rules.events.offers import Offer, Withdrawal
from workbench.rules.plan import make_plan
from workbench.rules.terms import Request, Terms
from workbench.store.positions import held_since, snapshots_on
from workbench.store.tables.cases import DistributionCase
from workbench.store.tables.catalogue import SeriesVersion
from workbench.timeline.book import Book, as_due
from workbench.timeline.entries import shares_under
from workbench.timeline.products import products_due


class EventInputs(Frozen):
    """The request, and around it what only the store knows. Positions stay in their snapshots."""

    request: Request
    products: tuple[ProductTerms, ...]
    company: Bidder | None = None  # the case's own share
    bidder: Bidder | None = None
    sources: dict[int, list[Source]] = {}
    accounts: tuple[Account, ...] = ()
    in_hindsight: bool = False  # worked out again after it was applied
    close_is_final: bool = False
    forgotten_dividend: bool = False  # the calendar has a regular dividend that no case of the day holds
    stale_shares: tuple[str, ...] = ()  # other shares, whose close is from before the cum day
    stale_rates: tuple[str, ...] = ()
    stale_prices: tuple[int, ...] = ()
    stale_accruals: dict[str, str] = {}
    unloaded: tuple[str, ...] = ()  # products with neither series nor positions on the cum day
    in_use: tuple[str, ...] = ()  # those of them that have series on later days
    conversions: tuple[Step, ...] = ()  # of stored closes
    history_lacks: tuple[str, ...] = ()
    warnings: tuple[Phrase, ...] = ()
    overrides: tuple[Phrase, ...] = ()
    faults: tuple[str, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _from_the_first_revision(cls, data: Any) -> Any:
        """Its inputs name no revision, and have the earlier cases by the reason of their bookings."""
        request = data.get("request") if isinstance(data, dict) else None
        if not isinstance(request, dict) or "revision" in request:
            return data
        accounts = [
            {"reasons": [reason], "entries": [{"case_id": each} for each in cases]}
            for reason, cases in data.get("earlier_cases", {}).items()
        ]
        return data | {"request": request | {"revision": 1}, "accounts": accounts}

    def noting(self, notes: Working, **changes: Any) -> "EventInputs":
        noted = {
            name: (*getattr(self, name), *getattr(notes, name))
            for name in ("warnings", "overrides", "faults")
        }
        return self.model_copy(update={**noted, "conversions": (*self.conversions, *notes.steps), **changes})


class NoProducts(InvalidInput):
    """No product stands on the share on that day."""


@dataclass(frozen=True)
class Hindsight:
    """What takes the place of the other cases when terms are worked out again after their day."""

    book: Book
    earlier_events: Sequence[Event] = ()
    facts: Sequence[Facts] = ()
    accounts: Sequence[Account] = ()


def _book(session: Session, terms: Terms, hindsight: Hindsight | None) -> Book:
    """The book "as due" as the case finds it. Cash falls on the terms that the cum day should have had."""
    if hindsight is not None:
        return hindsight.book
    return (
        as_due(session).before(terms.ex_day) if terms.moves_cash_only else as_due(session).through(terms.day)
    )


def _starts_as_traded(terms: Terms, hindsight: Hindsight | None) -> bool:
    """Whether it is a live case that changes terms, and so gives new ones to the series that are traded."""
    return hindsight is None and not terms.moves_cash_only


def gather_share(
    session: Session, case_id: int | None, terms: Terms, hindsight: Hindsight | None = None
) -> EventInputs:
    """The inputs without the series: enough for the methods and for a preview."""
    share, cum_day, notes = terms.underlying or "", terms.cum_day, Working()
    day = cum_day if terms.moves_cash_only else terms.day
    products = products_due(_book(session, terms, hindsight), share, cum_day, day)
    if _starts_as_traded(terms, hindsight):
        traded = entitled_products(session, terms, notes)
        if not products or {each.product for each in products} == {each.product for each in traded}:
            products = traded
        else:
            notes.faults.append(
                f"by a mistake that has been mended since, other products stood on the share that day; "
                f"`case restate {case_id}` {ENTERS_LATE}"
            )
    else:
        # A case that was applied too early has listed its new codes by now.
        own = {code for e in terms.new_codes for code in (e.basket_code, e.successor) if code != e.product}
        products = [each for each in products if each.product not in own]
    if not products:
        raise NoProducts.at("underlying", f"no product is listed on {share} on {terms.ex_day}")
    _check_removals(terms, products)
    if hindsight is None:
        earlier = earlier_events(session, case_id, terms, notes)
        warn_of_cases_on(session, _neighbours(terms, products), terms, notes)
        _check_new_codes(session, terms, notes)
        check_shares(session, case_id, terms, notes)
    else:
        earlier = list(hindsight.earlier_events)
    is_forgotten = not any(isinstance(e, RegularDividend) for e in earlier) and has_forgotten_dividend(
        session, terms
    )
    if is_forgotten and (declared := dividend_without_case(session, share, terms.day)):
        earlier, is_forgotten = [declared, *earlier], False
    prices = read_prices(session, terms, earlier, products, notes)
    event, rules = terms.deciding_event, edition_on(session, terms.day).of_figures
    return EventInputs(
        request=parse(Request, dict(terms) | prices.fields | {"earlier_events": earlier, "rules": rules}),
        products=tuple(products),
        company=_named(session, share, cum_day),
        bidder=_named(session, event.bidder, terms.day)
        if isinstance(event, Offer) and event.bidder
        else None,
        close_is_final=prices.close_is_final,
        forgotten_dividend=is_forgotten,
        stale_shares=tuple(prices.stale_shares),
        stale_rates=tuple(prices.stale_rates),
    ).noting(notes)


def _named(session: Session, share: str, day: date) -> Bidder:
    described = describe_share(session, share, day)
    return Bidder(underlying=described.underlying, name=described.name, isin=described.isin)


def gather_event(
    session: Session, case_id: int | None, terms: Terms, hindsight: Hindsight | None = None
) -> EventInputs:
    book, notes = _book(session, terms, hindsight), Working()
    inputs, as_traded = gather_share(session, case_id, terms, hindsight), _starts_as_traded(terms, hindsight)
    day = terms.cum_day if terms.moves_cash_only else terms.day
    stored = read_series(book, inputs.products, terms.cum_day, day, as_traded)
    fields = _complete_series(book, inputs.request, stored, notes)
    if hindsight is None:
        facts = [facts_of(session, each) for each in distributions_of(terms)]
        accounts = accounts_for(session, terms, facts)
    else:
        facts, accounts = list(hindsight.facts), list(hindsight.accounts)
    if terms.of_kind(DividendShortfall):
        add_earlier_credits(session, stored.series, accounts, terms.day)
    fields |= with_facts(terms, facts)
    fields["fx"] = _with_rates_of(session, inputs.request, fields)
    bare = {product.product for product in inputs.products} - {series["product"] for series in stored.series}
    stated = snapshots_on(session, terms.cum_day, bare).keys()
    fields["unheld"] = [
        p.product for p in inputs.products if p.product in stated and p.family is not Family.OPTION
    ]
    request = parse(Request, dict(inputs.request) | fields | {"series": stored.series})
    # Nobody held a product that should have been listed on the cum day and was not.
    listed = {code for code in bare - stated if product_on(session, code, terms.cum_day)}
    unloaded = set() if hindsight else listed
    if hindsight is None:
        tracks = any(each.family is Family.STOCK_TRACKING_FUTURE for each in request.series)
        check_recovery(session, case_id, request, facts, tracks, notes)
    if as_traded:
        _refuse_doubled_futures(case_id, request.series, notes)
        _warn_of_later_positions(session, inputs.products, terms, notes)
        _warn_of_later_bookings(session, inputs.products, terms, notes)
    later = (
        stored_series(
            session, col(SeriesVersion.product).in_(unloaded), SeriesVersion.valid_from > terms.cum_day
        )
        if unloaded
        else []
    )
    return inputs.noting(
        notes,
        request=request,
        in_hindsight=hindsight is not None,
        sources=stored.sources,
        accounts=tuple(accounts),
        stale_prices=tuple(stored.stale_prices),
        stale_accruals=stored.stale_accruals,
        unloaded=tuple(sorted(unloaded)),
        in_use=tuple(sorted({each.terms.product for each in later})),
        history_lacks=tuple(dict.fromkeys(notes.missing)),
    )


def _complete_series(book: Book, request: Request, stored: StoredSeries, notes: Working) -> dict[str, Any]:
    """Adds what only some events need, and takes out prices that no figure rests on."""
    event, fields = request.deciding_event, {}
    if isinstance(event, Offer | Withdrawal):
        if event.announced_on:
            add_history(book, stored, request, event.announced_on, notes)
        _add_last_distributions(book, request, stored.series, notes)
        _settle_from_market_prices(request, stored)
    if request.moves_cash_only and request.close is None:
        priced = (Series.model_construct(**each) for each in stored.series)
        fields["futures_price"] = median_futures_price(priced, request.currency)
    stale = set(stored.stale_prices)
    for series in stored.series:
        if series["currency"] == request.currency:
            del series["currency"]
        if request.moves_cash_only and (series["id"] in stale or request.of_kind(DividendShortfall)):
            series["price"] = series["spread"] = None
    for fallback in stored.fallbacks:
        notes.warn(say("A figure rests on a fallback. {fallback}", fallback=fallback))
    return fields


def _settle_from_market_prices(request: Request, stored: StoredSeries) -> None:
    """Cash falls on the prices of its day as they are, whatever size the series was traded with."""
    with suppress(MissingData):  # the calculation reports it
        if stored.market_prices and make_plan(request, Working()).ends:
            for each in stored.series:
                if ends_with_the_share(request, each.get("basket")):
                    each["price"] = stored.market_prices.get(each["id"], each["price"])


def _add_last_distributions(
    book: Book, request: Request, series: Sequence[dict[str, Any]], notes: Working
) -> None:
    """An ETRF that ends takes in the day's distribution, from the index, the events or the calendar."""
    amounts: dict[str, Decimal | None] = {}
    has_events = any(
        isinstance(each, CashDistribution) for each in (*request.earlier_events, *request.events)
    )
    for each in (each for each in series if each["family"] is Family.ETRF):
        if (product := each["product"]) not in amounts:
            try:
                amounts[product] = distribution_on(book, product, request.day, notes) or None
                if amounts[product] is None and not has_events:
                    weights = each.get("basket") or {request.underlying or "": Decimal(1)}
                    amounts[product] = expected_distribution(
                        book.session, weights, request.day, each["currency"], notes
                    )
            except MissingData as lack:
                amounts[product] = None
                notes.missing.extend(lack.missing)
        each["distribution"] = amounts[product]


def _with_rates_of(session: Session, request: Request, fields: dict[str, Any]) -> dict[str, Decimal]:
    """The other cases on the dividend may name currencies that this one does not."""
    others = [*(fields.get("credited") or ()), *filter(None, [fields.get("determined")])]
    return request.fx | rates_on(
        session, request.cum_day, {each.currency for each in others if each.currency}
    )


def _check_removals(terms: Terms, products: Sequence[ProductTerms]) -> None:
    held = {share for product in products for share in product.basket or ()}
    for place, event in enumerate(terms.events):
        if isinstance(event, SpinOff):
            held |= {terms.underlying or "", *(component.underlying for component in event.components)}
        if isinstance(event, ComponentRemoval) and event.component not in held:
            raise InvalidInput.at(
                f"events[{place}].component", f"no basket on {terms.underlying} holds {event.component}"
            )


def _neighbours(terms: Terms, products: Sequence[ProductTerms]) -> set[str]:
    """The shares that the products would move to or take in, and the components whose closes count."""
    shares = {each.underlying for event in terms.of_kind(SpinOff) for each in event.components}
    shares |= {offer.bidder for offer in terms.of_kind(Offer) if offer.bidder and offer.bidder_shares}
    if isinstance(terms.deciding_event, Offer | Withdrawal) or terms.of_kind(ComponentRemoval):
        shares |= {share for product in products for share in product.basket or ()}
    stated = {price.underlying for removal in terms.of_kind(ComponentRemoval) for price in removal.prices}
    return shares - stated - {terms.underlying or ""}


def _refuse_doubled_futures(case_id: int | None, series: Sequence[Series], notes: Working) -> None:
    """Up to store format 0012, a cancelled spin-off could leave them. A restatement merges them."""
    names = Counter(each.name for each in series if each.type is None)
    for name in [name for name, count in names.items() if count > 1][:1]:
        notes.faults.append(
            f"{name} is listed twice; `case restate {case_id}` {ENTERS_LATE}, and merges them"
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


def _warn_of_later_bookings(
    session: Session, products: Sequence[ProductTerms], terms: Terms, notes: Working
) -> None:
    on_shares = col(DistributionCase.underlying).in_(shares_under(products))
    for each in booked_distributions(session, on_shares, DistributionCase.ex_date > terms.day):
        notes.warn(
            say(
                "The distribution of {share} with ex-date {day} is booked on the terms before this case. "
                "Any difference will be on the work list.",
                share=each.underlying,
                day=each.ex_day,
            )
        )


def _check_new_codes(session: Session, terms: Terms, notes: Working) -> None:
    for codes in terms.new_codes:
        reused = codes.product if codes.basket_code else None  # the plain product can keep the old code
        for code in filter(None, (codes.basket_code, None if codes.successor == reused else codes.successor)):
            if product_on(session, code, terms.day) is not None:
                notes.faults.append(f"the code {code} is taken on {terms.day}")
