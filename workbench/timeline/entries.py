"""An entry of the book "as due": all that one case does to products and series."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from workbench.rules.contracts.families import Family, Method
from workbench.rules.contracts.products import ProductChange, ProductTerms
from workbench.rules.etrf.underlying import Rebasing
from workbench.rules.result import Result

CHANGING = (Method.R_FACTOR, Method.BASKET, Method.FAIR_VALUE)
LAST_TURN = 2**62  # of a case that is not applied yet: it comes after the others of its day


class SeriesTerms(NamedTuple):
    product: str
    strike: Decimal | None
    version: int
    size: Decimal
    price: Decimal | None = None  # a future's last settlement price, as the case adjusted it
    ends: bool = False

    @property
    def contract(self) -> tuple[str, Decimal | None, Decimal, bool]:
        """What one contract is. The version only counts the changes."""
        return self.product, self.strike, self.size, self.ends


class Adjustment(NamedTuple):
    """What a case does to one product. The fields are those of the table `due_product`."""

    adjusts: bool
    r_factor: Decimal | None
    moved_to: str | None
    change: ProductChange | None


@dataclass(frozen=True)
class Entry:
    """`turn` orders the cases of one day. A stored entry has an `id`, by which its series are read."""

    case_id: int
    day: date
    traded_from: date
    turn: int = LAST_TURN
    rebasing: Rebasing | None = None
    products: Mapping[str, Adjustment] = field(default_factory=dict)
    series: Mapping[int, SeriesTerms] = field(default_factory=dict)
    id: int | None = None

    @property
    def place(self) -> tuple[date, int]:
        return self.day, self.turn

    @property
    def shares(self) -> set[str]:
        """The shares under the products that it lists, changes or removes."""
        return shares_moved(each.change for each in self.products.values() if each.change)


def entry_of(case_id: int, result: Result, traded_from: date, turn: int = LAST_TURN) -> Entry:
    """Two series that merge each keep a line of their own: merging is a fact of the book "as traded"."""
    changed = [each for each in result.series if each.method in CHANGING]
    factors, changes = (
        adjusted_products(result),
        {each.terms.product: each for each in result.product_changes},
    )
    moves = {e.before.product: e.after.product for e in changed if e.before.product != e.after.product}
    r_factor = result.r_factors.get(Family.ETRF)
    return Entry(
        case_id,
        result.effective_date,
        traded_from,
        turn,
        Rebasing(result.underlying or "", r_factor) if result.index_rebased and r_factor else None,
        {
            code: Adjustment(code in factors, factors.get(code), moves.get(code), changes.get(code))
            for code in sorted(factors | changes)
        },
        {
            each.series_id: SeriesTerms(
                terms.product, terms.strike, terms.version, terms.size, terms.price, ends
            )
            for each in changed
            for terms, ends in [(each.after, each.method is Method.FAIR_VALUE)]
            if each.series_id
        },
    )


def adjusted_products(result: Result) -> dict[str, Decimal | None]:
    """With the R by which their sizes changed, if they did.

    A product with no series counts too: its accruals are adjusted, and series listed later are new.
    """
    with_series = {outcome.before.product for outcome in result.series}
    factors: dict[str, Decimal | None] = {
        terms.product: r_factor
        for terms in result.products
        if terms.product not in with_series and (r_factor := result.size_factor(terms.family, terms.basket))
    }
    for each in result.series:
        if each.method in CHANGING:
            r_factor = result.size_factor(each.family, each.before.basket)
            factors |= dict.fromkeys((each.before.product, each.after.product), r_factor)
    return factors


def shares_under(products: Iterable[ProductTerms]) -> set[str]:
    return {share for each in products for share in (each.underlying, *(each.basket or ()))}


def shares_moved(changes: Iterable[ProductChange]) -> set[str]:
    """The shares under these products, before the changes and after them."""
    return shares_under(terms for each in changes for terms in (each.before, each.after) if terms)
