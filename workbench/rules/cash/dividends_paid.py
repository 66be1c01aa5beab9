"""How far a distribution was paid, how much of the gap is recovered, and until when it can be (1.26.10)."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

from workbench import limits
from workbench.rules.basics.calendar import previous_exchange_day
from workbench.rules.basics.numbers import shown, times
from workbench.rules.cash.recovery import last_day_in_reach
from workbench.rules.contracts.families import Family
from workbench.rules.etrf.day_counts import last_exchange_day
from workbench.rules.parameters.rulebook import Rulebook


def per_share(amount: Fraction) -> Decimal:
    return shown(amount, 2, limits.DIGITS)


def paid_amount(declared: Decimal, paid: Decimal | None, percent: Decimal | None) -> Decimal:
    return per_share(times(declared, percent or 0) / 100) if paid is None else paid


@dataclass(frozen=True)
class Balance:
    """Per share in the declared currency. Longs owe a positive amount, and are owed a negative one."""

    family: Family
    due: Decimal
    recovered: Decimal

    @property
    def outstanding(self) -> Decimal:
        return per_share(Fraction(self.due) - Fraction(self.recovered))


@dataclass(frozen=True)
class Reach:
    """Last booking days of the ETRF series that had the distribution. Stock tracking futures have none."""

    ahead: tuple[tuple[date, date], ...]  # expiry and last booking day, the nearest first
    passed: tuple[date, ...]  # expiries
    days: int  # after its expiry, for which a series is in reach

    @property
    def deadline(self) -> date | None:
        """The last booking day before the next series is lost."""
        return self.ahead[0][1] if self.ahead else None

    @property
    def determine_by(self) -> date | None:
        return previous_exchange_day(self.deadline) if self.deadline else None

    @property
    def is_over(self) -> bool:
        return bool(self.passed) and not self.ahead


def _last_booking_day(expiry: date, booking_day: date, rulebook: Rulebook) -> date:
    """An amendment that is ahead can put it off, or bring it forward."""
    last = date.min
    for start, edition in rulebook.editions_from(booking_day):
        if start == booking_day or last >= start - timedelta(days=1):
            own = last_day_in_reach(expiry, edition)
            last = own if start == booking_day else max(own, start - timedelta(days=1))
    return last_exchange_day(last)


def reach(expiries: Iterable[date], booking_day: date, rulebook: Rulebook) -> Reach:
    last = [(expiry, _last_booking_day(expiry, booking_day, rulebook)) for expiry in sorted(set(expiries))]
    return Reach(
        ahead=tuple((expiry, day) for expiry, day in last if day >= booking_day),
        passed=tuple(expiry for expiry, day in last if day < booking_day),
        days=rulebook.on(booking_day)["recovery.days"],
    )
