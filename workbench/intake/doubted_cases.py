"""What an import means for the cases: the doubts that it raises."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from sqlmodel import Session, SQLModel, col, select

from workbench.access.actor import Actor
from workbench.cases.doubts import Doubt, doubts_on_days
from workbench.cases.doubts.index import indices_fallen_between
from workbench.cases.doubts.old_terms import on_old_terms
from workbench.catalogue.shares import find_share
from workbench.catalogue.shares.lookup import share_text
from workbench.errors import NotFound
from workbench.intake.plan import Plan
from workbench.intake.reader.table import Table
from workbench.intake.report import ImportReport
from workbench.ledger.rechecks import recheck
from workbench.reconcile.listing import newly_found
from workbench.rules.basics.ex_dates import exchange_day_from
from workbench.sources.doubts import keep_doubts
from workbench.sources.facts import Use
from workbench.sources.scaled_closes import scaled_closes, split_since
from workbench.store import audit
from workbench.store.columns import ALWAYS, FOREVER
from workbench.store.database import Store
from workbench.store.facts import Kind
from workbench.store.positions import last_snapshot_id
from workbench.store.tables.catalogue import ProductVersion
from workbench.store.tables.daily import Dividend, DividendPaid
from workbench.store.tables.market import Snapshot

_NAMED = 10
_NAMED_DOUBTS = 50
_NAMED_SHARES = 50
_NO_FIGURES = ("members",)
_NOTE_THEIR_OWN: dict[str, type[SQLModel]] = {"dividends": Dividend, "payments": DividendPaid}
_OF_PRODUCTS_ALONE = ("positions", "prices")
_LAST_DAYS = 5  # of a file with many days' positions, these are looked at for doubts


@dataclass(frozen=True)
class Reach:
    """The days and shares whose data has changed. With no `shares`, any."""

    first: date
    last: date
    shares: set[str] | None


def shares_of_products(session: Session, products: list[str]) -> set[str]:
    query = select(ProductVersion.underlying, col(ProductVersion.basket)).where(
        col(ProductVersion.product).in_(products)
    )
    return {share for own, basket in session.exec(query) for share in (own, *(basket or ()))}


def reach_of(session: Session, table: Table, plan: Plan) -> Reach | None:
    """New reference data reaches back only as far as it says; a correction of it reaches everything."""
    values = {name: [each for each in column if each] for name, column in table.values.items()}
    if ex_dates := values.get("ex_date"):
        return Reach(min(ex_dates), exchange_day_from(max(ex_dates)), None)
    if days := sorted(plan.days) or values.get("date"):
        # A series that is first seen on a day was missed by every case after it.
        first, last = min(days), FOREVER if plan.new_series else max(days)
    elif plan.changed or values.get("valid_from"):
        first, last = ALWAYS if plan.changed else min(values["valid_from"]), FOREVER
    else:
        return None
    if "product" in values and "close" not in values:
        return Reach(first, last, shares_of_products(session, values["product"]))
    try:
        named = None if days else {find_share(session, text) or text for text in values.get("underlying", ())}
    except NotFound:
        named = None
    return Reach(first, last, named or None)


def shares_reached(session: Session, kind: str, plan: Plan, reach: Reach | None) -> list[str]:
    """For the audit trail: the few shares outside of which nothing changes. Empty stands for any."""
    shares = reach.shares if reach and kind in _OF_PRODUCTS_ALONE else plan.shares
    if not shares or len(shares) > _NAMED_SHARES:
        return []
    # An ETRF's accruals rest on every share that it was ever on.
    query = select(ProductVersion.product, ProductVersion.underlying, col(ProductVersion.basket)).where(
        col(ProductVersion.underlying).in_(shares) | col(ProductVersion.basket).is_not(None)
    )
    products = [code for code, own, basket in session.exec(query) if shares & {own, *(basket or ())}]
    return sorted(shares | shares_of_products(session, products))


def note_reach(session: Session, kind: str, reach: Reach | None) -> None:
    if reach and kind not in (*_NO_FIGURES, *_NOTE_THEIR_OWN):
        recheck(session, reach.shares, reach.first, reach.last)


@contextmanager
def watched(session: Session, kind: str, plan: Plan, reach: Reach | None) -> Iterator[None]:
    """Around an import's writes and its audit entry. The doubts that it raises go into the plan's notes."""
    find_doubts = _doubts_to_come(session, kind, reach)
    yield
    keep_doubts(session, plan.doubted)
    note_reach(session, kind, reach)
    doubts = list({each.key: each.text for each in find_doubts()}.values())
    plan.notes += doubts[:_NAMED_DOUBTS]
    if doubts[_NAMED_DOUBTS:]:
        plan.notes.append(
            f"{len(doubts) - _NAMED_DOUBTS:,} more doubts show on the cases and dividends concerned."
        )


def _doubts_to_come(session: Session, kind: str, reach: Reach | None) -> Callable[[], Iterable[Doubt]]:
    """Notes what is stored before the import, so that only what it changes is looked at afterwards."""
    if reach is None:
        return tuple
    if model := _NOTE_THEIR_OWN.get(kind):
        before = _rows(session, model, reach)
        return lambda: doubts_on_days(session, {row[:2] for row in _rows(session, model, reach) - before})
    if kind == "positions":
        since = last_snapshot_id(session)
        return lambda: _in_new_positions(session, since)
    return (lambda: _in_new_closes(session, reach)) if kind == "closes" else tuple


def _in_new_closes(session: Session, reach: Reach) -> Iterator[Doubt]:
    yield from indices_fallen_between(session, reach.first, reach.last)
    for share in sorted(split_since(session, reach.first)):
        use = Use(Kind.CLOSE, {share: share_text(session, share)}, reach.first, reach.last)
        for fact, text in scaled_closes(session, use, brought_by=audit.head_id(session)):
            yield Doubt(str(fact.key), text, frozenset())


def _rows(session: Session, model: type[SQLModel], reach: Reach) -> set[tuple[Any, ...]]:
    """Each begins with its share and ex-date."""
    table = SQLModel.metadata.tables[str(model.__tablename__)]
    query = table.select().where(table.c.ex_date.between(reach.first, reach.last))
    session.flush()
    return {(row.underlying, row.ex_date, *row) for row in session.connection().execute(query)}


def _in_new_positions(session: Session, since: int) -> Iterator[Doubt]:
    products = defaultdict(set)
    for day, product in session.exec(select(col(Snapshot.day), Snapshot.product).where(Snapshot.id > since)):
        products[day].add(product)
    for day in sorted(products)[-_LAST_DAYS:]:
        yield from on_old_terms(session, products[day], day)


def with_cases_in_doubt(store: Store, actor: Actor, report: ImportReport) -> ImportReport:
    """Once the import is saved. The report names each applied case that no longer fits the data."""
    found = [each for each in newly_found(store, actor) if each.case] if report.changes_store else []
    notes = [
        f"Case {each.case} ({each.underlying}, {each.day}) is in doubt. {each.what}"
        for each in found[:_NAMED]
    ]
    if found:
        more = f"{len(found) - _NAMED} more cases are in doubt. " if found[_NAMED:] else ""
        notes.append(f"{more}`workbench reconcile` and the work list have the remedies.")
    return replace(report, notes=[*report.notes, *notes], doubts=[*report.doubts, *notes])
