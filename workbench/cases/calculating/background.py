"""Runs a long valuation beside the server, so that a page can show its progress."""

import threading
from dataclasses import dataclass, field, replace

from workbench.access.actor import Actor
from workbench.cases.reading.viewing import view_case
from workbench.cases.state import CaseState
from workbench.store.database import Store
from workbench.store.tables.cases import Case

PATIENCE_SECONDS = 1.5


@dataclass
class Valuation:
    """A run that is under way."""

    case: Case
    done: int = 0
    total: int = 0
    state: CaseState | None = None
    error: Exception | None = None
    finished: threading.Event = field(default_factory=threading.Event)

    def report(self, done: int, total: int) -> None:
        self.done, self.total = done, total


_runs: dict[tuple[Store, int], Valuation] = {}


def view_or_start(store: Store, actor: Actor, case_id: int) -> CaseState | Valuation:
    """The case with its figures, or the run to wait for. A case has one run at a time."""
    actor.require_staff("see a case")
    run = _runs.get((store, case_id))
    if run is None or run.finished.is_set():
        _runs.pop((store, case_id), None)
        state = view_case(store, actor, case_id, wait=False)
        if not state.awaits_valuation:
            return state
        # A refusal is never saved, and figures are not while an import holds the store.
        if run and run.state and run.state.job and state.job and run.state.job.key == state.job.key:
            return replace(state, figures=run.state.figures, obstacles=run.state.obstacles)
        run = _start(store, actor, state.case)
    if not run.finished.wait(PATIENCE_SECONDS):
        return run
    _runs.pop((store, case_id), None)
    if run.state is None:
        raise run.error or RuntimeError("The valuation ended with no result.")
    return run.state


def _start(store: Store, actor: Actor, case: Case) -> Valuation:
    fresh = Valuation(case)
    run = _runs.setdefault((store, case.id), fresh)  # atomic, so two requests start one run
    if run is fresh:
        threading.Thread(target=_value, args=(store, actor, run), daemon=True).start()
    return run


def _value(store: Store, actor: Actor, run: Valuation) -> None:
    try:
        run.state = view_case(store, actor, run.case.id, run.report)
    except Exception as error:  # raised again in the request that collects the run
        run.error = error
    finally:
        run.finished.set()
