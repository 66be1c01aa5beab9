"""A share's closes and distribution index, in the share's currency."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from sqlmodel import Session, col, select

from workbench.catalogue.shares.lookup import describe_share
from workbench.rules.basics.calendar import previous_exchange_day
from workbench.store.prepared import prepared
from workbench.store.remembering import remembered
from workbench.store.tables.market import Close, ClosedDay


@dataclass(frozen=True)
class LatestClose:
    day: date
    close: Decimal
    currency: str | None
    is_final: bool  # it is the day's own, or the cash market has been shut since


class Quote(NamedTuple):
    close: Decimal | None
    distribution_index: Decimal | None


@prepared
def _last_close(key: str, day: date) -> Any:
    query = select(col(Close.day), col(Close.close)).where(
        Close.underlying == key, Close.day <= day, col(Close.close).is_not(None)
    )
    return query.order_by(col(Close.day).desc()).limit(1)


@remembered
def latest_close(session: Session, key: str, day: date) -> LatestClose | None:
    share = describe_share(session, key, day)
    its_day, close = _last_close(session, share.underlying, day).first() or (day, None)
    if close is None:
        return None
    is_final = its_day == day or its_day >= _last_open_day(session, share.market, day)
    return LatestClose(its_day, close, share.currency, is_final)


def closes_between(
    session: Session, keys: Iterable[str], first: date, last: date
) -> dict[str, dict[date, Quote]]:
    """By share, and by day in the order of the days. Both ends count, and every key has an entry."""
    quotes: dict[str, dict[date, Quote]] = {key: {} for key in keys}
    query = select(Close.underlying, col(Close.day), col(Close.close), col(Close.distribution_index)).where(
        col(Close.underlying).in_(quotes), col(Close.day).between(first, last)
    )
    for key, day, close, index in session.exec(query.order_by(col(Close.day))):
        quotes[key][day] = Quote(close, index)
    return quotes


def _last_open_day(session: Session, market: str | None, day: date) -> date:
    shut = set(session.exec(select(col(ClosedDay.day)).where(ClosedDay.market == market)) if market else ())
    while day in shut:
        day = previous_exchange_day(day)
    return day
