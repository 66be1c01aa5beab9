"""Gives an entry its share, its terms and its remarks."""

from functools import partial

from sqlmodel import Session

from workbench.catalogue.shares import share_currency, share_text
from workbench.inbox.announcement import Announcement, Function
from workbench.inbox.entries import add_remark
from workbench.inbox.filing.matching import partner_of
from workbench.inbox.filing.references import (
    message_of,
)
from workbench.inbox.terms.mapping import terms_of
from workbench.inbox.terms.picking import Reading
from workbench.inbox.terms.shares import (
    NEW_ISIN_CODES,
    as_on_the_debited,
    code_in_terms,
    currencies_of,
    debited_shares,
    listed_share,
    resemblance,
    share_of,
)
from workbench.inbox.terms.stated_terms import stated_terms
from workbench.store.tables.inbox import InboxEntry


def read_terms(
    session: Session, entry: InboxEntry, message: Announcement, share: str | None
) -> InboxEntry | None:
    """Returns the other half of an event with rights, if the terms were read with one."""
    day = message.day
    found = share_of(session, message, day)
    share = share or found.key
    currencies = currencies_of(session, share, day) if share else set()
    entry.underlying = share if currencies else None
    only = min(currencies) if len(currencies) == 1 else None
    entry.currency = (share_currency(session, share) or only) if share and currencies else None
    if message.code != "RHDI":
        own = listed_share(session, message.security, day)
        on_a_right = found.by_its_right or (message.code == "EXRI" and own is None)
        entry.rights_isin = entry.isin if on_a_right else None
    partner = partner_of(session, entry, message) if entry.underlying else None
    # An operator may have named one of several shares that it debits.
    debited = found.debited or (
        debited_shares(session, message, day).get(share) if share and share != found.key else None
    )
    reading = Reading(
        as_on_the_debited(message, debited) if debited else message,
        entry.currency,
        partial(code_in_terms, session, day),
        message_of(partner) if partner else None,
        share_text(session, share, day) if share else None,
        tuple(sorted(currencies)),
    )
    entry.terms = stated_terms(reading, message.stated_terms) if message.stated_terms else terms_of(reading)
    entry.doubts = [] if message.calls_off else reading.doubts
    entry.remarks = [
        *filter(None, [found.remark if share == found.key else None]),
        *message.remarks,
        *([] if message.calls_off else reading.remarks),
    ]
    if found.debited and found.remark and message.code not in NEW_ISIN_CODES and not message.calls_off:
        add_remark(entry, found.remark, doubt=True)
    if entry.underlying:
        _remark_on_other_shares(session, entry, message)
    if message.function is Function.CANCELLATION:
        add_remark(
            entry, "The sender has cancelled its announcement. Check that the issuer called the event off."
        )
    return partner


def _remark_on_other_shares(session: Session, entry: InboxEntry, message: Announcement) -> None:
    """The case makes a new share of a bidder or component that it does not know."""
    events = entry.terms["events"]
    bidders = {event.get("bidder") for event in events}
    named = bidders | {part.get("underlying") for event in events for part in event.get("components", ())}
    for security in dict.fromkeys(proceeds.security for proceeds in message.proceeds):
        key = listed_share(session, security, message.day)
        code = share_text(session, key, message.day) if key else security.reference
        if code is None or code not in named or message.stated_terms:
            continue
        if near := resemblance(session, security, message.day):
            add_remark(entry, f"{near} If it is that one, put its code in the case.", doubt=True)
        if code in bidders and not (key and currencies_of(session, key, message.day)):
            add_remark(entry, "No product is listed on the bidder's share. Check whether it is eligible.")
