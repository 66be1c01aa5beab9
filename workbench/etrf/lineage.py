"""What a product's contracts have stood on through time, and how their accruals were adjusted."""

from collections.abc import Sequence
from datetime import date
from fractions import Fraction

from workbench.rules.contracts.products import ProductTerms
from workbench.rules.etrf.underlying import Rescaling, Weights
from workbench.timeline.book import Book
from workbench.timeline.codes import Span
from workbench.timeline.products import terms_through_time


def terms_through(book: Book, spans: Sequence[Span]) -> dict[date, ProductTerms]:
    """The product's terms by the day from which they hold, in order."""
    return {
        day: terms
        for span in spans
        for day, terms in terms_through_time(book, span.product, span.first, span.last).items()
    }


def weights_of(terms: ProductTerms) -> Weights:
    if terms.basket is None:
        return {terms.underlying: 1}
    return {share: Fraction(weight) for share, weight in terms.basket.items()}


def rescalings(spans: Sequence[Span]) -> dict[date, list[Rescaling]]:
    """Each day's adjustments, in the order of their cases."""
    by_day: dict[date, list[Rescaling]] = {}
    for entry, its in (each for span in spans for each in span.adjustments):
        by_day.setdefault(entry.day, []).append(Rescaling(Fraction(its.r_factor or 1), entry.rebasing))
    return by_day
