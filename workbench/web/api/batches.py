"""Cases that are drafted from a table or from the dividend calendar. They then go the way of any case."""

from typing import Literal

from pydantic import Field

from workbench.cases.dividends import follow_up, runs
from workbench.intake import catalogue_batch
from workbench.rules.basics.model import Code, Day, Model, Text
from workbench.web.api.cases import CaseSummary
from workbench.web.api.operations import Call, Routes
from workbench.web.api.shapes import Nothing
from workbench.web.api.tables import Choosing

routes = Routes()


class CatalogueBatch(Choosing):
    effective_date: Day
    reason: Text | None = None


class NotedCase(CaseSummary):
    notes: list[str] = Field(description="On how the table was read.")


class DividendDay(Model):
    date: Day = Field(description="The ex-date.")
    without: tuple[Code, ...] = Field((), description="Shares to leave out.")


class DeclaredDistribution(Model):
    underlying: Code
    ex_date: Day
    distribution: Literal["regular", "special"] = "regular"


@routes("POST", "/catalogue-batches", query=CatalogueBatch, upload=True, answer=NotedCase, creates=True)
def draft_catalogue_batch(call: Call[CatalogueBatch]) -> NotedCase:
    """Draft a case from a table of listings, changes and removals."""
    given = call.query
    case, notes = catalogue_batch.propose_batch(
        call.store, call.actor, call.data, given.effective_date, given.reason, given.choices
    )
    return NotedCase(**dict(CaseSummary.model_validate(case)), notes=list(notes))


@routes("POST", "/dividend-batches", bodies=[DividendDay], answer=CaseSummary, creates=True)
def draft_dividend_batch(call: Call[Nothing]) -> CaseSummary:
    """Draft one case for the calendar's regular dividends of a day."""
    body = call.body(DividendDay)
    return CaseSummary.model_validate(runs.draft_batch(call.store, call.actor, body.date, body.without))


@routes("POST", "/recoveries", bodies=[DeclaredDistribution], answer=CaseSummary, creates=True)
def draft_recovery(call: Call[Nothing]) -> CaseSummary:
    """Draft the recovery case of a distribution in the calendar that was not paid as declared."""
    body = call.body(DeclaredDistribution)
    return CaseSummary.model_validate(
        follow_up.draft_recovery(call.store, call.actor, body.underlying, body.ex_date, body.distribution)
    )
