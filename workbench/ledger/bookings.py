"""Writing a case's bookings, and reading them back."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

from sqlalchemy import String, cast, func
from sqlalchemy import select as select_columns
from sqlmodel import Session, col, select

from workbench.rules.basics.numbers import plain
from workbench.rules.cash.bookings import Line, SeriesBookings, from_cents, to_cents
from workbench.rules.result import Reason, Result
from workbench.store.bulk import Group, fetch_rows, insert_groups
from workbench.store.tables.cases import Booking

LEDGER_COLUMNS = (
    *("case", "booking_date", "member", "account", "product", "expiry"),
    *("type", "strike", "version", "reason", "amount", "currency"),
)
STORED_COLUMNS = (
    *("case_id", "booking_date", "series_id", "product", "expiry", "type", "strike", "version"),
    *("reason", "currency", "subject", "member", "account", "amount"),
)


def series_columns(group: SeriesBookings) -> tuple[Any, ...]:
    """What a group's bookings have in common, as `store.bulk` takes it."""
    series, terms = group.outcome, group.outcome.before
    option = (str(series.type), plain(terms.strike), terms.version) if terms.strike else (None, None, None)
    return (series.series_id, terms.product, str(series.expiry), *option, str(group.reason), group.currency)


def stored_groups(case_id: int, day: date, bookings: Iterable[SeriesBookings]) -> Iterator[Group]:
    """The rows of the table `booking`, in the order of `STORED_COLUMNS`."""
    amount = cache(lambda cents: plain(from_cents(cents)))
    for group in bookings:
        shared = (case_id, day.isoformat(), *series_columns(group), group.subject)
        yield shared, [(member, account, amount(cents)) for member, account, cents in group.lines]


def write_bookings(
    session: Session, case_id: int, day: date, bookings: Iterable[SeriesBookings]
) -> int | None:
    """They get consecutive ids, as writers take turns. Returns the ledger's last id."""
    insert_groups(session, "booking", STORED_COLUMNS, stored_groups(case_id, day, bookings))
    return session.exec(select(func.max(Booking.id))).one()


def _booked(session: Session, *conditions: Any) -> dict[tuple[int, str, str], list[Line]]:
    """Lines by series, reason and currency, in the order in which they were booked."""
    columns = (Booking.series_id, Booking.reason, Booking.currency, Booking.member, Booking.account)
    query = select_columns(*map(col, columns), cast(col(Booking.amount), String)).where(*conditions)
    cents = cache(lambda amount: to_cents(Decimal(amount)))
    lines: dict[tuple[int, str, str], list[Line]] = defaultdict(list)
    for series_id, reason, currency, member, account, amount in fetch_rows(
        session, query.order_by(col(Booking.id))
    ):
        lines[series_id, reason, currency].append((member, account, cents(amount)))
    return lines


def booked_by(
    session: Session, case_id: int, result: Result, member: str | None = None
) -> list[SeriesBookings]:
    """What an applied case booked, to all members or to one."""
    outcomes = {outcome.series_id: outcome for outcome in result.series}
    conditions = [Booking.case_id == case_id, *([Booking.member == member] if member else [])]
    return [
        SeriesBookings(outcomes[series_id], Reason(reason), currency, lines)
        for (series_id, reason, currency), lines in _booked(session, *conditions).items()
    ]
