"""Finds the listed share that a message is about."""

from contextlib import suppress
from datetime import date

from sqlalchemy import or_
from sqlmodel import Session, col, select

from workbench import clock
from workbench.catalogue.products import products_on_share
from workbench.catalogue.shares import describe_share, find_share
from workbench.errors import NotFound
from workbench.inbox.announcement import Announcement, Security
from workbench.rules.calendar import previous_exchange_day
from workbench.store.tables.cases import Case, Status
from workbench.store.tables.inbox import InboxEntry


def listed_code(session: Session, security: Security) -> str | None:
    """By ISIN, or by a workbench's own code where no ISIN says otherwise."""
    with suppress(NotFound):  # several shares answer to it, so an operator has to choose
        if security.isin and (code := find_share(session, security.isin)):
            return code
        if security.code and (code := find_share(session, security.code)):
            return code if not (security.isin and describe_share(session, code).isin) else None
    return None


def share_of(session: Session, message: Announcement) -> tuple[str | None, str | None]:
    """The share's code, and a remark if it was not found by its own identifier."""
    securities = [message.security]
    if message.code == "EXRI":  # announced on the right; the share is what it buys
        securities += [proceeds.security for proceeds in message.proceeds]
    for security in securities:
        if code := listed_code(session, security):
            return code, None
    if earlier := _earlier_entry(session, message):
        return (
            earlier.underlying,
            f"The share was taken to be {earlier.underlying}, as in entry {earlier.id}.",
        )
    with suppress(NotFound):
        code = find_share(session, message.security.name) if message.security.name else None
        if code and describe_share(session, code).isin is None:
            return code, f"{code} has no ISIN in the catalogue, and was found by its name. Check the share."
    return None, None


def _earlier_entry(session: Session, message: Announcement) -> InboxEntry | None:
    """One on the same security, or the one that handed it out as a right, whose case still stands."""
    isin = message.security.isin
    same = (
        or_(col(InboxEntry.isin) == isin, col(InboxEntry.rights_isin) == isin)
        if isin
        else col(InboxEntry.event_id) == message.event_id
    )
    query = select(InboxEntry).join(Case).where(same, Case.status != Status.WITHDRAWN)
    entries = session.exec(query.order_by(col(InboxEntry.id).desc()))
    identifier = message.security.other_id
    return next(
        (e for e in entries if isin or e.announcement["security"].get("other_id") == identifier), None
    )


def currencies_of(session: Session, share: str, day: date | None) -> set[str]:
    """Of the products that the event would meet. Empty if there are none."""
    days = [previous_exchange_day(day), day] if day else [clock.today()]
    return {product.currency for each in days for product in products_on_share(session, share, each)}
