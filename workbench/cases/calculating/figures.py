"""A case's figures, and the hash to which approvals and releases are bound."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from workbench.ledger.bookings import series_columns
from workbench.rules.basics.model import Figure, Frozen
from workbench.rules.cash.bookings import SeriesBookings, from_cents, to_cents
from workbench.rules.result import Outcome, Result
from workbench.store.hashing import digest
from workbench.store.tables.cases import Case

SHORT_HASH = 12


class MemberTotal(Frozen):
    member: str
    currency: str
    debits: Figure  # 0 or less
    credits: Figure

    @property
    def net(self) -> Decimal:
        return from_cents(to_cents(self.debits) + to_cents(self.credits))


class Figures(Frozen):
    """The bookings themselves are too many to keep twice; their totals and digest stand for them."""

    result: Result
    totals: tuple[MemberTotal, ...]  # the members most affected first
    booking_count: int
    bookings_digest: str
    hash: str

    @property
    def money_moved(self) -> dict[str, Decimal]:
        """The sum of the credits, which equals that of the debits, by currency."""
        cents: dict[str, int] = defaultdict(int)
        for total in self.totals:
            cents[total.currency] += to_cents(total.credits)
        return {currency: from_cents(amount) for currency, amount in sorted(cents.items())}

    @property
    def imbalance(self) -> str:
        """What the bookings come to in each currency in which that is not zero, as in `EUR 0.01`."""
        cents: dict[str, int] = defaultdict(int)
        for total in self.totals:
            cents[total.currency] += to_cents(total.net)
        return ", ".join(f"{currency} {from_cents(left)}" for currency, left in sorted(cents.items()) if left)

    def matches(self, seen: str) -> bool:
        return len(seen) >= SHORT_HASH and self.hash.startswith(seen)


def summarise(case: Case, result: Result, bookings: Iterable[SeriesBookings]) -> Figures:
    hasher, count = hashlib.sha256(), 0
    sums: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(lambda: [0, 0]))
    for group in bookings:
        if not group.lines:
            continue
        count += len(group.lines)
        lines = "".join([f"{member}\t{account}\t{cents}\n" for member, account, cents in group.lines])
        hasher.update(f"{digest(series_columns(group))}\n{lines}".encode())
        by_member = sums[group.currency]
        for member, _, cents in group.lines:
            by_member[member][cents > 0] += cents
    totals = [
        MemberTotal(member=member, currency=currency, debits=from_cents(debits), credits=from_cents(credits))
        for currency, by_member in sums.items()
        for member, (debits, credits) in by_member.items()
    ]
    return Figures(
        result=result,
        totals=tuple(sorted(totals, key=lambda total: (-abs(total.net), total.member, total.currency))),
        booking_count=count,
        bookings_digest=hasher.hexdigest(),
        hash=digest([case.id, case.terms, _figures_of(result), hasher.hexdigest()]),
    )


def _figures_of(result: Result) -> dict[str, Any]:
    """No wording goes into the hash, so that a later release can still verify an applied case."""
    named = {"effective_date", "close", "methods", "r_factors", "product_changes"}
    restated = [
        [each.case_id, each.terms, each.result and _figures_of(each.result)] for each in result.restated
    ]
    return {
        **result.model_dump(mode="json", include=named, exclude_none=True),
        "complete": not (result.missing or result.faults),
        "series": [_series_figures(outcome) for outcome in result.series],
        "tables": [
            [[cell.model_dump(mode="json", exclude={"text"}) for cell in row] for row in table.rows]
            for table in result.tables
        ],
    } | ({"restated": restated} if restated else {})


def _series_figures(outcome: Outcome) -> dict[str, Any]:
    terms = {"product", "size", "strike", "version", "basket"}
    if outcome.before.strike is None and outcome.before != outcome.after:
        terms |= {"price", "accrued_distributions", "accrued_funding"}
    named: dict[str, Any] = {
        **dict.fromkeys(("series_id", "method", "r_factor", "merged_into", "rebooking_price"), True),
        "before": terms,
        "after": terms,
        "fair_value": {"value", "volatility"},
        "payments": {"__all__": {"reason", "per_contract", "currency"}},
    }
    return outcome.model_dump(mode="json", include=named, exclude_none=True)
