"""The rows of series.csv: for each series, the terms that clearing should hold, less those that it has."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

from sqlalchemy import func
from sqlalchemy.orm import aliased
from sqlmodel import Session, col, select

from workbench.etrf.accruals import last_prices
from workbench.evening.handover.prices import old_and_new_price
from workbench.evening.handover.steps import Applied, Life, Lives, Step, Terms
from workbench.rules.basics.calendar import previous_exchange_day
from workbench.rules.contracts.families import Family
from workbench.store.batches import batches
from workbench.store.tables.cases import Case
from workbench.store.tables.catalogue import SeriesIdentity, SeriesVersion
from workbench.store.tables.evening import HandedSeries

Row = dict[str, Any]

ADJUSTED, MERGED, ENDED, LISTED = "adjusted", "merged", "ended", "listed"


@dataclass(frozen=True)
class Move:
    """One series, from the terms that clearing has to those that it should have. None is not listed."""

    series_id: int
    told: Sequence[Step]
    untold: Sequence[Step]  # none where a size was corrected without a case
    old: Terms | None
    new: Terms | None
    old_price: Decimal | None = None
    price: Decimal | None = None

    @property
    def last(self) -> Step:
        return (self.untold or self.told)[-1]

    @property
    def change(self) -> str:
        if self.old is None or self.new is None:
            return ENDED if self.old else LISTED
        return MERGED if self.last.survivor else ADJUSTED

    @property
    def is_news(self) -> bool:
        if self.old is None or self.new is None:
            return self.old != self.new
        baskets = [step.outcome.before.basket for step in self.untold[:1]]
        return (
            self.change == MERGED
            or (self.old, self.old_price) != (self.new, self.price)
            or any(basket != self.last.outcome.after.basket for basket in baskets)
        )

    def name(self, terms: Terms | None) -> tuple[object, ...] | None:
        """How clearing finds the series on these terms."""
        series = self.last.outcome
        return terms and (series.expiry, series.type, series.lepo, terms.product, terms.strike, terms.version)

    @cached_property
    def row(self) -> Row:
        series = self.last.outcome
        row: Row = {
            "product": self.old and self.old.product,
            "expiry": series.expiry,
            "type": series.type and str(series.type),
            "lepo": "true" if series.lepo else None,
            "case": self.last.case_id,
            "change": self.change,
        }
        for prefix, terms, price in (("old_", self.old, self.old_price), ("", self.new, self.price)):
            if terms is not None:
                values = terms._asdict() | {"version": terms.version if series.type else None, "price": price}
                row |= {prefix + name: value for name, value in values.items()}
        return row

    def as_handed(self) -> HandedSeries | None:
        if self.new is None or self.last.survivor:
            return None
        return HandedSeries(
            series_id=self.series_id,
            case_id=self.last.case_id,
            price=self.price,
            **self.new._asdict(),
        )


def moves_of(
    lives: Lives, day: date, cases: Sequence[Applied], corrected: Collection[int] = ()
) -> list[Move]:
    """For a set of `day` with these cases. Every step before theirs has reached clearing.

    `corrected` are further series to look at.
    """
    session, own, cum_day = lives.session, {each.case.id for each in cases}, previous_exchange_day(day)
    ids = list(dict.fromkeys([*(key for each in cases for key in each.outcomes), *corrected]))
    lives.load(ids)
    ids = [key for key in ids if key in corrected or any(step.case_id in own for step in lives[key].steps)]
    records = select(HandedSeries).order_by(col(HandedSeries.handover_id))
    handed = {
        (each.series_id, each.case_id): each
        for batch in batches(ids)
        for each in session.exec(records.where(col(HandedSeries.series_id).in_(batch)))
    }
    futures = {key for key in ids if lives[key].steps[0].outcome.family is not Family.OPTION}
    latest = last_prices(session, futures, cum_day)
    moves = {}
    for key in ids:
        life = lives[key]
        if life.is_deleted(day) or (life.steps[0].outcome.expiry or day) < day:
            continue
        told, untold = _divided(life, own, day)
        record = handed.get((key, told[-1].case_id)) if told else None
        old = Terms.of(record) if record else told[-1].terms if told else life.opening
        told_price = record.price if record else None
        prices = (
            old_and_new_price(session, latest.get(key), told, told_price, untold) if key in futures else ()
        )
        moves[key] = Move(key, told, untold, old, (untold or told)[-1].terms, *prices)
    arrived = (replace(move, new=_destination(move, moves)) for move in moves.values())
    return _in_loading_order([move for move in arrived if move.is_news])


def _divided(life: Life, own: Collection[int], day: date) -> tuple[list[Step], list[Step]]:
    """The steps before those of the set's own cases, and these."""
    places = [place for place, step in enumerate(life.steps) if step.case_id in own]
    if not places:
        return [step for step in life.steps if step.day <= day], []
    return life.steps[: places[0]], life.steps[places[0] : places[-1] + 1]


def _destination(move: Move, moves: dict[int, Move]) -> Terms | None:
    """A series that has merged shares the fate of the one that lives on."""
    while (survivor := move.last.survivor) is not None:
        if survivor.series_id not in moves:
            return Terms.of(survivor.after)
        move = moves[survivor.series_id]
    return move.new


def _in_loading_order(moves: Sequence[Move]) -> list[Move]:
    """A name is given up before it is taken, and taken before others merge into it: rows work one by one."""
    leaving = {move.name(move.old): move for move in moves if move.old}
    taking = {move.name(move.new): move for move in moves if move.new and not move.last.survivor}
    ordered: dict[int, Move] = {}
    for move in moves:
        chain: dict[int, Move] = {}
        first: Move | None = move
        while first and first.series_id not in ordered and first.series_id not in chain:
            chain[first.series_id] = first
            name = first.name(first.new)
            first = (taking.get(name) if first.last.survivor else None) or leaving.get(name)
        ordered |= reversed(chain.items())
    return list(ordered.values())


def corrected_series(session: Session, day: date) -> list[int]:
    """The series whose size on `day` was corrected without a case, after a set gave it to clearing.

    Only a case that mends another gives back a loaded size, and so only its sizes are ever corrected.
    """
    mending = select(Case.id).where(col(Case.parent_id).is_not(None))
    other = aliased(HandedSeries)
    newest = select(func.max(other.handover_id)).where(other.series_id == HandedSeries.series_id)
    query = (
        select(col(HandedSeries.series_id), col(HandedSeries.size), col(SeriesVersion.size))
        .join(SeriesVersion, col(SeriesVersion.series_id) == HandedSeries.series_id)
        .join(SeriesIdentity, col(SeriesIdentity.id) == HandedSeries.series_id)
        .where(SeriesVersion.case_id == HandedSeries.case_id, SeriesVersion.size != HandedSeries.size)
        .where(SeriesVersion.valid_from <= day, SeriesVersion.valid_to > day, SeriesIdentity.expiry >= day)
        .where(col(HandedSeries.case_id).in_(mending), HandedSeries.handover_id == newest.scalar_subquery())
    )
    return sorted(key for key, told, stored in session.exec(query) if told != stored)  # SQLite compared text


def renamed_products(moves: Sequence[Move]) -> Iterator[tuple[str, str]]:
    """Each code that series move to, with the one that they leave."""
    return (
        (m.new.product, m.old.product) for m in moves if m.old and m.new and m.old.product != m.new.product
    )
