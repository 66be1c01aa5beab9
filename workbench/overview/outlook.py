"""What an announced case will do to one member's latest positions. Nothing here is final."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from sqlalchemy import func
from sqlmodel import Session, col, select

from workbench.access.actor import Actor
from workbench.cases.lookup import require_case
from workbench.cases.reading.recent_states import recent_states
from workbench.cases.state import CaseState
from workbench.catalogue.series import series_on
from workbench.errors import Conflict
from workbench.notices.content.holdings import member_holdings, position_sources
from workbench.notices.members.clearing import require_insight
from workbench.notices.members.portal import own_member
from workbench.notices.reading import require_notice, successors
from workbench.rules.basics.calendar import previous_exchange_day
from workbench.rules.cash.bookings import from_cents, to_cents
from workbench.rules.contracts.families import Method, OptionType
from workbench.rules.result import Contract, Outcome, Reason, Result
from workbench.store.database import Store
from workbench.store.members import answered_for
from workbench.store.tables.cases import Status
from workbench.store.tables.market import Snapshot
from workbench.store.tables.notices import Kind, Notice

COLUMNS = (
    *("status", "positions_of", "member", "account", "product", "expiry", "type", "long", "short", "effect"),
    *(
        "strike",
        "version",
        "size",
        "new_product",
        "new_strike",
        "new_version",
        "new_size",
        "cash",
        "currency",
    ),
)

# These follow from the announced terms and from prices that every member has.
_FORESEEABLE = (Reason.DIVIDEND, Reason.EQUALISATION)

_Place = tuple[int, str]  # a series' id, and an account


@dataclass(frozen=True)
class Line:
    """One account in one series. `cash` is None where no amount can be given yet."""

    account: str
    outcome: Outcome
    positions_of: date | None
    long: int
    short: int
    cash: Decimal | None
    currency: str

    @property
    def effect(self) -> str:
        if self.outcome.method is Method.FAIR_VALUE:
            return "Ends, and is settled in cash"
        if self.outcome.method is Method.NONE:
            return "Terms unchanged"
        merges = ", and merges with another series" if self.outcome.merged_into is not None else ""
        return f"{self.outcome.method.label}{merges}"


@dataclass(frozen=True)
class Outlook:
    notice: Notice
    member: str
    others: list[str]  # whose outlook the user can also see
    available: bool = False
    is_calculated: bool = False  # else data is lacking, and only the methods are known
    close: Decimal | None = None  # of the share, if the figures rest on it
    r_factors: dict[str, Decimal] = field(default_factory=dict)  # by family
    without_positions: list[str] = field(default_factory=list)  # products for which none were ever loaded
    lines: list[Line] = field(default_factory=list)

    @property
    def net(self) -> dict[str, Decimal]:
        """By currency, of the amounts that can be given."""
        cents: Counter[str] = Counter()
        for line in self.lines:
            if line.cash:
                cents[line.currency] += to_cents(line.cash)
        return {currency: from_cents(cents[currency]) for currency in sorted(cents)}

    @property
    def days(self) -> list[date]:
        return sorted({line.positions_of for line in self.lines if line.positions_of})

    def rows(self) -> Iterator[Sequence[object]]:
        """Under `COLUMNS`."""
        for line in self.lines:
            outcome, old, new = line.outcome, line.outcome.before, line.outcome.after
            is_option = old.strike is not None
            after = (new.product, new.strike, new.version if is_option else None, new.size)
            yield (
                *("provisional", line.positions_of, self.member, line.account),
                *(old.product, outcome.expiry, outcome.type, line.long, line.short, line.effect),
                *(old.strike, old.version if is_option else None, old.size),
                *(
                    (None,) * len(after)
                    if outcome.method is Method.FAIR_VALUE or not self.is_calculated
                    else after
                ),
                *(line.cash, line.currency),
            )


def outlook(store: Store, actor: Actor, notice_id: int, member: str | None = None) -> Outlook:
    """Only while the case stands as it was announced: terms that are being revised are not public."""
    own = own_member(actor, "use the member portal")
    member = member or own
    with store.reading() as session:
        notice = require_notice(session, notice_id)
        require_insight(session, actor, member, notice.effective_date)
        if later := successors(session, notice):
            raise Conflict(f"Notice {notice.number} has been replaced by {later[-1].number}.")
        if notice.kind not in (Kind.ANNOUNCEMENT, Kind.UPDATE):
            raise Conflict(f"Notice {notice.number} announces nothing. Your statement has what it did.")
        others = [own, *(each.member for each in answered_for(session, own, notice.effective_date))]
        others = [each for each in others if each != member]
        case = require_case(session, notice.case_id)
        state = recent_states(session, store, [case])[0][case.id] if case.status == Status.APPROVED else None
        if state is None or state.figures is None or state.methods_changed:
            return Outlook(notice, member, others)
        result = state.figures.result
        is_calculated = bool(result.series)
        if not is_calculated and result.provisional:
            result = result.model_copy(update={"series": tuple(_not_calculated(session, result))})
            if not result.series:
                return Outlook(notice, member, others)
        days = _latest_days(session, result)
        return Outlook(
            notice,
            member,
            others,
            available=True,
            is_calculated=is_calculated,
            close=result.close if result.r_factors else None,
            r_factors={family.label: factor for family, factor in result.r_factors.items()},
            without_positions=sorted(set(result.without_positions) - set(days)),
            lines=_lines(session, state, result, days, member, is_calculated),
        )


def _not_calculated(session: Session, result: Result) -> Iterator[Outcome]:
    """The series of a case that lacks a figure, each with its method and its terms as they are."""
    products = {each.product: each for each in result.products}
    for listed in series_on(session, products, result.effective_date):
        terms, product = listed.terms, products[listed.terms.product]
        contract = Contract(
            product=terms.product, size=terms.size, strike=terms.strike, version=terms.version
        )
        yield Outcome(
            series_id=listed.id,
            family=product.family,
            expiry=listed.identity.expiry,
            type=OptionType(listed.identity.type) if listed.identity.type else None,
            currency=product.currency,
            method=result.methods.get(product.family, Method.NONE),
            before=contract,
            after=contract,
        )


def _latest_days(session: Session, result: Result) -> dict[str, date]:
    """The day of each product's positions. A case that changes no terms takes its cum day's."""
    last = previous_exchange_day(result.effective_date)
    if result.positions_day and not result.deletes_orders:
        last = result.positions_day
    products = {outcome.before.product for outcome in result.series}
    query = select(Snapshot.product, func.max(Snapshot.day)).where(
        col(Snapshot.product).in_(products), Snapshot.day <= last
    )
    return dict(session.exec(query.group_by(Snapshot.product)).all())


def _held(
    session: Session, result: Result, days: dict[str, date], member: str
) -> dict[_Place, tuple[int, int]]:
    held: dict[_Place, tuple[int, int]] = {}
    for day in set(days.values()):
        series = tuple(each for each in result.series if days.get(each.before.product) == day)
        sources = position_sources(
            session, result.model_copy(update={"positions_day": day, "series": series})
        )
        holdings = member_holdings(session, list(sources.values()), member)
        for series_id, accounts in zip(sources, holdings, strict=True):
            held |= {(series_id, account): (long, short) for account, long, short in accounts}
    return held


def _to_be_booked(
    session: Session, state: CaseState, result: Result, member: str
) -> dict[_Place, Counter[str]]:
    """In cents by currency, where the positions that count have come."""
    cents: dict[_Place, Counter[str]] = defaultdict(Counter)
    for group in state.job.procedure.bookings(session, state.job.inputs, result) if state.job else ():
        for holder, account, amount in group.lines:
            if holder == member:
                cents[group.outcome.series_id or 0, account][group.currency] += amount
    return dict(cents)


def _lines(
    session: Session,
    state: CaseState,
    result: Result,
    days: dict[str, date],
    member: str,
    is_calculated: bool,
) -> list[Line]:
    outcomes = {outcome.series_id: outcome for outcome in result.series}
    held, booked = _held(session, result, days, member), _to_be_booked(session, state, result, member)
    # A fair value rests on the board's volatilities and dividends, which are not public before it is set.
    is_valued = not result.provisional and not state.needs_release
    lines = []
    for series_id, account in held.keys() | booked.keys():
        outcome, (long, short) = outcomes[series_id], held.get((series_id, account), (0, 0))
        currency = outcome.payments[0].currency if outcome.payments else outcome.currency
        amounts: dict[str, int | None] = dict(booked.get((series_id, account), {currency: 0}))
        may_be_valued = outcome.method is Method.FAIR_VALUE or bool(result.restated)
        if not is_calculated or (may_be_valued and not is_valued):
            amounts = {currency: None}
        elif outcome.before.product in result.without_positions:
            amounts = {currency: _estimate(outcome, long - short)}
        day = days.get(outcome.before.product)
        for currency, cents in amounts.items():
            cash = None if cents is None else from_cents(cents)
            lines.append(Line(account, outcome, day, long, short, cash, currency))
    return sorted(lines, key=_order)


def _estimate(outcome: Outcome, net: int) -> int | None:
    if any(payment.reason not in _FORESEEABLE for payment in outcome.payments):
        return None
    return sum(to_cents(payment.per_contract * net) for payment in outcome.payments)


def _order(line: Line) -> tuple[object, ...]:
    outcome, terms = line.outcome, line.outcome.before
    return (
        line.account,
        terms.product,
        str(outcome.expiry),
        outcome.type or "",
        terms.strike or 0,
        terms.version,
    )
