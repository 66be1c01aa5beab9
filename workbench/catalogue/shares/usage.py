"""What the products say about their shares: until when each is in use, and in which currency it is quoted."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

from sqlmodel import Session, col, select

from workbench.rules.basics.currency import PENCE, POUNDS
from workbench.rules.contracts.families import Family
from workbench.rules.contracts.products import ProductTerms
from workbench.store.columns import ALWAYS, FOREVER
from workbench.store.positions import held_since
from workbench.store.tables.cases import Case
from workbench.store.tables.catalogue import CatalogueChange, ProductVersion

CATALOGUE_CASE = "catalogue"


def held_products(session: Session, key: str) -> list[str]:
    """The products that have ever had positions and the share as underlying, alone or in a basket."""
    query = select(ProductVersion.product, ProductVersion.underlying, col(ProductVersion.basket))
    on_it = {code for code, own, basket in session.exec(query) if key in (own, *(basket or ()))}
    return held_since(session, ALWAYS, on_it)


@dataclass(frozen=True)
class Listing:
    """A product on its first day. `currency` is None if it tells nothing of the share's."""

    day: date
    underlying: str
    currency: str | None


class Usage:
    """The stored products, and those that are about to be."""

    def __init__(self, session: Session) -> None:
        self.listings: dict[str, Listing] = {}
        self._by_share: dict[str, set[str]] = defaultdict(set)
        self._until: dict[str, date] = {}
        # A successor takes its currency from the product before it, whatever its share is quoted in.
        successors = set(
            session.exec(
                select(CatalogueChange.product, col(CatalogueChange.effective_date))
                .join(Case)
                .where(col(CatalogueChange.before).is_(None), Case.procedure != CATALOGUE_CASE)
            )
        )
        names = ("product", "valid_from", "valid_to", "family", "underlying", "currency", "basket")
        query = select(*(getattr(ProductVersion, name) for name in names))
        for product, since, until, family, share, currency, basket in session.exec(query):
            tells = family != Family.DIVIDEND_FUTURE and (product, since) not in successors
            self._first(product, Listing(since, share, currency if tells else None))
            for key in (share, *(basket or ())):
                self._until[key] = max(until, self._until.get(key, ALWAYS))

    def add(self, terms: ProductTerms, day: date) -> None:
        """The product has these terms from `day` on."""
        tells = terms.family is not Family.DIVIDEND_FUTURE
        self._first(terms.product, Listing(day, terms.underlying, terms.currency if tells else None))
        self._until[terms.underlying] = FOREVER

    def until(self, key: str) -> date | None:
        """The first day on which no product is on the share or holds it. None if none ever has."""
        return self._until.get(key)

    def first_currencies(self, key: str) -> set[str]:
        """The currencies of the products first listed on the share, with pence for pence and pounds."""
        listings = [self.listings[product] for product in self._by_share[key]]
        own = [each for each in listings if each.underlying == key and each.currency]
        first = min((each.day for each in own), default=None)
        currencies = {each.currency for each in own if each.day == first and each.currency}
        return currencies - {POUNDS} if PENCE in currencies else currencies

    def _first(self, product: str, listing: Listing) -> None:
        if product not in self.listings or listing.day <= self.listings[product].day:
            self.listings[product] = listing
            self._by_share[listing.underlying].add(product)
