"""The daily conversion parameters file, and the file of prices over a span of days."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from functools import lru_cache, partial
from operator import attrgetter, itemgetter

from workbench.access.actor import Actor
from workbench.csv_text import csv_chunks
from workbench.etrf.reports import ProductDay, day_overview, rebuild
from workbench.etrf.settlement import PriceLine, priced_days
from workbench.rules.basics.numbers import plain
from workbench.rules.etrf.lines import DayLine, day_line
from workbench.store.database import Store

_OF_THE_DAY = (
    *("close", "distribution_index", "r_factor", "daily_distributions", "accrued_distributions"),
    *("funding_rate", "funding_days", "daily_funding", "accrued_funding"),
)
_OF_THE_EXPIRY = ("days_to_maturity", "spread", "basis", "price", "size", "contract_value")
COLUMNS = ("date", "product", "expiry", "status", *_OF_THE_DAY, *_OF_THE_EXPIRY, "fallbacks", "notes")


def parameters_file(store: Store, actor: Actor, day: date | None, product: str | None = None) -> str:
    """A row for each listed expiry of each product with accruals, and one for a product that is stopped."""
    products = day_overview(store, actor, day, product)
    return "".join([_text(*COLUMNS), *(row for each in products for row in _rows_of_day(each))])


def prices_file(
    store: Store, actor: Actor, first: date | None, last: date | None, product: str | None = None
) -> Iterator[str]:
    """A row for each settlement price, and one for a day with no close and for the first day of each stop."""
    header = _text(*COLUMNS)  # held back, so that a refusal comes before any text
    for history, expiries in rebuild(store, actor, last, product):
        code, since = history.terms.product, first or date.min
        days = [on for on in history.run.days if on.day >= since]
        rows_of = {on.day: _rows_with(code, day_line(on, history.underlying)) for on in days}
        found = [
            (price.date, rows_of[price.date](price))
            for maturity, settlements in expiries
            for price in priced_days(history, maturity, settlements)
            if price.date >= since
        ]
        stops = {on.day: on.stop for on in days if on.close is None} | history.run.stops
        found += [(day, _stopped(day, code, cause)) for day, cause in stops.items()]
        yield "".join([header, *(row for _, row in sorted(found, key=itemgetter(0)))])
        header = ""
    yield header


def _text(*cells: object, end: str = "\n") -> str:
    return next(csv_chunks([cells])).removesuffix("\n") + end


def _rows_of_day(product: ProductDay) -> list[str]:
    if product.line is None:
        return [_stopped(product.day, product.terms.product, product.stop)] if product.stop else []
    return list(map(_rows_with(product.terms.product, product.line), product.prices))


_product_cell = lru_cache(partial(_text, None, end=","))
_day_cell = lru_cache(2**12)(date.isoformat)


def _rows_with(product: str, line: DayLine) -> Callable[[PriceLine], str]:
    """A day's cells are the same for each expiry, so they become text once. Figures need no quoting."""
    first, unpriced = (
        f"{line.date}{_product_cell(product)}",
        "no_close" if line.close is None else "no_spread",
    )
    figures = attrgetter(*_OF_THE_DAY)(line)
    of_the_day = ",".join([str(each) if isinstance(each, int) else plain(each) for each in figures])
    notes = " ".join([*line.notes, *line.conversions])

    def remarks(own: Sequence[str]) -> str:
        fallbacks = " ".join(dict.fromkeys([*line.fallbacks, *own]))
        return _text(fallbacks, notes) if fallbacks or notes else ",\n"

    usual = remarks(())

    def row(price: PriceLine) -> str:
        status = unpriced if price.price is None else "final" if price.final else "daily"
        return (
            f"{first}{_day_cell(price.expiry)},{status},{of_the_day},{price.days_to_maturity},"
            f"{plain(price.spread)},{plain(price.basis)},{plain(price.price)},{price.size:f},"
            f"{plain(price.contract_value)},{remarks(price.fallbacks) if price.fallbacks else usual}"
        )

    return row


def _stopped(day: date, product: str, cause: str | None) -> str:
    return _text(day, product, None, "stopped", *(None for _ in (*_OF_THE_DAY, *_OF_THE_EXPIRY)), None, cause)
