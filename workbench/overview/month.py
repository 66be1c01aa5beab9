"""A month of ex-dates and deadlines."""

from calendar import Calendar
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta

from sqlmodel import Session, col, select

from workbench.access.actor import Actor
from workbench.cases.dividends.distributions import Distribution, needing_attention
from workbench.cases.lookup import events_where
from workbench.rules.basics.calendar import is_exchange_day, monthly_expiry, previous_exchange_day
from workbench.rules.events.offers import Takeover
from workbench.store.database import Store
from workbench.store.tables.cases import LIVE, Case, CaseEvent, Status
from workbench.store.tables.daily import Dividend

_WEEKDAYS = 5
_MOST_DEADLINES = 100


@dataclass
class DayPlan:
    day: date
    is_open: bool
    is_expiry: bool
    cases: list[Case] = field(default_factory=list)  # that take effect
    data_due: list[Case] = field(default_factory=list)  # live cases whose cum day this is
    offers_ending: list[Case] = field(default_factory=list)
    recovery_deadlines: list[Distribution] = field(default_factory=list)
    dividends: int = 0  # lines of the dividend calendar that go ex


def month_plan(store: Store, actor: Actor, year: int, month: int) -> list[list[DayPlan]]:
    """The month's weeks, Monday to Friday. What falls on a weekend shows on the Friday before."""
    actor.require_staff("see the calendar")
    weeks = [week[:_WEEKDAYS] for week in Calendar().monthdatescalendar(year, month)]
    plans = {
        day: DayPlan(day, is_exchange_day(day), day == monthly_expiry(day.year, day.month))
        for week in weeks
        for day in week
    }

    def on(day: date | None) -> DayPlan:
        weekday = day and day - timedelta(days=max(day.weekday() - 4, 0))
        return plans.get(weekday or date.min) or DayPlan(date.min, False, False)

    first, last = min(plans), max(plans)
    with store.reading() as session:
        dated = select(Case).where(
            col(Case.effective_date).between(first, last), Case.status != Status.WITHDRAWN
        )
        for case in session.exec(dated.order_by(col(Case.id))):
            on(case.effective_date).cases.append(case)
        live = events_where(session, col(Case.status).in_(LIVE))
        for day, case in {(previous_exchange_day(e.ex_date), c.id): c for c, e in live if e.ex_date}.items():
            on(day[0]).data_due.append(case)
        for ends, case in _offer_ends(live):
            on(ends).offers_ending.append(case)
        for distribution in needing_attention(session, _MOST_DEADLINES).items:
            on(distribution.reach.deadline).recovery_deadlines.append(distribution)
        for ex_date, count in _dividends(session, first, last).items():
            on(ex_date).dividends += count
    return [[plans[day] for day in week] for week in weeks if any(day.month == month for day in week)]


def _offer_ends(live: list[tuple[Case, CaseEvent]]) -> Iterator[tuple[date, Case]]:
    for case, row in live:
        if row.kind == Takeover.kind_name():
            for name in ("period_ends", "extended_to"):
                if row.event.get(name):
                    yield date.fromisoformat(row.event[name]), case


def _dividends(session: Session, first: date, last: date) -> Counter[date]:
    return Counter(
        session.exec(select(col(Dividend.ex_date)).where(col(Dividend.ex_date).between(first, last)))
    )
