"""A matter is one thing that waits for someone now. It is mailed, so it names no amount or member."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from enum import StrEnum

from sqlmodel import col, select

from workbench import clock
from workbench.access.actor import MACHINE_ADMINISTRATOR, Role
from workbench.access.users import actor_of
from workbench.cases.reading.recent_states import recent_states
from workbench.cases.reading.viewing import keep_figures
from workbench.cases.state import APPROVAL, RELEASE, Action, sign_offs_of
from workbench.evening.arrivals import refused_files
from workbench.evening.tonight import Item, Turn, day_list, tonight, turn_of
from workbench.rules.basics.calendar import next_exchange_day, previous_exchange_day
from workbench.store.database import Store
from workbench.store.tables.access import User
from workbench.store.tables.cases import LIVE, Case, Status
from workbench.store.tables.inbox import InboxEntry, Outcome


class Topic(StrEnum):
    """The headings of a mail, the most pressing first."""

    ALARM = "Not applied by the cut-off"
    REMINDER = "Still open before the cut-off"
    RELEASE = "Waiting for your release"
    APPROVAL = "Waiting for your approval"
    REJECTION = "Rejected by the board"
    FILE = "Refused in the drop folder"
    ANNOUNCEMENT = "Open in the inbox"


@dataclass(frozen=True)
class Matter:
    """Each address hears of a `key` once, so a key changes exactly when people must be called anew."""

    key: str
    topic: Topic
    name: str
    path: str
    addresses: Sequence[str]
    detail: str = ""


def _addresses(staff: Sequence[User], role: Role | None = None) -> list[str]:
    return [user.email for user in staff if user.email and (role is None or role in user.roles)]


def _named(case: Case) -> str:
    day = f", effective {case.effective_date}" if case.effective_date else ""
    return f"Case {case.id}, {case.title}{day}"


def approvals(store: Store, staff: Sequence[User]) -> Iterator[Matter]:
    with store.reading() as session:
        for case in session.exec(
            select(Case).where(Case.status == Status.SUBMITTED).order_by(col(Case.id))
        ).all():
            signed = [each.user_name for each in sign_offs_of(session, case) if each.kind == APPROVAL]
            free = [user for user in staff if user.name not in (*case.authors, *signed)]
            key, path = f"approval:{case.id}:{case.round}", f"/cases/{case.id}/board"
            yield Matter(key, Topic.APPROVAL, _named(case), path, _addresses(free, Role.BOARD))


def rejections(store: Store, staff: Sequence[User]) -> Iterator[Matter]:
    """The reason is typed, and could name a member. With no author to reach, every operator hears."""
    query = select(Case).where(Case.status == Status.DRAFT, col(Case.remark).is_not(None))
    with store.reading() as session:
        for case in session.exec(query.order_by(col(Case.id))):
            authors = _addresses([user for user in staff if user.name in case.authors])
            key, path = f"rejection:{case.id}:{case.round}", f"/cases/{case.id}"
            yield Matter(
                key, Topic.REJECTION, _named(case), path, authors or _addresses(staff, Role.OPERATOR)
            )


def releases(store: Store, staff: Sequence[User]) -> Iterator[Matter]:
    """The board is called only where no operator can be. New figures call anew once a release was given."""
    with store.reading() as session:
        cases = session.exec(select(Case).where(Case.status == Status.APPROVED).order_by(col(Case.id))).all()
        states, fresh = recent_states(session, store, cases)
    for state in fresh:
        keep_figures(store, state)
    for case in cases:
        state = states[case.id]
        if turn_of(state) is Turn.RELEASE:
            able = [user for user in staff if state.allows(actor_of(user), Action.RELEASE)]
            key = f"release:{case.id}:{case.round}:{sum(each.kind == RELEASE for each in state.sign_offs)}"
            addresses = _addresses(able, Role.OPERATOR) or _addresses(able)
            yield Matter(key, Topic.RELEASE, _named(case), f"/cases/{case.id}", addresses)


def announcements(store: Store, staff: Sequence[User]) -> Iterator[Matter]:
    """The inbox's entries that need a decision, or whose draft nobody has taken up."""
    untouched = select(Case.id).where(Case.status == Status.DRAFT, Case.round == 1)
    drafted = (col(InboxEntry.outcome) == Outcome.DRAFTED) & col(InboxEntry.case_id).in_(untouched)
    with store.reading() as session:
        for condition in (col(InboxEntry.needs_attention), drafted & ~col(InboxEntry.needs_attention)):
            for entry in session.exec(select(InboxEntry).where(condition).order_by(col(InboxEntry.id))):
                step = "needs a decision" if entry.needs_attention else f"is drafted as case {entry.case_id}"
                key = f"announcement:{entry.id}:{'decide' if entry.needs_attention else 'draft'}"
                line = f"Entry {entry.id}, {entry.title}, {step}"
                yield Matter(
                    key, Topic.ANNOUNCEMENT, line, f"/inbox/{entry.id}", _addresses(staff, Role.OPERATOR)
                )


def files(store: Store, staff: Sequence[User]) -> Iterator[Matter]:
    """The report stays out, as it may quote a member's positions."""
    with store.reading() as session:
        for file in refused_files(session):
            line, operators = f"{file.kind}/{file.name}", _addresses(staff, Role.OPERATOR)
            yield Matter(f"file:{file.id}", Topic.FILE, line, f"/files/{file.id}", operators)


def deadlines(store: Store, staff: Sequence[User]) -> Iterator[Matter]:
    """Also of the evenings around tonight's, for a sweep that comes late or a reminder long ahead."""
    evening, now, day = store.settings.evening, clock.now(), tonight(store.settings)
    if evening.cut_off is None:
        return
    with store.reading() as session:
        late = select(col(Case.effective_date)).where(
            col(Case.status).in_(LIVE), col(Case.effective_date) < day
        )
        days = {previous_exchange_day(day), day, next_exchange_day(day), *filter(None, session.exec(late))}
    for each in sorted(days):
        cut_off = evening.cut_off_for(each)
        if cut_off is None or now < cut_off - timedelta(minutes=evening.remind_minutes):
            continue
        for item in day_list(store, MACHINE_ADMINISTRATOR, each).items:
            called = [user for user in staff if user.name in item.people or Role.OPERATOR in user.roles]
            topic, addresses = Topic.REMINDER, _addresses(called)
            if now >= cut_off:
                topic, addresses = (
                    Topic.ALARM,
                    [evening.alarm_address] if evening.alarm_address else addresses,
                )
            name = _named(item.case) if item.case else f"{item.title}, ex {each}"
            detail = f"Cut-off: {cut_off:%Y-%m-%d %H:%M %Z}. Waits for: {item.waits_for}."
            key = _deadline_key(topic, each, item)
            yield Matter(key, topic, name, f"/evening?day={each}", addresses, detail)


def _deadline_key(topic: Topic, day: date, item: Item) -> str:
    return f"{topic.name.lower()}:{day}:{item.case.id if item.case else f'{item.underlying}:{item.title}'}"


SOURCES = (deadlines, releases, approvals, rejections, files, announcements)
