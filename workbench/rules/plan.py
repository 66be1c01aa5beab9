"""Chooses the method for each family from the events alone. This is what the board's approval covers."""

from dataclasses import dataclass
from decimal import Decimal

from workbench import limits
from workbench.errors import Refusal
from workbench.rules.chain import Chain, walk
from workbench.rules.events.base import Event, EventWithAmounts
from workbench.rules.events.baskets import ComponentRemoval, SpinOff
from workbench.rules.events.board import Discretionary, ReferenceChange
from workbench.rules.events.distributions import DividendShortfall, RegularDividend
from workbench.rules.events.offers import Offer, Withdrawal
from workbench.rules.families import Family, Method
from workbench.rules.numbers import shown
from workbench.rules.phrases import say
from workbench.rules.recovery import covers
from workbench.rules.result import Decision
from workbench.rules.takeover import decide
from workbench.rules.terms import Request
from workbench.rules.working import Step, Working


@dataclass(frozen=True)
class Plan:
    methods: dict[Family, Method]
    chain: Chain
    chosen: Method | None  # for the deciding event, if there is one
    decision: Decision | None


def make_plan(request: Request, working: Working) -> Plan:
    _explain_currencies(request, working)
    event = request.deciding_event
    decision = decide(request, event, working) if isinstance(event, Offer) else None
    chosen = _chosen(request, decision, working)
    if chosen in (Method.BASKET, Method.FAIR_VALUE):
        _refuse_company(request, chosen)
    for stated in request.of_kind(Discretionary):
        working.override(stated.describe(request.currency))
    steps: list[Event] = [each for each in request.events if each is not event or chosen is Method.R_FACTOR]
    chain = walk(request, steps, working)
    if chosen in (Method.BASKET, Method.FAIR_VALUE):
        return Plan(dict.fromkeys(Family, chosen), chain, chosen, decision)
    return Plan({family: _method(request, chain, family) for family in Family}, chain, chosen, decision)


def _explain_currencies(request: Request, working: Working) -> None:
    for event in request.of_kind(EventWithAmounts):
        if event.currency not in (None, request.currency):
            rate = shown(event.converted(Decimal(1), request.currency), most=limits.DIGITS)
            figures = say(
                "{source} 1 = {target} {rate}",
                source=event.currency or "",
                target=request.currency,
                rate=rate,
            )
            working.add(
                Step(title=say("Conversion of amounts, unrounded"), figures=figures, rule="1.27.9 (6)")
            )


def _chosen(request: Request, decision: Decision | None, working: Working) -> Method | None:
    event = request.deciding_event
    if request.board_method is not None:
        method = Method(request.board_method.method)
        _refuse_impossible(event, method)
        working.override(
            say("The board chose the method. Reason: {reason}", reason=request.board_method.reason)
        )
        return method
    if decision is not None:
        return decision.by_rule
    if isinstance(event, SpinOff | ComponentRemoval):
        return Method.BASKET
    return Method.FAIR_VALUE if isinstance(event, Withdrawal) else None


def _refuse_impossible(event: Event | None, method: Method) -> None:
    if isinstance(event, SpinOff) and method is Method.FAIR_VALUE:
        raise Refusal(
            "board_method: a spin-off offers no price to settle at; choose basket, r_factor or none"
        )
    if isinstance(event, Offer) and method is Method.BASKET:
        raise Refusal(
            "board_method: an offer leaves no old share for a basket; choose r_factor, fair_value or none"
        )
    if isinstance(event, Offer) and method is Method.R_FACTOR and not event.bidder_shares:
        raise Refusal("board_method: a cash offer has no share that the contracts could move to")


def _refuse_company(request: Request, method: Method) -> None:
    """No rule says how another step combines with a basket or a fair value."""
    allowed = (ReferenceChange, RegularDividend) if method is Method.BASKET else (ReferenceChange,)
    for event in request.events:
        if event is not request.deciding_event and not isinstance(event, allowed):
            raise Refusal(
                f"events: the {method.label.lower()} cannot be combined with a {event.kind}; record two cases"
            )


def _method(request: Request, chain: Chain, family: Family) -> Method:
    if any(covers(event, family) for event in request.of_kind(DividendShortfall)):
        return Method.CASH
    # Until the close is known, a step that needs it is expected to adjust.
    if chain.r_factor(family) != 1:
        return Method.R_FACTOR
    paid = family is Family.STOCK_TRACKING_FUTURE and request.of_kind(RegularDividend)
    return Method.CASH if paid else Method.NONE
