"""Which user someone from the provider is. The issuer and subject say so, never a name or an address."""

import re
import unicodedata
from itertools import count

from sqlmodel import Session, col, select

from workbench import clock
from workbench.access import users
from workbench.access.actor import Actor, Role
from workbench.access.claims import Vouched
from workbench.access.sign_in import Proof, admit
from workbench.errors import Conflict, InvalidInput, NotPermitted, NotSignedIn, Refusal
from workbench.settings.sign_in import Oidc
from workbench.store import audit
from workbench.store.database import Store
from workbench.store.tables.access import Identity, User
from workbench.store.tables.cases import LIVE, Approval, Case

PROVIDER = "(provider)"  # the actor of what follows from its groups
LONGEST_SUBJECT = 255  # OpenID Connect Core, section 2


class ProviderUnavailable(Refusal):
    """The provider cannot be reached, or is not what the settings say."""

    code = "provider_unavailable"


def sign_in_vouched(store: Store, person: Vouched, address: str) -> str:
    """Returns the key that the browser keeps. A refusal is saved too, since it may take roles away."""
    oidc = _provider(store)
    if not _is_subject(person.subject):
        raise NotSignedIn("The provider's token has no usable subject.")
    with store.writing() as session:
        identity = session.get(Identity, (oidc.issuer, person.subject))
        if person.roles:
            identity = identity or Identity(issuer=oidc.issuer, subject=person.subject)
            identity.seen_as, identity.vouched_at = _described(person), clock.now()
            session.add(identity)
            if identity.user_name is None and oidc.new_users and not _may_have_a_user(session, oidc, person):
                _set_link(session, PROVIDER, _new_user(session, person), identity)
        user = session.get(User, identity.user_name) if identity and identity.user_name else None
        if user and person.roles is not None and user.roles != person.roles:
            users.change_roles(session, PROVIDER, user, person.roles, None)
        refusal = _refusal(session, oidc, person, user)
        if user and refusal is None:
            return admit(session, user.name, Proof.PROVIDER, address, person.proved_at, person.id_token)
        facts = {"issuer": oidc.issuer, "subject": person.subject, "address": address, "reason": refusal}
        audit.record(
            session, PROVIDER, "sign_in.refuse", f"user:{user.name}" if user else "provider", after=facts
        )
    raise NotPermitted(refusal)


def _refusal(session: Session, oidc: Oidc, person: Vouched, user: User | None) -> str | None:
    if not person.roles:
        return person.why_no_role
    link_first = f"An administrator must first link you to your user. Your subject is {person.subject}."
    if user is None:
        return (
            link_first
            if _is_named(person)
            else f"The provider did not give your name and address. {link_first}"
        )
    if user.disabled:
        return f"The user {user.name} is disabled."
    # A user that was made from a bare subject has never been compared with ours.
    is_bare = user.name == _wished_name(person.subject) and not (user.email or user.full_name)
    if is_bare and _resembles(person, _unlinked_staff(session, oidc)):
        return f"You may have a second user beside {user.name}. {link_first}"
    return None


def _provider(store: Store) -> Oidc:
    if store.settings.oidc is None:
        raise Conflict("The settings name no provider under [oidc].")
    return store.settings.oidc


def _is_subject(text: str) -> bool:
    return 0 < len(text) <= LONGEST_SUBJECT and text.isprintable()


def _described(person: Vouched) -> str:
    said = ", ".join(dict.fromkeys(filter(None, (person.full_name, person.name, person.email))))
    return "".join(filter(str.isprintable, said))[:300]


def _likenesses(*texts: str | None) -> set[str]:
    """Anna Bell, anna.bell and anna.bell@firm.example come to the same."""
    plain = (unicodedata.normalize("NFKD", text.partition("@")[0]).casefold() for text in texts if text)
    return {"".join(filter(str.isalnum, text)) for text in plain} - {""}


def _is_named(person: Vouched) -> bool:
    return person.is_whole and bool(_likenesses(person.name, person.email, person.full_name))


def _unlinked_staff(session: Session, oidc: Oidc) -> list[User]:
    linked = set(session.exec(select(Identity.user_name).where(Identity.issuer == oidc.issuer)))
    staff = session.exec(select(User).where(col(User.member).is_(None)))
    return [user for user in staff if user.name not in linked]


def _resembles(person: Vouched, staff: list[User]) -> bool:
    theirs = _likenesses(person.subject, person.name, person.email, person.full_name)
    return any(theirs & _likenesses(user.name, user.email, user.full_name) for user in staff)


def _may_have_a_user(session: Session, oidc: Oidc, person: Vouched) -> bool:
    """A likeness admits nobody. It only keeps a user of ours from getting a second one unasked."""
    staff = _unlinked_staff(session, oidc)
    return _resembles(person, staff) if _is_named(person) else bool(staff)


def _wished_name(text: str) -> str:
    return re.sub(r"[^\w.@' -]|^\W+", "", text)[:58].strip() or "user"


def _new_user(session: Session, person: Vouched) -> User:
    wish = _wished_name(person.name or person.email or person.full_name or person.subject)
    names = (wish if number == 1 else f"{wish}-{number}" for number in count(1))
    name = next(name for name in names if not users.is_taken(session, name))
    user = User(name=name, roles=person.roles or [])
    # A detail that does not fit is left empty.
    users.take_details(user, {"email": person.email, "full_name": person.full_name})
    users.save_new(session, PROVIDER, user)
    return user


def list_identities(store: Store, actor: Actor) -> list[Identity]:
    """An identity without a user waits to be linked to one."""
    actor.require("see the users", Role.ADMIN, Role.AUDITOR)
    with store.reading() as session:
        return list(session.exec(select(Identity).order_by(Identity.issuer, Identity.subject)))


def link(store: Store, actor: Actor, name: str, subject: str) -> str | None:
    """Returns the user who had this identity before, and who is disabled now: nobody is two people."""
    actor.require("link a user", Role.ADMIN)
    issuer = _provider(store).issuer
    if not _is_subject(subject):
        raise InvalidInput.at("subject", f"is one line of up to {LONGEST_SUBJECT} characters")
    with store.writing() as session:
        user = users.require_user(session, name)
        if user.member or name == store.settings.sign_in.emergency_admin:
            raise Conflict("A member's user and the emergency administrator sign in with a password only.")
        identity = session.get(Identity, (issuer, subject)) or Identity(issuer=issuer, subject=subject)
        if (former := identity.user_name) == name:
            return None
        if former is not None:
            _retire(session, actor, users.require_user(session, former))
        _set_link(session, actor.name, user, identity)
    return former


def unlink(store: Store, actor: Actor, name: str) -> None:
    actor.require("unlink a user", Role.ADMIN)
    with store.writing() as session:
        user = users.require_user(session, name)
        if users.identity_of(session, name) is None:
            raise Conflict(f"{name} is not linked to the provider.")
        _require_no_hand_in_open_cases(session, name)
        _set_link(session, actor.name, user, None)


def _retire(session: Session, actor: Actor, user: User) -> None:
    _require_no_hand_in_open_cases(session, user.name)
    _set_link(session, actor.name, user, None)
    users.change_disabled(session, actor.name, user, True)


def _require_no_hand_in_open_cases(session: Session, name: str) -> None:
    """Under another name, the same person could be the second pair of eyes."""
    signed = set(session.exec(select(Approval.case_id).where(Approval.user_name == name)))
    live = session.exec(
        select(Case.id, Case.authors).where(col(Case.status).in_(LIVE)).order_by(col(Case.id))
    )
    if cases := [str(key) for key, authors in live if name in authors or key in signed]:
        raise Conflict(
            f"This person has had a hand in case {', '.join(cases)} as {name}. "
            "They keep that name until it is applied or withdrawn."
        )


def _set_link(session: Session, by: str, user: User, identity: Identity | None) -> None:
    old = users.identity_of(session, user.name)
    if old is not None:
        if identity is not None and old.issuer == identity.issuer:
            _require_no_hand_in_open_cases(session, user.name)  # the old subject is free for another name
        old.user_name = None
        users.end_sign_ins(session, user.name)
        session.flush()
    if identity is not None:
        identity.user_name, identity.vouched_at = user.name, clock.now()
        session.add(identity)
    before, after = ({"identity": each and [each.issuer, each.subject]} for each in (old, identity))
    audit.record(session, by, "user.link", f"user:{user.name}", before, after)
