"""Reads a case's series from the store, with their prices, open interest, accruals and history."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from sqlmodel import Session, col, select

from workbench.catalogue.series import ListedSeries, adjustments_of, latest_prices, series_on, standing_price
from workbench.etrf.accruals import (
    accruals_opening,
    settlement_on,
)
from workbench.rules.calendar import ten_days_before
from workbench.rules.families import Family
from workbench.rules.numbers import shown, times
from workbench.rules.products import ProductTerms
from workbench.rules.series import HistoryDay
from workbench.store.positions import snapshots_on
from workbench.store.tables.catalogue import SeriesVersion
from workbench.store.tables.market import Close, Price

Source = tuple[int, int]  # a snapshot's id, and a series' id in it


@dataclass
class StoredSeries:
    """`series` are in the form of `rules.series.Series`. The rest says which of their data is provisional."""

    series: list[dict[str, Any]] = field(default_factory=list)
    sources: dict[int, list[Source]] = field(default_factory=dict)
    stale_prices: list[int] = field(default_factory=list)
    stale_accruals: dict[str, str] = field(default_factory=dict)  # what each product lacks
    fallbacks: list[str] = field(default_factory=list)


def read_series(
    session: Session, products: Sequence[ProductTerms], cum_day: date, terms_day: date
) -> StoredSeries:
    """The series that were listed on the cum day, with the terms that they have on `terms_day`."""
    by_code = {product.product: product for product in products}
    listed = series_on(session, by_code, terms_day)
    on_cum_day = _cum_day_versions(session, listed, cum_day, terms_day)
    listed = [each for each in listed if each.id in on_cum_day]
    stored = StoredSeries(series=[_described(each, by_code[each.terms.product]) for each in listed])
    _add_open_interest(session, stored, on_cum_day, cum_day)
    _add_prices(session, stored, listed, on_cum_day, cum_day)
    etrfs = {series["product"] for series in stored.series if series["family"] is Family.ETRF}
    for product in sorted(etrfs) if terms_day > cum_day else ():
        _add_etrf_figures(session, stored, product, cum_day, terms_day)
    return stored


def _cum_day_versions(
    session: Session, listed: Sequence[ListedSeries], cum_day: date, terms_day: date
) -> dict[int, list[SeriesVersion]]:
    """Each series' own version of the cum day first, then those of series merged into it since."""
    if all(each.terms.valid_from <= cum_day for each in listed):
        return {each.id: [each.terms] for each in listed}
    ids = [each.id for each in listed]
    merges = select(SeriesVersion).where(
        col(SeriesVersion.product).in_({each.terms.product for each in listed}),
        SeriesVersion.valid_to == terms_day,
        col(SeriesVersion.merged_into).is_not(None),
    )
    merged_into = {version.series_id: version.merged_into or 0 for version in session.exec(merges)}
    query = select(SeriesVersion).where(
        col(SeriesVersion.series_id).in_([*ids, *merged_into]),
        SeriesVersion.valid_from <= cum_day,
        SeriesVersion.valid_to > cum_day,
    )
    versions: dict[int, list[SeriesVersion]] = defaultdict(list)
    for version in sorted(session.exec(query), key=lambda v: (v.series_id in merged_into, v.series_id)):
        survivor = version.series_id
        while survivor in merged_into:
            survivor = merged_into[survivor]
        versions[survivor].append(version)
    return dict(versions)


def _described(listed: ListedSeries, product: ProductTerms) -> dict[str, Any]:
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
    return {
        **{name: value for name in from_product if (value := getattr(product, name)) is not None},
        "id": listed.id,
        "expiry": listed.identity.expiry,
        "type": listed.identity.type,
        "lepo": listed.identity.lepo,
        "strike": listed.terms.strike,
        "version": listed.terms.version,
        "size": listed.terms.size,
    }


def _add_open_interest(
    session: Session, stored: StoredSeries, on_cum_day: dict[int, list[SeriesVersion]], cum_day: date
) -> None:
    snapshots = snapshots_on(
        session, cum_day, {v.product for versions in on_cum_day.values() for v in versions}
    )
    for series in stored.series:
        versions = on_cum_day[series["id"]]
        if any(version.product not in snapshots for version in versions):
            continue
        held = [
            (snapshots[v.product], v.series_id)
            for v in versions
            if str(v.series_id) in snapshots[v.product].open_interest
        ]
        totals = [snapshot.open_interest[str(series_id)] for snapshot, series_id in held]
        series["open_interest"] = {"long": sum(t[0] for t in totals), "short": sum(t[1] for t in totals)}
        stored.sources[series["id"]] = [(snapshot.id, series_id) for snapshot, series_id in held]


def _add_prices(
    session: Session,
    stored: StoredSeries,
    listed: Sequence[ListedSeries],
    on_cum_day: dict[int, list[SeriesVersion]],
    cum_day: date,
) -> None:
    prices = latest_prices(session, [each.id for each in listed], cum_day)
    for series, each in zip(stored.series, listed, strict=True):
        latest = prices.get(each.id)
        series["price"] = standing_price(session, each.terms, latest)
        series["spread"] = latest.spread if latest else None
        if latest is None or latest.day < cum_day:
            stored.stale_prices.append(each.id)
        elif series["price"] is None and latest.price is not None:
            # An earlier case of this day changed the size; the contract's premium is what it was.
            premium = times(latest.price, on_cum_day[each.id][0].size)
            series["price"] = shown(premium / Fraction(each.terms.size), most=18)


def _add_etrf_figures(
    session: Session, stored: StoredSeries, product: str, cum_day: date, terms_day: date
) -> None:
    """Where the cum day's price is not loaded, the daily run's is taken."""
    accruals = accruals_opening(session, product, terms_day)
    if accruals is None:
        return
    if accruals.day < cum_day:
        stored.stale_accruals[product] = accruals.missing or f"no accruals for {cum_day} in {product}"
    own = [series for series in stored.series if series["product"] == product]
    unpriced = [series for series in own if series["price"] is None or series["id"] in stored.stale_prices]
    adjusted_today = any(each.effective_date == terms_day for each in adjustments_of(session, [product]))
    settlement = settlement_on(session, product, cum_day)
    derived = settlement.prices if unpriced and not adjusted_today else {}
    for series in own:
        series["accrued_distributions"] = accruals.accrued_distributions
        series["accrued_funding"] = accruals.accrued_funding
        series["spread"] = settlement.spreads.get(series["expiry"], series["spread"])
        if series in unpriced and series["expiry"] in derived:
            series["price"] = derived[series["expiry"]]
            stored.stale_prices = [each for each in stored.stale_prices if each != series["id"]]
    fallbacks = [*accruals.fallbacks, *(settlement.fallbacks if derived else ())]
    stored.fallbacks += [f"{product}: {fallback}" for fallback in dict.fromkeys(fallbacks)]


def add_history(
    session: Session, series: Sequence[dict[str, Any]], underlying: str, announced_on: date
) -> None:
    """The ten days' prices, each on its own day's terms, with the R-factors applied since."""
    days = ten_days_before(announced_on)
    by_id = {each["id"]: each for each in series}
    in_window = select(col(Close.day), col(Close.close)).where(
        Close.underlying == underlying, col(Close.day).in_(days)
    )
    closes = dict(session.exec(in_window).all())
    since = _r_factors_since(session, {each["product"] for each in series}, days)
    strikes: dict[int, list[SeriesVersion]] = defaultdict(list)
    for version in (
        session.exec(select(SeriesVersion).where(col(SeriesVersion.series_id).in_(by_id))) if since else ()
    ):
        strikes[version.series_id].append(version)
    prices = select(col(Price.series_id), col(Price.day), col(Price.price)).where(
        col(Price.series_id).in_(by_id), col(Price.day).in_(days), col(Price.price).is_not(None)
    )
    for series_id, day, price in session.exec(prices.order_by(col(Price.series_id), col(Price.day))):
        assert price is not None
        each = by_id[series_id]
        strike = next((v.strike for v in strikes[series_id] if v.valid_from <= day < v.valid_to), None)
        # Stored figures were checked on import, and there can be tens of thousands.
        observed = HistoryDay.model_construct(
            date=day,
            price=price,
            close=closes.get(day),
            strike=strike,
            r_factor=since.get((each["product"], day)),
        )
        each.setdefault("history", []).append(observed)


def _r_factors_since(
    session: Session, products: set[str], days: Sequence[date]
) -> dict[tuple[str, date], Decimal]:
    factors: dict[tuple[str, date], Fraction] = defaultdict(lambda: Fraction(1))
    for adjustment in adjustments_of(session, products):
        for day in days:
            if adjustment.r_factor is not None and day < adjustment.effective_date:
                factors[adjustment.product, day] *= Fraction(adjustment.r_factor) ** (
                    -1 if adjustment.is_reversal else 1
                )
    return {key: shown(factor, most=18) for key, factor in factors.items()}
