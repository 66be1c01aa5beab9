"""A result as JSON, and `workbench calc case`."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from pydantic import BaseModel

from workbench.errors import Refusal
from workbench.rules.adjusting.basket import basket_text
from workbench.rules.adjusting.valuation import Progress
from workbench.rules.basics.model import parse
from workbench.rules.basics.numbers import plain
from workbench.rules.basics.phrases import Phrase
from workbench.rules.calculate import calculate
from workbench.rules.cash.bookings import Account, SeriesBookings, book, ledger_rows, to_cents
from workbench.rules.cash.recovery import REASONS
from workbench.rules.contracts.products import ProductChange
from workbench.rules.contracts.series import Series
from workbench.rules.parameters.checking import fitting
from workbench.rules.parameters.rulebook import Rulebook
from workbench.rules.result import Outcome, Reason, Result
from workbench.rules.terms import Request


def calculate_case(data: object, progress: Progress, rulebook: Rulebook | None = None) -> dict[str, Any]:
    request = parse(Request, data)
    if rulebook is not None:
        request = request.model_copy(update={"rules": rulebook.on(request.day).amended | request.rules})
    fitting(request.edition)
    _, result = calculate(request, progress)
    if result.missing or result.faults:
        raise Refusal("\n".join([*result.missing, *result.faults]))
    return report(result, request_bookings(request, result))


def request_bookings(request: Request, result: Result) -> Iterator[SeriesBookings]:
    """The bookings on the positions that the request itself carries."""
    for series, outcome in zip(request.series, result.series, strict=True):
        if series.positions is None:
            continue
        holdings = sorted((each.member, each.account, each.long, each.short) for each in series.positions)
        for payment in outcome.payments:
            lines = book(payment.per_contract, holdings, _earlier(series, payment.reason))
            yield SeriesBookings(outcome, payment.reason, payment.currency, lines)


def _earlier(series: Series, reason: Reason) -> Counter[Account]:
    booked: Counter[Account] = Counter()
    for each in series.earlier_bookings:
        if reason in (Reason.FAIR_VALUE, REASONS[each.distribution]):
            booked[each.member, each.account] += to_cents(each.amount)
    return booked


def report(result: Result, bookings: Iterable[SeriesBookings]) -> dict[str, Any]:
    """The public form of a result: each series with its new terms, then the bookings and the working."""
    shown = ("effective_date", "underlying", "currency", "edition", "summary", "rules", "close", "methods")
    explained = ("r_factors", "decision", "product_changes", "tables", "working", "warnings", "overrides")
    document = {name: getattr(result, name) for name in shown}
    document["cum_day"] = result.positions_day
    document["series"] = [_series(outcome) for outcome in result.series]
    document["bookings"] = [{"booking_date": result.effective_date, **row} for row in ledger_rows(bookings)]
    document |= {name: getattr(result, name) for name in explained}
    document["conventions"] = [step.title for step in result.conventions]
    return {name: jsonable(value) for name, value in document.items()}


def _series(outcome: Outcome) -> dict[str, Any]:
    fields = {
        name: getattr(outcome, name) for name in ("family", "expiry", "type", "lepo", "method", "r_factor")
    }
    fields = {"product": outcome.after.product, **fields, **dict(outcome.after), "before": outcome.before}
    fields |= {
        name: getattr(outcome, name)
        for name in ("last_close", "rebooking_price", "merged_into", "left_alone")
    }
    fields |= {
        "value_before": outcome.before.value,
        "value_after": None if outcome.ends else outcome.after.value,
    }
    if value := outcome.fair_value:
        fields |= {"fair_value": value.value, "volatility": value.volatility, "valuation": value}
    fields["payments"] = [
        {"reason": each.reason, "per_long_contract": each.figures} for each in outcome.payments
    ]
    return {name: value for name, value in fields.items() if value is not None}


def jsonable(value: object) -> Any:
    """Decimals, days and phrases as text; models and named tuples without their empty fields."""
    match value:
        case Decimal():
            return plain(value)
        case Phrase() | date() | str():
            return str(value)
        case BaseModel():
            return {name: jsonable(field) for name, field in value if field is not None}
        case tuple() if hasattr(value, "_asdict"):
            return {name: jsonable(field) for name, field in value._asdict().items() if field is not None}
        case dict():
            return {str(name): jsonable(field) for name, field in value.items()}
        case list() | tuple():
            return [jsonable(item) for item in value]
    return value


def describe_change(change: ProductChange) -> str:
    """One line for staff; a notice has its own wording."""
    terms = change.terms
    if change.before is None:
        given = [
            (name, value) for name, value in terms if value is not None and name not in ("product", "name")
        ]
        listed = ", ".join(f"{name.replace('_', ' ')} {_field_text(value)}" for name, value in given)
        return f"{terms.product} is listed: {terms.name}; {listed}"
    if change.after is None:
        return f"{terms.product} is removed"
    changes = [
        f"{name.replace('_', ' ')} {_field_text(getattr(change.before, name))} → {_field_text(new)}"
        for name, new in change.changed_fields().items()
    ]
    return f"{terms.product}: {'; '.join(changes)}"


def _field_text(value: object) -> str:
    if isinstance(value, dict):
        return basket_text(value)
    if isinstance(value, tuple):
        return ", ".join(f"{plain(step.tick)} from {plain(step.premium)}" for step in value)
    return "none" if value is None else str(jsonable(value))
