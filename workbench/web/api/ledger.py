"""The bookings. A member gets its own only."""

from datetime import date
from typing import Any

from flask import Response
from pydantic import Field

from workbench.overview.ledger import LedgerFilter, ledger_page, ledger_rows
from workbench.rules.basics.model import Code, Count, Day, Figure, Model
from workbench.rules.result import Reason
from workbench.web.api.operations import Call, Routes
from workbench.web.api.shapes import Listing, Paging, Shape, listing
from workbench.web.context import csv_download

routes = Routes()


class BookingLine(Shape):
    case: int = Field(validation_alias="case_id")
    booking_date: date
    member: str
    account: str
    product: str
    expiry: date
    type: str | None
    strike: Figure | None
    version: int | None
    reason: str
    amount: Figure = Field(description="Positive is a credit to the member.")
    currency: str


class Bookings(Model):
    case: Count | None = None
    member: Code | None = None
    account: Code | None = None
    product: Code | None = None
    reason: Reason | None = None
    first_day: Day | None = Field(None, description="The first booking day.")
    last_day: Day | None = Field(None, description="The last booking day.")

    @property
    def wanted(self) -> LedgerFilter:
        return LedgerFilter(
            self.case, self.member, self.account, self.product, self.reason, self.first_day, self.last_day
        )


class PagedBookings(Bookings, Paging):
    pass


@routes("GET", "/ledger", query=PagedBookings, answer=Listing[BookingLine])
def list_bookings(call: Call[PagedBookings]) -> dict[str, Any]:
    """List bookings, newest first."""
    page = ledger_page(call.store, call.actor, call.query.wanted, call.query.page, call.query.page_size)
    return listing(page, BookingLine.model_validate)


@routes("GET", "/ledger.csv", query=Bookings, downloads=["text/csv"])
def download_ledger(call: Call[Bookings]) -> Response:
    """All bookings that fit, oldest first, as `workbench ledger` prints them."""
    return csv_download(ledger_rows(call.store, call.actor, call.query.wanted), "ledger.csv")
