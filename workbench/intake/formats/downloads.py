"""What the downloads of exchanges, central banks and data vendors leave unsaid."""

import re
from dataclasses import replace

from workbench.catalogue.shares.names import is_isin
from workbench.intake.loaders.common import DATE
from workbench.intake.reader.column_map import ColumnMap
from workbench.intake.reader.forms import DAY_FIRST, MONTH_FIRST
from workbench.intake.reader.headless import LAST_COLUMN, SKIP
from workbench.intake.reader.hints import Hints, Top

# The column of days in a history.
DAY = replace(DATE, aliases=f"{DATE.aliases},~observation date,~effective date,~datetime")

_YAHOO = "Yahoo scales earlier {} for later splits{}. Check those before a corporate action."


def isin_above(rows: object) -> str | None:
    """Euronext and SIX name the share in a title."""
    isins = set(filter(is_isin, re.findall(r"\b[A-Z]{2}[A-Z0-9]{9}[0-9]\b", str(rows))))
    return isins.pop() if len(isins) == 1 else None


def of_closes(top: Top) -> Hints:
    hints = _of_closes(top)
    if hints is None:
        return Hints()
    if isin := isin_above(top.above):
        return replace(hints, columns=hints.columns.over(ColumnMap(values={"underlying": isin})))
    return hints


def _of_closes(top: Top) -> Hints | None:
    if top.has("Date", "Close/Last"):  # Nasdaq
        in_dollars = any(cell.startswith("$") for row in top.below for cell in row)
        return Hints(ColumnMap(values={"currency": "USD"} if in_dollars else {}), {"date": MONTH_FIRST})
    if top.has("Date", "Last", "Close", "Number of Shares"):  # Euronext, whose last column is the mean price
        outrun = any(len(row) > len(top.cells) for row in top.below)
        return Hints(habits=({LAST_COLUMN: SKIP} if outrun else {}) | _order_by_period(top))
    if top.is_just("Date", "Price", "Volume"):  # SIX
        return Hints(ColumnMap({"close": "Price"}))
    if top.has("ISIN", "Market", "Time Zone"):
        return _euronext_list(top)
    if top.has("Price", "Close") and [row[0] for row in top.below[:2] if row] == ["Ticker", "Date"]:
        also = "" if top.has("Adj Close") else ", and here perhaps for dividends"
        return Hints(ColumnMap({"date": "Price"}), remarks=2, notes=[_YAHOO.format("closes", also)])
    if top.has("Date", "Close", "Adj Close"):
        return Hints(notes=[_YAHOO.format("closes", "")])
    if top.has("Date", "Close", "Stock Splits"):
        return Hints(notes=[_YAHOO.format("closes", ", and here perhaps for dividends")])
    if top.has("Date", "Close"):  # Nasdaq's older files begin with the running day, under a time alone
        return Hints(remarks=sum(bool(re.fullmatch(r"\d\d:\d\d", row[0])) for row in top.below[:1] if row))
    return None


def _order_by_period(top: Top) -> dict[str, str]:
    """Euronext lets the user pick the order of day and month, but its title gives the period."""
    period = re.search(r"From (\d{4}-\d\d-\d\d) to (\d{4}-\d\d-\d\d)", str(top.above))
    days = [day for row in top.below if row and (day := re.search(r"(\d\d)/(\d\d)/(\d{4})", row[0]))]
    fitting = [
        answer
        for answer, iso in ((DAY_FIRST, r"\3-\2-\1"), (MONTH_FIRST, r"\3-\1-\2"))
        if period and all(period[1] <= day.expand(iso) <= period[2] for day in days)
    ]
    return {"date": fitting[0]} if len(fitting) == 1 else {}


def _euronext_list(top: Top) -> Hints | None:
    if top.has("Closing Price", "Closing Price DateTime"):
        return Hints(ColumnMap({"date": "Closing Price DateTime"}), remarks=top.remarks)
    if top.has("Last", "Last Date/Time"):
        note = "Its prices are the last ones traded. They are closes only if it was saved after the close."
        return Hints(
            ColumnMap({"date": "Last Date/Time", "close": "Last"}), remarks=top.remarks, notes=[note]
        )
    return Hints(remarks=top.remarks)


def of_shares(top: Top) -> Hints:
    return Hints(remarks=top.remarks) if top.has("Name", "ISIN", "Symbol", "Market") else Hints()


def of_rates(top: Top) -> Hints:
    if top.has("Effective Date", "Rate Type"):  # the New York Fed
        return Hints(habits={"date": MONTH_FIRST})
    symbols = next((row for row in top.above if row and row[0].upper() == "SYMBOL"), ())
    if "SARON" in symbols and top.has("Close"):  # SIX has a Close for each symbol above
        return Hints(ColumnMap({"rate": f"#{symbols.index('SARON') + 1}"}))
    if top.has("Date", "Value") and (top.has("Series") or top.has("D0")):  # the Bank of England, the SNB
        return Hints(ColumnMap({"rate": "Value"}))
    return Hints()


def of_dividends(top: Top) -> Hints:
    if top.is_just("Date", "Dividends"):
        columns = ColumnMap({"ex_date": "Date", "amount": "Dividends"})
        return Hints(columns, notes=[_YAHOO.format("dividends", ", and does not mark special ones")])
    if top.has("Ex/EFF Date", "Cash Amount"):  # Nasdaq
        columns = ColumnMap({"ex_date": "Ex/EFF Date", "amount": "Cash Amount"})
        return Hints(columns, dict.fromkeys(("ex_date", "pay_date"), MONTH_FIRST))
    return Hints()
