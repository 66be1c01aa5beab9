"""Keeps the states of live cases between views of the work list.

Every change is audited, so the entries since the last view say which states no longer hold.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from weakref import WeakKeyDictionary

from sqlmodel import Session, col, select

from workbench import clock
from workbench.cases.events.inputs import EventInputs
from workbench.cases.events.procedure import EventProcedure
from workbench.cases.lookup import require_case
from workbench.cases.signatures.sign_offs import STEPS
from workbench.cases.state import CaseState, state_of
from workbench.store import audit
from workbench.store.database import Store
from workbench.store.remembering import unchanging
from workbench.store.tables.access import AuditEntry
from workbench.store.tables.cases import Case
from workbench.store.tables.catalogue import CatalogueChange

_MOST = 200  # states to keep, and entries to read
_TOUCH_NO_CASE = ("user.", "token.", "notice.", "evidence.", "drop.", "handover.")
_RAISE_DOUBTS = ("user.disable", "user.enable", "handover.write")  # of who signed, and of who settles
_TOUCH_ONE_SHARE = ("case.create", "case.withdraw", "case.apply")


@dataclass(frozen=True)
class _Memory:
    day: date
    head_id: int
    head_hash: str
    states: dict[int, CaseState]


_memories: WeakKeyDictionary[Store, _Memory] = WeakKeyDictionary()


def recent_states(
    session: Session, store: Store, cases: Sequence[Case]
) -> tuple[dict[int, CaseState], list[CaseState]]:
    """The states by case id, and those among them that were found just now. Nothing slow is run."""
    states, fresh = _still_valid(session, _memories.get(store)), []
    with unchanging(session):
        for case in cases:
            known = states.get(case.id)
            if known is None or known.awaits_valuation:
                states[case.id] = state_of(session, store.settings, case, wait=False)
                fresh.append(states[case.id])
    if head := audit.head(session):
        _memories[store] = _Memory(clock.today(), head.id, head.hash, states)
    return states, fresh


def _still_valid(session: Session, memory: _Memory | None) -> dict[int, CaseState]:
    if memory is None or memory.day != clock.today() or len(memory.states) > _MOST:
        return {}
    query = select(AuditEntry.hash, AuditEntry.action, AuditEntry.subject, AuditEntry.id).where(
        AuditEntry.id >= memory.head_id
    )
    entries = session.exec(query.order_by(col(AuditEntry.id)).limit(_MOST)).all()
    if not entries or entries[0][0] != memory.head_hash or len(entries) == _MOST:
        return {}
    states = dict(memory.states)
    for _, action, subject, entry_id in entries[1:]:
        if action in STEPS:
            states.pop(int(subject.removeprefix("case:")), None)
        elif action.startswith(_TOUCH_NO_CASE) and action not in _RAISE_DOUBTS:
            continue
        elif shares := _shares_touched(session, action, subject, entry_id):
            states = {
                key: state
                for key, state in states.items()
                if _rests_on_one_share(state) not in (None, *shares)
            }
        else:
            return {}
    return states


def _shares_touched(session: Session, action: str, subject: str, entry_id: int) -> list[str]:
    """Empty if it may be any."""
    if subject.startswith("table:"):
        return list((session.get_one(AuditEntry, entry_id).after or {}).get("shares", ()))
    share = action in _TOUCH_ONE_SHARE and _only_share(session, int(subject.removeprefix("case:")))
    return [share] if share else []


def _only_share(session: Session, case_id: int) -> str | None:
    """The share of an event case, unless the case has changed products and so may reach others."""
    case = require_case(session, case_id)
    changed_products = session.exec(
        select(CatalogueChange.id).where(CatalogueChange.case_id == case_id)
    ).first()
    return case.underlying if case.procedure == EventProcedure.name and not changed_products else None


def _rests_on_one_share(state: CaseState) -> str | None:
    """None where a bidder, a basket or a batch brings in other shares."""
    inputs = state.job.inputs if state.job else None
    if not isinstance(inputs, EventInputs) or inputs.request.deciding_event:
        return None
    return None if any(product.basket for product in inputs.products) else state.case.underlying
