"""The positions that the rows of series.csv move."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from math import inf

from sqlmodel import Session, col, select

from workbench.catalogue.series import latest_prices, snapshots_of
from workbench.errors import Conflict
from workbench.evening.handover.steps import Applied, Lives
from workbench.evening.handover.terms import Move
from workbench.rules.basics.calendar import previous_exchange_day
from workbench.rules.contracts.series import series_name
from workbench.store.batches import batches
from workbench.store.positions import Holding, load_holdings
from workbench.store.tables.cases import Case
from workbench.store.tables.catalogue import SeriesVersion
from workbench.store.tables.evening import HandoverCase
from workbench.store.tables.market import Snapshot

Place = tuple[date, str]  # of a snapshot: its day and product

_MOST_NAMED = 10


@dataclass(frozen=True)
class Moved:
    """A series' holdings on its old terms, and on its new ones. They differ where a merger is undone."""

    move: Move
    old: list[Holding]
    new: list[Holding]


@dataclass
class Positions:
    moved: list[Moved] = field(default_factory=list)
    lacking: set[str] = field(default_factory=set)  # products with no positions for the cum day
    partial: set[str] = field(default_factory=set)  # products whose longs and shorts differ, with a reason


def positions_of(lives: Lives, day: date, moves: Sequence[Move], only: set[str] | None = None) -> Positions:
    """Refused while longs and shorts differ. With `only`, for the series that were in those products."""
    session, found, unequal = lives.session, Positions(), []
    places = {move.series_id: _place(lives, move, previous_exchange_day(day)) for move in moves}
    moves = [move for move in moves if only is None or places[move.series_id][1] in only]
    parts = _merged_into(lives, moves)
    listed_again = {move.series_id for move in moves if move.old is None}
    snapshots = _snapshots(session, places)
    for move in moves:
        key, place = move.series_id, places[move.series_id]
        if (snapshot := snapshots.get(place)) is None:
            found.lacking |= {place[1]} if move.untold else set()
            continue
        staying = [each for each in parts[key] if each not in listed_again]
        new = _holdings(session, snapshot, [key, *staying])
        old = new if staying == parts[key] else _holdings(session, snapshot, [key, *parts[key]])
        found.moved.append(Moved(move, old, new))
        long, short = sum(each[2] for each in new), sum(each[3] for each in new)
        if long == short:
            continue
        if any(_is_partial(session, step.by) for step in move.untold or [move.last]):
            found.partial.add(move.row["product"])
        else:
            unequal.append(f"{_name(move)} on {place[0]}: {long:,} long, {short:,} short")
    if unequal:
        more = [f"and {len(unequal) - _MOST_NAMED:,} more series"] if unequal[_MOST_NAMED:] else []
        raise Conflict(
            f"Nothing is handed over for {day} while longs and shorts differ: "
            f"{'; '.join([*unequal[:_MOST_NAMED], *more])}. Load the whole positions first."
        )
    return found


def _name(move: Move) -> str:
    terms, series = move.old or move.new, move.last.outcome
    assert terms is not None
    return series_name(terms.product, series.expiry, series.type, terms.strike, terms.version)


def _place(lives: Lives, move: Move, cum_day: date) -> Place:
    life, session = lives[move.series_id], lives.session
    later = next((step for step in life.steps if step.day > cum_day), None)
    product = later.outcome.before.product if later else move.row["old_product"] or move.row["product"]
    if move.old is not None or (ending := move.told[-1]).day > cum_day:
        return cum_day, product
    # It is listed again. If clearing closed it, the holders are the last whom it had.
    last_day, product = previous_exchange_day(ending.day), ending.outcome.before.product
    since = select(Snapshot).where(
        Snapshot.product == product, col(Snapshot.day).between(ending.day, cum_day)
    )
    counting = {each.day: each for each in session.exec(since.order_by(col(Snapshot.id)))}
    price = latest_prices(session, [move.series_id], cum_day).get(move.series_id)
    went_on = session.get(HandoverCase, ending.case_id) is None or (price and price.day == cum_day)
    if went_on and cum_day in counting:
        return cum_day, product
    if held := [day for day, each in counting.items() if str(move.series_id) in each.open_interest]:
        return max(held), product
    return last_day, next(step for step in life.steps if step.day > last_day).outcome.before.product


def _merged_into(lives: Lives, moves: Sequence[Move]) -> dict[int, list[int]]:
    """For each series, those merged into it. Positions from before the merger was applied have them apart."""
    found: dict[int, list[int]] = defaultdict(list)
    roots = {move.series_id: move for move in moves}
    while roots:
        query, into_one = (
            select(SeriesVersion.series_id, SeriesVersion.merged_into),
            col(SeriesVersion.merged_into),
        )
        pairs = {
            pair for batch in batches(roots) for pair in lives.session.exec(query.where(into_one.in_(batch)))
        }
        lives.load(key for key, _ in pairs)
        further = {}
        for key, into in pairs:
            root = roots[into or 0]
            until = root.untold[0].by.application.id if root.untold else inf
            last = next((step for step in reversed(lives[key].steps) if step.by.application.id < until), None)
            if last and last.survivor and last.survivor.series_id == into:
                found[root.series_id].append(key)
                further[key] = root
        roots = further
    return found


def _snapshots(session: Session, places: dict[int, Place]) -> dict[Place, Snapshot]:
    by_day = defaultdict(list)
    for series_id, (day, product) in places.items():
        by_day[day].append((product, series_id))
    return {
        (day, product): snapshot
        for day, series in by_day.items()
        for product, snapshot in snapshots_of(session, day, series).items()
    }


def _holdings(session: Session, snapshot: Snapshot, series_ids: Iterable[int]) -> list[Holding]:
    held: dict[tuple[str, str], Holding] = {}
    for series_id in series_ids:
        if str(series_id) in snapshot.open_interest:
            for member, account, long, short in load_holdings(session, snapshot.id, series_id):
                _, _, longs, shorts = held.get((member, account), ("", "", 0, 0))
                held[member, account] = member, account, longs + long, shorts + short
    return sorted(each for each in held.values() if each[2] or each[3])


def _is_partial(session: Session, applied: Applied) -> bool:
    """A restatement is as partial as the terms that it gives, or else as the case that it mends."""
    case = applied.case
    mended = session.get(Case, case.parent_id) if case.parent_id else None
    terms = case.terms.get("terms") or (mended.terms if mended else {})
    return applied.result.partial_book or bool(terms.get("partial_book"))
