"""Chooses the method for each family from the events alone. This is what the board's approval covers.

A case with several methods gives what separate cases of its day would give (1.26.11 (8), 1.27.8 (9)). So it
is cut into stages: each basket or fair value event is one, and so is each run of the events between them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

from workbench.errors import Refusal
from workbench.rules import conventions
from workbench.rules.adjusting.chain import Chain, in_order, walk
from workbench.rules.adjusting.takeover import decide
from workbench.rules.basics.numbers import shown, times
from workbench.rules.basics.phrases import say
from workbench.rules.basics.working import Working
from workbench.rules.cash.recovery import covers
from workbench.rules.contracts.families import Family, Method, strongest
from workbench.rules.events.base import Event
from workbench.rules.events.baskets import ComponentRemoval, SpinOff
from workbench.rules.events.board import Discretionary, ReferenceChange
from workbench.rules.events.distributions import DividendShortfall, RegularDividend
from workbench.rules.events.offers import Offer, Withdrawal
from workbench.rules.result import Decision
from workbench.rules.terms import Deciding, Request

_ON_THEIR_OWN = (Method.BASKET, Method.FAIR_VALUE)


@dataclass(frozen=True)
class Stage:
    """`request` has this stage's events, and those of the stages before it as its earlier events."""

    request: Request
    methods: dict[Family, Method]
    chain: Chain
    chosen: Method | None  # for its deciding event, if it has one

    @property
    def moves_to_bidder(self) -> bool:
        return isinstance(self.request.deciding_event, Offer) and self.chosen is Method.R_FACTOR

    @property
    def makes_baskets(self) -> bool:
        return isinstance(self.request.deciding_event, SpinOff) and self.chosen is Method.BASKET


@dataclass(frozen=True)
class Plan:
    stages: tuple[Stage, ...]
    decision: Decision | None

    @property
    def methods(self) -> dict[Family, Method]:
        return {family: strongest(stage.methods[family] for stage in self.stages) for family in Family}

    @property
    def ends(self) -> bool:
        return self.stages[-1].chosen is Method.FAIR_VALUE

    def r_factors(self, families: Sequence[Family], of_sizes: bool = False) -> dict[Family, Decimal]:
        """The R-factors of all stages together. After a spin-off they change a weight and no size."""
        first_basket = next((at for at, stage in enumerate(self.stages) if stage.makes_baskets), None)
        found, places = {}, self.stages[0].chain.places
        for family in families:
            stages = self.stages[: first_basket if of_sizes else None]
            factors = [s.chain.r_factor(family) for s in stages if s.methods[family] is Method.R_FACTOR]
            if factors and None not in factors:
                found[family] = shown(times(*filter(None, factors)), places, 2 * places)
        return found


def make_plan(request: Request, working: Working) -> Plan:
    event = request.deciding_event
    decision = decide(request, event, working) if isinstance(event, Offer) else None
    chosen = _chosen(request, decision, working)
    for stated in request.of_kind(Discretionary):
        working.override(stated.describe(request.currency))
    stages: list[Stage] = []
    earlier = list[Event](request.earlier_events)
    for events, method in _runs(request, chosen):
        if event and stages and (stages[-1].chosen is Method.FAIR_VALUE or stages[-1].moves_to_bidder):
            raise Refusal(
                f"events: no product is left on the share for the {events[0].kind}; "
                f"put it before the {event.kind}"
            )
        part = request.model_copy(update={"events": tuple(events), "earlier_events": tuple(earlier)})
        stages.append(_stage(part, method, working))
        earlier += [each for each in events if not isinstance(each, Offer)]
    if len(stages) > 1:
        working.add(conventions.IN_ORDER)
    return Plan(tuple(stages), decision)


def _runs(request: Request, chosen: Method | None) -> Iterator[tuple[list[Event], Method | None]]:
    """Each stage's events and chosen method. A new name or ISIN is no step, and needs no stage."""
    steps = [event for event in in_order(request.events) if not isinstance(event, ReferenceChange)]
    if request.revised.one_stage or not steps:
        yield list(request.events), chosen
        return
    run: list[Event] = []
    of_run = None
    for event in steps:
        method = Method.BASKET if isinstance(event, Deciding) else None
        if event is request.deciding_event:
            method = chosen
        if method in _ON_THEIR_OWN:
            if run:
                yield run, of_run
            yield [event], method
            run, of_run = [], None
        else:
            run, of_run = [*run, event], method or of_run
    if run:
        yield run, of_run


def _stage(request: Request, chosen: Method | None, working: Working) -> Stage:
    event = request.deciding_event
    steps: list[Event] = [each for each in request.events if each is not event or chosen is Method.R_FACTOR]
    chain = walk(request, steps, working)
    if chosen in _ON_THEIR_OWN:
        return Stage(request, dict.fromkeys(Family, chosen), chain, chosen)
    return Stage(request, {family: _method(request, chain, family) for family in Family}, chain, chosen)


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


def _method(request: Request, chain: Chain, family: Family) -> Method:
    if any(covers(event, family) for event in request.of_kind(DividendShortfall)):
        return Method.CASH
    # Until the close is known, a step that needs it is expected to adjust.
    if chain.r_factor(family) != 1:
        return Method.R_FACTOR
    paid = family is Family.STOCK_TRACKING_FUTURE and request.of_kind(RegularDividend)
    return Method.CASH if paid else Method.NONE
