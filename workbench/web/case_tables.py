"""A case's long tables: in short for its page, and whole, sorted and filtered for a page of their own."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from workbench.cases.calculating.figures import MemberTotal
from workbench.rules.adjusting.strikes import FEW_SERIES, by_strike
from workbench.rules.basics.numbers import shown
from workbench.rules.contracts.families import Family, Method
from workbench.rules.result import Outcome, Result

T = TypeVar("T")

MOST_ROWS = 30

SERIES_SORTS: dict[str, Callable[[Outcome], Any]] = {
    "product": lambda each: each.before.product,
    "expiry": lambda each: str(each.expiry),
    "strike": lambda each: each.before.strike or 0,
    "size": lambda each: each.after.size,
}
MEMBER_SORTS: dict[str, Callable[[MemberTotal], Any]] = {
    "member": lambda each: each.member,
    "debits": lambda each: -each.debits,
    "credits": lambda each: each.credits,
    "net": lambda each: each.net,
}
SERIES_COLUMNS = (
    *("product", "expiry", "type", "strike", "version", "size", "price", "method"),
    *("new_product", "new_strike", "new_version", "new_size", "new_price"),
    *("fair_value", "volatility", "cash_per_contract", "paid_in", "merged_into", "left_alone"),
)


@dataclass(frozen=True)
class FamilyRows:
    """With `counts`, each row stands for that many series of one strike."""

    family: Family
    outcomes: Sequence[Outcome]
    counts: Sequence[int] = ()
    left_out: int = 0


def by_family(outcomes: Sequence[Outcome]) -> list[FamilyRows]:
    groups = ((family, [each for each in outcomes if each.family is family]) for family in Family)
    return [FamilyRows(family, own) for family, own in groups if own]


def in_short(result: Result) -> Iterator[FamilyRows]:
    """Series that merge come first, as the exceptions."""
    for rows in by_family(result.series):
        if len(rows.outcomes) <= FEW_SERIES:
            yield rows
        elif rows.family is Family.OPTION and not any(each.fair_value for each in rows.outcomes):
            groups = sorted(by_strike(rows.outcomes), key=lambda group: group[0].merged_into is None)
            first = groups[:MOST_ROWS]
            outcomes = [group[0].model_copy(update={"payments": ()}) for group in first]
            yield FamilyRows(rows.family, outcomes, list(map(len, first)), sum(map(len, groups[MOST_ROWS:])))
        else:
            yield FamilyRows(rows.family, rows.outcomes[:MOST_ROWS], (), len(rows.outcomes) - MOST_ROWS)


def matching(outcomes: Sequence[Outcome], text: str | None, method: str | None) -> list[Outcome]:
    """Each word of `text` must be in the series' name."""
    words = (text or "").casefold().split()
    return [
        each
        for each in outcomes
        if method in (None, each.method) and all(word in each.name.casefold() for word in words)
    ]


def in_order(rows: Sequence[T], sorts: Mapping[str, Callable[[T], Any]], sort: str | None) -> Sequence[T]:
    """`sort` is a key of `sorts`, with a minus in front for the highest first."""
    key = sorts.get((sort or "").lstrip("-"))
    return sorted(rows, key=key, reverse=sort != (sort or "").lstrip("-")) if key else rows


def series_rows(result: Result, outcomes: Sequence[Outcome]) -> Iterator[Sequence[object]]:
    yield SERIES_COLUMNS
    for each in outcomes:
        old, new, value, cash = each.before, each.after, each.fair_value, each.payments
        lives_on = (
            (None,) * 5
            if each.method is Method.FAIR_VALUE
            else (new.product, new.strike, new.version, new.size, new.price)
        )
        yield (
            *(old.product, each.expiry, each.type, old.strike, old.version, old.size, old.price, each.method),
            *lives_on,
            *((value.value, value.volatility) if value else (None, None)),
            *((shown(sum(p.per_contract for p in cash), 2, 8), cash[0].currency) if cash else (None, None)),
            None if each.merged_into is None else result.series[each.merged_into].name,
            each.left_alone and str(each.left_alone),
        )
