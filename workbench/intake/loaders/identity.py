"""Keeps a series that a case missed one series, under whichever code and in whichever order files name it."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import TYPE_CHECKING

from workbench.catalogue.series import SeriesKey
from workbench.intake.loaders.common import version_on
from workbench.store.columns import FOREVER

if TYPE_CHECKING:
    from workbench.intake.loaders.series_book import SeriesBook, Span


def under_another_code(book: "SeriesBook", key: SeriesKey, size: Decimal, day: date) -> "Span | None":
    """The series that is known only from before its product took a basket's code, or only from after."""
    for old, new, first, ends in book.moves:
        if key[0] == old and day < first:
            for later in _first_seen(book, (new, *key[1:]), first, ends):
                book.extend(later, first)
                return book.add_version(later, key, size, day, first)
        if key[0] == new and first <= day < ends:
            before = book.holding_on((old, *key[1:]), first - timedelta(days=1))
            for missed in (each for each in before if each.valid_to > day):
                rest = missed.valid_to
                book.end(missed, first)
                if ends < rest:
                    book.add_version(missed, missed.key, missed.size, ends, rest)
                return book.add_version(missed, key, missed.size, first, min(ends, rest))
    return None


def across_a_case(book: "SeriesBook", key: SeriesKey, size: Decimal, day: date) -> "Span | None":
    """The series that is known from a later day with another size, or a future whose days broke off."""
    for later in _first_seen(book, key, day, FOREVER) if not key[4] else ():
        return book.add_version(later, key, size, day, later.valid_from)
    # Up to store format 0012, a series ended on the day of a case that had missed it.
    for span in book.spans[key] if key[2] is None else ():
        is_gap = span.valid_to <= day and book.days_of(span)[1] == span.valid_to and not span.deleted
        if is_gap and version_on(book.products[key[0]], span.valid_to):
            return book.add_version(span, key, size, day, FOREVER)
    return None


def _first_seen(book: "SeriesBook", key: SeriesKey, first: date, ends: date) -> Iterator["Span"]:
    """The series that a file, and no case, first showed under this name between these days."""
    for span in sorted(book.spans[key], key=lambda each: each.valid_from):
        if first <= span.valid_from < ends and span.case_id is None and book.days_of(span)[0] == span.valid_from:
            yield span
