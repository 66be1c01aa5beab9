"""Checks what the clearing system did, and keeps each break until somebody explains it."""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby

from sqlmodel import Session, col, select

from workbench import clock
from workbench.access.actor import Actor, Role
from workbench.cases.evidence import base_name
from workbench.errors import Conflict, InvalidInput, NotFound
from workbench.evening.handover.comparing import (
    Difference,
    Report,
    Row,
    differences,
    handed_rows,
    read_report,
)
from workbench.evening.handover.layouts import SERIES, file_name
from workbench.evening.handover.parts import Part, file_of, parts_of
from workbench.rules.basics.model import read_text
from workbench.store import audit
from workbench.store.database import Store
from workbench.store.tables.evening import ClearingBreak, ClearingCheck

MOST_BREAKS = 500  # of one check; the rest are counted in one more


@dataclass(frozen=True)
class Checked:
    check: ClearingCheck
    breaks: list[ClearingBreak]  # also those that an earlier check found

    @property
    def summary(self) -> str:
        check = self.check
        parts = " and ".join(f"supplement {n}" if n else "the hand-over" for n in check.numbers)
        breaks = f"has {check.breaks:,} {'break' if check.breaks == 1 else 'breaks'} against"
        verdict = breaks if check.breaks else "agrees with"
        return f"{check.file_name} ({check.layout}) {verdict} {parts} of {check.day}."


def check_clearing(
    store: Store,
    actor: Actor,
    day: date,
    data: bytes,
    name: str,
    number: int | None = None,
    choices: Mapping[str, str] | None = None,
) -> Checked:
    """Against the whole day, or against the part with this number."""
    actor.require("check a hand-over", Role.OPERATOR)
    report = read_report(data, choices or {})
    with store.reading() as session:
        parts = parts_of(session, day)
        if not parts:
            raise Conflict(f"Nothing has been handed over for {day}, so there is nothing to check against.")
        if number is not None and number >= len(parts):
            raise NotFound(f"There is no supplement {number} for {day}.")
        parts = parts if number is None else [parts[number]]
        found = _against(session, report, parts)
        if found and (alone := _one_part_alone(session, report, parts)):
            parts, found = [alone], []
    with store.writing() as session:
        check = ClearingCheck(
            day=day,
            layout=report.layout,
            numbers=[part.number for part in parts],
            file_name=base_name(name) or "file",
            sha256=hashlib.sha256(data).hexdigest(),
            breaks=len(found),
            checked_by=actor.name,
            at=clock.now(),
        )
        session.add(check)
        session.flush()
        audit.record(session, actor.name, "handover.check", f"handover:{day}", after=check.model_dump())
        return Checked(check, _keep(session, check, found))


def _against(session: Session, report: Report, parts: Sequence[Part]) -> list[Difference]:
    batches: list[list[Row]] = []
    for part in (each for each in parts if each.count(report.layout)):
        rows = list(handed_rows(file_of(session, part, file_name(report.layout))))
        # A supplement of late positions has those of each earlier set in turn.
        is_in_turns = part.is_by_case or not part.count(SERIES)
        batches += (
            [list(each) for _, each in groupby(rows, lambda row: row.get("case"))] if is_in_turns else [rows]
        )
    return differences(report, batches, parts[-1].manifest["without_positions"])


def _one_part_alone(session: Session, report: Report, parts: Sequence[Part]) -> Part | None:
    """Clearing may answer each part on its own. That is no break once all the others have been confirmed."""
    if len(parts) == 1:
        return None
    checks = checks_of(session, parts[0].stored.day)
    confirmed = {
        n for each in checks if each.layout == report.layout and not each.breaks for n in each.numbers
    }
    confirmed |= {part.number for part in parts if not part.count(report.layout)}
    candidates = [
        part for part in parts if all(other.number in confirmed for other in parts if other is not part)
    ]
    return next((part for part in candidates if not _against(session, report, [part])), None)


def _keep(session: Session, check: ClearingCheck, found: Sequence[Difference]) -> list[ClearingBreak]:
    """A break that was found before stays the one break, explained or not."""
    if rest := len(found[MOST_BREAKS:]):
        found = [
            *found[:MOST_BREAKS],
            Difference(f"{rest:,} more rows", "other figures", f"file {check.sha256[:12]}"),
        ]
    earlier = {
        Difference(each.subject, each.expected, each.found): each
        for each in breaks_of(session, check.day)
        if each.layout == check.layout
    }
    breaks = [
        earlier.get(each)
        or ClearingBreak(check_id=check.id, day=check.day, layout=check.layout, **vars(each))
        for each in found
    ]
    session.add_all(breaks)
    session.flush()
    return breaks


def checks_of(session: Session, day: date) -> list[ClearingCheck]:
    return list(
        session.exec(select(ClearingCheck).where(ClearingCheck.day == day).order_by(col(ClearingCheck.id)))
    )


def breaks_of(session: Session, day: date) -> list[ClearingBreak]:
    return list(
        session.exec(select(ClearingBreak).where(ClearingBreak.day == day).order_by(col(ClearingBreak.id)))
    )


def explain(store: Store, actor: Actor, day: date, ids: Collection[int], reason: str) -> list[ClearingBreak]:
    """Takes these breaks off the work list. None is explained unless all can be."""
    actor.require("explain a break", Role.OPERATOR)
    try:
        reason = read_text(reason)
    except ValueError as error:
        raise InvalidInput.at("reason", str(error)) from None
    if not ids:
        raise InvalidInput.at("breaks", "name at least one")
    with store.writing() as session:
        known = {each.id: each for each in breaks_of(session, day)}
        chosen = []
        for key in sorted(set(ids)):
            if key not in known:
                raise NotFound(f"There is no break {key} on {day}.")
            if known[key].explanation:
                raise Conflict(f"{known[key].explained_by} has explained break {key} already.")
            known[key].explanation, known[key].explained_by = reason, actor.name
            chosen.append(known[key])
        facts = {"breaks": [each.id for each in chosen], "reason": reason}
        audit.record(session, actor.name, "handover.explain", f"handover:{day}", after=facts)
        return chosen
