"""Whether a case of any sort has its turn: its cum day has come, and no other case must go first.

All live cases stand in one queue, and a case waits only for those ahead of it. So no two wait for each other.
"""

from collections.abc import Iterator
from datetime import date
from typing import Any

from sqlalchemy import func
from sqlmodel import Session, col, select

from workbench import clock
from workbench.cases.lookup import ENTERS_LATE, events_where, shares_of
from workbench.catalogue.shares import latest_close
from workbench.ledger.distribution import DIVIDEND
from workbench.ledger.standing import CHANGING_KINDS, EVENT, MENDING
from workbench.rules.basics.calendar import next_exchange_day, previous_exchange_day
from workbench.rules.contracts.families import Method
from workbench.rules.result import Result
from workbench.store.prepared import prepared
from workbench.store.tables.cases import LIVE, Case, CaseEvent, Status
from workbench.store.tables.inbox import InboxEntry
from workbench.timeline.book import changed_after
from workbench.timeline.entries import Entry, adjusted_products

_NAMED = 3


def cum_day_ahead(session: Session, case: Case) -> date | None:
    """The case's cum day, unless the calendar or a close of that day shows that it has come."""
    cum_day = previous_exchange_day(case.effective_date) if case.effective_date else date.min
    if cum_day <= clock.today():
        return None
    close = latest_close(session, case.underlying, cum_day) if case.underlying else None
    return None if close and close.is_final else cum_day


def held_back(result: Result, entries: list[Entry], cum_day: date) -> Result:
    """Until the cum day, series can be listed that the case would miss, and its day may be a typing error.

    A case that touches no contract can be applied ahead, and so can cash on that day's own positions.
    """
    if result.missing:
        return result
    books = result.positions_day != cum_day and any(e.method is not Method.NONE for e in result.series)
    if books or adjusted_products(result) or (result.restated and entries):
        return result.model_copy(update={"missing": (f"the cum day {cum_day} has not come",)})
    return result


def comes_first(session: Session, case: Case, result: Result, entries: list[Entry]) -> list[str]:
    """Other cases, and news that needs a decision."""
    return [*_other_cases(session, case, result, entries), *_open_news(session, case)]


def _other_cases(session: Session, case: Case, result: Result, entries: list[Entry]) -> Iterator[str]:
    if case.procedure in MENDING and not entries:
        return
    # A bidder's or a component's cases change what this one starts from, or would miss its products.
    shares = shares_of(session, case.id).union(*(each.shares for each in entries))
    yield from _waits_for(session, case, result, shares, bool(entries))
    way_out = "give it that date or a later one"
    if case.procedure == EVENT:
        way_out = f"`case restate {case.id}` {ENTERS_LATE}"
    for other, its_day in _applied_later(session, case, shares, entries).items() if entries else ():
        yield (
            f"case {other} is applied with the later date {its_day}, "
            f"so this one cannot take effect before; {way_out}"
        )


def _waits_for(
    session: Session, case: Case, result: Result, shares: set[str], changes: bool
) -> Iterator[str]:
    """Cash falls on the terms of its own cum day, so a recovery waits only for what precedes its ex-date."""
    day = result.effective_date
    starts = min(day, next_exchange_day(result.positions_day)) if result.positions_day else day
    live = events_where(session, col(CaseEvent.underlying).in_(shares), col(Case.status).in_(LIVE))
    paying = {other.id for other, event in live if event.kind == DIVIDEND}

    def place(each: Case) -> tuple[date, int, int]:
        """On one day: what mends the past, then the regular dividend, then the rest."""
        rank = 0 if each.procedure in MENDING else 1 if each.id in paying else 2
        return each.effective_date or date.max, rank, each.id

    said: dict[int, str] = {}
    for other, event in (pair for pair in live if place(pair[0]) < place(case)):
        if event.kind in CHANGING_KINDS and event.ex_date and event.ex_date < starts:
            said[other.id] = f"case {other.id} of {event.ex_date} comes first: apply or withdraw it"
        elif (event.kind, other.effective_date) == (DIVIDEND, day) and (changes or result.close):
            said.setdefault(other.id, f"case {other.id} pays the day's regular dividend and comes first")
    yield from list(said.values())[:_NAMED]


def _applied_later(session: Session, case: Case, shares: set[str], entries: list[Entry]) -> dict[int, Any]:
    """Cases that change terms apply in date order. A restatement says so itself when it is drafted."""
    if case.procedure in MENDING or case.effective_date is None:
        return {}
    query = (
        select(Case.id, func.min(CaseEvent.ex_date))
        .join(CaseEvent, col(CaseEvent.case_id) == Case.id)
        .where(col(CaseEvent.underlying).in_(shares), col(CaseEvent.kind).in_(CHANGING_KINDS))
        .where(Case.status == Status.APPLIED, col(CaseEvent.ex_date) > case.effective_date)
        .group_by(col(Case.id))
    )
    codes = {code for each in entries for code in each.products}
    later = dict(session.exec(query).all()) | dict(changed_after(session, codes, case.effective_date))
    return dict(sorted(later.items())[:_NAMED])


@prepared
def _undecided(case_id: int) -> Any:
    query = select(InboxEntry).where(InboxEntry.case_id == case_id, col(InboxEntry.needs_attention))
    return query.order_by(col(InboxEntry.id))


def _open_news(session: Session, case: Case) -> list[str]:
    """A replacement or cancellation never alters a case by itself, so the case waits for a decision."""
    return [
        f"inbox entry {each.id} needs a decision: {each.summary}" for each in _undecided(session, case.id)
    ]
