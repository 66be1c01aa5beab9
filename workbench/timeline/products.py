"""A product's terms in a book: the catalogue's, with whatever the cases should have done otherwise."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import or_
from sqlmodel import Session, col, select

from workbench.catalogue.products import product_on, products_on_share, versions_of
from workbench.rules.contracts.products import ProductChange, ProductTerms
from workbench.store.prepared import prepared
from workbench.store.remembering import remembered
from workbench.store.tables.timeline import DueEntry, DueProduct
from workbench.timeline.book import (
    Book,
    as_traded,
    entries_query,
    read_entries,
    standing_entries,
    stored_entries,
)
from workbench.timeline.entries import Entry, shares_under
from workbench.timeline.series import lines_of

_LISTED = "listed"
_OF_A_LISTING = ("underlying", "basket", "name", "isin", "size")


class Standing(NamedTuple):
    """A product that should not be listed still has terms, for any series that have been listed in it."""

    terms: ProductTerms | None
    is_listed: bool
    kept: tuple[str, ...] = ()  # fields that the catalogue has changed again since the cases


def _net(changes: Iterable[ProductChange]) -> dict[str, tuple[Any, Any]]:
    """By field, the value before the first change and after the last."""
    net: dict[str, tuple[Any, Any]] = {}
    for change in changes:
        values = {name: (getattr(change.before, name), new) for name, new in change.changed_fields().items()}
        if change.before is None:
            values = {name: (getattr(change.after, name),) * 2 for name in _OF_A_LISTING}
        if change.before is None or change.after is None:
            values[_LISTED] = (change.before is not None, change.after is not None)
        net |= {name: (net.get(name, pair)[0], pair[1]) for name, pair in values.items()}
    return net


def redone(now: ProductTerms | None, made: Sequence[ProductChange], due: Sequence[ProductChange]) -> Standing:
    """One product, had it been changed as `due` and not as `made`. Other changes to it stay."""
    if list(made) == list(due):
        return Standing(now, now is not None)
    was, should = _net(made), _net(due)
    wrong = {}
    for name in was | should:
        start = (was.get(name) or should[name])[0]
        old, new = (net[name][1] if name in net else start for net in (was, should))
        if old != new:
            wrong[name] = old, new
    is_listed = wrong.pop(_LISTED, (None, now is not None))[1]
    if now is None and not (made and made[-1].after is None):
        return Standing(due[-1].terms if due else None, is_listed)
    terms = now or made[-1].terms
    if due and due[0].before is None and not made:  # its code is in use by series that were listed since
        wrong = {name: (getattr(terms, name), should[name][1]) for name in _OF_A_LISTING}
    kept = tuple(name for name, (old, new) in wrong.items() if getattr(terms, name) not in (old, new))
    fields = {name: new for name, (_, new) in wrong.items() if name not in kept or name == "basket"}
    return Standing(terms.model_copy(update=fields), is_listed, kept)


def product_in(book: Book, code: str, day: date) -> Standing:
    def changes(its: Book) -> list[ProductChange]:
        return [change for each in its.entries(code) if (change := each.products[code].change)]

    session, now = book.session, product_on(book.session, code, day)
    if not book.drafts and code not in _changed_by_cases(session):
        return Standing(now, now is not None)
    return redone(now, changes(as_traded(session, day)), changes(book.through(day)))


@prepared
def _with_changes() -> Any:
    return select(DueProduct.product).where(col(DueProduct.change).is_not(None)).distinct()


@remembered
def _changed_by_cases(session: Session) -> frozenset[str]:
    return frozenset(_with_changes(session))


def terms_through_time(book: Book, code: str, first: date, last: date) -> dict[date, ProductTerms]:
    """By the day from which they hold, in order."""
    days = {day for each in versions_of(book.session, code) for day in (each.valid_from, each.valid_to)}
    for entry in (*stored_entries(book.session, code), *book.drafts.values()):
        days |= {entry.day, entry.traded_from}
    found: dict[date, ProductTerms] = {}
    for day in sorted({max(day, first) for day in days if day <= last}):
        terms = product_in(book, code, day).terms
        if terms and terms != next(reversed(found.values()), None):
            found[day] = terms
    return found


@prepared
def _moving(day: date) -> Any:
    rewritten = select(DueEntry.case_id).where(
        DueEntry.traded_from > day,
        or_(col(DueEntry.by_case) != DueEntry.case_id, col(DueEntry.day) != DueEntry.traded_from),
    )
    return entries_query(col(DueEntry.case_id).in_(rewritten), col(DueProduct.change).is_not(None))


@remembered
def _rewritten_after(session: Session, day: date) -> list[Entry]:
    """Only these can have put a product on another share than the catalogue gives for that day."""
    return read_entries(session, _moving(session, day))


def products_due(book: Book, share: str, cum_day: date, day: date) -> list[ProductTerms]:
    """The products on the share, or on a basket with it, that a case of `day` covers.

    A product that comes to the share only on `day` has no part in that day's events.
    """
    session, found = book.session, []
    traded = [*products_on_share(session, share, cum_day), *products_on_share(session, share, day)]
    drafted = (*book.drafts.values(), *standing_entries(session, frozenset(book.drafts)).values())
    moving = [each for each in (*_rewritten_after(session, cum_day), *drafted) if share in each.shares]
    others = sorted(code for each in moving for code in each.products)
    for code in dict.fromkeys([*(each.product for each in traded), *others]):
        now, eve = product_in(book, code, day), product_in(book, code, cum_day)
        if now.terms is None or share not in shares_under([now.terms]):
            continue
        if eve.terms and eve.is_listed and share not in shares_under([eve.terms]):
            continue
        if now.is_listed or _has_series(book, code, cum_day, day):
            found.append(now.terms)
    return found


def _has_series(book: Book, code: str, cum_day: date, day: date) -> bool:
    return product_on(book.session, code, cum_day) is not None and any(
        line.due.product == code and line.is_due_on(cum_day) for line in lines_of(book, [code], day)
    )
