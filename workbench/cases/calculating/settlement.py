"""Settles an account on given facts, for the cases that mend others and for `reconcile`."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from functools import cached_property

from sqlmodel import Session

from workbench.cases.events.distributions import is_in_reach
from workbench.cases.events.inputs import EventInputs, Hindsight, NoProducts, gather_event
from workbench.cases.events.procedure import calculate_event
from workbench.ledger.account import (
    Account,
    differences,
    distribution_account,
    less_booked,
    with_booked_series,
)
from workbench.ledger.distribution import Facts
from workbench.rules.basics.model import Frozen
from workbench.rules.calculate import quietly
from workbench.rules.cash.bookings import SeriesBookings
from workbench.rules.contracts.families import Family, Method
from workbench.rules.etrf.repricing import TradePrices, repricing_bookings
from workbench.rules.result import Outcome, Result
from workbench.rules.terms import Terms
from workbench.timeline.book import Book

_NO_FIGURES = {
    "payments": (),
    "fair_value": None,
    "rebooking_price": None,
    "r_factor": None,
    "merged_into": None,
}


class Settlement(Frozen):
    """An account, and the inputs or the trades from which what is due follows. Without them nothing is."""

    account: Account
    inputs: EventInputs | None = None
    trades: tuple[TradePrices, ...] = ()

    @cached_property
    def due(self) -> Result | None:
        return calculate_event(self.inputs, quietly) if self.inputs else None

    @property
    def obstacles(self) -> list[str]:
        return [*self.due.missing, *self.due.faults] if self.due else []

    def bookings(self, session: Session) -> Iterator[SeriesBookings]:
        due = self.due
        if due is None or self.inputs is None:
            return less_booked(session, self.account, repricing_bookings(self.trades))
        own = [
            each.model_copy(
                update={"payments": tuple(p for p in each.payments if p.reason in self.account.reasons)}
            )
            for each in due.series
        ]
        return differences(
            session, [self.account] if due.series or not due.missing else [], own, self.inputs.sources
        )


def settle(book: Book, facts: Facts, booking_day: date | None) -> Settlement:
    """A distribution's account, on the terms that the book gives its cum day.

    The 100 days count to `booking_day`. Without one, as when a case is undone, they count as they did for
    the recovery that is left, and what the undone case booked is taken back whenever that was.
    """
    session = book.session
    distribution, stated, shortfall = facts.distribution, facts.recovering or facts.paying, facts.shortfall
    day = booking_day or (stated.booking_day if stated and shortfall else None)
    account = distribution_account(
        session, distribution, lambda series: day is None or is_in_reach(session, series, day)
    )
    if stated is None:
        return Settlement(account=account)
    day = max(day or date.min, distribution.ex_day) if shortfall else distribution.ex_day
    terms = Terms(
        underlying=distribution.underlying,
        effective_date=day,
        events=(shortfall.model_copy(update={"determined_on": min(shortfall.determined_on, day)}),)
        if shortfall
        else facts.dividends,
        partial_book=facts.partial_book,
    )
    hindsight = Hindsight(book.before(distribution.ex_day), facts=[facts], accounts=[account])
    try:
        inputs = gather_event(session, None, terms, hindsight)
    except NoProducts:
        return Settlement(account=account)
    return Settlement(account=account, inputs=only(inputs, Family.STOCK_TRACKING_FUTURE, Family.ETRF))


def only(inputs: EventInputs, *families: Family) -> EventInputs:
    """A distribution leaves the other families alone, so their series need not be listed."""
    series = tuple(each for each in inputs.request.series if each.family in families)
    ids = {each.id for each in series}
    return inputs.model_copy(
        update={
            "request": inputs.request.model_copy(update={"series": series}),
            "products": tuple(each for each in inputs.products if each.family in families),
            "sources": {key: sources for key, sources in inputs.sources.items() if key in ids},
            "stale_prices": tuple(key for key in inputs.stale_prices if key in ids),
        }
    )


def with_settled_series(
    outcomes: Iterable[Outcome], settlements: Sequence[Settlement]
) -> tuple[Outcome, ...]:
    """With every series that the settlements may book on. No one amount per contract holds for those."""
    paid = [
        each.model_copy(update={"after": each.before, "method": Method.NONE, **_NO_FIGURES})
        for result in filter(None, (each.due for each in settlements))
        for each in result.series
        if each.payments
    ]
    paid += [group.outcome for each in settlements for group in repricing_bookings(each.trades)]
    accounts = [Account(reasons=(), series=tuple(paid)), *(each.account for each in settlements)]
    return with_booked_series(outcomes, accounts)
