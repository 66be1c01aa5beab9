"""The terms that series and products should have had on a day that is past.

The store keeps the terms that they were traded on. Where a restatement has found those wrong, marks say
what they should have been, and every case that falls on such a day reads the store through them.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Any

from sqlalchemy import union
from sqlmodel import Session, col, select

from workbench.cases.effects import CHANGING, adjusted_products
from workbench.cases.lookup import turn_of
from workbench.catalogue.products import product_on, products_on_share
from workbench.catalogue.series import ListedSeries, SeriesKey
from workbench.ledger.standing import EVENT, RESTATEMENT, REVERSAL, shares_moved_by, with_todays_keys
from workbench.rules.families import Method
from workbench.rules.model import Figure, Frozen
from workbench.rules.products import ProductChange, ProductTerms
from workbench.rules.result import Contract, Result
from workbench.store.prepared import prepared
from workbench.store.remembering import remembered
from workbench.store.tables.cases import Application, Case, CaseEvent
from workbench.store.tables.catalogue import CatalogueChange, SeriesVersion

STANDS_ON = ("underlying", "basket")
_SET_BY_CASES = (*STANDS_ON, "name", "isin", "size")


class SeriesMark(Frozen):
    terms: Contract
    ended: bool = False
    merged_into: int | None = None
    # Where an undone case leaves it as it was: that stored version, whose size an import can still correct.
    version_id: int | None = None


class ProductMark(Frozen):
    """Only `fields` count, so that a change made in the catalogue since is not undone."""

    terms: ProductTerms
    fields: tuple[str, ...] = STANDS_ON
    listed: bool = True


class Mark(Frozen):
    """How one case should have left the series and products that it covers."""

    case_id: int
    day: date
    turn: int
    series: dict[int, SeriesMark]
    products: dict[str, ProductMark]
    r_factors: dict[str, Figure] = {}  # by product

    @property
    def shares(self) -> set[str]:
        return shares_under(each.terms for each in self.products.values())


def shares_under(products: Iterable[ProductTerms]) -> set[str]:
    return {share for each in products for share in (each.underlying, *(each.basket or ()))}


def mark_of(result: Result, case_id: int, turn: int, merges: Mapping[int, int]) -> Mark:
    products = {each.product: ProductMark(terms=each) for each in result.products}
    for change in result.product_changes:
        fields = (*STANDS_ON, *change.changed_fields())
        products[change.terms.product] = ProductMark(
            terms=change.terms, fields=fields, listed=bool(change.after)
        )
    return Mark(
        case_id=case_id,
        day=result.effective_date,
        turn=turn,
        series={
            each.series_id: SeriesMark(
                terms=each.after,
                ended=each.method is Method.FAIR_VALUE,
                merged_into=merges.get(each.series_id),
            )
            for each in result.series
            if each.series_id
        },
        products=products,
        r_factors={product: r for product, r in adjusted_products(result).items() if r},
    )


def restated_marks(session: Session, shares: Collection[str], cum_day: date) -> list[Mark]:
    """Of the restatements and reversals that took effect after `cum_day`. From then on the store is right."""
    return _restated_marks(session, frozenset(shares), cum_day)


@prepared
def _mending(shares: Collection[str], cum_day: date) -> Any:
    on_shares = select(CaseEvent.case_id).where(
        col(CaseEvent.underlying).in_(shares), col(CaseEvent.kind).in_([RESTATEMENT, REVERSAL])
    )
    # A reversal names only its case's own share, and not the bidder or the spun-off one.
    moving = select(CatalogueChange.case_id).where(CatalogueChange.effective_date > cum_day)
    return (
        select(Case, Application.inputs, col(Case.id).in_(on_shares))
        .join(Application, col(Application.case_id) == Case.id)
        .where(col(Case.id).in_(union(on_shares, moving)), col(Case.effective_date) > cum_day)
        .where(col(Case.id).in_(on_shares) | (col(Case.procedure) == REVERSAL))
        .order_by(col(Application.id))
    )


@remembered
def _restated_marks(session: Session, shares: frozenset[str], cum_day: date) -> list[Mark]:
    marks: list[Mark] = []
    for case, inputs, is_named in _mending(session, shares, cum_day).all():
        if case.procedure == RESTATEMENT:
            marks += (Mark.model_validate(with_todays_keys(session, each)) for each in inputs["marks"])
        elif is_named or shares & shares_moved_by(session, case.id):
            marks += _reversed(session, case, inputs["original"])
    return [_with_todays_sizes(session, each) for each in marks]


def _with_todays_sizes(session: Session, mark: Mark) -> Mark:
    ids = [each.version_id for each in mark.series.values() if each.version_id]
    query = select(col(SeriesVersion.series_id), col(SeriesVersion.size)).where(
        col(SeriesVersion.id).in_(ids)
    )
    corrected = {
        key: old.model_copy(update={"terms": old.terms.model_copy(update={"size": size})})
        for key, size in (session.exec(query) if ids else ())
        if (old := mark.series.get(key)) and old.terms.size != size
    }
    return mark.model_copy(update={"series": mark.series | corrected}) if corrected else mark


def _reversed(session: Session, reversal: Case, applied: object) -> list[Mark]:
    """A case that is reversed for a later day should have left the terms as it found them."""
    original = session.get_one(Case, reversal.parent_id)
    if original.procedure != EVENT or original.effective_date == reversal.effective_date:
        return []
    result = Result.model_validate(with_todays_keys(session, applied))
    changed = [each for each in result.series if each.method in CHANGING]
    if not (changed or result.product_changes):
        return []
    undone = {
        "series": [each.model_copy(update={"after": each.before, "method": Method.NONE}) for each in changed],
        "product_changes": [
            ProductChange(before=each.after, after=each.before) for each in reversed(result.product_changes)
        ],
    }
    mark = mark_of(result.model_copy(update=undone), original.id, turn_of(session, original.id) or 0, {})
    found = _versions_ended_by(session, original, list(mark.series))
    series = {
        key: each.model_copy(update={"version_id": found.get(key)}) for key, each in mark.series.items()
    }
    return [mark.model_copy(update={"r_factors": {}, "series": series})]


def _versions_ended_by(session: Session, case: Case, series_ids: list[int]) -> dict[int, int]:
    query = select(SeriesVersion).where(
        col(SeriesVersion.series_id).in_(series_ids), col(SeriesVersion.valid_from) <= case.effective_date
    )
    found, passed = {}, set()
    for version in session.exec(query.order_by(col(SeriesVersion.id))):
        if version.case_id == case.id:
            passed.add(version.series_id)
        if version.series_id not in passed:
            found[version.series_id] = version.id
    return found


def _name(series: ListedSeries, mark: SeriesMark) -> SeriesKey:
    terms = mark.terms
    return terms.product, series.identity.expiry, series.identity.type, terms.strike, terms.version


@dataclass(frozen=True)
class Past:
    """Of several marks on one series, the last counts."""

    marks: tuple[Mark, ...] = ()

    @classmethod
    def before(cls, day: date, turn: int, marks: Iterable[Mark]) -> "Past":
        """A case's newest mark of a day takes the place of its earlier ones."""
        earlier = [each for each in marks if (each.day, each.turn) < (day, turn)]
        newest = {(each.case_id, each.day): each for each in earlier}
        return cls(tuple(each for each in earlier if newest[each.case_id, each.day] is each))

    @cached_property
    def series(self) -> dict[int, tuple[date, SeriesMark]]:
        return {key: (mark.day, each) for mark in self.marks for key, each in mark.series.items()}

    @cached_property
    def codes(self) -> set[str]:
        return {code for mark in self.marks for code in mark.products}

    def product(self, session: Session, code: str, cum_day: date, day: date) -> ProductTerms | None:
        """As a case of `day` should find it. One that the store lists goes only by a case of that day."""
        terms = product_on(session, code, cum_day)
        is_listed = terms is not None
        for mark in self.marks:
            if each := mark.products.get(code):
                terms = (terms or each.terms).model_copy(
                    update={f: getattr(each.terms, f) for f in each.fields}
                )
                is_listed = each.listed or (mark.day < day and product_on(session, code, cum_day) is not None)
        if terms is None or not is_listed:
            return None
        on_the_day = product_on(session, code, day) or terms
        return on_the_day.model_copy(update={name: getattr(terms, name) for name in _SET_BY_CASES})

    def products_on_share(self, session: Session, share: str, cum_day: date, day: date) -> list[ProductTerms]:
        """A product that comes to the share only on `day` has no part in that day's events."""
        stored = products_on_share(session, share, cum_day)
        if not self.marks and day == cum_day:
            return stored
        eve, found = Past.before(day, 0, self.marks) if day > cum_day else self, []
        for code in dict.fromkeys([*(each.product for each in stored), *sorted(self.codes)]):
            terms, then = (
                self.product(session, code, cum_day, day),
                eve.product(session, code, cum_day, cum_day),
            )
            if terms and share in shares_under([terms]) and (then is None or share in shares_under([then])):
                found.append(terms)
        return found

    def terms_of(self, stored: Sequence[ListedSeries], day: date) -> dict[int, tuple[date, SeriesMark]]:
        """The marks by series id, given the series that the store lists on `day` and the marked ones.

        A series that a case missed has ended in the store, and later data may have listed it again under
        another id. That one takes its place.
        """
        marks, others, absent = dict(self.series), {}, []
        place = {key: number for number, mark in enumerate(self.marks) for key in mark.series}
        # The code that a product's series should have on that day, where they were traded under another.
        codes = {
            each.terms.product: marks[each.id][1].terms.product
            for each in stored
            if each.id in marks and each.terms.valid_from <= day < each.terms.valid_to
        }
        for each in stored:
            if each.id not in marks:
                others[each.key] = each.id
                others.setdefault((codes.get(each.key[0], each.key[0]), *each.key[1:]), each.id)
            elif not each.terms.valid_from <= day < each.terms.valid_to:
                absent.append(each)
            else:
                others.setdefault(_name(each, marks[each.id][1]), each.id)
        for each in absent:
            since, mark = marks[each.id]
            twin = others.get(_name(each, mark))
            if twin in place and (mark.ended or place[twin] >= place[each.id]):
                twin = None  # its own mark is the newer one
            if each.terms.merged_into is not None or twin is not None:
                marks[each.id] = (since, mark.model_copy(update={"ended": True}))
            if twin is not None and each.terms.merged_into is None:
                marks[twin] = (since, mark)
        return marks

    def followed_by(self, mark: Mark) -> Mark:
        """A series that another has replaced by then is marked as ended, or it would be listed again."""
        replaced = {
            key: each.model_copy(update={"ended": True})
            for key, (_, each) in self.series.items()
            if key not in mark.series and not each.ended and each.merged_into is None
            if each.terms.product in mark.products and mark.series
        }
        return mark.model_copy(update={"series": replaced | mark.series})

    def r_factors(self) -> dict[tuple[int, date], dict[str, Decimal]]:
        """By case and day."""
        return {(mark.case_id, mark.day): mark.r_factors for mark in self.marks}


def products_due(session: Session, share: str, cum_day: date) -> list[ProductTerms]:
    """Those that stood on the share on that day, or should have by the restatements since."""
    past = Past.before(cum_day + timedelta(days=1), 0, restated_marks(session, [share], cum_day))
    return past.products_on_share(session, share, cum_day, cum_day)
