"""Closes that a vendor has scaled for a later split. A case needs the prices that were paid on the day."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from fractions import Fraction
from itertools import accumulate
from math import log, prod
from operator import mul

from sqlmodel import Session, col, select

from workbench.sources.facts import NOW, Fact, Use, standing
from workbench.sources.origins import applied_at
from workbench.store.facts import Kind
from workbench.store.tables.cases import LIVE, Case, CaseEvent, Status
from workbench.store.tables.catalogue import Adjustment

_SPLITS = ("split", "bonus_issue", "consolidation")
_ROUNDING = Fraction(1, 200)  # of the price, beside the last place that the vendor gives
_LEAST = Fraction(1, 25)  # a factor nearer to 1 cannot be told from a correction
_AROUND = timedelta(days=7)


@dataclass(frozen=True)
class _Split:
    case: int
    day: date
    factor: Fraction


def scaled_closes(
    session: Session, use: Use, until: int = NOW, brought_by: int | None = None
) -> Iterator[tuple[Fact, str]]:
    """One doubt for each share and split, on the last of the closes concerned."""
    if use.kind is not Kind.CLOSE:
        return
    for share, splits in _splits_after(session, use).items():
        own = replace(use, names={share: use.names[share]})
        found = {}
        for fact in reversed(standing(session, own, until).values()):
            later = [each for each in splits if each.day > fact.key.day]
            if brought_by not in (None, fact.entry) or (later and later[0] in found):
                continue
            if later and (
                said := _rescaled(session, fact, later) or _has_no_gap(session, fact, later[0], until)
            ):
                found[later[0]] = (
                    fact,
                    (
                        f"The close of {fact.name} on {fact.key.day} {said}. It seems to be scaled for the "
                        f"change in the number of shares on {later[0].day} (case {later[0].case}). "
                        "Import the price that was paid on the day."
                    ),
                )
        yield from found.values()


def split_since(session: Session, day: date) -> set[str]:
    query = select(CaseEvent.underlying).where(col(CaseEvent.kind).in_(_SPLITS), col(CaseEvent.ex_date) > day)
    return set(session.exec(query))


def _splits_after(session: Session, use: Use) -> dict[str, list[_Split]]:
    query = (
        select(CaseEvent)
        .join(Case, col(Case.id) == CaseEvent.case_id)
        .where(col(CaseEvent.underlying).in_(list(use.names)), col(CaseEvent.kind).in_(_SPLITS))
        .where(col(CaseEvent.ex_date) > use.first, col(Case.status).in_([*LIVE, Status.APPLIED]))
    )
    found: dict[str, list[_Split]] = {}
    for row in session.exec(query.order_by(col(CaseEvent.ex_date), col(CaseEvent.id))):
        before, after = row.event.get("shares_before"), row.event.get("shares_after")
        if row.ex_date and before and after:  # a draft may have blanks
            factor = Fraction(before) / Fraction(after)
            found.setdefault(row.underlying, []).append(_Split(row.case_id, row.ex_date, factor))
    return found


def _close(fact: Fact) -> Fraction:
    return Fraction(fact.value["close"])


def _rescaled(session: Session, fact: Fact, later: list[_Split]) -> str | None:
    """Against each value that it has had, so that a second delivery does not wash the doubt out."""
    factors, now, earlier = None, _close(fact), fact
    one = Use(Kind.CLOSE, {fact.key.subject: fact.name}, fact.key.day, fact.key.day)
    tolerance = now * _ROUNDING + Fraction(1, 2 * 10 ** max(len(fact.value["close"].partition(".")[2]), 2))
    while earlier.entry and (before := standing(session, one, earlier.entry - 1).get(fact.key)):
        earlier, factors = before, factors or _factors(session, fact, later)
        if _close(earlier) == now:
            return None  # it has been put back
        if any(abs(_close(earlier) * factor - now) <= tolerance for factor in factors):
            return f"was changed from {earlier.value['close']} to {fact.value['close']}"
    return None


def _factors(session: Session, fact: Fact, later: list[_Split]) -> list[Fraction]:
    """Of the splits up to each one, without and with the other adjustments since."""
    on_share = select(CaseEvent.case_id).where(CaseEvent.underlying == fact.key.subject)
    query = select(Adjustment.case_id, col(Adjustment.r_factor)).where(
        col(Adjustment.case_id).in_(on_share),
        col(Adjustment.case_id).not_in([each.case for each in later]),
        Adjustment.effective_date > fact.key.day,
    )
    others = prod(Fraction(each) for each in {case: r for case, r in session.exec(query) if r}.values())
    runs = (run for at in range(len(later)) for run in accumulate((each.factor for each in later[at:]), mul))
    return [each * more for each in runs for more in (1, others) if abs(each - 1) > _LEAST]


def _has_no_gap(session: Session, fact: Fact, split: _Split, until: int) -> str | None:
    """A history that first came in one file after the split, and runs smoothly across it."""
    if abs(log(split.factor)) < log(1.4) or (fact.entry or 0) < (applied_at(session, split.case) or NOW):
        return None
    around = Use(Kind.CLOSE, {fact.key.subject: fact.name}, split.day - _AROUND, split.day + _AROUND)
    closes = list(standing(session, around, until).values())
    cum = [each for each in closes if each.key.day < split.day and each.entry == fact.entry]
    ex = [each for each in closes if each.key.day >= split.day]
    if cum and ex and abs(log(_close(ex[0]) / _close(cum[-1]))) < abs(log(split.factor)) / 4:
        before, after = cum[-1].value["close"], ex[0].value["close"]
        return f"comes from a history that goes from {before} to {after} on the ex-date"
    return None
