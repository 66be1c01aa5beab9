"""The imported balances that a product's accruals start from."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from fractions import Fraction
from itertools import pairwise

from sqlmodel import col, select

from workbench.etrf.lineage import rescalings, weights_of
from workbench.rulebook.stored import edition_on
from workbench.rules.contracts.products import ProductTerms
from workbench.rules.etrf.accrual import Balances, rescaled
from workbench.rules.etrf.day_counts import last_exchange_day
from workbench.rules.etrf.underlying import Rescaling
from workbench.rules.etrf.units import to_decimal, to_units
from workbench.store.columns import ALWAYS
from workbench.store.tables.market import Accrual
from workbench.timeline.book import Book, as_traded
from workbench.timeline.codes import Span, lineage, r_factor_since
from workbench.timeline.products import product_in


def openings_of(book: Book, spans: Sequence[Span], terms: Mapping[date, ProductTerms]) -> Iterator[Accrual]:
    """Newest first.

    Balances of a day that was traded on other terms than the book's carry that mistake, and are passed over.
    If no others are known, the earliest of them are scaled, which keeps the contract's value.
    """
    # Balances in a former currency are no use.
    changes = (day for (_, old), (day, new) in pairwise(terms.items()) if old.currency != new.currency)
    query = select(Accrual).where(
        col(Accrual.product).in_([span.product for span in spans]),
        Accrual.day >= max(changes, default=ALWAYS),
    )
    mistaken, has_others = None, False
    for row in book.session.exec(query.order_by(col(Accrual.day).desc())).all():
        # On the day of a move, only a row under the new code is the contracts' own.
        own = (each for each in spans if row.day < each.last or (each is spans[-1] and row.day == each.last))
        if not any(each.product == row.product and each.first <= row.day for each in own):
            continue
        if _effect(book, row) == _effect(as_traded(book.session, row.day), row):
            has_others = True
            yield row
        else:
            mistaken = row
    if mistaken and not has_others:
        yield _scaled(book, mistaken)


def _effect(book: Book, row: Accrual) -> object:
    """What the cases up to that day have done to the accruals."""
    terms = product_in(book, row.product, row.day).terms
    steps = rescalings(lineage(book, row.product, row.day)).items()
    return terms and weights_of(terms), [
        (day, e) for day, own in steps for e in own if e != Rescaling(Fraction(1))
    ]


def _scaled(book: Book, row: Accrual) -> Accrual:
    due, traded = (
        r_factor_since(lineage(each, row.product, row.day), ALWAYS)
        for each in (book, as_traded(book.session, row.day))
    )
    places = edition_on(book.session, row.day)["etrf.accrual_decimals"]
    distributions, funding = map(to_decimal, rescaled(_balances(row), [Rescaling(due / traded)], places))
    return Accrual(
        product=row.product, day=row.day, accrued_distributions=distributions, accrued_funding=funding
    )


def _balances(row: Accrual) -> Balances:
    return to_units(row.accrued_distributions), to_units(row.accrued_funding)


def by_day(rows: Sequence[Accrual]) -> dict[date, Balances]:
    return {last_exchange_day(row.day): _balances(row) for row in reversed(rows)}
