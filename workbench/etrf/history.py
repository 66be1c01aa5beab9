"""One product's accruals day by day, from its opening balances and the market data."""

from dataclasses import dataclass
from datetime import date
from itertools import pairwise

from sqlmodel import Session, col, select

from workbench.catalogue.products import product_on, products_on_share
from workbench.catalogue.shares import find_share
from workbench.errors import InvalidInput, MissingData, NotFound
from workbench.etrf.lineage import Span, lineage, rescalings, terms_through, weights_of
from workbench.etrf.market import MarketData
from workbench.rules.etrf.accrual import AccruedDay, Run, accrue
from workbench.rules.etrf.day_counts import last_exchange_day
from workbench.rules.etrf.lines import marks_in_balances
from workbench.rules.etrf.marks import Marks
from workbench.rules.etrf.underlying import Underlying
from workbench.rules.etrf.units import to_units
from workbench.rules.families import Family
from workbench.rules.model import suggestion
from workbench.rules.products import ProductTerms
from workbench.store.tables.catalogue import ProductVersion
from workbench.store.tables.market import Accrual


@dataclass(frozen=True)
class History:
    """`terms` are the product's last; `opening` is the last opening row."""

    terms: ProductTerms
    spans: list[Span]
    opening: Accrual
    underlying: Underlying
    run: Run

    @property
    def last(self) -> AccruedDay:
        return self.run.days[-1]

    @property
    def stop(self) -> str | None:
        """What keeps the days after the last from being calculated."""
        return next((cause for day, cause in self.run.stops.items() if day > self.last.day), None)

    @property
    def marks_in_balances(self) -> Marks:
        return marks_in_balances(on for on in self.run.days if on.day > self.opening.day)


def openings_of(session: Session, spans: list[Span]) -> list[Accrual]:
    """Oldest first. On the day of a move, only a row under the new code is the contracts' own."""
    query = select(Accrual).where(col(Accrual.product).in_([span.product for span in spans]))
    return [
        row
        for row in session.exec(query.order_by(col(Accrual.day)))
        for span in spans
        if row.product == span.product
        and span.first <= row.day <= span.last
        and (span is spans[-1] or row.day < span.last)
    ]


def history_of(
    session: Session, product: str, until: date, *, whole: bool = False, data: MarketData | None = None
) -> History | None:
    """From the last opening balances, or the first if `whole`. None where none are kept by that day."""
    return history_along(session, lineage(session, product, until), whole=whole, data=data)


def history_along(
    session: Session, spans: list[Span], *, whole: bool = False, data: MarketData | None = None
) -> History | None:
    rows = openings_of(session, spans)
    terms = terms_through(session, spans)
    for (_, old), (since, new) in pairwise(terms.items()):
        if old.currency != new.currency:  # balances in the old currency are no use
            rows = [row for row in rows if row.day >= since]
    if not rows or not terms:
        return None
    openings = {
        last_exchange_day(row.day): (to_units(row.accrued_distributions), to_units(row.accrued_funding))
        for row in (rows if whole else rows[-1:])
    }
    data = data or MarketData(session)
    underlying = underlying_along(data, spans, terms, min(openings))
    run = accrue(openings, underlying, data.funding(underlying.into.currency), spans[-1].last)
    return History(terms[max(terms)], spans, rows[-1], underlying, run)


def require_etrf(session: Session, product: str, day: date) -> ProductTerms:
    terms = product_on(session, product, day)
    if terms is not None and terms.family is Family.ETRF:
        return terms
    codes = session.exec(select(ProductVersion.product).where(ProductVersion.family == Family.ETRF)).all()
    hint = "" if product in codes else suggestion(product, codes)
    raise NotFound(f"no ETRF {product} is listed on {day}{hint}")


def etrfs_on_share(session: Session, share: str, day: date) -> list[ProductTerms]:
    return [terms for terms in products_on_share(session, share, day) if terms.family is Family.ETRF]


def require_priced_share(session: Session, text: str, day: date) -> str:
    """The key of a share that an ETRF is on, if only as a basket's component with no product of its own."""
    share = share_key(session, text, day)
    if not etrfs_on_share(session, share, day):
        raise InvalidInput.at("underlying", f"no ETRF is listed on {text} on {day}")
    return share


def share_key(session: Session, text: str, day: date) -> str:
    return find_share(session, text, day) or text


def require_priced(session: Session, product: str, day: date) -> History:
    """The product's history, if it reaches `day`."""
    require_etrf(session, product, day)
    history = history_of(session, product, day)
    if history is None:
        raise MissingData(f"no accruals are kept for {product} on {day}; import its opening balances")
    if history.last.day != day:
        raise MissingData(f"{product} has no prices for {day}: {history.stop}")
    return history


def underlying_along(
    data: MarketData, spans: list[Span], terms: dict[date, ProductTerms], first: date
) -> Underlying:
    last, currency = spans[-1].last, terms[max(terms)].currency
    weights = [weights_of(each) for each in terms.values()]
    markets = {each.underlying: each.market for each in terms.values()}  # components may trade elsewhere
    quotes = {
        share: data.quotes(share, first, last, currency, markets.get(share))
        for share in {share for each in weights for share in each}
    }
    into = data.converter(currency, quotes.values(), first, last)
    return Underlying(quotes, list(terms), weights, rescalings(data.session, spans), into)
