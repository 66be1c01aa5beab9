"""Issues a case's notice inside the transaction that approves, applies or withdraws it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime
from enum import StrEnum
from typing import Any

from pydantic_core import to_jsonable_python
from sqlalchemy import func
from sqlmodel import Session, col, select

from workbench import clock
from workbench.catalogue.shares import describe_share
from workbench.ledger.account import Account
from workbench.notices.content import sections
from workbench.notices.content.causes import then_and_now
from workbench.notices.content.circular import Citation, Issue, compose_notice
from workbench.notices.content.holdings import Source, position_sources
from workbench.notices.content.provisional import publishable
from workbench.notices.content.series_tables import series_tables
from workbench.notices.content.statements import statement_form
from workbench.notices.delivery.outbox import new_delivery
from workbench.notices.language import Language
from workbench.rules.basics.calendar import next_exchange_day
from workbench.rules.contracts.families import Method
from workbench.rules.result import Result
from workbench.settings import Settings
from workbench.sources.causes import Grounds
from workbench.sources.settlers import settlers_at
from workbench.store import audit
from workbench.store.hashing import digest
from workbench.store.members import Members, has_left
from workbench.store.tables.access import User
from workbench.store.tables.cases import Booking, Case
from workbench.store.tables.members import Member
from workbench.store.tables.notices import Kind, Notice, NoticeText

# A partial book's reason may name a member.
_INTERNAL_TERMS = ("note", "partial_book")
_PAYING = frozenset((Method.CASH, Method.FAIR_VALUE))


class Occasion(StrEnum):
    APPROVAL = "approval"
    APPLY = "apply"
    CANCELLATION = "cancellation"


def notices_of(session: Session, case_id: int) -> list[Notice]:
    """Oldest first."""
    return list(session.exec(select(Notice).where(Notice.case_id == case_id).order_by(col(Notice.id))))


def issue_day(moment: datetime) -> date:
    return moment.astimezone(clock.EXCHANGE_ZONE).date()


def next_issue(
    session: Session,
    settings: Settings,
    case: Case,
    result: Result,
    occasion: Occasion,
    approvers: Sequence[str],
    day: date,
    number: str | None = None,
    reason: str | None = None,
    grounds: Grounds | None = None,
    books: bool = False,
) -> Issue:
    """What the case's next notice would be, and which earlier ones it would cite. `books` is of cash."""
    earlier = notices_of(session, case.id)
    corrected = _corrected(session, case)
    kind = {
        Occasion.APPROVAL: Kind.UPDATE if earlier else Kind.ANNOUNCEMENT,
        Occasion.APPLY: Kind.CORRECTION if corrected else Kind.RESULT,
        Occasion.CANCELLATION: Kind.CANCELLATION,
    }[occasion]
    last, parent = (
        Citation(n[-1].number, issue_day(n[-1].issued_at)) if n else None for n in (earlier, corrected)
    )
    board_reason = (case.terms.get("board_method") or {}).get("reason")
    signed = [each for name in approvers if (each := _signature(session, name))]
    issue = Issue(kind, number, day, case.id, settings.venue, signed, last, parent, reason, board_reason)
    pays = any(each.payments for each in result.series) or not _PAYING.isdisjoint(result.methods.values())
    has_cash = books or (pays and result.provisional)
    value_day = next_exchange_day(settlers_at(session, case).day) if has_cash else None
    return replace(issue, grounds=grounds or Grounds(), value_day=value_day)


def _corrected(session: Session, case: Case) -> list[Notice]:
    """Oldest first. A mend corrects its case as that stands after all the earlier mends."""
    if case.parent_id is None:
        return []
    mends = select(Case.id).where(Case.parent_id == case.parent_id)
    cited = (col(Notice.case_id) == case.parent_id) | col(Notice.case_id).in_(mends)
    return [
        each for each in session.exec(select(Notice).where(cited).order_by(col(Notice.id))) if each.is_booked
    ]


def _signature(session: Session, user_name: str) -> str | None:
    """A sign-in name is no signature, and is not for members to know."""
    user = session.get(User, user_name)
    return ", ".join(filter(None, (user.full_name, user.title))) if user and user.full_name else None


def issue_notice(
    session: Session,
    settings: Settings,
    case: Case,
    result: Result,
    occasion: Occasion,
    approvers: list[str],
    actor_name: str,
    reason: str | None = None,
    accounts: Sequence[Account] = (),
    grounds: Grounds | None = None,
    books: bool = False,
) -> Notice:
    """The caller is the store's only writer, so the number is free, and a rollback leaves no gap.

    Statements show what had been booked on the `accounts`.
    """
    now, result = clock.now(), publishable(result)
    notice_id = (session.exec(select(func.max(Notice.id))).one() or 0) + 1
    number = f"CA-{issue_day(now).year}-{notice_id:04}"
    books = (
        books
        or session.exec(select(Booking.id).where(Booking.case_id == case.id).limit(1)).first() is not None
    )
    issue = next_issue(
        session, settings, case, result, occasion, approvers, issue_day(now), number, reason, grounds, books
    )
    notice = Notice(
        id=notice_id,
        number=number,
        case_id=case.id,
        kind=issue.kind,
        issued_at=now,
        replaces=issue.replaces.number if issue.replaces else None,
        title=sections.title(result, Language.EN),
        venue=settings.venue.as_json(),
        approvers=list(approvers),
        procedure=case.procedure,
        terms=_public_terms(case.terms),
        parent_case_id=case.parent_id,
        parent_terms=_public_terms(session.get_one(Case, case.parent_id).terms) if case.parent_id else None,
        corrects=issue.corrects.number if issue.corrects else None,
        effective_date=result.effective_date,
        underlying=result.underlying,
        company=result.company,
        isin=result.isin,
        isins=_isins(session, case),
        currency=result.currency,
        provisional=result.provisional,
        reason=reason,
    )
    session.add(notice)
    session.flush()
    sources = position_sources(session, result)
    texts = [_text(session, notice, issue, result, sources, language, accounts) for language in Language]
    session.add_all(texts)
    _fill_outbox(session, notice)
    issued = {"number": number, "kind": issue.kind, "digest": notice_digest(notice, texts)}
    audit.record(session, actor_name, "notice.issue", f"case:{case.id}", after=issued)
    return notice


def _public_terms(terms: dict[str, Any]) -> dict[str, Any]:
    """A restatement holds the corrected terms inside its own."""
    return {
        name: _public_terms(value) if name == "terms" and value else value
        for name, value in terms.items()
        if name not in _INTERNAL_TERMS
    }


def _isins(session: Session, case: Case) -> dict[str, str]:
    """The ISINs of the other shares that the events name, where the catalogue knows them."""
    events = (case.terms.get("terms") or case.terms).get("events", ())
    codes = [event["bidder"] for event in events if event.get("bidder")]
    codes += [component["underlying"] for event in events for component in event.get("components", ())]
    return {code: isin for code in codes if (isin := describe_share(session, code).isin)}


def notice_digest(notice: Notice, texts: Iterable[NoticeText]) -> str:
    """The audit entry keeps this, so that a later change to the notice would show."""
    frozen = {str(text.language): [text.content, text.statement_form] for text in texts}
    # An empty field is left out, so that a column added later changes no earlier digest.
    fields = {name: value for name in Notice.model_fields if (value := getattr(notice, name)) is not None}
    return digest([to_jsonable_python(fields), frozen])


def _text(
    session: Session,
    notice: Notice,
    issue: Issue,
    result: Result,
    sources: dict[int, list[Source]],
    language: Language,
    accounts: Sequence[Account],
) -> NoticeText:
    tables = [] if issue.kind is Kind.CANCELLATION else series_tables(result, language)
    changed = [each.series_id or 0 for each in result.series if each.before != each.after or each.ends]
    compared = then_and_now(session, issue.grounds, changed, language)
    return NoticeText(
        notice_id=notice.id,
        language=language,
        content=compose_notice(issue, result, tables, language).as_json(),
        statement_form=statement_form(issue, result, tables, sources, language, accounts, compared).as_json(),
    )


def _fill_outbox(session: Session, notice: Notice) -> None:
    """Every member is told (1.27.8 (6)), whether or not it holds a position."""
    members = Members.load(session).by_code.values()
    session.add_all(new_delivery(notice, member) for member in members if _is_told(session, notice, member))


def _is_told(session: Session, notice: Notice, member: Member) -> bool:
    """A member that has left hears only of what is booked to it, and only if no successor does."""
    if not has_left(member, notice.effective_date):
        return True
    booked = select(Booking.id).where(Booking.case_id == notice.case_id, Booking.member == member.member)
    return member.successor is None and session.exec(booked.limit(1)).first() is not None
