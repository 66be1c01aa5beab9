"""What a clearing member or a successor sees of the members that it answers for.

Today's members table decides, so a wrong entry stops giving insight as soon as it is mended.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from sqlalchemy import select
from sqlmodel import Session, col

from workbench.access.actor import Actor
from workbench.errors import NotPermitted
from workbench.notices.content import sections
from workbench.notices.document import Document, Form, Value, table
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.cash.bookings import from_cents, to_cents
from workbench.store.bulk import fetch_rows
from workbench.store.members import answered_for, has_left
from workbench.store.tables.cases import Booking
from workbench.store.tables.members import Member
from workbench.store.tables.notices import Notice


@dataclass(frozen=True)
class Part:
    """One member's share of what another settles."""

    member: str
    name: str
    relation: Phrase
    net: dict[str, Decimal]  # by currency


def require_insight(session: Session, actor: Actor, member: str, day: date) -> None:
    if actor.is_staff or member == actor.member:
        return
    if member not in [each.member for each in answered_for(session, actor.member or "", day)]:
        raise NotPermitted(
            "A member can see its own statements only, and those of members that it clears for or succeeds."
        )


def parts_of(session: Session, notice: Notice, code: str) -> list[Part]:
    """The member's own, and then those of the others that it answers for on the notice's day."""
    own = session.get(Member, code) or Member(member=code, name=code)
    members = [own, *answered_for(session, code, notice.effective_date)]
    cents: dict[str, Counter[str]] = {each.member: Counter() for each in members}
    if notice.is_booked:
        query = select(col(Booking.member), col(Booking.currency), col(Booking.amount)).where(
            col(Booking.case_id) == notice.case_id, col(Booking.member).in_(cents)
        )
        for member, currency, amount in fetch_rows(session, query):
            cents[member][currency] += to_cents(Decimal(amount))
    return [
        Part(
            each.member,
            each.name,
            say("Own accounts") if each is own else _relation(each, notice.effective_date),
            _amounts(cents[each.member]),
        )
        for each in members
    ]


def _relation(member: Member, day: date) -> Phrase:
    if member.successor and has_left(member, day):
        return say("Succeeded by {member}", member=member.successor)
    return say("Clears through {member}", member=member.clearing_member or "")


def _amounts(cents: Counter[str]) -> dict[str, Decimal]:
    return {currency: from_cents(cents[currency]) for currency in sorted(cents)}


def total(parts: Iterable[Part]) -> dict[str, Decimal]:
    cents: Counter[str] = Counter()
    for part in parts:
        cents.update({currency: to_cents(amount) for currency, amount in part.net.items()})
    return _amounts(cents)


def clearing_report(head: Document, parts: Sequence[Part]) -> Document:
    """The net amounts by member, under the `head` of a statement."""
    language = head.language
    titles = (say("Member"), say("Name"), say("Relation"), (say("Net"), Form.AMOUNT), say("Currency"))
    columns = sections.columns(language, *titles)
    rows: list[Sequence[Value]] = [
        (part.member, part.name, language.phrase(part.relation), amount, currency)
        for part in parts
        for currency, amount in part.net.items()
    ]
    sums = [("", "", "", amount, currency) for currency, amount in total(parts).items()]
    blocks = (
        table("members", language.say("By member"), columns, rows),
        table("totals", language.say("Totals"), columns, sums),
    )
    return head.model_copy(update={"subtitle": language.say("By member"), "blocks": blocks})
