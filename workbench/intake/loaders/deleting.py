"""Plans the end of series that a file says the exchange has deleted."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date, timedelta
from functools import partial

from sqlmodel import Session, select

from workbench.catalogue.deletions import delete_series, held_series, list_again, seen_again
from workbench.intake.loaders.series_book import SeriesBook
from workbench.intake.loaders.spans import Span, named, some_of
from workbench.intake.plan import Plan
from workbench.rules.basics.calendar import next_exchange_day, previous_exchange_day
from workbench.rules.basics.model import FieldError
from workbench.store.columns import FOREVER
from workbench.store.positions import Holding
from workbench.store.tables.market import Snapshot


def end_lacking(
    session: Session, book: SeriesBook, day: date, products: Collection[str], seen: Collection[Span]
) -> None:
    """What a whole day's settlement file lacks, in the products that it has, ended before that day."""
    plan = book.plan
    lacking = [
        span
        for product in sorted(products)
        for span in book.of_product(product)
        if span.valid_from <= day < span.valid_to and span not in seen
    ]
    held = held_series(session, [span.series_id for span in lacking], day)
    breaks = defaultdict(list)
    for span in lacking:
        if span.series_id in held:
            breaks[span.key[0], held[span.series_id]].append(span)
    plan.breaks += [
        f"{named(spans)}: held on {its_day}, but not in the file." for (_, its_day), spans in breaks.items()
    ]
    ending = {span.series_id: span.key[0] for span in lacking if span.series_id not in held}
    if not ending:
        return
    back = seen_again(session, ending, day + timedelta(days=1))
    plan.later(lambda s: delete_series(s, {key: (day, back.get(key, FOREVER)) for key in ending}))
    plan.days.update((day, FOREVER))  # a later case may have covered them
    counts = [f"{count:,} of {product}" for product, count in Counter(ending.values()).items()]
    plan.notes.append(f"Ended, as the file no longer lists them: {len(ending):,} series; {some_of(counts)}.")


def set_last_day(session: Session, plan: Plan, span: Span, last_day: date | None) -> str | None:
    """From the column `valid_to`. With none, the series was not deleted after all. Gives a note's end."""
    start = next_exchange_day(last_day) if last_day and last_day < span.key[1] else FOREVER
    stored = span.valid_to if span.deleted else FOREVER
    if start == stored:
        return None
    if last_day and last_day < span.valid_from:
        raise FieldError("valid_to", f"{span.name} is listed only from {span.valid_from}")
    back = FOREVER
    if span.series_id:
        back = _checked_return(session, span, start) if start < stored else FOREVER
        before, after = (None if day == FOREVER else previous_exchange_day(day) for day in (stored, start))
        plan.replace(f"The listing of {span.name}", {"valid_to": before}, {"valid_to": after}, rows=0)
        plan.days.update((min(start, stored), FOREVER))
    if stored < start:
        plan.later(lambda session: list_again(session, span.series_id, stored))
    if start < FOREVER:
        plan.later(lambda session: delete_series(session, {span.series_id: (start, back)}))
    if back < FOREVER:
        return f": {span.name} is listed again from {back}, for which it has data."
    if span.deleted or start <= span.valid_to:  # for the file's further rows
        span.valid_to, span.deleted = start, start < FOREVER or None
    return None


def _checked_return(session: Session, span: Span, start: date) -> date:
    """The day on which a series that is to be deleted from `start` is seen again."""
    if day := held_series(session, [span.series_id], start).get(span.series_id):
        raise FieldError("valid_to", f"{span.name} is held on {day}; load later positions first")
    back = seen_again(session, {span.series_id: span.key[0]}, start).get(span.series_id, FOREVER)
    if back == start:
        raise FieldError("valid_to", f"{span.name} has a price or positions on {back}")
    return back


def keep_held(
    session: Session, plan: Plan, snapshots: Mapping[tuple[date, str], Mapping[Span, Sequence[Holding]]]
) -> None:
    """A held series does not end, even if its positions come after the file that lacked it."""
    last_days = {product: day for day, product in sorted(snapshots)}
    kept = [
        span
        for product, day in last_days.items()
        if (held := [s for s, rows in snapshots[day, product].items() if _ends_held(s, day, rows)])
        and not _has_later_positions(session, product, day)
        for span in held
    ]
    for span in kept:
        plan.later(partial(list_again, series_id=span.series_id, day=span.valid_to))
    if kept:
        plan.days.update((min(last_days.values()), FOREVER))
        plan.breaks.append(f"{named(kept)}: deleted by the exchange, but held here. Listed again.")


def _ends_held(span: Span, day: date, rows: Sequence[Holding]) -> bool:
    return bool(span.deleted) and span.valid_to > day and any(long or short for *_, long, short in rows)


def _has_later_positions(session: Session, product: str, day: date) -> bool:
    later = select(Snapshot.id).where(Snapshot.product == product, Snapshot.day > day)
    return session.exec(later.limit(1)).first() is not None
