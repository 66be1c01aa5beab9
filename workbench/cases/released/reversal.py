"""The reversal as a sort of its own, which put back the stored terms and booked the opposite amounts."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal

from sqlmodel import Session

from workbench.cases.calculating.procedure import Calculation
from workbench.cases.calculating.settlement import Settlement, with_settled_series
from workbench.cases.restatement.terms import ReversalTerms
from workbench.ledger.bookings import booked_by
from workbench.rules.adjusting.restating import price_for_size
from workbench.rules.adjusting.valuation import Progress
from workbench.rules.basics.model import Figure, Frozen
from workbench.rules.cash.bookings import Account, SeriesBookings
from workbench.rules.contracts.families import Family, Method
from workbench.rules.contracts.products import ProductChange
from workbench.rules.result import Outcome, Reason, Result
from workbench.timeline.entries import CHANGING, Entry, entry_of

PRICE_PLACES = 4  # of a product that has none of its own


class ReversalInputs(Frozen):
    terms: ReversalTerms
    original: Result
    newer_prices: dict[int, Figure]  # of futures that had had a settlement since the case
    product_changes: tuple[ProductChange, ...]
    settlements: tuple[Settlement, ...] = ()


class ReleasedReversal(Calculation[ReversalInputs]):
    inputs_model = ReversalInputs

    def calculate(self, inputs: ReversalInputs, progress: Progress) -> Result:
        series = tuple(_reversed(outcome, inputs) for outcome in inputs.original.series)
        return Result(
            effective_date=inputs.terms.effective_date,
            action=(),
            summary=(),
            methods={family: _undoing(method) for family, method in inputs.original.methods.items()},
            series=with_settled_series(series, inputs.settlements) if inputs.settlements else series,
            product_changes=inputs.product_changes,
            faults=tuple(lack for each in inputs.settlements for lack in each.obstacles),
        )

    def bookings(self, session: Session, inputs: ReversalInputs, result: Result) -> Iterator[SeriesBookings]:
        """One for each account and series, named as the original named it."""
        merged: dict[tuple[int | None, str], tuple[SeriesBookings, Counter[Account]]] = {}
        settled = {reason for each in inputs.settlements for reason in each.account.reasons}
        for settlement in inputs.settlements:
            for group in settlement.bookings(session):
                yield replace(group, reason=Reason.REVERSAL)
        for group in booked_by(session, inputs.terms.reverses, inputs.original):
            if group.reason in settled:
                continue
            _, amounts = merged.setdefault((group.outcome.series_id, group.currency), (group, Counter()))
            for member, account, cents in group.lines:
                amounts[member, account] -= cents
        for group, amounts in merged.values():
            lines = [(*account, cents) for account, cents in amounts.items() if cents]
            yield replace(group, reason=Reason.REVERSAL, lines=lines)

    def entries(self, case_id: int, inputs: ReversalInputs, result: Result) -> list[Entry]:
        original, day = inputs.original, result.effective_date
        had_one = original.positions_day and entry_of(case_id, original, day).products
        return [Entry(inputs.terms.reverses, day, day)] if had_one else []


def _is_restored(outcome: Outcome, day: date) -> bool:
    return outcome.method in CHANGING and (outcome.expiry is None or outcome.expiry >= day)


def _undoing(method: Method) -> Method:
    return Method.CASH if method is Method.FAIR_VALUE else method


def _reversed(outcome: Outcome, inputs: ReversalInputs) -> Outcome:
    kept = outcome.model_dump(include={"series_id", "family", "expiry", "type", "lepo", "currency"})
    now, restored = outcome.after, outcome.before
    if not _is_restored(outcome, inputs.terms.effective_date):
        moved_cash = outcome.payments or outcome.method is Method.CASH
        return Outcome(**kept, method=Method.CASH if moved_cash else Method.NONE, before=now, after=now)
    if outcome.family is Family.OPTION:
        restored = restored.model_copy(update={"price": None})
    elif (newer := inputs.newer_prices.get(outcome.series_id or 0)) is not None:
        r_factor = inputs.original.size_factor(outcome.family, restored.basket)
        product = next(each for each in inputs.original.products if each.product == restored.product)
        places = PRICE_PLACES if product.price_decimals is None else product.price_decimals
        price = price_for_size(newer, Decimal(1), r_factor, places) if r_factor else newer
        moved_on = dict.fromkeys(("accrued_distributions", "accrued_funding"))
        now = now.model_copy(update={"price": newer, **moved_on})
        restored = restored.model_copy(update={"price": price, **moved_on})
    return Outcome(**kept, method=_undoing(outcome.method), before=now, after=restored)
