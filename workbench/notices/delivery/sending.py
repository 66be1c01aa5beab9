"""Sends the notices that wait in the outbox."""

from collections import Counter
from collections.abc import Callable

from sqlalchemy import exists
from sqlalchemy.orm import aliased
from sqlmodel import col, select

from workbench.mail.outbox import send_letters
from workbench.mail.sending import LEASE as LEASE
from workbench.mail.sending import Queue, send_queue
from workbench.notices.delivery.mail import Composer
from workbench.store.database import Store
from workbench.store.tables.mail import State
from workbench.store.tables.notices import Delivery, Notice


def notice_queue(store: Store) -> Queue[Delivery]:
    """A member gets the notices of one case in their order, whatever the pauses between retries."""
    this, earlier, before = aliased(Notice), aliased(Notice), aliased(Delivery)
    # Asked as a value, so that the database looks it up by its key and does not search all that waits.
    its_state = select(before.state).where(before.notice_id == earlier.id, before.member == Delivery.member)
    overtakes = exists().where(
        col(this.id) == Delivery.notice_id,
        col(earlier.case_id) == this.case_id,
        col(earlier.id) < this.id,
        its_state.correlate(earlier, Delivery).scalar_subquery() == State.WAITING,
    )
    return Queue(Delivery, Composer(store).compose, [~overtakes])


def send_notices(store: Store, early: bool = False, stopping: Callable[[], bool] = bool) -> Counter[State]:
    return send_queue(store, notice_queue(store), early, stopping)


def send_due(store: Store, early: bool = False, stopping: Callable[[], bool] = bool) -> Counter[State]:
    """All that is due, to staff first."""
    return send_letters(store, early, stopping) + send_notices(store, early, stopping)
