"""The ordinary case: a list of events on one share on one day."""

from collections.abc import Iterator, Sequence

from sqlmodel import Session

from workbench.cases.calculating.procedure import Outline, Procedure, ShareEvent
from workbench.cases.events.inputs import EventInputs, gather_event, gather_share
from workbench.cases.events.readiness import check_readiness
from workbench.cases.events.shares import current_terms, record_shares, resolve_shares
from workbench.ledger.account import Account, differences, with_booked_series
from workbench.ledger.standing import EVENT
from workbench.rules.adjusting.valuation import Progress
from workbench.rules.basics.model import parse
from workbench.rules.basics.phrases import say
from workbench.rules.basics.working import Working
from workbench.rules.calculate import calculate
from workbench.rules.cash.bookings import SeriesBookings
from workbench.rules.contracts.families import Family, Method
from workbench.rules.contracts.listings import BASKET_SUFFIX, product_changes
from workbench.rules.events.distributions import DividendShortfall
from workbench.rules.events.offers import Offer, Withdrawal
from workbench.rules.plan import make_plan
from workbench.rules.result import Result
from workbench.rules.terms import Terms
from workbench.store.tables.cases import Case
from workbench.timeline.entries import CHANGING, Entry, entry_of
from workbench.timeline.writing import write_terms


class EventProcedure(Procedure[Terms, EventInputs]):
    name = EVENT
    terms_model = Terms
    inputs_model = EventInputs

    def outline(self, session: Session, terms: Terms) -> Outline[Terms]:
        terms = resolve_shares(session, terms)
        return outline_of(terms, _company(gather_share(session, None, terms))[0])

    def gather(self, session: Session, case: Case, terms: Terms) -> EventInputs:
        return gather_event(session, case.id, current_terms(session, terms))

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
        return make_plan(
            gather_share(session, case.id, current_terms(session, terms)).request, Working()
        ).methods

    def bookings(self, session: Session, inputs: EventInputs, result: Result) -> Iterator[SeriesBookings]:
        return event_bookings(session, inputs, result)

    def accounts(self, inputs: EventInputs) -> Sequence[Account]:
        return inputs.accounts

    def entries(self, case_id: int, inputs: EventInputs, result: Result) -> list[Entry]:
        entry = entry_of(case_id, result, result.effective_date)
        return [entry] if entry.products else []

    def apply(self, session: Session, case: Case, inputs: EventInputs, result: Result) -> None:
        write_terms(session, case.id, result, [each for each in result.series if each.method in CHANGING])
        record_shares(session, case, parse(Terms, case.terms))


def outline_of(terms: Terms, company: str) -> Outline[Terms]:
    share = terms.underlying or ""
    labels = dict.fromkeys(str(event.label).lower() for event in terms.events)
    return Outline(
        terms=terms,
        title=f"{company}: {', '.join(labels)}",
        effective_date=terms.day,
        underlying=share,
        events=[ShareEvent(share, event.kind, event, terms.ex_day) for event in terms.events],
    )


def _company(inputs: EventInputs) -> tuple[str, str | None]:
    """The share's name and ISIN. Inputs of the first revision have them on their products alone."""
    if inputs.company:
        return inputs.company.name, inputs.company.isin
    own = [product for product in inputs.products if product.underlying == inputs.request.underlying]
    if not own:
        return inputs.request.underlying or "", None
    best = max(own, key=lambda p: (p.basket is None, p.isin is not None, not p.name.isupper()))
    name = best.name.removesuffix(BASKET_SUFFIX) if best.basket else best.name
    return name, best.isin or next((p.isin for p in own if p.isin), None)


def calculate_event(inputs: EventInputs, progress: Progress) -> Result:
    request, steps = inputs.request, Working(steps=list(inputs.conversions))
    plan, result = calculate(request, progress, [product.family for product in inputs.products], steps)
    name, isin = _company(inputs)
    changes: dict[str, object] = {"company": name, "isin": isin, "products": inputs.products}
    if request.of_kind(DividendShortfall) and any(account.entries for account in inputs.accounts):
        repeated = say(
            "What earlier cases have booked on it is allowed for, and only the difference is booked."
        )
        changes["summary"] = (*result.summary, repeated)
    result = result.model_copy(update=changes)
    working = Working(
        warnings=list(inputs.warnings), overrides=list(inputs.overrides), faults=list(inputs.faults)
    )
    listings = product_changes(request, plan, inputs.products, result.series, inputs.bidder, working)
    without_positions = check_readiness(inputs, plan, result, steps.stored_rates, working)
    return result.with_working(
        working,
        series=with_booked_series(
            result.series, inputs.accounts if result.series or not result.missing else ()
        ),
        product_changes=tuple(listings),
        without_positions=tuple(without_positions),
    )


def event_bookings(session: Session, inputs: EventInputs, result: Result) -> Iterator[SeriesBookings]:
    """Nothing is taken back on a result that could not be calculated."""
    return differences(session, inputs.accounts if result.series else (), result.series, inputs.sources)
