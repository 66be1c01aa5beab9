"""A declared distribution against what was paid and recovered, and those that need a recovery case."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from sqlalchemy import and_, exists, not_, or_
from sqlmodel import Session, col, select

from workbench import clock
from workbench.cases.dividends.calendar import CalendarLine, calendar_line, declaration_of, paying_cases
from workbench.cases.dividends.payment_reports import as_shortfall, is_newer, reports_of
from workbench.cases.lookup import events_where
from workbench.catalogue.series import series_on
from workbench.catalogue.shares import describe_share, share_currency, share_text
from workbench.errors import Refusal
from workbench.ledger.distribution import SHORTFALL, Facts, Stated, facts_of
from workbench.rulebook.stored import rulebook_of
from workbench.rules.basics.calendar import next_exchange_day
from workbench.rules.cash.dividends import Declaration
from workbench.rules.cash.dividends_paid import Balance, Reach, paid_amount, per_share, reach
from workbench.rules.contracts.families import Family
from workbench.rules.events.distributions import DividendShortfall, RegularDividend
from workbench.store.paging import Page
from workbench.store.positions import snapshots_on
from workbench.store.tables.cases import LIVE, Case, CaseEvent
from workbench.store.tables.daily import Dividend, DividendPaid

_KEY = ("underlying", "ex_date", "distribution")


@dataclass(frozen=True)
class Distribution:
    """A line of the calendar, with what was reported and what the applied cases say."""

    line: CalendarLine
    company: str
    share_text: str
    facts: Facts
    paying_case: Case | None
    payments: list[DividendPaid]
    report_is_news: bool  # the last report is newer than the recovery that stands, if one does
    recoveries: list[tuple[Case, DividendShortfall]]  # in the order applied
    live_case: Case | None
    reach: Reach
    today: date
    share_currency: str | None  # of the amounts of a case that names none

    @property
    def event(self) -> RegularDividend | None:
        """What the issuer declared. None while it cannot be valued."""
        return self.line.valued.event if self.line.valued and not self.line.missing else None

    @property
    def declared(self) -> Declaration:
        return self.line.declared

    @property
    def key(self) -> dict[str, str]:
        """What names it in an address or a command."""
        declared = self.declared
        return {"share": self.share_text, "ex_date": str(declared.ex_date), "kind": declared.distribution}

    @property
    def currency(self) -> str | None:
        return (self.event.currency if self.event else self.declared.currency) or self.line.currency

    def amount_of(self, payment: DividendPaid) -> Decimal | None:
        return paid_amount(self.event.amount, payment.paid, payment.percent) if self.event else payment.paid

    @property
    def paid(self) -> Decimal | None:
        """In total, by the last report."""
        return self.amount_of(self.payments[-1]) if self.payments else None

    @property
    def is_overdue(self) -> bool:
        """Its pay date has passed, and neither a report nor a recovery case says what became of it."""
        pay_date = self.declared.pay_date
        return pay_date is not None and pay_date < self.today and not (self.payments or self.recoveries)

    @cached_property
    def shortfall(self) -> DividendShortfall | None:
        """The event that a recovery case drafted today would hold. None while there is no news."""
        if self.event is None:
            return None
        if self.report_is_news or self.is_overdue:
            last = self.payments[-1] if self.payments else None
            return as_shortfall(self.line.distribution, self.event, last, self.today)
        stands = self.facts.shortfall
        if (
            stands is None
            or not stands.declared
            or self._per_share(stands, stands.declared) == self.event.amount
        ):
            return stands
        # The index carries what the issuer declared, and not what an operator typed.
        declared = self._in_terms_of(stands, self.event.amount)
        changes = {"declared": declared, "determined_on": max(self.today, stands.determined_on)}
        return stands.model_copy(update=changes)

    def _per_share(self, event: RegularDividend | DividendShortfall, amount: Decimal | Fraction) -> Decimal:
        """An amount of that event, in the currency that the dividend was declared in."""
        return per_share(Fraction(amount) * self._unit(event))

    def _in_terms_of(self, event: DividendShortfall, amount: Decimal) -> Decimal:
        return per_share(Fraction(amount) / self._unit(event))

    def _unit(self, event: RegularDividend | DividendShortfall) -> Fraction:
        declared, market = self.event, self.line.market
        if declared and market and (event.currency or self.share_currency) != declared.currency:
            with suppress(Refusal):
                named = event.model_copy(update={"currency": event.currency or self.share_currency})
                to = market.product_currency
                return named.converted(1, market, to) / declared.converted(1, market, to)
        return Fraction(1)

    def _owed(self, family: Family, event: DividendShortfall | None) -> Decimal:
        """By a long contract, per share."""
        if event is None:
            return per_share(Fraction(0))
        had = self._per_share(event, event.declared)
        if family is Family.ETRF:
            had = self._per_share(event, Fraction(event.declared) - Fraction(event.index_correction or 0))
        elif self.facts.dividends or not event.credited_elsewhere:
            had = per_share(
                sum((Fraction(self._per_share(e, e.amount)) for e in self.facts.dividends), Fraction(0))
            )
        return per_share(Fraction(had) - Fraction(self._per_share(event, event.paid)))

    @cached_property
    def balances(self) -> list[Balance]:
        """A dividend that was paid as declared is for a dividend case to book, and not for a recovery."""
        now, stands = self.shortfall, self.facts.shortfall
        if stands is None and now is not None and now.paid == now.declared and not now.index_correction:
            now = None
        families = [family for family in Family if self.line.products_of(family)] if self.event else []
        return [Balance(family, self._owed(family, now), self._owed(family, stands)) for family in families]

    @property
    def can_be_recovered(self) -> list[Balance]:
        lost = Family.ETRF if self.reach.is_over else None
        return [each for each in self.balances if each.outstanding and each.family is not lost]

    @property
    def todays_facts(self) -> Facts:
        """The cases' facts, with what the reports and the calendar say since."""
        facts, paying = self.facts, self.facts.paying
        if self.shortfall and self.can_be_recovered:
            return facts.replacing(0, Stated(0, shortfall=self.shortfall))
        is_due = (
            self.declared.distribution == "regular" and self.declared.ex_date <= self.today and self.paid != 0
        )
        if self.event and facts.shortfall is None and (self.differs_from_the_case if paying else is_due):
            return facts.replacing(
                paying.case_id if paying else 0, Stated(0, (self.event,), None, facts.partial_book)
            )
        return facts

    @property
    def needs_attention(self) -> bool:
        unvalued = (
            self.event is None and bool(self.line.products) and (self.is_overdue or bool(self.payments))
        )
        return unvalued or bool(self.can_be_recovered)

    @property
    def warnings(self) -> list[str]:
        found = [] if self.event else list(self.line.missing)
        tracking = self.line.products_of(Family.STOCK_TRACKING_FUTURE)
        if tracking and not self.facts.stated and self.declared.ex_date <= self.today:
            found.append(f"No case has booked this dividend on {', '.join(tracking)}.")
        if (stands := self.facts.recovering) and self.payments and not self.report_is_news:
            found.append(f"Case {stands.case_id} was determined after the last report, and so it counts.")
        return found

    @property
    def differs_from_the_case(self) -> bool:
        booked = sum(Fraction(self._per_share(each, each.amount)) for each in self.facts.dividends)
        return self.event is not None and bool(booked) and booked != self.event.amount

    @property
    def standing(self) -> str:
        """In a few words, for a list."""
        if self.event is None:
            return "cannot be valued yet"
        if self.shortfall is None:
            return "not yet due"
        if not any(each.outstanding for each in self.balances) and any(e.recovered for e in self.balances):
            return "recovered"
        if self.is_overdue:
            return "overdue"
        paid = self._per_share(self.shortfall, self.shortfall.paid)
        if paid == self.event.amount:
            return "paid after all" if self.can_be_recovered else "paid in full"
        if not paid:
            return "not paid"
        return "paid short" if paid < self.event.amount else "paid above the declaration"


def distribution_of(session: Session, declared: Declaration) -> Distribution:
    share, line, today = declared.underlying, calendar_line(session, declared), clock.today()
    facts, payments = facts_of(session, line.distribution), reports_of(session, line.distribution)
    paying = paying_cases(session, declared.ex_date, [share]).get(share)
    live = events_where(
        session,
        *line.distribution.rows_of(CaseEvent),
        CaseEvent.kind == SHORTFALL,
        col(Case.status).in_(LIVE),
    )
    stands = facts.recovering
    return Distribution(
        line=line,
        company=describe_share(session, share).name,
        share_text=share_text(session, share, declared.ex_date),
        facts=facts,
        paying_case=paying[0] if paying and declared.distribution == "regular" else None,
        payments=payments,
        report_is_news=bool(payments)
        and (
            not (stands and stands.shortfall)
            or is_newer(session, payments[-1], stands.shortfall, stands.case_id)
        ),
        recoveries=[
            (session.get_one(Case, each.case_id), each.shortfall) for each in facts.stated if each.shortfall
        ],
        live_case=next(
            (case for case, row in live if row.event.get("distribution", "regular") == declared.distribution),
            None,
        ),
        reach=reach(
            _etrf_expiries(session, line),
            next_exchange_day(max(today, declared.ex_date)),
            rulebook_of(session),
        ),
        today=today,
        share_currency=share_currency(session, share) or line.currency,
    )


def _etrf_expiries(session: Session, line: CalendarLine) -> list[date]:
    """The expiries of the ETRF series that had the distribution and may have been held."""
    products, declared = line.products_of(Family.ETRF), line.declared
    if not products:
        return []
    snapshots = snapshots_on(session, declared.cum_day, products)
    return [
        series.identity.expiry
        for series in series_on(session, products, declared.cum_day)
        if series.identity.expiry >= declared.ex_date
        and (
            series.terms.product not in snapshots
            or any(snapshots[series.terms.product].open_interest.get(str(series.id), ()))
        )
    ]


def needing_attention(session: Session, limit: int = 20) -> Page[Distribution]:
    """The latest distributions that differ from their declaration or are overdue, the most urgent first."""
    same = [col(getattr(DividendPaid, name)) == getattr(Dividend, name) for name in _KEY]
    has_news = or_(col(Dividend.pay_date) < clock.today(), exists().where(*same))
    had_recovery = exists().where(
        col(CaseEvent.underlying) == Dividend.underlying,
        or_(col(CaseEvent.ex_date) == Dividend.ex_date, col(CaseEvent.ex_date) == Dividend.issuer_ex_date),
        col(CaseEvent.kind) == SHORTFALL,
    )
    query = select(Dividend).where(or_(and_(not_(col(Dividend.paid_as_declared)), has_news), had_recovery))
    found: list[Distribution] = []
    for row in session.exec(query.order_by(col(Dividend.ex_date).desc(), col(Dividend.underlying))).all():
        distribution = distribution_of(session, declaration_of(row))
        if distribution.needs_attention:
            found.append(distribution)
        if len(found) > limit:
            break
    listed = sorted(found[:limit], key=lambda each: (each.reach.deadline or date.max, each.declared.ex_date))
    return Page(listed, 1, len(found) > limit)
