"""Daily and final settlement prices of a product's expiries (1.26.8.4, 1.26.8.5)."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from sqlalchemy import bindparam, select
from sqlmodel import Session, col

from workbench.etrf.history import History
from workbench.etrf.market import add_spreads, board_mark, board_values
from workbench.rulebook.stored import edition_on
from workbench.rules.basics.numbers import MONEY_PLACES, divide_half_away, from_units
from workbench.rules.basics.phrases import say
from workbench.rules.contracts.families import Family
from workbench.rules.etrf.accrual import AccruedDay
from workbench.rules.etrf.day_counts import listed_expiries
from workbench.rules.etrf.marks import Input, Mark, fallbacks
from workbench.rules.etrf.prices import SPREAD_PLACES, to_spread, to_steps
from workbench.rules.etrf.settlement import Settlements, Spreads, settle
from workbench.rules.etrf.units import to_decimal, to_units
from workbench.store.tables.catalogue import SeriesIdentity, SeriesVersion
from workbench.store.tables.daily import BoardValue
from workbench.store.tables.market import Price

_LISTINGS = (
    select(col(SeriesIdentity.expiry))
    .add_columns(*(getattr(SeriesVersion, name) for name in ("series_id", "valid_from", "valid_to", "size")))
    .join(SeriesVersion, col(SeriesVersion.series_id) == SeriesIdentity.id)
    .where(
        col(SeriesVersion.product) == bindparam("product"),
        col(SeriesIdentity.expiry) >= bindparam("expiring"),
    )
    .where(
        col(SeriesVersion.valid_to) > bindparam("first"), col(SeriesVersion.valid_from) <= bindparam("last")
    )
)


class Listing(NamedTuple):
    """A series' size from `first` up to, but not including, `ends`."""

    series_id: int
    first: date
    ends: date
    size: Decimal


@dataclass
class Maturity(Spreads):
    """One expiry of a product, with its series through time and the marks on spreads that the board set."""

    listings: list[Listing] = field(default_factory=list)
    marks: dict[date, Mark] = field(default_factory=dict)

    def listing_on(self, day: date) -> Listing | None:
        return next((each for each in self.listings if each.first <= day < each.ends), None)


class PriceLine(NamedTuple):
    """An expiry on one day. With no spread yet, or no close, it has no price."""

    expiry: date
    date: date
    days_to_maturity: int
    size: Decimal
    final: bool = False
    spread: Decimal | None = None
    basis: Decimal | None = None
    price: Decimal | None = None
    contract_value: Decimal | None = None
    imported_price: Decimal | None = None  # only where it differs
    fallbacks: list[str] = []


def maturities(session: Session, history: History, expiring_from: date) -> dict[date, Maturity]:
    """The expiries that have a series or a spread set by the board, the nearest first."""
    found: dict[date, Maturity] = {}
    for span in history.spans:
        wanted = {"product": span.product, "first": span.first, "last": span.last, "expiring": expiring_from}
        for expiry, *listing in session.connection().execute(_LISTINGS, wanted).all():
            found.setdefault(expiry, Maturity(expiry)).listings.append(Listing(*listing))
    for maturity in found.values():
        maturity.last_day = max(each.ends for each in maturity.listings) - timedelta(days=1)
    add_spreads(session, {each.series_id: owner for owner in found.values() for each in owner.listings})
    in_force = {
        (value.expiry, value.day): value
        for span in history.spans
        for value in board_values(session, [span.product])
        if value.expiry and value.expiry >= expiring_from and span.first <= value.day <= span.last
    }
    for (expiry, day), value in in_force.items():
        _lay_over(found.setdefault(expiry, Maturity(expiry)), day, value)
    return dict(sorted(found.items()))


def _lay_over(maturity: Maturity, day: date, value: BoardValue) -> None:
    imported = dict(zip(maturity.days, maturity.steps, strict=True)).get(day.toordinal())
    published = None if imported is None else to_units(to_spread(imported))
    maturity.marks[day] = board_mark(value, published, SPREAD_PLACES)
    maturity.days.append(day.toordinal())
    maturity.steps.append(to_steps(value.value))


def price_lines(session: Session, history: History, day: date) -> list[PriceLine]:
    """Every listed expiry, and any other that has a series. Empty unless `day` is the history's last."""
    if history.last.day != day:
        return []
    known = maturities(session, history, day)
    expiries = [
        known.get(each, Maturity(each))
        for each in sorted(
            {*known, *listed_expiries(Family.ETRF, day, edition_on(session, day), history.terms.group)}
        )
    ]
    lines = []
    market = history.last.market
    of_the_day = settle([history.last], expiries, history.terms.price_decimals)
    for maturity, settlements in zip(expiries, of_the_day, strict=True):
        expiry = maturity.expiry
        if priced := next(priced_days(history, maturity, settlements), None):
            lines.append(_beside_imported(session, maturity, priced))
        elif day <= maturity.last_day:
            left, size = market.days_to_maturity(day, expiry), _size(history, maturity, day)
            lines.append(PriceLine(date=day, expiry=expiry, days_to_maturity=left, size=size))
    return lines


def priced_days(history: History, maturity: Maturity, settlements: Settlements) -> Iterator[PriceLine]:
    """One expiry's prices. An export has millions, so what days have in common is worked out once."""
    expiry, decimals = maturity.expiry, history.terms.price_decimals
    resized, size, above, below = date.min, Decimal(0), 0, 1
    for on, steps, spread_day, left, basis, units in settlements:
        day, places = on.day, on.market.price_places(decimals)
        if day >= resized:
            size = _size(history, maturity, day)
            changes = (its for each in maturity.listings for its in (each.first, each.ends) if its > day)
            resized, (above, below) = min(changes, default=date.max), size.as_integer_ratio()
        spread = to_spread(steps) if left else None
        value = divide_half_away(units * above * 10**MONEY_PLACES, below * 10**places)
        is_plain = not on.marks and spread_day == day and day not in maturity.marks
        yield PriceLine(
            expiry,
            day,
            left,
            size,
            day == expiry,
            spread,
            to_decimal(basis, on.market.basis_places),
            from_units(units, places),
            from_units(value, MONEY_PLACES),
            None,
            [] if is_plain else _fallbacks(maturity, on, spread, spread_day),
        )


def _fallbacks(maturity: Maturity, on: AccruedDay, spread: Decimal | None, spread_day: date) -> list[str]:
    marks = [mark for mark in on.marks if mark.input is Input.CLOSE]
    if spread is not None:
        if spread_day != on.day:
            note = say(
                "No spread for the expiry {expiry} on {day}: {spread} of {source} is used.",
                expiry=maturity.expiry,
                day=on.day,
                spread=spread,
                source=spread_day,
            )
            marks.append(Mark(Input.SPREAD, note))
        if spread_day in maturity.marks:
            marks.append(maturity.marks[spread_day])
    return fallbacks(tuple(marks))


def _size(history: History, maturity: Maturity, day: date) -> Decimal:
    return (maturity.listing_on(day) or history.terms).size


def _beside_imported(session: Session, maturity: Maturity, line: PriceLine) -> PriceLine:
    listing = maturity.listing_on(line.date)
    row = session.get(Price, (listing.series_id, line.date)) if listing else None
    if row is None or row.price is None or row.price == line.price:
        return line
    return line._replace(imported_price=row.price)
