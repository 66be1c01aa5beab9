"""Reads the inputs of ETRF prices in bulk, with the values that the board set laid over them."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date
from decimal import Decimal
from functools import cache, cached_property, lru_cache

from sqlalchemy import String, bindparam, cast, func
from sqlmodel import Session, col, select

from workbench.catalogue.shares import ListedShare
from workbench.catalogue.shares.exchange_rates import rates_between
from workbench.catalogue.shares.register import Register
from workbench.rulebook.stored import rulebook_of
from workbench.rules.basics.calendar import next_exchange_day
from workbench.rules.basics.currency import EURO, Rates, fixed_rate, major
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.etrf.funding import RATE_PLACES, Fixing, FundingRates
from workbench.rules.etrf.marks import Input, Mark, Marks
from workbench.rules.etrf.money_market import money_market
from workbench.rules.etrf.prices import to_steps
from workbench.rules.etrf.quotes import CLOSE_PLACES, Converter, Quotes
from workbench.rules.etrf.settlement import Spreads
from workbench.rules.etrf.units import Units, to_decimal, to_units
from workbench.store.bulk import fetch_rows
from workbench.store.remembering import remembered
from workbench.store.tables.cases import Case, Status
from workbench.store.tables.daily import BoardValue, KeptRate
from workbench.store.tables.market import Close, ClosedDay, Price, Rate
from workbench.store.tables.shares import Share

NO_SUBJECT = ""  # that of €STR; another rate's is its currency

# Built once: a rebuild runs each for every product, and building a query takes longer than running it.
_BOARD_VALUES = (
    select(BoardValue)
    .join(Case, col(Case.id) == BoardValue.case_id)
    .where(col(BoardValue.subject).in_(bindparam("subjects")), Case.status == Status.APPLIED)
    .order_by(col(BoardValue.id))
)
_OF_THE_SHARE = col(Close.underlying) == bindparam("share")
_LAST_CLOSE_BEFORE = select(func.max(Close.day)).where(
    _OF_THE_SHARE, col(Close.day) < bindparam("first"), col(Close.close).is_not(None)
)
_QUOTES = select(col(Close.day), col(Close.close), col(Close.distribution_index)).where(
    _OF_THE_SHARE, col(Close.day).between(bindparam("first"), bindparam("last"))
)
# The database joins each series' rows into text, as there are millions of them.
_SPREADS = (
    select(
        col(Price.series_id),
        func.aggregate_strings(cast(col(Price.day), String), " "),
        func.aggregate_strings(cast(col(Price.spread), String), " "),
    )
    .where(col(Price.series_id).in_(bindparam("series")), col(Price.spread).is_not(None))
    .group_by(col(Price.series_id))
)


@cache
def _day(stored: str | date) -> date:
    return date.fromisoformat(stored) if isinstance(stored, str) else stored


@lru_cache(maxsize=2**8)
def _ordinals(days: str) -> tuple[int, ...]:
    """The series of one expiry have the same days in most products."""
    return tuple(_day(day).toordinal() for day in days.split())


@lru_cache(maxsize=2**8)
def _units(stored: str | Decimal) -> Units:
    """An index stays the same for months."""
    return to_units(Decimal(stored))


@cache
def _steps(stored: str) -> Units:
    return to_steps(Decimal(stored))


def board_values(session: Session, subjects: Iterable[str]) -> list[BoardValue]:
    """The board's values in force, oldest first: of two for one input and day, the later counts."""
    return list(session.exec(_BOARD_VALUES, params={"subjects": list(subjects)}))


def board_mark(value: BoardValue, published: Units | None, places: int, rate_name: str = "") -> Mark:
    figures: dict[str, Decimal | date | str] = {
        "day": value.day,
        "value": value.value,
        "case": str(value.case_id),
    }
    note: Phrase = {
        Input.CLOSE: say("The board set the close for {day} at {value} (case {case}).", **figures),
        Input.INDEX: say(
            "The board set the distribution index for {day} at {value} (case {case}).", **figures
        ),
        Input.RATE: say(
            "The board set {name} for {day} at {value} (case {case}).",
            name=rate_name,
            **figures,
        ),
        Input.SPREAD: say("The board set the spread for {day} at {value} (case {case}).", **figures),
    }[Input(value.input)]
    if published is not None and published != to_units(value.value):
        note = say(
            "The board's {value} for {day} (case {case}) stands in place of the imported {published}.",
            published=to_decimal(published, places),
            **figures,
        )
    return Mark(Input(value.input), note)


class MarketData:
    """What many products have in common, each read once."""

    def __init__(self, session: Session, whole: bool = False) -> None:
        self.session = session
        self._register = Register(session, whole)
        self._funding: dict[str, FundingRates] = {}

    def funding(self, currency: str) -> FundingRates:
        if currency not in self._funding:
            self._funding[currency] = load_rates(self.session, currency)
        return self._funding[currency]

    def converter(self, currency: str, quotes: Iterable[Quotes], first: date, last: date) -> Converter:
        foreign = {each.currency for each in quotes if fixed_rate(each.currency, currency) is None}
        stored = rates_between(self.session, first, last, {*foreign, currency}) if foreign else {}
        return Converter(currency, {day: Rates(per_euro, day) for day, per_euro in stored.items()})

    def quotes(self, key: str, first: date, last: date, currency: str, market: str | None) -> Quotes:
        """`currency` and `market` are the product's, and count where the share has none of its own."""
        known = self._register.get(key)
        share = known.listed(last) if known else ListedShare(key, key, key, currency=currency)
        shut = self._closed_days.get(share.market or market or "", ())
        closes, index = _published(self.session, key, first, last, shut)
        marks: dict[date, Marks] = {}
        in_force = {
            (value.input, value.day): value for value in board_values(self.session, self.keys_of(key))
        }
        for (name, day), value in in_force.items():
            if name in (Input.CLOSE, Input.INDEX):
                column = closes if name == Input.CLOSE else index
                marks[day] = (*marks.get(day, ()), board_mark(value, column.get(day), CLOSE_PLACES))
                column[day] = to_units(value.value)
        return Quotes(share.code, share.currency or currency, closes, index, marks, shut, not share.currency)

    def keys_of(self, key: str) -> list[str]:
        """The board's values stay under the key of a share that has since been joined to another."""
        return [key, *(old for old, new in self._joined.items() if new == key)]

    @cached_property
    def _joined(self) -> dict[str, str]:
        keys = self.session.exec(select(Share.underlying).where(col(Share.joined_to).is_not(None))).all()
        return {key: share.key for key in keys if (share := self._register.get(key))}

    @cached_property
    def _closed_days(self) -> dict[str, set[date]]:
        by_market: dict[str, set[date]] = {}
        for market, day in self.session.exec(select(ClosedDay.market, col(ClosedDay.day))):
            by_market.setdefault(market, set()).add(day)
        return by_market


@remembered
def market_data(session: Session) -> MarketData:
    """For one product at a time. A case asks for the same rates and closed days again and again."""
    return MarketData(session)


def _published(
    session: Session, share: str, first: date, last: date, shut: Collection[date]
) -> tuple[dict[date, Units], dict[date, Units]]:
    """From the last close before `first`, which may have to stand in. A `shut` day has no official close."""
    first = session.exec(_LAST_CLOSE_BEFORE, params={"share": share, "first": first}).one() or first
    rows = fetch_rows(session, _QUOTES.params(share=share, first=first, last=last))
    closes = {_day(day): to_units(Decimal(close)) for day, close, _ in rows if close is not None}
    for day in shut:
        closes.pop(day, None)
    return closes, {_day(day): _units(index) for day, _, index in rows if index is not None}


def add_spreads(session: Session, by_series: Mapping[int, Spreads]) -> None:
    for series_id, days, spreads in sorted(session.exec(_SPREADS, params={"series": list(by_series)})):
        by_series[series_id].days += _ordinals(days)
        by_series[series_id].steps += map(_steps, spreads.split())


def rate_subject(currency: str) -> str:
    return NO_SUBJECT if currency == EURO else major(currency)


def load_rates(session: Session, currency: str) -> FundingRates:
    """The rates at which a product in this currency is funded."""
    currency, rulebook = major(currency), rulebook_of(session)
    rows = fetch_rows(session, select(col(Rate.day), col(Rate.rate)).where(Rate.currency == currency))
    published = {_day(day): _units(rate) for day, rate in rows}
    kept = {
        row.day: Fixing(row.published_for, to_units(row.rate))
        for row in session.exec(select(KeptRate).where(KeptRate.currency == currency))
    }

    def mark(value: BoardValue) -> Mark:
        name = money_market(currency, rulebook.on(value.day)).rate_name
        return board_mark(value, published.get(value.day), RATE_PLACES, name)

    set_by_board = {
        value.day: (to_units(value.value), mark(value))
        for value in board_values(session, [rate_subject(currency)])
        if value.input == Input.RATE
    }
    return FundingRates(currency, rulebook, published, kept, set_by_board)


def keep_rates(session: Session, days: Iterable[tuple[str, date]]) -> None:
    """Trading has begun on these currencies' rates for these exchange days: they stay (1.26.9.2 (2) b)."""
    wanted = {(major(currency), day) for currency, day in days}
    wanted -= {
        (currency, day) for currency, day in session.exec(select(KeptRate.currency, col(KeptRate.day)))
    }
    rates = {currency: load_rates(session, currency) for currency in {currency for currency, _ in wanted}}
    for currency, day in sorted(wanted):
        if fixing := rates[currency].available_before(next_exchange_day(day)):
            rate = to_decimal(fixing.rate, RATE_PLACES)
            session.add(KeptRate(currency=currency, day=day, published_for=fixing.day, rate=rate))
    session.flush()
