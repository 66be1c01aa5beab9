"""One series through time, with a line for what it was traded on and one for what is due."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from sqlmodel import Session, col, select

from workbench.catalogue.series import LatestPrice, ListedSeries
from workbench.rulebook.stored import edition_on
from workbench.rules.adjusting.restating import price_for_size
from workbench.store.prepared import prepared
from workbench.store.remembering import remembered
from workbench.store.tables.catalogue import SeriesIdentity, SeriesVersion
from workbench.store.tables.timeline import SameSeries
from workbench.timeline.book import Book
from workbench.timeline.entries import Entry, SeriesTerms


@dataclass(eq=False)
class Line:
    """`traded` are its versions, oldest first. `due` are its terms after the book's last entry."""

    traded: list[ListedSeries]
    due: SeriesTerms
    steps: list[tuple[date, SeriesTerms]] = field(default_factory=list)  # what the entries gave it

    @property
    def first_day(self) -> date:
        return self.traded[0].terms.valid_from

    def last_traded(self, day: date) -> ListedSeries:
        """The version that holds on `day`, else the last before it, else the first."""
        return next((each for each in reversed(self.traded) if each.terms.valid_from <= day), self.traded[0])

    def is_traded_on(self, day: date) -> bool:
        terms = self.last_traded(day).terms
        return terms.valid_from <= day < terms.valid_to

    def has_gone_by(self, day: date) -> bool:
        """It has merged into another, or the exchange has deleted it. No case's entry undoes that."""
        terms = self.last_traded(day).terms
        return terms.valid_to <= day and bool(terms.merged_into or terms.deleted)

    def is_due_on(self, day: date) -> bool:
        """It may not have been traded on that day, if a case ended it by mistake."""
        return self.first_day <= day and not self.due.ends and not self.has_gone_by(day)

    def due_on(self, day: date) -> SeriesTerms:
        earlier = (terms for since, terms in reversed(self.steps) if since <= day)
        return next(earlier, terms_of(self.traded[0].terms))

    def is_adjusted_since(self, latest: LatestPrice | None) -> bool:
        return bool(self.steps) and (latest is None or latest.day < self.steps[-1][0])

    def price(
        self, session: Session, latest: LatestPrice | None, size: Decimal, decimals: int | None
    ) -> Decimal | None:
        """A future's last settlement price for this size: the market's, unless a case has adjusted it since.

        One that was traded with another size is scaled, which keeps the contract's value.
        """
        if latest is None or latest.price is None or self.is_adjusted_since(latest):
            return self.due.price if self.is_adjusted_since(latest) else None
        traded = self.last_traded(latest.day).terms.size
        if traded == size:
            return latest.price
        return price_for_size(
            latest.price, traded, size, edition_on(session, latest.day).price_places(decimals)
        )


def terms_of(version: SeriesVersion) -> SeriesTerms:
    return SeriesTerms(version.product, version.strike, version.version, version.size)


def lines_of(book: Book, codes: Iterable[str], expiring_from: date) -> list[Line]:
    """Every series that has had one of these codes or should have, in the order in which tables list them."""
    related = book.related_codes(codes)
    lines = [
        Line(traded, terms_of(traded[0].terms))
        for traded in _traded(book.session, frozenset(related), expiring_from)
    ]
    by_id = {each.id: line for line in lines for each in line.traded}
    for entry in book.entries(*related):
        _follow_codes(entry, lines)
        for key, terms in book.series_of(entry, expiring_from).items():
            if line := by_id.get(key):
                line.due = terms
                line.steps.append((entry.day, terms))
    return sorted(lines, key=_in_tables)


def _follow_codes(entry: Entry, lines: Iterable[Line]) -> None:
    """A series that the case missed is still one of the product's contracts, which have a new code."""
    moves = {code: each.moved_to for code, each in entry.products.items() if each.moved_to}
    for line in lines if moves else ():
        if line.due.product in moves and line.first_day < entry.day:
            line.due = line.due._replace(product=moves[line.due.product])


def _in_tables(line: Line) -> tuple[Any, ...]:
    one, due = line.traded[0].identity, line.due
    return due.product, one.expiry, one.type or "", due.strike or 0, due.version, one.id


@prepared
def _versions(codes: Collection[str], expiring_from: date) -> Any:
    return (
        select(SeriesIdentity, SeriesVersion, col(SameSeries.same_as))
        .join(SeriesVersion, col(SeriesVersion.series_id) == SeriesIdentity.id)
        .outerjoin(SameSeries, col(SameSeries.series_id) == SeriesIdentity.id)
        .where(col(SeriesVersion.product).in_(codes), SeriesIdentity.expiry >= expiring_from)
    )


@remembered
def _traded(session: Session, codes: frozenset[str], expiring_from: date) -> list[list[ListedSeries]]:
    by_series = defaultdict(list)
    for identity, version, same_as in _versions(session, codes, expiring_from):
        by_series[same_as or identity.id].append(ListedSeries(identity, version))
    # Of several that begin on one day, only the last can hold on it.
    return [
        sorted(own, key=lambda e: (e.terms.valid_from, e.terms.valid_from < e.terms.valid_to, e.terms.id))
        for own in by_series.values()
    ]
