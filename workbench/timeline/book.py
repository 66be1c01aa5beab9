"""The entries that count for a reader: those that are due, or those that a past day was traded on."""

import json
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import lru_cache
from itertools import groupby
from typing import Any

from sqlalchemy import func
from sqlmodel import Session, col, select

from workbench.catalogue.shares import current_key
from workbench.catalogue.shares.joined import with_todays_keys
from workbench.rules.contracts.products import ProductChange
from workbench.rules.etrf.underlying import Rebasing
from workbench.store.columns import ALWAYS, FOREVER
from workbench.store.prepared import prepared
from workbench.store.remembering import remembered, unchanging
from workbench.store.tables.cases import Application
from workbench.store.tables.catalogue import SeriesIdentity
from workbench.store.tables.timeline import DueEntry, DueProduct, DueSeries
from workbench.timeline.entries import LAST_TURN, Adjustment, Entry, SeriesTerms


@dataclass(frozen=True)
class Book:
    """Each case's newest entry that had taken effect by `known_on`, up to a place in the order of cases.

    `drafts` stand in for the stored entries of their cases, while a restatement is worked out.
    """

    session: Session
    known_on: date = FOREVER
    until: tuple[date, int] = (FOREVER, 0)
    drafts: Mapping[int, Entry] = field(default_factory=dict)

    def before(self, day: date, turn: int = 0) -> "Book":
        """What the case with this turn finds; by default, what the day begins with."""
        return replace(self, until=min(self.until, (day, turn)))

    def through(self, day: date) -> "Book":
        return self.before(day, LAST_TURN + 1)

    def with_entry(self, entry: Entry) -> "Book":
        return replace(self, drafts={**self.drafts, entry.case_id: entry})

    def entries(self, *codes: str) -> list[Entry]:
        """The entries that touch any of these products, in the order in which they take effect."""
        known = (e for code in codes for e in stored_entries(self.session, code))
        newest = {each.case_id: each for each in known if each.traded_from <= self.known_on}
        counting = (each for each in (newest | dict(self.drafts)).values() if each.place < self.until)
        return sorted((e for e in counting if not e.products.keys().isdisjoint(codes)), key=lambda e: e.place)

    def series_of(self, entry: Entry, expiring_from: date = ALWAYS) -> Mapping[int, SeriesTerms]:
        return entry.series if entry.id is None else _stored_series(self.session, entry.id, expiring_from)

    def differs(self) -> bool:
        """Whether the drafts give any other terms than the stored entries of their cases."""
        newest = standing_entries(self.session, frozenset(self.drafts))
        return any(self._effect(draft) != self._effect(newest.get(key)) for key, draft in self.drafts.items())

    def _effect(self, entry: Entry | None) -> object:
        if entry is None or not entry.products:
            return None
        series = {
            key: (each.contract, each.strike or each.price) for key, each in self.series_of(entry).items()
        }
        return entry.day, entry.rebasing, entry.products, series

    def related_codes(self, codes: Iterable[str]) -> set[str]:
        """With every code that their contracts have had or should have had, before or after."""
        found, new = set[str](), set(codes)
        while new:
            found |= new
            entries = [
                *(e for code in new for e in stored_entries(self.session, code)),
                *self.drafts.values(),
            ]
            moves = ({old, its.moved_to} for e in entries for old, its in e.products.items() if its.moved_to)
            new = {code for move in moves if move & found for code in move} - found
        return found


def as_due(session: Session) -> Book:
    return Book(session)


def as_traded(session: Session, day: date) -> Book:
    """The cases up to that day as they stood on it, whatever has been found wrong since."""
    return Book(session, known_on=day).through(day)


def entries_query(*conditions: Any) -> Any:
    """For `read_entries`. The conditions are on `DueEntry`."""
    return (
        select(DueEntry, col(Application.id), DueProduct)
        .join(Application, col(Application.case_id) == DueEntry.case_id)
        .outerjoin(DueProduct, col(DueProduct.entry_id) == DueEntry.id)
        .where(*conditions)
        .order_by(col(DueEntry.id))
    )


def read_entries(session: Session, rows: Iterable[Any], as_kept: bool = False) -> list[Entry]:
    """In the order written. Unless `as_kept`, they name shares by today's keys."""
    entries = []
    with unchanging(session):
        for (head, turn), own in groupby(list(rows), lambda row: row[:2]):
            products = {}
            for each in filter(None, (row[2] for row in own)):
                kept = each.change if as_kept or not each.change else with_todays_keys(session, each.change)
                change = _change(json.dumps(kept, default=str)) if kept else None
                products[each.product] = Adjustment(each.adjusts, each.r_factor, each.moved_to, change)
            rebasing = None
            if (share := head.rebased_share) is not None:
                rebasing = Rebasing(share if as_kept else current_key(session, share), head.rebased_by)
            entries.append(
                Entry(head.case_id, head.day, head.traded_from, turn, rebasing, products, id=head.id)
            )
    return entries


@lru_cache(maxsize=2**12)
def _change(text: str) -> ProductChange:
    """An entry is read once for each of its products, and checking the terms is most of that work."""
    return ProductChange.model_validate(json.loads(text))


def cases_on(codes: Collection[str]) -> Any:
    """A condition: the entry is of a case that has touched one of these products, or should have."""
    touching = select(DueEntry.case_id).join(DueProduct).where(col(DueProduct.product).in_(codes))
    return col(DueEntry.case_id).in_(touching)


@prepared
def _entries(codes: Collection[str]) -> Any:
    return entries_query(cases_on(codes))


@remembered
def stored_entries(session: Session, code: str) -> list[Entry]:
    """Every entry of the cases on this product, also those that a later one has replaced."""
    return read_entries(session, _entries(session, [code]))


@remembered
def standing_entries(session: Session, cases: frozenset[int]) -> dict[int, Entry]:
    """The newest stored entry of each of these cases that has any."""
    rows = session.exec(entries_query(col(DueEntry.case_id).in_(cases))) if cases else ()
    return {each.case_id: each for each in read_entries(session, rows)}


@prepared
def _series(entry_id: int, expiring_from: date) -> Any:
    return (
        select(DueSeries.series_id, *(getattr(DueSeries, name) for name in SeriesTerms._fields))
        .join(SeriesIdentity, col(SeriesIdentity.id) == DueSeries.series_id)
        .where(DueSeries.entry_id == entry_id, SeriesIdentity.expiry >= expiring_from)
    )


@remembered
def _stored_series(session: Session, entry_id: int, expiring_from: date) -> dict[int, SeriesTerms]:
    return {key: SeriesTerms(*terms) for key, *terms in _series(session, entry_id, expiring_from)}


def changed_after(session: Session, codes: Iterable[str], day: date) -> list[tuple[int, date]]:
    """The applied cases that give these products new terms after `day`, each with its effective day."""
    newest = select(func.max(DueEntry.id)).where(cases_on(list(codes))).group_by(col(DueEntry.case_id))
    query = select(col(DueEntry.by_case), col(DueEntry.traded_from)).where(col(DueEntry.id).in_(newest))
    return sorted(session.exec(query.where(DueEntry.traded_from > day).distinct()))
