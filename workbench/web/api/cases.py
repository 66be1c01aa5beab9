"""The life of a case, whatever its procedure."""

from datetime import date, datetime
from typing import Any

from pydantic import Field

from workbench.cases import applying, approvals, drafting, follow_ups
from workbench.cases.calculating.procedures import PROCEDURES
from workbench.cases.events.procedure import EventProcedure
from workbench.cases.reading import viewing
from workbench.cases.signatures import confirming
from workbench.cases.state import CaseState
from workbench.errors import NotFound
from workbench.rules.basics.model import Code, Day, Figure, Model, Positive, Text
from workbench.rules.terms import Terms
from workbench.store.columns import ALWAYS, FOREVER
from workbench.store.paging import slice_of
from workbench.store.tables.cases import Status
from workbench.web.api.operations import Call, Routes
from workbench.web.api.shapes import Listing, Nothing, OpenShape, Paging, Shape, listing

routes = Routes()

_TERMS = [procedure.terms_model for procedure in PROCEDURES.values()]
_HASH = "The `hash` of the figures that you saw, or its first 12 characters."


class CaseSummary(Shape):
    id: int
    status: Status
    title: str
    procedure: str
    underlying: str | None
    effective_date: date | None
    parent_id: int | None = Field(description="The case that this one reverses or corrects.")
    remark: str | None = Field(description="Why it was last rejected, voided or withdrawn.")
    created_at: datetime


class SignedCase(CaseSummary):
    hash: str
    approved_by: list[str]
    approvals_needed: int
    bookings: int = Field(description="How many the case makes.")
    money_moved: dict[str, Figure] = Field(description="By currency.")


class CaseReport(OpenShape):
    """What `workbench case show --json` prints: a `calc case` result, and where the case stands."""

    id: int
    status: Status
    terms: dict[str, Any]
    terms_hash: str
    hash: str | None = Field(description="Of the figures. Null if there are none yet.")
    provisional: bool
    blockers: list[str]
    approved_by: list[str]
    needs_release: bool
    since_approval: dict[str, Any] | None = Field(
        description="What has changed since the board saw it, and who changed it."
    )
    sources: list[dict[str, Any]] = Field(description="Of each input. A restatement adds `causes`.")
    settlers: dict[str, str] = Field(description="Who settles, for each member that does not for itself.")
    unconfirmed: dict[str, Any] | None = Field(description="Changes of who settles that do not count yet.")
    series: list[dict[str, Any]]
    bookings: list[dict[str, Any]]


class HistoryEntry(Shape):
    at: datetime
    actor: str
    action: str
    before: Any
    after: Any


class CaseFilter(Paging):
    status: Status | None = None
    underlying: Code | None = Field(None, description="The share's code.")
    text: Text | None = Field(None, description="Part of the title.")
    first_day: Day | None = Field(None, description="The earliest effective date.")
    last_day: Day | None = Field(None, description="The latest effective date.")


class Creation(Model):
    procedure: Code = Field(EventProcedure.name, description=f"One of: {', '.join(PROCEDURES)}.")


class Editing(Model):
    terms_hash: Code | None = Field(None, description="Refuse the edit if the terms are no longer these.")


class Seen(Model):
    hash: Code = Field(description=_HASH)


class MaybeSeen(Model):
    hash: Code | None = Field(None, description=_HASH)


class WithReason(Model):
    reason: Text


class Reversing(WithReason):
    effective_date: Day | None = Field(None, description="By default, the next exchange day.")


class Restating(Reversing):
    terms: Terms | None = Field(
        None, description="The corrected case file. Without it, the case's own stand."
    )
    cancel: bool = Field(False, description="The case should never have been applied.")


class Correcting(Reversing):
    cash: Positive = Field(description="The offer's new cash per share, in full.")


def _signed(state: CaseState) -> SignedCase:
    figures = state.require_figures()
    return SignedCase(
        **dict(CaseSummary.model_validate(state.case)),
        hash=figures.hash,
        approved_by=state.approvers,
        approvals_needed=state.approvals_needed,
        bookings=figures.booking_count,
        money_moved=figures.money_moved,
    )


@routes("GET", "/cases", query=CaseFilter, answer=Listing[CaseSummary])
def list_cases(call: Call[CaseFilter]) -> dict[str, Any]:
    """List cases, newest first."""
    wanted = call.query
    dated = wanted.first_day or wanted.last_day
    page = viewing.list_cases(
        call.store,
        call.actor,
        statuses=[wanted.status] if wanted.status else (),
        text=wanted.text,
        underlying=wanted.underlying,
        between=(wanted.first_day or ALWAYS, wanted.last_day or FOREVER) if dated else None,
        number=wanted.page,
        size=wanted.page_size,
    )
    return listing(page, CaseSummary.model_validate)


@routes("POST", "/cases", query=Creation, bodies=_TERMS, answer=CaseSummary, creates=True)
def create_case(call: Call[Creation]) -> CaseSummary:
    """Draft a case. The body is a case file, or the terms of another procedure."""
    return CaseSummary.model_validate(
        drafting.create_case(call.store, call.actor, call.json(), call.query.procedure)
    )


@routes("GET", "/cases/<int:case_id>", answer=CaseReport)
def show_case(call: Call[Nothing], case_id: int) -> dict[str, Any]:
    """A case with its figures, its working and what blocks it."""
    state = viewing.view_case(call.store, call.actor, case_id)
    return viewing.case_report(call.store, call.actor, state) | {
        "terms_hash": drafting.terms_hash(state.case)
    }


@routes("PUT", "/cases/<int:case_id>", query=Editing, bodies=_TERMS, answer=CaseSummary)
def edit_case(call: Call[Editing], case_id: int) -> CaseSummary:
    """Replace a case's terms. It becomes a draft again, and its approvals are void."""
    return CaseSummary.model_validate(
        drafting.edit_case(call.store, call.actor, case_id, call.json(), call.query.terms_hash)
    )


@routes("GET", "/cases/<int:case_id>/history", query=Paging, answer=Listing[HistoryEntry])
def case_history(call: Call[Paging], case_id: int) -> dict[str, Any]:
    """A case's audit entries, oldest first."""
    entries = viewing.case_history(call.store, call.actor, case_id)
    if not entries:
        raise NotFound(f"There is no case {case_id}.")
    return listing(slice_of(entries, call.query.page, call.query.page_size), HistoryEntry.model_validate)


@routes("POST", "/cases/<int:case_id>/submit", answer=CaseSummary)
def submit_case(call: Call[Nothing], case_id: int) -> CaseSummary:
    """Put a draft before the board."""
    return CaseSummary.model_validate(drafting.submit_case(call.store, call.actor, case_id))


@routes("POST", "/cases/<int:case_id>/approve", bodies=[Seen], answer=SignedCase)
def approve_case(call: Call[Nothing], case_id: int) -> SignedCase:
    """Approve a case as a board member."""
    return _signed(approvals.approve_case(call.store, call.actor, case_id, call.body(Seen).hash))


@routes("POST", "/cases/<int:case_id>/release", bodies=[Seen], answer=SignedCase)
def release_case(call: Call[Nothing], case_id: int) -> SignedCase:
    """Release figures that the board has not seen."""
    return _signed(approvals.release_case(call.store, call.actor, case_id, call.body(Seen).hash))


@routes("POST", "/cases/<int:case_id>/apply", bodies=[MaybeSeen], answer=SignedCase)
def apply_case(call: Call[Nothing], case_id: int) -> SignedCase:
    """Write an approved case's series, bookings and result notice, all at once."""
    return _signed(applying.apply_case(call.store, call.actor, case_id, call.body(MaybeSeen).hash))


@routes("POST", "/cases/<int:case_id>/confirm", bodies=[Seen], answer=CaseSummary)
def confirm_settlers(call: Call[Nothing], case_id: int) -> CaseSummary:
    """Confirm that an applied case's cash goes to whoever settles now. The hash is that of `unconfirmed`."""
    seen = call.body(Seen).hash
    return CaseSummary.model_validate(confirming.confirm_settlers(call.store, call.actor, case_id, seen).case)


@routes("POST", "/cases/<int:case_id>/reject", bodies=[WithReason], answer=CaseSummary)
def reject_case(call: Call[Nothing], case_id: int) -> CaseSummary:
    """Return a case to its authors as a draft."""
    reason = call.body(WithReason).reason
    return CaseSummary.model_validate(approvals.reject_case(call.store, call.actor, case_id, reason))


@routes("POST", "/cases/<int:case_id>/withdraw", bodies=[WithReason], answer=CaseSummary)
def withdraw_case(call: Call[Nothing], case_id: int) -> CaseSummary:
    """End a case that is not applied. If it was announced, members get a cancellation with the reason."""
    reason = call.body(WithReason).reason
    return CaseSummary.model_validate(approvals.withdraw_case(call.store, call.actor, case_id, reason))


@routes("POST", "/cases/<int:case_id>/reverse", bodies=[Reversing], answer=CaseSummary, creates=True)
def reverse_case(call: Call[Nothing], case_id: int) -> CaseSummary:
    """Draft the case that undoes an applied one."""
    body = call.body(Reversing)
    return CaseSummary.model_validate(
        follow_ups.reverse_case(call.store, call.actor, case_id, body.reason, body.effective_date)
    )


@routes("POST", "/cases/<int:case_id>/correct", bodies=[Correcting], answer=CaseSummary, creates=True)
def correct_case(call: Call[Nothing], case_id: int) -> CaseSummary:
    """Draft the case that books the difference of an offer raised after its settlement."""
    body = call.body(Correcting)
    return CaseSummary.model_validate(
        follow_ups.correct_case(call.store, call.actor, case_id, body.cash, body.reason, body.effective_date)
    )


@routes("POST", "/cases/<int:case_id>/restate", bodies=[Restating], answer=CaseSummary, creates=True)
def restate_case(call: Call[Nothing], case_id: int) -> CaseSummary:
    """Draft the case that works an applied one out again, with all that rests on it."""
    body = call.body(Restating)
    terms = body.terms and body.terms.as_json()
    return CaseSummary.model_validate(
        follow_ups.restate_case(
            call.store, call.actor, case_id, body.reason, terms, body.effective_date, body.cancel
        )
    )
