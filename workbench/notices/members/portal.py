"""A member's own view: the notices, what each booked to it, and its acknowledgements."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from sqlmodel import Session, col, select

from workbench import clock
from workbench.access.actor import Actor, Role
from workbench.notices.language import Language
from workbench.notices.members.clearing import Part, parts_of, total
from workbench.notices.reading import notices_page, require_notice, successors
from workbench.store import audit
from workbench.store.database import Store
from workbench.store.paging import Page
from workbench.store.tables.members import Member
from workbench.store.tables.notices import Acknowledgement, Notice

NOTICES_ON_A_PAGE = 25


@dataclass(frozen=True)
class Entry:
    notice: Notice
    net: dict[str, Decimal]  # the member's own, by currency
    others: int  # the members that it clears for or succeeds
    settled: dict[str, Decimal]  # with theirs
    acknowledgement: Acknowledgement | None
    replaced: bool


@dataclass(frozen=True)
class Profile:
    member: str
    name: str
    language: Language


def own_member(actor: Actor, doing: str) -> str:
    actor.require(doing, Role.MEMBER)
    assert actor.member is not None  # `add_user` gives the role only with a member
    return actor.member


def profile(store: Store, actor: Actor) -> Profile:
    code = own_member(actor, "use the member portal")
    with store.reading() as session:
        member = session.get(Member, code) or Member(member=code, name=code)
    return Profile(code, member.name, Language.of_member(member.language))


def own_notices(store: Store, actor: Actor, page: int = 1, text: str = "") -> Page[Entry]:
    member = own_member(actor, "use the member portal")
    with store.reading() as session:
        found = notices_page(session, page, NOTICES_ON_A_PAGE, None, text)
        given = _acknowledgements(session, member, [notice.id for notice in found.items])
        entries = [_entry(session, notice, member, given.get(notice.id)) for notice in found.items]
    return Page(entries, found.number, found.has_more)


def _entry(session: Session, notice: Notice, member: str, given: Acknowledgement | None) -> Entry:
    own, *others = parts_of(session, notice, member)
    settled = total([own, *others]) if others else {}
    return Entry(notice, own.net, len(others), settled, given, bool(successors(session, notice)))


def settled_members(store: Store, actor: Actor, notice_id: int) -> tuple[Notice, list[Part]]:
    """The member itself, and then those that it answers for under this notice."""
    member = own_member(actor, "use the member portal")
    with store.reading() as session:
        notice = require_notice(session, notice_id)
        return notice, parts_of(session, notice, member)


def _acknowledgements(session: Session, member: str, notice_ids: Sequence[int]) -> dict[int, Acknowledgement]:
    query = select(Acknowledgement).where(
        col(Acknowledgement.notice_id).in_(notice_ids), Acknowledgement.member == member
    )
    return {each.notice_id: each for each in session.exec(query)}


def own_acknowledgement(store: Store, actor: Actor, notice_id: int) -> Acknowledgement | None:
    member = own_member(actor, "use the member portal")
    with store.reading() as session:
        return _acknowledgements(session, member, [require_notice(session, notice_id).id]).get(notice_id)


def acknowledge(store: Store, actor: Actor, notice_id: int) -> Acknowledgement:
    """A member acknowledges once: a second time returns the first."""
    member = own_member(actor, "acknowledge a notice")
    with store.writing() as session:
        notice = require_notice(session, notice_id)
        if given := _acknowledgements(session, member, [notice.id]).get(notice.id):
            return given
        given = Acknowledgement(notice_id=notice.id, member=member, user_name=actor.name, at=clock.now())
        session.add(given)
        after = {"number": notice.number, "member": member}
        audit.record(session, actor.name, "notice.acknowledge", f"notice:{notice.id}", after=after)
    return given
