"""What has changed in a case since the board saw it, who changed it, and who may therefore release it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from pydantic_core import to_jsonable_python
from sqlmodel import Session

from workbench import clock
from workbench.access.actor import Actor, Role
from workbench.cases.calculating.figures import Figures
from workbench.cases.events.share_prices import latest_rates
from workbench.cases.signatures.sign_offs import DataChange
from workbench.errors import MissingData, NotPermitted
from workbench.rules.adjusting.basket import basket_text
from workbench.rules.basics.currency import EURO, Money, Rates
from workbench.rules.basics.model import Figure, Frozen
from workbench.rules.basics.numbers import plain, shown
from workbench.rules.cash.bookings import from_cents, to_cents
from workbench.rules.contracts.families import Method
from workbench.rules.report import describe_change
from workbench.rules.result import Outcome, Result

_UNKNOWN = "none"


class Changed(Frozen):
    what: str
    approved: str
    now: str


class MoneyChanged(Frozen):
    """A member's net amount."""

    member: str
    currency: str
    approved: Figure
    now: Figure

    @property
    def difference(self) -> Decimal:
        return from_cents(to_cents(self.now) - to_cents(self.approved))


@dataclass(frozen=True)
class SinceApproval:
    """Where the approvers saw different figures, the comparison is with those furthest from today's."""

    figures: list[Changed]
    money: list[MoneyChanged]  # the largest difference first
    change_in_money: dict[str, Decimal]
    warnings: list[str]
    by: list[DataChange]
    other_bookings: bool = False  # the same totals fall on other accounts or series
    board_only: str | None = None  # why, if only the board can release

    def check(self, actor: Actor, case_id: int) -> None:
        """Raises the refusal that this user's release would meet."""
        who = "A board member" if self.board_only else "Another operator or a board member"
        way_out = (
            f"{who} who is no author of it and made none of those changes can. If there is none, "
            "the board can reject the case, and approve these figures once it is submitted again."
        )
        if sources := list(dict.fromkeys(each.source for each in self.by if each.user == actor.name)):
            raise NotPermitted(
                f"{actor.name} changed case {case_id} after the board saw it "
                f"({'; '.join(sources)}), and so cannot release it. {way_out}"
            )
        if self.board_only and not actor.has(Role.BOARD):
            raise NotPermitted(f"{actor.name} cannot release case {case_id}. {self.board_only} {way_out}")

    def as_json(self) -> dict[str, object]:
        return {
            "figures": [each.as_json() for each in self.figures],
            "money": [each.as_json() | {"difference": plain(each.difference)} for each in self.money],
            "change_in_money": {currency: plain(amount) for currency, amount in self.change_in_money.items()},
            "other_bookings": self.other_bookings,
            "warnings": self.warnings,
            "changed_by": [
                {"user": each.user, "source": each.source, "at": to_jsonable_python(each.at)}
                for each in self.by
            ],
            "board_only": self.board_only is not None,
        }


def compare(
    session: Session,
    approved: Sequence[Figures | None],
    now: Figures,
    warnings: list[str],
    by: list[DataChange],
    limit: Decimal | None,
) -> SinceApproval:
    """`approved` are the figures that the approvers saw. Any that are lost count as having moved nothing."""
    day = min(now.result.positions_day or now.result.effective_date, clock.today())
    changes = [(each, change_in_money(each, now)) for each in approved or [now]]
    weighed = [(each, change, _in_euros(session, change, day)) for each, change in changes]
    seen, change, euros = max(weighed, key=lambda each: (each[2] is None, each[2] or 0))
    board_only = None
    if limit is not None and (euros is None or euros > Fraction(limit)):
        amounts = " and ".join(f"{currency} {plain(amount)}" for currency, amount in change.items())
        verdict = "which has no exchange rate to compare it with" if euros is None else "which is above"
        board_only = (
            f"The money has changed by {amounts} since the approval, {verdict} the EUR {plain(limit)} "
            "of the setting board_release_above, so only the board can release it."
        )
    if dropped := list(dict.fromkeys(each.source for each in by if each.replaced_by_drop)):
        board_only = (
            f"A dropped file has replaced what the case rested on ({'; '.join(dropped)}). "
            "Nobody knows who dropped it, so only the board can release it."
        )
    return SinceApproval(
        figures=list(_changed(seen.result, now.result)) if seen else [],
        money=_money(seen, now),
        change_in_money=change,
        warnings=warnings,
        by=by,
        other_bookings=seen is not None and not change and seen.bookings_digest != now.bookings_digest,
        board_only=board_only,
    )


def _cents(figures: Figures | None) -> dict[tuple[str, str], tuple[int, int]]:
    totals = figures.totals if figures else ()
    return defaultdict(
        lambda: (0, 0), {(t.member, t.currency): (to_cents(t.debits), to_cents(t.credits)) for t in totals}
    )


def change_in_money(before: Figures | None, after: Figures) -> dict[str, Decimal]:
    """By currency, half the sum of the changes in each member's debits and credits.

    Every amount has two sides, so 100 more from B to A counts as 100, and so does 100 that goes to C, not A.
    """
    old, new = _cents(before), _cents(after)
    cents: dict[str, int] = defaultdict(int)
    for key in {*old, *new}:
        cents[key[1]] += sum(abs(now - then) for then, now in zip(old[key], new[key], strict=True))
    return {currency: from_cents(-(-both // 2)) for currency, both in sorted(cents.items()) if both}


def _in_euros(session: Session, amounts: dict[str, Decimal], day: date) -> Fraction | None:
    rates = Rates(latest_rates(session, day, amounts)[0] if amounts.keys() - {EURO} else {}, day)
    try:
        return sum(
            (rates.convert(Money(each, currency), EURO) for currency, each in amounts.items()), Fraction(0)
        )
    except MissingData:
        return None


def _money(before: Figures | None, after: Figures) -> list[MoneyChanged]:
    old, new = _cents(before), _cents(after)
    changed = [
        MoneyChanged(
            member=key[0], currency=key[1], approved=from_cents(sum(old[key])), now=from_cents(sum(new[key]))
        )
        for key in sorted({*old, *new})
        if old[key] != new[key]
    ]
    return sorted(changed, key=lambda each: -abs(each.difference))


def _changed(before: Result, after: Result) -> Iterator[Changed]:
    old, new = dict(_facts(before)), dict(_facts(after))
    for key in {**new, **old}:
        if old.get(key) != new.get(key):
            yield Changed(what=key[0], approved=old.get(key, _UNKNOWN), now=new.get(key, _UNKNOWN))


def _facts(result: Result) -> Iterator[tuple[tuple[str, object], str]]:
    """Each by its name, and by what tells two of one name apart."""
    yield ("Figures", None), "provisional" if result.provisional else "faulty" if result.faults else "final"
    if result.close is not None:
        yield ("Close", None), plain(result.close)
    for family, r_factor in result.r_factors.items():
        yield (f"R ({family.label})", None), plain(r_factor)
    for change in result.product_changes:
        yield (f"Product {change.terms.product}", None), describe_change(change)
    for table in result.tables:
        for place, (first, *cells) in enumerate(table.rows):
            yield (f"{table.title}: {first}", place), ", ".join(map(str, cells))
    if alone := sum(each.method is Method.NONE for each in result.series):
        yield ("Series left alone", None), f"{alone:,}"
    for outcome in result.series:
        if terms := ", ".join(_terms(outcome)):
            yield (outcome.name, outcome.series_id), terms


def _terms(outcome: Outcome) -> Iterator[str]:
    """What the case makes of a series."""
    old, new = outcome.before, outcome.after
    for name in ("size", "strike", "price", "accrued_distributions", "accrued_funding"):
        if (value := getattr(new, name)) is not None and value != getattr(old, name):
            yield f"{name.replace('_', ' ')} {plain(value)}"
    if new.basket and new.basket != old.basket:
        yield basket_text(new.basket)
    if outcome.merged_into is not None:
        yield "merges"
    if outcome.fair_value:
        yield f"fair value {plain(outcome.fair_value.value)}"
    if outcome.rebooking_price is not None:
        yield f"rebooked at {plain(outcome.rebooking_price)}"
    for payment in outcome.payments:
        yield f"{payment.reason} {payment.currency} {plain(shown(payment.per_contract, 2))} a contract"
