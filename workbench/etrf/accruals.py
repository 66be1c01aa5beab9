"""The accruals and settlement prices that adjustment and fair value cases start from."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from functools import cache

from sqlmodel import Session, col

from workbench.catalogue.series import LatestPrice, latest_prices, stored_series
from workbench.etrf.history import History, history_along, history_of, underlying_along
from workbench.etrf.lineage import rescalings, terms_through
from workbench.etrf.market import market_data
from workbench.etrf.settlement import price_lines
from workbench.rulebook.stored import edition_on
from workbench.rules.basics.calendar import previous_exchange_day
from workbench.rules.basics.working import Working
from workbench.rules.etrf.accrual import rescaled
from workbench.rules.etrf.marks import fallbacks
from workbench.rules.etrf.underlying import MissingIndex
from workbench.rules.etrf.units import to_decimal, to_units
from workbench.store.batches import batches
from workbench.store.tables.catalogue import SeriesVersion
from workbench.timeline.book import Book
from workbench.timeline.codes import lineage

_FALLBACKS_LISTED = 10


@dataclass(frozen=True)
class Accruals:
    """The balances at the end of `day`. If that is earlier than asked for, `missing` says why."""

    day: date
    accrued_distributions: Decimal
    accrued_funding: Decimal
    fallbacks: list[str]
    missing: str | None = None


@dataclass(frozen=True)
class Settlement:
    """One day's figures by expiry. A spread is the day's own, the board's or the previous one."""

    prices: dict[date, Decimal]
    spreads: dict[date, Decimal]
    fallbacks: list[str]  # what the prices rest on, beyond what the accruals do


def accruals_opening(book: Book, product: str, day: date) -> Accruals | None:
    """The balances of the days before `day`, after each of the book's adjustments up to and including it."""
    spans = lineage(book, product, day)
    eve = day - timedelta(days=1)
    before = [replace(span, last=min(span.last, eve)) for span in spans if span.first < day]
    history = history_along(book, before) if before else None
    if history is None:
        return None
    carried = last_balances(history)
    since = sorted(rescalings(spans).items())
    steps = [step for effective, of_day in since if effective > carried.day for step in of_day]
    if not steps:
        return carried
    balances = to_units(carried.accrued_distributions), to_units(carried.accrued_funding)
    places = edition_on(book.session, day)["etrf.accrual_decimals"]
    distributions, funding = map(to_decimal, rescaled(balances, steps, places))
    return replace(carried, accrued_distributions=distributions, accrued_funding=funding)


def distribution_on(book: Book, product: str, day: date, working: Working | None = None) -> Decimal | None:
    """What the index distributes on `day`, in the product's currency and after that day's adjustments.

    None if the index has not come. Raises `MissingData` if only an exchange rate is lacking.
    """
    spans = lineage(book, product, day)
    if not (terms := terms_through(book, spans)):
        return None
    underlying = underlying_along(market_data(book.session), spans, terms, previous_exchange_day(day))
    places = edition_on(book.session, day)["etrf.accrual_decimals"]
    try:
        return to_decimal(underlying.explaining(working or Working()).distributions_on(day, places))
    except MissingIndex:
        return None


def settlement_on(session: Session, product: str, day: date) -> Settlement:
    """On the terms of `day`. It has no prices if that day cannot be priced."""
    history = history_of(session, product, day)
    lines = price_lines(session, history, day) if history else []
    return Settlement(
        {line.expiry: line.price for line in lines if line.price is not None},
        {line.expiry: line.spread for line in lines if line.spread is not None},
        [note for line in lines for note in line.fallbacks],
    )


def last_prices(session: Session, series_ids: Collection[int], day: date) -> dict[int, LatestPrice]:
    """Each series' last settlement. Where an ETRF's of `day` is not loaded, the daily run's is taken."""
    latest = latest_prices(session, series_ids, day)
    loaded = {key for key, each in latest.items() if each.day == day and each.price is not None}
    settled = cache(lambda code: settlement_on(session, code, day))
    for batch in batches([key for key in series_ids if key not in loaded]):
        holds = SeriesVersion.valid_from <= day, SeriesVersion.valid_to > day
        for each in stored_series(session, col(SeriesVersion.series_id).in_(batch), *holds):
            its, expiry = settled(each.terms.product), each.identity.expiry
            if expiry in its.prices:
                latest[each.id] = LatestPrice(day, its.prices[expiry], its.spreads.get(expiry))
    return latest


def last_balances(history: History) -> Accruals:
    last, opening = history.last, history.opening
    if last.day <= opening.day:
        return Accruals(last.day, opening.accrued_distributions, opening.accrued_funding, [], history.stop)
    return Accruals(
        last.day,
        to_decimal(last.accrued_distributions),
        to_decimal(last.accrued_funding),
        fallbacks_in_balances(history),
        history.stop,
    )


def fallbacks_in_balances(history: History) -> list[str]:
    """The latest in full; years of them would bury a case's other warnings."""
    notes = fallbacks(history.marks_in_balances)
    if (more := len(notes) - _FALLBACKS_LISTED) > 0:
        return [f"Earlier fallbacks, marked on the page of {history.terms.product}: {more}.", *notes[more:]]
    return notes
