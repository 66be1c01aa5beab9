"""Shares: their identity through time, and what hangs on each."""

from datetime import date
from typing import Any

from pydantic import Field

from workbench import clock
from workbench.cases.catalogue.joining_shares import JOINERS, join_shares
from workbench.overview import shares
from workbench.rules.basics.model import Code, Day, Figure, Model, Text
from workbench.store.paging import slice_of
from workbench.web.api.operations import Call, Routes
from workbench.web.api.shapes import Listing, Nothing, Paging, Shape, listing

routes = Routes()


class ShareSummary(Shape):
    underlying: str = Field(description="What finds the share in a case or a table: as a rule, its code.")
    code: str
    name: str
    isin: str | None
    currency: str | None
    market: str | None


class ShareIdentity(Shape):
    valid_from: date | None = Field(validation_alias="since")
    code: str | None
    name: str | None
    isin: str | None


class ShareHolding(Shape):
    product: str
    valid_from: date | None
    valid_to: date | None = Field(description="The first day on which it no longer holds.")
    weight: Figure | None


class ShareClose(Shape):
    day: date
    close: Figure | None
    distribution_index: Figure | None
    former_isin: str | None


class ShareHappening(Shape):
    day: date
    kind: str = Field(description="announcement, case or distribution")
    title: str
    status: str | None
    number: int | None = Field(description="Of the case or of the inbox entry.")


class ShareDetail(ShareSummary):
    identity: list[ShareIdentity]
    products: list[ShareHolding]
    baskets: list[ShareHolding]
    closes: list[ShareClose] = Field(description=f"The latest {shares.CLOSES_SHOWN} up to the day.")
    timeline: list[ShareHappening]


class SharesJoined(Shape):
    moved: dict[str, int]
    dropped: list[str] = Field(description="Rows that gave way to those of the share that stays.")


class ShareDay(Model):
    date: Day | None = Field(None, description="As of this day. By default today.")


class OneShare(ShareDay):
    underlying: Code


class ShareSearch(ShareDay, Paging):
    q: Text | None = Field(None, description="Words in any code, name or ISIN that a share has had.")


class JoiningShares(Model):
    share: Code
    into: Code = Field(description="The share that stays.")
    reason: Text


@routes("GET", "/shares", query=ShareSearch, answer=Listing[ShareSummary])
def list_shares(call: Call[ShareSearch]) -> dict[str, Any]:
    """List shares by name."""
    query = call.query
    lines = shares.list_shares(call.store, call.actor, query.date or clock.today(), query.q or "")
    page = slice_of(lines, query.page, query.page_size)
    return listing(page, lambda line: ShareSummary(**vars(line.share) | {"underlying": line.text}))


@routes("GET", "/shares/record", query=OneShare, answer=ShareDetail)
def show_share(call: Call[OneShare]) -> dict[str, Any]:
    """One share, by its code, name or any ISIN it has had."""
    record = shares.share_record(
        call.store, call.actor, call.query.underlying, call.query.date or clock.today()
    )
    detail = vars(record.share) | {
        "underlying": record.text,
        "identity": list(map(ShareIdentity.model_validate, record.identity)),
        "products": list(map(_holding, record.products)),
        "baskets": list(map(_holding, record.baskets)),
        "closes": list(map(ShareClose.model_validate, record.closes)),
        "timeline": list(map(ShareHappening.model_validate, record.timeline)),
    }
    return ShareDetail(**detail).model_dump(mode="json")


@routes("POST", "/shares/join", bodies=[JoiningShares], answer=SharesJoined)
def join_two_shares(call: Call[Nothing]) -> dict[str, Any]:
    """Make one share of two that are the same security. If either is held, a second person must ask too."""
    call.actor.require("join two shares", *JOINERS)
    asked = call.body(JoiningShares)
    done = join_shares(call.store, call.actor, asked.share, asked.into, asked.reason)
    return {"moved": done.moves, "dropped": list(done.dropped)}


def _holding(held: shares.Holding) -> ShareHolding:
    return ShareHolding(
        product=held.terms.product, valid_from=held.since, valid_to=held.until, weight=held.weight
    )
