"""Writes a result's new terms to the series and the catalogue."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date
from decimal import Decimal

from sqlmodel import Session, col, select, update

from workbench.catalogue.products import change_product
from workbench.catalogue.series import ListedSeries, lasting_adjustments, stored_series
from workbench.rules.families import Method
from workbench.rules.numbers import plain
from workbench.rules.result import Contract, Result
from workbench.store.bulk import insert_groups
from workbench.store.columns import FOREVER
from workbench.store.tables.cases import Case, CaseSeries
from workbench.store.tables.catalogue import Adjustment, SeriesVersion

CHANGING = (Method.R_FACTOR, Method.BASKET, Method.FAIR_VALUE)


def write_series(session: Session, case: Case, result: Result) -> None:
    day = result.effective_date
    changed = {each.series_id: each for each in result.series if each.series_id and each.method in CHANGING}
    merges = {
        key: result.series[o.merged_into].series_id for key, o in changed.items() if o.merged_into is not None
    }
    for version in end_versions(session, list(changed), day, merges):
        version.merged_into = merges[version.series_id]
    start_versions(session, {key: each.after for key, each in changed.items() if not each.ends}, day, case)
    for product, r_factor in adjusted_products(result).items():
        session.add(
            Adjustment(
                product=product,
                effective_date=day,
                case_id=case.id,
                r_factor=r_factor,
                index_rebased=result.index_rebased,
            )
        )


def adjusted_products(result: Result) -> dict[str, Decimal | None]:
    """With the R by which their sizes changed, if they did.

    A product with no series counts too: its accruals are adjusted, and series listed later are new.
    """
    with_series = {outcome.before.product for outcome in result.series}
    factors: dict[str, Decimal | None] = {
        terms.product: r_factor
        for terms in result.products
        if terms.product not in with_series and (r_factor := result.size_factor(terms.family, terms.basket))
    }
    for each in result.series:
        if each.method in CHANGING:
            r_factor = result.size_factor(each.family, each.before.basket)
            factors |= dict.fromkeys((each.before.product, each.after.product), r_factor)
    return factors


def end_versions(
    session: Session, series_ids: list[int], day: date, wanted: Collection[int] | None = None
) -> list[SeriesVersion]:
    """End the terms that these series have on `day`. Gives those versions, or the `wanted` series' ones."""
    holding = (col(SeriesVersion.valid_from) <= day, col(SeriesVersion.valid_to) > day)
    query = select(SeriesVersion).where(
        col(SeriesVersion.series_id).in_(series_ids if wanted is None else wanted), *holding
    )
    versions = list(session.exec(query))
    ending = update(SeriesVersion).where(col(SeriesVersion.series_id).in_(series_ids), *holding)
    session.exec(ending.values(valid_to=day).execution_options(synchronize_session="fetch"))
    return versions


def start_versions(session: Session, contracts: Mapping[int, Contract], day: date, case: Case) -> None:
    columns = (
        "valid_from",
        "valid_to",
        "case_id",
        "series_id",
        "product",
        "version",
        "strike",
        "size",
        "price",
    )
    rows = (
        (
            key,
            each.product,
            each.version,
            *(plain(figure) or None for figure in (each.strike, each.size, each.price)),
        )
        for key, each in contracts.items()
    )
    insert_groups(
        session, "series_version", columns, [((day.isoformat(), FOREVER.isoformat(), case.id), rows)]
    )


def missed_series(session: Session, products: Iterable[str], day: date) -> list[ListedSeries]:
    """Series that were loaded after a case had adjusted their product on `day`, and so end there."""
    seen = select(CaseSeries.series_id).join(Case).where(Case.effective_date == day)
    return stored_series(
        session,
        col(SeriesVersion.product).in_(list(products)),
        SeriesVersion.valid_to == day,
        col(SeriesVersion.series_id).not_in(seen),
    )


def reopen_missed_series(session: Session, products: Iterable[str], day: date) -> None:
    """Once nothing is adjusted on `day`, they go on, unless their terms have been listed again."""
    session.flush()
    free = set(products) - {
        a.product for a in lasting_adjustments(session, products) if a.effective_date >= day
    }
    later = stored_series(session, col(SeriesVersion.product).in_(free), SeriesVersion.valid_to > day)
    taken = {each.key for each in later}
    for each in missed_series(session, free, day):
        if each.key not in taken:
            each.terms.valid_to = FOREVER


def write_products(session: Session, case: Case, result: Result) -> None:
    for change in result.product_changes:
        change_product(session, change, result.effective_date, f"case {case.id}", case.id)
