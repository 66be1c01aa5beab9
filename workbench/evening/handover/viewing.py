"""Where a day's hand-over stands, and what the work list asks for."""

from collections import Counter
from dataclasses import dataclass
from datetime import date

from sqlalchemy import func
from sqlmodel import Session, col, select

from workbench.access.actor import Actor
from workbench.cases.signatures.confirming import unconfirmed
from workbench.evening.handover.checking import breaks_of, checks_of
from workbench.evening.handover.contents import changed_without_a_case
from workbench.evening.handover.parts import (
    Part,
    days_with_late_positions,
    due_cases,
    last_day,
    late_positions,
    not_picked_up,
    parts_of,
    pending_cases,
)
from workbench.evening.handover.unsigned import Unsigned, hash_of, unsigned_on
from workbench.evening.tonight import tonight
from workbench.intake.loaders.spans import some_of
from workbench.settings import Settings
from workbench.store.database import Store
from workbench.store.tables.cases import LIVE, Case
from workbench.store.tables.evening import ClearingBreak, ClearingCheck, Handover


@dataclass(frozen=True)
class HandoverDay:
    day: date
    parts: list[Part]
    pending: list[Case]  # applied, and in no part yet
    late_positions: list[str]  # products whose positions came after the last part
    changed: list[str]  # products with terms that clearing lacks, and that no case gave them
    unconfirmed: list[str]  # changes of who settles that the pending cases would be handed over without
    unsigned: list[Unsigned]  # terms that no case gave; the set is refused until they are confirmed
    live: list[Case]  # not applied, so a supplement will follow
    checks: list[ClearingCheck]
    breaks: list[ClearingBreak]

    @property
    def unsigned_hash(self) -> str | None:
        return hash_of(self.unsigned) if self.unsigned else None

    @property
    def open_breaks(self) -> list[ClearingBreak]:
        return [each for each in self.breaks if each.explanation is None]


@dataclass(frozen=True)
class Task:
    day: date
    text: str


def view_handover(store: Store, actor: Actor, day: date) -> HandoverDay:
    actor.require_staff("see a hand-over")
    live = select(Case).where(Case.effective_date == day, col(Case.status).in_(LIVE)).order_by(col(Case.id))
    with store.reading() as session:
        parts, pending = parts_of(session, day), pending_cases(session, store.settings, day)
        changed = _changed(session, store.settings, day)
        return HandoverDay(
            day=day,
            parts=parts,
            late_positions=late_positions(session, parts),
            changed=changed,
            pending=pending,
            unconfirmed=[
                f"Case {case.id}: {line}"
                for case in pending
                if (found := unconfirmed(session, case.id))
                for line in found.lines
            ],
            unsigned=unsigned_on(session, store.settings, day) if pending or changed else [],
            live=list(session.exec(live)),
            checks=checks_of(session, day),
            breaks=breaks_of(session, day),
        )


def _changed(session: Session, settings: Settings, day: date) -> list[str]:
    last = last_day(session)
    return changed_without_a_case(session, settings, day) if last and last <= day else []


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def clearing_tasks(session: Session, settings: Settings) -> list[Task]:
    """By day: cases that clearing lacks, files that nobody has taken, and breaks."""
    tasks = []
    for day, count in Counter(
        c.effective_date for c in due_cases(session, settings) if c.effective_date
    ).items():
        number = session.exec(select(func.count()).where(Handover.day == day)).one()
        what = f"supplement {number}" if number else "the hand-over"
        tasks.append(Task(day, f"Write {what}: clearing lacks {_counted(count, 'applied case')}."))
    tasks += [
        Task(part.stored.day, f"{part.title} is written, but nobody has taken its files.")
        for part in not_picked_up(session)
    ]
    tasks += [
        Task(day, f"Write a supplement: the positions in {', '.join(products)} have come.")
        for day, products in days_with_late_positions(session).items()
    ]
    coming = max(tonight(settings), last_day(session) or date.min)
    if changed := _changed(session, settings, coming):
        tasks.append(Task(coming, f"Write a set: clearing lacks the new terms of {some_of(changed)}."))
    unexplained = select(col(ClearingBreak.day), func.count()).where(col(ClearingBreak.explanation).is_(None))
    tasks += [
        Task(day, f"Explain {_counted(count, 'break')} between the hand-over and what clearing did.")
        for day, count in session.exec(unexplained.group_by(col(ClearingBreak.day)))
    ]
    return sorted(tasks, key=lambda task: task.day)
