"""Holds what is due against what is traded on one day: the changes that bring the two together."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from functools import cache

from workbench.catalogue.products import product_on
from workbench.rules.adjusting.restating import Name, Target, differ
from workbench.rules.basics.calendar import previous_exchange_day
from workbench.rules.basics.numbers import plain
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.basics.working import Working
from workbench.rules.contracts.products import ProductChange
from workbench.rules.result import Contract
from workbench.timeline.book import Book
from workbench.timeline.prices import FindPrices, prices_of, standing_price
from workbench.timeline.products import Standing, product_in
from workbench.timeline.series import Line, lines_of
from workbench.timeline.traded import as_outcome, last_terms


def series_to_mend(
    book: Book, codes: Collection[str], day: date, prices: FindPrices, notes: Working
) -> tuple[list[Target], list[Name]]:
    """The series whose terms are wrong, and the names of the other options of their products."""
    alike: dict[object, list[tuple[Target, bool]]] = defaultdict(list)
    for target, is_wrong in _compared(book, codes, day, prices):
        alike[_name(target)].append((target, is_wrong))
    targets, taken = list[Target](), list[Name]()
    for group in alike.values():
        group.sort(key=lambda each: each[1])  # one that is right already lives on
        (first, is_wrong), *others = group
        series = first.series
        if series.type and not any(wrong for _, wrong in group):
            names = ((each.series.before, each.series) for each, _ in group if each.is_listed)
            taken += [(its.product, one.expiry, one.type, its.strike, its.version) for its, one in names]
        elif others or is_wrong:
            targets += [first, *(e.model_copy(update={"merges_into": series.series_id}) for e, _ in others)]
        if not series.type and len(sizes := {each.terms.size for each, _ in group if each.terms}) > 1:
            notes.faults.append(
                f"{series.name} would be listed with the sizes {' and '.join(map(plain, sorted(sizes)))}; "
                "correct the size of the series that was listed since, or choose a day after its expiry"
            )
    return targets, taken if targets else []


def _name(target: Target) -> object:
    """Series of one name merge. An option that was never adjusted takes a free version instead."""
    series, terms = target.series, target.terms
    if terms is None or (series.type and not terms.version):
        return series.series_id
    option = (series.type, series.lepo, terms.strike, terms.version, terms.size) if series.type else ()
    return terms.product, series.expiry, *option


def _compared(
    book: Book, codes: Collection[str], day: date, find: FindPrices
) -> Iterator[tuple[Target, bool]]:
    session = book.session
    lines = [e for e in lines_of(book, codes, day) if e.first_day <= day and not e.has_gone_by(day)]
    futures = [line for line in lines if line.traded[0].identity.type is None]
    prices = prices_of(session, futures, previous_exchange_day(day), find)
    traded = cache(lambda code: last_terms(session, code, day))
    due = cache(lambda code: product_in(book, code, day).terms or traded(code))
    for line in lines:
        last, is_listed = line.last_traded(day), line.is_traded_on(day)
        now, should = as_outcome(last, traded(last.terms.product)), None
        if not line.due.ends:
            should = Contract(**line.due._asdict(), basket=due(line.due.product).basket)
        if last.identity.type is None:
            latest = prices.get(line)
            priced = now.before.model_copy(update={"price": standing_price(session, last.terms, latest)})
            now = now.model_copy(update={"before": priced, "after": priced})
            if should:
                price = line.price(session, latest, should.size, due(should.product).price_decimals)
                should = should.model_copy(update={"price": price})
        is_wrong = is_listed != bool(should) or bool(should and differ(now.before, should))
        yield Target(series=now, is_listed=is_listed, terms=should), is_wrong


def lost_by_merging(book: Book, codes: Collection[str], since: date, day: date) -> Iterator[Phrase]:
    """Series that have merged stay merged, also where their terms should never have met."""
    lines = lines_of(book, codes, day)
    by_id: dict[int | None, Line] = {each.id: line for line in lines for each in line.traded}
    for line in lines:
        last = line.last_traded(day)
        merged_on, other = last.terms.valid_to, by_id.get(last.terms.merged_into)
        if other and since <= merged_on <= day and last.identity.type:
            own, kept = line.due_on(merged_on), other.due_on(merged_on)
            if own.contract != kept.contract:
                yield say(
                    "{series} stays merged with the strike {kept}, so the strike {lost} is lost.",
                    series=last.name,
                    kept=kept.strike or 0,
                    lost=own.strike or 0,
                )


def product_change(
    book: Book, code: str, due: Standing, targets: Sequence[Target], day: date, notes: Working
) -> Iterator[ProductChange]:
    """What has changed again since, or has series of its own, is left and pointed out."""
    now, after = product_on(book.session, code, day), due.terms if due.is_listed else None
    if due.kept:
        notes.warn(say("{product} has changed again since; that later change stays.", product=code))
    if now and after is None and _has_series(book, code, targets, day):
        notes.warn(say("{product} has series of its own and stays listed.", product=code))
        after = due.terms
    elif now and after and after.currency != now.currency and _has_series(book, code, targets, day):
        notes.faults.append(
            f"{code} has open series in {now.currency}, so its currency cannot be changed back"
        )
    if after != now:
        yield ProductChange(before=now, after=after)


def _has_series(book: Book, code: str, targets: Sequence[Target], day: date) -> bool:
    """On `day` or later, once the `targets` have their terms."""
    leaving = {e.series.series_id for e in targets if not e.terms or e.terms.product != code}
    return any(
        each.terms.product == code and each.terms.valid_to > day and each.id not in leaving
        for line in lines_of(book, [code], day)
        for each in line.traded
    )
