"""The ordinary case: a list of events on one share on one day."""

from collections import Counter
from collections.abc import Iterator, Sequence

from sqlmodel import Session

from workbench.cases.events.inputs import EventInputs, gather_event, gather_share
from workbench.cases.events.readiness import check_readiness
from workbench.cases.events.series_inputs import Source
from workbench.cases.ledger import earlier_amounts
from workbench.cases.procedure import Outline, Procedure, ShareEvent
from workbench.catalogue.shares import find_share, require_share
from workbench.errors import InvalidInput, NotFound
from workbench.rules.bookings import Account, SeriesBookings, book
from workbench.rules.calculate import calculate
from workbench.rules.events.offers import Offer, Withdrawal
from workbench.rules.families import Family, Method
from workbench.rules.listings import BASKET_SUFFIX, product_changes
from workbench.rules.model import M
from workbench.rules.phrases import say
from workbench.rules.plan import make_plan
from workbench.rules.products import ProductTerms
from workbench.rules.result import Reason, Result
from workbench.rules.terms import Terms
from workbench.rules.valuation import Progress
from workbench.rules.working import Working
from workbench.store.positions import Holding, load_holdings
from workbench.store.tables.cases import Case

_SHARE_FIELDS = ("bidder", "component", "underlying")


class EventProcedure(Procedure[Terms, EventInputs]):
    name = "event"
    terms_model = Terms
    inputs_model = EventInputs

    def outline(self, session: Session, terms: Terms) -> Outline[Terms]:
        terms = resolve_shares(session, terms)
        share = terms.underlying or ""
        company = _company(gather_share(session, None, terms)).name
        labels = dict.fromkeys(str(event.label).lower() for event in terms.events)
        return Outline(
            terms=terms,
            title=f"{company}: {', '.join(labels)}",
            effective_date=terms.day,
            underlying=share,
            events=[ShareEvent(share, event.kind, event, terms.ex_date) for event in terms.events],
        )

    def gather(self, session: Session, case: Case, terms: Terms) -> EventInputs:
        return gather_event(session, case.id, terms)

    def calculate(self, inputs: EventInputs, progress: Progress) -> Result:
        return calculate_event(inputs, progress)

    def is_slow(self, inputs: EventInputs) -> bool:
        request = inputs.request
        has_options = any(series.family is Family.OPTION for series in request.series)
        return (
            has_options
            and request.valuation is not None
            and isinstance(request.deciding_event, Offer | Withdrawal)
        )

    def methods(self, session: Session, case: Case, terms: Terms) -> dict[Family, Method]:
        return make_plan(gather_share(session, case.id, terms).request, Working()).methods

    def bookings(self, session: Session, inputs: EventInputs, result: Result) -> Iterator[SeriesBookings]:
        return event_bookings(session, inputs, result)


def resolve_shares(session: Session, terms: Terms) -> Terms:
    """The terms with codes in place of names and ISINs."""
    if terms.underlying is None:
        raise InvalidInput.at("underlying", "is required")
    try:
        share = require_share(session, terms.underlying)
    except NotFound as error:
        raise InvalidInput.at("underlying", str(error)) from None
    events = tuple(_with_codes(session, event) for event in terms.events)
    for place, event in enumerate(events):
        if isinstance(event, Offer) and event.bidder == share:
            raise InvalidInput.at(f"events[{place}].bidder", "is the target itself")
    return terms.model_copy(update={"underlying": share, "events": events})


def _with_codes(session: Session, model: M) -> M:
    """A share with no product yet keeps the code that it was given."""
    changes: dict[str, object] = {}
    for name, value in model:
        if name in _SHARE_FIELDS and value:
            changes[name] = find_share(session, value) or value
        elif isinstance(value, tuple):
            changes[name] = tuple(_with_codes(session, each) for each in value)
    return model.model_copy(update=changes)


def _company(inputs: EventInputs) -> ProductTerms:
    """The product that names the share best. A basket's component may have none of its own."""
    share = inputs.request.underlying or ""
    own = [product for product in inputs.products if product.underlying == share]
    if not own:
        return inputs.products[0].model_copy(update={"name": share, "isin": None})
    best = max(own, key=lambda p: (p.basket is None, p.isin is not None, not p.name.isupper()))
    name = best.name.removesuffix(BASKET_SUFFIX) if best.basket else best.name
    return best.model_copy(
        update={"name": name, "isin": best.isin or next((p.isin for p in own if p.isin), None)}
    )


def calculate_event(inputs: EventInputs, progress: Progress) -> Result:
    plan, result = calculate(inputs.request, progress, [product.family for product in inputs.products])
    company = _company(inputs)
    result = result.model_copy(
        update={"company": company.name, "isin": company.isin, "products": inputs.products}
    )
    if any(reason is not Reason.FAIR_VALUE for reason in inputs.earlier_cases):
        repeated = say(
            "Earlier cases have booked on it. The amounts shown are totals, "
            "and only the difference is booked."
        )
        result = result.model_copy(update={"summary": (*result.summary, repeated)})
    working = Working(
        warnings=list(inputs.warnings), overrides=list(inputs.overrides), faults=list(inputs.faults)
    )
    changes = product_changes(inputs.request, plan, inputs.products, result.series, inputs.bidder, working)
    without_positions = check_readiness(inputs, plan, result, working)
    return result.with_working(
        working, product_changes=tuple(changes), without_positions=tuple(without_positions)
    )


def event_bookings(session: Session, inputs: EventInputs, result: Result) -> Iterator[SeriesBookings]:
    earlier = {reason: earlier_amounts(session, ids, reason) for reason, ids in inputs.earlier_cases.items()}
    for outcome in result.series:
        if not outcome.payments or outcome.series_id not in inputs.sources:
            continue
        holdings = _holdings(session, inputs.sources[outcome.series_id])
        for payment in outcome.payments:
            booked = earlier[payment.reason][outcome.series_id] if payment.reason in earlier else {}
            yield SeriesBookings(
                outcome, payment.reason, payment.currency, book(payment.per_contract, holdings, booked)
            )


def _holdings(session: Session, sources: Sequence[Source]) -> list[Holding]:
    if len(sources) == 1:
        return load_holdings(session, *sources[0])
    # Series that merged earlier on this day are one series now, so an account gets one booking.
    longs: Counter[Account] = Counter()
    shorts: Counter[Account] = Counter()
    for source in sources:
        for member, account, long, short in load_holdings(session, *source):
            longs[member, account] += long
            shorts[member, account] += short
    return sorted((*account, longs[account], shorts[account]) for account in longs)
