"""The one mechanism by which money is booked: what is due now, less what has been booked.

A distribution has one account, whatever case touches it. What a case pays for itself, an equalisation or a
fair value, is its own account, which its corrections and restatements share.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

from sqlalchemy import String, cast
from sqlalchemy import select as select_columns
from sqlmodel import Session, col, select

from workbench.ledger.distribution import Distribution
from workbench.ledger.holdings import Holdings, Source
from workbench.ledger.released import batch_part, booked_by_part
from workbench.ledger.standing import RESTATEMENT, mendings_of, restatements_of
from workbench.rules.basics.currency import major
from workbench.rules.basics.model import Frozen
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.cash.bookings import Account as MemberAccount
from workbench.rules.cash.bookings import SeriesBookings, book, less, to_cents
from workbench.rules.contracts.families import Method
from workbench.rules.result import Outcome, Reason
from workbench.store.bulk import fetch_rows
from workbench.store.tables.cases import Booking, DistributionCase
from workbench.timeline.traded import series_as_outcomes

OWN_REASONS = (Reason.EQUALISATION, Reason.FAIR_VALUE)

Booked = dict[int, Counter[MemberAccount]]  # cents, by series id


class Entry(Frozen):
    """An earlier case's bookings: those with this subject, or with none and one of the account's reasons."""

    case_id: int
    subject: str | None = None
    part: int | None = None  # see `ledger.released`


class Account(Frozen):
    """An account as a case finds it. It names only rows that never change."""

    reasons: tuple[Reason, ...]  # of the payments that belong in it
    distribution: Distribution | None = None
    case_id: int | None = None  # whose own account it is, where another case books on it
    entries: tuple[Entry, ...] = ()
    series: tuple[Outcome, ...] = ()  # those booked on so far that this case answers for

    @property
    def subject(self) -> str | None:
        if self.distribution:
            return self.distribution.subject
        return None if self.case_id is None else f"case {self.case_id}"

    @property
    def name(self) -> Phrase:
        each = self.distribution
        if each is None:
            return say("Case {id}", id=str(self.case_id))
        if each.kind == "special":
            return say("Special distribution of {share}, ex {day}", share=each.underlying, day=each.ex_day)
        return say("Regular dividend of {share}, ex {day}", share=each.underlying, day=each.ex_day)


def distribution_account(
    session: Session, distribution: Distribution, answers_for: Callable[[Outcome], bool] = lambda _: True
) -> Account:
    query = select(DistributionCase).where(
        *distribution.rows_of(DistributionCase), DistributionCase.distribution == distribution.kind
    )
    entries = [
        Entry(
            case_id=row.case_id,
            subject=row.subject,
            part=None if row.subject else batch_part(session, row.case_id, row.underlying),
        )
        for row in session.exec(query.order_by(col(DistributionCase.id))).all()
    ]
    account = Account(reasons=distribution.reasons, distribution=distribution, entries=tuple(entries))
    return _with_series(session, account, distribution.cum_day, answers_for)


def case_account(session: Session, case_id: int, cum_day: date) -> Account:
    return shared_account(session, case_id, [case_id], OWN_REASONS, cum_day)


def shared_account(
    session: Session, case_id: int, cases: Iterable[int], reasons: tuple[Reason, ...], day: date
) -> Account:
    """What these `cases` have booked for these reasons, with all that has mended them, as that of one."""
    entries: list[Entry] = []
    for each in cases:
        # Up to store format 0012, the bookings of corrections and reversals had no subject.
        mendings = [m for m in mendings_of(session, each, undone_too=True) if m.procedure != RESTATEMENT]
        mendings += [undoing for m in mendings for undoing in mendings_of(session, m.id)]
        entries += [Entry(case_id=key) for key in (each, *(m.id for m in mendings))]
        entries += [Entry(case_id=key, subject=f"case {each}") for key in restatements_of(session, each)]
    account = Account(reasons=(Reason.REVERSAL, *reasons), case_id=case_id, entries=tuple(entries))
    return _with_series(session, account, day)


def _with_series(
    session: Session, account: Account, cum_day: date, answers_for: Callable[[Outcome], bool] = lambda _: True
) -> Account:
    ids: set[int] = set()
    for entry in account.entries:
        if entry.part is None:
            ids.update(session.exec(select(Booking.series_id).where(*_rows(account, entry)).distinct()))
        else:
            ids.update(booked_by_part(session, entry.case_id, entry.part))
    series = filter(answers_for, series_as_outcomes(session, ids, cum_day))
    return account.model_copy(update={"series": tuple(series)})


def _rows(account: Account, entry: Entry) -> list[Any]:
    if entry.subject is not None:
        return [Booking.case_id == entry.case_id, Booking.subject == entry.subject]
    return [
        Booking.case_id == entry.case_id,
        col(Booking.subject).is_(None),
        col(Booking.reason).in_(account.reasons),
    ]


def booked(session: Session, account: Account, only: str | None = None) -> Booked:
    """To all members, or `only` to one."""
    chosen = [] if only is None else [col(Booking.member) == only]
    amounts: Booked = defaultdict(Counter)
    cents = cache(lambda amount: to_cents(Decimal(amount)))
    columns = (
        col(Booking.series_id),
        col(Booking.member),
        col(Booking.account),
        cast(col(Booking.amount), String),
    )
    for entry in account.entries:
        if entry.part is not None:
            for series_id, lines in booked_by_part(session, entry.case_id, entry.part).items():
                amounts[series_id].update(
                    {(member, name): amount for member, name, amount in lines if only in (None, member)}
                )
            continue
        for series_id, member, name, amount in fetch_rows(
            session, select_columns(*columns).where(*_rows(account, entry), *chosen)
        ):
            amounts[series_id][member, name] += cents(amount)
    return amounts


def differences(
    session: Session,
    accounts: Sequence[Account],
    due: Iterable[Outcome] = (),
    sources: Mapping[int, Sequence[Source]] = {},
) -> Iterator[SeriesBookings]:
    """By member, account and series. What was booked on a series that is due nothing is taken back.

    A payment that belongs in none of the accounts is booked whole. A series without `sources` has no
    positions yet, and waits.
    """
    left = [(account, booked(session, account)) for account in accounts]
    paying = [each for each in due if each.payments]
    reader = Holdings(session, (source for each in paying for source in sources.get(each.series_id or 0, ())))
    for outcome in paying:
        series_id = outcome.series_id or 0
        known = sources.get(series_id)
        holdings = None if known is None else reader.of(known)
        for payment in outcome.payments:
            account, amounts = next((each for each in left if payment.reason in each[0].reasons), (None, {}))
            earlier = amounts.pop(series_id, Counter())
            if holdings is not None:
                lines = book(payment.in_total, holdings, earlier)
                yield SeriesBookings(
                    outcome, payment.reason, payment.currency, lines, account.subject if account else None
                )
    for account, amounts in left:
        yield from _taken_back(account, amounts)


def less_booked(
    session: Session, account: Account, due: Iterable[SeriesBookings]
) -> Iterator[SeriesBookings]:
    """As `differences`, where what is due does not follow from positions."""
    amounts = booked(session, account)
    for group in due:
        lines = less(group.lines, amounts.pop(group.outcome.series_id or 0, {}))
        yield replace(group, lines=lines, subject=account.subject)
    yield from _taken_back(account, amounts)


def _taken_back(account: Account, amounts: Booked) -> Iterator[SeriesBookings]:
    for series in account.series:
        if earlier := amounts.get(series.series_id or 0):
            lines = less([], earlier)
            yield SeriesBookings(series, account.reasons[-1], major(series.currency), lines, account.subject)


def with_booked_series(outcomes: Iterable[Outcome], accounts: Iterable[Account]) -> tuple[Outcome, ...]:
    """A result lists every series that its case may book on."""
    by_id = {each.series_id: each for each in outcomes}
    for series in (series for account in accounts for series in account.series):
        each = by_id.setdefault(series.series_id, series)
        if each.method is Method.NONE:
            by_id[each.series_id] = each.model_copy(update={"method": Method.CASH, "left_alone": None})
    return tuple(by_id.values())


def enter(session: Session, case_id: int, accounts: Iterable[Account]) -> None:
    """Note that this case has booked on these accounts."""
    session.add_all(
        DistributionCase(
            case_id=case_id,
            underlying=each.underlying,
            ex_date=each.ex_day,
            distribution=each.kind,
            subject=each.subject,
        )
        for each in dict.fromkeys(account.distribution for account in accounts if account.distribution)
    )
