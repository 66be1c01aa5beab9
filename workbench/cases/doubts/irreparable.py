"""The two mistakes that arithmetic cannot put right."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from sqlmodel import Session

from workbench.cases.doubts.doubt import Doubt, key_of
from workbench.catalogue.series import days_in_use
from workbench.timeline.book import as_due, standing_entries
from workbench.timeline.entries import Entry, SeriesTerms
from workbench.timeline.traded import last_known

_NAMED, _DAYS_NAMED = 3, 10


def beyond_arithmetic(session: Session, case_id: int, entries: Sequence[Entry]) -> Iterator[Doubt]:
    """For a live case that would write these entries."""
    book, standing = as_due(session), standing_entries(session, frozenset(e.case_id for e in entries))
    was = {key: (e.day, its) for e in standing.values() for key, its in _ended(book.series_of(e)).items()}
    due = {key: (e.day, its) for e in entries for key, its in _ended(e.series).items()}
    newly = {key: pair for key, pair in due.items() if key not in was or was[key][0] > pair[0]}
    for day in sorted({day for day, _ in newly.values()}):
        ending = {key: its.product for key, (its_day, its) in newly.items() if its_day == day}
        yield from _traded_since(session, case_id, ending, day)
    if revived := was.keys() - due.keys():
        yield from _expired_since(
            session, case_id, {key: was[key][0] for key in revived}, entries[0].traded_from
        )


def _ended(series: Mapping[int, SeriesTerms]) -> dict[int, SeriesTerms]:
    return {key: each for key, each in series.items() if each.ends}


def _traded_since(session: Session, case_id: int, ending: Mapping[int, str], day: date) -> Iterator[Doubt]:
    traded = {each.id: each.terms.product for each in last_known(session, ending, day)}
    if used := days_in_use(session, traded, day):
        days = [str(each) for each in sorted(set().union(*used.values()))]
        named = (
            ", ".join(days) if len(days) <= _DAYS_NAMED else f"{len(days)} days from {days[0]} to {days[-1]}"
        )
        yield Doubt(
            key_of("traded since", day, *used),
            f"The contracts of {', '.join(used)} would end on {day}, but the store has prices or positions "
            f"in them on {named}. The daily margin has moved that money already, and a "
            "settlement would move it again. The board can end them on a coming day instead.",
            frozenset({case_id}),
        )


def _expired_since(session: Session, case_id: int, settled: Mapping[int, date], day: date) -> Iterator[Doubt]:
    if expired := [each for each in last_known(session, settled, day) if each.identity.expiry < day]:
        named = "; ".join(f"{each.name}, settled on {settled[each.id]}" for each in expired[:_NAMED])
        more = f"; and {len(expired) - _NAMED:,} more series" if expired[_NAMED:] else ""
        yield Doubt(
            key_of("expired since", *(each.id for each in expired)),
            f"The settlement is taken back from series that have expired since, the last on "
            f"{max(each.identity.expiry for each in expired)}: {named}{more}. They cannot be listed again, "
            "so their holders get no final settlement. The board can let the settlement stand, or restate it "
            "with the value that it finds fair.",
            frozenset({case_id}),
        )
