"""Daily and final settlement prices of a product's expiries (1.26.8.4, 1.26.8.5)."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from sqlmodel import Session, col, select

from workbench.etrf.history import History
from workbench.etrf.market import board_mark, board_values, load_spreads
from workbench.rules.etrf.day_counts import days_to_maturity, listed_expiries
from workbench.rules.etrf.marks import Input, Mark, fallbacks
from workbench.rules.etrf.prices import SPREAD_PLACES, Settlement, settle
from workbench.rules.etrf.units import Units, to_decimal, to_units
from workbench.rules.families import Family
from workbench.rules.model import Figure, Frozen
from workbench.rules.numbers import MONEY_PLACES, from_units, rounded, times
from workbench.rules.phrases import say
from workbench.store.tables.catalogue import SeriesIdentity, SeriesVersion
from workbench.store.tables.market import Price


@dataclass
class Maturity:
    """One expiry of a product: its series' terms through time, and its settlement spreads."""

    expiry: date
    versions: list[SeriesVersion] = field(default_factory=list)
    spreads: dict[date, Units] = field(default_factory=dict)
    marks: dict[date, Mark] = field(default_factory=dict)

    def version_on(self, day: date) -> SeriesVersion | None:
        return next((each for each in self.versions if each.valid_from <= day < each.valid_to), None)

    def has_ended(self, day: date) -> bool:
        """A case settled it before its expiry."""
        return bool(self.versions) and all(each.valid_to <= day for each in self.versions)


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
    last = history.spans[-1].last
    found: dict[date, Maturity] = {}
    for span in history.spans:
        query = (
            select(col(SeriesIdentity.expiry), SeriesVersion)
            .join(SeriesVersion, col(SeriesVersion.series_id) == SeriesIdentity.id)
            .where(SeriesVersion.product == span.product, SeriesIdentity.expiry >= expiring_from)
            .where(SeriesVersion.valid_to > span.first, SeriesVersion.valid_from <= span.last)
        )
        for expiry, version in session.exec(query):
            found.setdefault(expiry, Maturity(expiry)).versions.append(version)
    for maturity in found.values():
        for series_id in sorted({version.series_id for version in maturity.versions}):
            maturity.spreads |= load_spreads(session, series_id, last)
    in_force = {
        (value.expiry, value.day): value
        for span in history.spans
        for value in board_values(session, [span.product])
        if value.expiry and value.expiry >= expiring_from and span.first <= value.day <= span.last
    }
    for (expiry, day), value in in_force.items():
        maturity = found.setdefault(expiry, Maturity(expiry))
        maturity.marks[day] = board_mark(value, maturity.spreads.get(day), SPREAD_PLACES)
        maturity.spreads[day] = to_units(value.value)
    return dict(sorted(found.items()))


def settlements(history: History, maturity: Maturity, since: date = date.min) -> list[Settlement]:
    days = history.run.between(max(since, min(maturity.spreads, default=maturity.expiry)), maturity.expiry)
    if days and maturity.has_ended(days[-1].day):
        days = [on for on in days if not maturity.has_ended(on.day)]
    return settle(days, maturity.expiry, maturity.spreads, history.places)


def price_lines(session: Session, history: History, day: date) -> list[PriceLine]:
    """Every listed expiry, and any other that has a series. Empty unless `day` is the history's last."""
    if history.last.day != day:
        return []
    known = maturities(session, history, day)
    lines = []
    for expiry in sorted({*known, *listed_expiries(Family.ETRF, day)}):
        maturity = known.get(expiry, Maturity(expiry))
        if settled := settlements(history, maturity, day):
            lines.append(_beside_imported(session, maturity, price_line(history, maturity, settled[0])))
        elif not maturity.has_ended(day):
            left, size = days_to_maturity(day, expiry), _size(history, maturity, day)
            lines.append(PriceLine(date=day, expiry=expiry, days_to_maturity=left, size=size))
    return lines


def price_line(history: History, maturity: Maturity, settled: Settlement) -> PriceLine:
    day = settled.on.day
    size, price = _size(history, maturity, day), from_units(settled.price, history.places)
    spread = None if settled.spread is None else to_decimal(settled.spread, SPREAD_PLACES)
    marks = [mark for mark in settled.on.marks if mark.input is Input.CLOSE]
    if spread is not None and settled.spread_day is not None:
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
        basis=to_decimal(settled.basis),
        price=price,
        contract_value=rounded(times(size, price), MONEY_PLACES),
        fallbacks=fallbacks(tuple(marks)),
    )


def _size(history: History, maturity: Maturity, day: date) -> Decimal:
    return (maturity.version_on(day) or history.terms).size


def _beside_imported(session: Session, maturity: Maturity, line: PriceLine) -> PriceLine:
    version = maturity.version_on(line.date)
    row = version and session.get(Price, (version.series_id, line.date))
    if row is None or row.price is None or row.price == line.price:
        return line
    return line.model_copy(update={"imported_price": row.price})
