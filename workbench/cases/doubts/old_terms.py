"""Open interest that has left an adjusted series and sits on its old terms, as from a stale file."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Any

from sqlalchemy import func
from sqlalchemy.orm import aliased
from sqlmodel import Session, col, select

from workbench.cases.doubts.doubt import Doubt, key_of
from workbench.catalogue.series import SeriesKey, series_on
from workbench.rules.contracts.series import series_name
from workbench.store.hashing import digest
from workbench.store.positions import snapshots_on
from workbench.store.prepared import prepared
from workbench.store.tables.catalogue import SeriesIdentity, SeriesVersion
from workbench.store.tables.market import Snapshot

_NAMED = 3
_DAYS_BACK = 10  # of positions, in which a move is looked for beside the days around the adjustment


@dataclass(frozen=True)
class _Pair:
    """An adjusted series, and another that is listed on the terms that it had."""

    identity: SeriesIdentity
    adjusted: SeriesVersion
    on_old_terms: SeriesVersion
    since: date

    def name(self, terms: SeriesVersion) -> str:
        return series_name(
            terms.product, self.identity.expiry, self.identity.type, terms.strike, terms.version
        )


class _Interest:
    """Reads each snapshot's totals once, and no positions."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self._totals: dict[tuple[str, date], dict[str, list[int]]] = {}
        self._days: dict[tuple[str, date, date], list[date]] = {}

    def of(self, product: str, series_id: int, day: date) -> int:
        if (product, day) not in self._totals:
            snapshot = snapshots_on(self.session, day, [product]).get(product)
            self._totals[product, day] = snapshot.open_interest if snapshot else {}
        return max(self._totals[product, day].get(str(series_id), [0]))

    def days(self, product: str, since: date, last: date) -> list[date]:
        """With positions: the one before `since`, the first from then on, and the latest up to `last`."""
        if (product, since, last) not in self._days:
            day = col(Snapshot.day)
            loaded = select(day).where(Snapshot.product == product, day <= last).distinct()
            queries = (
                loaded.where(day < since).order_by(day.desc()).limit(1),
                loaded.where(day >= since).order_by(day).limit(1),
                loaded.where(day >= since).order_by(day.desc()).limit(_DAYS_BACK),
            )
            self._days[product, since, last] = sorted(
                {each for q in queries for each in self.session.exec(q)}
            )
        return self._days[product, since, last]


def on_old_terms(session: Session, products: Collection[str], day: date) -> Iterator[Doubt]:
    """In the last positions up to `day`. Its `cases` are those that adjusted the series."""
    interest = _Interest(session)
    moved: dict[tuple[str, int, date], list[tuple[_Pair, int, int]]] = defaultdict(list)
    for pair in _pairs(session, products, day):
        days = interest.days(pair.on_old_terms.product, pair.since, day)
        if days and (now := _held(interest, pair, days[-1]))[1] and _has_moved(interest, pair, days):
            moved[pair.on_old_terms.product, pair.adjusted.case_id or 0, days[-1]].append((pair, *now))
    for (product, case_id, last), found in moved.items():
        named = "; ".join(
            f"{old:,} contracts in {pair.name(pair.on_old_terms)} and {new:,} in {pair.name(pair.adjusted)}"
            for pair, new, old in found[:_NAMED]
        )
        more = f"; and {len(found) - _NAMED:,} more series" if found[_NAMED:] else ""
        yield Doubt(
            key_of("old terms", product, digest([pair.identity.id for pair, _, _ in found])[:12]),
            f"Open interest has left series that case {case_id} adjusted, and on {last} sits on their old "
            f"terms: {named}{more}. If the file gave the old terms, import it again with the new ones.",
            frozenset({case_id}),
        )


@prepared
def _changed(products: Collection[str], day: date) -> Any:
    old, new = aliased(SeriesVersion), aliased(SeriesVersion)
    return (
        select(SeriesIdentity, old, new)
        .join(old, col(old.series_id) == SeriesIdentity.id)
        .join(new, col(new.series_id) == func.coalesce(old.merged_into, old.series_id))
        .where(col(old.product).in_(products), old.valid_from < old.valid_to, old.valid_to <= day)
        .where(col(new.case_id).is_not(None), new.valid_from <= day, new.valid_to > day)
        .where(SeriesIdentity.expiry >= day)
        .order_by(col(old.id))
    )


def _pairs(session: Session, products: Collection[str], day: date) -> list[_Pair]:
    changed = _changed(session, list(products), day).all()
    if not changed:
        return []
    listed = series_on(session, {terms.product for _, terms, _ in changed}, day)
    by_key = {each.key: each.terms for each in listed}
    pairs = {
        (identity.id, on_old_terms.series_id): _Pair(identity, now, on_old_terms, before.valid_to)
        for identity, before, now in changed
        if (on_old_terms := by_key.get(_key(identity, before)))
        and on_old_terms.series_id not in (identity.id, now.series_id)
    }
    return list(pairs.values())


def _key(identity: SeriesIdentity, terms: SeriesVersion) -> SeriesKey:
    return terms.product, identity.expiry, identity.type, terms.strike, terms.version


def _held(interest: _Interest, pair: _Pair, day: date) -> tuple[int, int]:
    """In the adjusted series, which may have changed its product or merged, and in the old one."""
    products = {pair.on_old_terms.product, pair.adjusted.product}
    ids = {pair.identity.id, pair.adjusted.series_id}
    own = sum(interest.of(product, series_id, day) for product in products for series_id in ids)
    return own, interest.of(pair.on_old_terms.product, pair.on_old_terms.series_id, day)


def _has_moved(interest: _Interest, pair: _Pair, days: list[date]) -> bool:
    """From one day to the next, and it has not gone back. A standard series that is merely traded is fine."""
    held = [_held(interest, pair, day) for day in days]
    for (own_before, other_before), (own, other) in pairwise(held):
        left, came = own_before - own, other - other_before
        is_move = left > 0 and (came == left or (2 * left >= own_before and 2 * came >= left))
        if is_move and held[-1][0] < own + left / 2:
            return True
    return False
