"""Holds what the cases should have left against what the store has on a restatement's day."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any

from sqlmodel import Session

from workbench.cases.effects import adjusted_products
from workbench.cases.events.past import Past
from workbench.catalogue.products import product_on
from workbench.catalogue.series import latest_prices, series_on, standing_price
from workbench.ledger.series import as_outcome, last_known, last_terms
from workbench.rulebook.stored import edition_on
from workbench.rules.families import Family, OptionType
from workbench.rules.numbers import shown
from workbench.rules.phrases import say
from workbench.rules.products import ProductChange, ProductTerms
from workbench.rules.restating import Name, Target, differ
from workbench.rules.result import Result
from workbench.rules.working import Working

_LISTING = "listing"


def series_targets(session: Session, past: Past, day: date) -> tuple[list[Target], list[Name]]:
    """The series whose terms are wrong, and the names of the other options of their products."""
    ended = last_known(session, past.series.keys(), day)
    listed = {
        each.id: each for each in series_on(session, {*past.codes, *(e.terms.product for e in ended)}, day)
    }
    known = [
        *listed.values(),
        *(each for each in ended if each.id not in listed and each.identity.expiry >= day),
    ]
    marks = past.terms_of(known, day)
    prices = latest_prices(
        session, [each.id for each in known if each.terms.strike is None], day - timedelta(days=1)
    )
    product = cache(lambda code: last_terms(session, code, day))
    targets, taken = list[Target](), list[Name]()
    for each in known:
        since, mark = marks.get(each.id, (day, None))
        latest, terms = prices.get(each.id), product(each.terms.product)
        now = as_outcome(each, terms)
        if terms.family is not Family.OPTION:
            priced = now.before.model_copy(update={"price": standing_price(session, each.terms, latest)})
            now = now.model_copy(update={"before": priced, "after": priced})
        is_listed, has_market_price = each.id in listed, latest is not None and latest.day >= since
        should = (
            mark
            and not mark.ended
            and mark.terms.model_copy(update={"price": None} if has_market_price else {})
        )
        if mark and (is_listed != bool(should) or (should and differ(now.before, should))):
            targets.append(
                Target(
                    series=now,
                    is_listed=is_listed,
                    terms=should or None,
                    has_market_price=has_market_price,
                    price_decimals=edition_on(session, day).price_places(terms.price_decimals),
                )
            )
        elif is_listed and each.identity.type:
            code, expiry, _, strike, version = each.key
            taken.append((code, expiry, OptionType(each.identity.type), strike, version))
    return targets, taken if targets else []


def _net(results: Sequence[Result]) -> dict[tuple[str, str], tuple[Any, Any]]:
    """By product and field, the value before the first change and after the last."""
    net: dict[tuple[str, str], tuple[Any, Any]] = {}
    for change in (change for result in results for change in result.product_changes):
        values = {name: (getattr(change.before, name), new) for name, new in change.changed_fields().items()}
        if change.before is None or change.after is None:
            values = {_LISTING: (change.before, change.after)}
        if change.before is None:  # so that a listing on other terms is a change of these fields
            values |= {name: (getattr(change.after, name),) * 2 for name in ("underlying", "basket", "size")}
        for name, (old, new) in values.items():
            key = (change.terms.product, name)
            net[key] = (net[key][0] if key in net else old, new)
    return net


def product_targets(
    session: Session,
    applied: Sequence[Result],
    due: Sequence[Result],
    targets: Sequence[Target],
    day: date,
    notes: Working,
) -> Iterator[ProductChange]:
    """Only what the cases should have done otherwise is changed, so that later catalogue changes stay."""
    was, should = _net(applied), _net(due)
    wanted: dict[str, dict[str, Any]] = {}
    for key in sorted(was.keys() | should.keys()):
        start = (was.get(key) or should[key])[0]
        old, new = (net[key][1] if key in net else start for net in (was, should))
        if (bool(old) != bool(new)) if key[1] == _LISTING else old != new:
            wanted.setdefault(key[0], {})[key[1]] = new
    leaving = {
        each.series.series_id
        for each in targets
        if not each.terms or each.terms.product != each.series.before.product
    }
    for code, fields in wanted.items():
        now = product_on(session, code, day)
        listing: ProductTerms | None = fields.pop(_LISTING, now)
        if listing is None and now is not None:
            if any(each.id not in leaving for each in series_on(session, [code], day)):
                notes.warn(say("{product} has series of its own and stays listed.", product=code))
            else:
                yield ProductChange(before=now)
        elif listing is not None:
            later = {
                name: new
                for (product, name), (_, new) in should.items()
                if product == code and name != _LISTING
            }
            after = (now or listing).model_copy(update=fields if now else later)
            if after != now:
                yield ProductChange(before=now, after=after)


def size_corrections(applied: Sequence[Result], due: Sequence[Result]) -> dict[str, Decimal]:
    """By product, the R that takes it from the adjustments that it had to those that it should have had."""
    was, should = _rescaled(applied), _rescaled(due)
    ratios = {
        code: should.get(code, Fraction(1)) / was.get(code, Fraction(1)) for code in sorted(was | should)
    }
    return {code: shown(ratio, 8, 18) for code, ratio in ratios.items() if ratio != 1}


def _rescaled(results: Sequence[Result]) -> dict[str, Fraction]:
    factors: dict[str, Fraction] = {}
    for result in results:
        for old, new in {(each.before.product, each.after.product) for each in result.series}:
            if old != new:  # the contracts take their past with them to a basket's code
                factors[new] = factors.get(old, Fraction(1))
        for code, r_factor in adjusted_products(result).items():
            factors[code] = factors.get(code, Fraction(1)) * Fraction(r_factor or 1)
    return factors
