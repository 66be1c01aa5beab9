"""Finds the listed share that a message is about."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from sqlalchemy import ColumnElement
from sqlmodel import Session, col, select

from workbench import clock
from workbench.catalogue.products import products_on_share
from workbench.catalogue.shares import describe_share, find_share, near_shares, share_text
from workbench.errors import NotFound
from workbench.inbox.announcement import USES_OF_RIGHTS, Announcement, Proceeds, Security
from workbench.rules.basics.calendar import previous_exchange_day
from workbench.store.tables.cases import Case, Status
from workbench.store.tables.inbox import InboxEntry

# Events that often give the share a new ISIN, under which some senders announce them.
NEW_ISIN_CODES = ("SPLF", "SPLR", "CHAN", "DECR")


@dataclass(frozen=True)
class Found:
    key: str | None = None
    remark: str | None = None  # if it was not found by its own identifier
    by_its_right: bool = False
    debited: Security | None = None  # the share, where the message is on what takes its place


def listed_share(session: Session, security: Security, day: date | None) -> str | None:
    """The share's key: by ISIN, or by a workbench's own code where no ISIN says otherwise."""
    with suppress(NotFound):  # several shares answer to it, so an operator has to choose
        if security.isin and (key := find_share(session, security.isin, day)):
            return key
        if security.code and (key := find_share(session, security.code, day)):
            return key if not (security.isin and describe_share(session, key).isin) else None
    return None


def code_in_terms(session: Session, day: date | None, security: Security) -> str | None:
    key = listed_share(session, security, day)
    return key and share_text(session, key, day)


def share_of(session: Session, message: Announcement, day: date | None) -> Found:
    own = listed_share(session, message.security, day)
    if own and currencies_of(session, own, day):
        return Found(own)
    isin = message.security.isin
    # The rights of one share may buy another, so their distribution comes before what they buy.
    handed_out = (col(InboxEntry.rights_isin) == isin) & col(InboxEntry.isin).is_distinct_from(isin)
    if isin and message.code in USES_OF_RIGHTS and (entries := _with_a_case(session, handed_out)):
        return Found(entries[0].underlying, by_its_right=True)
    for proceeds in message.proceeds if message.code == "EXRI" else ():
        if key := listed_share(session, proceeds.security, day):
            return Found(key, by_its_right=True)
    if len(debited := debited_shares(session, message, day)) == 1:
        [(key, security)] = debited.items()
        announced = message.security.label
        remark = f"It is on {announced}, but was read as an event on {security.label}, which it debits."
        return Found(key, remark, debited=security)
    if own:  # a share without products, or a right that is known from its closes
        return Found(own)
    if earlier := _earlier_entry(session, message):
        code = describe_share(session, earlier.underlying or "", day).code
        return Found(earlier.underlying, f"The share was taken to be {code}, as in entry {earlier.id}.")
    with suppress(NotFound):
        key = find_share(session, message.security.name, day) if message.security.name else None
        if key and (share := describe_share(session, key)).isin is None:
            return Found(
                key, f"{share.code} has no ISIN in the catalogue, and was found by its name. Check the share."
            )
    return Found()


def debited_shares(session: Session, message: Announcement, day: date | None) -> dict[str, Security]:
    """The shares with products that holders give up, by key."""
    debits = {listed_share(session, each, day): each for option in message.options for each in option.debits}
    return {key: each for key, each in debits.items() if key and currencies_of(session, key, day)}


def as_on_the_debited(message: Announcement, debited: Security) -> Announcement:
    """What names no security in the message meant the announced one, and still does."""

    def named(proceeds: Proceeds) -> Proceeds:
        return (
            proceeds if proceeds.security.isin else proceeds.model_copy(update={"security": message.security})
        )

    options = [o.model_copy(update={"proceeds": tuple(map(named, o.proceeds))}) for o in message.options]
    return message.model_copy(update={"security": debited, "options": tuple(options)})


def resemblance(session: Session, security: Security, day: date | None, any_isin: bool = False) -> str | None:
    """For a security that is no known share: those with nearly its name and no ISIN to tell them from it."""
    if security.name is None or listed_share(session, security, day):
        return None
    near = [
        share
        for share in near_shares(session, security.name)
        if any_isin or not (share.isin and security.isin)
    ]
    return f"{security} resembles the share {', '.join(map(str, near[:3]))}." if near else None


def _with_a_case(session: Session, condition: ColumnElement[bool]) -> list[InboxEntry]:
    """The entries whose case still stands, newest first."""
    query = select(InboxEntry).join(Case).where(condition, Case.status != Status.WITHDRAWN)
    return list(session.exec(query.order_by(col(InboxEntry.id).desc())))


def _earlier_entry(session: Session, message: Announcement) -> InboxEntry | None:
    """One on the same security. If that is a right, only its own event leads to the share."""
    isin, identifier = message.security.isin, message.security.other_id
    same_event = col(InboxEntry.event_id) == message.event_id
    no_right = col(InboxEntry.rights_isin).is_distinct_from(isin)
    entries = _with_a_case(
        session, (col(InboxEntry.isin) == isin) & (no_right | same_event) if isin else same_event
    )
    return next(
        (e for e in entries if isin or e.announcement["security"].get("other_id") == identifier), None
    )


def currencies_of(session: Session, share: str, day: date | None) -> set[str]:
    """The currencies of the products that the event would meet. Empty if there are none."""
    days = [previous_exchange_day(day), day] if day else [clock.today()]
    return {product.currency for each in days for product in products_on_share(session, share, each)}
