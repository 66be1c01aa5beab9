"""What the work list shows beside the cases: first steps, news, files, clearing and stuck mail."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from sqlmodel import Session, col, select

from workbench.access.actor import Actor, Role
from workbench.cases.catalogue.joining_shares import Proposal, open_proposals
from workbench.cases.dividends import distributions
from workbench.cases.dividends.runs import days_without_a_case
from workbench.cases.signatures.confirming import Unconfirmed, all_unconfirmed
from workbench.catalogue.shares.lookup import shared_isins
from workbench.evening.arrivals import refused_files
from workbench.evening.handover.viewing import Task, clearing_tasks
from workbench.evening.tonight import Progress, progress
from workbench.inbox import entries
from workbench.mail.outbox import refused_mails
from workbench.reconcile.causes import explained
from workbench.reconcile.listing import Reconciliation, reconcile
from workbench.store.database import Store
from workbench.store.paging import Page
from workbench.store.tables.access import User
from workbench.store.tables.cases import Case
from workbench.store.tables.catalogue import ProductVersion
from workbench.store.tables.evening import Arrival
from workbench.store.tables.inbox import InboxEntry
from workbench.store.tables.members import Member

MOST = 5
MOST_DIFFERENCES = 20


@dataclass(frozen=True)
class FirstSteps:
    """How far an instance with no case has been set up."""

    has_operator: bool
    board_members: int
    board_needed: int
    has_venue: bool
    has_members: bool
    has_products: bool


@dataclass(frozen=True)
class Attention:
    first_steps: FirstSteps | None
    announcements: list[InboxEntry]
    distributions: Page[distributions.Distribution]
    unbooked_days: list[date]  # with calendar dividends that no case books
    refused_mails: int
    refused_files: list[Arrival]
    clearing: list[Task]
    tonight: Progress
    differences: Reconciliation
    shared_isins: dict[str, list[str]]
    unconfirmed: list[Unconfirmed]
    joins: list[Proposal]


def attention(store: Store, actor: Actor) -> Attention:
    actor.require_staff("see the work list")
    unbooked_days = days_without_a_case(store, actor)
    differences = reconcile(store, actor, most=MOST_DIFFERENCES)
    first = explained(store, actor, differences.open[:MOST])
    differences = replace(differences, listed=[*first, *differences.open[MOST:], *differences.accepted])
    with store.reading() as session:
        return Attention(
            differences=differences,
            unbooked_days=unbooked_days,
            first_steps=None if _any(session, Case) else _first_steps(session, store),
            announcements=entries.needing_attention(session, MOST),
            distributions=distributions.needing_attention(session, MOST),
            refused_mails=refused_mails(session),
            tonight=progress(session, store.settings),
            shared_isins=shared_isins(session),
            refused_files=refused_files(session),
            unconfirmed=all_unconfirmed(session),
            joins=open_proposals(session),
            clearing=clearing_tasks(session, store.settings),
        )


def _any(session: Session, table: Any) -> bool:
    return session.exec(select(table).limit(1)).first() is not None


def _first_steps(session: Session, store: Store) -> FirstSteps:
    roles = session.exec(select(col(User.roles)).where(col(User.disabled).is_(False))).all()
    return FirstSteps(
        has_operator=any(Role.OPERATOR in each for each in roles),
        board_members=sum(Role.BOARD in each for each in roles),
        board_needed=store.settings.approvals,
        has_venue="name" in store.settings.venue.model_fields_set,
        has_members=_any(session, Member),
        has_products=_any(session, ProductVersion),
    )
