"""What staff ask of the daily run: a day's parameters, a product's history, and a conversion."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta

from sqlalchemy import func
from sqlmodel import Session, col, select

from workbench import clock
from workbench.access.actor import Actor
from workbench.catalogue.products import product_on, products_on, versions_of
from workbench.catalogue.shares import describe_share, share_text
from workbench.errors import InvalidInput, MissingData, NotFound
from workbench.etrf.accruals import fallbacks_in_balances
from workbench.etrf.history import History, history_of, require_etrf, require_priced
from workbench.etrf.market import MarketData
from workbench.etrf.settlement import Maturity, PriceLine, maturities, price_lines, priced_days
from workbench.etrf.trades import trading_day
from workbench.rulebook.stored import edition_on
from workbench.rules.basics.calendar import is_exchange_day, previous_exchange_day
from workbench.rules.basics.working import Step
from workbench.rules.contracts.families import Family
from workbench.rules.contracts.products import ProductTerms
from workbench.rules.etrf.day_counts import last_exchange_day, listed_expiries
from workbench.rules.etrf.lines import DayLine, day_line
from workbench.rules.etrf.money_market import money_market
from workbench.rules.etrf.quote import Order, Quote, quote, working_of
from workbench.rules.etrf.repricing import TradingDay
from workbench.rules.etrf.settlement import Settlements, settle
from workbench.store.database import Store
from workbench.store.remembering import unchanging
from workbench.store.tables.catalogue import ProductVersion
from workbench.store.tables.daily import BoardValue
from workbench.store.tables.market import Close
from workbench.timeline.book import as_due

_READING = "read ETRF prices"


@dataclass(frozen=True)
class ProductDay:
    """One product on one day. Without a `line`, `stop` says what is missing, or no accruals are kept."""

    day: date
    terms: ProductTerms
    rate_name: str
    line: DayLine | None = None
    prices: tuple[PriceLine, ...] = ()
    stop: str | None = None

    @property
    def fallbacks(self) -> list[str]:
        own = self.line.fallbacks if self.line else []
        return list(dict.fromkeys([*own, *(note for price in self.prices for note in price.fallbacks)]))


@dataclass(frozen=True)
class ProductHistory:
    """`rows` are the days up to `today.day`, each with its price for `expiry` if it has one."""

    today: ProductDay
    code: str  # the share's on that day
    share: str  # what finds it in a form
    expiries: list[date]
    expiry: date | None
    rows: list[tuple[DayLine, PriceLine | None]]
    stops: dict[date, str]
    earlier_fallbacks: list[str]
    trades: TradingDay | None = None


def day_overview(
    store: Store, actor: Actor, day: date | None, product: str | None = None
) -> list[ProductDay]:
    """Every listed ETRF, or one. By default on the last day that has a distribution index."""
    actor.require_staff(_READING)
    with store.reading() as session, unchanging(session):
        day = _chosen_day(session, day, product)
        data = MarketData(session, whole=product is None)
        return [
            _product_day(session, terms, day, history_of(session, terms.product, day, data=data))
            for terms in _listed(session, day, product)
        ]


def product_history(
    store: Store, actor: Actor, product: str, day: date | None = None, expiry: date | None = None
) -> ProductHistory:
    """By default for the nearest expiry that has been priced the longest."""
    actor.require_staff(_READING)
    with store.reading() as session:
        day = _chosen_day(session, day, product)
        terms = require_etrf(session, product, day)
        history = history_of(session, product, day, whole=True)
        today = _product_day(session, terms, day, history)
        share = (
            describe_share(session, terms.underlying, day).code,
            share_text(session, terms.underlying, day),
        )
        if history is None:
            return ProductHistory(today, *share, [], None, [], {}, [])
        known = maturities(session, history, history.run.days[0].day)
        if expiry is not None and expiry not in known:
            raise NotFound(f"{product} has no settlement prices for the expiry {expiry}.")
        chosen = known[expiry] if expiry else _longest_running(list(known.values()), day)
        prices = {}
        if chosen is not None:
            (settled,) = settle(history.run.days, [chosen], history.terms.price_decimals)
            prices = {each.date: each for each in priced_days(history, chosen, settled)}
        rows = [(day_line(on, history.underlying), prices.get(on.day)) for on in history.run.days]
        earlier = [note for note in fallbacks_in_balances(history) if note not in today.fallbacks]
        trades = None
        with suppress(MissingData):  # the page says what is missing
            trades = trading_day(as_due(session), product, day)
        expiry = chosen.expiry if chosen else None
        stops = history.run.stops | ({day: today.stop} if today.line and today.stop else {})
        return ProductHistory(today, *share, list(known), expiry, rows, stops, earlier, trades)


def convert(
    store: Store, actor: Actor, product: str, day: date | None, order: Order
) -> tuple[Quote, list[Step]]:
    actor.require_staff(_READING)
    with store.reading() as session:
        history = require_priced(session, product, _chosen_day(session, day, product))
        terms = history.terms
        quoted = quote(
            history.last, order, terms.currency, terms.price_decimals, history.marks_in_balances, terms.group
        )
        return quoted, working_of(history.last, quoted, history.underlying)


def expiries_of(store: Store, actor: Actor, product: str, day: date) -> list[date]:
    actor.require_staff("list expiries")
    with store.reading() as session:
        terms, edition = product_on(session, product, day), edition_on(session, day)
    if terms is None or terms.family not in (Family.ETRF, Family.STOCK_TRACKING_FUTURE):
        raise NotFound(f"No ETRF or stock tracking future {product} is listed on {day}.")
    return listed_expiries(terms.family, day, edition, terms.group)


def rebuild(
    store: Store, actor: Actor, day: date | None = None, product: str | None = None
) -> Iterator[tuple[History, list[tuple[Maturity, Settlements]]]]:
    """The accruals of every day up to `day` and the prices of every expiry, one listed product at a time."""
    actor.require_staff(_READING)
    with store.reading() as session:
        day = _chosen_day(session, day, product)
        data = MarketData(session, whole=product is None)
        for terms in _listed(session, day, product):
            if history := history_of(session, terms.product, day, whole=True, data=data):
                known = list(maturities(session, history, history.run.days[0].day).values())
                settled = settle(history.run.days, known, history.terms.price_decimals)
                yield history, list(zip(known, settled, strict=True))


def _listed(session: Session, day: date, product: str | None) -> list[ProductTerms]:
    if product is None:
        return products_on(session, day, ProductVersion.family == Family.ETRF)
    return [require_etrf(session, product, day)]


def _product_day(session: Session, terms: ProductTerms, day: date, history: History | None) -> ProductDay:
    rate_name = money_market(terms.currency, edition_on(session, day)).rate_name
    if history is None or history.last.day != day:
        return ProductDay(day, terms, rate_name, stop=history.stop if history else None)
    line = day_line(history.last, history.underlying)
    return ProductDay(
        day, terms, rate_name, line, tuple(price_lines(session, history, day)), history.last.stop
    )


def _longest_running(known: list[Maturity], day: date) -> Maturity | None:
    live = [maturity for maturity in known if maturity.expiry >= day] or known[-1:]
    return min(live, key=lambda maturity: min(maturity.days, default=date.max.toordinal()), default=None)


def _chosen_day(session: Session, day: date | None, product: str | None) -> date:
    if day is not None:
        if not is_exchange_day(day):
            raise InvalidInput.at(
                "date", f"{day} is not an exchange day; the one before is {previous_exchange_day(day)}"
            )
        return day
    versions = versions_of(session, product) if product else []
    published = select(func.max(Close.day)).where(col(Close.distribution_index).is_not(None))
    stated = select(func.max(BoardValue.day))
    if versions:
        share = versions[-1].underlying
        published = select(func.max(Close.day)).where(Close.underlying == share)
        stated = stated.where(BoardValue.subject == share)
    day = max(
        filter(None, (session.exec(published).one(), session.exec(stated).one())), default=clock.today()
    )
    if versions:
        day = min(max(day, versions[0].valid_from), versions[-1].valid_to - timedelta(days=1))
    return last_exchange_day(day)
