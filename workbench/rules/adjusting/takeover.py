"""Decides a takeover or merger, test by test (1.26.11 (6), 1.27.8 (7))."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

from workbench.errors import MissingData
from workbench.rules import conventions
from workbench.rules.basics.numbers import shown
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.basics.working import Step, Working, convention
from workbench.rules.contracts.families import Method
from workbench.rules.events.base import Share
from workbench.rules.events.offers import Offer, Takeover
from workbench.rules.result import Decision, OfferTest
from workbench.rules.terms import Request


def decide(request: Request, offer: Offer, working: Working) -> Decision:
    """The first test that fits decides. The later ones show what would happen otherwise."""
    hurdles = list(_hurdles(request, offer, working))
    stopped = any(test.fits for test in hurdles)
    consideration: list[OfferTest] = []
    try:
        consideration.extend(
            _consideration(request.share(working), offer, request.edition["takeover.cash_percent"])
        )
    except MissingData:
        if not stopped and request.board_method is None:
            raise
    if offer.extras and not stopped:
        working.add(conventions.EXTRAS)
    tests = [*hurdles, *consideration]
    first = next((test for test in tests if test.fits), None)
    for test in tests:
        working.add(Step(title=test.question, figures=test.figures, rule=offer.rule))
        if test is first:
            break
    void = offer.lapsed or (isinstance(offer, Takeover) and offer.partial)
    return Decision(
        tests=tuple(test.model_copy(update={"decides": test is first}) for test in tests),
        by_rule=first.method if first else None,
        if_threshold_met=next((t.method for t in consideration if t.fits), None)
        if stopped and not void
        else None,
    )


def _hurdles(request: Request, offer: Offer, working: Working) -> Iterator[OfferTest]:
    if offer.lapsed:
        question = say("Has the offer lapsed because its own conditions failed?")
        yield OfferTest(question=question, figures=say("Yes."), fits=True, method=Method.NONE)
    if offer.lapsed or not isinstance(offer, Takeover):
        return
    yield OfferTest(
        question=say("Is it a partial offer?"),
        figures=say("Yes.") if offer.partial else say("No."),
        fits=offer.partial,
        method=Method.NONE,
    )
    majority = request.edition["takeover.majority_percent"]
    threshold = request.edition["takeover.mandatory_percent"] if offer.mandatory else majority
    if threshold != majority:
        working.add(
            convention(
                say("A mandatory offer needs more than {n} percent; exactly {n} is not enough.", n=threshold)
            )
        )
    stake, figures = _stake(request, offer, working)
    yield OfferTest(
        question=say("Does the bidder hold no more than {n} percent of both shares and votes?", n=threshold),
        figures=figures,
        fits=stake <= threshold,
        method=Method.NONE,
    )


def _stake(request: Request, offer: Takeover, working: Working) -> tuple[Decimal, Phrase]:
    """The higher of the bidder's shares and votes at the end of the offer period."""
    day = offer.decisive_day
    if day is not None and day > request.day:
        working.faults.append(f"the effective date {request.day} is before the offer period ends on {day}")
    if offer.extension_counts:
        working.override(
            say("The stake is taken at the end of the extended period, on {day}.", day=day or "")
        )
    shares, votes = offer.shares_percent, offer.votes_percent
    if shares is None:
        reports = sorted((s for s in offer.stakes if day and s.held_on <= day), key=lambda s: s.held_on)
        if not offer.partial and not (reports and reports[-1].held_on == day):
            working.missing.append(f"no stake reported for the end of the offer period on {day}")
        if not reports:
            return Decimal(0), say("No stake has been reported.")
        shares, votes = reports[-1].shares_percent, reports[-1].votes_percent
    if votes is None:
        return shares, say("The bidder holds {shares} percent of the shares.", shares=shares)
    figures = say(
        "The bidder holds {shares} percent of the shares and {votes} of the votes.",
        shares=shares,
        votes=votes,
    )
    return max(shares, votes), figures


def _consideration(share: Share, offer: Offer, limit: Decimal) -> Iterator[OfferTest]:
    question = say("Is the offer cash only, or the bidder's share not eligible?")
    if not offer.bidder_shares or not offer.bidder_eligible:
        why = (
            say("The bidder's share is not eligible.")
            if offer.bidder_shares
            else say("The offer is cash only.")
        )
        yield OfferTest(question=question, figures=why, fits=True, method=Method.FAIR_VALUE)
        return
    yield OfferTest(question=question, figures=say("No."), fits=False, method=Method.FAIR_VALUE)
    cash = offer.cash_part(share, share.product_currency)
    whole = offer.value(share, share.product_currency) if cash else None
    mostly_cash = whole is not None and 100 * cash / whole > Fraction(limit)
    yield OfferTest(
        question=say("Is cash more than {n} percent of the whole consideration?", n=limit),
        figures=say(
            "{cash} ÷ {whole} = {percent} percent",
            cash=cash,
            whole=whole,
            percent=shown(100 * cash / whole, most=6),
        )
        if whole
        else say("The offer holds no cash."),
        fits=mostly_cash,
        method=Method.FAIR_VALUE,
    )
    if not mostly_cash:
        yield OfferTest(
            question=say("Otherwise"),
            figures=say("The contracts are adjusted and move to the bidder's share."),
            fits=True,
            method=Method.R_FACTOR,
        )
