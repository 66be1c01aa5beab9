"""What staff see of the outbox and do with it: the state for each member, and a resend."""

import uuid
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from sqlalchemy import func, tuple_
from sqlmodel import Session, col, select

from workbench.access.actor import Actor, Role
from workbench.errors import Conflict, NotFound
from workbench.mail.states import in_hand, label_of, requeue
from workbench.notices.language import Language
from workbench.notices.reading import require_notice
from workbench.store import audit
from workbench.store.database import Store
from workbench.store.paging import PAGE_SIZE, Page, page_of
from workbench.store.tables.members import Member
from workbench.store.tables.notices import Acknowledgement, Delivery, Notice, State

OPEN_STATES = (State.WAITING, State.REFUSED, State.NO_ADDRESS)


@dataclass(frozen=True)
class Receipt:
    """How far a notice has got with one member."""

    number: str
    delivery: Delivery
    acknowledgement: Acknowledgement | None

    @property
    def label(self) -> str:
        return label_of(self.delivery)


def receipts(
    store: Store, actor: Actor, notice_id: int | None = None, page: int = 1, size: int = PAGE_SIZE
) -> Page[Receipt]:
    """Every member of one notice, the unreached first. With no notice: all that has not gone out."""
    actor.require_staff("see the outbox")
    with store.reading() as session:
        unreached = col(Delivery.state).in_(OPEN_STATES)
        if notice_id is None:
            query = select(Delivery).where(unreached)
            # A member that uses only the portal has such a row for every notice.
            query = query.order_by(col(Delivery.state) == State.NO_ADDRESS, col(Delivery.id).desc())
        else:
            query = select(Delivery).where(Delivery.notice_id == require_notice(session, notice_id).id)
            query = query.order_by(unreached.desc(), col(Delivery.id))
        found = page_of(session, query, page, size)
        keys = [(delivery.notice_id, delivery.member) for delivery in found.items]
        of_notices = select(Notice.id, Notice.number).where(col(Notice.id).in_({key[0] for key in keys}))
        numbers = dict(session.exec(of_notices).all())
        pair = tuple_(col(Acknowledgement.notice_id), col(Acknowledgement.member))
        given = {
            (a.notice_id, a.member): a for a in session.exec(select(Acknowledgement).where(pair.in_(keys)))
        }
    items = [Receipt(numbers[d.notice_id], d, given.get((d.notice_id, d.member))) for d in found.items]
    return Page(items, found.number, found.has_more)


def tallies(store: Store, actor: Actor, notice_ids: Iterable[int]) -> dict[int, Counter[str]]:
    """For each notice, its members by state, and under "acknowledged" those that confirmed it."""
    actor.require_staff("see the outbox")
    counts: dict[int, Counter[str]] = {notice_id: Counter() for notice_id in notice_ids}
    by_state = select(Delivery.notice_id, Delivery.state, func.count()).where(
        col(Delivery.notice_id).in_(counts)
    )
    confirmed = select(Acknowledgement.notice_id, func.count()).where(
        col(Acknowledgement.notice_id).in_(counts)
    )
    with store.reading() as session:
        for notice_id, state, count in session.exec(
            by_state.group_by(col(Delivery.notice_id), Delivery.state)
        ):
            counts[notice_id][state] = count
        for notice_id, count in session.exec(confirmed.group_by(col(Acknowledgement.notice_id))):
            counts[notice_id]["acknowledged"] = count
    return counts


def resend(store: Store, actor: Actor, notice_id: int, member: str | None = None) -> list[str]:
    """Queues a notice for one member, or for all that it has not reached, at their addresses of today.

    Returns the members queued.
    """
    actor.require("resend a notice", Role.OPERATOR, Role.ADMIN)
    with store.writing() as session:
        notice = require_notice(session, notice_id)
        chosen = _unreached(session, notice) if member is None else [_named(session, notice, member)]
        before = {
            delivery.member: {"state": delivery.state, "address": delivery.address} for delivery in chosen
        }
        for delivery in chosen:
            _queue(delivery, session.get_one(Member, delivery.member), to_all=member is not None)
        after = {"number": notice.number, "addresses": {each.member: each.address for each in chosen}}
        audit.record(session, actor.name, "notice.resend", f"notice:{notice.id}", before, after)
    return list(before)


def _unreached(session: Session, notice: Notice) -> list[Delivery]:
    query = select(Delivery).join(Member, col(Member.member) == Delivery.member)
    query = query.where(
        Delivery.notice_id == notice.id, col(Delivery.state).in_(OPEN_STATES), Member.email != ""
    )
    chosen = [
        delivery for delivery in session.exec(query.order_by(col(Delivery.id))) if not in_hand(delivery)
    ]
    if not chosen:
        raise Conflict(f"Notice {notice.number} has gone out, or is going, to every member with an address.")
    return chosen


def _named(session: Session, notice: Notice, code: str) -> Delivery:
    member = session.get(Member, code)
    if member is None:
        raise NotFound(f"There is no member {code}.")
    if not member.email:
        raise Conflict(f"{code} has no mail address. Import the members with one, then resend.")
    query = select(Delivery).where(Delivery.notice_id == notice.id, Delivery.member == code)
    delivery = session.exec(query).first()
    if delivery is None:  # it joined after the notice was issued
        delivery = new_delivery(notice, member)
        session.add(delivery)
    if in_hand(delivery):
        raise Conflict(f"Notice {notice.number} is being sent to {code} right now.")
    return delivery


def new_delivery(notice: Notice, member: Member) -> Delivery:
    return Delivery(
        notice_id=notice.id,
        member=member.member,
        member_name=member.name,
        address=member.email or None,
        language=Language.of_member(member.language),
        message_key=uuid.uuid4().hex,
        state=State.WAITING if member.email else State.NO_ADDRESS,
        due_at=notice.issued_at,
    )


def _queue(delivery: Delivery, member: Member, to_all: bool) -> None:
    requeue(delivery, member.email or "", to_all)
    delivery.language = Language.of_member(member.language)
