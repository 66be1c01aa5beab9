"""Which stored facts a case's inputs were gathered from."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, timedelta
from typing import Any

from pydantic import BaseModel
from sqlalchemy import func
from sqlmodel import Session, col, select

from workbench.cases.calculating.procedures import as_applied
from workbench.cases.etrf.board_value import BoardValueInputs
from workbench.cases.etrf.repricing import RepricingInputs
from workbench.cases.events.inputs import EventInputs
from workbench.cases.events.readiness import other_shares_used
from workbench.cases.lookup import application_of, require_case
from workbench.cases.restatement.inputs import RestatementInputs
from workbench.catalogue.shares import current_key, describe_share
from workbench.catalogue.shares.lookup import share_text
from workbench.errors import Refusal
from workbench.ledger.standing import trade_day
from workbench.rules.basics.calendar import ten_days_before
from workbench.rules.basics.currency import EURO, major
from workbench.rules.basics.working import Working
from workbench.rules.calculate import rests_on_close
from workbench.rules.contracts.families import Family, Method
from workbench.rules.contracts.products import ProductTerms
from workbench.rules.contracts.series import Series
from workbench.rules.events.distributions import CashDistribution, DividendShortfall
from workbench.rules.events.offers import Offer, Withdrawal
from workbench.rules.plan import Plan, make_plan
from workbench.rules.terms import Request
from workbench.sources.facts import Use
from workbench.store.facts import Kind
from workbench.store.tables.cases import Case
from workbench.store.tables.market import Accrual, Snapshot

_STANDS_IN = timedelta(days=31)  # how far back an earlier close or rate is looked for


def event_inputs_in(inputs: object) -> Iterator[EventInputs]:
    """A batch has those of each dividend, and a restatement those of each case that it works out."""
    if isinstance(inputs, EventInputs):
        yield inputs
    elif isinstance(inputs, tuple | list):
        for each in inputs:
            yield from event_inputs_in(each)
    elif isinstance(inputs, BaseModel) and not type(inputs).__module__.startswith("workbench.rules"):
        for name in type(inputs).model_fields:
            yield from event_inputs_in(getattr(inputs, name))


def kept_inputs(session: Session, case: Case) -> object:
    """None if the case was never applied."""
    application = application_of(session, case.id)
    return application and as_applied(case, application.inputs)[1]


def facts_used(session: Session, inputs: object) -> list[Use]:
    uses = [use for each in event_inputs_in(inputs) for use in _of_events(session, each)]
    for product, day in _repriced(session, inputs):
        uses += [Use(Kind.TRADE, _named([product.product]), day, day), *_of_accruals(session, [product], day)]
        uses += _of_the_shares(session, [product], day, day, Kind.CLOSE)
    return [each for each in uses if each.names]


def _repriced(session: Session, inputs: object) -> Iterator[tuple[ProductTerms, date]]:
    """The products and days whose trades a case prices again."""
    if isinstance(inputs, RepricingInputs):
        yield from ((each.terms, each.day) for each in inputs.days)
    elif isinstance(inputs, BoardValueInputs) and inputs.has_trades:
        yield from ((each, inputs.terms.effective_date) for each in inputs.products)
    elif isinstance(inputs, RestatementInputs):
        for its in (each for each in inputs.repricings if each.account.case_id):
            day = trade_day(require_case(session, its.account.case_id or 0))
            yield from ((each.terms, day) for each in its.trades)


def _named(codes: Iterable[str]) -> dict[str, str]:
    return {code: code for code in sorted(codes)}


def _shares(session: Session, keys: Iterable[str], day: date) -> dict[str, str]:
    return {current_key(session, key): share_text(session, key, day) for key in sorted(keys)}


def _series(series: Iterable[Series]) -> dict[str, str]:
    return {str(each.id): each.name for each in series}


def _of_events(session: Session, inputs: EventInputs) -> Iterator[Use]:
    request, plan = inputs.request, None
    with suppress(Refusal):  # without a plan, whatever was read may count
        plan = make_plan(request, Working())
    families = {f for f in Family if plan is None or plan.methods.get(f, Method.NONE) is not Method.NONE}
    products = [each for each in inputs.products if each.family in families]
    series = [each for each in request.series if each.family in families]
    cum_day, share = request.cum_day, _shares(session, [request.underlying or ""], request.cum_day)
    whole_sizes = request.edition["option.whole_sizes"]
    paid_on = {
        p.product for p in products if p.family is not Family.OPTION or whole_sizes or not plan or plan.ends
    }
    yield Use(Kind.POSITIONS, _named(paid_on | _held_as(session, inputs, series, paid_on)), cum_day, cum_day)
    yield from _of_the_market(session, inputs, plan)
    priced = _series(each for each in series if each.product in paid_on)
    yield Use(Kind.PRICE, priced, cum_day, cum_day, decides=not request.moves_cash_only)
    if not request.moves_cash_only:
        yield from _of_accruals(session, [p for p in products if p.family is Family.ETRF], cum_day)
    if plan is None or plan.ends:
        yield from _of_the_ten_days(session, request, products, series)
    if any(isinstance(each, CashDistribution | DividendShortfall) for each in request.events):
        # A batch takes its amounts from the calendar. Typed amounts are only held against it.
        yield Use(Kind.DIVIDEND, share, request.ex_day, request.ex_day, decides=False)
    if request.of_kind(DividendShortfall):
        yield Use(Kind.PAYMENT, share, request.ex_day, request.ex_day, decides=False)
    yield Use(Kind.SERIES, _series(series), last=cum_day, latest=True)
    yield Use(Kind.PRODUCT, _named(each.product for each in products), last=cum_day, latest=True)
    yield Use(Kind.SHARE, share, decides=False)


def _held_as(session: Session, inputs: EventInputs, series: Iterable[Series], among: set[str]) -> set[str]:
    """The codes under which the series were held, where a case has given them another."""
    ids = {key for each in series if each.product in among for key, _ in inputs.sources.get(each.id or 0, ())}
    return set(session.exec(select(Snapshot.product).where(col(Snapshot.id).in_(ids)))) if ids else set()


def _of_the_market(session: Session, inputs: EventInputs, plan: Plan | None) -> Iterator[Use]:
    request = inputs.request
    day, families = request.cum_day, {each.family for each in inputs.products}
    on_close = plan is None or rests_on_close(request, plan, families)
    shares = set(request.closes if plan is None else other_shares_used(inputs, plan, on_close))
    quoted = {getattr(request.closes.get(each), "currency", None) for each in shares}
    if on_close and not any("close is stated" in each.text for each in inputs.overrides):
        shares.add(request.underlying or "")
    yield Use(Kind.CLOSE, _shares(session, shares, day), day - _STANDS_IN, day, latest=True)
    listed = {major(each) for each in (request.currency, *(p.currency for p in inputs.products))}
    named = listed | {
        major(each) for each in (*quoted, *_unconverted(request, on_close, len(listed) > 1)) if each
    }
    currencies = request.fx.keys() if inputs.conversions else named if len(named) > 1 else set()
    yield Use(Kind.FX, _named(currencies - {EURO}), day - _STANDS_IN, day, latest=True)


def _unconverted(request: Request, on_close: bool, in_several: bool) -> Iterator[str | None]:
    """The currencies of amounts that the terms state no rate for."""
    stating: list[Any] = [
        *(request.earlier_events if on_close else ()),
        *request.events,
        *(request.credited or ()),
    ]
    stating += [
        part for each in request.events for name in ("extras", "prices") for part in getattr(each, name, ())
    ]
    stating += request.valuation.dividends if request.valuation else ()
    for each in stating:
        if in_several or getattr(each, "fx_rate", None) is None:
            yield getattr(each, "currency", None)


def _of_the_ten_days(
    session: Session, request: Request, products: list[ProductTerms], series: list[Series]
) -> Iterator[Use]:
    event = request.deciding_event
    if not isinstance(event, Offer | Withdrawal) or event.announced_on is None:
        return
    days = ten_days_before(event.announced_on)
    observed = [
        each
        for each in series
        if each.family not in (Family.FUTURE, Family.ETRF) or isinstance(event, Withdrawal)
    ]
    yield Use(Kind.PRICE, _series(observed), min(days), max(days))
    options = [each for each in products if each.family is Family.OPTION]
    yield from _of_the_shares(session, options, min(days), max(days), Kind.CLOSE)


def _of_the_shares(
    session: Session, products: list[ProductTerms], first: date, last: date, *kinds: Kind
) -> Iterator[Use]:
    """Day by day, with the rates of those that are quoted in another currency than the products."""
    keys = {key for each in products for key in each.basket or [each.underlying]}
    yield from (Use(kind, _shares(session, keys, last), first, last) for kind in kinds)
    currencies = {describe_share(session, key, last).currency for key in keys} | {
        p.currency for p in products
    }
    if len(named := {major(each) for each in currencies if each}) > 1:
        yield Use(Kind.FX, _named(named - {EURO}), first, last)


def _of_accruals(session: Session, etrfs: list[ProductTerms], day: date) -> Iterator[Use]:
    """Accruals rest on every day since their opening balances."""
    for each in etrfs:
        opening = select(func.max(Accrual.day)).where(Accrual.product == each.product, Accrual.day <= day)
        if first := session.exec(opening).one():
            yield Use(Kind.ACCRUALS, _named([each.product]), last=day, latest=True)
            if first < day:
                yield Use(Kind.RATE, _named([major(each.currency)]), first, day - timedelta(days=1))
                yield from _of_the_shares(session, [each], first, day, Kind.CLOSE, Kind.INDEX)
