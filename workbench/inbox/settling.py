"""An operator's decision on an entry: take up a proposal, dismiss it, or name the share."""

from workbench.access.actor import Actor, Role
from workbench.cases.approvals import withdraw_case
from workbench.cases.drafting import add_draft, replace_terms
from workbench.cases.events.procedure import EventProcedure
from workbench.cases.follow_ups import correct_case, reverse_case
from workbench.catalogue.shares import require_share
from workbench.errors import Conflict
from workbench.inbox.assessment import Assessment, Decision
from workbench.inbox.entries import require_entry
from workbench.inbox.merging import CASH_KINDS
from workbench.inbox.routing import draft_case, route
from workbench.store import audit
from workbench.store.database import Store
from workbench.store.joined import one_transaction
from workbench.store.tables.cases import LIVE, Case
from workbench.store.tables.inbox import InboxEntry, Outcome


def settle(store: Store, actor: Actor, entry_id: int, proposal: Decision) -> tuple[InboxEntry, Case | None]:
    """Returns the entry, and the case that was changed or drafted."""
    actor.require("act on an inbox entry", Role.OPERATOR)
    with one_transaction(store) as joined, joined.writing() as session:
        entry = require_entry(session, entry_id)
        if not entry.needs_attention:
            raise Conflict(f"Entry {entry.id} needs no decision. {entry.settlement or entry.summary}")
        case = session.get(Case, entry.case_id) if entry.case_id and not entry.heeded else None
        found = Assessment(session, entry, case) if case else None
        offered = [*(found.proposals if found else []), Decision.DISMISS]
        if proposal not in offered:
            raise Conflict(f"For entry {entry.id} you can {' or '.join(offered)}, but not {proposal}.")
        one_of_two = found and found.needs_recovery_and_reversal and proposal is not Decision.DISMISS
        result, done = _carry_out(joined, actor, found, proposal) if found else (None, "dismissed it")
        entry.needs_attention = bool(one_of_two)
        entry.heeded = not entry.needs_attention
        entry.settlement = " ".join(filter(None, (entry.settlement, f"{actor.name} {done}.")))
        after = {"decision": proposal, "case": result.id if result else None}
        audit.record(session, actor.name, "inbox.settle", f"inbox:{entry.id}", after=after)
        return entry, result


def _carry_out(store: Store, actor: Actor, found: Assessment, proposal: Decision) -> tuple[Case | None, str]:
    session, case, message = found.session, found.case, found.message
    # Members read this reason in the notice.
    reason = "The event has been called off." if message.calls_off else "The terms of the event have changed."
    match proposal:
        case Decision.UPDATE:
            replace_terms(session, actor, case, found.merged.terms, blanks=True)
            return case, f"took it into case {case.id}"
        case Decision.WITHDRAW:
            return withdraw_case(store, actor, case.id, reason), f"withdrew case {case.id}"
        case Decision.RECOVER:
            terms = {"underlying": found.entry.underlying, "events": [found.shortfall]}
            recovery = add_draft(session, actor, EventProcedure.name, terms, blanks=True)
            return recovery, f"drafted the recovery case {recovery.id}"
        case Decision.REVERSE:
            reversal = reverse_case(store, actor, case.id, reason)
            return reversal, f"drafted the reversing case {reversal.id}"
        case Decision.CORRECT:
            correction = correct_case(store, actor, case.id, found.new_cash, reason)
            return correction, f"drafted the correcting case {correction.id}"
        case Decision.SEPARATE:
            return _separate(actor, found)
    return None, "dismissed it"


def _separate(actor: Actor, found: Assessment) -> tuple[Case, str]:
    """A second payment of the same day goes into the same case, and anything else into its own."""
    case, entry = found.case, found.entry
    events = [*found.terms["events"], *entry.terms["events"]]
    same_day = entry.terms.get("effective_date") == found.terms.get("effective_date")
    editable = case.status in LIVE and case.procedure == EventProcedure.name
    if editable and same_day and all(event["kind"] in CASH_KINDS for event in events):
        replace_terms(found.session, actor, case, found.terms | {"events": events}, blanks=True)
        return case, f"added it to case {case.id} as a further payment"
    entry.changes = []
    own = draft_case(found.session, actor, entry)
    return own, f"drafted case {own.id} for it"


def name_share(store: Store, actor: Actor, entry_id: int, share: str) -> InboxEntry:
    """For a message with no ISIN, or a share that has none in the catalogue."""
    actor.require("act on an inbox entry", Role.OPERATOR)
    with store.writing() as session:
        entry = require_entry(session, entry_id)
        if entry.outcome != Outcome.UNLISTED:
            raise Conflict(f"Entry {entry.id} is not waiting for its share. {entry.summary}")
        code = require_share(session, share)
        route(session, actor, entry, code)
        if entry.underlying is None:
            raise Conflict(f"No product is listed on {code} on the day of this event.")
        entry.remarks = [f"{actor.name} named the share as {code}.", *entry.remarks]
        after = {"underlying": code, "outcome": entry.outcome, "case": entry.case_id}
        audit.record(session, actor.name, "inbox.name_share", f"inbox:{entry.id}", after=after)
        return entry
