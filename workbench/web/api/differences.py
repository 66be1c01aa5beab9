"""What the books should hold on today's data and do not."""

from dataclasses import replace
from datetime import date
from typing import Any

from pydantic import Field

from workbench.reconcile import remedies
from workbench.reconcile.causes import explained
from workbench.reconcile.difference import Remedy
from workbench.reconcile.listing import reconcile
from workbench.rules.basics.model import Code, Day, Figure, Frozen, Model, Text
from workbench.store.paging import slice_of
from workbench.web.api.cases import CaseSummary
from workbench.web.api.operations import Call, Routes
from workbench.web.api.shapes import Listing, Nothing, Paging, listing

routes = Routes()


class DifferenceFilter(Paging):
    accepted: bool = Field(False, description="List those that were accepted instead.")


class AcceptanceShown(Frozen):
    reason: str
    proposed_by: str
    seconded_by: str | None = Field(None, description="It counts once a second person has accepted it.")


class DifferenceShown(Frozen):
    id: str = Field(description="It changes with any figure behind the difference.")
    underlying: str
    company: str
    day: date
    what: str
    causes: list[dict[str, Any]] = Field(description="Each fact that has changed, with its source.")
    remedy: Remedy
    money: dict[str, Figure]
    kind: str | None = Field(None, description="Of the distribution, if it is in one.")
    case: int | None = None
    live_case: int | None = None
    acceptance: AcceptanceShown | None = None


class Accepting(Model):
    id: Code
    reason: Text | None = Field(None, description="The first person gives it.")


class Remedying(Model):
    id: Code
    reason: Text | None = Field(None, description="Of a restatement. Members see it in the notice.")
    effective_date: Day | None = Field(
        None, description="Of a restatement. By default, the next exchange day."
    )


@routes("GET", "/differences", query=DifferenceFilter, answer=Listing[DifferenceShown])
def list_differences(call: Call[DifferenceFilter]) -> dict[str, Any]:
    """List what the books should hold on today's data and do not, oldest first."""
    found, wanted = reconcile(call.store, call.actor), call.query
    page = slice_of(found.accepted if wanted.accepted else found.open, wanted.page, wanted.page_size)
    page = replace(page, items=explained(call.store, call.actor, page.items))
    return listing(page, lambda each: DifferenceShown.model_validate(each.as_json()))


@routes("POST", "/differences/remedies", bodies=[Remedying], answer=CaseSummary, creates=True)
def draft_remedy(call: Call[Nothing]) -> CaseSummary:
    """Draft the case that mends a difference."""
    body = call.body(Remedying)
    return CaseSummary.model_validate(
        remedies.draft_remedy(call.store, call.actor, body.id, body.reason, body.effective_date)
    )


@routes("POST", "/differences/acceptances", bodies=[Accepting], answer=AcceptanceShown)
def accept_difference(call: Call[Nothing]) -> AcceptanceShown:
    """Propose that a difference stays, or agree to that as the second person."""
    body = call.body(Accepting)
    return AcceptanceShown(**vars(remedies.accept_difference(call.store, call.actor, body.id, body.reason)))
