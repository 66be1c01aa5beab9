"""What a day's applied cases did to series, and to the positions in them.

It reads only what every applied case stores, whatever its sort: its result and the series' versions.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

from sqlmodel import Session, col, select

from workbench.catalogue.series import snapshots_of, stored_series
from workbench.rules.calendar import previous_exchange_day
from workbench.rules.families import Family
from workbench.rules.result import Contract, Outcome, Result
from workbench.store.positions import Holding, load_holdings
from workbench.store.tables.catalogue import SeriesVersion

Row = dict[str, Any]

ADJUSTED, MERGED, ENDED, LISTED = "adjusted", "merged", "ended", "listed"


@dataclass(frozen=True)
class Change:
    """One row of series.csv. `sources` are the series whose positions of the cum day it moves."""

    row: Row
    sources: tuple[int, ...] = ()


@dataclass
class DayOfTerms:
    """Is given all of a day's cases in the order applied, since each starts from what the last one left."""

    session: Session
    day: date
    _versions: dict[int, list[SeriesVersion]] = field(default_factory=lambda: defaultdict(list))
    _ended: set[int] = field(default_factory=set)
    _merged: dict[int, int] = field(default_factory=dict)  # into which series
    _listed: set[int] = field(default_factory=set)

    def changes(self, case_id: int, result: Result) -> list[Change]:
        self._load([each.series_id for each in result.series if each.series_id])
        pairs = [(each, self._change(case_id, result, each)) for each in result.series if each.series_id]
        for outcome, change in pairs:
            if change and change[0] == LISTED:
                self._merged.pop(outcome.series_id or 0, None)
        # Every row moves the positions as they stood before this case's own merges.
        folded = defaultdict(list)
        for series_id in self._merged:
            folded[self._survivor(series_id)].append(series_id)
        found = []
        for outcome, change in pairs:
            if change is None or outcome.series_id is None:
                continue
            what, new = change
            old = None if what == LISTED else outcome.before
            sources = (outcome.series_id, *folded[outcome.series_id])
            found.append(Change(_row(case_id, what, outcome, old, new), sources))
            (self._ended.add if outcome.ends else self._ended.discard)(outcome.series_id)
            if outcome.merged_into is not None:
                self._merged[outcome.series_id] = result.series[outcome.merged_into].series_id or 0
        return [*found, *self._listings(case_id, result, found)]

    def _load(self, ids: Sequence[int]) -> None:
        new = [each for each in ids if each not in self._versions]
        query = select(SeriesVersion).where(col(SeriesVersion.series_id).in_(new))
        for version in self.session.exec(query.order_by(col(SeriesVersion.id))):
            self._versions[version.series_id].append(version)

    def _survivor(self, series_id: int) -> int:
        while series_id in self._merged:
            series_id = self._merged[series_id]
        return series_id

    def _change(self, case_id: int, result: Result, outcome: Outcome) -> tuple[str, Contract | None] | None:
        versions = self._versions[outcome.series_id or 0]
        made = next((each for each in versions if each.case_id == case_id), None)
        earlier = [each for each in versions if made is None or each.id < made.id]
        was_alive = outcome.series_id not in self._ended and any(
            each.valid_from <= self.day <= each.valid_to for each in earlier
        )
        if made is not None:
            return ADJUSTED if was_alive else LISTED, outcome.after
        if not (outcome.ends and was_alive):
            return None
        if outcome.merged_into is None:
            return ENDED, None
        return MERGED, result.series[outcome.merged_into].after

    def _listings(self, case_id: int, result: Result, changes: Sequence[Change]) -> Iterator[Change]:
        """Series that begin on this day beside the adjusted ones, and products that have no series yet."""
        taken_over = {each.row["product"] for each in changes}
        new = {each.terms.product: each.terms for each in result.product_changes if each.before is None}
        products = taken_over | {each.row.get("old_product") for each in changes} | set(new)
        beginning = stored_series(
            self.session,
            col(SeriesVersion.product).in_(products - {None}),
            SeriesVersion.valid_from == self.day,
            col(SeriesVersion.case_id).is_(None),
        )
        for each in beginning:
            taken_over.add(each.terms.product)
            if each.id not in self._listed:
                self._listed.add(each.id)
                identity, terms = each.identity, each.terms
                row = {"product": terms.product, "expiry": identity.expiry, "type": identity.type}
                row |= {"strike": terms.strike, "version": terms.version if identity.type else None}
                row |= {"size": terms.size, "lepo": "true" if identity.lepo else None}
                yield Change(row | {"case": case_id, "change": LISTED})
        for code, product in new.items():
            if code not in taken_over:
                yield Change({"product": code, "size": product.size, "case": case_id, "change": LISTED})

    def held_in(self, change: Change) -> dict[int, tuple[date, str]]:
        """For each of its sources, the day and product of the positions that count.

        A series that had ended and is listed again gets back the positions with which it ended.
        """
        found = {}
        for series_id in change.sources:
            past = [v for v in self._versions[series_id] if v.valid_from < min(v.valid_to, self.day)]
            if not past:
                continue
            last = max(past, key=lambda version: version.valid_from)
            if last.valid_to > self._cum_day:
                found[series_id] = self._cum_day, last.product
            elif last.merged_into is None:
                found[series_id] = previous_exchange_day(last.valid_to), last.product
        return found

    @cached_property
    def _cum_day(self) -> date:
        return previous_exchange_day(self.day)

    def positions(self, changes: Sequence[Change]) -> tuple[list[tuple[Row, list[Holding]]], list[str]]:
        """Each change's row with the holdings that it moves, and the products that lack positions."""
        places = {key: place for change in changes for key, place in self.held_in(change).items()}
        wanted = set(places.values())
        snapshots = {
            (day, product): snapshot
            for day in {day for day, _ in wanted}
            for product, snapshot in snapshots_of(
                self.session, day, [(code, key) for key, (its, code) in places.items() if its == day]
            ).items()
        }
        moved = []
        for change in changes:
            held: dict[tuple[str, str], Holding] = {}
            for series_id in change.sources:
                snapshot = snapshots.get(places[series_id]) if series_id in places else None
                if snapshot is not None and str(series_id) in snapshot.open_interest:
                    for member, account, long, short in load_holdings(self.session, snapshot.id, series_id):
                        _, _, longs, shorts = held.get((member, account), ("", "", 0, 0))
                        held[member, account] = member, account, longs + long, shorts + short
            moved.append((change.row, sorted(each for each in held.values() if each[2] or each[3])))
        return moved, sorted({product for _, product in wanted - snapshots.keys()})


def _row(case_id: int, change: str, outcome: Outcome, old: Contract | None, new: Contract | None) -> Row:
    is_option = outcome.family is Family.OPTION
    row: Row = {
        "product": (new or outcome.before).product,
        "expiry": outcome.expiry,
        "type": outcome.type and str(outcome.type),
        "lepo": "true" if outcome.lepo else None,
        "case": case_id,
        "change": change,
    }
    for prefix, terms in (("old_", old), ("", new)):
        if terms is not None:
            row |= {
                f"{prefix}product": terms.product,
                f"{prefix}strike": terms.strike,
                f"{prefix}version": terms.version if is_option else None,
                f"{prefix}size": terms.size,
                f"{prefix}price": None if is_option else terms.price,
            }
    return row
