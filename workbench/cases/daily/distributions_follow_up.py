"""What staff do about one distribution: look at its account, and draft its recovery case."""

import sys
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from sqlmodel import Session

from workbench.access.actor import Actor, Role
from workbench.cases.daily.distributions import Distribution, distribution_of, needing_attention
from workbench.cases.daily.dividend_calendar import declarations
from workbench.cases.drafting import add_draft
from workbench.cases.events.inputs import gather_event
from workbench.cases.events.procedure import EventProcedure, calculate_event, event_bookings
from workbench.cases.figures import Figures, summarise
from workbench.cases.lookup import application_of
from workbench.catalogue.shares import find_share
from workbench.errors import Conflict, MissingData, NotFound, Refusal, StoreUnavailable
from workbench.rules.calculate import quietly
from workbench.rules.terms import Terms
from workbench.store.database import Store
from workbench.store.paging import Page
from workbench.store.tables.cases import Case
from workbench.store.tables.daily import Dividend

Money = dict[str, Decimal]  # the sum of the credits, by currency


@dataclass(frozen=True)
class Statement:
    """`outstanding` is what a recovery case would move today, unless `obstacles` keep it from being known."""

    distribution: Distribution
    moved: dict[int, Money]  # by applied case
    outstanding: Money
    obstacles: list[str]


def open_distributions(store: Store, actor: Actor, limit: int = sys.maxsize) -> Page[Distribution]:
    actor.require_staff("see distributions")
    with store.reading() as session:
        return needing_attention(session, limit)


def view_distribution(store: Store, actor: Actor, share: str, ex_date: date, kind: str) -> Statement:
    actor.require_staff("see a distribution")
    with store.reading() as session:
        distribution = _require(session, share, ex_date, kind)
        moved = {
            case.id: Figures.model_validate(application.figures).money_moved
            for case, _ in distribution.recoveries
            if (application := application_of(session, case.id))
        }
        if not distribution.can_be_recovered:
            return Statement(distribution, moved, {}, [])
        return Statement(distribution, moved, *_outstanding(session, distribution))


def draft_recovery(store: Store, actor: Actor, share: str, ex_date: date, kind: str) -> Case:
    actor.require("draft a recovery case", Role.OPERATOR)
    with store.writing() as session:
        distribution = _require(session, share, ex_date, kind)
        if case := distribution.live_case:
            raise Conflict(f"Case {case.id} ({case.status}) is already recovering this distribution.")
        if distribution.event is None and distribution.line.missing:
            raise MissingData(*distribution.line.missing)
        if not distribution.can_be_recovered:
            raise Conflict(
                f"Nothing can be recovered on this distribution, which is {distribution.standing}."
            )
        return add_draft(session, actor, EventProcedure.name, _terms(distribution).as_json())


def _require(session: Session, share: str, ex_date: date, kind: str) -> Distribution:
    code = find_share(session, share) or share
    key = (Dividend.underlying == code, Dividend.ex_date == ex_date, Dividend.distribution == kind)
    for declared in declarations(session, *key):
        return distribution_of(session, declared)
    raise NotFound(f"The calendar has no {kind} distribution of {share} with the ex-date {ex_date}.")


def _terms(distribution: Distribution) -> Terms:
    assert distribution.shortfall is not None
    share, currency = distribution.declared.underlying, distribution.line.currency
    return Terms(underlying=share, currency=currency, events=(distribution.shortfall,))


def _outstanding(session: Session, distribution: Distribution) -> tuple[Money, list[str]]:
    """The very calculation of the case that would be drafted."""
    terms = _terms(distribution)
    try:
        inputs = gather_event(session, None, terms)
        result = calculate_event(inputs, quietly)
    except StoreUnavailable:
        raise
    except Refusal as refusal:
        return {}, [str(refusal)]
    if obstacles := [*result.missing, *result.faults]:
        return {}, obstacles
    unsaved = Case(procedure=EventProcedure.name, title="", terms=terms.as_json())
    return summarise(unsaved, result, event_bookings(session, inputs, result)).money_moved, []
