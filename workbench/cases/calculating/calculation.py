"""Calculates a stored case, once for each state of its inputs."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property
from importlib.metadata import version
from typing import Any

from sqlmodel import Session

from workbench.cases.calculating.figures import Figures, summarise
from workbench.cases.calculating.procedure import Procedure
from workbench.cases.calculating.procedures import PROCEDURES
from workbench.cases.gate import cum_day_ahead, held_back
from workbench.errors import StoreUnavailable
from workbench.rules.adjusting.valuation import Progress
from workbench.rules.basics.model import Frozen, parse
from workbench.rules.cash.bookings import SeriesBookings
from workbench.rules.result import Result
from workbench.rules.revisions import LATEST
from workbench.store.database import Store
from workbench.store.hashing import digest
from workbench.store.remembering import unchanging
from workbench.store.tables.cases import Calculation, Case
from workbench.timeline.entries import Entry


@cache
def _release() -> str:
    return version("corporate-action-workbench")


@dataclass(frozen=True)
class Job:
    """A case with the inputs that the store gives it now."""

    case: Case
    procedure: Procedure[Any, Any]
    inputs: Frozen
    cum_day_ahead: date | None = None

    @cached_property
    def key(self) -> str:
        case, inputs = self.case, self.inputs.model_dump_json()
        return digest([_release(), LATEST, case.id, case.terms, inputs, self.cum_day_ahead is None])

    def saved(self, session: Session) -> Figures | None:
        row = session.get(Calculation, self.key)
        return Figures.model_validate(row.figures) if row else None

    def bookings(self, session: Session, result: Result) -> list[SeriesBookings]:
        return list(self.procedure.bookings(session, self.inputs, result))

    def entries(self, result: Result) -> list[Entry]:
        return self.procedure.entries(self.case.id, self.inputs, result)

    def run(self, session: Session, progress: Progress) -> Figures:
        result = self.procedure.calculate(self.inputs, progress)
        if self.cum_day_ahead:
            result = held_back(result, self.entries(result), self.cum_day_ahead)
        return summarise(self.case, result, self.procedure.bookings(session, self.inputs, result))

    def save(self, session: Session, figures: Figures) -> None:
        if session.get(Calculation, self.key) is None:
            session.add(Calculation(inputs_hash=self.key, case_id=self.case.id, figures=figures.as_json()))

    def save_if_free(self, store: Store, figures: Figures) -> None:
        """A reader does not queue behind an import just to save work for the next one."""
        with suppress(StoreUnavailable), store.writing(wait_seconds=0.05) as session:
            self.save(session, figures)


def job_for(session: Session, case: Case) -> Job:
    """Raises a refusal if the terms are incomplete, or no longer fit the catalogue."""
    procedure = PROCEDURES[case.procedure]
    with unchanging(session):
        inputs = procedure.gather(session, case, parse(procedure.terms_model, case.terms))
        return Job(case, procedure, inputs, cum_day_ahead(session, case))
