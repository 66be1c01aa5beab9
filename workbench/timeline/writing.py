"""Writes what an applied case gives: its entries "as due", and the terms "as traded" from its day on."""

from collections.abc import Iterable, Sequence
from datetime import date

from sqlmodel import Session, col, select, update

from workbench.catalogue.products import change_product
from workbench.rules.basics.numbers import plain
from workbench.rules.result import Outcome, Result
from workbench.store.bulk import insert_groups
from workbench.store.columns import FOREVER
from workbench.store.tables.catalogue import SeriesVersion
from workbench.store.tables.timeline import DueEntry, DueProduct
from workbench.timeline.entries import Entry, SeriesTerms
from workbench.timeline.traded import last_known

_VERSION = ("valid_from", "case_id", "valid_to", "series_id", "product", "strike", "version", "size", "price")


def write_entries(session: Session, by_case: int, entries: Iterable[Entry]) -> None:
    for entry in entries:
        head = DueEntry(
            case_id=entry.case_id,
            by_case=by_case,
            day=entry.day,
            traded_from=entry.traded_from,
            rebased_share=entry.rebasing.share if entry.rebasing else None,
            rebased_by=entry.rebasing.r_factor if entry.rebasing else None,
        )
        session.add(head)
        session.flush()
        for code, its in entry.products.items():
            change = its.change.as_json() if its.change else None
            session.add(DueProduct(entry_id=head.id, product=code, **its._asdict() | {"change": change}))
        rows = ((key, *_plain(terms), int(terms.ends)) for key, terms in entry.series.items())
        insert_groups(
            session, "due_series", ("entry_id", "series_id", *SeriesTerms._fields), [((head.id,), rows)]
        )


def _plain(terms: SeriesTerms) -> tuple[object, ...]:
    strike, size, price = (plain(each) or None for each in (terms.strike, terms.size, terms.price))
    return terms.product, strike, terms.version, size, price


def write_terms(session: Session, case_id: int, result: Result, changed: Sequence[Outcome]) -> None:
    """The `changed` series of the result, and its products, have their new terms from its day on."""
    day, ids = result.effective_date, [each.series_id or 0 for each in changed]
    deleted = _deleted_on(session, ids, day)
    merges = {
        e.series_id or 0: result.series[e.merged_into].series_id for e in changed if e.merged_into is not None
    }
    for each in last_known(session, merges, day):
        each.terms.merged_into = merges[each.id]
    _end_versions(session, ids, day)
    rows = (
        (deleted.get(each.series_id or 0, FOREVER).isoformat(), each.series_id, *_plain(terms))
        for each in changed
        for after in [each.after]
        for terms in [SeriesTerms(after.product, after.strike, after.version, after.size, after.price)]
        if not each.ends
    )
    insert_groups(session, "series_version", _VERSION, [((day.isoformat(), case_id), rows)])
    if deleted:
        new = (col(SeriesVersion.case_id) == case_id, col(SeriesVersion.series_id).in_(deleted))
        session.exec(update(SeriesVersion).where(*new).values(deleted=True))
    for change in result.product_changes:
        change_product(session, change, day, f"case {case_id}", case_id)


def _deleted_on(session: Session, ids: Sequence[int], day: date) -> dict[int, date]:
    """A case that is applied late does not bring back a series that the exchange has deleted since."""
    query = select(SeriesVersion.series_id).where(
        col(SeriesVersion.series_id).in_(ids),
        col(SeriesVersion.deleted).is_(True),
        SeriesVersion.valid_to >= day,
    )
    last = last_known(session, set(session.exec(query)), FOREVER)
    return {each.id: each.terms.valid_to for each in last if each.terms.deleted}


def _end_versions(session: Session, ids: Sequence[int], day: date) -> None:
    """A version that would only have begun later is left with no days at all."""
    own = update(SeriesVersion).where(
        col(SeriesVersion.series_id).in_(ids), col(SeriesVersion.valid_to) > day
    )
    own = own.execution_options(synchronize_session="fetch")
    session.exec(own.where(col(SeriesVersion.valid_from) > day).values(valid_from=day, valid_to=day))
    session.exec(own.values(valid_to=day, deleted=None))
