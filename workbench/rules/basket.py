"""The basket method: making a basket, changing a weight and dropping a component."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction

from workbench.errors import MissingData, Refusal
from workbench.rules import conventions
from workbench.rules.chain import R_FACTOR_RULE
from workbench.rules.events.baskets import ComponentRemoval, SpinOff
from workbench.rules.events.offers import Offer
from workbench.rules.families import Family, Method
from workbench.rules.numbers import R_FACTOR_PLACES, WEIGHT_PLACES, Exact, plain, rounded, shown, times
from workbench.rules.phrases import say
from workbench.rules.plan import Plan
from workbench.rules.terms import Request
from workbench.rules.working import Standing, Step, Working

Basket = dict[str, Decimal]


def basket_price(basket: Mapping[str, Decimal], closes: Mapping[str, Exact]) -> Fraction:
    """The weighted sum of the components' closes."""
    if absent := [share for share in basket if share not in closes]:
        raise MissingData(*(f"no close for the component {share}" for share in absent))
    return sum((times(weight, closes[share]) for share, weight in basket.items()), Fraction(0))


def basket_text(basket: Mapping[str, Decimal]) -> str:
    return " + ".join(f"{plain(weight)} {share}" for share, weight in basket.items())


def own_share(request: Request) -> str:
    if request.underlying is None:
        raise Refusal("underlying: is required for the basket method")
    return request.underlying


def _add(basket: Basket, share: str, weight: Fraction, working: Working) -> None:
    working.add(conventions.WEIGHT_PLACES, conventions.HALF_AWAY)
    basket[share] = rounded(Fraction(basket.get(share, 0)) + weight, WEIGHT_PLACES)
    if basket[share] <= 0:
        raise Refusal(
            f"The weight of {share}, {plain(shown(weight, most=18))}, is zero at {WEIGHT_PLACES} places."
        )


def spin_off(request: Request, event: SpinOff, old: Basket | None, working: Working) -> Basket:
    """The old share stays, and each component joins it."""
    parent = own_share(request)
    basket = dict(old or {parent: Decimal(1)})
    for component in event.components:
        if component.underlying == parent:
            raise Refusal(f"components: {parent} cannot be spun off from itself; record a bonus issue")
        _add(basket, component.underlying, Fraction(basket[parent]) * component.per_share, working)
    working.add(
        Step(
            title=say("Basket"),
            formula=say("one old share + new ÷ held of each component; size, strike and price stay"),
            figures=say("{basket}", basket=basket_text(basket)),
            rule=R_FACTOR_RULE,
        )
    )
    return basket


def reweigh(
    request: Request, old: Basket, family: Family, r_factor: Decimal, moves: bool, working: Working
) -> Basket:
    """An event on one component changes only its weight. If it `moves`, the bidder steps in."""
    share = own_share(request)
    event = request.deciding_event
    successor = (event.bidder if moves and isinstance(event, Offer) else None) or share
    basket = {name: weight for name, weight in old.items() if name != share}
    _add(basket, successor, Fraction(old[share]) / Fraction(r_factor), working)
    if family is not Family.OPTION:
        working.add(conventions.FUTURES_WEIGHT)
    working.add(
        Step(
            title=say("Weight in a basket"),
            formula=say("new weight = old weight ÷ R; size, strike and price stay"),
            figures=say("{old} → {new}", old=basket_text(old), new=basket_text(basket)),
            rule=R_FACTOR_RULE,
            standing=Standing.PUBLISHED,
        )
    )
    return basket


def drop(
    request: Request, event: ComponentRemoval, price: Fraction | None, old: Basket, working: Working
) -> tuple[Basket, Decimal]:
    """The rest are scaled so that the basket keeps its price. `price` is that of the case's own share."""
    rest = {share: weight for share, weight in old.items() if share != event.component}
    if not rest:
        raise Refusal(f"component: {event.component} is all that the basket holds")
    closes: dict[str, Exact] = {**request.closes, **({own_share(request): price} if price else {})}
    for stated in event.prices:
        closes[stated.underlying] = stated.price
        working.override(
            say("The price of {share} is stated as {price}.", share=stated.underlying, price=stated.price)
        )
    whole, without = basket_price(old, closes), basket_price(rest, closes)
    r_factor = rounded(without / whole, R_FACTOR_PLACES)
    if not r_factor:
        raise Refusal(f"The R-factor {plain(shown(without))} ÷ {plain(shown(whole))} rounds to zero.")
    basket: Basket = {}
    for share, weight in rest.items():
        _add(basket, share, Fraction(weight) / Fraction(r_factor), working)
    working.add(
        Step(
            title=event.label,
            formula=say(
                "R = basket price without the component ÷ basket price with it; new weight = weight ÷ R"
            ),
            figures=say(
                "{a} ÷ {b} = {r}; {basket}", a=without, b=whole, r=r_factor, basket=basket_text(basket)
            ),
            rule=event.rule,
            standing=Standing.PUBLISHED,
        )
    )
    return basket, r_factor


def new_basket(
    request: Request, plan: Plan, old: Basket | None, family: Family, working: Working
) -> tuple[Basket, Decimal | None] | None:
    """A product's basket after the case, with the R-factor behind it. None if it has none or it stays."""
    event, chosen, r_factor = request.deciding_event, plan.chosen, plan.chain.r_factor(family)
    if isinstance(event, ComponentRemoval):
        return (
            drop(request, event, plan.chain.opening_price, old, working)
            if old and event.component in old
            else None
        )
    if old is not None and own_share(request) not in old:
        return None
    if isinstance(event, SpinOff) and chosen is Method.BASKET:
        return spin_off(request, event, old, working), None
    moves = isinstance(event, Offer) and chosen is Method.R_FACTOR
    if old is None or r_factor is None or (r_factor == 1 and not moves):
        return None
    return reweigh(request, old, family, r_factor, moves, working), r_factor
