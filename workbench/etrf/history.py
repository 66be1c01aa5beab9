"""One product's accruals day by day, from its opening balances and the market data."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import islice

from sqlmodel import Session, select

from workbench.catalogue.products import product_on, products_on_share
from workbench.catalogue.shares import find_share
from workbench.errors import InvalidInput, MissingData, NotFound
from workbench.etrf.lineage import rescalings, terms_through, weights_of
from workbench.etrf.market import MarketData, market_data
from workbench.etrf.openings import by_day, openings_of
from workbench.rules.basics.model import suggestion
from workbench.rules.basics.phrases import say
from workbench.rules.contracts.families import Family
from workbench.rules.contracts.products import ProductTerms
from workbench.rules.etrf.accrual import AccruedDay, Run, accrue
from workbench.rules.etrf.lines import marks_in_balances
from workbench.rules.etrf.marks import Input, Mark, Marks
from workbench.rules.etrf.underlying import Underlying
from workbench.rules.etrf.units import to_decimal
from workbench.store.remembering import unchanging
from workbench.store.tables.catalogue import ProductVersion
from workbench.store.tables.market import Accrual
from workbench.timeline.book import Book, as_traded
from workbench.timeline.codes import Span, code_in, last_rewritten, lineage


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


def history_of(
    session: Session, product: str, until: date, *, whole: bool = False, data: MarketData | None = None
) -> History | None:
    """As traded, from the last opening balances, or the first if `whole`. None where none are kept."""
    book, data = as_traded(session, until), data or market_data(session)
    with unchanging(session):
        spans = lineage(book, product, until)
        history = history_along(book, spans, whole=whole, data=data)
        if history is None or not whole or (day := last_rewritten(book, spans)) is None:
            return history
        eve = day - timedelta(days=1)
        earlier = history_of(session, code_in(as_traded(session, eve), spans[0]), eve, whole=True, data=data)
    return _after(earlier, history, day) if earlier else history


def history_along(
    book: Book, spans: list[Span], *, whole: bool = False, data: MarketData | None = None
) -> History | None:
    """With the accruals that the book gives."""
    terms = terms_through(book, spans)
    rows = list(islice(openings_of(book, spans, terms), None if whole else 1)) if terms else []
    if not rows:
        return None
    data, openings = data or market_data(book.session), by_day(rows)
    underlying = underlying_along(data, spans, terms, min(openings))
    run = accrue(openings, underlying, data.funding(underlying.into.currency), spans[-1].last)
    return History(terms[max(terms)], spans, rows[0], underlying, run)


def _after(earlier: History, later: History, day: date) -> History:
    """The days before `day` keep the figures that they had. From then on they are those of `later`."""
    days = [each for each in later.run.days if each.day >= day]
    would_be = next((each for each in later.run.days if each.day == earlier.last.day), None)
    if days and would_be and would_be.accrued != earlier.last.accrued:
        note = say(
            "A case has been put right: the day starts from the balances {distributions} and {funding}.",
            distributions=to_decimal(would_be.accrued_distributions),
            funding=to_decimal(would_be.accrued_funding),
        )
        days[0] = days[0]._replace(marks=(*days[0].marks, Mark(Input.BALANCES, note, is_fallback=False)))
    old, new = earlier.underlying, later.underlying
    starts = [each for each in new.starts if each > day]
    underlying = Underlying(
        {**old.quotes, **new.quotes},
        [*old.starts, day, *starts],
        [*old.weights, *map(new.weights_on, (day, *starts))],
        {**old.rescalings, **{its: steps for its, steps in new.rescalings.items() if its >= day}},
        replace(new.into, rates={**old.into.rates, **new.into.rates}),
    )
    spans = [replace(each, first=max(each.first, day)) for each in later.spans if each.last >= day]
    stops = earlier.run.stops | {its: why for its, why in later.run.stops.items() if its >= day or not days}
    run = Run([*earlier.run.days, *days], stops)
    return History(later.terms, [*earlier.spans, *spans], later.opening, underlying, run)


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
    return Underlying(quotes, list(terms), weights, rescalings(spans), into)
