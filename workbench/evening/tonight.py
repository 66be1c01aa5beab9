"""The day's list: every case and dividend that takes effect on a day, and whose turn it is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from enum import StrEnum
from zoneinfo import ZoneInfo

from sqlalchemy import func
from sqlmodel import Session, col, select

from workbench import clock
from workbench.access.actor import Actor, Role
from workbench.access.users import actor_of
from workbench.cases.dividends.runs import Entry, dividend_day
from workbench.cases.lookup import events_where
from workbench.cases.reading.recent_states import recent_states
from workbench.cases.reading.viewing import keep_figures, view_case
from workbench.cases.reading.worklist import next_action, waits_for
from workbench.cases.state import CaseState
from workbench.catalogue.products import products_on_share
from workbench.catalogue.shares.lookup import share_codes
from workbench.rulebook.stored import AMENDMENT, AMENDMENT_REVERSAL
from workbench.rules.basics.calendar import is_exchange_day, next_exchange_day, previous_exchange_day
from workbench.rules.contracts.families import Family
from workbench.rules.events import KINDS
from workbench.rules.events.distributions import DividendShortfall, RegularDividend
from workbench.settings import Settings
from workbench.settings.evening import MORNING_ENDS
from workbench.store.database import Store
from workbench.store.tables.access import User
from workbench.store.tables.cases import LIVE, Case, CaseEvent, Status

DONE = (Status.APPLIED, Status.REVERSED)


class Turn(StrEnum):
    DRAFT = "draft"  # an operator drafts, completes or submits it
    BOARD = "board"
    DATA = "data"
    RELEASE = "release"
    OTHER_CASE = "other_case"  # or a decision in the inbox
    APPLY = "apply"


@dataclass(frozen=True)
class Item:
    """A case that is not applied, or else a dividend of the calendar that no case holds."""

    title: str
    underlying: str | None
    turn: Turn
    waits_for: str
    people: list[str]  # the users who can take the next step
    state: CaseState | None = None
    dividend: Entry | None = None

    @property
    def case(self) -> Case | None:
        return self.state.case if self.state else None

    @property
    def hash(self) -> str | None:
        return self.state.figures.hash if self.state and self.state.figures else None

    def as_json(self) -> dict[str, object]:
        return {
            "case": self.case.id if self.case else None,
            "status": self.case.status if self.case else None,
            "underlying": self.underlying,
            "title": self.title,
            "turn": self.turn,
            "waits_for": self.waits_for,
            "people": self.people,
            "blockers": self.state.blockers if self.state else [],
            "warnings": self.state.warnings if self.state else [],
            "since_approval": self.state.since_approval if self.state else None,
            "hash": self.hash,
        }


@dataclass(frozen=True)
class DayList:
    day: date
    cut_off: datetime | None
    items: list[Item]
    applied: list[Case]
    overdue: list[Case]  # of days that have come, and still not applied

    @property
    def cum_day(self) -> date:
        return previous_exchange_day(self.day)

    @property
    def time_left(self) -> timedelta | None:
        """Less than zero once the cut-off has passed."""
        return self.cut_off - clock.now() if self.cut_off else None


def tonight(settings: Settings) -> date:
    """The next exchange day. Where the cut-off is after midnight, the evening lasts until the morning."""
    evening = settings.evening
    now = clock.now().astimezone(ZoneInfo(evening.zone))
    goes_on = evening.cut_off is not None and max(evening.cut_off, now.time()) < MORNING_ENDS
    return now.date() if goes_on and is_exchange_day(now.date()) else next_exchange_day(now.date())


def day_list(store: Store, actor: Actor, day: date | None = None, wait: bool = False) -> DayList:
    """By default tonight's. Without `wait`, no long valuation is run."""
    actor.require_staff("see the evening's list")
    day = day or tonight(store.settings)
    with store.reading() as session:
        # The day's rules come before the cases that take them.
        in_order = col(Case.procedure).not_in([AMENDMENT, AMENDMENT_REVERSAL]), col(Case.id)
        cases = session.exec(select(Case).where(Case.effective_date == day).order_by(*in_order)).all()
        live = [case for case in cases if case.status in LIVE]
        known, fresh = recent_states(session, store, live)
        dividends = dividends_without_a_case(session, day)
        users = session.exec(select(User).where(col(User.disabled).is_(False)).order_by(User.name))
        # The user that only collects files takes no turn. A person in that place has an address.
        people = [user for user in users if user.name != store.settings.evening.collect_as or user.email]
        staff = [each for each in map(actor_of, people) if each.has(Role.OPERATOR, Role.BOARD)]
        keys = [*(case.underlying for case in live), *(each.line.declared.underlying for each in dividends)]
        codes = share_codes(session, filter(None, keys), day)
        earlier = select(Case).where(
            col(Case.status).in_(LIVE), col(Case.effective_date) < min(day, tonight(store.settings))
        )
        overdue = list(session.exec(earlier.order_by(col(Case.effective_date), col(Case.id))))
    for state in fresh:
        keep_figures(store, state)
    states = [known[case.id] for case in live]
    if wait:
        states = [view_case(store, actor, each.case.id) if each.awaits_valuation else each for each in states]
    items = [*(_case_item(state, staff) for state in states), *(_dividend_item(d, staff) for d in dividends)]
    return DayList(
        day=day,
        cut_off=store.settings.evening.cut_off_for(day),
        items=[replace(item, underlying=codes.get(item.underlying or "", item.underlying)) for item in items],
        applied=[case for case in cases if case.status in DONE],
        overdue=overdue,
    )


@dataclass(frozen=True)
class Progress:
    """Tonight in one line. It calculates no case."""

    day: date
    open: int
    applied: int
    time_left: str | None


def progress(session: Session, settings: Settings) -> Progress:
    day = tonight(settings)
    statuses = session.exec(select(Case.status).where(Case.effective_date == day)).all()
    cut_off = settings.evening.cut_off_for(day)
    return Progress(
        day=day,
        open=sum(each in LIVE for each in statuses) + len(dividends_without_a_case(session, day)),
        applied=sum(each in DONE for each in statuses),
        time_left=time_left_text(cut_off - clock.now()) if cut_off else None,
    )


def cases_past_cut_off(session: Session, settings: Settings) -> int:
    """The cases that should have been applied by now. With no cut-off, those whose day has begun."""
    day = tonight(settings)
    cut_off = settings.evening.cut_off_for(day)
    last = day if cut_off and cut_off <= clock.now() else day - timedelta(days=1)
    late = select(func.count()).where(col(Case.status).in_(LIVE), col(Case.effective_date) <= last)
    return session.exec(late).one()


def dividends_without_a_case(session: Session, day: date) -> list[Entry]:
    """Regular ones that a stock tracking future passes on, and special ones that adjust a product."""
    adjusting = events_where(
        session,
        Case.effective_date == day,
        col(Case.status).in_([*LIVE, Status.APPLIED]),
        col(CaseEvent.kind).in_(KINDS.keys() - {RegularDividend.kind_name(), DividendShortfall.kind_name()}),
    )
    adjusted = {event.underlying for _, event in adjusting}

    def is_due(entry: Entry) -> bool:
        declared = entry.line.declared
        if declared.distribution == "regular":
            return bool(entry.tracking) and entry.case is None
        products = products_on_share(session, declared.underlying, declared.cum_day)
        return declared.underlying not in adjusted and any(p.family is not Family.ETRF for p in products)

    return list(filter(is_due, dividend_day(session, day).entries))


def turn_of(state: CaseState) -> Turn:
    if state.case.status == Status.DRAFT:
        return Turn.DRAFT
    if state.case.status == Status.SUBMITTED:
        return Turn.BOARD
    if state.data_blockers or state.figures is None:
        return Turn.DATA
    if state.needs_release:
        return Turn.RELEASE
    return Turn.OTHER_CASE if state.comes_first else Turn.APPLY


def _case_item(state: CaseState, staff: Sequence[Actor]) -> Item:
    words = "Its valuation: open the case to run it" if state.awaits_valuation else waits_for(state)
    people = [each.name for each in staff if next_action(state, each)]
    return Item(state.case.title, state.case.underlying, turn_of(state), words, people, state)


def _dividend_item(entry: Entry, staff: Sequence[Actor]) -> Item:
    declared = entry.line.declared
    step = "draft the day's dividend batch" if declared.distribution == "regular" else "record its case"
    return Item(
        title=f"{entry.company}: {declared.distribution} dividend",
        underlying=declared.underlying,
        turn=Turn.DRAFT,
        waits_for=f"An operator to {step}",
        people=[each.name for each in staff if each.has(Role.OPERATOR)],
        dividend=entry,
    )


def time_left_text(left: timedelta) -> str:
    """Such as `2 h 05 min left`, or `passed 12 min ago`."""
    hours, minutes = divmod(int(abs(left).total_seconds()) // 60, 60)
    span = (
        f"{hours // 24:,} days"
        if hours >= 48
        else f"{hours} h {minutes:02} min"
        if hours
        else f"{minutes} min"
    )
    return f"{span} left" if left > timedelta() else f"passed {span} ago"
