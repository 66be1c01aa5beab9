"""The basket method: making a basket, changing a weight and dropping a component."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction

from workbench.errors import MissingData, Refusal
from workbench.rules import conventions
from workbench.rules.adjusting.chain import R_FACTOR_RULE
from workbench.rules.basics.currency import Money, Rates
from workbench.rules.basics.numbers import plain, rounded, shown
from workbench.rules.basics.phrases import say
from workbench.rules.basics.working import Standing, Step, Working, convention
from workbench.rules.contracts.families import Family, Method
from workbench.rules.events.baskets import ComponentRemoval, SpinOff
from workbench.rules.events.offers import Offer, Withdrawal
from workbench.rules.plan import Stage
from workbench.rules.terms import Request

Basket = dict[str, Decimal]


def basket_price(
    basket: Mapping[str, Decimal], prices: Mapping[str, Money], rates: Rates, currency: str
) -> Fraction:
    """The weighted sum of the components' prices, in `currency`."""
    if absent := [share for share in basket if share not in prices]:
        raise MissingData(*(f"no close for the component {share}" for share in absent))
    return sum(
        (rates.convert(prices[share] * weight, currency) for share, weight in basket.items()), Fraction(0)
    )


def prices_at_the_end(
    request: Request, event: Offer | Withdrawal, currency: str, working: Working
) -> dict[str, Money]:
    """The components' closes, with the case's share at the offer's or the board's price."""
    share = request.share(working)
    return {**share.closes, own_share(request): Money(event.value(share, currency), currency)}


def ends_with_the_share(request: Request, basket: Basket | None) -> bool:
    """Whether a product ends when the share does. A basket with other components goes on without it."""
    if basket is None:
        return True
    ended = request.end_baskets is not None or request.revised.baskets_end_with_any_component
    return own_share(request) in basket and (len(basket) == 1 or ended)


def basket_text(basket: Mapping[str, Decimal]) -> str:
    return " + ".join(f"{plain(weight)} {share}" for share, weight in basket.items())


def own_share(request: Request) -> str:
    if request.underlying is None:
        raise Refusal("underlying: is required for the basket method")
    return request.underlying


def _add(request: Request, basket: Basket, share: str, weight: Fraction, working: Working) -> None:
    places = request.edition["basket.weight_decimals"]
    working.add(convention(say("Basket weights are rounded to {n} places.", n=places)), conventions.HALF_AWAY)
    basket[share] = rounded(Fraction(basket.get(share, 0)) + weight, places)
    if basket[share] <= 0:
        raise Refusal(f"The weight of {share}, {plain(shown(weight, most=18))}, is zero at {places} places.")


def spin_off(request: Request, event: SpinOff, old: Basket | None, working: Working) -> Basket:
    """The old share stays, and each component joins it."""
    parent = own_share(request)
    basket = dict(old or {parent: Decimal(1)})
    for component in event.components:
        if component.underlying == parent:
            raise Refusal(f"components: {parent} cannot be spun off from itself; record a bonus issue")
        _add(request, basket, component.underlying, Fraction(basket[parent]) * component.per_share, working)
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
    _add(request, basket, successor, Fraction(old[share]) / Fraction(r_factor), working)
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


def _removed(stage: Stage, event: ComponentRemoval, old: Basket, working: Working) -> tuple[Basket, Decimal]:
    request, price = stage.request, stage.chain.opening_price
    if old.keys() == {event.component}:
        raise Refusal(
            f"component: {event.component} is all that the basket holds; a termination ends its series"
        )
    share = request.share(working)
    prices = {**share.closes, **({own_share(request): Money(price, share.currency)} if price else {})}
    for stated in event.prices:
        prices[stated.underlying] = Money(stated.price, stated.currency or share.product_currency)
        working.override(
            say("The price of {share} is stated as {price}.", share=stated.underlying, price=stated.price)
        )
    if stage.chain.lack and own_share(request) in old.keys() - prices.keys():
        raise MissingData(stage.chain.lack)
    return _drop(request, old, event.component, prices, share.rates, share.product_currency, working)


def _without_the_share(
    request: Request, event: Offer | Withdrawal, old: Basket, working: Working
) -> tuple[Basket, Decimal]:
    working.add(conventions.COMPONENT_ENDS)
    share = request.share(working)
    prices = prices_at_the_end(request, event, share.product_currency, working)
    return _drop(
        request, old, own_share(request), prices, event.rates(share), share.product_currency, working
    )


def _drop(
    request: Request,
    old: Basket,
    component: str,
    prices: Mapping[str, Money],
    rates: Rates,
    currency: str,
    working: Working,
) -> tuple[Basket, Decimal]:
    """The rest are scaled so that the basket keeps its price."""
    rest = {share: weight for share, weight in old.items() if share != component}
    whole, without = basket_price(old, prices, rates, currency), basket_price(rest, prices, rates, currency)
    r_factor = rounded(without / whole, request.edition["r_factor.decimals"])
    if not r_factor:
        raise Refusal(f"The R-factor {plain(shown(without))} ÷ {plain(shown(whole))} rounds to zero.")
    basket: Basket = {}
    for share, weight in rest.items():
        _add(request, basket, share, Fraction(weight) / Fraction(r_factor), working)
    working.add(
        Step(
            title=ComponentRemoval.label,
            formula=say(
                "R = basket price without the component ÷ basket price with it; new weight = weight ÷ R"
            ),
            figures=say(
                "{a} ÷ {b} = {r}; {basket}", a=without, b=whole, r=r_factor, basket=basket_text(basket)
            ),
            rule=ComponentRemoval.rule,
            standing=Standing.PUBLISHED,
        )
    )
    return basket, r_factor


def new_basket(
    stage: Stage, old: Basket | None, family: Family, idle: bool, working: Working
) -> tuple[Basket, Decimal | None] | None:
    """A product's basket after the stage, with the R-factor behind it. None if it has none or it stays.

    An `idle` product is a future that nobody holds, which stays on the plain share.
    """
    request, event = stage.request, stage.request.deciding_event
    if isinstance(event, ComponentRemoval):
        return _removed(stage, event, old, working) if old and event.component in old else None
    if old is not None and own_share(request) not in old:
        return None
    if isinstance(event, SpinOff) and stage.makes_baskets:
        stays_plain = old is None and idle and not request.revised.unheld_futures_join_baskets
        return None if stays_plain else (spin_off(request, event, old, working), None)
    if old is None:
        return None
    if isinstance(event, Offer | Withdrawal) and stage.chosen is Method.FAIR_VALUE:
        return None if ends_with_the_share(request, old) else _without_the_share(request, event, old, working)
    r_factor = stage.chain.r_factor(family)
    if r_factor is None or (r_factor == 1 and not stage.moves_to_bidder):
        return None
    return reweigh(request, old, family, r_factor, stage.moves_to_bidder, working), r_factor
