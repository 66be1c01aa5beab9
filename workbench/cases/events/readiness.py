"""Says which of the cum day's data a result still lacks, and what is wrong with the data it has."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence

from workbench.cases.events.inputs import EventInputs
from workbench.rules.adjusting.outcomes import NO_OPEN_INTEREST
from workbench.rules.basics.currency import no_rate
from workbench.rules.basics.numbers import times
from workbench.rules.basics.phrases import say
from workbench.rules.basics.working import Working
from workbench.rules.calculate import imbalances, rests_on_close
from workbench.rules.contracts.families import Family, Method
from workbench.rules.contracts.series import Series
from workbench.rules.events.baskets import ComponentRemoval, SpinOff
from workbench.rules.events.offers import Offer
from workbench.rules.plan import Plan
from workbench.rules.result import Outcome, Reason, Result
from workbench.timeline.entries import CHANGING

_NAMED = 5


def check_readiness(
    inputs: EventInputs, plan: Plan, result: Result, rates: Collection[str], working: Working
) -> list[str]:
    """Only data that a figure rests on is asked for, such as the stored `rates` that it used.

    Returns the products that lack positions.
    """
    request, cum_day = inputs.request, inputs.request.cum_day
    affected = [
        each
        for each in result.series
        if each.method is not Method.NONE or each.left_alone == NO_OPEN_INTEREST
    ]
    on_close = rests_on_close(request, plan, {product.family for product in inputs.products})
    if on_close and not inputs.close_is_final:
        working.missing.append(f"no close for {cum_day}")
    if on_close and inputs.forgotten_dividend:
        working.faults.append(
            f"the calendar has a regular dividend on {request.day}, which comes first; add it"
        )
    used = set(other_shares_used(inputs, plan, on_close))
    working.missing += [
        f"no close for {share} on {cum_day}" for share in inputs.stale_shares if share in used
    ]
    working.missing += [no_rate(currency, cum_day) for currency in inputs.stale_rates if currency in rates]
    working.missing += inputs.history_lacks if plan.ends else ()
    others_affected = bool(affected) or (bool(request.series) and not result.series)
    unknown = {series.product for series in _needing_positions(inputs, plan, result) if not series.interest}
    if products := sorted([*unknown, *_unloaded(inputs, plan, others_affected, working)]):
        working.missing.append(f"no positions for {cum_day} in {', '.join(products)}")
    _check_prices(inputs, plan, affected, working)
    if not result.partial_book:
        working.faults.extend(imbalances(affected))
    if not inputs.in_hindsight:  # a restatement merges such series, or gives them free versions
        working.faults.extend(_clashes(result.series))
    return products


def _check_prices(inputs: EventInputs, plan: Plan, affected: Sequence[Outcome], working: Working) -> None:
    stale = set(inputs.stale_prices)
    unpriced = [each for each in affected if each.series_id in stale or each.before.price is None]
    if names := [each.name for each in unpriced if _needs_price(each)]:
        working.missing.append(f"no settlement price for {inputs.request.cum_day} in {_some(names)}")
    for product, lack in inputs.stale_accruals.items():
        if plan.ends:
            working.missing.append(lack)
        elif plan.methods[Family.ETRF] is Method.R_FACTOR:
            working.warn(
                say("The accruals shown for {product} are from before the cum day.", product=product)
            )


def _unloaded(inputs: EventInputs, plan: Plan, others_affected: bool, working: Working) -> list[str]:
    """Positions create their series, so a product without any is either unused or was forgotten.

    It blocks the case if it is in use on later days, or if the case would otherwise do nothing at all.
    """
    codes = [
        product.product
        for product in inputs.products
        if product.product in inputs.unloaded
        and _rests_on_positions(product.family, plan.methods[product.family])
    ]
    unused = [code for code in codes if others_affected and code not in inputs.in_use]
    if unused:
        working.warn(
            say(
                "No series or positions are stored for {products}, so nothing is booked there.",
                products=", ".join(unused),
            )
        )
    return [code for code in codes if code not in unused]


def _rests_on_positions(family: Family, method: Method) -> bool:
    """Money moves on them, or it is a future, which is adjusted only if somebody holds it."""
    return method in (Method.CASH, Method.FAIR_VALUE) or (
        method is Method.R_FACTOR and family is not Family.OPTION
    )


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMED} more series" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more


def other_shares_used(inputs: EventInputs, plan: Plan, on_close: bool) -> Iterator[str]:
    request = inputs.request
    in_baskets = {share for product in inputs.products for share in product.basket or ()}
    for event in (*request.earlier_events, *request.events):
        if isinstance(event, SpinOff):
            in_baskets |= {each.underlying for each in event.components}
            yield from (each.underlying for each in event.components if on_close and each.price is None)
        if isinstance(event, ComponentRemoval) and event in request.events:
            yield from in_baskets - {each.underlying for each in event.prices}
            in_baskets.discard(event.component)
    if plan.ends:
        yield from in_baskets
    for offer in request.of_kind(Offer):
        needs_price = plan.ends or (offer.has_cash and any(stage.moves_to_bidder for stage in plan.stages))
        if offer.bidder and offer.bidder_close is None and needs_price:
            yield offer.bidder


def _needing_positions(inputs: EventInputs, plan: Plan, result: Result) -> Iterator[Series]:
    whole_sizes = inputs.request.edition["option.whole_sizes"]
    outcomes = {each.series_id: each for each in result.series}
    for series in inputs.request.series:
        outcome = outcomes.get(series.id)
        method = outcome.method if outcome else plan.methods[series.family]
        resized = outcome.before.size != outcome.after.size if outcome else False
        may_equalise = (
            whole_sizes
            and (resized or method is Method.R_FACTOR)
            and not (outcome and _divides_evenly(outcome))
        )
        may_stay_plain = (
            method is Method.BASKET and series.basket is None and series.family is not Family.OPTION
        )
        if (
            _rests_on_positions(series.family, method)
            or may_equalise
            or (
                may_stay_plain
                and not (inputs.in_hindsight or inputs.request.revised.unheld_futures_join_baskets)
            )
            or (outcome and outcome.payments)
        ):
            yield series


def _divides_evenly(outcome: Outcome) -> bool:
    return not outcome.lepo and times(outcome.after.size, outcome.r_factor or 0) == outcome.before.size


def _needs_price(outcome: Outcome) -> bool:
    if outcome.interest is None or not (outcome.interest.long or outcome.interest.short):
        return False
    if outcome.family is Family.OPTION:
        return any(payment.reason is Reason.EQUALISATION for payment in outcome.payments)
    return outcome.method in (Method.R_FACTOR, Method.FAIR_VALUE) or outcome.before.size != outcome.after.size


def _clashes(outcomes: Sequence[Outcome]) -> list[str]:
    """Series that differ in size alone neither merge nor can be told apart in a table."""
    living = [each for each in outcomes if each.method in CHANGING and not each.ends]
    keys = [(o.after.product, o.expiry, o.type, o.lepo, o.after.strike, o.after.version) for o in living]
    counts = Counter(keys)
    names = [each.name for each, key in zip(living, keys, strict=True) if counts[key] > 1]
    if not names:
        return []
    return [
        f"{_some(names)} would share a strike and version but differ in size; "
        "give the product more strike decimals"
    ]
