"""Finds in a file the options that the exchange has adjusted, and no case of ours."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal

from sqlalchemy import func
from sqlmodel import Session, col, select

from workbench.catalogue.deletions import held_series
from workbench.catalogue.series import SeriesKey
from workbench.intake.loaders.series_book import SeriesBook
from workbench.intake.loaders.spans import Span
from workbench.reconcile.unexplained import Unexplained, is_near, is_noted, note, sizes_by_cases
from workbench.store.tables.catalogue import ProductVersion, SeriesVersion
from workbench.store.tables.market import Price

Group = tuple[int, Decimal]  # the version and size of series that went through the same adjustments


def report_missed_action(
    session: Session,
    book: SeriesBook,
    product: ProductVersion,
    day: date,
    theirs: Mapping[SeriesKey, Decimal],
    is_whole: bool,
) -> bool:
    """Puts what it finds on the work list. `theirs` are the file's sizes, without those of LEPOs.

    True if the product's series in a whole day's file must wait: only a case can move our positions.
    """
    plan, ours = book.plan, [span for span in book.of_product(product.product) if not span.lepo]
    if (missed := _missed(session, product, day, ours, theirs, is_whole)) is None:
        return False
    found, is_held = missed
    if not is_noted(session, found):
        plan.later(lambda session: note(session, plan.loaded_by, found))
    waits = is_held and is_whole
    plan.breaks.append(found.text + " Until then its series are left out, as ours are held." * waits)
    return waits


def _missed(
    session: Session,
    product: ProductVersion,
    day: date,
    ours: Sequence[Span],
    theirs: Mapping[SeriesKey, Decimal],
    is_whole: bool,
) -> tuple[Unexplained, bool] | None:
    """With whether our positions are in the series that it adjusted.

    The first file that is loaded may have series that were adjusted long ago. That is no sign.
    """
    known = {(span.key[4], span.size) for span in ours}
    new: dict[Group, list[SeriesKey]] = defaultdict(list)
    for key, size in theirs.items():
        if key[4] and size > 0 and (key[4], size) not in known:
            new[key[4], size].append(key)
    old: dict[Group, list[Span]] = defaultdict(list)
    for span in ours if new else ():
        if span.valid_from < day <= span.valid_to:
            old[span.key[4], span.size].append(span)
    explained = sizes_by_cases(session, product.product, product.size) if old else set()
    pairs = {
        (before, after): _adjusted(spans, keys, before[1] / after[1])
        for after, keys in new.items()
        if not any(is_near(size, after[1]) for size in explained)
        if not any(is_near(size, after[1]) for version, size in known if version == after[0])
        for before, spans in _ancestors(ours, old, after).items()
    }
    if not pairs:
        return None
    before, after = max(pairs, key=lambda pair: (len(pairs[pair]), pair[0][0], len(new[pair[1]])))
    adjusted, since = pairs[before, after], _last_priced(session, product.product, day)
    gone = [span for spans in old.values() for span in spans if is_whole and span.key not in theirs]
    if not ((adjusted or gone) if since else {s.series_id for s in gone} & {s.series_id for s in adjusted}):
        return None
    held = held_series(session, [span.series_id for spans in old.values() for span in spans], day)
    moved = {span.series_id for spans in pairs.values() for span in spans} & held.keys()
    found = Unexplained(
        product=product.product,
        underlying=product.underlying,
        since=since,
        day=day,
        version=after[0],
        old_size=before[1],
        size=after[1],
    )
    return found, bool(moved) and 2 * len(moved) >= len(held)


def _ancestors(
    ours: Sequence[Span], old: Mapping[Group, list[Span]], after: Group
) -> dict[Group, list[Span]]:
    """The groups that it can have come from. Where a case gave the version another size, those before it."""
    if lower := {group: spans for group, spans in old.items() if group[0] < after[0]}:
        return lower
    for span in ours if old else ():
        if span.key[4] == after[0] - 1:
            lower.setdefault((span.key[4], span.size), []).append(span)
    return lower


def _adjusted(spans: Sequence[Span], keys: Sequence[SeriesKey], r_factor: Decimal) -> list[Span]:
    """The series whose strike × R is one of the file's, give or take the rounding."""
    strikes = defaultdict(list)
    for _, expiry, kind, strike, _ in keys:
        strikes[expiry, kind].append(strike or Decimal(0))
    is_whole = all(strike % 1 == 0 for each in strikes.values() for strike in each)
    slack = Decimal("0.6" if is_whole else "0.011")
    return [
        span
        for span in spans
        if any(abs((span.key[3] or 0) * r_factor - strike) <= slack for strike in strikes[span.key[1:3]])
    ]


def _last_priced(session: Session, product: str, day: date) -> date | None:
    own = select(SeriesVersion.series_id).where(SeriesVersion.product == product)
    return session.exec(
        select(func.max(Price.day)).where(col(Price.series_id).in_(own), Price.day < day)
    ).one()
