"""A recovery that does not allow for the fall of the distribution index, so that ETRFs would pay twice."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from sqlmodel import Session

from workbench.cases.doubts.claims import Claim, amount_text, case_ids, recoveries_since
from workbench.cases.doubts.doubt import Doubt, key_of
from workbench.catalogue.products import products_on_share
from workbench.catalogue.shares import closes_between
from workbench.errors import Refusal
from workbench.rules.basics.numbers import plain
from workbench.rules.contracts.families import Family
from workbench.rules.events.distributions import DividendShortfall
from workbench.timeline.book import as_due
from workbench.timeline.codes import lineage, r_factor_since

_ABOUT = Fraction(1, 10)  # of the gap
_WATCHED = timedelta(days=366)  # for how long after the determination

Fall = tuple[date, Decimal, Decimal]  # its day, and the index before and after


def fallen_indices(claims: Sequence[Claim]) -> Iterator[Doubt]:
    recoveries = [each for each in claims if each.is_recovery]
    for claim in recoveries:
        if not _is_superseded(claim, recoveries):
            with suppress(Refusal):  # with no exchange rate, the case is blocked anyway
                yield from _fallen(claim)


def indices_fallen_between(session: Session, first: date, last: date) -> Iterator[Doubt]:
    """For an import of these days' closes."""
    recent = recoveries_since(session, first - _WATCHED)
    for doubt in fallen_indices(recent):
        if any(first <= day <= last for _, day in doubt.days):
            yield doubt


def _is_superseded(claim: Claim, recoveries: Sequence[Claim]) -> bool:
    """Of the applied cases on a distribution, the latest determination counts."""

    def place(each: Claim) -> tuple[date, int]:
        assert isinstance(each.stated, DividendShortfall)
        assert each.case
        return each.stated.determined_on, each.case.id

    return claim.is_applied and any(
        each.is_applied and each.distribution == claim.distribution and place(each) > place(claim)
        for each in recoveries
    )


def _fallen(claim: Claim) -> Iterator[Doubt]:
    assert isinstance(claim.stated, DividendShortfall)
    falls = _falls(claim.session, claim.share, claim.day, claim.stated.determined_on + _WATCHED)
    products = products_on_share(claim.session, claim.share, claim.distribution.cum_day) if falls else []
    etrfs = [each.product for each in products if each.family is Family.ETRF]
    if not etrfs:
        return
    event = claim.event
    assert isinstance(event, DividendShortfall)
    shortfall, correction = event.declared - event.paid, event.index_correction or Decimal(0)
    if shortfall <= 0 or _is_about(Fraction(correction), Fraction(shortfall)):
        return
    gap = event.converted(shortfall, claim.market(event))
    for steps in (*([each] for each in falls), falls):  # the provider may take it back in several steps
        fall = sum((Fraction(before - after) for _, before, after in steps), Fraction(0))
        if _is_about(fall, gap) or _is_about(fall, gap * _r_factor(claim, etrfs[0], steps[-1][0])):
            moves = " and ".join(f"from {plain(a)} to {plain(b)} on {day}" for day, a, b in steps)
            stated = (
                f"an index correction of only {plain(correction)}" if correction else "no index correction"
            )
            yield Doubt(
                key_of("index", claim.share, claim.day, claim.kind, *(day for day, _, _ in steps)),
                f"The distribution index of {claim.code} fell {moves}, by "
                f"{plain(sum((a - b for _, a, b in steps), Decimal(0)))}, which is about the gap of "
                f"{amount_text(event, shortfall)} in {claim.source}. The case has {stated}, so ETRFs would "
                "bear the gap twice.",
                case_ids([claim]),
                frozenset((claim.share, day) for day in (claim.day, *(day for day, _, _ in steps))),
            )
            return


def _falls(session: Session, share: str, first: date, last: date) -> list[Fall]:
    quotes = closes_between(session, [share], first, last)[share]
    levels = [
        (day, each.distribution_index) for day, each in quotes.items() if each.distribution_index is not None
    ]
    return [(day, before, after) for (_, before), (day, after) in pairwise(levels) if after < before]


def _r_factor(claim: Claim, product: str, day: date) -> Fraction:
    """From the ex-date to `day`: after a split, the provider takes back less for each new share."""
    return r_factor_since(lineage(as_due(claim.session), product, day), claim.distribution.cum_day)


def _is_about(amount: Fraction, gap: Fraction) -> bool:
    return abs(amount - gap) <= gap * _ABOUT
