"""The daily conversion parameters file, and the file of prices over a span of days."""

from collections.abc import Callable, Iterator
from datetime import date
from operator import attrgetter, itemgetter

from workbench.access.actor import Actor
from workbench.csv_text import csv_chunks
from workbench.etrf.reports import ProductDay, day_overview, rebuild
from workbench.etrf.settlement import PriceLine, price_line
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
    return "".join(csv_chunks([COLUMNS, *(row for each in products for row in _rows_of_day(each))]))


def prices_file(
    store: Store, actor: Actor, first: date | None, last: date | None, product: str | None = None
) -> Iterator[str]:
    """A row for each settlement price, and one for a day with no close and for the first day of each stop."""

    def rows() -> Iterator[tuple[object, ...]]:
        yield COLUMNS
        for history, expiries in rebuild(store, actor, last, product):
            code, since = history.terms.product, first or date.min
            days = (on for on in history.run.days if on.day >= since)
            rows_of = {on.day: _rows_with(code, day_line(on, history.underlying)) for on in days}
            found = [
                rows_of[settled.on.day](price_line(history, maturity, settled))
                for maturity, settlements in expiries
                for settled in settlements
                if settled.on.day >= since
            ]
            stops = {on.day: on.stop for on in history.run.days if on.day >= since and on.close is None}
            found += [_stopped(day, code, cause) for day, cause in (stops | history.run.stops).items()]
            yield from sorted(found, key=itemgetter(0))

    return csv_chunks(rows())


def _rows_of_day(product: ProductDay) -> list[tuple[object, ...]]:
    if product.line is None:
        return [_stopped(product.day, product.terms.product, product.stop)] if product.stop else []
    return list(map(_rows_with(product.terms.product, product.line), product.prices))


def _rows_with(product: str, line: DayLine) -> Callable[[PriceLine], tuple[object, ...]]:
    """A day's figures are the same for each expiry."""
    of_the_day, of_the_expiry = attrgetter(*_OF_THE_DAY)(line), attrgetter(*_OF_THE_EXPIRY)
    notes, unpriced = (
        " ".join([*line.notes, *line.conversions]),
        "no_close" if line.close is None else "no_spread",
    )

    def row(price: PriceLine) -> tuple[object, ...]:
        status = unpriced if price.price is None else "final" if price.final else "daily"
        fallbacks = " ".join(dict.fromkeys([*line.fallbacks, *price.fallbacks]))
        return (
            line.date,
            product,
            price.expiry,
            status,
            *of_the_day,
            *of_the_expiry(price),
            fallbacks,
            notes,
        )

    return row


def _stopped(day: date, product: str, cause: str | None) -> tuple[object, ...]:
    return (day, product, None, "stopped", *(None for _ in (*_OF_THE_DAY, *_OF_THE_EXPIRY)), None, cause)
