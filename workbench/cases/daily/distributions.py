"""A declared distribution against what was paid and recovered, and those that need a recovery case."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

from sqlalchemy import and_, exists, not_, or_
from sqlmodel import Session, col, select

from workbench import clock
from workbench.cases.daily.dividend_calendar import CalendarLine, calendar_line, declaration_of, paying_cases
from workbench.cases.lookup import application_of, events_where
from workbench.catalogue.series import series_on
from workbench.catalogue.shares import describe_share
from workbench.rules.calendar import next_exchange_day
from workbench.rules.dividends import Declaration
from workbench.rules.dividends_paid import Balance, Reach, balance, paid_amount, per_share, reach
from workbench.rules.events.distributions import DividendShortfall, RegularDividend
from workbench.rules.families import Family
from workbench.rules.model import parse
from workbench.store.paging import Page
from workbench.store.positions import snapshots_on
from workbench.store.tables.cases import LIVE, Case, CaseEvent, Status
from workbench.store.tables.daily import Dividend, DividendPaid

_SHORTFALL = DividendShortfall.kind_name()
_KEY = ("underlying", "ex_date", "distribution")


@dataclass(frozen=True)
class Distribution:
    """`event` is the declared amount: as it was booked if it was, and None while it cannot be valued."""

    line: CalendarLine
    company: str
    event: RegularDividend | None
    paying_case: Case | None
    payments: list[DividendPaid]
    recoveries: list[tuple[Case, DividendShortfall]]  # in the order applied
    live_case: Case | None
    reach: Reach
    today: date

    @property
    def declared(self) -> Declaration:
        return self.line.declared

    @property
    def key(self) -> dict[str, str]:
        """What names it in an address or a command."""
        declared = self.declared
        return {"share": declared.underlying, "ex_date": str(declared.ex_date), "kind": declared.distribution}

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
        if self.event is None or not (self.payments or self.is_overdue):
            return None
        last = self.payments[-1] if self.payments else None
        return DividendShortfall(
            ex_date=self.declared.ex_date,
            distribution=self.declared.distribution,
            declared=self.event.amount,
            paid=(self.amount_of(last) if last else None) or Decimal(0),
            index_correction=last.index_correction if last else None,
            determined_on=max(self.today, self.declared.ex_date),
            currency=self.event.currency,
            fx_rate=self.event.fx_rate,
        )

    @cached_property
    def balances(self) -> list[Balance]:
        if self.event is None or self.line.currency is None:
            return []
        booked = self.recoveries[-1][1] if self.recoveries else None
        now = self.shortfall or booked
        families = [family for family in Family if self.line.products_of(family)]
        return [balance(family, self.event, self.line.currency, now, booked) for family in families]

    @property
    def can_be_recovered(self) -> list[Balance]:
        lost = Family.ETRF if self.reach.is_over else None
        return [each for each in self.balances if each.outstanding and each.family is not lost]

    @property
    def needs_attention(self) -> bool:
        unvalued = (
            self.event is None and bool(self.line.products) and (self.is_overdue or bool(self.payments))
        )
        return unvalued or bool(self.can_be_recovered)

    @property
    def warnings(self) -> list[str]:
        case, valued = self.paying_case, self.line.valued
        booked = case is not None and case.status == Status.APPLIED
        found = [] if self.event else list(self.line.missing)
        tracking = self.line.products_of(Family.STOCK_TRACKING_FUTURE)
        if tracking and not booked and self.declared.ex_date <= self.today:
            found.append(
                f"No case has booked this dividend on {', '.join(tracking)}. "
                "A recovery assumes that holders were credited with it."
            )
        if booked and valued and self.event and valued.event.amount != self.event.amount:
            found.append("The calendar now gives another amount than was booked. The amount booked counts.")
        if self.recoveries and self.payments and self.can_be_recovered:
            recovery, event = self.recoveries[-1]
            if event.determined_on > self.payments[-1].day:
                found.append(
                    f"Case {recovery.id} was determined after the last report. Is the report out of date?"
                )
        return found

    @property
    def standing(self) -> str:
        """In a few words, for a list."""
        if self.event is None:
            return "cannot be valued yet"
        if self.shortfall is None:
            return "recovered" if self.recoveries else "not yet due"
        if not any(each.outstanding for each in self.balances) and any(e.recovered for e in self.balances):
            return "recovered"
        if self.is_overdue:
            return "overdue"
        if self.shortfall.paid == self.event.amount:
            return "paid after all" if self.can_be_recovered else "paid in full"
        if not self.shortfall.paid:
            return "not paid"
        return "paid short" if self.shortfall.paid < self.event.amount else "paid above the declaration"


def distribution_of(session: Session, declared: Declaration) -> Distribution:
    share, line, today = declared.underlying, calendar_line(session, declared), clock.today()
    event = line.valued.event if line.valued and not line.missing else None
    paying = None
    if declared.distribution == "regular":
        paying = paying_cases(session, declared.ex_date, CaseEvent.underlying == share).get(share)
    if paying and paying[0].status == Status.APPLIED:
        event = _as_declared(parse(RegularDividend, paying[1].event), event, line.currency)
    payments = select(DividendPaid).where(
        DividendPaid.underlying == share,
        DividendPaid.ex_date == declared.ex_date,
        DividendPaid.distribution == declared.distribution,
    )
    cases = [
        (case, row)
        for case, row in events_where(
            session,
            *(
                CaseEvent.underlying == share,
                CaseEvent.kind == _SHORTFALL,
                CaseEvent.ex_date == declared.ex_date,
            ),
            col(Case.status).in_([*LIVE, Status.APPLIED]),
        )
        if row.event.get("distribution", "regular") == declared.distribution
    ]
    applied = [
        (application.id, case, parse(DividendShortfall, row.event))
        for case, row in cases
        if (application := application_of(session, case.id))
    ]
    return Distribution(
        line=line,
        company=describe_share(session, share).name,
        event=event,
        paying_case=paying[0] if paying else None,
        payments=list(session.exec(payments.order_by(col(DividendPaid.day)))),
        recoveries=[(case, booked) for _, case, booked in sorted(applied, key=lambda each: each[0])],
        live_case=next((case for case, _ in cases if case.status in LIVE), None),
        reach=reach(_etrf_expiries(session, line), next_exchange_day(max(today, declared.ex_date))),
        today=today,
    )


def _as_declared(
    booked: RegularDividend, calendar: RegularDividend | None, currency: str | None
) -> RegularDividend:
    """What holders were credited, in the calendar's currency, in which payments are reported."""
    if (
        calendar is None
        or currency is None
        or (booked.currency or currency) == (calendar.currency or currency)
    ):
        return booked
    amount = booked.converted(booked.amount, currency) / calendar.converted(Decimal(1), currency)
    return calendar.model_copy(update={"amount": per_share(amount)})


def _etrf_expiries(session: Session, line: CalendarLine) -> list[date]:
    """Of the series that had the distribution and are not known to have been held by nobody."""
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
        col(CaseEvent.ex_date) == Dividend.ex_date,
        col(CaseEvent.kind) == _SHORTFALL,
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
