"""Reading the catalogue: a search or an annex as of a day, and one product's history."""

from dataclasses import dataclass
from datetime import date

from sqlalchemy import func
from sqlmodel import Session, col, select

from workbench.access.actor import Actor
from workbench.catalogue.annexes import annex_order, folded
from workbench.catalogue.products import product_on, products_on, terms_of, versions_of
from workbench.catalogue.series import ListedSeries, series_on
from workbench.catalogue.shares.lookup import shown_product
from workbench.catalogue.shares.register import Register
from workbench.errors import NotFound
from workbench.rules.basics.model import suggestion
from workbench.rules.contracts.products import ProductChange, ProductTerms
from workbench.store.columns import ALWAYS
from workbench.store.database import Store
from workbench.store.tables.cases import Case
from workbench.store.tables.catalogue import CatalogueChange, ProductVersion
from workbench.store.tables.timeline import DueEntry, DueProduct


@dataclass(frozen=True)
class Found:
    """`unlisted` products match but are not listed on the day; each has its latest terms.

    Here and in a product's record, terms name their shares by the code of the day.
    """

    listed: list[ProductTerms]
    unlisted: list[ProductTerms]


@dataclass(frozen=True)
class HistoryEntry:
    day: date
    change: ProductChange
    source: str
    assumed: str | None
    case_id: int | None


@dataclass(frozen=True)
class ProductRecord:
    """If the product is not listed on the day, `terms` are its latest."""

    terms: ProductTerms
    share: str  # its key
    is_listed: bool
    history: list[HistoryEntry]
    series: list[ListedSeries]
    cases: list[Case]
    same_share: list[ProductTerms]


def search_products(store: Store, actor: Actor, day: date, text: str = "") -> Found:
    """Each word must be in a code, name, ISIN, group or market that the product has, had or will have."""
    actor.require_staff("read the catalogue")
    words = folded(text).split()
    with store.reading() as session:
        versions = session.exec(select(ProductVersion).order_by(col(ProductVersion.valid_from))).all()
        register = Register(session, whole=True)
    on_day = {v.product: v for v in versions if v.valid_from <= day < v.valid_to}
    latest = {version.product: version for version in versions}
    matching = {v.product for v in versions if _matches(words, v, on_day.get(v.product, v), register)}
    listed = [shown_product(register, terms_of(on_day[code]), day) for code in matching & on_day.keys()]
    unlisted = (
        [shown_product(register, terms_of(latest[code]), day) for code in matching - on_day.keys()]
        if words
        else []
    )
    return Found(sorted(listed, key=annex_order), sorted(unlisted, key=annex_order))


def _matches(words: list[str], version: ProductVersion, on_day: ProductVersion, register: Register) -> bool:
    # A former name or ISIN still means the product. A former group does not.
    share = register.get(version.underlying)
    known_as = (
        version.product,
        share and share.known_as(),
        version.name,
        version.isin,
        on_day.group,
        on_day.market,
    )
    text = folded(" ".join(str(each) for each in known_as if each))
    return all(word in text for word in words)


def change_days(store: Store, actor: Actor) -> list[tuple[date, int]]:
    """Each day on which the catalogue changes, newest first, with the number of products."""
    actor.require_staff("read the catalogue")
    day = col(CatalogueChange.effective_date)
    query = select(day, func.count(col(CatalogueChange.product).distinct())).where(day > ALWAYS)
    with store.reading() as session:
        return list(session.exec(query.group_by(day).order_by(day.desc())))


def product_record(store: Store, actor: Actor, code: str, day: date) -> ProductRecord:
    actor.require_staff("read the catalogue")
    with store.reading() as session:
        history = _history(session, code)
        listed = product_on(session, code, day)
        terms = listed or _latest_terms(session, code, history)
        same_share = products_on(session, day, ProductVersion.underlying == terms.underlying)
        return ProductRecord(
            terms=shown_product(Register(session), terms, day),
            share=terms.underlying,
            is_listed=listed is not None,
            history=history,
            series=series_on(session, [code], day),
            cases=_cases(session, code),
            same_share=[other for other in same_share if other.product != code],
        )


def _latest_terms(session: Session, code: str, history: list[HistoryEntry]) -> ProductTerms:
    if versions := versions_of(session, code):
        return terms_of(versions[-1])
    if history:  # listed and removed on one day, as when a case is reversed
        return history[-1].change.terms
    known = session.exec(select(ProductVersion.product).distinct()).all()
    raise NotFound(f"There is no product {code}{suggestion(code, known) or '.'}")


def _history(session: Session, code: str) -> list[HistoryEntry]:
    query = select(CatalogueChange).where(CatalogueChange.product == code)
    return [
        HistoryEntry(
            row.effective_date,
            ProductChange.model_validate({"before": row.before, "after": row.after}),
            row.source,
            row.assumed,
            row.case_id,
        )
        for row in session.exec(query.order_by(col(CatalogueChange.effective_date), col(CatalogueChange.id)))
    ]


def _cases(session: Session, code: str) -> list[Case]:
    """The cases that changed the product's terms or its series, newest first."""
    changed = select(CatalogueChange.case_id).where(CatalogueChange.product == code)
    adjusted = select(DueEntry.by_case).where(
        col(DueEntry.case_id).in_(select(DueEntry.case_id).join(DueProduct).where(DueProduct.product == code))
    )
    query = select(Case).where(col(Case.id).in_(changed) | col(Case.id).in_(adjusted))
    return list(session.exec(query.order_by(col(Case.effective_date).desc(), col(Case.id).desc())))
