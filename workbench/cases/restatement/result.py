"""A restatement's result: each case as applied and as it should be, and the series' new terms."""

from collections.abc import Iterator
from itertools import zip_longest

from workbench.cases.calculating.settlement import Settlement, with_settled_series
from workbench.cases.restatement.inputs import Recalculated, RestatementInputs
from workbench.rules import conventions
from workbench.rules.adjusting.restating import restated_series
from workbench.rules.basics.numbers import shown
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.basics.working import Step, Working
from workbench.rules.contracts.families import Family, Method, strongest
from workbench.rules.etrf.cells import cells
from workbench.rules.etrf.repricing import REPRICED
from workbench.rules.result import Outcome, Restated, Result, Table

_NOTHING = say("Nothing")
_NAMED = 5


def calculate_restatement(inputs: RestatementInputs) -> Result:
    terms = inputs.terms
    working = Working(
        [conventions.RESTATED],
        [*inputs.warnings, *inputs.stay_merged],
        [],
        list(inputs.missing),
        list(inputs.faults),
    )
    for each in inputs.cases:
        _take_over(each.settlement, say("Case {id}, as it should be", id=str(each.case_id)), working)
    for settlement in inputs.distributions:
        _take_over(settlement, settlement.account.name, working)
    working.add(*(REPRICED for each in inputs.repricings[:1] if each.trades))
    changed = _with_fair_values(restated_series(inputs.targets, inputs.taken, terms.cancel, working), inputs)
    series = with_settled_series(changed, inputs.settlements)
    due = [each.due for each in inputs.settlements if each.due]
    model = next(filter(None, [inputs.was, *due]), None)
    labels = (
        [event.label for event in inputs.should.events] if inputs.should else model.action if model else ()
    )
    tables = (_cases_table(inputs), _dues_table(inputs), _accruals_table(inputs), _trades_table(inputs))
    return Result(
        effective_date=terms.effective_date,
        action=(
            say("Late entry") if terms.enters else say("Reversal") if terms.cancel else say("Restatement"),
            *labels,
        ),
        summary=tuple(_summary(inputs, changed)),
        rules=tuple(dict.fromkeys(rule for each in filter(None, [model, *due]) for rule in each.rules)),
        edition=model.edition if model else None,
        underlying=inputs.company.underlying if inputs.company else None,
        company=inputs.company.name if inputs.company else None,
        isin=inputs.company.isin if inputs.company else None,
        currency=model.currency if model else None,
        methods={
            family: strongest(each.method for each in series if each.family is family)
            for family in Family
            if any(each.family is family for each in series)
        },
        products=inputs.was.products if inputs.was else (),
        product_changes=inputs.product_changes,
        series=series,
        tables=tuple(table for table in tables if table.rows),
        restated=tuple(_restated(inputs)),
    ).with_working(working)


def _take_over(settlement: Settlement, name: Phrase, working: Working) -> None:
    if (due := settlement.due) is None:
        return
    working.add(Step(title=name, figures=due.summary[0]), *due.working)
    for warning in due.warnings:
        working.warn(warning)
    working.missing += [f"{name}: {lack}" for lack in due.missing]
    working.faults += [f"{name}: {fault}" for fault in due.faults]
    for override in due.overrides if settlement.account.distribution is None else ():
        working.override(override)


def _with_fair_values(outcomes: list[Outcome], inputs: RestatementInputs) -> list[Outcome]:
    """A series that ends now shows the value at which it should have ended."""
    results = filter(None, (each.settlement.due for each in inputs.cases))
    values = {
        each.series_id: each.fair_value for result in results for each in result.series if each.fair_value
    }
    return [
        each.model_copy(update={"fair_value": values.get(each.series_id)})
        if each.method is Method.FAIR_VALUE
        else each
        for each in outcomes
    ]


def _summary(inputs: RestatementInputs, changed: list[Outcome]) -> Iterator[Phrase]:
    terms = inputs.terms
    if inputs.was is None and inputs.should:
        yield say("A measure of {day} is carried out late.", day=inputs.should.day)
    elif inputs.was and terms.cancel:
        yield say("The measure that took effect on {day} is reversed.", day=inputs.was.effective_date)
    elif inputs.was:
        yield say("The measure that took effect on {day} is restated.", day=inputs.was.effective_date)
    yield say("Reason: {reason}", reason=terms.reason)
    if changed:
        yield say("The days before {day} keep the terms that they were traded on.", day=terms.effective_date)
    if again := [each.series.name for each in inputs.targets if not each.is_listed]:
        yield say("Listed again: {series}.", series=_some(again))
    if terms.value is not None:
        yield say("The board's value is now {value}.", value=terms.value)
    if inputs.accruals:
        yield say(
            "From {day}, the ETRFs have the accruals that they would have had.", day=terms.effective_date
        )
    if inputs.stay_merged:
        yield say("Series that have merged stay merged.")
        yield from inputs.stay_merged[:_NAMED]


def _some(names: list[str]) -> str:
    return ", ".join(names[:_NAMED]) + (f" … (+{len(names) - _NAMED})" if len(names) > _NAMED else "")


def _restated(inputs: RestatementInputs) -> Iterator[Restated]:
    """The restated case first."""
    results = {each.case_id: each.settlement.due for each in inputs.cases}
    terms = inputs.should.as_json() if inputs.should else None
    yield Restated(case_id=inputs.case_id, terms=terms, result=_kept(results.get(inputs.case_id), inputs))
    for each in inputs.cases:
        if each.case_id != inputs.case_id:
            yield Restated(case_id=each.case_id, terms=each.terms, result=_kept(each.settlement.due, inputs))
    for repricing in (each.account.case_id for each in inputs.repricings):
        if repricing and repricing != inputs.case_id:
            yield Restated(case_id=repricing)


def _kept(result: Result | None, inputs: RestatementInputs) -> Result:
    """What later cases need of it. One with no product left to act on stands with an empty result."""
    if result is None:
        return Result(effective_date=inputs.terms.effective_date, action=(), summary=())
    series = tuple(
        each.model_copy(update={"fair_value": each.fair_value.model_copy(update={"days": ()})})
        if each.fair_value
        else each
        for each in result.series
    )
    return result.model_copy(update={"series": series, "working": ()})


def _cases_table(inputs: RestatementInputs) -> Table:
    columns = (say("Case"), say("Figure"), say("As applied"), say("As it should be"))
    rows = [(*cells(str(each.case_id)), *row) for each in inputs.cases for row in _compared(each)]
    if inputs.was and inputs.should and inputs.should.moves_cash_only and not rows:
        should = [
            sentence for each in inputs.distributions[:1] if each.due for sentence in each.due.summary[:1]
        ]
        rows = [(*cells(str(inputs.case_id)), say("Event"), *inputs.was.summary[:1], *(should or [_NOTHING]))]
    return Table(title=say("Cases"), columns=columns, rows=tuple(rows))


def _compared(case: Recalculated) -> Iterator[tuple[Phrase, ...]]:
    sides = (case.applied, case.settlement.due)
    for pair in zip_longest(*(each.summary if each else () for each in sides), fillvalue=_NOTHING):
        yield say("Event"), *pair
    yield say("Effective date"), *cells(*(each.effective_date if each else None for each in sides))
    if any(each and each.close for each in sides):
        yield say("Close S"), *cells(*(each.close if each else None for each in sides))
    factors = {
        tuple(each.r_factors.get(family) if each else None for each in sides): family
        for family in reversed(Family)
    }
    for pair_of_factors, family in reversed(factors.items()):
        if any(pair_of_factors):
            only_etrfs = family is Family.ETRF and len(factors) > 1
            yield say("R-factor of ETRFs") if only_etrfs else say("R-factor"), *cells(*pair_of_factors)


def _dues_table(inputs: RestatementInputs) -> Table:
    """What one long contract is due in all. The difference to what was booked is by account."""
    columns = (say("Subject"), say("Series"), say("Size"), say("Due to a long contract"), say("Currency"))
    rows = []
    for settlement in (*(each.settlement for each in inputs.cases), *inputs.distributions):
        account, name = settlement.account, settlement.account.name
        due = [
            (name, *cells(each.name, each.before.size, shown(payment.in_total, 2, 8), payment.currency))
            for each in (settlement.due.series if settlement.due else ())
            for payment in each.payments
            if payment.reason in account.reasons
        ]
        if not due and (account.distribution or account.series):
            due = [(name, *cells(None, None, shown(0, 2), None))]
        rows += due
    return Table(title=say("Due in total"), columns=columns, rows=tuple(rows))


def _accruals_table(inputs: RestatementInputs) -> Table:
    columns = (say("Product"), say("Day"), say("Figure"), say("As applied"), say("As it should be"))
    names = (say("Accrued distributions"), say("Accrued funding"))
    rows = (
        (*cells(each.product, each.day), name, *cells(traded, due))
        for each in inputs.accruals
        for name, traded, due in zip(names, each.traded, each.due, strict=True)
    )
    return Table(title=say("Accruals"), columns=columns, rows=tuple(rows))


def _trades_table(inputs: RestatementInputs) -> Table:
    """It is public, so it names neither buyer nor seller."""
    columns = (say("Product"), say("Expiry"), say("Trade"), say("Contracts"), say("Size"))
    rows = (
        cells(
            each.terms.product,
            trade.expiry,
            trade.reference,
            trade.contracts,
            trade.size,
            trade.agreed,
            trade.price,
        )
        for settlement in inputs.repricings
        for each in settlement.trades
        for trade in each.trades
        if trade.price != trade.agreed
    )
    prices = (say("Price as traded"), say("Price as it should be"))
    return Table(title=say("Repriced trades"), columns=(*columns, *prices), rows=tuple(rows))
