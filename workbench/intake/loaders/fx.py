"""The table `fx`: exchange rates in units for one euro, also as the ECB publishes them."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise

from sqlmodel import Session, col, select

from workbench.catalogue.shares.exchange_rates import rates_between
from workbench.intake.formats import downloads, ecb
from workbench.intake.kind import ExportRows, Kind
from workbench.intake.loaders.common import days_in, latest_by
from workbench.intake.plan import Plan, merge
from workbench.intake.reader import cells
from workbench.intake.reader.layout import Column, Layout
from workbench.intake.reader.table import Row, Table
from workbench.rules.basics.currency import EURO, PENCE, POUNDS
from workbench.rules.basics.numbers import plain
from workbench.store.facts import Kind as Fact
from workbench.store.tables.market import ExchangeRate

LAYOUT = Layout(
    (
        downloads.DAY,
        Column("currency", cells.CURRENCY, "ccy,Währung"),
        Column("rate", cells.POSITIVE, "fx rate,exchange rate,Kurs,Devisenkurs,Wechselkurs,Referenzkurs"),
    ),
    others=ecb.SDMX,
    history=("date", "rate"),
)
_NEIGHBOURHOOD = timedelta(days=92)
_RUN_OF_SLIPS = timedelta(days=7)  # after which the rate before them is the more likely slip
_MOST_SLIPS = 20
# These only pick what to point out, so they need not be exact.
_FAR = 1.25
_LEAST_INVERSION = 1.05  # nearer to parity, an inverse looks like a day's move
_NEAR = 1.015


def _load(session: Session, table: Table, plan: Plan) -> None:
    table.check(
        "currency", lambda code: f"pence need no rate: give that of {POUNDS}" if code == PENCE else None
    )
    rows = table.unique((((row["currency"], row["date"]), row) for row in table.rows()), ["rate"])
    for key in [key for key in rows if key[0] == EURO]:
        if (row := rows.pop(key))["rate"] == 1:
            plan.unchanged += 1
        else:
            table.fault(row.number, "currency", "a rate is in units for one euro: name the other currency")
    if not rows:
        return
    first, last = days_in(table)
    given = {key: {"rate": row["rate"]} for key, row in rows.items()}
    merge(session, plan, ExchangeRate, given, col(ExchangeRate.day).between(first, last))
    stored = rates_between(session, first - _NEIGHBOURHOOD, last + _NEIGHBOURHOOD, {code for code, _ in rows})
    slips = list(_slips(table, rows, stored))
    plan.notes += slips[:_MOST_SLIPS]
    for currency in {code for code, _ in rows}:
        new = {day: row["rate"] for (code, day), row in rows.items() if code == currency}
        _keep_doubts(plan, currency, {d: r[currency] for d, r in stored.items() if currency in r}, new)
    if more := slips[_MOST_SLIPS:]:
        plan.notes.append(f"More rates that look like slips: {len(more):,}.")


def _slips(
    table: Table, rows: Mapping[tuple[str, date], Row], stored: Mapping[date, Mapping[str, Decimal]]
) -> Iterator[str]:
    """Each new or changed rate is held against its neighbours. It loads anyway: currencies do collapse."""
    for currency in sorted({code for code, _ in rows}):
        rates = {day: of_day[currency] for day, of_day in stored.items() if currency in of_day}
        new = {
            day: row
            for (code, day), row in rows.items()
            if code == currency and row["rate"] != rates.get(day)
        }
        rates |= {day: row["rate"] for day, row in new.items()}
        named = None
        for before, after in pairwise(sorted(rates)):
            day, other = (after, before) if after in new else (before, after)
            # A slip that has been named is no measure for the rate after it.
            if day not in new or before == named or after - before > _NEIGHBOURHOOD:
                continue
            if how := _how_off(float(rates[day]), float(rates[other])):
                named = day
                yield (
                    f"Check {table.name_rows([new[day].number])}: {currency} {plain(rates[day])} for {day} "
                    f"is {how} the {plain(rates[other])} for {other}. A rate is in units for one euro."
                )


def _keep_doubts(
    plan: Plan, currency: str, stored: Mapping[date, Decimal], given: Mapping[date, Decimal]
) -> None:
    """A rate is held against the last one before it that was not inverted or a hundredfold off."""
    rates = {**stored, **given}
    days, new = sorted(rates), {day for day in given if given[day] != stored.get(day)}
    measure = days[0]
    for before, day in pairwise(days):
        if day - measure > (_NEIGHBOURHOOD if measure == before else _RUN_OF_SLIPS):
            measure = before if day - before <= _NEIGHBOURHOOD else day
        how = _how_off(float(rates[day]), float(rates[measure]))
        # The first of all has no measure, so it is in doubt if it comes late and does not fit.
        for one, other in ((day, measure), (measure, day)) if how else ():
            if (one == day and not new.isdisjoint((day, measure))) or (
                one == days[0] and new >= {one} and day not in new
            ):
                plan.doubt(
                    Fact.FX,
                    currency,
                    one,
                    f"The exchange rate {currency} {plain(rates[one])} for {one} is {how} the "
                    f"{plain(rates[other])} for {other}. A rate is in units for one euro.",
                )
        measure = day if how in (None, "far from") else measure


def _how_off(rate: float, neighbour: float) -> str | None:
    apart = max(rate / neighbour, neighbour / rate)
    if 100 / _FAR < apart < 100 * _FAR:
        return "a hundredfold off"
    near = _FAR if apart > _FAR**2 else _NEAR
    if apart > _LEAST_INVERSION and 1 / near < rate * neighbour < near:
        return "about the inverse of"
    return "far from" if apart > _FAR else None


def _export(session: Session, day: date | None, product: str | None) -> ExportRows:
    yield LAYOUT.names
    yield from session.exec(
        select(col(ExchangeRate.day), col(ExchangeRate.currency), col(ExchangeRate.rate))
        .where(*latest_by(ExchangeRate, day, "currency"))
        .order_by(col(ExchangeRate.day), col(ExchangeRate.currency))
    )


FX = Kind(
    "Exchange rates", LAYOUT, _load, _export, by_product=False, formats=(ecb.XML, ecb.SDMX_XML, ecb.TABLE)
)
