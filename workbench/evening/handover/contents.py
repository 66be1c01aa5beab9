"""What a set holds: what clearing should hold on its day, less what the earlier sets told it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta

from sqlalchemy import func
from sqlmodel import Session, col, select

from workbench.evening.handover.comparing import handed_rows
from workbench.evening.handover.layouts import SERIES, file_name
from workbench.evening.handover.listings import listings
from workbench.evening.handover.parts import (
    Part,
    due_cases,
    file_of,
    first_handover,
    last_day,
    last_day_without_products,
)
from workbench.evening.handover.positions import Positions, positions_of
from workbench.evening.handover.products import Imports, ProductMove, product_moves
from workbench.evening.handover.steps import Applied, Lives
from workbench.evening.handover.terms import Move, Row, corrected_series, moves_of
from workbench.settings import Settings
from workbench.store.tables.cases import Case
from workbench.store.tables.catalogue import CatalogueChange
from workbench.store.tables.evening import Handover


@dataclass
class Contents:
    cases: Sequence[Applied] = ()
    products: Sequence[ProductMove] = ()
    moves: Sequence[Move] = ()
    listed: Sequence[Row] = ()
    positions: Positions = field(default_factory=Positions)
    last_change: int | None = None  # of the catalogue, if the set brings clearing's products up to its day

    @property
    def is_empty(self) -> bool:
        return not (self.cases or self.products or self.moves)


def contents_of(
    lives: Lives,
    settings: Settings,
    day: date,
    case_ids: Sequence[int],
    earlier: Sequence[Part],
    apart: bool,
    terms_only: bool = False,
) -> Contents:
    """`apart`: the cases are from before the first hand-over, so nothing else goes with them."""
    session, cases = lives.session, lives.applied(case_ids)
    imports, corrected = None, []
    if not apart:
        waiting = [case.id for case in due_cases(session, settings, col(Case.effective_date) < day)]
        cases = _with_their_grounds(lives, cases, waiting)
        imports = _imports(session, day, set(waiting) - {each.case.id for each in cases})
        last = last_day(session)
        corrected = corrected_series(session, day) if last and last <= day else []
    moves = moves_of(lives, day, cases, corrected)
    told = [row for part in earlier for row in handed_rows(file_of(session, part, file_name(SERIES)))]
    return Contents(
        cases=cases,
        products=product_moves(session, day, cases, imports),
        moves=moves,
        listed=list(listings(session, day, cases, moves, told)),
        positions=Positions() if terms_only else positions_of(lives, day, moves),
        last_change=None if apart else session.exec(select(func.max(CatalogueChange.id))).one() or 0,
    )


def _with_their_grounds(lives: Lives, cases: list[Applied], waiting: Sequence[int]) -> list[Applied]:
    """An earlier day's case that clearing lacks goes along, if these change the terms that it gave."""
    own = {each.case.id for each in cases}
    products = set().union(*(each.changed_products for each in cases))
    others = {each.case.id: each.changed_products for each in lives.applied(waiting if products else ())}
    while needed := [key for key, changed in others.items() if changed & products]:
        own.update(needed)
        products.update(*map(others.pop, needed))
    return lives.applied(own)


def _imports(session: Session, day: date, waiting: set[int]) -> Imports:
    if (before := last_day_without_products(session)) is not None:
        start = before + timedelta(days=1)
    else:
        start = min(first.day, day) if (first := first_handover(session)) else day
    latest = select(Handover).order_by(col(Handover.day).desc(), col(Handover.id).desc()).limit(1)
    seen = (0, date.min)
    for stored in session.exec(latest):
        if (change := Part(stored, None).manifest.get("catalogue_change")) is not None:
            seen = change, stored.day
    return Imports(start, waiting, seen)


def late_contents(lives: Lives, day: date, earlier: Sequence[Part], products: set[str]) -> Contents:
    """The positions in these products, for the rows that the day's sets gave without them."""
    found = Positions()
    for part in earlier:
        cases = lives.applied([each["case"] for each in part.manifest["cases"]])
        its = positions_of(lives, day, moves_of(lives, day, cases), only=products)
        found.moved += its.moved
        found.partial |= its.partial
    return Contents(positions=found)


def changed_without_a_case(session: Session, settings: Settings, day: date) -> list[str]:
    """The products of which a set of that day would have news, though no case has changed them."""
    waiting = {case.id for case in due_cases(session, settings)}
    products = product_moves(session, day, (), _imports(session, day, waiting))
    series = moves_of(Lives(session), day, (), corrected_series(session, day))
    return sorted({each.product for each in products} | {each.row["product"] for each in series})
