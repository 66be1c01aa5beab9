"""A series' last settlement price on the terms that it is traded on."""

from collections.abc import Callable, Collection, Sequence
from datetime import date
from decimal import Decimal

from sqlmodel import Session

from workbench.catalogue.products import product_on
from workbench.catalogue.series import LatestPrice, latest_prices
from workbench.store.tables.catalogue import SeriesIdentity, SeriesVersion
from workbench.timeline.book import as_traded
from workbench.timeline.series import Line, lines_of

FindPrices = Callable[[Session, Collection[int], date], dict[int, LatestPrice]]


def prices_of(
    session: Session, lines: Sequence[Line], day: date, find: FindPrices = latest_prices
) -> dict[Line, LatestPrice]:
    """Each series' last settlement on or before `day`, on the terms that it was traded on then."""
    by_id = {each.id: line for line in lines for each in line.traded}
    latest = sorted(find(session, by_id, day).items(), key=lambda each: each[1].day)
    return {by_id[key]: price for key, price in latest}


def standing_price(session: Session, terms: SeriesVersion, latest: LatestPrice | None) -> Decimal | None:
    """The market's, unless a case has adjusted it since. An option's is never adjusted, and so lapses."""
    if terms.case_id is None or (latest is not None and latest.day >= terms.valid_from):
        return latest.price if latest else None
    if latest is None or latest.price is None or terms.strike is not None:
        return terms.price
    # Not the version's own price: the market's can arrive, or be corrected, after a restatement.
    day, expiry = terms.valid_from, session.get_one(SeriesIdentity, terms.series_id).expiry
    lines = lines_of(as_traded(session, day), [terms.product], expiry)
    line = next(each for each in lines if any(one.id == terms.series_id for one in each.traded))
    product = product_on(session, terms.product, day)
    return line.price(session, latest, terms.size, product.price_decimals if product else None)
