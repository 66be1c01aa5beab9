"""Reads a case's series from the store, with their prices, open interest and accruals."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

from sqlmodel import Session

from workbench.catalogue.products import product_on
from workbench.catalogue.series import LatestPrice, ListedSeries, snapshots_of
from workbench.etrf.accruals import accruals_opening, settlement_on
from workbench.ledger.holdings import Source
from workbench.rules.adjusting.stages import premium_on
from workbench.rules.contracts.families import Family
from workbench.rules.contracts.products import ProductTerms
from workbench.timeline.book import Book
from workbench.timeline.entries import SeriesTerms
from workbench.timeline.prices import prices_of
from workbench.timeline.series import Line, lines_of, terms_of


@dataclass
class StoredSeries:
    """`series` are in the form of `rules.series.Series`. The rest says which of their data is provisional."""

    series: list[dict[str, Any]] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)  # one for each of `series`
    sources: dict[int, list[Source]] = field(default_factory=dict)
    stale_prices: list[int] = field(default_factory=list)
    market_prices: dict[int, Decimal] = field(default_factory=dict)  # where `series` have a scaled one
    stale_accruals: dict[str, str] = field(default_factory=dict)  # what each product lacks
    fallbacks: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Found:
    """A series with the terms that the case starts from."""

    line: Line
    terms: SeriesTerms
    on_cum_day: list[ListedSeries]  # as it was traded, then the series that have merged into it since
    # Positions that were loaded before a late case merged these into it still have them apart.
    merged_before: list[ListedSeries] = field(default_factory=list)


def read_series(
    book: Book, products: Sequence[ProductTerms], cum_day: date, day: date, as_traded: bool
) -> StoredSeries:
    """The series of the cum day as a case of `day` finds them: `as_traded`, or else as the book has them."""
    by_code, session = {product.product: product for product in products}, book.session
    found = _covered(lines_of(book, by_code, day), by_code.keys(), cum_day, day, as_traded)
    stored = StoredSeries(
        [_described(each, by_code[each.terms.product]) for each in found], [e.line for e in found]
    )
    _add_open_interest(session, stored, found, cum_day)
    prices = prices_of(session, stored.lines, cum_day)
    for series, line in zip(stored.series, stored.lines, strict=True):
        latest = prices.get(line)
        _add_price(session, stored, series, line, latest, cum_day, day)
        series["spread"] = latest.spread if latest else None
        if latest is None or latest.day < cum_day:
            stored.stale_prices.append(series["id"])
    etrfs = {series["product"] for series in stored.series if series["family"] is Family.ETRF}
    for product in sorted(etrfs) if day > cum_day else ():
        _add_etrf_figures(book, stored, product, cum_day, day)
    return stored


def _covered(
    lines: Sequence[Line], codes: Collection[str], cum_day: date, day: date, as_traded: bool
) -> list[_Found]:
    found: dict[int, _Found] = {}
    for line in lines:
        last = line.last_traded(day).terms
        if line.has_gone_by(day) and not last.merged_into:
            continue  # deleted after the cum day's close at the latest, like one that expires then
        if as_traded:  # a series that has merged on the day was there on the cum day
            is_there = line.is_traded_on(day) or line.has_gone_by(day)
            is_there = is_there and line.first_day <= cum_day and not line.has_gone_by(cum_day)
        else:
            is_there = line.is_due_on(cum_day)
        if is_there:
            own = line.last_traded(cum_day)
            found[own.id] = _Found(line, terms_of(last) if as_traded else line.due, [own])
    merged: dict[int, int] = {}
    for key, each in found.items():
        into = each.line.last_traded(day).terms.merged_into if each.line.has_gone_by(day) else None
        if into and into in found and (as_traded or found[into].terms.contract == each.terms.contract):
            merged[key] = into
    for key, into in merged.items():
        while into in merged:
            into = merged[into]
        found[into].on_cum_day.append(found[key].on_cum_day[0])
    gone = {e.id: e for e in (line.last_traded(cum_day) for line in lines if line.has_gone_by(cum_day))}
    for key, series in gone.items():
        while key in gone or key in merged:
            key = merged[key] if key in merged else gone[key].terms.merged_into or 0
        if key in found:
            found[key].merged_before.append(series)
    return [each for key, each in found.items() if key not in merged and each.terms.product in codes]


def _described(listed: _Found, product: ProductTerms) -> dict[str, Any]:
    from_product = (
        "product",
        "family",
        "currency",
        "group",
        "style",
        "strike_decimals",
        "price_decimals",
        "basket",
    )
    identity = listed.on_cum_day[0].identity
    return {
        **{name: value for name in from_product if (value := getattr(product, name)) is not None},
        "id": identity.id,
        "expiry": identity.expiry,
        "type": identity.type,
        "lepo": identity.lepo,
        "strike": listed.terms.strike,
        "version": listed.terms.version,
        "size": listed.terms.size,
    }


def _add_open_interest(
    session: Session, stored: StoredSeries, found: Sequence[_Found], cum_day: date
) -> None:
    traded = [(one.terms.product, one.id) for each in found for one in each.on_cum_day + each.merged_before]
    snapshots = snapshots_of(session, cum_day, traded)
    for each in found:  # a series that a case missed is still under a code that the others have left
        old, new = each.on_cum_day[0].terms.product, each.terms.product
        if old not in snapshots and new in snapshots and product_on(session, old, cum_day) is None:
            snapshots[old] = snapshots[new]
    for series, each in zip(stored.series, found, strict=True):
        if any(one.terms.product not in snapshots for one in each.on_cum_day):
            continue
        parts = (one for one in each.on_cum_day + each.merged_before if one.terms.product in snapshots)
        its = ((snapshots[one.terms.product], one.id) for one in parts)
        held = [(snapshot, key) for snapshot, key in its if str(key) in snapshot.open_interest]
        totals = [snapshot.open_interest[str(series_id)] for snapshot, series_id in held]
        series["open_interest"] = {"long": sum(t[0] for t in totals), "short": sum(t[1] for t in totals)}
        stored.sources[series["id"]] = [(snapshot.id, series_id) for snapshot, series_id in held]


def _add_price(
    session: Session,
    stored: StoredSeries,
    series: dict[str, Any],
    line: Line,
    latest: LatestPrice | None,
    cum_day: date,
    day: date,
) -> None:
    size = series["size"]
    if line.is_adjusted_since(latest):
        series["price"] = line.due.price
        if line.due.price is None and latest and latest.price is not None and latest.day == cum_day:
            series["price"] = premium_on(size, latest.price, line.due_on(cum_day).size)
    elif latest is None or latest.price is None or series["type"] or day == cum_day:
        series["price"] = latest.price if latest else None
    else:
        series["price"] = line.price(session, latest, size, series.get("price_decimals"))
        if not any(latest.day < e.terms.valid_from <= day and e.terms.size == size for e in line.traded):
            stored.market_prices[series["id"]] = latest.price


def _add_etrf_figures(book: Book, stored: StoredSeries, product: str, cum_day: date, day: date) -> None:
    """Where the cum day's price is not loaded, the daily run's is taken."""
    if (accruals := accruals_opening(book, product, day)) is None:
        return
    if accruals.day < cum_day:
        stored.stale_accruals[product] = accruals.missing or f"no accruals for {cum_day} in {product}"
    fallbacks = list(accruals.fallbacks)
    settled = cache(lambda code: settlement_on(book.session, code, cum_day))
    for series, line in zip(stored.series, stored.lines, strict=True):
        if series["product"] != product:
            continue
        settlement, expiry = settled(line.last_traded(cum_day).terms.product), series["expiry"]
        series["accrued_distributions"] = accruals.accrued_distributions
        series["accrued_funding"] = accruals.accrued_funding
        series["spread"] = settlement.spreads.get(expiry, series["spread"])
        if expiry in settlement.prices and (series["price"] is None or series["id"] in stored.stale_prices):
            derived = LatestPrice(cum_day, settlement.prices[expiry], series["spread"])
            _add_price(book.session, stored, series, line, derived, cum_day, day)
            stored.stale_prices = [each for each in stored.stale_prices if each != series["id"]]
            fallbacks += settlement.fallbacks
    stored.fallbacks += [f"{product}: {fallback}" for fallback in dict.fromkeys(fallbacks)]
