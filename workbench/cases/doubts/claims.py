"""What the cases and the dividend calendar say happens to a share on a day."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, cast

from sqlmodel import Session, col

from workbench.cases.dividends.calendar import CalendarLine, calendar_line, declarations
from workbench.cases.events.share_prices import market_on
from workbench.cases.lookup import events_query
from workbench.catalogue.products import products_on_share
from workbench.catalogue.shares import describe_share, share_currency
from workbench.errors import InvalidInput
from workbench.ledger.distribution import SHORTFALL, Distribution, calendar_currency
from workbench.ledger.standing import BATCH, standing_terms
from workbench.rules.basics.calendar import previous_exchange_day
from workbench.rules.basics.currency import EURO
from workbench.rules.basics.ex_dates import exchange_day_from
from workbench.rules.basics.model import parse
from workbench.rules.basics.numbers import plain
from workbench.rules.cash.dividends import Declaration, Kind
from workbench.rules.events import KINDS
from workbench.rules.events.base import Event, InCurrency, Share
from workbench.rules.events.distributions import (
    CashDistribution,
    DividendShortfall,
    RegularDividend,
    SpecialDividend,
)
from workbench.rules.events.sameness import is_same
from workbench.store.prepared import prepared
from workbench.store.tables.cases import LIVE, Case, CaseEvent, Status
from workbench.store.tables.daily import Dividend


@dataclass
class Claim:
    """With no `case` it is a line of the calendar. Amounts are valued only once they are compared."""

    session: Session
    share: str
    day: date
    case: Case | None
    stated: Event | Declaration
    currency: str | None = None  # of amounts that name none

    @property
    def is_recovery(self) -> bool:
        return isinstance(self.stated, DividendShortfall)

    @property
    def is_applied(self) -> bool:
        return self.case is not None and self.case.status == Status.APPLIED

    @property
    def kind(self) -> Kind | None:
        """The sort of cash distribution that it is about, if any."""
        if isinstance(self.stated, Declaration | DividendShortfall):
            return self.stated.distribution
        if isinstance(self.stated, CashDistribution):
            return "regular" if isinstance(self.stated, RegularDividend) else "special"
        return None

    @property
    def distribution(self) -> Distribution:
        return Distribution(underlying=self.share, ex_day=self.day, kind=self.kind or "regular")

    @cached_property
    def line(self) -> CalendarLine:
        assert isinstance(self.stated, Declaration)
        return calendar_line(self.session, self.stated)

    @cached_property
    def event(self) -> Event | None:
        """With its currency named. None for a dividend in kind that cannot be valued yet."""
        event, currency = self.stated, self.currency
        if isinstance(event, Declaration):
            sort = RegularDividend if event.distribution == "regular" else SpecialDividend
            if self.line.valued and not (event.needs_price and self.line.missing):
                event = sort(**self.line.valued.event.model_dump(exclude={"kind"}))
            elif event.amount and not event.in_kind:
                event = sort(amount=event.amount, currency=event.currency)
            else:
                return None
            currency = self.line.currency
        elif self.case and self.case.procedure == BATCH:
            currency = calendar_currency(self.session, self.distribution)
        elif self.case and self.is_applied and (terms := standing_terms(self.session, self.case)):
            currency = terms.currency
        if isinstance(event, InCurrency) and event.currency is None:
            return event.model_copy(update={"currency": currency or self.market().currency})
        return event

    @cached_property
    def cash(self) -> CashDistribution | None:
        """The amount per share that it takes as declared, whatever it calls it."""
        event = self.event
        if not isinstance(event, CashDistribution | DividendShortfall):
            return None
        amount = event.declared if isinstance(event, DividendShortfall) else event.amount
        return RegularDividend.model_construct(amount=amount, currency=event.currency, fx_rate=event.fx_rate)

    def market(self, *events: Event) -> Share:
        """To compare these events in."""
        cum_day = previous_exchange_day(self.day)
        products = products_on_share(self.session, self.share, cum_day)
        own = share_currency(self.session, self.share) or next((each.currency for each in products), EURO)
        named = [each.currency for each in cast(tuple[object, ...], events) if isinstance(each, InCurrency)]
        return market_on(self.session, cum_day, own, products, named)

    def is_same(self, one: Event | None, other: Event | None) -> bool:
        if one is None or other is None:
            return False
        return one == other or is_same(one, other, self.market(one, other))

    @property
    def code(self) -> str:
        return describe_share(self.session, self.share, self.day).code

    @property
    def source(self) -> str:
        return f"{'applied ' * self.is_applied}case {self.case.id}" if self.case else "the calendar"


def amount_text(cash: InCurrency, amount: Decimal) -> str:
    return f"{cash.currency} {plain(amount)}"


def sentence(text: str) -> str:
    return text[0].upper() + text[1:]


def case_ids(claims: Iterable[Claim]) -> frozenset[int]:
    return frozenset(each.case.id for each in claims if each.case)


def claims_between(session: Session, shares: Collection[str], first: date, last: date) -> list[Claim]:
    """What the live cases, the applied cases and the calendar each say has happened."""
    held = _claims(session, _between(session, shares, first, last))
    lines = declarations(
        session, col(Dividend.underlying).in_(shares), col(Dividend.ex_date).between(first, last)
    )
    return [*held, *(Claim(session, each.underlying, each.ex_date, None, each) for each in lines)]


def case_claims(session: Session, case_id: int) -> list[Claim]:
    return _claims(session, _of_case(session, case_id))


def recoveries_since(session: Session, day: date) -> list[Claim]:
    return _claims(
        session, session.exec(_claiming(CaseEvent.kind == SHORTFALL, col(Case.effective_date) >= day))
    )


def _claiming(*conditions: Any) -> Any:
    return events_query(
        col(Case.status).in_([*LIVE, Status.APPLIED]), col(CaseEvent.kind).in_(KINDS), *conditions
    )


@prepared
def _between(shares: Collection[str], first: date, last: date) -> Any:
    return _claiming(col(CaseEvent.underlying).in_(shares), col(CaseEvent.ex_date).between(first, last))


@prepared
def _of_case(case_id: int) -> Any:
    return _claiming(Case.id == case_id)


def _claims(session: Session, rows: Iterable[tuple[Case, CaseEvent]]) -> list[Claim]:
    return [claim for case, row in list(rows) for claim in _claim(session, case, row)]


def _claim(session: Session, case: Case, row: CaseEvent) -> Iterator[Claim]:
    stated: Event | Declaration
    with suppress(InvalidInput):  # a draft with blanks claims nothing yet
        if case.procedure == BATCH and case.status in LIVE:  # its amounts are valued when it is applied
            lines: Sequence[dict[str, Any]] = case.terms["dividends"]
            own = next((each for each in lines if each["underlying"] == row.underlying), {})
            stated = parse(Declaration, own)
        else:
            stated = parse(KINDS[row.kind], row.event)
        if row.ex_date:
            currency = (case.terms.get("terms") or case.terms).get("currency")
            yield Claim(session, row.underlying, exchange_day_from(row.ex_date), case, stated, currency)
