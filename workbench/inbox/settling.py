"""An operator's decision on an entry: take up a proposal, or dismiss it."""

from copy import deepcopy

from workbench.access.actor import Actor, Role
from workbench.cases.approvals import withdraw_case
from workbench.cases.drafting import add_draft, replace_terms
from workbench.cases.events.procedure import EventProcedure
from workbench.cases.follow_ups import correct_case, restate_case, reverse_case
from workbench.catalogue.shares import share_text
from workbench.errors import Conflict
from workbench.inbox.assessment import Assessment, Decision, has_proposals
from workbench.inbox.entries import require_entry
from workbench.inbox.filing.merging import CASH_KINDS
from workbench.inbox.filing.references import SILENT, told_apart
from workbench.inbox.filing.routing import draft_case
from workbench.store import audit
from workbench.store.database import Store
from workbench.store.joined import one_transaction
from workbench.store.tables.cases import LIVE, Case
from workbench.store.tables.inbox import InboxEntry


def settle(store: Store, actor: Actor, entry_id: int, proposal: Decision) -> tuple[InboxEntry, Case | None]:
    """Returns the entry, and the case that was changed or drafted."""
    actor.require("act on an inbox entry", Role.OPERATOR)
    with one_transaction(store) as joined, joined.writing() as session:
        entry = require_entry(session, entry_id)
        if not entry.needs_attention:
            raise Conflict(f"Entry {entry.id} needs no decision. {entry.settlement or entry.summary}")
        case = session.get(Case, entry.case_id) if has_proposals(entry) else None
        found = Assessment(session, entry, case) if case else None
        offered = [*(found.proposals if found else []), Decision.DISMISS]
        if proposal not in offered:
            raise Conflict(f"For entry {entry.id} you can {' or '.join(offered)}, but not {proposal}.")
        one_of_two = (
            found and found.needs_recovery_and_reversal and proposal in (Decision.RECOVER, Decision.REVERSE)
        )
        result, done = _carry_out(joined, actor, found, proposal) if found else (None, "dismissed it")
        entry.needs_attention = bool(one_of_two)
        entry.heeded, entry.doubts = not entry.needs_attention and entry.outcome not in SILENT, []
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
            share = share_text(session, found.entry.underlying or "", case.effective_date)
            terms = {"underlying": share, "events": [found.shortfall]}
            recovery = add_draft(session, actor, EventProcedure.name, terms, blanks=True)
            return recovery, f"drafted the recovery case {recovery.id}"
        case Decision.REVERSE:
            reversal = reverse_case(store, actor, case.id, reason)
            return reversal, f"drafted the reversing case {reversal.id}"
        case Decision.RESTATE:
            restatement = restate_case(store, actor, case.id, reason, found.merged.terms)
            return restatement, f"drafted the restatement, case {restatement.id}"
        case Decision.CORRECT:
            correction = correct_case(store, actor, case.id, found.new_cash, reason)
            return correction, f"drafted the correcting case {correction.id}"
        case Decision.SEPARATE:
            return _separate(actor, found)
    return None, "dismissed it"


def _separate(actor: Actor, found: Assessment) -> tuple[Case, str]:
    """A second payment of the same day goes into the same case, and anything else into its own."""
    case, entry = found.case, found.entry
    own = deepcopy(entry.terms["events"])
    told_apart(own, found.terms["events"], found.message, entry.currency)
    events = [*found.terms["events"], *own]
    same_day = entry.terms.get("effective_date") == found.terms.get("effective_date")
    editable = case.status in LIVE and case.procedure == EventProcedure.name
    if editable and same_day and all(event["kind"] in CASH_KINDS for event in events):
        replace_terms(found.session, actor, case, found.terms | {"events": events}, blanks=True)
        return case, f"added it to case {case.id} as a further payment"
    entry.changes = []
    drafted = draft_case(found.session, actor, entry)
    return drafted, f"drafted case {drafted.id} for it"
