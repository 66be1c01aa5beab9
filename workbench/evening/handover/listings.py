"""The rows of series.csv for what is listed beside the series that a case has changed."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from sqlmodel import Session, col, select

from workbench.catalogue.series import latest_prices, stored_series
from workbench.evening.handover.steps import Applied
from workbench.evening.handover.terms import LISTED, Move, Row
from workbench.store.columns import FOREVER
from workbench.store.tables.catalogue import SeriesVersion
from workbench.store.tables.market import Snapshot

_NAME = ("product", "expiry", "type", "strike", "version", "lepo")


def listings(
    session: Session, day: date, cases: Sequence[Applied], moves: Sequence[Move], earlier: Sequence[Row]
) -> Iterator[Row]:
    """Series that begin on the day, and products with no series yet. `earlier` are the day's rows so far."""
    changes = [(each.case.id, change) for each in cases for change in each.result.product_changes]
    standing = {change.terms.product: (case_id, change.after) for case_id, change in changes}
    firsts = {change.terms.product: change.before for _, change in reversed(changes)}
    new = {code: standing[code] for code in standing if firsts[code] is None}
    causes = {code: case_id for code, (case_id, _) in new.items()}
    causes |= {
        t.product: move.last.case_id for move in moves if move.untold for t in (move.old, move.new) if t
    }
    beginning = stored_series(
        session,
        col(SeriesVersion.product).in_(causes),
        SeriesVersion.valid_from == day,
        col(SeriesVersion.case_id).is_(None),
    )
    known = _reported(session, day, {each.id: each.terms.product for each in beginning})
    known |= {move.series_id for move in moves}
    told = {_name(row) for row in earlier if row["change"] == LISTED}
    for each in beginning:
        identity, terms = each.identity, each.terms
        row = {"product": terms.product, "expiry": identity.expiry, "type": identity.type}
        row |= {"strike": terms.strike, "version": terms.version if identity.type else None}
        row |= {"size": terms.size, "lepo": "true" if identity.lepo else None}
        if each.id not in known and _name(row) not in told:
            yield row | {"case": causes[terms.product], "change": LISTED}
    with_series = {each.terms.product for each in beginning} | {m.new.product for m in moves if m.new}
    for code, (case_id, product) in new.items():
        if product and code not in with_series:
            yield {"product": code, "size": product.size, "case": case_id, "change": LISTED}


def _name(row: Row) -> tuple[Any, ...]:
    plain = row | {"expiry": str(row["expiry"]), "lepo": bool(row["lepo"])}
    return tuple(plain[name] for name in _NAME)


def _reported(session: Session, day: date, products: dict[int, str]) -> set[int]:
    """The series that clearing holds already, as it has sent prices or positions in them."""
    if not products:
        return set()
    held = select(Snapshot.open_interest).where(
        col(Snapshot.product).in_(set(products.values())), Snapshot.day >= day
    )
    with_positions = {int(key) for interest in session.exec(held) for key in interest}
    return with_positions | latest_prices(session, products, FOREVER).keys()
