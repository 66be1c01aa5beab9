"""Accounts summed up by member: what is due, what is booked, and the difference."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from sqlmodel import Session

from workbench.ledger.account import Account, booked
from workbench.rules.basics.currency import major
from workbench.rules.cash.bookings import SeriesBookings, from_cents
from workbench.timeline.traded import series_as_outcomes


@dataclass(frozen=True)
class MemberBalance:
    member: str
    currency: str
    due: Decimal
    booked: Decimal
    difference: Decimal


def balances(
    session: Session, accounts: Iterable[Account], differences: Iterable[SeriesBookings]
) -> list[MemberBalance]:
    """The largest differences first."""
    had, lacks = Counter[tuple[str, str]](), Counter[tuple[str, str]]()
    for account in accounts:
        amounts = booked(session, account)
        for series in series_as_outcomes(session, amounts.keys(), date.max):
            for (member, _), cents in amounts[series.series_id or 0].items():
                had[member, major(series.currency)] += cents
    for group in differences:
        for member, _, cents in group.lines:
            lacks[member, group.currency] += cents
    return [
        MemberBalance(*key, from_cents(had[key] + lacks[key]), from_cents(had[key]), from_cents(lacks[key]))
        for key in sorted(had.keys() | lacks.keys(), key=lambda key: (-abs(lacks[key]), -abs(had[key]), key))
    ]


def money_moved(bookings: Sequence[SeriesBookings]) -> dict[str, Decimal]:
    """The sum of the credits, by currency."""
    credits = Counter[str]()
    for group in bookings:
        credits[group.currency] += sum(cents for _, _, cents in group.lines if cents > 0)
    return {currency: from_cents(cents) for currency, cents in sorted(credits.items()) if cents}
