"""The table `rates`: each currency's overnight rate, also as its publishers offer it."""

import re
from collections.abc import Iterator
from datetime import date

from sqlmodel import Session, col, select

from workbench import clock
from workbench.etrf.market import keep_rates
from workbench.intake.formats import downloads
from workbench.intake.kind import ExportRows, Kind
from workbench.intake.loaders.benchmarks import Benchmark, named_in, overnight_rate
from workbench.intake.loaders.common import DATE, days_in, latest_by
from workbench.intake.plan import Plan, merge
from workbench.intake.reader import cells
from workbench.intake.reader.layout import Column, Layout
from workbench.intake.reader.table import SHEET_ROWS, Heading, Row, Table
from workbench.rules.basics.calendar import next_exchange_day
from workbench.rules.basics.currency import EURO, major
from workbench.rules.basics.model import FieldError
from workbench.store.tables.market import Rate

# The rate itself. The same downloads offer its volume and percentiles under other keys.
_SERIES = "EU000A2X2A25.WT"


def _series_key(text: str) -> str:
    if not text.endswith(_SERIES):
        raise ValueError(f"{text} is not the €STR, whose key is EST.B.{_SERIES}")
    return text


def _published(headers: str) -> Column:
    return Column("rate", cells.RATE, headers)


def _layout(*columns: Column, title: str, preamble: str | None = None) -> Layout:
    return Layout(columns, title=title, preamble=preamble, history=("date", "rate"))


_SDMX = _layout(
    Column("date", cells.DAY, "TIME_PERIOD"),
    _published("OBS_VALUE"),
    Column("key", cells.textual(_series_key), "series key"),
    title="the ECB's SDMX layout",
)
_DATA_PORTAL = _layout(DATE, _published(f"*{_SERIES}"), title="the ECB's data portal layout")
_BANQUE_DE_FRANCE = _layout(
    Column("date", cells.DAY, "Code série"),
    _published(f"*{_SERIES}"),
    title="the Banque de France's layout",
    preamble=r"\D+:",
)
LAYOUT = Layout(
    (
        downloads.DAY,
        _published("€STR,ESTR,ESTER,Zins,Zinssatz,Satz,~SONIA,*IUDSOIA,~SOFR,~SARON,~ECBESTRVOLWGTTRMDMNRT"),
        Column("currency", cells.CURRENCY, "ccy,Währung", optional=True),
        Column("benchmark", cells.TEXT, "rate type,rate name,~series,~symbol,~D0,~name", optional=True),
    ),
    others=(_SDMX, _DATA_PORTAL, _BANQUE_DE_FRANCE),
    history=("date", "rate"),
    hints=downloads.of_rates,
)


def _named_over(table: Table, heading: Heading) -> tuple[frozenset[Benchmark], bool]:
    """The rates that the column's header names, and True; else those of its titles or the file's name."""
    place = heading.places.get("rate", 0)
    header = heading.headers.get("rate", "")
    over = [row[place] for row in heading.above if place and row[place:] and row[0].upper() == "SYMBOL"]
    if named := named_in(" ".join([header, *over])):
        return named, True
    if found := re.search(r"[(\[]([A-Z]{3})[)\]]", header):
        return frozenset({Benchmark(found[1], major(found[1]), True)}), False
    titles = " ".join(cell for row in heading.above for cell in row)
    return next(
        filter(None, (named_in(t, True) for t in (titles, heading.sheet, table.file_name))), frozenset()
    ), False


def _currency(row: Row, named: frozenset[Benchmark], is_sure: bool) -> str:
    """A rate that nothing names is €STR. A stated currency overrules a title, but not the rate's own name."""
    stated = row.get("currency") and major(row["currency"])
    currencies = sorted({each.currency for each in named})
    if stated and is_sure and stated not in currencies:
        raise FieldError("currency", f"is {stated}, but {min(named).name} is a rate for {currencies[0]}")
    if stated or not named:
        return stated or EURO
    if len(currencies) > 1:
        both = " or ".join(sorted(each.name for each in named))
        raise FieldError("rate", f"may be {both}; set currency to say which")
    if not (one := min(named)).is_overnight_rate:
        raise FieldError(
            "rate",
            f"is {one.name}, not {overnight_rate(one.currency)}; "
            f"to fund at it even so, set currency={one.currency}",
        )
    return one.currency


def _keyed(table: Table, plan: Plan) -> Iterator[tuple[tuple[str, date], Row]]:
    rows = [(row, named_in(row.get("benchmark") or "")) for row in table.rows()]
    # A download of several series has ours among them.
    wanted = {row.number for row, named in rows if any(each.is_overnight_rate for each in named)}
    others = {
        row.number for row, _ in rows if wanted and row.get("benchmark") and not row.get("currency")
    } - wanted
    others |= {row.number for row, named in rows if wanted and named} - wanted
    if others:
        plan.notes.append(f"Left out, as they are no currency's overnight rate: {table.name_rows(others)}.")
    over = [_named_over(table, heading) for heading in table.headings]
    inferred = set()
    for row, named in (each for each in rows if each[0].number not in others):
        try:
            currency = _currency(row, *((named, True) if named else over[row.number // SHEET_ROWS]))
        except FieldError as error:
            table.fault(row.number, error.field, str(error))
            continue
        if not row.get("currency") and (currency != EURO or "rate" in table.given.headers):
            inferred.add(currency)
        yield (currency, row["date"]), row
    plan.notes += [f"Stored as {overnight_rate(each)}, the rate for {each}." for each in sorted(inferred)]


def _load(session: Session, table: Table, plan: Plan) -> None:
    rates = table.unique(_keyed(table, plan), ["rate"])
    given = {key: {"rate": row["rate"]} for key, row in rates.items()}
    corrected = merge(session, plan, Rate, given, col(Rate.day).between(*days_in(table)))
    if traded_on := [key for key in corrected if next_exchange_day(key[1]) <= clock.today()]:
        plan.writes.insert(0, lambda session: keep_rates(session, traded_on))  # 1.26.9.2
        plan.notes.append(
            "ETRF funding keeps the rate that was available before trading; the board can set another."
        )


def _export(session: Session, day: date | None, product: str | None) -> ExportRows:
    """A store with €STR alone needs no column for the currency."""
    has_others = session.exec(select(Rate.currency).where(Rate.currency != EURO).limit(1)).first()
    width = 3 if has_others else 2
    yield LAYOUT.names[:width]
    query = select(col(Rate.day), col(Rate.rate), col(Rate.currency)).where(*latest_by(Rate, day, "currency"))
    yield from (row[:width] for row in session.exec(query.order_by(col(Rate.day), col(Rate.currency))))


RATES = Kind("Overnight rates", LAYOUT, _load, _export, by_product=False)
