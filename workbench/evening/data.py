"""Which of the cum day's data has come for each of a day's cases, and which has not."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from sqlmodel import Session, col, select

from workbench.access.actor import Actor
from workbench.evening.tonight import DayList, Item
from workbench.rules.contracts.families import Method
from workbench.rules.result import Result
from workbench.store.database import Store
from workbench.store.positions import snapshots_on
from workbench.store.tables.market import Price


class Stand(StrEnum):
    COME = "come"
    MISSING = "missing"
    NOT_NEEDED = "not_needed"


@dataclass(frozen=True)
class Datum:
    kind: str  # close, prices, positions or other data
    stand: Stand
    detail: str = ""


def data_of(store: Store, actor: Actor, evening: DayList) -> list[list[Datum]]:
    """For each of the list's items. A case without figures has none."""
    actor.require_staff("see the evening's list")
    with store.reading() as session:
        return [_data(session, item, evening.cum_day) for item in evening.items]


def _data(session: Session, item: Item, cum_day: date) -> list[Datum]:
    if item.dividend is not None:
        products = item.dividend.tracking
        return [_positions(session, cum_day, products, needed=True)] if products else []
    result = item.state.figures.result if item.state and item.state.figures else None
    if result is None:
        return []
    if result.positions_day is None:  # such as a restatement, which rests on the data of other days
        return [Datum("other data", Stand.MISSING)] if result.missing else []
    # The calculation alone knows what a figure rests on, and says so in `missing`.
    lacks = {word for word in ("close", "price", "positions") if _is_asked_for(word, result)}
    touched = {each.before.product for each in result.series if each.method is not Method.NONE}
    products = sorted({*touched, *result.without_positions} or {each.product for each in result.products})
    close = Stand.MISSING if "close" in lacks else Stand.NOT_NEEDED if result.close is None else Stand.COME
    data = [
        Datum("close", close),
        _prices(session, result, result.positions_day, "price" in lacks),
        _positions(session, result.positions_day, products, "positions" in lacks),
    ]
    if result.missing and not lacks:
        data.append(Datum("other data", Stand.MISSING))
    return data


def _is_asked_for(word: str, result: Result) -> bool:
    return any(re.search(rf"\bno (settlement )?{word}\b", lack) for lack in result.missing)


def _prices(session: Session, result: Result, day: date, needed: bool) -> Datum:
    ids = [each.series_id for each in result.series if each.series_id and each.method is not Method.NONE]
    count = len(
        session.exec(select(Price.series_id).where(Price.day == day, col(Price.series_id).in_(ids))).all()
    )
    stand = Stand.MISSING if needed else Stand.COME if count else Stand.NOT_NEEDED
    return Datum("prices", stand, f"{count:,} of {len(ids):,} series" if count else "")


def _positions(session: Session, day: date, products: Sequence[str], needed: bool) -> Datum:
    snapshots = snapshots_on(session, day, products)
    absent = [product for product in products if product not in snapshots]
    if needed and absent:
        return Datum("positions", Stand.MISSING, f"none for {', '.join(absent)}")
    if not snapshots:
        return Datum("positions", Stand.NOT_NEEDED)
    users = ", ".join(sorted({each.loaded_by for each in snapshots.values()}))
    return Datum(
        "positions", Stand.COME, f"from {users}" + (f"; none for {', '.join(absent)}" if absent else "")
    )
