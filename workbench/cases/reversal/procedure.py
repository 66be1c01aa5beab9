"""The reversing case: it restores the stored terms and books the opposite amounts.

On a distribution it books what is due without the reversed case, less what all cases have booked.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Self

from pydantic import Field, model_validator
from sqlmodel import Session, col, select

from workbench.cases.effects import (
    CHANGING,
    adjusted_products,
    end_versions,
    reopen_missed_series,
    start_versions,
    write_products,
)
from workbench.cases.events.shares import restore_shares
from workbench.cases.figures import Figures
from workbench.cases.lookup import require_case, shares_of, standing_application
from workbench.cases.procedure import Outline, Procedure, ShareEvent
from workbench.cases.reversal.reversibility import inverse_changes, refuse_irreversible
from workbench.cases.settlement import Settlement, settle, with_settled_series
from workbench.catalogue.series import latest_prices, series_on, standing_price
from workbench.errors import Conflict, InvalidInput
from workbench.ledger.account import Account as LedgerAccount
from workbench.ledger.bookings import booked_by
from workbench.ledger.distribution import Facts, facts_of, stated_distributions
from workbench.ledger.standing import RESTATEMENT
from workbench.rulebook.stored import edition_on
from workbench.rules.bookings import Account, SeriesBookings
from workbench.rules.families import Family, Method
from workbench.rules.model import Count, Day, Figure, Frozen, Model, Text
from workbench.rules.phrases import Phrase, say
from workbench.rules.products import ProductChange
from workbench.rules.r_factor import unadjusted_price
from workbench.rules.result import Outcome, Reason, Result
from workbench.rules.terms import check_exchange_day
from workbench.rules.valuation import Progress
from workbench.rules.working import Step, Working
from workbench.store.tables.cases import Case
from workbench.store.tables.catalogue import Adjustment

ADJUSTMENT_STANDS = say(
    "Under circular 094/21 an adjustment stands even if its distribution is cancelled or revised. "
    "Undo it only if the case itself was wrong."
)


class ReversalTerms(Model):
    reverses: Count = Field(title="Case to reverse")
    effective_date: Day = Field(title="Effective date")
    reason: Text = Field(title="Reason", description="Members see this in the notice.")

    @model_validator(mode="after")
    def _on_an_exchange_day(self) -> Self:
        check_exchange_day("effective_date", self.effective_date)
        return self


class ReversalInputs(Frozen):
    terms: ReversalTerms
    original: Result
    newer_prices: dict[int, Figure]  # of futures that have had a settlement since the case
    product_changes: tuple[ProductChange, ...]
    warnings: tuple[Phrase, ...]
    settlements: tuple[Settlement, ...] = ()
    usual_price_places: int = 4


def applied_result(session: Session, case: Case) -> Result:
    return Figures.model_validate(standing_application(session, case).figures).result


def warn_of_recoveries(left: Iterable[Facts], notes: Working) -> None:
    for stays in filter(None, (facts.recovering for facts in left)):
        notes.warn(say("Case {id} stands, so what it gives as paid is still due.", id=str(stays.case_id)))


def refuse_unless_reversible(case: Case) -> None:
    if case.procedure == ReversalProcedure.name:
        raise Conflict(f"Case {case.id} is a reversal. Record the event as a new case instead.")
    if case.procedure == RESTATEMENT and not case.terms.get("enters"):
        raise Conflict(
            f"Case {case.id} is a restatement. Restate case {case.parent_id} again, "
            "with the terms that should stand."
        )


class ReversalProcedure(Procedure[ReversalTerms, ReversalInputs]):
    name = "reversal"
    terms_model = ReversalTerms
    inputs_model = ReversalInputs

    def outline(self, session: Session, terms: ReversalTerms) -> Outline[ReversalTerms]:
        original = require_case(session, terms.reverses)
        refuse_unless_reversible(original)
        applied_on = applied_result(session, original).effective_date
        if terms.effective_date < applied_on:
            raise InvalidInput.at(
                "effective_date", f"is before case {original.id} took effect on {applied_on}"
            )
        return Outline(
            terms=terms,
            title=f"Reversal of case {original.id} ({original.title})",
            effective_date=terms.effective_date,
            underlying=original.underlying,
            events=[ShareEvent(share, self.name, terms) for share in sorted(shares_of(session, original.id))],
            parent_id=original.id,
        )

    def gather(self, session: Session, case: Case, terms: ReversalTerms) -> ReversalInputs:
        original, day, notes = require_case(session, terms.reverses), terms.effective_date, Working()
        result = applied_result(session, original)
        restored = [outcome for outcome in result.series if _is_restored(outcome, day)]
        refuse_irreversible(session, case, original, result, restored, day)
        if result.r_factors and edition_on(session, result.effective_date)["adjustment.stands"]:
            notes.warn(ADJUSTMENT_STANDS)
        if day > result.effective_date and adjusted_products(result):
            notes.warn(
                say(
                    "The new terms stand until {day}. To enter the case again for {first}, "
                    "give this reversal that date.",
                    day=day,
                    first=result.effective_date,
                )
            )
        left = [
            facts_of(session, each).replacing(original.id, None)
            for each in stated_distributions(session, original.id)
        ]
        warn_of_recoveries(left, notes)
        return ReversalInputs(
            settlements=tuple(settle(session, facts, None) for facts in left),
            terms=terms,
            original=result,
            usual_price_places=edition_on(session, day).price_places(None),
            newer_prices=_newer_prices(session, restored, result.effective_date, day),
            product_changes=tuple(inverse_changes(session, result, restored, day, notes)),
            warnings=tuple(notes.warnings),
        )

    def calculate(self, inputs: ReversalInputs, progress: Progress) -> Result:
        original, terms = inputs.original, inputs.terms
        series = tuple(_reversed(outcome, inputs) for outcome in original.series)
        due = list(filter(None, (each.due for each in inputs.settlements)))
        if inputs.settlements:
            series = with_settled_series(series, inputs.settlements)
        return Result(
            **{
                name: getattr(original, name)
                for name in ("underlying", "company", "isin", "currency", "products")
            },
            effective_date=terms.effective_date,
            action=(say("Reversal"), *original.action),
            summary=(
                say("The measure that took effect on {day} is reversed.", day=original.effective_date),
                say("Reason: {reason}", reason=terms.reason),
            ),
            rules=original.rules,
            edition=original.edition,
            methods={family: _undoing(method) for family, method in original.methods.items()},
            series=series,
            product_changes=inputs.product_changes,
            working=tuple(_steps(inputs)),
            warnings=inputs.warnings,
            missing=tuple(lack for each in due for lack in each.missing),
            faults=tuple(fault for each in due for fault in each.faults),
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

    def accounts(self, inputs: ReversalInputs) -> list[LedgerAccount]:
        return [each.account for each in inputs.settlements]

    def apply(self, session: Session, case: Case, inputs: ReversalInputs, result: Result) -> None:
        day = result.effective_date
        restored = {
            old.series_id: _reversed(old, inputs).after
            for old in inputs.original.series
            if old.series_id and _is_restored(old, day)
        }
        end_versions(session, list(restored), day, ())
        start_versions(session, restored, day, case)
        for made in session.exec(
            select(Adjustment).where(Adjustment.case_id == case.parent_id).order_by(col(Adjustment.id))
        ).all():
            undone = made.model_dump(include={"product", "r_factor", "index_rebased"})
            session.add(Adjustment(**undone, effective_date=day, case_id=case.id, is_reversal=True))
        write_products(session, case, result)
        restore_shares(session, case, inputs.terms.reverses, day)
        if day == inputs.original.effective_date:
            reopen_missed_series(session, adjusted_products(inputs.original), day)


def _is_restored(outcome: Outcome, day: date) -> bool:
    return outcome.method in CHANGING and (outcome.expiry is None or outcome.expiry >= day)


def _moved_cash(outcome: Outcome) -> bool:
    return bool(outcome.payments) or outcome.method is Method.CASH


def _undoing(method: Method) -> Method:
    """A series that ended is listed again; nothing is valued."""
    return Method.CASH if method is Method.FAIR_VALUE else method


def _newer_prices(
    session: Session, restored: list[Outcome], applied_on: date, day: date
) -> dict[int, Decimal]:
    futures = {
        each.series_id: each for each in restored if each.series_id and each.family is not Family.OPTION
    }
    latest = latest_prices(session, futures, day)
    listed = series_on(session, {each.after.product for each in futures.values()}, day)
    newer = [each for each in listed if each.id in latest and latest[each.id].day >= applied_on]
    return {
        each.id: price
        for each in newer
        if (price := standing_price(session, each.terms, latest[each.id])) is not None
    }


def _reversed(outcome: Outcome, inputs: ReversalInputs) -> Outcome:
    """The old terms are restored as they were stored: 10.00 ÷ 3 × 3 would be 9.99."""
    kept = outcome.model_dump(include={"series_id", "family", "expiry", "type", "lepo", "currency"})
    now, restored = outcome.after, outcome.before
    if not _is_restored(outcome, inputs.terms.effective_date):
        if _moved_cash(outcome):
            return Outcome(**kept, method=Method.CASH, before=now, after=now)
        why = say("The series has expired since.") if outcome.method in CHANGING else outcome.left_alone
        return Outcome(**kept, before=now, after=now, left_alone=why)
    if outcome.family is Family.OPTION:
        restored = restored.model_copy(update={"price": None})
    elif (newer := inputs.newer_prices.get(outcome.series_id or 0)) is not None:
        r_factor = inputs.original.size_factor(outcome.family, restored.basket)
        product = next(each for each in inputs.original.products if each.product == restored.product)
        places = inputs.usual_price_places if product.price_decimals is None else product.price_decimals
        price = unadjusted_price(newer, r_factor, places) if r_factor else newer
        # Accruals have moved on as well. The daily run divides them by R.
        moved_on = dict.fromkeys(("accrued_distributions", "accrued_funding"))
        now = now.model_copy(update={"price": newer, **moved_on})
        restored = restored.model_copy(update={"price": price, **moved_on})
    return Outcome(**kept, method=_undoing(outcome.method), before=now, after=restored)


def _steps(inputs: ReversalInputs) -> Iterator[Step]:
    outcomes = inputs.original.series
    if any(outcome.method in CHANGING for outcome in outcomes):
        yield Step(
            title=say("Size, strike and version go back to their stored values; they are not recalculated.")
        )
    if any(outcome.method is Method.FAIR_VALUE for outcome in outcomes):
        yield Step(title=say("The series that were ended are listed again."))
    if inputs.newer_prices:
        for r_factor in sorted(set(inputs.original.r_factors.values())):
            formula = say("new price = latest settlement price ÷ {r}", r=r_factor)
            yield Step(title=say("A settlement price newer than the case"), formula=formula)
    if any(each.inputs for each in inputs.settlements):
        yield Step(title=say("What is due without the case is booked, less what all cases have booked."))
    elif any(map(_moved_cash, outcomes)):
        yield Step(title=say("Each booking of the case is booked again with the opposite sign."))
