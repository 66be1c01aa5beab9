"""Reads the inputs of ETRF prices in bulk, with the values that the board set laid over them."""

from collections.abc import Collection, Iterable
from datetime import date
from decimal import Decimal
from functools import cache, lru_cache

from sqlalchemy import String, cast, func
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


@cache
def _day(stored: str | date) -> date:
    return date.fromisoformat(stored) if isinstance(stored, str) else stored


@lru_cache(maxsize=2**16)
def _units(stored: str | Decimal) -> Units:
    return to_units(Decimal(stored))


@cache
def _ordinal(stored: str) -> int:
    return _day(stored).toordinal()


@lru_cache(maxsize=2**12)
def _steps(stored: str) -> Units:
    return to_steps(Decimal(stored))


def board_values(session: Session, subjects: Iterable[str]) -> list[BoardValue]:
    """Those in force, oldest first: of two for one input and day, the later counts."""
    query = (
        select(BoardValue)
        .join(Case, col(Case.id) == BoardValue.case_id)
        .where(col(BoardValue.subject).in_(list(subjects)), Case.status == Status.APPLIED)
    )
    return list(session.exec(query.order_by(col(BoardValue.id))))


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
    earlier = select(func.max(Close.day)).where(
        Close.underlying == share, Close.day < first, col(Close.close).is_not(None)
    )
    query = select(col(Close.day), col(Close.close), col(Close.distribution_index)).where(
        Close.underlying == share, Close.day >= (session.exec(earlier).one() or first), Close.day <= last
    )
    rows = fetch_rows(session, query)
    quotes = Quotes(
        closes={_day(day): _units(close) for day, close, _ in rows if close is not None},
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


def load_spreads(session: Session, series_ids: Collection[int], last: date) -> dict[int, Spreads]:
    """By series. The database joins each one's rows into text, as there are millions of them."""
    days, spreads = (
        func.aggregate_strings(cast(col(each), String), " ") for each in (Price.day, Price.spread)
    )
    query = (
        select(col(Price.series_id), days, spreads)
        .where(col(Price.series_id).in_(series_ids), Price.day <= last, col(Price.spread).is_not(None))
        .group_by(col(Price.series_id))
    )
    return {
        series_id: Spreads(list(map(_ordinal, days.split())), list(map(_steps, spreads.split())))
        for series_id, days, spreads in session.exec(query)
    }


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
