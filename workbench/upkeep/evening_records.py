"""Holds attachments, comments and hand-overs against the audit trail."""

import hashlib
import json
import zlib
from collections.abc import Iterable
from typing import Any

from pydantic_core import to_jsonable_python
from sqlmodel import Session, col, select

from workbench.cases.evidence import ATTACH, COMMENT
from workbench.store.handed import handed_digest
from workbench.store.tables.access import AuditEntry
from workbench.store.tables.evening import (
    ClearingCheck,
    HandedProduct,
    HandedSeries,
    Handover,
    HandoverCase,
    HandoverFile,
)
from workbench.store.tables.evidence import Attachment, AttachmentContent, Comment
from workbench.upkeep.findings import Finding, checked_rows, require_same
from workbench.upkeep.history import last_entry
from workbench.upkeep.records import require_recorded


def check_evening_records(session: Session, start: int = 0) -> None:
    """The chain itself has been checked by now. What was recorded up to the entry `start` is trusted."""
    _check_contents(session, _as_recorded(session, start, Attachment, ATTACH, "Attachment {}"), start)
    _as_recorded(session, start, Comment, COMMENT, "Comment {}")
    _check_handovers(session, _as_recorded(session, start, Handover, "handover.write", "Hand-over {}"), start)
    _as_recorded(session, start, ClearingCheck, "handover.check", "Clearing check {}")


def _as_recorded(session: Session, start: int, model: Any, action: str, what: str) -> list[Any]:
    """The rows of a table for which each entry of `action` has one whole row."""
    old = last_entry(session, start, AuditEntry.action == action) if start else None
    entries = session.exec(select(AuditEntry).where(AuditEntry.action == action, AuditEntry.id > start))
    recorded = {entry.after["id"]: entry for entry in entries}
    rows = {
        row.id: row for row in checked_rows(session, model, *([model.id > old.after["id"]] if old else []))
    }
    require_recorded(what, rows, recorded)
    for key, entry in recorded.items():
        require_same(
            what.format(key), to_jsonable_python(vars(rows[key])), entry.after, f"audit entry {entry.id}"
        )
    return list(rows.values())


def _among(column: Any, keys: Iterable[Any], start: int) -> list[Any]:
    return [column.in_(list(keys))] if start else []


def _check_contents(session: Session, attachments: list[Attachment], start: int) -> None:
    by_hash = {each.sha256: each for each in attachments}
    stored = select(AttachmentContent.sha256).where(*_among(AttachmentContent.sha256, by_hash, start))
    require_recorded("The attached file {}", session.exec(stored), by_hash)
    for sha256, attachment in by_hash.items():
        for file in checked_rows(session, AttachmentContent, col(AttachmentContent.sha256) == sha256):
            if hashlib.sha256(file.content).hexdigest() != sha256:
                raise Finding(
                    f"Attachment {attachment.id} of case {attachment.case_id} was changed: "
                    "it does not match its hash."
                )


def _check_handovers(session: Session, handovers: list[Handover], start: int) -> None:
    manifests = {each.id: json.loads(each.manifest) for each in handovers}
    places = checked_rows(session, HandoverCase, *_among(HandoverCase.handover_id, manifests, start))
    files = select(HandoverFile.handover_id, HandoverFile.name)
    require_recorded(
        "The place of case {0[0]} in hand-over {0[1]}",
        [(each.case_id, each.handover_id) for each in places],
        [(case["case"], key) for key, manifest in manifests.items() for case in manifest["cases"]],
    )
    require_recorded(
        "The file {0[1]} of hand-over {0[0]}",
        map(tuple, session.exec(files.where(*_among(HandoverFile.handover_id, manifests, start)))),
        [(key, name) for key, manifest in manifests.items() for name in manifest["files"]],
    )
    nothing = handed_digest((), ())  # all that a set of an earlier release has on record
    for key, manifest in manifests.items():
        series = checked_rows(session, HandedSeries, col(HandedSeries.handover_id) == key)
        products = checked_rows(session, HandedProduct, col(HandedProduct.handover_id) == key)
        if handed_digest(series, products) != manifest.get("record", nothing):
            raise Finding(f"The record of what hand-over {key} told clearing was changed.")
        for file in checked_rows(session, HandoverFile, col(HandoverFile.handover_id) == key):
            if _unpacked_hash(file.packed) != manifest["files"][file.name]["sha256"]:
                raise Finding(
                    f"The file {file.name} of hand-over {key} was changed: it does not match its hash."
                )


def _unpacked_hash(packed: bytes) -> str | None:
    try:
        return hashlib.sha256(zlib.decompress(packed)).hexdigest()
    except zlib.error:
        return None
