"""Reads the inputs of ETRF prices in bulk, with the values that the board set laid over them."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date
from decimal import Decimal
from functools import cache, lru_cache

from sqlalchemy import String, bindparam, cast, func
from sqlmodel import Session, col, select

from workbench.rules.calendar import next_exchange_day
from workbench.rules.etrf.funding import RATE_PLACES, Fixing, FundingRates
from workbench.rules.etrf.marks import Input, Mark
from workbench.rules.etrf.prices import to_steps
from workbench.rules.etrf.settlement import Spreads
from workbench.rules.etrf.underlying import CLOSE_PLACES, Quotes
from workbench.rules.etrf.units import Units, to_decimal, to_units
from workbench.rules.phrases import Phrase, say
from workbench.store.bulk import fetch_rows
from workbench.store.tables.cases import Case, Status
from workbench.store.tables.daily import BoardValue, KeptRate
from workbench.store.tables.market import Close, Price, Rate

NO_SUBJECT = ""  # €STR is no share's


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
    """Those in force, oldest first: of two for one input and day, the later counts."""
    return list(session.exec(_BOARD_VALUES, params={"subjects": list(subjects)}))


def board_mark(value: BoardValue, published: Units | None, places: int) -> Mark:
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
        Input.RATE: say("The board set €STR for {day} at {value} (case {case}).", **figures),
        Input.SPREAD: say("The board set the spread for {day} at {value} (case {case}).", **figures),
    }[Input(value.input)]
    if published is not None and published != to_units(value.value):
        note = say(
            "The board's {value} for {day} (case {case}) stands in place of the imported {published}.",
            published=to_decimal(published, places),
            **figures,
        )
    return Mark(Input(value.input), note)


def load_quotes(session: Session, share: str, first: date, last: date, shut: Collection[date] = ()) -> Quotes:
    """From the last close before `first`, which may have to stand in. A `shut` day has no official close."""
    first = session.exec(_LAST_CLOSE_BEFORE, params={"share": share, "first": first}).one() or first
    rows = fetch_rows(session, _QUOTES.params(share=share, first=first, last=last))
    quotes = Quotes(
        closes={_day(day): to_units(Decimal(close)) for day, close, _ in rows if close is not None},
        index={_day(day): _units(index) for day, _, index in rows if index is not None},
    )
    for day in shut:
        quotes.closes.pop(day, None)
    in_force = {(value.input, value.day): value for value in board_values(session, [share])}
    for (name, day), value in in_force.items():
        if name in (Input.CLOSE, Input.INDEX):
            column = quotes.closes if name == Input.CLOSE else quotes.index
            quotes.marks[day] = (*quotes.marks.get(day, ()), board_mark(value, column.get(day), CLOSE_PLACES))
            column[day] = to_units(value.value)
    return quotes


def add_spreads(session: Session, by_series: Mapping[int, Spreads]) -> None:
    for series_id, days, spreads in sorted(session.exec(_SPREADS, params={"series": list(by_series)})):
        by_series[series_id].days += _ordinals(days)
        by_series[series_id].steps += map(_steps, spreads.split())


def load_rates(session: Session) -> FundingRates:
    rows = fetch_rows(session, select(col(Rate.day), col(Rate.rate)))
    published = {_day(day): _units(rate) for day, rate in rows}
    kept = {row.day: Fixing(row.published_for, to_units(row.rate)) for row in session.exec(select(KeptRate))}
    set_by_board = {
        value.day: (to_units(value.value), board_mark(value, published.get(value.day), RATE_PLACES))
        for value in board_values(session, [NO_SUBJECT])
    }
    return FundingRates(published, kept, set_by_board)


def keep_rates(session: Session, days: Iterable[date]) -> None:
    """Trading has begun on the rates that stand for these exchange days, so they stay (1.26.9.2 (2) b)."""
    rates = load_rates(session)
    for day in set(days) - set(session.exec(select(col(KeptRate.day)))):
        if fixing := rates.available_before(next_exchange_day(day)):
            session.add(
                KeptRate(day=day, published_for=fixing.day, rate=to_decimal(fixing.rate, RATE_PLACES))
            )
    session.flush()
