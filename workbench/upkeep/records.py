"""Holds cases, approvals, notices, received files and positions against the audit trail."""

import hashlib
from collections.abc import Iterable
from itertools import groupby
from operator import itemgetter
from typing import Any

from pydantic_core import to_jsonable_python
from sqlalchemy import func, or_, true
from sqlmodel import Session, SQLModel, col, select

from workbench.notices.issuing import notice_digest
from workbench.store.positions import holdings_digest, snapshots_digest
from workbench.store.raw import raw_rows
from workbench.store.tables.cases import Approval, Booking, Case
from workbench.store.tables.inbox import InboxEntry, InboxFile
from workbench.store.tables.market import PositionRow, Snapshot
from workbench.store.tables.notices import Acknowledgement, Notice, NoticeText
from workbench.upkeep.findings import Finding, checked_rows, require_same
from workbench.upkeep.history import History


def require_recorded(what: str, stored: Iterable[Any], recorded: Iterable[Any]) -> None:
    """`what` has a place for a row's key. The rows must be just those that the audit trail knows."""
    stored, recorded = set(stored), set(recorded)
    if removed := recorded - stored:
        raise Finding(f"{what.format(min(removed))} was removed: the audit trail records it.")
    if inserted := stored - recorded:
        raise Finding(
            f"{what.format(min(inserted, key=str))} is not in the audit trail: "
            "it was inserted, or the trail's end was cut off."
        )


def check_cases(session: Session, history: History) -> dict[int, Case]:
    cases = {case.id: case for case in checked_rows(session, Case, history.covers(Case.id))}
    require_recorded("Case {}", cases, history.cases)
    for case_id, expected in history.cases.items():
        require_same(f"Case {case_id}", vars(cases[case_id]), vars(expected), "the audit trail")
    return cases


def check_approvals(session: Session, history: History) -> list[Approval]:
    checked = or_(history.covers(Approval.case_id), history.is_new(Approval.id))
    approvals = {approval.id: approval for approval in checked_rows(session, Approval, checked)}
    require_recorded("Approval {}", approvals, history.approvals)
    for key, entry in history.approvals.items():
        stored = to_jsonable_python(vars(approvals[key]))
        require_same(f"Approval {key}", stored, entry.after, f"audit entry {entry.id}")
    return list(approvals.values())


def check_notices(session: Session, history: History) -> None:
    checked = or_(history.covers(Notice.case_id), history.is_new(Notice.id))
    require_recorded("Notice {}", session.exec(select(Notice.number).where(checked)), history.notices)
    for notice in checked_rows(session, Notice, checked):
        entry = history.notices[notice.number]
        texts = list(checked_rows(session, NoticeText, col(NoticeText.notice_id) == notice.id))
        if notice_digest(notice, texts) != entry.after["digest"]:
            raise Finding(f"Notice {notice.number} or its text was changed since audit entry {entry.id}.")
    strays = select(NoticeText.id).where(col(NoticeText.notice_id).not_in(select(Notice.id)))
    whose: Any = true()
    if history.start:
        old, notice_id = history.old_ids["notice"], col(Acknowledgement.notice_id)
        strays = strays.where(col(NoticeText.notice_id) > old)
        whose = or_(notice_id > old, notice_id.in_({key for key, _ in history.acknowledgements}))
    require_recorded("Notice text {}", session.exec(strays), ())
    given = {(each.notice_id, each.member): each for each in checked_rows(session, Acknowledgement, whose)}
    what = "The acknowledgement of notice {0[0]} by {0[1]}"
    require_recorded(what, given, history.acknowledgements)
    for key, entry in history.acknowledgements.items():
        require_same(
            what.format(key), vars(given[key]), {"user_name": entry.actor}, f"audit entry {entry.id}"
        )


def check_received_files(session: Session, history: History) -> None:
    names = select(InboxFile.hash)
    if history.started_at:
        names = select(InboxEntry.file_hash).where(InboxEntry.received_at >= history.started_at).distinct()
    for name in session.exec(names).all():
        for file in checked_rows(session, InboxFile, col(InboxFile.hash) == name):
            if hashlib.sha256(file.content).hexdigest() != name:
                raise Finding(f"Inbox file {name} was changed: it does not match its hash.")


def check_positions(session: Session, history: History) -> int:
    """Returns how many there are."""
    counting = select(PositionRow.snapshot_id, func.count()).group_by(col(PositionRow.snapshot_id))
    if history.start:
        counting = counting.where(PositionRow.snapshot_id > history.old_ids["snapshot"])
    counts = dict(session.exec(counting).all())
    ids = set(session.exec(select(Snapshot.id).where(history.is_new(Snapshot.id))))
    seals = [(entry, entry.after["snapshots"]) for entry in history.imports]
    require_recorded("Snapshot {}", ids, (n for _, s in seals for n in range(s["first"], s["last"] + 1)))
    if strays := counts.keys() - ids:
        raise Finding(f"Positions were inserted for a snapshot {min(strays, key=str)}, which does not exist.")
    for entry, seal in seals:
        snapshots = list(
            checked_rows(session, Snapshot, col(Snapshot.id).between(seal["first"], seal["last"]))
        )
        if snapshots_digest(snapshots) != seal["digest"]:
            raise Finding(f"A snapshot of positions that audit entry {entry.id} imported was changed.")
        for snapshot in snapshots:
            if not _is_whole(session, snapshot):
                raise Finding(
                    f"A position in {snapshot.product} on {snapshot.day} (snapshot {snapshot.id}) "
                    "was changed, removed or inserted."
                )
    return sum(counts.values())


def _is_whole(session: Session, snapshot: Snapshot) -> bool:
    table, holdings = (
        SQLModel.metadata.tables["position"],
        {int(key): list[Any]() for key in snapshot.open_interest},
    )
    rows = raw_rows(
        session,
        table,
        table.c.snapshot_id == snapshot.id,
        names=("series_id", "member", "account", "long", "short"),
    )
    try:
        for series_id, of_series in groupby(rows, itemgetter(0)):
            holdings[series_id] = sorted(row[1:] for row in of_series)
        return holdings_digest(holdings) == snapshot.digest
    except TypeError:  # they cannot be sorted, so one holds a value of another type
        return False


def check_new_bookings(session: Session, history: History) -> None:
    """A whole run finds these when it recalculates their case."""
    others = select(Booking.id).where(
        history.is_new(Booking.id), col(Booking.case_id).not_in(history.applications)
    )
    if history.start and (stray := session.exec(others).first()) is not None:
        raise Finding(
            f"Booking {stray} was inserted: its case was not applied after audit entry {history.start}."
        )
