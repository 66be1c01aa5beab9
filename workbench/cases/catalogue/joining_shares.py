"""Makes one share of two that turn out to be the same security."""

from dataclasses import dataclass
from datetime import timedelta

from sqlalchemy import func
from sqlmodel import Session, col, select

from workbench import clock
from workbench.access.actor import Actor, Role
from workbench.cases.approvals import void_outdated
from workbench.catalogue.shares import ListedShare, current_key, require_share
from workbench.catalogue.shares.identity import Origin
from workbench.catalogue.shares.registrar import Registrar
from workbench.catalogue.shares.stating import pass_isins_on
from workbench.catalogue.shares.usage import held_products
from workbench.errors import Conflict, InvalidInput, NotFound
from workbench.ledger.rechecks import recheck
from workbench.rules.basics.model import read_text
from workbench.store import audit
from workbench.store.database import Store
from workbench.store.joined import apart
from workbench.store.tables.access import AuditEntry, User
from workbench.store.tables.cases import Case
from workbench.store.tables.catalogue import ProductVersion
from workbench.store.tables.daily import Dividend
from workbench.store.tables.market import Close

JOINERS = (Role.OPERATOR, Role.BOARD)  # the board only as the second person
_PROPOSED = "share.propose_join"
_PROPOSAL_HOLDS = timedelta(days=14)


@dataclass(frozen=True)
class Proposal:
    share: str
    into: str
    by: str
    reason: str


@dataclass(frozen=True)
class Joining:
    """`moves` counts what goes to `kept`. `dropped` has the rows that gave way to its own of the same day."""

    gone: ListedShare
    kept: ListedShare
    moves: dict[str, int]
    dropped: dict[str, object]
    held: list[str]  # the products on either share in which there are or were positions
    proposal: Proposal | None


def preview_join(store: Store, actor: Actor, share: str, into: str) -> Joining:
    actor.require("join two shares", *JOINERS)
    with store.reading() as session:
        return _play(Registrar(session, Origin("")), share, into)


def join_shares(store: Store, actor: Actor, share: str, into: str, reason: str) -> Joining:
    """From then on the code of `share` finds `into`. Applied cases keep their figures.

    Where anything held rests on either, the first to ask only proposes it, and a second person joins them.
    """
    actor.require("join two shares", *JOINERS)
    try:
        reason = read_text(reason)
    except ValueError as error:
        raise InvalidInput.at("reason", str(error)) from None
    _propose_if_alone(store, actor, share, into, reason)
    with store.writing() as session:
        shares = Registrar(session, Origin(f"joining by {actor.name}"))
        joining = _play(shares, share, into)
        if not _may_join(actor, joining):
            raise Conflict("Positions have come since you asked, so this needs a second person. Ask again.")
        joining.dropped.update(shares.save(session))
        kept = shares.ensure(joining.kept.underlying)
        pass_isins_on(session, kept, kept, shares.origin.source)
        before = {"gone": joining.gone, "kept": joining.kept, "dropped": joining.dropped}
        after = {"reason": reason, "moved": joining.moves}
        after |= {"proposed_by": joining.proposal.by} if joining.proposal else {}
        audit.record(session, actor.name, "share.join", f"share:{kept.key}", before, after)
        recheck(session, [joining.gone.underlying, kept.key])
        void_outdated(session)
    return joining


def _may_join(actor: Actor, joining: Joining) -> bool:
    if joining.proposal and joining.proposal.by != actor.name:
        actor.require_presence()
        return True
    actor.require("join two shares", Role.OPERATOR)
    return not joining.held


def _propose_if_alone(store: Store, actor: Actor, share: str, into: str, reason: str) -> None:
    joining = preview_join(store, actor, share, into)
    if _may_join(actor, joining):
        return
    if joining.proposal is None:
        with apart(store).writing() as session:
            asked = {"share": joining.gone.underlying, "into": joining.kept.underlying, "reason": reason}
            audit.record(session, actor.name, _PROPOSED, f"share:{joining.kept.underlying}", after=asked)
    raise Conflict(
        f"Nothing is joined yet: positions in {', '.join(joining.held[:5])} rest on these shares, so it "
        f"needs a second person. The proposal of {actor.name} is on the work list for "
        f"{_PROPOSAL_HOLDS.days} days. Another operator or a board member joins them in the same way."
    )


def open_proposals(session: Session) -> list[Proposal]:
    query = select(AuditEntry).join(User, col(User.name) == AuditEntry.actor)
    query = query.where(AuditEntry.action == _PROPOSED, AuditEntry.at > clock.now() - _PROPOSAL_HOLDS)
    return [
        Proposal(each.after["share"], each.after["into"], each.actor, each.after["reason"])
        for each in session.exec(query.where(~col(User.disabled)).order_by(col(AuditEntry.id))).all()
        if all(current_key(session, each.after[side]) == each.after[side] for side in ("share", "into"))
    ]


def _play(shares: Registrar, share: str, into: str) -> Joining:
    gone, kept = (shares.ensure(_key(shares.session, *each)) for each in (("share", share), ("into", into)))
    if gone is kept:
        raise Conflict(f"{share} and {into} are one share already.")
    if obstacle := shares.join_obstacle(gone, kept):
        raise Conflict(
            f"They are not one share: {obstacle}. If that is wrong, correct it in a table of shares."
        )
    session = shares.session
    proposal = next((e for e in open_proposals(session) if (e.share, e.into) == (gone.key, kept.key)), None)
    held = sorted({*held_products(session, gone.key), *held_products(session, kept.key)})
    joining = Joining(gone.listed(), kept.listed(), _counts(session, gone.key), {}, held, proposal)
    shares.join(gone, kept)
    return joining


def _key(session: Session, place: str, text: str) -> str:
    try:
        return require_share(session, text)
    except NotFound as error:
        raise InvalidInput.at(place, str(error)) from None


def _counts(session: Session, key: str) -> dict[str, int]:
    versions = session.exec(select(ProductVersion)).all()
    counts = {
        "products": len({each.product for each in versions if each.underlying == key}),
        "baskets": len(
            {each.product for each in versions if each.underlying != key and key in (each.basket or ())}
        ),
    }
    for name, model in (("closes", Close), ("dividends", Dividend), ("cases", Case)):
        counts[name] = session.exec(select(func.count()).where(model.underlying == key)).one()
    return counts
