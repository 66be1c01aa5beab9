"""The closes that a case needs, and whether they are the cum day's yet."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from sqlmodel import Session, col, select

from workbench.catalogue.products import products_on
from workbench.rules.calendar import previous_exchange_day
from workbench.rules.currency import fixed_rate
from workbench.rules.numbers import shown, times
from workbench.store.tables.catalogue import ProductVersion
from workbench.store.tables.market import Close, ClosedDay


@dataclass(frozen=True)
class LatestClose:
    day: date
    close: Decimal
    is_final: bool  # it is the day's own, or the cash market has been shut since


def latest_close(session: Session, underlying: str, day: date) -> LatestClose | None:
    query = select(Close).where(
        Close.underlying == underlying, Close.day <= day, col(Close.close).is_not(None)
    )
    row = session.exec(query.order_by(col(Close.day).desc()).limit(1)).first()
    if row is None or row.close is None:
        return None
    return LatestClose(
        row.day, row.close, row.day == day or row.day >= _last_open_day(session, underlying, day)
    )


def _last_open_day(session: Session, underlying: str, day: date) -> date:
    markets = select(ProductVersion.market).where(
        ProductVersion.underlying == underlying,
        ProductVersion.valid_from <= day,
        ProductVersion.valid_to > day,
    )
    shut = set(session.exec(select(col(ClosedDay.day)).where(col(ClosedDay.market).in_(markets))))
    while day in shut:
        day = previous_exchange_day(day)
    return day


def other_closes(
    session: Session, shares: Iterable[str], day: date, currency: str
) -> tuple[dict[str, Decimal], list[str]]:
    """The latest closes of a bidder or of components in `currency`, and what is still to come.

    A share whose products are in a currency that needs a rate is left out.
    """
    closes, missing = {}, []
    for share in sorted(set(shares)):
        latest = latest_close(session, share, day)
        listed = products_on(session, day, ProductVersion.underlying == share)
        rates = {fixed_rate(product.currency, currency) for product in listed} or {
            fixed_rate(currency, currency)
        }
        if latest is None or len(rates) > 1 or (rate := rates.pop()) is None:
            continue
        closes[share] = latest.close if rate == 1 else shown(times(latest.close, rate), most=18)
        if not latest.is_final:
            missing.append(f"no close for {share} on {day}")
    return closes, missing
