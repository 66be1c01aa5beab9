"""What a case changes in the catalogue: names, ISINs, baskets, successors, a new underlying, removals."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from workbench.errors import MissingData, Refusal
from workbench.rules.adjusting.basket import ends_with_the_share, new_basket
from workbench.rules.adjusting.outcomes import NO_OPEN_INTEREST
from workbench.rules.basics.model import Frozen
from workbench.rules.basics.phrases import say
from workbench.rules.basics.working import Working
from workbench.rules.calculate import without_open_interest
from workbench.rules.contracts.families import Family, Method
from workbench.rules.contracts.products import ProductChange, ProductTerms
from workbench.rules.events.board import ReferenceChange
from workbench.rules.plan import Plan, Stage
from workbench.rules.result import Outcome
from workbench.rules.terms import NewCodes, Request

BASKET_SUFFIX = " Basket"


class Bidder(Frozen):
    underlying: str
    name: str
    isin: str | None = None


def product_changes(
    request: Request,
    plan: Plan,
    products: Sequence[ProductTerms],
    outcomes: Sequence[Outcome],
    bidder: Bidder | None,
    working: Working,
) -> list[ProductChange]:
    codes = _codes_by_product(request, products)
    unheld = without_open_interest(request)
    idle = {each.before.product for each in outcomes if each.left_alone == NO_OPEN_INTEREST}
    idle |= set(request.unheld)
    moves = any(stage.moves_to_bidder for stage in plan.stages)
    if moves and bidder is None:
        working.warn(say("The bidder's share is not named, so the products keep their underlying."))
    changes: list[ProductChange] = []
    for product in products:
        own = product.underlying == request.underlying
        fields: dict[str, Any] = (
            dict(bidder) if moves and bidder and own and product.product not in idle else {}
        )
        for event in request.of_kind(ReferenceChange) if own else ():
            fields |= event.model_dump(include={"name", "isin"}, exclude_none=True)
        plain = product.model_copy(update=fields)
        after = _through_the_stages(plan.stages, plain, product.product in unheld)
        if after is None:
            changes.append(ProductChange(before=product))
            continue
        stays_plain = after.basket is None and any(stage.makes_baskets for stage in plan.stages)
        left_alone = stays_plain or product.product in idle
        changes.extend(_with_codes(plan, product, plain, after, codes.get(product.product), left_alone))
    return changes


def _codes_by_product(request: Request, products: Sequence[ProductTerms]) -> dict[str, NewCodes]:
    listed = [product.product for product in products]
    given = [code for codes in request.new_codes for code in (codes.successor, codes.basket_code) if code]
    by_product = {codes.product: codes for codes in request.new_codes}
    if len(set(given)) < len(given) or len(by_product) < len(request.new_codes):
        raise Refusal("new_codes: names one code twice")
    for product in by_product.keys() - listed:
        raise Refusal(f"new_codes: {product} is not a product on this share; they are {', '.join(listed)}")
    return by_product


def _through_the_stages(stages: Sequence[Stage], product: ProductTerms, idle: bool) -> ProductTerms | None:
    """With its new basket, if it has one. None if it ends."""
    basket = product.basket
    for stage in stages:
        if stage.chosen is Method.FAIR_VALUE and ends_with_the_share(stage.request, basket):
            return None
        with suppress(MissingData):  # the calculation of the series reports it
            if changed := new_basket(stage, basket, product.family, idle, Working()):
                basket = changed[0]
    if basket is None:
        return product
    return product.model_copy(
        update={"basket": basket, "name": product.name.removesuffix(BASKET_SUFFIX) + BASKET_SUFFIX}
    )


def _with_codes(
    plan: Plan,
    before: ProductTerms,
    plain: ProductTerms,
    after: ProductTerms,
    codes: NewCodes | None,
    idle: bool,
) -> Iterator[ProductChange]:
    """`plain` is the product with its new references but no new basket."""
    codes = codes or NewCodes.model_construct(product=before.product)
    successor, basket_code = (None, None) if idle else (codes.successor, codes.basket_code)
    if codes.size is not None:
        plain = plain.model_copy(update={"size": codes.size})
        after = after if successor else after.model_copy(update={"size": codes.size})
    new_basket_made = before.basket is None and after.basket is not None
    if basket_code:
        if not new_basket_made:
            raise Refusal(f"new_codes: {before.product} does not become a basket, so it takes no basket code")
        yield ProductChange(after=after.model_copy(update={"product": basket_code}))
        if successor != before.product:
            yield ProductChange(before=before)
        elif plain != before:
            yield ProductChange(before=before, after=plain)
    elif after != before:
        yield ProductChange(before=before, after=after)
    if successor is None or (basket_code and successor == before.product):
        return
    adjusted_future = plan.methods[before.family] is Method.R_FACTOR and before.family is not Family.OPTION
    if not (new_basket_made or adjusted_future):
        raise Refusal(
            f"new_codes: only an adjusted future or a new basket gets a successor, "
            f"and {before.product} is neither"
        )
    yield ProductChange(after=plain.model_copy(update={"product": successor}))
