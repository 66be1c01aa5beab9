"""Calculates a case: the one path that `calc`, previews, stored cases and `verify` all take."""

from collections.abc import Iterable

from workbench.errors import MissingData
from workbench.rules import conventions
from workbench.rules.basket import new_basket
from workbench.rules.chain import explain_r_factors
from workbench.rules.early_end import end_at_fair_value
from workbench.rules.editions import edition_on
from workbench.rules.events.baskets import ComponentRemoval
from workbench.rules.events.distributions import CashDistribution, DividendShortfall
from workbench.rules.events.offers import Offer, Withdrawal
from workbench.rules.families import Family, Method
from workbench.rules.outcomes import EXPIRED, NOT_IN_BASKET, outcome
from workbench.rules.phrases import Phrase, say
from workbench.rules.plan import Plan, make_plan
from workbench.rules.r_factor import adjust, explain_sizes, merge_alike
from workbench.rules.recovery import explain_recovery, recover
from workbench.rules.result import Outcome, Result
from workbench.rules.series import Series
from workbench.rules.slips import warn_of_slips
from workbench.rules.stock_tracking import with_dividend
from workbench.rules.terms import Request
from workbench.rules.valuation import Progress
from workbench.rules.working import Standing, Step, Working

NO_OPEN_INTEREST = say("The product has no open interest.")


def quietly(done: int, total: int) -> None:
    """Progress that nobody watches."""


def calculate(
    request: Request, progress: Progress = quietly, listed: Iterable[Family] = ()
) -> tuple[Plan, Result]:
    """`listed` are the families that have products on the share, with or without series.

    Where the methods are known but a figure lacks data, the result has no series and says what is missing.
    """
    working = Working()
    plan = make_plan(request, working)
    warn_of_slips(request, working)
    present = {*listed, *(series.family for series in request.series)}
    families = [family for family in Family if family in present] or list(Family)
    adjusted = [family for family in families if plan.methods[family] is Method.R_FACTOR]
    explain_r_factors(plan.chain, adjusted, working)
    try:
        outcomes = _outcomes(request, plan, working, progress)
    except MissingData as error:
        outcomes = []
        working.missing.extend(error.missing)
    _check_books(request, outcomes, working)
    r_factors = {family: plan.chain.r_factor(family) for family in adjusted}
    result = Result(
        effective_date=request.day,
        action=tuple(event.label for event in request.events),
        summary=tuple(event.describe(request.currency) for event in request.events),
        rules=_rules(request, families if present else []),
        edition=edition_on(request.day).name,
        underlying=request.underlying,
        currency=request.currency,
        positions_day=request.cum_day,
        close=request.close if rests_on_close(request, plan, families) else None,
        index_rebased=request.index_rebased,
        partial_book=request.partial_book is not None,
        methods=plan.methods,
        r_factors={family: r_factor for family, r_factor in r_factors.items() if r_factor is not None},
        decision=plan.decision,
        series=tuple(outcomes),
    )
    return plan, result.with_working(working)


def rests_on_close(request: Request, plan: Plan, families: Iterable[Family]) -> bool:
    if request.of_kind(ComponentRemoval):
        return True
    has_lepo = any(series.lepo and not series.expired_before(request.day) for series in request.series)
    return any(map(plan.chain.needs_close, families)) or (
        has_lepo and plan.methods[Family.OPTION] is Method.R_FACTOR
    )


def _rules(request: Request, families: Iterable[Family]) -> tuple[str, ...]:
    numbers = [number for event in request.events for number in event.rule.split(", ")]
    if not request.of_kind(DividendShortfall):
        numbers += [f.rule for f in families if not any(number.startswith(f.rule) for number in numbers)]
    return tuple(dict.fromkeys(numbers))


def _outcomes(request: Request, plan: Plan, working: Working, progress: Progress) -> list[Outcome]:
    event = request.deciding_event
    if request.of_kind(DividendShortfall):
        explain_recovery(request, working)
        return [recover(request, series, working) for series in request.series]
    if plan.chosen is Method.FAIR_VALUE and isinstance(event, Offer | Withdrawal):
        return end_at_fair_value(request, event, working, progress)
    idle = _without_open_interest(request)
    outcomes = []
    for series in request.series:
        if series.expired_before(request.day):
            outcomes.append(outcome(request, series, left_alone=EXPIRED))
        else:
            adjusted = _adjusted(request, plan, series, series.product in idle, working)
            outcomes.append(with_dividend(request, series, adjusted, working))
    explain_sizes(request, outcomes, working)
    return merge_alike(outcomes, working)


def _without_open_interest(request: Request) -> set[str]:
    """The futures products whose live series are all known to be held by nobody."""
    live = [s for s in request.series if s.family is not Family.OPTION and not s.expired_before(request.day)]
    return {s.product for s in live} - {s.product for s in live if s.interest is None or s.is_held}


def _adjusted(request: Request, plan: Plan, series: Series, idle: bool, working: Working) -> Outcome:
    r_factor = plan.chain.r_factor(series.family)
    if r_factor is None:
        raise MissingData(plan.chain.lack or f"no close for {request.cum_day}")
    if changed := new_basket(request, plan, series.basket, series.family, working):
        codes = {codes.product: codes.basket_code for codes in request.new_codes}
        changes = {"basket": changed[0], "product": codes.get(series.product) or series.product}
        return outcome(request, series, changes, method=Method.BASKET, r_factor=changed[1])
    if r_factor == 1:
        return outcome(request, series, left_alone=_why_left_alone(request, plan, series))
    if series.basket is not None:
        return outcome(request, series, left_alone=NOT_IN_BASKET)
    if idle:
        title = say("A futures product with no open interest is left as it is.")
        working.add(Step(title=title, standing=Standing.PUBLISHED))
        return outcome(request, series, left_alone=NO_OPEN_INTEREST)
    return adjust(request, series, r_factor, plan.chain.opening_price, working)


def _why_left_alone(request: Request, plan: Plan, series: Series) -> Phrase:
    if request.of_kind(ComponentRemoval):
        return say("The product is not on a basket with this component.")
    if plan.chosen is Method.NONE and request.board_method:
        return say("The board has decided not to adjust.")
    if plan.chosen is Method.NONE:
        return say("The offer does not meet the conditions for an adjustment.")
    if any(event.adjusts(series.family) for event, _ in plan.chain.links):
        return say("The R-factor is 1.")
    if series.family is Family.ETRF and plan.chain.links:
        return say("Distributions reach an ETRF through its distribution index (1.26.11 (1)).")
    if request.of_kind(CashDistribution):
        return say("A regular dividend adjusts no contract.")
    return say("Size, strike and price are not affected.")


def _check_books(request: Request, outcomes: list[Outcome], working: Working) -> None:
    paying = [each for each in outcomes if each.payments]
    if paying:
        working.add(conventions.HALF_AWAY, conventions.ROUNDING_ACCOUNT)
    if request.partial_book is not None:
        working.override(
            say(
                "The book is partial; differences go to HOUSE, account OPEN. Reason: {why}",
                why=request.partial_book,
            )
        )
    else:
        working.faults.extend(imbalances(paying))


def imbalances(outcomes: Iterable[Outcome]) -> list[str]:
    return [
        f"the positions in {each.name} are incomplete: "
        f"{each.interest.long} long against {each.interest.short} short"
        for each in outcomes
        if each.interest is not None and each.interest.long != each.interest.short
    ]
