"""Where the terms that series were traded on depart from those that were due, for a page to draw."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from sqlmodel import Session

from workbench.rules.contracts.products import ProductTerms
from workbench.timeline.book import as_due, as_traded, stored_entries
from workbench.timeline.entries import SeriesTerms
from workbench.timeline.products import product_in
from workbench.timeline.series import Line, lines_of, terms_of


class Shown(NamedTuple):
    product: str
    size: Decimal
    underlying: str
    basket: tuple[tuple[str, Decimal], ...]
    strike: Decimal | None


class Period(NamedTuple):
    """It lasts until the next one. The first has no `since`; a series that is not listed has no terms."""

    since: date | None
    traded: Shown | None
    due: Shown | None


@dataclass(frozen=True)
class Departure:
    """One series, which stands for `count` that differ from it in strike or expiry alone."""

    series: str
    count: int
    periods: list[Period]


def departures(session: Session, codes: Iterable[str]) -> Iterator[Departure]:
    book = as_due(session)
    related = book.related_codes(codes)
    entries = [each for code in related for each in stored_entries(session, code)]
    mended = {e.case_id for e in entries if e.traded_from != e.day or not e.products}
    if not mended:
        return
    first = min(e.day for e in entries if e.case_id in mended)
    days = sorted({day for e in entries for day in (e.day, e.traded_from) if day >= first})
    traded = cache(lambda code, day: product_in(as_traded(session, day), code, day).terms)
    due = cache(lambda code, day: product_in(book, code, day).terms)
    alike: dict[object, list[tuple[Line, list[Period]]]] = defaultdict(list)
    for line in (each for each in lines_of(book, related, first) if each.first_day < days[-1]):
        periods: list[Period] = []
        for day in (max(first - date.resolution, line.first_day), *days):
            if line.first_day <= day <= line.traded[0].identity.expiry and not line.has_gone_by(day):
                was, should = terms_of(line.last_traded(day).terms), line.due_on(day)
                pair = (
                    _shown(was, traded(was.product, day)) if line.is_traded_on(day) else None,
                    None if should.ends else _shown(should, due(should.product, day)),
                )
                if not periods or periods[-1][1:] != pair:
                    periods.append(Period(day if periods else None, *pair))
        if any(each.traded != each.due for each in periods):
            pattern = tuple((p.since, *(side and side[:-1] for side in (p.traded, p.due))) for p in periods)
            alike[pattern].append((line, periods))
    for (line, periods), *others in alike.values():
        yield Departure(line.traded[0].name, 1 + len(others), periods)


def _shown(terms: SeriesTerms, product: ProductTerms | None) -> Shown:
    basket = tuple((product.basket or {}).items()) if product else ()
    return Shown(terms.product, terms.size, product.underlying if product else "", basket, terms.strike)
