"""Net cash by clearing member, currency and day, from the bookings alone."""

from collections import Counter
from collections.abc import Callable, Sequence
from datetime import date
from typing import Any

from sqlalchemy import func, select
from sqlmodel import Session, col

from workbench.rules.basics.calendar import next_exchange_day
from workbench.rules.cash.bookings import from_cents, to_cents
from workbench.store.tables.cases import Booking


def cash_rows(
    session: Session, case_ids: Sequence[int], reached: date, clearing_member: Callable[[int, str], str]
) -> list[dict[str, Any]]:
    """A clearing member whose amounts cancel out has no row.

    `reached` is the last day handed over: clearing can no longer pay on an earlier day's value date.
    """
    net: Counter[tuple[str, str, date]] = Counter()
    columns = (col(Booking.member), col(Booking.currency), col(Booking.booking_date), col(Booking.amount))
    for case_id in case_ids:
        query = select(*columns, func.count()).where(col(Booking.case_id) == case_id)
        for member, currency, day, amount, count in session.connection().execute(query.group_by(*columns)):
            net[clearing_member(case_id, member), currency, day] += to_cents(amount) * count
    return [
        {
            "clearing_member": member,
            "currency": currency,
            "booking_date": day,
            "value_date": next_exchange_day(max(day, reached)),
            "amount": from_cents(cents),
        }
        for (member, currency, day), cents in sorted(net.items())
        if cents
    ]
