"""One search for shares, products, cases and notices, and for the case behind a contract size."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlmodel import Session, col, select

from workbench import clock
from workbench.access.actor import Actor
from workbench.cases.reading.viewing import list_cases
from workbench.catalogue.lookup import search_products
from workbench.catalogue.shares import ListedShare, describe_share, find_share, search_shares
from workbench.notices.reading import list_notices
from workbench.rules.basics.numbers import read_number, rounded
from workbench.rules.contracts.products import ProductTerms
from workbench.store.database import Store
from workbench.store.tables.cases import Case
from workbench.store.tables.catalogue import SeriesVersion
from workbench.store.tables.notices import Notice

MOST = 15  # of each sort


@dataclass(frozen=True)
class Hits:
    shares: Sequence[ListedShare]
    products: Sequence[ProductTerms]
    cases: Sequence[Case]
    notices: Sequence[Notice]
    sizes: Sequence[tuple[str, Case]]  # a product, and the case that gave series of it the size searched for


def search(store: Store, actor: Actor, text: str) -> Hits:
    found = search_products(store, actor, clock.today(), text)
    products = [*found.listed, *found.unlisted]
    with store.reading() as session:
        codes = list(dict.fromkeys(product.underlying for product in products))[:MOST]
        keys = [find_share(session, code, clock.today()) or code for code in codes]
        keys += [share.underlying for share in search_shares(session, text, MOST)]
        shares = [describe_share(session, key) for key in list(dict.fromkeys(keys))[:MOST]]
        sizes = _sized(session, text)
    cases = list(list_cases(store, actor, text=text, size=MOST).items)
    if len(shares) == 1:  # found by a product's code or an ISIN, which no title holds
        on_share = list_cases(store, actor, underlying=shares[0].underlying, size=MOST).items
        cases += [case for case in on_share if case.id not in {each.id for each in cases}]
    return Hits(
        shares, products[:MOST], cases[:MOST], list_notices(store, actor, size=MOST, text=text).items, sizes
    )


def _sized(session: Session, text: str) -> list[tuple[str, Case]]:
    try:
        size = read_number(text)
    except ValueError:
        return []
    # SQLite compares the stored text, which has 4 places or, for a whole size, none.
    spellings = [spelled for places in range(9) if (spelled := rounded(size, places)) == size]
    made = select(SeriesVersion.product, SeriesVersion.case_id).where(
        col(SeriesVersion.size).in_(spellings), col(SeriesVersion.case_id).is_not(None)
    )
    rows = session.exec(
        made.distinct().order_by(col(SeriesVersion.case_id).desc(), SeriesVersion.product).limit(MOST)
    )
    return [(product, session.get_one(Case, case_id)) for product, case_id in rows.all()]
