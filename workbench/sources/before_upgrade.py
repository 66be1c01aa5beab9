"""What the audit trail can tell of facts that were stored before their sources were kept."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from sqlmodel import Session, col, select

from workbench.store.facts import HOLDER_OF, Key, Kind, Value
from workbench.store.remembering import remembered
from workbench.store.tables.access import AuditEntry
from workbench.store.tables.catalogue import CatalogueChange, SeriesVersion
from workbench.store.tables.market import Close
from workbench.store.tables.sources import FactArrival, FactChange

# The kinds of table that can have brought each kind of fact.
_TABLES: dict[str, tuple[str, ...]] = {
    Kind.CLOSE: ("closes", "prices"),
    Kind.INDEX: ("closes",),
    Kind.CLOSED_DAY: ("closed_days",),
    Kind.FX: ("fx",),
    Kind.PRICE: ("prices",),
    Kind.RATE: ("rates",),
    Kind.ACCRUALS: ("accruals",),
    Kind.DIVIDEND: ("dividends",),
    Kind.PAYMENT: ("payments",),
    Kind.TRADE: ("trades",),
    Kind.SERIES: ("series", "prices", "positions"),
    Kind.PRODUCT: ("products",),
    Kind.SHARE: ("shares", "products", "closes"),
    Kind.SETTLER: ("members",),
}
# How an import named a row that it replaced: `XYZ 2021-05-05`, `XYZF 2021-12-17 on 2021-05-05`, `XYZ from …`.
_DATED = re.compile(
    r"(?P<name>.*?)(?: on| from)? ?(?P<day>\d{4}-\d\d-\d\d)(?: (?P<detail>(?:regular|special).*))?"
)


@remembered
def _imports(session: Session, kind: str) -> list[Any]:
    """Newest first."""
    first = [
        session.exec(select(model.entry).order_by(col(model.id)).limit(1)).first()
        for model in (FactArrival, FactChange)
    ]
    query = select(AuditEntry.id, AuditEntry.subject, AuditEntry.before, AuditEntry.after).where(
        col(AuditEntry.subject).in_([f"table:{each}" for each in _TABLES[kind]]),
        *(AuditEntry.id < each for each in first if each is not None),
    )
    return list(session.exec(query.order_by(col(AuditEntry.id).desc())))


def has_replacements(session: Session, kind: str) -> bool:
    return any(each.before for each in _imports(session, kind))


def replaced_before(
    session: Session, kind: str, names: Mapping[str, str], keys: Sequence[Key]
) -> Iterator[tuple[int, Key, Value]]:
    """Newest first: each import that replaced one of these facts, and the columns as they had been."""
    columns, by_label = HOLDER_OF[kind].figures[Kind(kind)], None
    for entry, _, before, _ in _imports(session, kind):
        for label, old in (before or {}).get("replaced", {}).items():
            by_label = by_label or _by_label(names, keys)
            dated = None if label in by_label else _DATED.fullmatch(label)
            # The first release knew no rate but the euro's.
            key = by_label.get(
                (dated["name"] or "EUR", dated["day"], dated["detail"] or "") if dated else label
            )
            if key and (own := {name: old[name] for name in columns if name in old}):
                yield entry, key, own


def _by_label(names: Mapping[str, str], keys: Sequence[Key]) -> dict[object, Key]:
    found: dict[object, Key] = {}
    for key in sorted(keys, reverse=True):
        for name in (key.subject, names[key.subject]):
            found[name, str(key.day), key.detail] = key
            if key.kind in (Kind.SERIES, Kind.PRODUCT, Kind.SHARE, Kind.SETTLER):
                found[name] = key
    return found


def first_loaded_by(session: Session, keys: Sequence[Key], until: int) -> dict[Key, int | None]:
    """An import did not name its new rows. So the source is known where only one can have added it."""
    found: dict[Key, int | None] = {}
    kinds = {key.kind for key in keys}
    imports = {kind: _imports(session, kind) for kind in kinds}
    others = {kind: _made_otherwise(session, kind) for kind in kinds}
    for key in keys:
        able = (each[0] for each in imports[key.kind] if each[0] <= until and _may_add(session, each, key))
        first, second = next(able, None), next(able, None)
        found[key] = others[key.kind].get((key.subject, key.day), None if second else first)
    return found


def _may_add(session: Session, entry: Any, key: Key) -> bool:
    table, after = entry.subject.removeprefix("table:"), entry.after
    if key.kind == Kind.SERIES and table != "series":
        return bool(after.get("new_series"))
    if key.kind in (Kind.CLOSE, Kind.INDEX) and key.subject not in after.get("shares", [key.subject]):
        return False
    if key.kind == Kind.CLOSE and table == "prices":  # the exchange's own file states each close's currency
        row = session.get(Close, (key.subject, key.day))
        return row is not None and row.currency is not None
    return bool(after.get("added"))


@remembered
def _made_otherwise(session: Session, kind: str) -> dict[tuple[str, date], int | None]:
    """Cases and the shipped catalogue make series and products too. By subject and day, with the entry."""
    made: list[Any] = []
    if kind == Kind.SERIES:
        versions = select(SeriesVersion.series_id, col(SeriesVersion.valid_from), SeriesVersion.case_id)
        made += session.exec(versions.where(col(SeriesVersion.case_id).is_not(None)))
    if kind == Kind.PRODUCT:
        changes = select(
            CatalogueChange.product, col(CatalogueChange.effective_date), CatalogueChange.case_id
        )
        made += session.exec(changes.where(~col(CatalogueChange.source).startswith("file ")))
    applying = select(AuditEntry.subject, AuditEntry.id).where(AuditEntry.action == "case.apply")
    entries = dict(session.exec(applying).all()) if made else {}
    loading = select(AuditEntry.id).where(AuditEntry.action == "catalogue.load").order_by(col(AuditEntry.id))
    shipped = session.exec(loading).first() if made else None
    return {(str(subject), day): entries.get(f"case:{case}", shipped) for subject, day, case in made}
