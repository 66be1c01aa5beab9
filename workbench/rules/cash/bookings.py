"""Turns what a long contract is due into bookings that sum to zero."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import chain
from operator import itemgetter

from workbench.rules.basics.numbers import MONEY_PLACES, divide_half_away, from_units
from workbench.rules.contracts.series import HOUSE
from workbench.rules.result import Outcome, Reason

Account = tuple[str, str]  # member, account
Line = tuple[str, str, int]  # member, account, cents; positive is a credit

ROUNDING: Account = (HOUSE, "ROUNDING")
OPEN: Account = (HOUSE, "OPEN")

_CENTS = itemgetter(2)


@dataclass(frozen=True)
class SeriesBookings:
    """One series' bookings for one reason. They name the series by its terms before the case."""

    outcome: Outcome
    reason: Reason
    currency: str
    lines: Sequence[Line]
    subject: str | None = None  # the account that they belong to, if not that of their own case


def to_cents(amount: Decimal | Fraction) -> int:
    numerator, denominator = amount.as_integer_ratio()
    return divide_half_away(numerator * 10**MONEY_PLACES, denominator)


def from_cents(cents: int) -> Decimal:
    return from_units(cents, MONEY_PLACES)


def book(
    per_contract: Fraction, holdings: Sequence[tuple[str, str, int, int]], earlier: Mapping[Account, int]
) -> list[Line]:
    """Each account's total due, rounded to the cent, less what earlier cases booked to it.

    `holdings` are member, account, long and short. Where they do not match, HOUSE stands in for the rest.
    """
    numerator, denominator = (per_contract * 10**MONEY_PLACES).as_integer_ratio()

    @cache
    def due(net: int) -> int:
        return divide_half_away(numerator * net, denominator)

    lines = [(member, account, due(long - short)) for member, account, long, short in holdings]
    lines.append((*OPEN, due(sum([short - long for _, _, long, short in holdings]))))
    return less(lines, earlier)


def less(lines: Sequence[Line], earlier: Mapping[Account, int]) -> list[Line]:
    """These totals less what earlier cases booked, with what rounding then leaves over."""
    if earlier:
        left = {account: cents for account, cents in earlier.items() if account != ROUNDING}
        lines = [
            (member, account, cents - left.pop((member, account), 0))
            for member, account, cents in lines
            if (member, account) != ROUNDING
        ]
        lines += [(*account, -cents) for account, cents in sorted(left.items())]
    return balanced(lines)


def balanced(lines: Sequence[Line]) -> list[Line]:
    """Without the lines of zero, and with what rounding left over."""
    leftover = (*ROUNDING, -sum(map(_CENTS, lines)))
    return list(filter(_CENTS, chain(lines, [leftover])))


def ledger_rows(bookings: Iterable[SeriesBookings]) -> Iterator[dict[str, object]]:
    for group in bookings:
        series = group.outcome
        shared = {
            "product": series.before.product,
            "expiry": series.expiry,
            "type": series.type,
            "strike": series.before.strike,
            "version": None if series.before.strike is None else series.before.version,
            "reason": group.reason,
        }
        for member, account, cents in group.lines:
            yield {
                "member": member,
                "account": account,
                **shared,
                "amount": from_cents(cents),
                "currency": group.currency,
            }
