"""A day's hand-overs as they are stored, and the applied cases that none holds yet."""

import json
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from functools import cached_property
from typing import Any

from sqlalchemy import func, or_
from sqlmodel import Session, col, select

from workbench import clock
from workbench.evening.handover.layouts import MANIFEST, PRODUCTS, file_name
from workbench.rules.basics.calendar import previous_exchange_day
from workbench.settings import Settings
from workbench.store.positions import snapshots_on
from workbench.store.tables.cases import Application, Case
from workbench.store.tables.evening import Handover, HandoverCase, HandoverFile, HandoverPickup
from workbench.store.tables.market import Snapshot


@dataclass(frozen=True)
class Part:
    """The day's first hand-over, or one of its supplements."""

    stored: Handover
    pickup: HandoverPickup | None

    @property
    def number(self) -> int:
        return self.stored.number

    @property
    def title(self) -> str:
        return f"Supplement {self.number}" if self.number else "Hand-over"

    @property
    def folder(self) -> str:
        """Within the day's folder."""
        return f"supplement-{self.number}" if self.number else ""

    @cached_property
    def manifest(self) -> dict[str, Any]:
        document: dict[str, Any] = json.loads(self.stored.manifest)
        return document

    def count(self, layout: str) -> int:
        """The rows in one of its files."""
        rows: int = self.manifest["files"].get(file_name(layout), {}).get("rows", 0)
        return rows

    @property
    def is_by_case(self) -> bool:
        """An earlier release wrote it: with a row for each case and series, and no products."""
        return file_name(PRODUCTS) not in self.manifest["files"]


def parts_of(session: Session, day: date) -> list[Part]:
    query = select(Handover, HandoverPickup).outerjoin(HandoverPickup).where(Handover.day == day)
    return [Part(stored, pickup) for stored, pickup in session.exec(query.order_by(col(Handover.number)))]


def file_of(session: Session, part: Part, name: str) -> bytes:
    if name == MANIFEST:
        return part.stored.manifest.encode()
    return zlib.decompress(session.get_one(HandoverFile, (part.stored.id, name)).packed)


def files_of(session: Session, part: Part) -> dict[str, bytes]:
    """The manifest is last, so that whoever finds it finds the rest."""
    return {name: file_of(session, part, name) for name in (*part.manifest["files"], MANIFEST)}


def first_handover(session: Session) -> Handover | None:
    return session.exec(select(Handover).order_by(col(Handover.id)).limit(1)).first()


def last_day(session: Session) -> date | None:
    return session.exec(select(func.max(Handover.day))).one()


def last_day_without_products(session: Session) -> date | None:
    """The last day of a set from a release that wrote no products.csv."""
    with_products = select(HandoverFile.handover_id).where(HandoverFile.name == file_name(PRODUCTS))
    return session.exec(select(func.max(Handover.day)).where(col(Handover.id).not_in(with_products))).one()


def _not_handed_over(settings: Settings, *conditions: Any) -> Any:
    query = (
        select(Case)
        .join(Application, col(Application.case_id) == Case.id)
        .where(col(Case.id).not_in(select(HandoverCase.case_id)), *conditions)
    )
    if start := settings.evening.hand_over_from:
        query = query.where(Application.at >= datetime.combine(start, time(), clock.EXCHANGE_ZONE))
    return query.order_by(col(Application.id))


def pending_cases(session: Session, settings: Settings, day: date) -> list[Case]:
    """In the order applied. A case that was reversed since counts, and so does its reversal."""
    return list(session.exec(_not_handed_over(settings, Case.effective_date == day)))


def due_cases(session: Session, settings: Settings, *conditions: Any) -> list[Case]:
    """The cases that clearing certainly lacks. An instance that has never handed over has none."""
    if settings.evening.hand_over_from is None:
        if (first := first_handover(session)) is None:
            return []
        conditions += (or_(col(Application.at) >= first.at, col(Case.effective_date) >= first.day),)
    return list(session.exec(_not_handed_over(settings, *conditions)))


def late_positions(session: Session, parts: Sequence[Part]) -> list[str]:
    """The products whose positions of the cum day have come since the day's last part went without them."""
    if not parts:
        return []
    last = parts[-1]
    cum_day = previous_exchange_day(last.stored.day)
    come = set(snapshots_on(session, cum_day, last.manifest["without_positions"]))
    if come and last.is_by_case:  # such a set can name a product whose positions it has
        had = select(Snapshot.product).where(Snapshot.day == cum_day, Snapshot.loaded_at <= last.stored.at)
        come.difference_update(session.exec(had).all())
    return sorted(come)


def days_with_late_positions(session: Session) -> dict[date, list[str]]:
    lacking = (
        select(col(Handover.day))
        .where(~col(Handover.manifest).contains('"without_positions": []'))
        .distinct()
    )
    found = {day: late_positions(session, parts_of(session, day)) for day in session.exec(lacking).all()}
    return {day: products for day, products in found.items() if products}


def not_picked_up(session: Session) -> list[Part]:
    query = select(Handover).where(col(Handover.id).not_in(select(HandoverPickup.handover_id)))
    return [Part(stored, None) for stored in session.exec(query.order_by(col(Handover.id)))]
