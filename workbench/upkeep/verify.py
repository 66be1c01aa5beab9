"""Checks that the store is as the workbench left it. The first fault is raised as a `Finding`."""

from collections.abc import Callable
from dataclasses import dataclass

from workbench.rules.calculate import quietly
from workbench.store.database import Store
from workbench.upkeep import records, structure
from workbench.upkeep.findings import unreadable_text_named
from workbench.upkeep.history import read_history
from workbench.upkeep.recalculation import check_ledger


@dataclass(frozen=True)
class Verified:
    head: str | None  # None while the audit trail is empty
    entries: int
    cases: int
    applied: int
    bookings: int
    approvals: int
    notices: int
    positions: int


def verify(
    store: Store, kept_head: str | None = None, progress: Callable[[int, int], None] = quietly
) -> Verified:
    """Each check rests only on those before it. It reads one view of the store, and holds up nobody."""
    with store.reading() as session, unreadable_text_named():
        structure.check_tables(session)
        history = read_history(session, kept_head)
        cases = records.check_cases(session, history)
        approvals = records.check_approvals(session, history)
        records.check_notices(session, history)
        records.check_tokens(session, history)
        records.check_received_files(session)
        positions = records.check_positions(session, history)
        bookings = check_ledger(session, history, cases, approvals, progress)
        # Last, since whoever changes a row removes its triggers first, and the row is the better news.
        structure.check_guards(session)
    return Verified(
        head=history.head,
        entries=history.length,
        cases=len(cases),
        applied=len(history.applications),
        bookings=bookings,
        approvals=len(approvals),
        notices=len(history.notices),
        positions=positions,
    )
