"""The tables of a case's archive, each with the sentence that explains it to an auditor."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from sqlmodel import Session, SQLModel, col, select

from workbench.cases.evidence import evidence_sheets
from workbench.cases.lookup import application_of
from workbench.cases.state import CaseState
from workbench.ledger.bookings import LEDGER_COLUMNS
from workbench.notices.issuing import notices_of
from workbench.notices.language import Language
from workbench.notices.reading import notice_document
from workbench.notices.render import Format, render
from workbench.rules.cash.bookings import to_cents
from workbench.rules.report import jsonable, report
from workbench.rules.result import Outcome, Result
from workbench.store import audit
from workbench.store.positions import load_holdings
from workbench.store.raw import raw_rows
from workbench.store.tables.access import AuditEntry
from workbench.store.tables.cases import Approval
from workbench.store.tables.inbox import InboxEntry, InboxFile
from workbench.store.tables.market import Snapshot
from workbench.store.tables.notices import Acknowledgement, Delivery, Notice

Rows = Iterator[Sequence[Any]]

_TERMS = ("product", "strike", "version", "size", "price")


@dataclass(frozen=True)
class Sheet:
    name: str
    explanation: str
    columns: str  # names; a column is text unless its name is followed by a type, as in `id:integer`
    rows: Iterable[Sequence[Any]]


def sheets_of(session: Session, state: CaseState) -> Iterator[Sheet]:
    application = application_of(session, state.case.id)
    inputs = application.inputs if application else state.job.inputs.as_json() if state.job else {}
    result = state.figures.result if state.figures else None
    case = state.case
    yield Sheet(
        "case_file",
        "The case. Its terms are JSON. Approvals and releases are bound to the figures_hash.",
        "id:integer title status procedure underlying effective_date terms authors round:integer remark "
        "follows_case:integer created_at figures_hash applied_by applied_at",
        [
            (
                *(case.id, case.title, case.status, case.procedure, case.underlying, case.effective_date),
                *(case.terms, case.authors, case.round, case.remark, case.parent_id, case.created_at),
                state.figures and state.figures.hash,
                *((application.applied_by, application.at) if application else (None, None)),
            )
        ],
    )
    yield from _calculation_sheets(session, inputs, result)
    yield from _record_sheets(session, case.id)
    yield from _message_sheets(session, case.id)
    yield from (Sheet(*each) for each in evidence_sheets(session, case.id))


def _calculation_sheets(session: Session, inputs: dict[str, Any], result: Result | None) -> Iterator[Sheet]:
    outcomes = result.series if result else ()
    yield Sheet("input", "Every value that the case was calculated from.", "path value", _flat(inputs))
    yield Sheet(
        "position",
        "The positions that it was calculated on, from the snapshot that counted then.",
        "series_id:integer snapshot:integer date product member account long:integer short:integer",
        _positions(session, inputs),
    )
    yield Sheet(
        "working",
        "Each step with its formula, figures and rule. Standing says whether the rulebook, a publication or "
        "a convention of the venue is the authority.",
        "step:integer title formula figures rule standing",
        (
            (number, *jsonable([step.title, step.formula, step.figures, step.rule, step.standing]))
            for number, step in enumerate(result.working if result else (), 1)
        ),
    )
    yield Sheet(
        "series",
        "What the case did to each series.",
        "series_id:integer name family method r_factor fair_value "
        + " ".join(f"{name}_{side}" for name in _TERMS for side in ("before", "after")),
        map(_series_row, outcomes),
    )
    yield Sheet(
        "payment",
        "What one long contract is due in all, unrounded, as a fraction. A booking is that times long less "
        "short, rounded half away from zero to the cent, less what earlier cases booked for it.",
        "series_id:integer reason currency per_contract figures",
        (
            (outcome.series_id, str(each.reason), each.currency, str(each.per_contract), str(each.figures))
            for outcome in outcomes
            for each in outcome.payments
        ),
    )
    yield Sheet(
        "result",
        "Every value of the result, with warnings, overrides and valuations.",
        "path value",
        _flat(report(result, ()) if result else {}),
    )


def _record_sheets(session: Session, case_id: int) -> Iterator[Sheet]:
    approvals = select(Approval).where(Approval.case_id == case_id).order_by(col(Approval.id))
    yield Sheet(
        "approval",
        "Approvals and releases. Only those of the case's last round count.",
        "id:integer round:integer kind user at figures_hash methods",
        [
            (a.id, a.round, a.kind, a.user_name, a.at, a.figures_hash, a.methods)
            for a in session.exec(approvals)
        ],
    )
    yield Sheet(
        "booking",
        "What the case booked, if it is applied. Positive is a credit to the member.",
        "id:integer series_id:integer booking_date member account product expiry type strike "
        "version:integer reason amount currency cents:integer",
        _bookings(session, case_id),
    )
    yield Sheet(
        "audit_entry",
        "The case's entries in the audit trail. An entry's hash is the SHA-256 of hashed_text, which begins "
        "with the hash of the entry before it in the whole trail.",
        "id:integer at user action before after hash hashed_text",
        (
            (e.id, e.at, e.actor, e.action, e.before, e.after, e.hash, _hashed_text(session, e))
            for e in audit.history(session, f"case:{case_id}")
        ),
    )


def _message_sheets(session: Session, case_id: int) -> Iterator[Sheet]:
    notices = notices_of(session, case_id)
    yield Sheet(
        "notice",
        "The notices as issued, in each language, as plain text and as PDF.",
        "number language kind issued_at replaces text pdf:blob",
        _notices(session, notices),
    )
    yield Sheet(
        "delivery",
        "How far each notice had got with each member when this archive was written.",
        "number member address state finished_at acknowledged_by acknowledged_at",
        (row for notice in notices for row in _deliveries(session, notice)),
    )
    received = select(InboxEntry, InboxFile).join(InboxFile).where(InboxEntry.case_id == case_id)
    yield Sheet(
        "announcement",
        "The messages that the case rests on, byte for byte as received.",
        "received_at file_name sha256 outcome summary content:blob",
        [
            (entry.received_at, entry.file_name, file.hash, entry.outcome, entry.summary, file.content)
            for entry, file in session.exec(received.order_by(col(InboxEntry.id)))
        ],
    )


def _flat(value: object, path: str = "") -> Rows:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _flat(item, f"{path}.{name}" if path else name)
    elif isinstance(value, list):
        for place, item in enumerate(value):
            yield from _flat(item, f"{path}[{place}]")
    elif value is not None:
        yield path, value if isinstance(value, str) else json.dumps(value)


def _sources(inputs: object) -> Iterator[tuple[int, int, int]]:
    """Each series, with a snapshot and the series in it. Some sorts of case nest the inputs of others."""
    if isinstance(inputs, dict):
        sources = inputs.get("sources") if "request" in inputs else None
        for series_id, pairs in (sources or {}).items():
            yield from ((int(series_id), snapshot_id, held_id) for snapshot_id, held_id in pairs)
        inputs = list(inputs.values())
    if isinstance(inputs, list):
        for item in inputs:
            yield from _sources(item)


def _positions(session: Session, inputs: dict[str, Any]) -> Rows:
    for series_id, snapshot_id, held_id in _sources(inputs):
        snapshot = session.get_one(Snapshot, snapshot_id)
        shared = (series_id, snapshot_id, snapshot.day, snapshot.product)
        yield from (shared + holding for holding in load_holdings(session, snapshot_id, held_id))


def _series_row(outcome: Outcome) -> Sequence[Any]:
    return (
        *(outcome.series_id, outcome.name, str(outcome.family), str(outcome.method), outcome.r_factor),
        outcome.fair_value and outcome.fair_value.value,
        *(getattr(side, name) for name in _TERMS for side in (outcome.before, outcome.after)),
    )


def _bookings(session: Session, case_id: int) -> Rows:
    table = SQLModel.metadata.tables["booking"]
    names = ("id", "series_id", *LEDGER_COLUMNS[1:])
    for row in raw_rows(session, table, table.c.case_id == case_id, names=names):
        cents = to_cents(Decimal(row[names.index("amount")]))
        yield (*row, cents if abs(cents) < 2**63 else None)


def _hashed_text(session: Session, entry: AuditEntry) -> str:
    previous = session.get(AuditEntry, entry.id - 1)
    return audit.hashed_text(entry, previous.hash if previous else "")


def _notices(session: Session, notices: Iterable[Notice]) -> Rows:
    for notice in notices:
        for language in Language:
            document = notice_document(session, notice, language)
            text, pdf = render(document, Format.TXT).decode(), render(document, Format.PDF)
            yield notice.number, str(language), notice.kind, notice.issued_at, notice.replaces, text, pdf


def _deliveries(session: Session, notice: Notice) -> Rows:
    confirmed = session.exec(select(Acknowledgement).where(Acknowledgement.notice_id == notice.id))
    given = {each.member: (each.user_name, each.at) for each in confirmed}
    for each in session.exec(
        select(Delivery).where(Delivery.notice_id == notice.id).order_by(col(Delivery.id))
    ):
        sent = (notice.number, each.member, each.address, each.state, each.finished_at)
        yield (*sent, *given.get(each.member, (None, None)))
