"""Who settles for a member is a signed figure: a later change counts once a second person has seen it."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime

from sqlalchemy import func
from sqlmodel import Session, col, select

from workbench.rules.basics.calendar import previous_exchange_day
from workbench.rules.contracts.families import Method
from workbench.rules.result import Result
from workbench.sources.facts import NOW, Use, entries_since, standing
from workbench.sources.origins import How, Origin, origin_of
from workbench.store.facts import Kind
from workbench.store.members import Members
from workbench.store.positions import snapshots_on
from workbench.store.remembering import remembered
from workbench.store.tables.access import AuditEntry
from workbench.store.tables.cases import Case
from workbench.store.tables.evening import Handover
from workbench.store.tables.market import PositionRow
from workbench.store.tables.members import Member
from workbench.store.tables.sources import FactArrival, FactChange

CONFIRMED = "case.confirm"


@dataclass(frozen=True)
class Settlers:
    """The members as they stood at an audit entry, and the day for which they are asked."""

    members: Members
    day: date
    entry: int

    def of(self, member: str) -> str:
        return self.members.clearing_member(member, self.day)

    def use_for(self, members: Iterable[str]) -> Use:
        return _relations({code for each in members for code in self.members.line(each, self.day)})

    def others(self, members: Iterable[str]) -> dict[str, str]:
        """Who settles for those of these members that do not settle for themselves."""
        return {each: self.of(each) for each in sorted(members) if self.of(each) != each}


@dataclass(frozen=True)
class SettlerChange:
    member: str
    was: str
    now: str
    origins: tuple[Origin, ...]

    def __str__(self) -> str:
        return f"{self.now} now settles for {self.member}. When the figures were signed, {self.was} was to."


@remembered
def members_at(session: Session, entry: int) -> Members:
    """With their clearing members and successors as they stood after that audit entry."""
    today = Members.load(session)
    if entry == NOW or not _imports_since(session, entry):
        return today
    members = []
    for fact in standing(session, _relations(today.by_code), entry).values():
        left_on = fact.value.get("left_on")
        values = fact.value | {"left_on": left_on and date.fromisoformat(left_on)}
        members.append(Member(member=fact.name, name=today.by_code[fact.name].name, **values))
    plain = [Member(member=code, name=each.name) for code, each in today.by_code.items()]
    return Members({each.member: each for each in (*plain, *members)}.values())


def _relations(codes: Collection[str]) -> Use:
    return Use(Kind.SETTLER, {code: code for code in sorted(codes)})


def _imports_since(session: Session, entry: int) -> bool:
    queries = [
        select(AuditEntry.id).where(AuditEntry.subject == "table:members", AuditEntry.id > entry),
        *(select(m.id).where(m.kind == Kind.SETTLER, m.entry > entry) for m in (FactArrival, FactChange)),
    ]
    return any(session.exec(query.limit(1)).first() for query in queries)


def _day(session: Session, case: Case, moment: datetime | None) -> date:
    """A late case books on a day long past, but a member that has left since can no longer settle it."""
    query = select(func.max(Handover.day)).where(*([col(Handover.at) < moment] if moment else []))
    return max(case.effective_date or date.min, session.exec(query).one() or date.min)


def settlers_at(session: Session, case: Case, entry: int = NOW) -> Settlers:
    moment = None if entry == NOW else session.get_one(AuditEntry, entry).at
    return Settlers(members_at(session, entry), _day(session, case, moment), entry)


def settlers_of(session: Session, case_id: int) -> Settlers:
    """For an applied case: as they were signed, or last confirmed."""
    query = select(func.max(AuditEntry.id)).where(
        AuditEntry.subject == f"case:{case_id}", col(AuditEntry.action).in_(["case.apply", CONFIRMED])
    )
    return settlers_at(session, session.get_one(Case, case_id), session.exec(query).one())


def changes_since(
    session: Session, case: Case, signed: Settlers, result: Result, booked: Collection[str]
) -> list[SettlerChange]:
    """For the members that the case books to, or that hold a product which it touches."""
    now = settlers_at(session, case)
    changed = {code for code in now.members.by_code if signed.of(code) != now.of(code)}
    concerned = changed & {*booked, *_holders(session, result, changed - set(booked))}
    return [
        SettlerChange(code, signed.of(code), now.of(code), tuple(_origins(session, code, signed, now)))
        for code in sorted(concerned)
    ]


def _holders(session: Session, result: Result, among: Collection[str]) -> list[str]:
    if not among:
        return []
    products = {each.before.product for each in result.series if each.method is not Method.NONE}
    snapshots = snapshots_on(session, previous_exchange_day(result.effective_date), products).values()
    query = select(PositionRow.member).where(
        col(PositionRow.snapshot_id).in_([each.id for each in snapshots]), col(PositionRow.member).in_(among)
    )
    return list(session.exec(query.distinct()))


def _origins(session: Session, code: str, signed: Settlers, now: Settlers) -> Iterator[Origin]:
    """Of every change since to a member in its line, also one that a later change has overlaid."""
    line = {*now.members.line(code, now.day), *signed.members.line(code, signed.day)}
    for entry in entries_since(session, _relations(line), signed.entry):
        yield origin_of(session, entry)
    if signed.members.clearing_member(code, now.day) != signed.of(code):
        later = select(Handover).where(Handover.day > signed.day).order_by(col(Handover.id))
        for each in session.exec(later):
            yield Origin(How.TYPED, each.written_by, each.at, act=f"writing the hand-over of {each.day}")
