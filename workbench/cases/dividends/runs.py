"""The dividend calendar as operators work through it, and drafting a day's batch from it."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date, timedelta

from sqlalchemy import ColumnElement, exists, func, or_
from sqlmodel import Session, col, select

from workbench import clock
from workbench.access.actor import Actor, Role
from workbench.cases.dividends.batch import BatchTerms, DividendBatchProcedure
from workbench.cases.dividends.calendar import (
    REGULAR_DIVIDEND,
    CalendarLine,
    calendar_line,
    declaration_for,
    declarations,
    paying_cases,
)
from workbench.cases.drafting import add_draft, replace_terms
from workbench.catalogue.shares import describe_share, find_share, share_text
from workbench.errors import Conflict, InvalidInput, MissingData
from workbench.ledger.distribution import SHORTFALL, Distribution
from workbench.ledger.standing import EVENT
from workbench.rules.basics.ex_dates import exchange_day_from
from workbench.rules.basics.model import parse
from workbench.rules.cash.dividends import Declaration
from workbench.rules.contracts.families import Family
from workbench.rules.terms import Terms
from workbench.store.database import Store
from workbench.store.paging import Page, page_of
from workbench.store.remembering import unchanging
from workbench.store.tables.cases import LIVE, Case, CaseEvent, Status
from workbench.store.tables.catalogue import ProductVersion
from workbench.store.tables.daily import Dividend

DAYS_ON_A_PAGE = 10
_NOTICE = timedelta(days=7)


@dataclass(frozen=True)
class Entry:
    """A line of the calendar, and the case that books it on stock tracking futures."""

    line: CalendarLine
    company: str
    case: Case | None

    @property
    def tracking(self) -> list[str]:
        return self.line.products_of(Family.STOCK_TRACKING_FUTURE)


@dataclass(frozen=True)
class DividendDay:
    """`batch` is the one that is still on its way."""

    day: date
    entries: list[Entry]
    batch: Case | None

    @property
    def due(self) -> list[Entry]:
        """What a batch would hold: all that no other case books."""
        own = self.batch.id if self.batch else None
        return [each for each in self.entries if each.tracking and (each.case is None or each.case.id == own)]

    @property
    def needs_drafting(self) -> bool:
        return bool(self.due) and not self.batch_holds([each.line.declared for each in self.due])

    def batch_holds(self, dividends: Iterable[Declaration]) -> bool:
        held = parse(BatchTerms, self.batch.terms).dividends if self.batch else ()
        return set(held) == {each.terms for each in dividends}


def dividend_day(session: Session, day: date) -> DividendDay:
    lines = declarations(session, Dividend.ex_date == day)
    found = paying_cases(session, day, {each.underlying for each in lines})
    paying = {share: case for share, (case, _) in found.items()}
    entries = [
        Entry(
            calendar_line(session, declared),
            describe_share(session, declared.underlying).name,
            paying.get(declared.underlying) if declared.distribution == "regular" else None,
        )
        for declared in lines
    ]
    batches = select(Case).where(
        Case.procedure == DividendBatchProcedure.name, Case.effective_date == day, col(Case.status).in_(LIVE)
    )
    return DividendDay(day, entries, session.exec(batches).first())


def calendar_days(
    store: Store, actor: Actor, first: date | None = None, number: int = 1
) -> Page[DividendDay]:
    """From `first` on. By default from the last three ex-dates that have passed."""
    actor.require_staff("see the dividend calendar")
    with store.reading() as session:
        if first is None:
            past = select(col(Dividend.ex_date)).where(Dividend.ex_date < clock.today()).distinct()
            recent = past.order_by(col(Dividend.ex_date).desc()).limit(3).subquery()
            first = session.exec(select(func.min(recent.c.ex_date))).one() or clock.today()
        ahead = select(col(Dividend.ex_date)).where(Dividend.ex_date >= first).distinct()
        days = page_of(session, ahead.order_by(col(Dividend.ex_date)), number, DAYS_ON_A_PAGE)
        return Page([dividend_day(session, day) for day in days.items], days.number, days.has_more)


def days_without_a_case(store: Store, actor: Actor) -> list[date]:
    """The ex-dates, up to a week ahead, with a dividend on a stock tracking future that no case books."""
    actor.require_staff("see the dividend calendar")
    in_a_case = exists().where(
        col(CaseEvent.underlying) == Dividend.underlying,
        col(CaseEvent.ex_date) == Dividend.ex_date,
        col(CaseEvent.kind).in_([REGULAR_DIVIDEND, SHORTFALL]),
        col(CaseEvent.case_id) == Case.id,
        col(Case.status).in_([*LIVE, Status.APPLIED]),
    )
    query = select(col(Dividend.ex_date)).where(
        Dividend.distribution == "regular", Dividend.ex_date <= clock.today() + _NOTICE, ~in_a_case
    )
    with store.reading() as session:
        query = query.where(_is_tracked(session))
        return list(session.exec(query.distinct().order_by(col(Dividend.ex_date).desc())))


def _is_tracked(session: Session) -> ColumnElement[bool]:
    """Whether a dividend's share is under a stock tracking future on its cum day, alone or in a basket."""
    tracking = col(ProductVersion.family) == Family.STOCK_TRACKING_FUTURE
    baskets = session.exec(select(ProductVersion).where(tracking, col(ProductVersion.basket).is_not(None)))
    in_a_basket = [
        (col(ProductVersion.id) == each.id) & col(Dividend.underlying).in_(list(each.basket or ()))
        for each in baskets
    ]
    return exists().where(
        tracking,
        or_(col(ProductVersion.underlying) == Dividend.underlying, *in_a_basket),
        col(ProductVersion.valid_from) < Dividend.ex_date,
        col(ProductVersion.valid_to) >= Dividend.ex_date,
    )


def draft_batch(store: Store, actor: Actor, day: date, without: Collection[str] = ()) -> Case:
    """A batch that is on its way is brought up to date, which voids its approvals if anything changed."""
    actor.require("draft a dividend batch", Role.OPERATOR)
    day = exchange_day_from(day)
    with store.writing() as session:
        with unchanging(session):
            calendar = dividend_day(session, day)
        due = {each.line.declared.underlying: each.line.declared for each in calendar.due}
        for share in {find_share(session, text, day) or text for text in without}:
            if due.pop(share, None) is None:
                raise InvalidInput.at("without", f"{share} has no dividend to book on {day}")
        if not due:
            raise Conflict(f"The calendar has no dividend of {day} left to book on a stock tracking future.")
        terms = {"effective_date": day, "dividends": [each.terms.as_json() for each in due.values()]}
        if calendar.batch is None:
            return add_draft(session, actor, DividendBatchProcedure.name, terms)
        if not calendar.batch_holds(due.values()):
            replace_terms(session, actor, calendar.batch, terms)
        return calendar.batch


def draft_dividend(store: Store, actor: Actor, distribution: Distribution) -> Case:
    """The day's batch, or a case of its own if no stock tracking future passes the dividend on."""
    actor.require("draft a dividend", Role.OPERATOR)
    with store.writing() as session:
        declared = declaration_for(session, distribution)
        line = calendar_line(session, declared) if declared else None
        if line and not line.products_of(Family.STOCK_TRACKING_FUTURE):
            if line.valued is None or line.missing:
                raise MissingData(*line.missing or ["no product is listed on the share"])
            share = share_text(session, distribution.underlying, distribution.ex_day)
            terms = Terms(
                underlying=share,
                effective_date=distribution.ex_day,
                events=(line.valued.event,),
                currency=line.currency,
            )
            return add_draft(session, actor, EVENT, terms.as_json())
    return draft_batch(store, actor, distribution.ex_day)
