"""Daily and final settlement prices of a product's expiries (1.26.8.4, 1.26.8.5)."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from sqlalchemy import bindparam, select
from sqlmodel import Session, col

from workbench.etrf.history import History
from workbench.etrf.market import add_spreads, board_mark, board_values
from workbench.rulebook.stored import edition_on
from workbench.rules.etrf.day_counts import listed_expiries
from workbench.rules.etrf.marks import Input, Mark, fallbacks
from workbench.rules.etrf.prices import SPREAD_PLACES, to_spread, to_steps
from workbench.rules.etrf.settlement import Settlement, Spreads, settle
from workbench.rules.etrf.units import to_decimal, to_units
from workbench.rules.families import Family
from workbench.rules.model import Figure, Frozen
from workbench.rules.numbers import MONEY_PLACES, from_units, rounded, times
from workbench.rules.phrases import say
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


class PriceLine(Frozen):
    """An expiry on one day. With no spread yet, or no close, it has no price."""

    expiry: date
    date: date
    days_to_maturity: int
    size: Figure
    final: bool = False
    spread: Figure | None = None
    basis: Figure | None = None
    price: Figure | None = None
    contract_value: Figure | None = None
    imported_price: Figure | None = None  # only where it differs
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
        if settled := list(settlements):
            lines.append(_beside_imported(session, maturity, price_line(history, maturity, settled[0])))
        elif day <= maturity.last_day:
            left, size = market.days_to_maturity(day, expiry), _size(history, maturity, day)
            lines.append(PriceLine(date=day, expiry=expiry, days_to_maturity=left, size=size))
    return lines


def price_line(history: History, maturity: Maturity, settled: Settlement) -> PriceLine:
    day, market = settled.on.day, settled.on.market
    size, price = (
        _size(history, maturity, day),
        from_units(settled.price, market.price_places(history.terms.price_decimals)),
    )
    spread = to_spread(settled.steps) if settled.days_to_maturity else None
    marks = [mark for mark in settled.on.marks if mark.input is Input.CLOSE]
    if spread is not None:
        if settled.spread_day != day:
            note = say(
                "No spread for the expiry {expiry} on {day}: {spread} of {source} is used.",
                expiry=maturity.expiry,
                day=day,
                spread=spread,
                source=settled.spread_day,
            )
            marks.append(Mark(Input.SPREAD, note))
        if settled.spread_day in maturity.marks:
            marks.append(maturity.marks[settled.spread_day])
    return PriceLine(
        date=day,
        expiry=maturity.expiry,
        days_to_maturity=settled.days_to_maturity,
        size=size,
        final=day == maturity.expiry,
        spread=spread,
        basis=to_decimal(settled.basis, market.basis_places),
        price=price,
        contract_value=rounded(times(size, price), MONEY_PLACES),
        fallbacks=fallbacks(tuple(marks)),
    )


def _size(history: History, maturity: Maturity, day: date) -> Decimal:
    return (maturity.listing_on(day) or history.terms).size


def _beside_imported(session: Session, maturity: Maturity, line: PriceLine) -> PriceLine:
    listing = maturity.listing_on(line.date)
    row = session.get(Price, (listing.series_id, line.date)) if listing else None
    if row is None or row.price is None or row.price == line.price:
        return line
    return line.model_copy(update={"imported_price": row.price})
