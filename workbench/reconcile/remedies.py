"""What staff do about a difference: draft the case that mends it, or accept it."""

from datetime import date

from workbench.access.actor import Actor, Role
from workbench.cases.dividends.follow_up import draft_recovery
from workbench.cases.dividends.runs import draft_dividend
from workbench.cases.follow_ups import restate_case
from workbench.errors import Conflict, MissingData, NotFound
from workbench.ledger.distribution import Distribution
from workbench.reconcile.acceptance import Acceptance, acceptance_of, sign
from workbench.reconcile.difference import Remedy
from workbench.reconcile.listing import Listed, reconcile
from workbench.store.database import Store
from workbench.store.tables.cases import Case

_REASON = "The data that the case rests on has been corrected."


def _require(store: Store, actor: Actor, difference_id: str) -> Listed:
    for each in reconcile(store, actor).listed:
        if each.difference.id == difference_id:
            return each
    raise NotFound(
        f"There is no difference {difference_id[:64]}. It has been mended, or its figures have changed."
    )


def draft_remedy(
    store: Store, actor: Actor, difference_id: str, reason: str | None = None, effective: date | None = None
) -> Case:
    """`reason` and `effective` are for a restatement."""
    actor.require("draft a remedy", Role.OPERATOR)
    found = _require(store, actor, difference_id)
    difference = found.difference
    if case := found.live_case:
        raise Conflict(f"Case {case.id} ({case.status}) is on its way for this.")
    if difference.remedy in (Remedy.DATA, Remedy.RECORD):
        raise MissingData(difference.what)
    if difference.remedy is Remedy.RESTATE:
        return restate_case(
            store, actor, difference.case or 0, reason or _REASON, difference.terms, effective
        )
    distribution = Distribution.named(difference.subject)
    if difference.remedy is Remedy.BOOK:
        return draft_dividend(store, actor, distribution)
    return draft_recovery(store, actor, distribution.underlying, distribution.ex_day, distribution.kind)


def accept_difference(store: Store, actor: Actor, difference_id: str, reason: str | None) -> Acceptance:
    """The first person gives the reason, and the second makes it count."""
    actor.require("accept a difference", Role.OPERATOR, Role.BOARD)
    difference = _require(store, actor, difference_id).difference
    with store.writing() as session:
        sign(session, actor, difference, reason)
        acceptance = acceptance_of(session, difference.id)
        assert acceptance is not None
        return acceptance
