"""Asks each finder about a case, or about some shares and days. Only the days around them are read."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from datetime import date

from sqlmodel import Session, col, select

from workbench.cases.doubts.calendar import differences
from workbench.cases.doubts.claims import Claim, case_claims, claims_between
from workbench.cases.doubts.doubt import Doubt
from workbench.cases.doubts.index import fallen_indices
from workbench.cases.doubts.old_terms import on_old_terms
from workbench.cases.doubts.payments import unpaid
from workbench.cases.doubts.repeats import NEAR, repeats
from workbench.ledger.standing import RESTATEMENT
from workbench.rules.basics.calendar import previous_exchange_day
from workbench.rules.basics.model import parse
from workbench.rules.contracts.families import Family
from workbench.rules.terms import Terms
from workbench.store.tables.cases import LIVE, Case, Status
from workbench.store.tables.catalogue import ProductVersion
from workbench.store.tables.market import Snapshot
from workbench.store.tables.timeline import DueEntry, DueProduct

# Each is given the claims on one share.
_FINDERS = (repeats, differences, unpaid, fallen_indices)
_PASS_CASH_ON = (Family.ETRF, Family.STOCK_TRACKING_FUTURE)

Days = Collection[tuple[str, date]]


def doubts_about_case(session: Session, case: Case) -> list[Doubt]:
    own, replaces = _own_claims(session, case)
    if not own:
        return []
    around = _around(session, [(each.share, each.day) for each in own])
    others = [each for each in around if each.case is None or each.case.id not in (case.id, replaces)]
    found = [each for each in _found([*own, *others]) if case.id in each.cases]
    return list({each.key: each for each in (*found, *_positions(session, case, own))}.values())


def doubts_on_days(session: Session, days: Days) -> list[Doubt]:
    """For shares and ex-dates of which the calendar or the payment reports have news."""
    wanted = set(days)
    return [each for each in _found(_around(session, wanted)) if each.days & wanted] if wanted else []


def doubts_about_dividend(session: Session, share: str, ex_day: date) -> list[str]:
    return [each.text for each in doubts_on_days(session, [(share, ex_day)])]


def _around(session: Session, days: Days) -> list[Claim]:
    """Twice as far as a finder looks, since a line nearby counts as taken if a case holds it."""
    near: dict[str, set[date]] = defaultdict(set)
    for share, day in days:
        near[share].add(day)
    first, last = min(day for _, day in days), max(day for _, day in days)
    claims = claims_between(session, near.keys(), first - 2 * NEAR, last + 2 * NEAR)
    return [each for each in claims if any(abs(each.day - day) <= 2 * NEAR for day in near[each.share])]


def _found(claims: Iterable[Claim]) -> list[Doubt]:
    by_share = defaultdict(list)
    for claim in claims:
        by_share[claim.share].append(claim)
    return [doubt for share in sorted(by_share) for find in _FINDERS for doubt in find(by_share[share])]


def _own_claims(session: Session, case: Case) -> tuple[list[Claim], int | None]:
    """With the case whose place they take: a live restatement claims what that case is to stand for."""
    if case.procedure != RESTATEMENT or case.status not in LIVE:
        return case_claims(session, case.id), case.parent_id if case.terms.get("enters") else None
    if case.terms.get("cancel"):
        return [], None
    if not case.terms.get("terms"):
        standing = case_claims(session, case.parent_id or 0)
        # A batch is restated on today's calendar, so only the days of its lines count.
        if standing and standing[0].case and standing[0].case.underlying is None:
            days = {(each.share, each.day, each.kind) for each in standing}
            around = _around(session, [(share, day) for share, day, _ in days])
            standing = [e for e in around if e.case is None and (e.share, e.day, e.kind) in days]
        return [replace(each, case=case) for each in standing], case.parent_id
    terms = parse(Terms, case.terms["terms"])
    claims = [
        Claim(session, case.underlying or "", terms.ex_day, case, e, terms.currency) for e in terms.events
    ]
    return claims, case.parent_id


def _positions(session: Session, case: Case, own: list[Claim]) -> Iterator[Doubt]:
    """The positions that the case falls on, and the latest in the products that it has adjusted."""
    query = select(ProductVersion.product).where(col(ProductVersion.underlying).in_({e.share for e in own}))
    if all(each.kind == "regular" or each.is_recovery for each in own):
        query = query.where(col(ProductVersion.family).in_(_PASS_CASH_ON))
    yield from on_old_terms(session, set(session.exec(query)), previous_exchange_day(own[0].day))
    if case.status == Status.APPLIED:
        written = select(DueProduct.product).join(DueEntry).where(DueEntry.by_case == case.id)
        adjusted = set(session.exec(written.where(col(DueProduct.adjusts))))
        newest = select(col(Snapshot.day)).order_by(col(Snapshot.day).desc()).limit(1)
        for product in sorted(adjusted):
            if day := session.exec(newest.where(Snapshot.product == product)).first():
                yield from (each for each in on_old_terms(session, [product], day) if case.id in each.cases)
