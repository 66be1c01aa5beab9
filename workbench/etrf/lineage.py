"""The codes that a product's contracts have had, with their underlyings and adjustments."""

from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from itertools import groupby, pairwise

from sqlalchemy import bindparam
from sqlmodel import Session, col, select

from workbench.catalogue.products import terms_of, versions_of
from workbench.catalogue.series import adjustments_of
from workbench.rules.etrf.underlying import Rescaling, Weights
from workbench.rules.products import ProductTerms
from workbench.store.columns import ALWAYS
from workbench.store.tables.catalogue import Adjustment, SeriesVersion

_OWN = select(SeriesVersion.series_id).where(col(SeriesVersion.product) == bindparam("product"))
_MOVED = select(SeriesVersion.series_id).where(
    col(SeriesVersion.series_id).in_(_OWN), col(SeriesVersion.product) != bindparam("product")
)
_VERSIONS_OF_MOVED_SERIES = (
    select(SeriesVersion)
    .where(col(SeriesVersion.series_id).in_(_MOVED))
    .order_by(col(SeriesVersion.series_id), col(SeriesVersion.id))
)


@dataclass(frozen=True)
class Span:
    """The contracts had this code from `first` to `last`. They may have left it on `last`, by `left_by`."""

    product: str
    first: date
    last: date
    left_by: int | None = None


def lineage(session: Session, product: str, until: date) -> list[Span]:
    """Oldest first. Accruals follow the contracts to a basket's new code; a reused code starts afresh."""
    spans: list[Span] = []
    last, left_by, before_id = until, None, None
    while True:
        moves = [
            (old, new)
            for old, new in _moves(session, product)
            if new.valid_from <= last and (before_id is None or new.id < before_id)
        ]
        if not moves:
            return [Span(product, ALWAYS, last, left_by), *spans]
        old, new = max(moves, key=lambda move: move[1].id)
        spans.insert(0, Span(product, new.valid_from, last, left_by))
        if new.product != product:
            return spans
        before_id = min(other.id for _, other in moves if other.case_id == new.case_id)
        product, last, left_by = old.product, new.valid_from, new.case_id


def _moves(session: Session, product: str) -> list[tuple[SeriesVersion, SeriesVersion]]:
    """Each time that a series came to this code or left it."""
    versions = session.exec(_VERSIONS_OF_MOVED_SERIES, params={"product": product})
    return [
        (old, new)
        for _, of_one_series in groupby(versions, key=lambda version: version.series_id)
        for old, new in pairwise(of_one_series)
        if (old.product == product) != (new.product == product)
    ]


def terms_through(session: Session, spans: list[Span]) -> dict[date, ProductTerms]:
    """The product's terms by the day from which they hold, in order."""
    terms = {
        max(version.valid_from, span.first): terms_of(version)
        for span in spans
        for version in versions_of(session, span.product)
        if version.valid_to > span.first and version.valid_from <= span.last
    }
    return dict(sorted(terms.items()))


def weights_of(terms: ProductTerms) -> Weights:
    if terms.basket is None:
        return {terms.underlying: 1}
    return {share: Fraction(weight) for share, weight in terms.basket.items()}


def rescalings(session: Session, spans: list[Span]) -> dict[date, list[Rescaling]]:
    """Each day's adjustments in the order applied. One reversed on its own day leaves no rounding behind."""
    by_day: dict[date, list[Rescaling]] = {}
    for row in _adjustments(session, spans):
        steps = by_day.setdefault(row.effective_date, [])
        r_factor = Fraction(row.r_factor or 1)
        if row.is_reversal and steps and steps[-1].factor == r_factor:
            steps.pop()
        else:
            steps.append(Rescaling(1 / r_factor if row.is_reversal else r_factor, row.index_rebased))
    return by_day


def _adjustments(session: Session, spans: list[Span]) -> list[Adjustment]:
    """One for each case, though the case that moved the contracts may have left one under both codes."""
    by_case: dict[int, Adjustment] = {}
    for span in spans:
        for row in adjustments_of(session, [span.product]):
            if span.first <= row.effective_date <= span.last:
                by_case.setdefault(row.case_id, row)
            if row.case_id == span.left_by:
                break
    return sorted(by_case.values(), key=lambda row: row.id)
