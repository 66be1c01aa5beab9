"""The days on which announced cases take effect, as a calendar (RFC 5545) that a member subscribes to.

A calendar program cannot sign in, so it gets a secret address. That gives nothing but what the notices
have told every member, and stops working when it is revoked, or its user is disabled or no member's any more.
"""

import secrets
from datetime import timedelta

from sqlalchemy import func
from sqlmodel import Session, col, select

from workbench import clock
from workbench.access.actor import Actor, Role
from workbench.access.tokens import secret_hash
from workbench.errors import NotFound
from workbench.mail.message import domain_of, one_line
from workbench.notices.members.portal import own_member
from workbench.settings import Settings
from workbench.store import audit
from workbench.store.database import Store
from workbench.store.tables.access import User
from workbench.store.tables.cases import Case, Status
from workbench.store.tables.members import Subscription
from workbench.store.tables.notices import Kind, Notice

MEDIA_TYPE = "text/calendar"
LOOK_BACK = timedelta(days=90)
REFRESH = timedelta(hours=1)


def subscribe(store: Store, actor: Actor) -> str:
    """A new key, which is shown once. It replaces the user's last one."""
    own_member(actor, "subscribe to the ex-dates")
    key = secrets.token_urlsafe(32)
    with store.writing() as session:
        session.merge(Subscription(user_name=actor.name, key_hash=secret_hash(key), created_at=clock.now()))
        audit.record(session, actor.name, "notice.subscribe", f"user:{actor.name}")
    return key


def unsubscribe(store: Store, actor: Actor) -> None:
    own_member(actor, "subscribe to the ex-dates")
    with store.writing() as session:
        if found := session.get(Subscription, actor.name):
            session.delete(found)
            audit.record(session, actor.name, "notice.unsubscribe", f"user:{actor.name}")


def subscription(store: Store, actor: Actor) -> Subscription | None:
    own_member(actor, "subscribe to the ex-dates")
    with store.reading() as session:
        return session.get(Subscription, actor.name)


def own_calendar(store: Store, actor: Actor) -> bytes:
    own_member(actor, "use the member portal")
    with store.reading() as session:
        return _calendar(session, store.settings)


def calendar_for_key(store: Store, key: str) -> bytes:
    query = select(User).join(Subscription).where(Subscription.key_hash == secret_hash(key))
    with store.reading() as session:
        user = session.exec(query).first()
        if user is None or user.disabled or Role.MEMBER not in user.roles:
            raise NotFound("There is no calendar at this address. Make a new address in the member portal.")
        return _calendar(session, store.settings)


def _calendar(session: Session, settings: Settings) -> bytes:
    """One entry for each case, from its latest notice, so that a case that is moved or called off follows."""
    from icalendar import Calendar, Event, vDuration  # slow to load

    calendar = Calendar()
    calendar.add("prodid", "-//Corporate action workbench//Ex-dates//EN")
    calendar.add("version", "2.0")
    for name in ("name", "x-wr-calname"):
        calendar.add(name, one_line(f"{settings.venue.name}: ex-dates"))
    calendar.add("refresh-interval", vDuration(REFRESH), parameters={"VALUE": "DURATION"})
    since = clock.today() - LOOK_BACK
    latest = select(func.max(Notice.id)).group_by(col(Notice.case_id))
    query = select(Notice, Case.status).join(Case, col(Case.id) == Notice.case_id)
    query = query.where(col(Notice.id).in_(latest), Notice.effective_date >= since)
    for notice, status in session.exec(query.order_by(col(Notice.effective_date), col(Notice.id))):
        called_off = notice.kind == Kind.CANCELLATION or status == Status.REVERSED
        link = settings.mail.link(f"/notices/{notice.id}")
        event = Event()
        event.add("uid", f"case-{notice.case_id}@{domain_of(settings.venue.email)}")
        event.add("sequence", 2 * notice.id + (status == Status.REVERSED))
        event.add("dtstamp", notice.issued_at)
        event.add("dtstart", notice.effective_date)
        event.add("dtend", notice.effective_date + timedelta(days=1))
        event.add("summary", one_line(f"Called off: {notice.title}" if called_off else notice.title))
        isin = f"ISIN {notice.isin}" if notice.isin else None
        event.add("description", "\n".join(filter(None, (f"Notice {notice.number}", isin, link))))
        event.add("status", "CANCELLED" if called_off else "CONFIRMED")
        event.add("transp", "TRANSPARENT")
        calendar.add_component(event)
    data: bytes = calendar.to_ical()
    return data
