"""What a member asks about itself, and about those that it clears for or succeeds."""

from datetime import date
from typing import Any, Literal

from flask import Response
from pydantic import Field

from workbench.notices.language import Language
from workbench.notices.members import clearing, ex_dates, portal
from workbench.overview import outlook
from workbench.rules.basics.model import Code, Figure, Model
from workbench.rules.contracts.families import OptionType
from workbench.web.api.operations import Call, Routes
from workbench.web.api.shapes import Nothing, Shape
from workbench.web.context import download
from workbench.web.views.portal import feed_address

routes = Routes()


class MemberNet(Shape):
    member: str
    name: str
    relation: str
    net: dict[str, Figure] = Field(description="By currency. Positive is a credit.")


class NetByMember(Shape):
    notice: str
    members: list[MemberNet]
    total: dict[str, Figure]


class OutlookFilter(Model):
    member: Code | None = Field(None, description="One that you clear for or succeed.")


class OutlookLine(Shape):
    positions_of: date | None
    account: str
    product: str
    expiry: date | None
    type: OptionType | None
    long: int
    short: int
    effect: str
    strike: Figure | None
    version: int | None
    size: Figure
    new_product: str | None
    new_strike: Figure | None
    new_version: int | None
    new_size: Figure | None
    cash: Figure | None = Field(description="Null where no amount can be given yet.")
    currency: str


class MemberOutlook(Shape):
    notice: str
    member: str
    provisional: Literal[True] = True
    available: bool = Field(description="False while no figures can be given.")
    close: Figure | None = Field(description="The latest close of the share, if the figures rest on it.")
    without_positions: list[str] = Field(description="Products for which none have been loaded.")
    net: dict[str, Figure]
    lines: list[OutlookLine]


class CalendarAddress(Shape):
    address: str | None = Field(description="Secret, and shown only once.")


@routes("GET", "/notices/<int:notice_id>/members", answer=NetByMember)
def member_nets(call: Call[Nothing], notice_id: int) -> NetByMember:
    """What a notice booked to your member, and to each that it clears for or succeeds."""
    notice, parts = portal.settled_members(call.store, call.actor, notice_id)
    members = [
        MemberNet(
            member=part.member, name=part.name, relation=Language.EN.phrase(part.relation), net=part.net
        )
        for part in parts
    ]
    return NetByMember(notice=notice.number, members=members, total=clearing.total(parts))


@routes("GET", "/notices/<int:notice_id>/outlook", query=OutlookFilter, answer=MemberOutlook)
def member_outlook(call: Call[OutlookFilter], notice_id: int) -> MemberOutlook:
    """What an announced case will do to your latest positions. Every figure is provisional."""
    found = outlook.outlook(call.store, call.actor, notice_id, call.query.member)
    rows: list[dict[str, Any]] = [dict(zip(outlook.COLUMNS, row, strict=True)) for row in found.rows()]
    return MemberOutlook(
        notice=found.notice.number,
        member=found.member,
        available=found.available,
        close=found.close,
        without_positions=found.without_positions,
        net=found.net,
        lines=[OutlookLine(**row) for row in rows],
    )


@routes("GET", "/ex-dates", downloads=[ex_dates.MEDIA_TYPE])
def member_calendar(call: Call[Nothing]) -> Response:
    """The days on which announced cases take effect, as iCalendar."""
    return download(ex_dates.own_calendar(call.store, call.actor), "ex-dates.ics", ex_dates.MEDIA_TYPE)


@routes("POST", "/ex-dates/subscribe", answer=CalendarAddress)
def member_subscribe(call: Call[Nothing]) -> CalendarAddress:
    """Make the address at which a calendar program fetches the ex-dates. Your last one stops working."""
    return CalendarAddress(address=feed_address(ex_dates.subscribe(call.store, call.actor)))


@routes("POST", "/ex-dates/revoke", answer=CalendarAddress)
def member_unsubscribe(call: Call[Nothing]) -> CalendarAddress:
    """Revoke your calendar's address."""
    ex_dates.unsubscribe(call.store, call.actor)
    return CalendarAddress(address=None)
