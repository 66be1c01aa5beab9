"""The codes that a product's contracts have had, and the adjustments along them."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from math import prod
from typing import NamedTuple

from sqlmodel import Session

from workbench.store.columns import ALWAYS, FOREVER
from workbench.timeline.book import Book, cases_on, entries_query, read_entries, stored_entries
from workbench.timeline.entries import Adjustment, Entry


@dataclass(frozen=True)
class Span:
    """The contracts had this code from `first` to `last`, on which they may have left it."""

    product: str
    first: date
    last: date
    adjustments: tuple[tuple[Entry, Adjustment], ...] = ()


def lineage(book: Book, product: str, until: date) -> list[Span]:
    """Oldest first. Contracts take their past with them to a basket's code; a reused code starts afresh."""
    entries = book.through(until).entries(*book.related_codes([product]))
    spans, own, last = list[Span](), list[tuple[Entry, Adjustment]](), until
    for entry in reversed(entries):
        its = entry.products.get(product)
        if its and its.moved_to:
            return [Span(product, entry.day, last, tuple(own)), *spans]
        if its and its.adjusts:
            own.insert(0, (entry, its))
        if old := next((code for code, each in entry.products.items() if each.moved_to == product), None):
            spans.insert(0, Span(product, entry.day, last, tuple(own)))
            product, own, last = old, [], entry.day
    return [Span(product, ALWAYS, last, tuple(own)), *spans]


def r_factor_since(spans: Sequence[Span], day: date) -> Fraction:
    """What turns a price of `day` into the terms at the end of these spans."""
    factors = (its.r_factor for span in spans for entry, its in span.adjustments if entry.day > day)
    return prod(map(Fraction, filter(None, factors)), start=Fraction(1))


def last_rewritten(book: Book, spans: Sequence[Span]) -> date | None:
    """The last day on which the contracts began to be traded as if their past had been another."""
    first_days: dict[int, date] = {}
    days = []
    for code in book.related_codes([spans[-1].product]):
        for entry in stored_entries(book.session, code):
            if entry.products:
                first_days[entry.case_id] = min(entry.day, first_days.get(entry.case_id, FOREVER))
            if first_days.get(entry.case_id, FOREVER) < entry.traded_from <= spans[-1].last:
                days.append(entry.traded_from)
    return max((day for day in days if day > spans[0].first), default=None)


def code_in(book: Book, origin: Span) -> str:
    """The code that the book leaves the contracts with which began as `origin`."""
    code = origin.product
    for entry in book.entries(*book.related_codes([code])):
        if entry.day > origin.first and code in entry.products:
            code = entry.products[code].moved_to or code
    return code


class Move(NamedTuple):
    """From `first` up to, but not including, `ends`, the contracts of `old` were traded as `new`."""

    old: str
    new: str
    first: date
    ends: date


@dataclass
class Traded:
    """What the cases have done to some products as they were traded."""

    days: dict[str, set[date]] = field(default_factory=lambda: defaultdict(set))  # of adjustments, by product
    moves: list[Move] = field(default_factory=list)


def traded_changes(session: Session, codes: Collection[str]) -> Traded:
    """A case that was cancelled for its own day has left no trace."""
    by_case: dict[int, dict[date, Entry]] = defaultdict(dict)
    for entry in read_entries(session, session.exec(entries_query(cases_on(codes)))):
        by_case[entry.case_id][entry.traded_from] = entry
    traded = Traded()
    for own in by_case.values():
        touched: set[str] = set()
        for day, entry in sorted(own.items()):
            touched |= {code for code, each in entry.products.items() if each.adjusts}
            for code in touched:
                traded.days[code].add(day)
        traded.moves += _moves(own)
    return traded


def _moves(entries: dict[date, Entry]) -> Iterator[Move]:
    since: dict[tuple[str, str], date] = {}
    for day in (*sorted(entries), FOREVER):
        products = entries[day].products if day in entries else {}
        now = {(code, each.moved_to) for code, each in products.items() if each.moved_to}
        yield from (Move(*pair, first, day) for pair, first in since.items() if pair not in now)
        since = {pair: since.get(pair, day) for pair in now}
