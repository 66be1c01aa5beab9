"""Calculates a case: the one path that `calc`, previews, stored cases and `verify` all take."""

from collections.abc import Iterable, Sequence
from functools import partial

from workbench.errors import MissingData
from workbench.rules import conventions
from workbench.rules.adjusting.basket import ends_with_the_share, new_basket
from workbench.rules.adjusting.chain import explain_r_factors
from workbench.rules.adjusting.early_end import end_at_fair_value
from workbench.rules.adjusting.outcomes import EXPIRED, NO_OPEN_INTEREST, NOT_IN_BASKET, outcome
from workbench.rules.adjusting.r_factor import adjust, explain_sizes, merge_alike
from workbench.rules.adjusting.slips import warn_of_slips
from workbench.rules.adjusting.stages import carried, joined
from workbench.rules.adjusting.valuation import Progress
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.basics.working import Standing, Step, Working
from workbench.rules.cash.recovery import explain_recovery, recover
from workbench.rules.cash.stock_tracking import with_dividend
from workbench.rules.contracts.families import Family, Method
from workbench.rules.contracts.series import Series
from workbench.rules.events.baskets import ComponentRemoval
from workbench.rules.events.distributions import CashDistribution, DividendShortfall
from workbench.rules.events.offers import Offer, Withdrawal
from workbench.rules.plan import Plan, Stage, make_plan
from workbench.rules.result import Outcome, Result
from workbench.rules.terms import Request

_IDLE = Step(
    title=say("A futures product with no open interest is left as it is."), standing=Standing.PUBLISHED
)


def quietly(done: int, total: int) -> None:
    """Progress that nobody watches."""


def calculate(
    request: Request,
    progress: Progress = quietly,
    listed: Iterable[Family] = (),
    working: Working | None = None,
) -> tuple[Plan, Result]:
    """`listed` are the families that have products on the share, with or without series.

    Where the methods are known but a figure lacks data, the result has no series and says what is missing.
    """
    working = Working() if working is None else working
    working.add(*(each.step for each in request.edition.departures(request.edition.of_figures)))
    _explain_ex_date(request, working)
    plan = make_plan(request, working)
    warn_of_slips(request, working)
    present = {*listed, *(series.family for series in request.series)}
    families = [family for family in Family if family in present] or list(Family)
    for stage in plan.stages:
        explain_r_factors(stage.chain, [f for f in families if stage.methods[f] is Method.R_FACTOR], working)
    try:
        outcomes = _outcomes(request, plan, working, progress)
    except MissingData as error:
        outcomes = []
        working.missing.extend(error.missing)
    _check_books(request, outcomes, working)
    r_factors, size_factors = plan.r_factors(families), plan.r_factors(families, of_sizes=True)
    result = Result(
        effective_date=request.day,
        action=tuple(event.label for event in request.events),
        summary=tuple(request.sentences()),
        rules=_rules(request, families if present else []),
        edition=request.edition.name,
        underlying=request.underlying,
        currency=request.currency,
        positions_day=request.cum_day,
        close=request.close if rests_on_close(request, plan, families) else None,
        index_rebased=request.index_rebased,
        partial_book=request.partial_book is not None,
        methods=plan.methods,
        r_factors=r_factors,
        size_factors=None if size_factors == r_factors else size_factors,
        decision=plan.decision,
        series=tuple(outcomes),
    )
    return plan, result.with_working(working)


def _explain_ex_date(request: Request, working: Working) -> None:
    for issuers in filter(None, [request.ex_date, *(e.ex_date for e in request.of_kind(DividendShortfall))]):
        if issuers != request.ex_day:
            figures = say("{ex_date} → {day}", ex_date=issuers, day=request.ex_day)
            working.add(conventions.SHUT_EX_DATE.model_copy(update={"figures": figures}))
        if issuers.isoweekday() > 5:
            working.warn(say("The ex-date {day} is at a weekend. Is it right?", day=issuers))


def rests_on_close(request: Request, plan: Plan, families: Iterable[Family]) -> bool:
    for removal in request.of_kind(ComponentRemoval):
        if request.revised.one_stage or request.underlying not in [
            each.underlying for each in removal.prices
        ]:
            return True
    has_lepo = any(series.lepo and not series.expired_before(request.day) for series in request.series)
    families = list(families)
    return any(
        any(map(stage.chain.needs_close, families))
        or (has_lepo and stage.methods[Family.OPTION] is Method.R_FACTOR)
        for stage in plan.stages
    )


def _rules(request: Request, families: Iterable[Family]) -> tuple[str, ...]:
    numbers = [number for event in request.events for number in event.rule.split(", ")]
    if not request.of_kind(DividendShortfall):
        numbers += [f.rule for f in families if not any(number.startswith(f.rule) for number in numbers)]
    return tuple(dict.fromkeys(numbers))


def _outcomes(request: Request, plan: Plan, working: Working, progress: Progress) -> list[Outcome]:
    if request.of_kind(DividendShortfall):
        explain_recovery(request, working)
        return [recover(request, series, working) for series in request.series]
    idle, series = without_open_interest(request), request.series
    by_stage: list[list[Outcome]] = []
    for stage in plan.stages:
        if by_stage:
            series = tuple(map(partial(carried, request.edition), series, by_stage[-1]))
        by_stage.append(_of_stage(stage, series, idle, working, progress))
    outcomes = [_renamed(request, joined(request.edition, of_one)) for of_one in zip(*by_stage, strict=True)]
    return merge_alike(outcomes, working)


def _of_stage(
    stage: Stage, series: Sequence[Series], idle: set[str], working: Working, progress: Progress
) -> list[Outcome]:
    request, event = stage.request, stage.request.deciding_event
    live = {place: each for place, each in enumerate(series) if not each.expired_before(request.day)}
    found: dict[int, Outcome] = {}
    if stage.chosen is Method.FAIR_VALUE and isinstance(event, Offer | Withdrawal):
        ending = {place: each for place, each in live.items() if ends_with_the_share(request, each.basket)}
        ended = end_at_fair_value(request, event, list(ending.values()), working, progress)
        found = dict(zip(ending, ended, strict=True))
    for place in sorted(live.keys() - found.keys()):
        adjusted = _adjusted(stage, live[place], live[place].product in idle, working)
        found[place] = with_dividend(request, live[place], adjusted, working)
    outcomes = [
        found.get(place) or outcome(request, each, left_alone=EXPIRED) for place, each in enumerate(series)
    ]
    explain_sizes(request, outcomes, working)
    return outcomes


def _renamed(request: Request, each: Outcome) -> Outcome:
    codes = (codes.basket_code for codes in request.new_codes if codes.product == each.before.product)
    if each.method is Method.BASKET and (code := next(codes, None)):
        return each.model_copy(update={"after": each.after.model_copy(update={"product": code})})
    return each


def without_open_interest(request: Request) -> set[str]:
    """The futures products whose live series are all known to be held by nobody."""
    live = [s for s in request.series if s.family is not Family.OPTION and not s.expired_before(request.day)]
    idle = {s.product for s in live} - {s.product for s in live if s.interest is None or s.is_held}
    return idle | set(request.unheld)


def _adjusted(stage: Stage, series: Series, idle: bool, working: Working) -> Outcome:
    request, r_factor = stage.request, stage.chain.r_factor(series.family)
    if r_factor is None:
        raise MissingData(stage.chain.lack or f"no close for {request.cum_day}")
    if changed := new_basket(stage, series.basket, series.family, idle, working):
        return outcome(request, series, {"basket": changed[0]}, method=Method.BASKET, r_factor=changed[1])
    if series.basket is not None and (r_factor != 1 or request.underlying not in series.basket):
        return outcome(request, series, left_alone=NOT_IN_BASKET)
    if r_factor == 1 and not stage.makes_baskets:
        return outcome(request, series, left_alone=_why_left_alone(stage, series))
    if idle:
        working.add(_IDLE)
        return outcome(request, series, left_alone=NO_OPEN_INTEREST)
    return adjust(request, series, r_factor, stage.chain.cum_price, working)


def _why_left_alone(stage: Stage, series: Series) -> Phrase:
    request = stage.request
    if request.of_kind(ComponentRemoval):
        return say("The product is not on a basket with this component.")
    if stage.chosen is Method.NONE and request.board_method:
        return say("The board has decided not to adjust.")
    if stage.chosen is Method.NONE:
        return say("The offer does not meet the conditions for an adjustment.")
    if any(event.adjusts(series.family) for event, _ in stage.chain.links):
        return say("The R-factor is 1.")
    if series.family is Family.ETRF and stage.chain.links:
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
