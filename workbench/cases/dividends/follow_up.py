"""What staff do about one distribution: look at its account, and draft its recovery case."""

import sys
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from sqlmodel import Session

from workbench import clock
from workbench.access.actor import Actor, Role
from workbench.cases.calculating.figures import Figures
from workbench.cases.calculating.settlement import Settlement, settle
from workbench.cases.dividends.calendar import declaration_for
from workbench.cases.dividends.distributions import Distribution, distribution_of, needing_attention
from workbench.cases.doubts import doubts_about_dividend
from workbench.cases.drafting import add_draft
from workbench.cases.lookup import application_of, require_case
from workbench.cases.state import reasons_of
from workbench.catalogue.shares import describe_share, find_share, share_text
from workbench.errors import Conflict, MissingData, NotFound, Refusal, StoreUnavailable
from workbench.ledger import distribution as ledger
from workbench.ledger.account import distribution_account
from workbench.ledger.by_member import MemberBalance, balances, money_moved
from workbench.ledger.standing import EVENT
from workbench.rules.basics.calendar import next_exchange_day
from workbench.rules.basics.ex_dates import exchange_day_from
from workbench.rules.terms import Terms
from workbench.store.database import Store
from workbench.store.paging import Page
from workbench.store.tables.cases import Case
from workbench.timeline.book import as_due

Money = dict[str, Decimal]  # the sum of the credits, by currency


@dataclass(frozen=True)
class Statement:
    """A distribution's account. What is due is not known while there are `obstacles`."""

    key: ledger.Distribution
    company: str
    distribution: Distribution | None  # if the calendar has it
    cases: list[Case]  # all that have booked on it, in the order applied
    moved: dict[int, Money]  # by recovery case
    members: list[MemberBalance]
    outstanding: Money  # what settling it would move today
    obstacles: list[str]
    warnings: list[str]


def open_distributions(store: Store, actor: Actor, limit: int = sys.maxsize) -> Page[Distribution]:
    actor.require_staff("see distributions")
    with store.reading() as session:
        return needing_attention(session, limit)


def view_distribution(store: Store, actor: Actor, share: str, ex_date: date, kind: str) -> Statement:
    actor.require_staff("see a distribution")
    with store.reading() as session:
        key, declared = _find(session, share, ex_date, kind)
        account = distribution_account(session, key)
        if declared is None and not account.entries:
            raise _not_in_the_calendar(share, ex_date, kind)
        facts = declared.todays_facts if declared else ledger.facts_of(session, key)
        try:
            settlement = settle(as_due(session), facts, next_exchange_day(clock.today()))
            obstacles = settlement.obstacles
        except StoreUnavailable:
            raise
        except Refusal as refusal:
            settlement, obstacles = Settlement(account=account), reasons_of(refusal)
        differences = [] if obstacles else list(settlement.bookings(session))
        return Statement(
            key=key,
            company=describe_share(session, key.underlying).name,
            distribution=declared,
            cases=[require_case(session, each.case_id) for each in account.entries],
            moved={
                case.id: Figures.model_validate(application.figures).money_moved
                for case, _ in (declared.recoveries if declared else ())
                if (application := application_of(session, case.id))
            },
            members=balances(session, [account], differences),
            outstanding=money_moved(differences),
            obstacles=obstacles,
            warnings=[
                *(declared.warnings if declared else ()),
                *doubts_about_dividend(session, key.underlying, key.ex_day),
            ],
        )


def draft_recovery(store: Store, actor: Actor, share: str, ex_date: date, kind: str) -> Case:
    actor.require("draft a recovery case", Role.OPERATOR)
    with store.writing() as session:
        key, distribution = _find(session, share, ex_date, kind)
        if distribution is None:
            raise _not_in_the_calendar(share, ex_date, kind)
        if case := distribution.live_case:
            raise Conflict(f"Case {case.id} ({case.status}) is already recovering this distribution.")
        if distribution.event is None and distribution.line.missing:
            raise MissingData(*distribution.line.missing)
        if distribution.shortfall is None or not distribution.can_be_recovered:
            raise Conflict(
                f"Nothing can be recovered on this distribution, which is {distribution.standing}."
            )
        terms = Terms(
            underlying=share_text(session, key.underlying, key.ex_day),
            currency=distribution.line.currency,
            events=(distribution.shortfall,),
            partial_book=distribution.facts.partial_book,
        )
        return add_draft(session, actor, EVENT, terms.as_json())


def _find(
    session: Session, share: str, ex_date: date, kind: str
) -> tuple[ledger.Distribution, Distribution | None]:
    if kind not in ("regular", "special"):
        raise _not_in_the_calendar(share, ex_date, kind)
    day = exchange_day_from(ex_date)
    key = ledger.Distribution(underlying=find_share(session, share, day) or share, ex_day=day, kind=kind)
    declared = declaration_for(session, key)
    return key, distribution_of(session, declared) if declared else None


def _not_in_the_calendar(share: str, ex_date: date, kind: str) -> NotFound:
    return NotFound(f"The calendar has no {kind} distribution of {share} with the ex-date {ex_date}.")
