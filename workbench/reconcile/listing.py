"""The open differences. Only what has been put in doubt since it was last looked at is worked out."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from sqlalchemy import func, or_
from sqlmodel import Session, col, delete, select, update

from workbench import clock
from workbench.access.actor import Actor
from workbench.cases.dividends.calendar import declarations, distribution_of
from workbench.cases.lookup import events_where
from workbench.catalogue.shares import current_key
from workbench.errors import StoreUnavailable
from workbench.ledger.distribution import DIVIDEND, SHORTFALL, Distribution, booked_distributions
from workbench.ledger.rechecks import (
    JUST_APPLIED,
    case_subject,
    rests_on,
    watch,
    watch_distributions,
    watch_prices,
)
from workbench.ledger.standing import changes, pricing_cases
from workbench.reconcile.acceptance import Acceptance, acceptance_of
from workbench.reconcile.cases import check_case, check_prices
from workbench.reconcile.difference import Checked, Difference
from workbench.reconcile.distributions import check_distribution
from workbench.reconcile.unexplained import missed_actions
from workbench.rulebook.stored import edition_on
from workbench.rules.adjusting.valuation import Progress
from workbench.rules.basics.calendar import next_exchange_day
from workbench.rules.calculate import quietly
from workbench.rules.revisions import LATEST
from workbench.sources.causes import Cause
from workbench.store.database import Store
from workbench.store.remembering import unchanging
from workbench.store.schema import fact
from workbench.store.tables.access import InstanceFact
from workbench.store.tables.cases import LIVE, Case, CaseEvent, DistributionCase
from workbench.store.tables.reconciliation import Reconciled, RestsOn
from workbench.store.tables.shares import Share

_WATCHED = "reconciled_under"
_NEVER_CHECKED = 0  # in place of the audit entry that put a subject in doubt
_AFTER_AN_IMPORT = 200  # the work list takes up any more


@dataclass(frozen=True)
class Listed:
    difference: Difference
    acceptance: Acceptance | None
    live_case: Case | None  # a remedy that is on its way
    causes: tuple[Cause, ...] = ()  # see `reconcile.causes.explained`

    @property
    def is_accepted(self) -> bool:
        return self.acceptance is not None and self.acceptance.seconded_by is not None

    def as_json(self) -> dict[str, Any]:
        document = self.difference.model_dump(mode="json", exclude={"subject", "terms"}, exclude_none=True)
        document["causes"] = [each.as_json() for each in self.causes]
        document |= {"live_case": self.live_case.id} if self.live_case else {}
        return document | ({"acceptance": vars(self.acceptance)} if self.acceptance else {})


@dataclass(frozen=True)
class Reconciliation:
    listed: list[Listed]
    unchecked: int  # what a limit left for the next time

    @property
    def open(self) -> list[Listed]:
        return [each for each in self.listed if not each.is_accepted]

    @property
    def accepted(self) -> list[Listed]:
        return [each for each in self.listed if each.is_accepted]


def reconcile(
    store: Store, actor: Actor, most: int | None = None, afresh: bool = False, progress: Progress = quietly
) -> Reconciliation:
    """`most` limits how many cases and distributions are worked out now. `afresh` takes all of them again."""
    actor.require_staff("reconcile the books")
    is_whole = _watch_all(store, afresh, waits=most is None)
    return _reconciled(store, most, progress=progress, unwatched=not is_whole)


def _reconciled(
    store: Store, most: int | None, *conditions: Any, progress: Progress = quietly, unwatched: bool = False
) -> Reconciliation:
    with store.reading() as session, unchanging(session):
        doubted = _doubted(session, *conditions)
        fresh = []
        for done, row in enumerate(doubted[:most], 1):
            fresh.append((row, _check(session, row)))
            progress(done, len(doubted))
        kept = session.exec(select(Reconciled).where(col(Reconciled.checked_on).is_not(None)))
        found = {row.subject: Difference.model_validate(row.difference) for row in kept}
        for row, checked in fresh:
            found.pop(row.subject, None)
            if checked and checked.difference:
                found[row.subject] = checked.difference
        found |= {each.subject: each for each in missed_actions(session)}
        ordered = sorted(found.values(), key=lambda each: (each.day, each.underlying, each.subject))
        listed = [
            Listed(each, acceptance_of(session, each.id), _live_remedy(session, each)) for each in ordered
        ]
    if fresh:
        _keep(store, fresh)
    return Reconciliation(listed, len(doubted) - len(fresh) + unwatched)


def _check(session: Session, row: Reconciled) -> Checked | None:
    """None if the subject no longer exists."""
    kind, _, name = row.subject.partition(" ")
    if kind == "case":
        for case in pricing_cases(session, Case.id == int(name)):
            return check_prices(session, row.subject, case)
        for change in changes(session, Case.id == int(name)):
            return check_case(session, row.subject, change, row.doubted_by == JUST_APPLIED)
        return None
    named = Distribution.named(row.subject)
    is_joined = current_key(session, named.underlying) != named.underlying
    return None if is_joined else check_distribution(session, named)


def newly_found(store: Store, actor: Actor) -> list[Difference]:
    """After an import: the open differences that were not known in this form.

    The import is saved by now, so a store that cannot be read is no failure of it.
    """
    actor.require_staff("reconcile the books")
    with suppress(StoreUnavailable):
        with store.reading() as session:
            kept = select(col(Reconciled.difference)).where(col(Reconciled.checked_on).is_not(None))
            known = {each["id"] for each in session.exec(kept) if each}
        found = _reconciled(store, _AFTER_AN_IMPORT, col(Reconciled.doubted_by) > _NEVER_CHECKED)
        return [each.difference for each in found.open if each.difference.id not in known]
    return []


def _doubted(session: Session, *conditions: Any) -> list[Reconciled]:
    """A difference is looked at again each day, since an ETRF series may have gone out of reach.

    A dividend that is still ahead has nothing to differ in until a case has booked it.
    """
    today = clock.today()
    is_doubted = or_(col(Reconciled.doubted_by).is_not(None), col(Reconciled.checked_on) < today)
    booked = select(DistributionCase.subject).where(DistributionCase.ex_date > today)
    has_begun = or_(
        col(Reconciled.day) <= today,
        col(Reconciled.subject).startswith("case "),
        col(Reconciled.subject).in_(booked),
    )
    query = (
        select(Reconciled)
        .where(is_doubted, has_begun, *conditions)
        .order_by(
            col(Reconciled.doubted_by).desc().nulls_last(),
            col(Reconciled.day).desc(),
            col(Reconciled.subject),
        )
    )
    return list(session.exec(query))


def _under(session: Session) -> str:
    """What all findings rest on: the rules, a recovery's reach today, and which shares are one."""
    joined = session.exec(select(func.count()).where(col(Share.joined_to).is_not(None))).one()
    return f"{LATEST} {edition_on(session, next_exchange_day(clock.today()))['recovery.days']} {joined}"


def watch_everything(session: Session, afresh: bool = False) -> None:
    """After an upgrade, nothing is known of the cases that are there."""
    if not afresh and fact(session, _WATCHED) == _under(session):
        return
    watch_distributions(
        session, [*map(distribution_of, declarations(session)), *booked_distributions(session)]
    )
    watch(session, ((case_subject(c.case.id), c.case.underlying or "", c.day) for c in changes(session)))
    watch_prices(session, pricing_cases(session))
    session.exec(update(Reconciled).values(doubted_by=_NEVER_CHECKED))
    session.merge(InstanceFact(name=_WATCHED, value=_under(session)))


def _watch_all(store: Store, afresh: bool, waits: bool) -> bool:
    """False if a page would have had to queue behind a writer."""
    with store.reading() as session:
        if not afresh and fact(session, _WATCHED) == _under(session):
            return True
    try:
        with store.writing() if waits else store.writing(wait_seconds=0.05) as session:
            watch_everything(session, afresh)
    except StoreUnavailable:
        if waits:
            raise
        return False
    return True


def _keep(store: Store, fresh: list[tuple[Reconciled, Checked | None]]) -> None:
    """A reader does not queue behind an import for this. What was doubted again meanwhile stays so."""
    with suppress(StoreUnavailable), store.writing(wait_seconds=0.05) as session:
        for seen, checked in fresh:
            row = session.get(Reconciled, seen.subject)
            if row is None or row.doubted_by != seen.doubted_by:
                continue
            if checked is None:
                session.delete(row)
                session.exec(delete(RestsOn).where(col(RestsOn.subject) == row.subject))
                continue
            row.difference = checked.difference.as_json() if checked.difference else None
            row.doubted_by, row.checked_on = None, clock.today() if checked.difference else None
            rests_on(session, row.subject, checked.shares, checked.first_day, checked.last_day)


def _live_remedy(session: Session, difference: Difference) -> Case | None:
    live = col(Case.status).in_(LIVE)
    if difference.case and (
        case := session.exec(select(Case).where(live, Case.parent_id == difference.case)).first()
    ):
        return case
    if difference.subject.startswith(("case ", "unexplained ")):
        return None
    on_it = Distribution.named(difference.subject).rows_of(CaseEvent)
    cases = events_where(session, live, *on_it, col(CaseEvent.kind).in_([DIVIDEND, SHORTFALL]))
    return cases[0][0] if cases else None
