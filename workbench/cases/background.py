"""Runs a long valuation beside the server, so that a page can show its progress."""

import threading
from dataclasses import dataclass, field

from workbench.access.actor import Actor
from workbench.cases.state import CaseState
from workbench.cases.viewing import view_case
from workbench.store.database import Store

PATIENCE_SECONDS = 1.5


@dataclass
class Valuation:
    """A run that is under way."""

    done: int = 0
    total: int = 0
    state: CaseState | None = None
    error: Exception | None = None
    finished: threading.Event = field(default_factory=threading.Event)

    def report(self, done: int, total: int) -> None:
        self.done, self.total = done, total


_runs: dict[str, Valuation] = {}
_lock = threading.Lock()


def view_or_start(store: Store, actor: Actor, case_id: int) -> tuple[CaseState, Valuation | None]:
    """The case with its figures; or without, and the run to wait for. One state of its inputs has one run."""
    state = view_case(store, actor, case_id, wait=False)
    if state.job is None:
        return state, None
    key = state.job.key
    if state.figures is not None or state.obstacles:
        _runs.pop(key, None)
        return state, None
    with _lock:
        run = _runs.get(key)
        if run is None:
            run = _runs[key] = Valuation()
            threading.Thread(target=_value, args=(store, actor, case_id, run), daemon=True).start()
    if not run.finished.wait(PATIENCE_SECONDS):
        return state, run
    _runs.pop(key, None)
    if run.state is None:
        raise run.error or RuntimeError("The valuation ended with no result.")
    return run.state, None


def _value(store: Store, actor: Actor, case_id: int, run: Valuation) -> None:
    try:
        run.state = view_case(store, actor, case_id, run.report)
    except Exception as error:  # raised again in the request that collects the run
        run.error = error
    finally:
        run.finished.set()
