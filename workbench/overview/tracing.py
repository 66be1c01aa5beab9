"""From one booking to all that it rests on, and from a source to what it brought."""

from dataclasses import dataclass
from datetime import date

from sqlmodel import Session, col, select

from workbench.access.actor import Actor
from workbench.cases.events.procedure import calculate_event
from workbench.cases.grounds.facts_used import event_inputs_in, kept_inputs
from workbench.cases.lookup import require_case
from workbench.errors import NotFound
from workbench.rules.calculate import quietly
from workbench.rules.result import Outcome, Result
from workbench.sources.origins import Origin, origin_of
from workbench.sources.positions import entry_of
from workbench.store.database import Store
from workbench.store.tables.access import AuditEntry
from workbench.store.tables.cases import Booking, Case, DistributionCase
from workbench.store.tables.evening import Handover, HandoverCase
from workbench.store.tables.market import PositionRow, Snapshot


@dataclass(frozen=True)
class Position:
    day: date
    product: str
    long: int
    short: int
    origin: Origin


@dataclass(frozen=True)
class Trace:
    outcomes: list[Outcome]  # with what a long contract is due
    positions: list[Position]
    earlier: list[Booking]  # to the same account and series, for the same event


def view_booking(store: Store, actor: Actor, booking_id: int) -> Booking:
    actor.require_staff("trace a booking")
    with store.reading() as session:
        if (booking := session.get(Booking, booking_id)) is None:
            raise NotFound(f"There is no booking {booking_id}.")
        return booking


def trace(store: Store, actor: Actor, booking: Booking, result: Result) -> Trace:
    """`result` is that of the booking's case."""
    actor.require_staff("trace a booking")
    with store.reading() as session:
        inputs = kept_inputs(session, require_case(session, booking.case_id))
        parts = [each for each in event_inputs_in(inputs) if booking.series_id in each.sources]
        # A restatement settles several accounts, and a booking belongs to one of them.
        parts = [e for e in parts if booking.subject in [a.subject for a in e.accounts]] or parts
        outcomes = _paid(result, booking) or [
            outcome for each in parts for outcome in _paid(calculate_event(each, quietly), booking)
        ]
        held = dict.fromkeys(source for each in parts for source in each.sources[booking.series_id])
        positions = [_position(session, booking, *source) for source in held]
        return Trace(outcomes, positions, _earlier(session, booking))


def _paid(result: Result, booking: Booking) -> list[Outcome]:
    return [each for each in result.series if each.series_id == booking.series_id and each.payments]


def _position(session: Session, booking: Booking, snapshot_id: int, series_id: int) -> Position:
    snapshot = session.get_one(Snapshot, snapshot_id)
    row = session.get(PositionRow, (snapshot_id, series_id, booking.member, booking.account))
    long, short = (row.long, row.short) if row else (0, 0)
    return Position(
        snapshot.day, snapshot.product, long, short, origin_of(session, entry_of(session, snapshot))
    )


def _earlier(session: Session, booking: Booking) -> list[Booking]:
    cases = select(DistributionCase.case_id).where(DistributionCase.subject == (booking.subject or ""))
    parent = require_case(session, booking.case_id).parent_id
    related = {
        *session.exec(cases),
        *session.exec(select(Case.id).where(Case.parent_id == (parent or 0))),
        parent or 0,
    }
    same = [getattr(Booking, name) == getattr(booking, name) for name in ("member", "account", "series_id")]
    query = select(Booking).where(
        col(Booking.case_id).in_(related), Booking.case_id != booking.case_id, Booking.id < booking.id, *same
    )
    return [
        each
        for each in session.exec(query.order_by(col(Booking.id)))
        if each.subject in (booking.subject, None)
    ]


def handovers_of(store: Store, actor: Actor, case_id: int) -> list[Handover]:
    actor.require_staff("see a case")
    with store.reading() as session:
        return list(session.exec(select(Handover).join(HandoverCase).where(HandoverCase.case_id == case_id)))


def view_origin(store: Store, actor: Actor, entry_id: int) -> tuple[Origin, AuditEntry]:
    actor.require_staff("see the audit trail")
    with store.reading() as session:
        origin = origin_of(session, entry_id)
        if origin.entry is None:
            raise NotFound(f"There is no audit entry {entry_id}.")
        return origin, session.get_one(AuditEntry, origin.entry)
