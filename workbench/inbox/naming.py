"""An operator names the share of a message that found none."""

from copy import deepcopy

from sqlmodel import Session

from workbench.access.actor import Actor, Role
from workbench.cases.approvals import void_outdated
from workbench.catalogue.shares import describe_share, require_share
from workbench.catalogue.shares.identity import Origin
from workbench.catalogue.shares.registrar import Registrar
from workbench.catalogue.shares.stating import pass_isins_on
from workbench.errors import Conflict
from workbench.inbox.announcement import USES_OF_RIGHTS, Announcement
from workbench.inbox.entries import require_entry
from workbench.inbox.filing.references import message_of
from workbench.inbox.filing.routing import route
from workbench.inbox.receiving import read_again_on
from workbench.inbox.rereading import reread_around
from workbench.rules.basics.model import FieldError
from workbench.store import audit
from workbench.store.columns import ALWAYS
from workbench.store.database import Store
from workbench.store.tables.inbox import InboxEntry, Outcome


def name_share(store: Store, actor: Actor, entry_id: int, share: str) -> InboxEntry:
    """For a message with no ISIN, or a share that has none in the catalogue and so gets the message's."""
    actor.require("act on an inbox entry", Role.OPERATOR)
    with store.writing() as session:
        entry = require_entry(session, entry_id)
        if entry.outcome != Outcome.UNLISTED:
            raise Conflict(f"Entry {entry.id} is not waiting for its share. {entry.summary}")
        reread_around(session, message_of(entry))
        message = message_of(entry)
        key = require_share(session, share, message.day)
        code = describe_share(session, key, message.day).code
        isin = None if _may_be_on_a_right(message) else entry.isin
        linked = isin is not None and _link(session, key, isin, Origin(f"inbox entry {entry.id}"))
        route(session, actor, entry, key)
        if entry.underlying is None:
            raise Conflict(f"No product is listed on {code} on the day of this event.")
        has = f", which now has the ISIN {isin}" if linked else ""
        entry.remarks = [f"{actor.name} named the share as {code}{has}.", *entry.remarks]
        after = {"underlying": key, "outcome": entry.outcome, "case": entry.case_id}
        audit.record(
            session,
            actor.name,
            "inbox.name_share",
            f"inbox:{entry.id}",
            after=after | ({"isin": isin} if linked else {}),
        )
        read_again_on(session, actor, entry, isin)
        return entry


def _may_be_on_a_right(message: Announcement) -> bool:
    given_up = (security.isin for option in message.options for security in option.debits)
    return message.code == "EXRI" or (message.code in USES_OF_RIGHTS and message.security.isin in given_up)


def _link(session: Session, key: str, isin: str, origin: Origin) -> bool:
    """A share that has another ISIN keeps it, since only an operator's table or a case says from when."""
    shares = Registrar(session, origin)
    share, owner = shares.ensure(key), shares.register.isin_owner(isin)
    before = deepcopy(share)
    try:
        if share.values("isin"):
            if owner not in (None, share):
                raise shares.taken(owner, isin, share)
            return False
        shares.give_isin(key, ALWAYS, isin, origin)
    except FieldError as error:
        raise Conflict(f"The ISIN {error}.") from None
    shares.save(session)
    pass_isins_on(session, before, shares.ensure(key), origin.source)
    if owner:  # its closes have come with it
        void_outdated(session)
    return True
