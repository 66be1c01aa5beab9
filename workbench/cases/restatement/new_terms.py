"""What a restatement changes in the series and products, from its own day on."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from sqlmodel import Session

from workbench import clock
from workbench.cases.restatement.inputs import MendedAccruals
from workbench.cases.restatement.replay import Replay
from workbench.cases.restatement.terms import RestatementTerms
from workbench.catalogue.products import product_on
from workbench.catalogue.series import days_in_use
from workbench.errors import InvalidInput
from workbench.etrf.accruals import accruals_opening, last_prices
from workbench.rulebook.stored import edition_on
from workbench.rules.adjusting.restating import Target
from workbench.rules.basics.calendar import next_exchange_day
from workbench.rules.basics.phrases import say
from workbench.rules.basics.working import Working
from workbench.rules.contracts.families import Family
from workbench.rules.contracts.products import ProductChange
from workbench.timeline.book import Book, as_due, stored_entries
from workbench.timeline.mending import lost_by_merging, product_change, series_to_mend
from workbench.timeline.products import product_in, redone

ADJUSTMENT_STANDS = say(
    "Under circular 094/21 an adjustment stands even if its distribution is cancelled or revised. "
    "Undo it only if the case itself was wrong."
)


def new_terms(replay: Replay, terms: RestatementTerms, notes: Working) -> dict[str, Any]:
    """Fields of `RestatementInputs`."""
    book, day, session = replay.book, terms.effective_date, replay.book.session
    if not replay.done or any(settlement.obstacles for _, settlement in replay.done.values()):
        return {"rewrites": False}
    results = [
        r for step, its in replay.done.values() for r in (step.applied and step.applied.result, its.due) if r
    ]
    codes = {each.product for result in results for each in result.products}
    codes |= {each.terms.product for result in results for each in result.product_changes}
    targets, taken = series_to_mend(book, codes, day, last_prices, notes)
    changes = [
        change
        for code in sorted(codes)
        for change in product_change(book, code, product_in(book, code, day), targets, day, notes)
    ]
    if not (targets or changes or book.differs()):
        return {"rewrites": False}
    first_day = min(result.effective_date for result in results)
    _refuse_too_early(session, codes, day)
    _warn_of_later_data(session, targets, day, notes)
    is_undone = (terms.terms or terms.cancel) and not terms.enters and any(each.r_factors for each in results)
    if is_undone and edition_on(session, first_day)["adjustment.stands"]:
        notes.warn(ADJUSTMENT_STANDS)
    return {
        "rewrites": True,
        "targets": tuple(targets),
        "taken": tuple(taken),
        "product_changes": tuple(changes),
        "accruals": tuple(_accruals(book, codes, day)),
        "stay_merged": tuple(lost_by_merging(book, codes, first_day, day)),
    }


def catalogue_undone(
    session: Session, made: Sequence[ProductChange], day: date, notes: Working
) -> Iterator[ProductChange]:
    """For a case that has changed the catalogue alone."""
    for change in reversed(made):
        code, book = change.terms.product, as_due(session)
        now = product_on(session, code, day)
        if now and change.after is None:
            notes.faults.append(
                f"the code {code} has been listed again since, so its product cannot be restored"
            )
        elif now is None and change.after:
            notes.warn(say("{product} is no longer listed and stays so.", product=code))
        else:
            yield from product_change(book, code, redone(now, [change], []), (), day, notes)


def _refuse_too_early(session: Session, codes: set[str], day: date) -> None:
    """The terms that were traded change only from a day on. A restatement that is still ahead gives way."""
    ahead = next_exchange_day(clock.today())
    entries = (each for code in codes for each in stored_entries(session, code))
    days = [e.traded_from for e in entries if e.traded_from <= ahead or e.shares or e.traded_from == e.day]
    refuse_before(day, days)


def refuse_before(day: date, days: list[date]) -> None:
    if day < max(days, default=day):
        raise InvalidInput.at(
            "effective_date",
            f"{day} is before {max(days)}, on which a case that it recalculates takes effect",
        )


def _warn_of_later_data(session: Session, targets: Sequence[Target], day: date, notes: Working) -> None:
    changed = {each.series.series_id or 0: each.series.before.product for each in targets if each.is_listed}
    for product, days in days_in_use(session, changed, day).items():
        notes.warn(
            say(
                "{product} has prices or positions up to {day} on the wrong terms. "
                "Choose a later day if it traded on them.",
                product=product,
                day=days[-1],
            )
        )


def _accruals(book: Book, codes: set[str], day: date) -> Iterator[MendedAccruals]:
    for code in sorted(codes):
        terms, is_listed, _ = product_in(book, code, day)
        if terms and is_listed and terms.family is Family.ETRF:
            sides = [accruals_opening(each.through(day), code, day) for each in (as_due(book.session), book)]
            traded, due = (each and (each.accrued_distributions, each.accrued_funding) for each in sides)
            if sides[1] and traded and due and traded != due:
                yield MendedAccruals(product=code, day=sides[1].day, traded=traded, due=due)
