"""Releases and applies a day's cases in one step. Each is a transaction of its own, bound to its figures."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from workbench.access.actor import Actor, Role
from workbench.cases.applying import apply_case
from workbench.cases.approvals import release_case
from workbench.cases.reading.viewing import view_case
from workbench.cases.state import Action, CaseState, require_role
from workbench.errors import Refusal
from workbench.evening.tonight import Item, Turn, day_list, turn_of
from workbench.store.database import Store
from workbench.store.tables.cases import LIVE

log = logging.getLogger(__name__)

_PAST = {Action.RELEASE: "released", Action.APPLY: "applied"}


@dataclass(frozen=True)
class Step:
    case: int
    action: Action
    refusal: str | None = None

    def __str__(self) -> str:
        if self.refusal:
            return f"Case {self.case} was not {_PAST[self.action]}. {self.refusal}"
        return f"Case {self.case} is {_PAST[self.action]}."


def within_reach(items: Sequence[Item], actions: Sequence[Action]) -> list[Item]:
    """The cases that these steps may move on: at once, or when another case of the day has gone first."""
    turns = [Turn.RELEASE] if Action.RELEASE in actions else []
    turns += [Turn.APPLY, Turn.OTHER_CASE] if Action.APPLY in actions else []
    return [each for each in items if each.turn in turns]


def run_evening(
    store: Store, actor: Actor, day: date, actions: Sequence[Action], seen: Mapping[int, str]
) -> list[Step]:
    """`seen` has the hash of the figures shown, for each case to act on. The others are left alone."""
    for action in actions:
        require_role(actor, action)
    if Action.RELEASE in actions:
        actor.require_presence()
    items = {each.case.id: each for each in day_list(store, actor, day).items if each.case}
    steps = [
        Step(case_id, actions[-1], f"It is not among the open cases of {day}.")
        for case_id in seen
        if case_id not in items
    ]
    remaining = {case_id: item for case_id, item in items.items() if case_id in seen}
    # Those that must wait go round again for as long as another has moved.
    while remaining:
        moved = False
        for case_id in list(remaining):
            taken = _advance(store, actor, case_id, actions, seen[case_id])
            steps += taken or []
            if taken is not None:
                del remaining[case_id]
                moved = True
        if not moved:
            break
    return steps


def _advance(
    store: Store, actor: Actor, case_id: int, actions: Sequence[Action], seen: str
) -> list[Step] | None:
    """None while another case must go first: that one can change these figures."""
    steps: list[Step] = []

    def attempt(action: Action, use_case: Callable[[Store, Actor, int, str], CaseState]) -> bool:
        steps.append(Step(case_id, action, _refusal_of(lambda: use_case(store, actor, case_id, seen))))
        return steps[-1].refusal is None

    states: list[CaseState] = []
    if refusal := _refusal_of(lambda: states.append(view_case(store, actor, case_id))):
        return [Step(case_id, actions[0], refusal)]
    (state,) = states
    turn = turn_of(state) if state.case.status in LIVE else None
    if Action.APPLY in actions and state.comes_first and turn in (Turn.RELEASE, Turn.OTHER_CASE):
        return None
    needs_no_release = turn in (Turn.APPLY, Turn.OTHER_CASE)
    if Action.RELEASE in actions and not needs_no_release and not attempt(Action.RELEASE, release_case):
        return steps
    if Action.APPLY in actions:
        attempt(Action.APPLY, apply_case)
    return steps


def _refusal_of(work: Callable[[], object]) -> str | None:
    try:
        work()
    except Refusal as refusal:
        return " ".join(str(refusal).splitlines())
    except Exception as error:  # its transaction is undone, and the other cases must still go through
        log.exception("A case of the evening failed.")
        return f"The workbench failed on it ({type(error).__name__}); the log has the details."
    return None


def step_open_to(actor: Actor, item: Item) -> Action | None:
    """What this user can ask for next. A case that waits for another may follow it in the same step."""
    if item.turn is Turn.RELEASE:
        return Action.RELEASE if item.state and item.state.allows(actor, Action.RELEASE) else None
    return Action.APPLY if item.turn in (Turn.APPLY, Turn.OTHER_CASE) and actor.has(Role.OPERATOR) else None
