"""Keeps a series that a case missed one series, under whichever code and in whichever order files name it."""

from datetime import date, timedelta
from decimal import Decimal
from typing import TYPE_CHECKING

from workbench.catalogue.series import SeriesKey
from workbench.intake.loaders.common import version_on
from workbench.intake.loaders.spans import Span
from workbench.store.columns import FOREVER

if TYPE_CHECKING:
    from workbench.intake.loaders.series_book import SeriesBook


def under_another_code(book: "SeriesBook", key: SeriesKey, size: Decimal, day: date) -> Span | None:
    """The series that is known only from before its product took a basket's code, or only from after."""
    for old, new, first, ends in book.moves:
        if key[0] == old and day < first:
            for later in book.first_seen((new, *key[1:]), first, ends):
                book.redate(later, valid_from=first)
                return book.add_version(later, key, size, day, first)
        if key[0] == new and first <= day < ends:
            before = book.holding_on((old, *key[1:]), first - timedelta(days=1))
            for missed in (each for each in before if each.valid_to > day):
                rest = missed.valid_to
                book.redate(missed, valid_to=first)
                if ends < rest:
                    book.add_version(missed, missed.key, missed.size, ends, rest)
                return book.add_version(missed, key, missed.size, first, min(ends, rest))
    return None


def after_a_gap(book: "SeriesBook", key: SeriesKey, day: date) -> Span | None:
    """Up to store format 0012, a future ended on the day of a case that had missed it."""
    for span in book.spans[key] if key[2] is None else ():
        starts = [each.valid_from for each in book.versions_of(span) if each.valid_from > span.valid_from]
        ends = min(starts, default=FOREVER)
        if (
            span.valid_to <= day < ends
            and not span.deleted
            and version_on(book.products[key[0]], span.valid_to)
        ):
            return book.add_version(span, key, span.size, day, ends)
    return None
