"""Closes that a vendor has scaled for a later split. A case needs the prices that were paid on the day."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from fractions import Fraction
from itertools import accumulate
from math import log, prod
from operator import mul

from sqlmodel import Session, col, select

from workbench.sources.facts import NOW, Fact, Use, earlier_values, standing
from workbench.sources.origins import applied_at
from workbench.store.facts import Kind, Value
from workbench.store.tables.cases import LIVE, Application, Case, CaseEvent, Status
from workbench.store.tables.sources import FactArrival

_SPLITS = ("split", "bonus_issue", "consolidation")
_ROUNDING = Fraction(1, 200)  # of the price, beside the last place that the vendor gives
_LEAST = Fraction(1, 25)  # a factor nearer to 1 cannot be told from a correction
_VISIBLE = 1.4  # a smaller split can be hidden by a day's move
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
        replaced = earlier_values(session, own, until)
        smooth = {each: _without_a_gap(session, own, each, until) for each in splits}
        found = {}
        for fact in (
            reversed(standing(session, own, until).values()) if replaced or any(smooth.values()) else ()
        ):
            later = [each for each in splits if each.day > fact.key.day]
            if not later or later[0] in found or brought_by not in (None, fact.entry):
                continue
            said = _rescaled(session, fact, replaced.get(fact.key, []), later)
            if said := said or smooth[later[0]].get(fact.entry):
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


def _rescaled(session: Session, fact: Fact, earlier: list[Value], later: list[_Split]) -> str | None:
    """Against each value that it has had, so that a second delivery does not wash the doubt out."""
    now, before = _close(fact), [each["close"] for each in earlier]
    if not before or Fraction(before[-1]) == now:  # it is as it first came
        return None
    tolerance = now * _ROUNDING + Fraction(1, 2 * 10 ** max(len(fact.value["close"].partition(".")[2]), 2))
    factors = _factors(session, fact, later)
    for old in before:
        if any(abs(Fraction(old) * factor - now) <= tolerance for factor in factors):
            return f"was changed from {old} to {fact.value['close']}"
    return None


def _factors(session: Session, fact: Fact, later: list[_Split]) -> list[Fraction]:
    """The factors of the splits up to each one, without and with the other adjustments since."""
    on_share = select(CaseEvent.case_id).where(
        CaseEvent.underlying == fact.key.subject,
        col(CaseEvent.ex_date) > fact.key.day,
        col(CaseEvent.case_id).not_in([each.case for each in later]),
    )
    applied = select(Application.figures).where(col(Application.case_id).in_(on_share))
    factors = (each["result"].get("r_factors", {}).values() for each in session.exec(applied))
    others = prod(min(map(Fraction, each), default=1) for each in factors)
    runs = (run for at in range(len(later)) for run in accumulate((each.factor for each in later[at:]), mul))
    return [each * more for each in runs for more in (1, others) if abs(each - 1) > _LEAST]


def _without_a_gap(session: Session, use: Use, split: _Split, until: int) -> dict[int | None, str]:
    """By its audit entry: a history that first came after the split, and runs smoothly across it."""
    applied = applied_at(session, split.case)
    if applied is None or abs(log(split.factor)) < log(_VISIBLE):
        return {}
    late = select(FactArrival.id).where(
        FactArrival.kind == Kind.CLOSE,
        col(FactArrival.day).between(split.day - _AROUND, split.day - timedelta(days=1)),
        FactArrival.entry > applied,
    )
    if session.exec(late.limit(1)).first() is None:
        return {}
    around = Use(Kind.CLOSE, use.names, split.day - _AROUND, split.day + _AROUND)
    closes = list(standing(session, around, until).values())
    cum = [each for each in closes if each.key.day < split.day and (each.entry or 0) > applied]
    ex = [each for each in closes if each.key.day >= split.day]
    if not (cum and ex) or abs(log(_close(ex[0]) / _close(cum[-1]))) > abs(log(split.factor)) / 4:
        return {}
    before, after = cum[-1].value["close"], ex[0].value["close"]
    return {cum[-1].entry: f"comes from a history that goes from {before} to {after} on the ex-date"}
