"""One case that books a day's regular dividends on all stock tracking futures (1.27.7, 1.27.9)."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Self

from pydantic import Field, model_validator
from sqlmodel import Session, col, select

from workbench.cases.calculating.procedure import Outline, Procedure, ShareEvent
from workbench.cases.calculating.settlement import only
from workbench.cases.dividends.calendar import (
    REGULAR_DIVIDEND,
    calendar_line,
    declarations,
    paying_cases,
)
from workbench.cases.events.inputs import EventInputs, gather_event
from workbench.cases.events.procedure import calculate_event, event_bookings
from workbench.errors import InvalidInput, MissingData
from workbench.ledger.account import Account
from workbench.ledger.standing import BATCH
from workbench.rules.adjusting.valuation import Progress
from workbench.rules.basics.model import Day, FieldError, Frozen, Model
from workbench.rules.basics.numbers import shown
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.basics.working import Step, Working
from workbench.rules.calculate import quietly
from workbench.rules.cash.bookings import SeriesBookings
from workbench.rules.cash.dividends import Declaration
from workbench.rules.contracts.families import Family, Method
from workbench.rules.etrf.cells import cells
from workbench.rules.events.distributions import RegularDividend
from workbench.rules.result import Result, Table
from workbench.rules.terms import Terms
from workbench.store.tables.cases import Case, CaseEvent
from workbench.store.tables.daily import Dividend

_TRACKING = Family.STOCK_TRACKING_FUTURE


class BatchTerms(Model):
    """The calendar's lines as they stood when the batch was drafted: this is what the board approves."""

    effective_date: Day = Field(title="Ex-date")
    dividends: tuple[Declaration, ...] = Field(min_length=1, title="Dividends")

    @model_validator(mode="after")
    def _pays_each_share_once(self) -> Self:
        if any(
            (each.ex_date, each.distribution) != (self.effective_date, "regular") for each in self.dividends
        ):
            raise FieldError("dividends", f"a batch holds only regular dividends of {self.effective_date}")
        if len({each.underlying for each in self.dividends}) < len(self.dividends):
            raise FieldError("dividends", "names one share twice")
        return self


class BatchPart(Frozen):
    """One share's dividend, as the inputs of a `regular_dividend` case of its own."""

    share: str
    valuation: tuple[Step, ...] = ()
    inputs: EventInputs | None = None
    missing: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()


class BatchInputs(Frozen):
    terms: BatchTerms
    parts: tuple[BatchPart, ...]
    left_out: tuple[str, ...] = ()


class DividendBatchProcedure(Procedure[BatchTerms, BatchInputs]):
    name = BATCH
    terms_model = BatchTerms
    inputs_model = BatchInputs

    def outline(self, session: Session, terms: BatchTerms) -> Outline[BatchTerms]:
        day, events = terms.effective_date, []
        shares = sorted(each.underlying for each in terms.dividends)
        paying = paying_cases(session, day, shares)  # this case's own events are not stored at this point
        for place, declared in enumerate(terms.dividends):
            share, line = declared.underlying, calendar_line(session, declared)
            if not line.products_of(_TRACKING):
                raise InvalidInput.at(f"dividends[{place}]", f"no stock tracking future is listed on {share}")
            if share in paying:
                other = paying[share][0]
                cause = f"case {other.id} ({other.status}) has the regular dividend of {share} for {day}"
                raise InvalidInput.at(f"dividends[{place}]", cause)
            events.append(
                ShareEvent(share, REGULAR_DIVIDEND, line.valued.event if line.valued else declared, day)
            )
        named = ", ".join(shares) if len(shares) <= 3 else f"{len(shares)} shares"
        approved = terms.model_copy(update={"dividends": tuple(each.terms for each in terms.dividends)})
        return Outline(approved, f"Dividend batch: {named}", day, events=events)

    def gather(self, session: Session, case: Case, terms: BatchTerms) -> BatchInputs:
        calendar = {each.underlying: each for each in regular_dividends(session, terms)}
        parts = [_part(session, case, each, calendar.pop(each.underlying, None)) for each in terms.dividends]
        paying = paying_cases(session, terms.effective_date, calendar)
        left_out = [
            share
            for share, declared in calendar.items()
            if share not in paying and calendar_line(session, declared).products_of(_TRACKING)
        ]
        return BatchInputs(terms=terms, parts=tuple(parts), left_out=tuple(left_out))

    def calculate(self, inputs: BatchInputs, progress: Progress) -> Result:
        day, working = inputs.terms.effective_date, Working()
        results = []
        for part in inputs.parts:
            working.add(*part.valuation)
            working.missing += part.missing
            working.faults += part.faults
            if part.inputs is not None:
                results.append((part.inputs, calculate_event(part.inputs, progress)))
        for _, result in results:
            _take_over(result, working)
        if inputs.left_out:
            shares = ", ".join(inputs.left_out)
            working.warn(say("No case books these other dividends of the day: {shares}.", shares=shares))
        return Result(
            effective_date=day,
            action=(say("Regular dividends"),),
            summary=(
                say(
                    "Stock tracking futures pass on the regular dividends with ex-date {day}: {shares}.",
                    day=day,
                    shares=", ".join(part.share for part in inputs.parts),
                ),
            ),
            rules=tuple(RegularDividend.rule.split(", ")),
            edition=next((result.edition for _, result in results), None),
            positions_day=inputs.terms.dividends[0].cum_day,
            methods={_TRACKING: Method.CASH},
            products=tuple({p.product: p for _, result in results for p in result.products}.values()),
            series=tuple(outcome for _, result in results for outcome in result.series),
            tables=(_dividends_table(results),),
        ).with_working(working)

    def bookings(self, session: Session, inputs: BatchInputs, result: Result) -> Iterator[SeriesBookings]:
        for part in inputs.parts:
            if part.inputs is not None:
                yield from event_bookings(session, part.inputs, calculate_event(part.inputs, quietly))

    def accounts(self, inputs: BatchInputs) -> list[Account]:
        return [account for part in inputs.parts if part.inputs for account in part.inputs.accounts]

    def apply(self, session: Session, case: Case, inputs: BatchInputs, result: Result) -> None:
        """Later cases of the day, and recoveries, start from the amounts as they were finally valued."""
        booked = {part.share: part.inputs.request.events[0] for part in inputs.parts if part.inputs}
        for row in session.exec(select(CaseEvent).where(CaseEvent.case_id == case.id)):
            row.event = booked[row.underlying].as_json()


def regular_dividends(session: Session, terms: BatchTerms) -> list[Declaration]:
    return declarations(
        session, col(Dividend.ex_date) == terms.effective_date, Dividend.distribution == "regular"
    )


def _part(session: Session, case: Case, approved: Declaration, current: Declaration | None) -> BatchPart:
    share, agrees = approved.underlying, current is not None and current.terms == approved
    faults = (
        () if agrees else (f"the calendar no longer has this dividend of {share}; draft the batch again",)
    )
    line = calendar_line(session, current if current and agrees else approved)
    if not line.products_of(_TRACKING):
        return BatchPart(
            share=share, faults=(f"{share} has no stock tracking future; draft the batch again",)
        )
    if line.valued is None:
        return BatchPart(share=share, missing=line.missing, faults=faults)
    terms = Terms(
        underlying=share, effective_date=approved.ex_date, events=(line.valued.event,), currency=line.currency
    )
    inputs = only(gather_event(session, case.id, terms), _TRACKING)
    return BatchPart(
        share=share, valuation=line.valued.steps, inputs=inputs, missing=line.missing, faults=faults
    )


def _take_over(result: Result, working: Working) -> None:
    """The step from cum to ex is left out: no figure of a batch rests on it."""
    share = result.underlying or ""
    working.add(*(step for step in result.working if step.title != RegularDividend.label))
    for warning in result.warnings:
        working.warn(say("{share}: {warning}", share=share, warning=str(warning)))
    working.missing += [f"{share}: {lack}" for lack in result.missing]
    working.faults += [f"{share}: {fault}" for fault in result.faults]


def _dividends_table(results: list[tuple[EventInputs, Result]]) -> Table:
    columns = (say("Company"), say("ISIN"), say("Products"), say("Dividend per share"), say("Currency"))
    return Table(title=say("Dividends"), columns=columns, rows=tuple(_row(*pair) for pair in results))


def _row(inputs: EventInputs, result: Result) -> tuple[Phrase, ...]:
    share = inputs.request.share()
    (event,) = inputs.request.of_kind(RegularDividend)
    products = ", ".join(each.product for each in result.products)
    amount, currency = event.amount, event.currency or share.currency
    with suppress(MissingData):
        amount, currency = shown(event.converted(amount, share, share.currency), 2), share.currency
    return cells(result.company, result.isin, products, amount, currency)
