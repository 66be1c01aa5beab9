"""Reads a case's series from the store, with their prices, open interest and accruals."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any

from sqlmodel import Session, col, select

from workbench.cases.events.past import Past
from workbench.catalogue.series import (
    ListedSeries,
    adjustments_of,
    latest_prices,
    series_on,
    snapshots_of,
    standing_price,
)
from workbench.etrf.accruals import (
    Accruals,
    accruals_opening,
    last_balances,
    settlement_on,
)
from workbench.etrf.history import history_of
from workbench.ledger.holdings import Source
from workbench.ledger.series import last_known
from workbench.ledger.standing import case_that_ended
from workbench.rulebook.stored import edition_on
from workbench.rules.families import Family
from workbench.rules.numbers import shown
from workbench.rules.products import ProductTerms
from workbench.rules.restating import price_for_size
from workbench.rules.result import Contract
from workbench.rules.stages import premium_on
from workbench.store.tables.catalogue import SeriesIdentity, SeriesVersion


@dataclass
class StoredSeries:
    """`series` are in the form of `rules.series.Series`. The rest says which of their data is provisional."""

    series: list[dict[str, Any]] = field(default_factory=list)
    sources: dict[int, list[Source]] = field(default_factory=dict)
    stale_prices: list[int] = field(default_factory=list)
    market_prices: dict[int, Decimal] = field(default_factory=dict)  # where `series` have a scaled one
    stale_accruals: dict[str, str] = field(default_factory=dict)  # what each product lacks
    fallbacks: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Found:
    """A series with the terms that the case starts from."""

    identity: SeriesIdentity
    stored: SeriesVersion
    on_cum_day: list[SeriesVersion]  # its own version, then those of series merged into it since
    marked: tuple[date, Contract] | None = None  # what it should have had since that day

    @property
    def terms(self) -> SeriesVersion | Contract:
        return self.marked[1] if self.marked else self.stored


def read_series(
    session: Session, products: Sequence[ProductTerms], cum_day: date, day: date, past: Past | None
) -> StoredSeries:
    """The series that were listed on the cum day, as a case of `day` finds them.

    A live case finds them in the store. With a `past`, they are the cum day's, seen through its marks.
    """
    by_code = {product.product: product for product in products}
    if past is None:
        listed = series_on(session, by_code, day)
        versions = _cum_day_versions(session, listed, cum_day, day)
        found = [
            _Found(each.identity, each.terms, versions[each.id]) for each in listed if each.id in versions
        ]
    else:
        found = _through_marks(session, by_code.keys(), cum_day, day, past)
    stored = StoredSeries(series=[_described(each, by_code[each.terms.product]) for each in found])
    _add_open_interest(session, stored, found, cum_day)
    _add_prices(session, stored, found, cum_day, past, scales=day > cum_day)
    etrfs = {series["product"] for series in stored.series if series["family"] is Family.ETRF}
    for product in sorted(etrfs) if day > cum_day else ():
        own = [each for each in found if each.terms.product == product]
        _add_etrf_figures(session, stored, own, cum_day, day, past is not None)
    return stored


def _through_marks(
    session: Session, codes: Collection[str], cum_day: date, day: date, past: Past
) -> list[_Found]:
    listed = {each.id: each for each in series_on(session, {*codes, *past.codes}, cum_day)}
    absent = last_known(session, past.series.keys() - listed.keys(), cum_day)
    if traded_as := {each.terms.product for each in absent} - {*codes, *past.codes}:
        listed |= {each.id: each for each in series_on(session, traded_as, cum_day)}
        absent = [each for each in absent if each.id not in listed]
    # A series that was ended too early still had holders, so its positions are asked for.
    held = listed.keys() | {
        each.id
        for each in absent
        if each.terms.valid_to <= cum_day and each.terms.merged_into is None
        if case_that_ended(session, each.terms.product, each.terms.valid_to)
    }
    known = [*listed.values(), *absent]
    marks, found = past.terms_of(known, cum_day), {}
    for each in known:
        since, mark = marks.get(each.id, (cum_day, None))
        one = _Found(
            each.identity,
            each.terms,
            [each.terms] if each.id in held else [],
            (since, mark.terms) if mark else None,
        )
        if one.terms.product in codes and each.identity.expiry >= day and not (mark and mark.ended):
            found[each.id] = one
    for key, (since, mark) in marks.items():
        if since > cum_day and key in found and mark.merged_into in found:
            found[mark.merged_into].on_cum_day.extend(found.pop(key).on_cum_day)
    return list(found.values())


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
    return {
        **{name: value for name in from_product if (value := getattr(product, name)) is not None},
        "id": listed.identity.id,
        "expiry": listed.identity.expiry,
        "type": listed.identity.type,
        "lepo": listed.identity.lepo,
        "strike": listed.terms.strike,
        "version": listed.terms.version,
        "size": listed.terms.size,
    }


def _add_open_interest(
    session: Session, stored: StoredSeries, found: Sequence[_Found], cum_day: date
) -> None:
    snapshots = snapshots_of(
        session, cum_day, [(v.product, v.series_id) for each in found for v in each.on_cum_day]
    )
    for series, each in zip(stored.series, found, strict=True):
        versions = each.on_cum_day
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
    found: Sequence[_Found],
    cum_day: date,
    past: Past | None,
    scales: bool,
) -> None:
    """A future that was traded with a wrong size keeps its value, if the case `scales` its price."""
    prices = latest_prices(session, [each.identity.id for each in found], cum_day)
    eve = Past.before(cum_day + timedelta(days=1), 0, past.marks if past else ()).series
    for series, each in zip(stored.series, found, strict=True):
        latest = prices.get(series["id"])
        if each.marked is None:
            series["price"] = standing_price(session, each.stored, latest)
        elif latest is None or latest.day < each.marked[0]:
            series["price"] = each.marked[1].price
        else:
            series["price"] = latest.price
            is_resized = scales and each.stored.strike is None and each.stored.size != series["size"]
            if is_resized and latest.price and (traded := standing_price(session, each.stored, latest)):
                stored.market_prices[series["id"]] = latest.price
                series["price"] = price_for_size(
                    traded,
                    each.stored.size,
                    series["size"],
                    edition_on(session, cum_day).price_places(series.get("price_decimals")),
                )
        series["spread"] = latest.spread if latest else None
        if latest is None or latest.day < cum_day:
            stored.stale_prices.append(series["id"])
        elif series["price"] is None and latest.price is not None and each.on_cum_day:
            size = eve[series["id"]][1].terms.size if series["id"] in eve else each.on_cum_day[0].size
            series["price"] = premium_on(series["size"], latest.price, size)


def _add_etrf_figures(
    session: Session, stored: StoredSeries, found: Sequence[_Found], cum_day: date, day: date, is_past: bool
) -> None:
    """`found` are one product's series. Where the cum day's price is not loaded, the daily run's is taken."""
    product, traded_as = found[0].terms.product, found[0].stored.product
    if is_past:
        accruals = _accruals_as_due(session, found[0], cum_day)
        adjusted_today = any(each.marked and each.marked[0] == day and each.marked[1].price for each in found)
    else:
        accruals = accruals_opening(session, product, day)
        adjusted_today = any(each.effective_date == day for each in adjustments_of(session, [product]))
    if accruals is None:
        return
    if accruals.day < cum_day:
        stored.stale_accruals[product] = accruals.missing or f"no accruals for {cum_day} in {product}"
    own = [series for series in stored.series if series["product"] == product]
    unpriced = [series for series in own if series["price"] is None or series["id"] in stored.stale_prices]
    settlement = settlement_on(session, traded_as, cum_day)
    derived = settlement.prices if unpriced and not adjusted_today else {}
    for series in own:
        series["accrued_distributions"] = accruals.accrued_distributions
        series["accrued_funding"] = accruals.accrued_funding
        series["spread"] = settlement.spreads.get(series["expiry"], series["spread"])
        if series in unpriced and series["expiry"] in derived:
            series["price"] = derived[series["expiry"]]
        if series in unpriced and series["price"] is not None and series["expiry"] in settlement.prices:
            stored.stale_prices = [each for each in stored.stale_prices if each != series["id"]]
    fallbacks = [*accruals.fallbacks, *(settlement.fallbacks if derived else ())]
    stored.fallbacks += [f"{product}: {fallback}" for fallback in dict.fromkeys(fallbacks)]


def _accruals_as_due(session: Session, series: _Found, cum_day: date) -> Accruals | None:
    """The cum day's balances, as they would be had the last marked case adjusted them as it should."""
    history = history_of(session, series.stored.product, cum_day)
    accruals = last_balances(history) if history else None
    if accruals is None or series.marked is None:
        return accruals
    since, marked = series.marked
    made = accruals if since > cum_day else accruals_opening(session, series.stored.product, since)
    if made is None or marked.accrued_distributions is None or marked.accrued_funding is None:
        return accruals

    def mended(name: str) -> Decimal:
        now, due, was = (Fraction(getattr(each, name)) for each in (accruals, marked, made))
        return shown(now + due - was, 6, 18)

    return replace(
        accruals,
        accrued_distributions=mended("accrued_distributions"),
        accrued_funding=mended("accrued_funding"),
    )
