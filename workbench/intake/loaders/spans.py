"""A series' terms over some days, as the loaders read, choose and name them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from sqlalchemy import Select
from sqlmodel import Session, col

from workbench.catalogue.series import ListedSeries, SeriesKey
from workbench.intake.reader.table import Row
from workbench.rules.basics.model import FieldError
from workbench.rules.contracts.series import series_name
from workbench.store.tables.catalogue import SeriesIdentity, SeriesVersion

MOST_NAMED = 20


@dataclass(eq=False, slots=True)
class Span:
    """A series' terms over some days. A new series has no ids until the plan is saved."""

    key: SeriesKey
    lepo: bool
    size: Decimal
    valid_from: date
    valid_to: date
    case_id: int | None = None
    series_id: int = 0
    version_id: int = 0
    deleted: bool | None = None
    version_of: "Span | None" = None  # for a new one: another span of the same series

    @property
    def name(self) -> str:
        return series_name(*self.key) + (" LEPO" if self.lepo else "")


def stored_spans(session: Session, products: list[str], since: date) -> Iterator[Span]:
    """As plain rows: a day of the whole exchange has 200,000 series."""
    one, terms = SeriesIdentity, SeriesVersion
    key: list[Any] = [terms.product, one.expiry, one.type, terms.strike, terms.version]
    rest: list[Any] = [
        one.lepo,
        terms.size,
        terms.valid_from,
        terms.valid_to,
        terms.case_id,
        one.id,
        terms.id,
        terms.deleted,
    ]
    query = Select[Any](*key, *rest).where(
        col(terms.series_id) == one.id,
        (col(terms.valid_from) < terms.valid_to) | col(terms.deleted).is_(True),
        col(terms.product).in_(products),
        col(one.expiry) >= since,
    )
    for row in session.connection().execute(query.order_by(col(one.id), col(terms.id))):
        yield Span(row[:5], *row[5:])


def named(spans: Sequence[Span]) -> str:
    if len(spans) == 1:
        return spans[0].name
    return f"{series_name(*spans[0].key)} and {len(spans) - 1:,} more"


def some_of(names: Sequence[str]) -> str:
    more = f" and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else ""
    return ", ".join(names[:MOST_NAMED]) + more


def series_cells(series: ListedSeries) -> list[object]:
    """A future has no version to show."""
    *cells, version = series.key
    return [*cells, version if series.identity.type else None]


def pick(spans: list[Span], row: Row) -> Span | None:
    """The one that the row means. An option's strike can be rounded to that of a LEPO."""
    lepo = row.get("lepo")
    if len(spans) > 1 and "lepo" not in row and len({span.lepo for span in spans}) > 1:
        raise FieldError("strike", "both a LEPO and another option have these terms; add a column lepo")
    if len(spans) == 1 and lepo is not None and lepo != spans[0].lepo:
        raise FieldError(
            "lepo",
            f"{series_name(*spans[0].key)} is stored as {'no' if lepo else 'a'} LEPO; "
            "correct that as series first",
        )
    return min(spans, key=lambda span: (span.lepo != bool(lepo), span.valid_from), default=None)
