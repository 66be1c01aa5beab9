"""Ties the record of what clearing has been told to the manifest of the set that told it."""

from collections.abc import Iterable

from workbench.rules.basics.numbers import plain
from workbench.store.hashing import digest
from workbench.store.tables.evening import HandedProduct, HandedSeries


def handed_digest(series: Iterable[HandedSeries], products: Iterable[HandedProduct]) -> str:
    return digest(
        {
            "series": {
                s.series_id: [s.case_id, s.product, s.version, *map(plain, (s.strike, s.size, s.price))]
                for s in series
            },
            "products": {each.product: [str(each.day), each.terms] for each in products},
        }
    )
