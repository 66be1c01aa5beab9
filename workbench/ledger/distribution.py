"""A distribution, and what the applied cases say of it: the dividend booked and the amount paid."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from sqlmodel import Session, col, select

from workbench.catalogue.products import products_on_share
from workbench.catalogue.shares import share_currency
from workbench.ledger.standing import standing_terms
from workbench.rules.basics.calendar import previous_exchange_day
from workbench.rules.basics.currency import fixed_rate
from workbench.rules.basics.ex_dates import exchange_day_from
from workbench.rules.basics.model import Frozen, parse
from workbench.rules.cash.dividends import Kind
from workbench.rules.contracts.families import Family
from workbench.rules.contracts.products import ProductTerms
from workbench.rules.events.distributions import DividendShortfall, RegularDividend
from workbench.rules.result import Reason
from workbench.rules.terms import Terms
from workbench.store.prepared import prepared
from workbench.store.remembering import remembered
from workbench.store.tables.cases import Application, Case, CaseEvent, DistributionCase, Status

DIVIDEND, SHORTFALL = RegularDividend.kind_name(), DividendShortfall.kind_name()


class Distribution(Frozen):
    """A share, the exchange day on which it goes ex, and whether the payment is regular or special."""

    underlying: str
    ex_day: date
    kind: Kind = "regular"

    @property
    def subject(self) -> str:
        return f"{self.kind} {self.ex_day} {self.underlying}"

    @classmethod
    def named(cls, subject: str) -> "Distribution":
        kind, ex_day, underlying = subject.split(" ", 2)
        return cls.model_validate({"underlying": underlying, "ex_day": ex_day, "kind": kind})

    @property
    def cum_day(self) -> date:
        return previous_exchange_day(self.ex_day)

    @property
    def reasons(self) -> tuple[Reason, ...]:
        return (Reason.DIVIDEND, Reason.RECOVERY) if self.kind == "regular" else (Reason.SPECIAL_RECOVERY,)

    def rows_of(self, table: Any) -> tuple[Any, ...]:
        """Conditions on a table with a share and an ex-date, which may be the issuer's on a closed day."""
        return table.underlying == self.underlying, table.ex_date > self.cum_day, table.ex_date <= self.ex_day


def distributions_of(terms: Terms) -> list[Distribution]:
    kinds: list[Kind] = [event.distribution for event in terms.of_kind(DividendShortfall)]
    kinds += ["regular"] if terms.of_kind(RegularDividend) else []
    return [Distribution(underlying=terms.underlying or "", ex_day=terms.ex_day, kind=kind) for kind in kinds]


def stated_distributions(session: Session, case_id: int) -> list[Distribution]:
    """The distributions of which the case, with all its mends, says something."""
    query = select(CaseEvent).where(
        CaseEvent.case_id == case_id, col(CaseEvent.kind).in_([DIVIDEND, SHORTFALL])
    )
    found = (
        Distribution(
            underlying=row.underlying,
            ex_day=exchange_day_from(row.ex_date),
            kind=row.event.get("distribution", "regular"),
        )
        for row in session.exec(query.order_by(col(CaseEvent.id)))
        if row.ex_date
    )
    return list(dict.fromkeys(found))


def booked_distributions(session: Session, *conditions: Any) -> list[Distribution]:
    """The distributions that have an account. The conditions are on `DistributionCase`."""
    query = select(col(DistributionCase.ex_date), DistributionCase.underlying, DistributionCase.distribution)
    rows = session.exec(query.where(*conditions))
    keys = sorted({(exchange_day_from(day), share, kind) for day, share, kind in rows})
    return [Distribution(underlying=share, ex_day=day, kind=kind) for day, share, kind in keys]


@dataclass(frozen=True)
class Stated:
    """What one case says of a distribution. Its events name their currency if the case does."""

    case_id: int
    dividends: tuple[RegularDividend, ...] = ()
    shortfall: DividendShortfall | None = None
    partial_book: str | None = None
    booking_day: date | None = None


@dataclass(frozen=True)
class Facts:
    """What the cases that stand say, in the order applied."""

    distribution: Distribution
    stated: tuple[Stated, ...]

    @property
    def paying(self) -> Stated | None:
        return next((each for each in reversed(self.stated) if each.dividends), None)

    @property
    def dividends(self) -> tuple[RegularDividend, ...]:
        return self.paying.dividends if self.paying else ()

    @property
    def recovering(self) -> Stated | None:
        """The latest determination counts."""
        found = [
            (each.shortfall.determined_on, place) for place, each in enumerate(self.stated) if each.shortfall
        ]
        return self.stated[max(found)[1]] if found else None

    @property
    def shortfall(self) -> DividendShortfall | None:
        return self.recovering.shortfall if self.recovering else None

    @property
    def partial_book(self) -> str | None:
        """Why longs and shorts need not match. All cases on it have the same positions."""
        return next(filter(None, (each.partial_book for each in reversed(self.stated))), None)

    def replacing(self, case_id: int, stated: Stated | None) -> "Facts":
        """As they would be if that case said this, or had never been applied."""
        kept = [each if each.case_id != case_id else stated for each in self.stated]
        if all(each.case_id != case_id for each in self.stated):
            kept.append(stated)
        return Facts(self.distribution, tuple(filter(None, kept)))


def stated_in(terms: Terms, distribution: Distribution, case_id: int) -> Stated | None:
    if distribution not in distributions_of(terms):
        return None
    return _stated(case_id, distribution, terms.events, terms.currency, terms.partial_book, terms.day)


@prepared
def _stating(share: str, cum_day: date, ex_day: date) -> Any:
    return (
        select(Case, CaseEvent)
        .join(CaseEvent, col(CaseEvent.case_id) == Case.id)
        .join(Application, col(Application.case_id) == Case.id)
        .where(
            CaseEvent.underlying == share, col(CaseEvent.ex_date) > cum_day, col(CaseEvent.ex_date) <= ex_day
        )
        .where(col(CaseEvent.kind).in_([DIVIDEND, SHORTFALL]), Case.status == Status.APPLIED)
        .order_by(col(Application.id), col(CaseEvent.id))
    )


@remembered
def facts_of(session: Session, distribution: Distribution) -> Facts:
    cases: dict[int, tuple[Case, list[object]]] = {}
    for case, row in _stating(session, distribution.underlying, distribution.cum_day, distribution.ex_day):
        event = (
            parse(RegularDividend, row.event) if row.kind == DIVIDEND else parse(DividendShortfall, row.event)
        )
        cases.setdefault(case.id, (case, []))[1].append(event)
    stated = []
    for case, events in cases.values():
        if terms := standing_terms(session, case):
            stated.append(
                _stated(case.id, distribution, events, terms.currency, terms.partial_book, terms.day)
            )
        else:
            stated.append(_stated(case.id, distribution, events, calendar_currency(session, distribution)))
    return Facts(distribution, tuple(filter(None, stated)))


def _stated(
    case_id: int,
    distribution: Distribution,
    events: Iterable[object],
    currency: str | None,
    partial_book: str | None = None,
    booking_day: date | None = None,
) -> Stated | None:
    named = [
        each.model_copy(update={"currency": each.currency or currency})
        for each in events
        if isinstance(each, RegularDividend | DividendShortfall)
    ]
    dividends = [e for e in named if isinstance(e, RegularDividend) and distribution.kind == "regular"]
    shortfalls = [
        e for e in named if isinstance(e, DividendShortfall) and e.distribution == distribution.kind
    ]
    if not (dividends or shortfalls):
        return None
    return Stated(case_id, tuple(dividends), next(iter(shortfalls), None), partial_book, booking_day)


def calendar_currency(
    session: Session, distribution: Distribution, products: Sequence[ProductTerms] = ()
) -> str | None:
    """A line without a currency has the share's, in the unit of the product that pays the dividend."""
    share = distribution.underlying
    own = share_currency(session, share)
    listed = [
        each
        for each in products or products_on_share(session, share, distribution.cum_day)
        if own is None or (each.underlying == share and fixed_rate(each.currency, own))
    ]
    order = [Family.ETRF, *([Family.STOCK_TRACKING_FUTURE] if distribution.kind == "regular" else [])]
    passing = sorted(
        (each for each in listed if each.family in order), key=lambda each: order.index(each.family)
    )
    return passing[-1].currency if passing else own or next((each.currency for each in listed), None)
