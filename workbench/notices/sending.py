"""Empties the outbox. Any number of workers may do so at once, and any of them may be killed.

A worker claims one delivery for a while, sends it outside any transaction, and then records what
happened. If it dies in between, the claim runs out and the mail goes again with the same Message-ID.
"""

import logging
import uuid
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from datetime import datetime, timedelta

from sqlalchemy import and_, exists, or_
from sqlalchemy.orm import aliased
from sqlmodel import Session, col, select

from workbench import clock
from workbench.errors import StoreUnavailable
from workbench.notices.mail import BadAddress, Composer, mailbox
from workbench.notices.reading import safe_name
from workbench.notices.transport import Transport, Undelivered, transport_for
from workbench.store.database import Store
from workbench.store.tables.notices import Delivery, Notice, State

LEASE = timedelta(minutes=5)
FIRST_PAUSE = timedelta(seconds=30)
LONGEST_PAUSE = timedelta(minutes=30)

log = logging.getLogger(__name__)


def pause_after(attempts: int) -> timedelta:
    return min(FIRST_PAUSE * (1 << min(attempts - 1, 16)), LONGEST_PAUSE)


def send_due(store: Store, early: bool = False, stopping: Callable[[], bool] = bool) -> Counter[State]:
    """One pass, which counts the states that it leaves. `early` also tries those that wait for a retry."""
    tried: Counter[State] = Counter()
    composer, after = Composer(store), 0
    with closing(transport_for(store.settings.mail, store.folder)) as transport:
        while not stopping() and (delivery := _claim(store, after, early)):
            state, error = _attempt(store, composer, transport, delivery)
            _record(store, delivery, state, error)
            tried[state] += 1
            after = delivery.id
    return tried


def _next(session: Session, after: int, early: bool, now: datetime) -> Delivery | None:
    """A member gets the notices of one case in their order, whatever the pauses between retries."""
    before, its_notice = aliased(Delivery), aliased(Notice)
    overtakes = exists().where(
        col(its_notice.case_id) == Notice.case_id,
        col(its_notice.id) < Notice.id,
        col(before.notice_id) == its_notice.id,
        col(before.member) == Delivery.member,
        col(before.state) == State.WAITING,
    )
    due = col(Delivery.due_at) <= now
    query = (
        select(Delivery)
        .join(Notice)
        .where(
            and_(col(Delivery.state) == State.WAITING, col(Delivery.id) > after, ~overtakes),
            or_(due, col(Delivery.claim).is_(None)) if early else due,
        )
    )
    return session.exec(query.order_by(col(Delivery.id)).limit(1)).first()


def _claim(store: Store, after: int, early: bool) -> Delivery | None:
    with store.reading() as session:
        if _next(session, after, early, clock.now()) is None:
            return None  # an idle worker never takes the writer's turn
    with store.writing() as session:
        now = clock.now()
        delivery = _next(session, after, early, now)
        if delivery is not None:
            delivery.claim, delivery.due_at = uuid.uuid4().hex, now + LEASE
            delivery.attempts += 1
        return delivery


def _attempt(
    store: Store, composer: Composer, transport: Transport, delivery: Delivery
) -> tuple[State, str | None]:
    venue = store.settings.venue
    try:
        sender = mailbox(venue.name, venue.email)
    except BadAddress as error:
        return State.WAITING, f"venue.email in the settings: {error}"
    try:
        recipient = mailbox(delivery.member_name, delivery.address or "")
        transport.open()
        name = safe_name(f"{delivery.notice_id:04}", delivery.member, delivery.message_key[:8])
        transport.send(composer.compose(delivery, sender, recipient), name)
    except BadAddress as error:
        return State.REFUSED, str(error)
    except Undelivered as error:
        return State.REFUSED if error.permanent else State.WAITING, str(error)
    except StoreUnavailable:
        raise
    except Exception as error:  # one message that cannot be made must not hold up the others
        log.exception("The mail of notice %s to %s could not be made.", delivery.notice_id, delivery.member)
        return State.WAITING, f"The mail could not be made ({type(error).__name__}); see the log."
    return transport.done, None


def _record(store: Store, claimed: Delivery, state: State, error: str | None) -> None:
    with store.writing() as session:
        delivery = session.get_one(Delivery, claimed.id)
        # If the claim ran out and another worker took over, only news of a success still counts.
        arrived = error is None and delivery.message_key == claimed.message_key
        if delivery.claim != claimed.claim and not arrived:
            return
        now = clock.now()
        delivery.state, delivery.claim = state, None
        delivery.error = error and "".join(c if c.isprintable() else " " for c in error)[:500]
        if state is State.WAITING:
            delivery.due_at = now + pause_after(delivery.attempts)
        else:
            delivery.finished_at = now
