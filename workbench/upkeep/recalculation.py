"""Recalculates each applied case from its stored inputs, and holds the ledger against the result."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import count, zip_longest
from typing import Any

from sqlalchemy.exc import DBAPIError
from sqlmodel import Session, SQLModel, col, select

from workbench.cases.applying import application_digest, touched_series
from workbench.cases.calculating.figures import Figures, summarise
from workbench.cases.calculating.procedures import as_applied
from workbench.cases.state import APPROVAL, RELEASE
from workbench.errors import StoreUnavailable
from workbench.ledger.bookings import STORED_COLUMNS, stored_groups
from workbench.rules.calculate import quietly
from workbench.rules.cash.bookings import SeriesBookings
from workbench.store.raw import raw_rows
from workbench.store.tables.access import AuditEntry
from workbench.store.tables.cases import (
    Application,
    Approval,
    Booking,
    Case,
    CaseSeries,
    DistributionCase,
    RestatedCase,
)
from workbench.store.tables.timeline import DueEntry
from workbench.timeline.book import as_due, entries_query, read_entries
from workbench.timeline.entries import LAST_TURN, Entry
from workbench.upkeep.findings import Finding, checked_rows, require_same, shown
from workbench.upkeep.history import History
from workbench.upkeep.records import require_recorded

_COLUMNS = ("id", *STORED_COLUMNS)


def check_ledger(
    session: Session,
    history: History,
    cases: dict[int, Case],
    approvals: Iterable[Approval],
    progress: Callable[[int, int], None],
) -> int:
    """In the order applied, as a case may rest on earlier bookings. Returns the number of bookings."""
    applied = history.applications
    stored = select(Application.case_id).where(history.covers(Application.case_id))
    require_recorded("The application of case {}", session.exec(stored), applied)
    sign_offs, series = defaultdict(list), defaultdict(set)
    for approval in approvals:
        sign_offs[approval.case_id, approval.round].append(approval)
    for row in checked_rows(session, CaseSeries, history.covers(CaseSeries.case_id)):
        series[row.case_id].add(row.series_id)
    for done, (case_id, entry) in enumerate(applied.items(), 1):
        case = cases[case_id]
        figures = _check_case(session, case, entry)
        _check_seen(case, figures, sign_offs[case_id, case.round])
        if series.pop(case_id, set()) != touched_series(figures.result):
            raise Finding(f"The list of the series that case {case_id} touched was changed.")
        progress(done, len(applied))
    others = select(DueEntry.by_case).where(history.covers(DueEntry.by_case))
    if unknown := set(session.exec(others)) - applied.keys():
        raise Finding(f"Terms were inserted as due for case {min(unknown)}, which is not applied.")
    if series:
        raise Finding(f"Series were inserted for case {min(series)}, which is not applied.")
    if (
        strays := set(session.exec(select(Booking.case_id).where(history.is_new(Booking.id)).distinct()))
        - applied.keys()
    ):
        case_id = min(strays, key=str)
        stray = session.exec(select(Booking.id).where(Booking.case_id == case_id)).first()
        raise Finding(f"Booking {stray} was inserted: case {shown(case_id)} is not applied.")
    return sum(entry.after["bookings"] for entry in applied.values())


def _check_case(session: Session, case: Case, entry: AuditEntry) -> Figures:
    (application,) = checked_rows(session, Application, col(Application.case_id) == case.id)
    if application_digest(application) != entry.after["application_digest"]:
        raise Finding(f"The application of case {case.id} was changed since audit entry {entry.id}.")
    figures, bookings, entries = _recalculate(session, case, application)
    _check_index(session, case.id, figures, bookings)
    if figures.hash != entry.after["figures_hash"]:
        raise Finding(f"Case {case.id} does not recalculate to the figures that it was applied with.")
    _check_entries(session, case.id, entries)
    day = figures.result.effective_date
    require_same(
        f"Case {case.id}",
        {"effective_date": str(case.effective_date)},
        {"effective_date": str(day)},
        "its recalculation",
    )
    ids = count((entry.after["last_booking"] or 0) - figures.booking_count + 1)
    groups = stored_groups(case.id, day, bookings)
    expected = ((next(ids), *shared, *row) for shared, rows in groups for row in rows)
    _check_bookings(session, case.id, expected)
    if figures.imbalance:
        raise Finding(f"The bookings of case {case.id} come to {figures.imbalance}, not to zero.")
    return figures


def _recalculate(
    session: Session, case: Case, application: Application
) -> tuple[Figures, list[SeriesBookings], list[Entry]]:
    try:
        procedure, inputs = as_applied(case, application.inputs)
        result = procedure.calculate(inputs, quietly)
        bookings = list(procedure.bookings(session, inputs, result))
    except (StoreUnavailable, DBAPIError):
        raise
    except Exception as error:  # whatever stops the recalculation is the finding
        raise Finding(f"Case {case.id} cannot be recalculated from its inputs: {error}") from error
    return summarise(case, result, bookings), bookings, procedure.entries(case.id, inputs, result)


def _check_entries(session: Session, case_id: int, expected: Sequence[Entry]) -> None:
    written = session.exec(entries_query(DueEntry.by_case == case_id))
    stored = (
        replace(each, id=None, turn=LAST_TURN, series=as_due(session).series_of(each))
        for each in read_entries(session, written, as_kept=True)
    )
    if list(stored) != expected:
        raise Finding(f"The terms that case {case_id} wrote as due were changed.")


def _check_index(
    session: Session, case_id: int, figures: Figures, bookings: Sequence[SeriesBookings]
) -> None:
    """Later cases find this one's bookings, and what it restated, through these two tables."""
    listed = session.exec(select(DistributionCase.subject).where(DistributionCase.case_id == case_id)).all()
    booked = {each.subject for each in bookings if each.subject and not each.subject.startswith("case ")}
    if len(set(filter(None, listed))) < len(list(filter(None, listed))) or not booked <= set(listed):
        raise Finding(f"The list of the distributions that case {case_id} booked on was changed.")
    restated = session.exec(select(RestatedCase.case_id).where(RestatedCase.by_case == case_id))
    if sorted(restated) != sorted(each.case_id for each in figures.result.restated):
        raise Finding(f"The list of the cases that case {case_id} restated was changed.")


def _check_bookings(session: Session, case_id: int, expected: Iterable[Sequence[Any]]) -> None:
    table = SQLModel.metadata.tables["booking"]
    stored = raw_rows(session, table, table.c.case_id == case_id, names=_COLUMNS)
    for found, wanted in zip_longest(stored, expected):
        if found == wanted:
            continue
        if wanted is None or (found is not None and found[0] < wanted[0]):
            raise Finding(f"Booking {found[0]} was inserted: case {case_id} did not book it.")
        name, fields = f"Booking {wanted[0]} of case {case_id}", dict(zip(_COLUMNS, wanted, strict=True))
        # It may have been given to another case, so it is looked for by its id.
        for row in raw_rows(session, table, table.c.id == wanted[0], names=_COLUMNS):
            require_same(name, dict(zip(_COLUMNS, row, strict=True)), fields, "recalculation")
        raise Finding(
            "{name} was removed: {currency} {amount} to {member}, account {account}.".format(
                name=name, **fields
            )
        )


def _check_seen(case: Case, figures: Figures, sign_offs: Sequence[Approval]) -> None:
    others = [each for each in sign_offs if each.user_name not in case.authors]
    approved = {each.figures_hash for each in others if each.kind == APPROVAL}
    released = {each.figures_hash for each in others if each.kind == RELEASE}
    if not approved or not (approved == {figures.hash} or figures.hash in released):
        raise Finding(f"Case {case.id} was applied with figures that were neither approved nor released.")
