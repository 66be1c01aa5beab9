"""Applies an R-factor to a series (1.26.11 (8), 1.27.8 (9))."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any

from workbench.errors import MissingData, Refusal
from workbench.rules import conventions
from workbench.rules.adjusting.chain import R_FACTOR_RULE
from workbench.rules.adjusting.outcomes import outcome, payment_for_size
from workbench.rules.basics.currency import PENCE, Money
from workbench.rules.basics.numbers import plain, rounded, shown, times
from workbench.rules.basics.phrases import say
from workbench.rules.basics.working import Standing, Step, Working, convention
from workbench.rules.contracts.families import Family, Method
from workbench.rules.contracts.series import Series
from workbench.rules.events.base import EventWithAmounts
from workbench.rules.result import Outcome, Payment, Reason
from workbench.rules.terms import Request

_WHOLE_SIZE = Step(
    title=say("Contract size of options"),
    formula=say("new size = old size ÷ R, rounded from the unrounded quotient to a whole share"),
    rule="Circular 101/25",
    standing=Standing.PUBLISHED,
)
_STRIKE = Step(
    title=say("Strike and version"),
    formula=say("new strike = old strike × R, to the product's decimals; the version goes up by one"),
    rule="1.27.8 (9), 2.6.10",
)
_PRICE = Step(
    title=say("Settlement price"),
    formula=say("new price = last settlement price × R, to the product's decimals"),
    rule=R_FACTOR_RULE,
)


def adjust(
    request: Request, series: Series, r_factor: Decimal, close: Fraction | None, working: Working
) -> Outcome:
    """`close` is the cum day's, on the terms that the series has."""
    working.add(conventions.HALF_AWAY)
    if series.family is Family.OPTION:
        return _adjust_option(request, series, r_factor, close, working)
    working.add(_PRICE)
    edition = request.edition
    changes: dict[str, Any] = {
        "size": _size(series, r_factor, Fraction(series.size) / Fraction(r_factor), edition["size.decimals"])
    }
    if series.price is not None:
        changes["price"] = rounded(times(series.price, r_factor), edition.price_places(series.price_decimals))
    last_close = None
    if series.family is Family.ETRF:
        changes |= _accruals(series, r_factor, edition["etrf.accrual_decimals"], working)
        last_close = (
            None if close is None else shown(times(close, r_factor), 2, 8 + edition["r_factor.decimals"])
        )
    return outcome(request, series, changes, method=Method.R_FACTOR, r_factor=r_factor, last_close=last_close)


def _size(series: Series, r_factor: Decimal, unrounded: Fraction, places: int) -> Decimal:
    size = rounded(unrounded, places)
    if size <= 0:
        raise Refusal(
            f"{series.name}: the size {plain(series.size)} with R = {plain(r_factor)} "
            f"comes out at {plain(shown(unrounded))}, which rounds to {plain(size)}."
        )
    return size


@cache
def _accruals_step(places: int) -> Step:
    return convention(
        say("An ETRF's accruals and last close are multiplied by R, which keeps the contract's value."),
        say("new accrual = old accrual × R, to {n} places", n=places),
    )


def _accruals(series: Series, r_factor: Decimal, places: int, working: Working) -> dict[str, Decimal]:
    working.add(_accruals_step(places))
    kept = {"accrued_distributions": series.accrued_distributions, "accrued_funding": series.accrued_funding}
    if None in kept.values():
        working.warn(say("No accruals are kept for {product}, so none are adjusted.", product=series.product))
    return {name: rounded(times(old, r_factor), places) for name, old in kept.items() if old is not None}


def _adjust_option(
    request: Request, series: Series, r_factor: Decimal, close: Fraction | None, working: Working
) -> Outcome:
    whole = request.edition["option.whole_sizes"]
    working.add(_STRIKE)
    if series.lepo:
        strike, unrounded = series.strike, _lepo_size(request, series, r_factor, close, working)
    else:
        strike, unrounded = _strike(request, series, r_factor), Fraction(series.size) / Fraction(r_factor)
    size = _size(series, r_factor, unrounded, 0 if whole else request.edition["size.decimals"])
    # An option's settlement price is not adjusted, and the old one does not belong to the new terms.
    changes = {"size": size, "strike": strike, "version": series.version + 1, "price": None}
    payments = _equalisation(request, series, size, unrounded, working) if whole else ()
    return outcome(request, series, changes, method=Method.R_FACTOR, r_factor=r_factor, payments=payments)


def _strike(request: Request, series: Series, r_factor: Decimal) -> Decimal:
    usual = request.edition[
        "strike.pence_decimals" if request.currency_of(series) == PENCE else "strike.decimals"
    ]
    places = usual if series.strike_decimals is None else series.strike_decimals
    strike = rounded(times(series.strike or 0, r_factor), places)
    if strike <= 0:
        raise Refusal(
            f"{series.name}: the strike {plain(series.strike)} × R {plain(r_factor)} "
            f"rounds to {plain(strike)}."
        )
    return strike


def _in_its_currency(request: Request, series: Series, close: Fraction, working: Working) -> Fraction:
    share = request.share(working)
    stated = (event.stated_rate(share) for event in request.of_kind(EventWithAmounts))
    rates = share.rates.stating(*filter(None, stated))
    return rates.convert(Money(close, request.currency), request.currency_of(series))


def _lepo_size(
    request: Request, series: Series, r_factor: Decimal, close: Fraction | None, working: Working
) -> Fraction:
    if close is None:
        raise MissingData(f"no close for {request.cum_day}, which the LEPO {series.name} needs")
    price, strike = _in_its_currency(request, series, close, working), Fraction(series.strike or 0)
    places = request.edition["lepo.price_decimals"]
    ex_price = rounded(times(price, r_factor), places)
    figures = say("({s} − {x}) ÷ ({ex} − {x})", s=price, x=strike, ex=ex_price)
    if min(price, Fraction(ex_price)) <= strike:
        raise Refusal(
            f"{series.name}: the LEPO's size comes out at zero or less: {plain(series.size)} × {figures}."
        )
    working.add(
        Step(
            title=say("Contract size of a LEPO, which keeps its strike X"),
            formula=say("new size = old size × (S − X) ÷ (S × R − X), with S × R to {n} places", n=places),
            figures=figures,
            rule=Family.OPTION.rule,
            standing=Standing.PUBLISHED,
        )
    )
    return Fraction(series.size) * (price - strike) / (Fraction(ex_price) - strike)


def _equalisation(
    request: Request, series: Series, size: Decimal, unrounded: Fraction, working: Working
) -> tuple[Payment, ...]:
    if size == unrounded:
        return ()
    working.add(conventions.EQUALISATION)
    if series.price is None:
        if series.is_held:
            working.missing.append(f"no settlement price for {series.name} on {request.cum_day}")
        return ()
    per_share = Fraction(series.price) * (1 - Fraction(size) / unrounded)
    payment = payment_for_size(request, series, Reason.EQUALISATION, per_share)
    figures = say(
        "{price} × {size} × (1 − {whole} ÷ {unrounded}) = {currency} {total}",
        price=series.price,
        size=series.size,
        whole=size,
        unrounded=unrounded,
        currency=payment.currency,
        total=payment.per_contract,
    )
    return (payment.model_copy(update={"figures": figures}),)


def explain_sizes(request: Request, outcomes: Sequence[Outcome], working: Working) -> None:
    """The division behind each different new size. A LEPO has a step of its own."""
    whole = request.edition["option.whole_sizes"]
    divisions = dict.fromkeys(
        (whole and each.family is Family.OPTION, each.before.size, each.r_factor or 1, each.after.size)
        for each in outcomes
        if each.method is Method.R_FACTOR and not each.lepo
    )
    formula = say("new size = old size ÷ R, to {n} places", n=request.edition["size.decimals"])
    size = Step(title=say("Contract size"), formula=formula, rule=R_FACTOR_RULE)
    for is_whole, old, r_factor, new in divisions:
        quotient = Fraction(old) / Fraction(r_factor)
        figures = say("{old} ÷ {r} = {x} → {new}", old=old, r=r_factor, x=quotient, new=new)
        working.add((_WHOLE_SIZE if is_whole else size).model_copy(update={"figures": figures}))


def merge_alike(outcomes: Sequence[Outcome], working: Working) -> list[Outcome]:
    """Rounded strikes can collide. The first of the series that end up alike lives on."""
    merged = list(outcomes)
    first_with: dict[tuple[object, ...], int] = {}
    for place, each in enumerate(outcomes):
        if each.family is not Family.OPTION or each.ends or each.after.version == each.before.version:
            continue
        after = each.after
        terms = (after.product, each.expiry, each.type, each.lepo, after.strike, after.version, after.size)
        first = first_with.setdefault(terms, place)
        if outcomes[first].before != each.before:
            merged[place] = each.model_copy(update={"merged_into": first})
            working.add(conventions.MERGING)
            working.warn(say("{series} merges with {other}.", series=each.name, other=outcomes[first].name))
    return merged
