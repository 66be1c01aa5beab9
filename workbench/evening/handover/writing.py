"""Writes a day's hand-over. It is stored when first written, so writing it again gives the same bytes."""

import hashlib
import json
import zlib
from datetime import date
from functools import cache, partial
from typing import Any

from sqlalchemy import func
from sqlmodel import Session, select

from workbench import clock
from workbench.access.actor import Actor, Role
from workbench.errors import Conflict, InvalidInput
from workbench.evening.handover.cash import cash_rows
from workbench.evening.handover.contents import Contents, contents_of, late_contents
from workbench.evening.handover.files import File, cash_file, positions_file, products_file, series_file
from workbench.evening.handover.layouts import CASH, POSITIONS, PRODUCTS, SERIES, file_name
from workbench.evening.handover.parts import (
    Part,
    due_cases,
    first_handover,
    last_day,
    late_positions,
    parts_of,
    pending_cases,
)
from workbench.evening.handover.products import product_rows
from workbench.evening.handover.steps import Lives
from workbench.evening.handover.terms import renamed_products
from workbench.evening.handover.unsigned import require_confirmed
from workbench.rules.basics.calendar import is_exchange_day, next_exchange_day, previous_exchange_day
from workbench.settings import Settings
from workbench.sources.settlers import settlers_of
from workbench.store import audit
from workbench.store.database import Store
from workbench.store.handed import handed_digest
from workbench.store.positions import snapshots_on
from workbench.store.tables.cases import Case
from workbench.store.tables.evening import Handover, HandoverCase, HandoverFile

FORMAT = 1


def write_handover(store: Store, actor: Actor, day: date) -> tuple[list[Part], list[Part]]:
    """All of the day's parts, and those of them that are new. Each applied case goes into exactly one."""
    actor.require("write a hand-over", Role.OPERATOR)
    settings = store.settings
    with store.writing() as session:
        known, pending, lives = parts_of(session, day), pending_cases(session, settings, day), Lives(session)
        if not known and not pending:
            _refuse_empty_day(day)
        if late := late_positions(session, known):
            _write(session, settings, actor, day, late_contents(lives, day, known, set(late)))
        # Cases from before the first hand-over may have reached clearing by hand, so they stay apart.
        due = due_cases(session, settings, Case.effective_date == day) if first_handover(session) else pending
        own = [case.id for case in due]
        for case_ids, apart in (([case.id for case in pending if case.id not in own], True), (own, False)):
            if case_ids or not apart:
                earlier = parts_of(session, day)
                contents = contents_of(lives, settings, day, case_ids, earlier, apart)
                if not (earlier and contents.is_empty):
                    require_confirmed(session, day, contents)
                    _write(session, settings, actor, day, contents)
        parts = parts_of(session, day)
        return parts, parts[len(known) :]


def _refuse_empty_day(day: date) -> None:
    if not is_exchange_day(day):
        raise InvalidInput.at("day", f"{day} is not an exchange day; the next is {next_exchange_day(day)}")
    if day > next_exchange_day(clock.today()):
        raise Conflict(f"No case of {day} is applied, and its evening has not come.")


def _write(session: Session, settings: Settings, actor: Actor, day: date, contents: Contents) -> None:
    earlier, files = parts_of(session, day), _files(session, day, contents)
    series = list(filter(None, (move.as_handed() for move in contents.moves)))
    products = [move.as_handed() for move in contents.products if contents.last_change is not None]
    lacked = set(earlier[-1].manifest["without_positions"] if earlier else ())
    lacked -= snapshots_on(session, previous_exchange_day(day), lacked).keys()
    head, now = audit.head(session), clock.now()
    manifest: dict[str, Any] = {
        "format": FORMAT,
        "venue": settings.venue.name,
        "day": day.isoformat(),
        "supplement": len(earlier),
        "sequence": session.exec(select(func.count()).select_from(Handover)).one() + 1,
        "follows": hashlib.sha256(earlier[-1].stored.manifest.encode()).hexdigest() if earlier else None,
        "written_at": now.isoformat(),
        "written_by": actor.name,
        "audit_entry": head.id if head else None,
        "audit_head": head.hash if head else None,
        "catalogue_change": contents.last_change,
        "record": handed_digest(series, products),
        "cases": [
            {"case": each.case.id, "title": each.case.title, "figures": each.application.figures["hash"]}
            for each in contents.cases
        ],
        "ended_products": [move.product for move in contents.products if move.new is None],
        "partial_book": sorted(contents.positions.partial),
        "without_positions": sorted(lacked | contents.positions.lacking),
        "files": {name: file.facts for name, file in files.items()},
    }
    text = json.dumps(manifest, indent=2, ensure_ascii=False) + "\n"
    stored = Handover(day=day, number=len(earlier), manifest=text, written_by=actor.name, at=now)
    session.add(stored)
    session.flush()
    for records in (series, products):
        for record in records:
            record.handover_id = stored.id
        session.add_all(records)
    session.add_all(HandoverCase(case_id=each.case.id, handover_id=stored.id) for each in contents.cases)
    session.add_all(
        HandoverFile(handover_id=stored.id, name=name, packed=zlib.compress(file.data, 1))
        for name, file in files.items()
    )
    audit.record(session, actor.name, "handover.write", f"handover:{day}", after=stored.model_dump())


def _files(session: Session, day: date, contents: Contents) -> dict[str, File]:
    reached, settlers = max(day, last_day(session) or day), cache(partial(settlers_of, session))

    def settler(case_id: int, member: str) -> str:
        return settlers(case_id).of(member)

    case_ids, renamed = [each.case.id for each in contents.cases], dict(renamed_products(contents.moves))
    return {
        file_name(SERIES): series_file([*(move.row for move in contents.moves), *contents.listed]),
        file_name(POSITIONS): positions_file(contents.positions.moved, settler),
        file_name(CASH): cash_file(cash_rows(session, case_ids, reached, settler)),
        file_name(PRODUCTS): products_file(product_rows(session, contents.products, contents.cases, renamed)),
    }
