"""The administrator's work: adding and disabling users, and setting passwords."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import Any

from sqlalchemy import func
from sqlmodel import Session, col, delete, select

from workbench import clock
from workbench.access.actor import Actor, Role
from workbench.errors import Conflict, Fault, InvalidInput, NotFound
from workbench.rules.basics.model import check_printable, read_text
from workbench.settings import Settings
from workbench.settings.address import read_address
from workbench.store import audit
from workbench.store.database import Store
from workbench.store.tables.access import Identity, SignIn, User

SHORTEST_PASSWORD = 8
LONGEST_DETAIL = 120


def _read_line(value: object) -> str:
    text = read_text(value)
    if len(text) > LONGEST_DETAIL:
        raise ValueError(f"is one line of up to {LONGEST_DETAIL} characters")
    check_printable(text)
    return text


DETAILS = {"email": read_address, "full_name": _read_line, "title": _read_line}


def actor_of(user: User) -> Actor:
    return Actor(user.name, frozenset(map(Role, user.roles)), user.member)


def require_user(session: Session, name: str) -> User:
    user = session.get(User, name)
    if user is None:
        raise NotFound(f"There is no user {name}.")
    return user


def identity_of(session: Session, name: str) -> Identity | None:
    return session.exec(select(Identity).where(Identity.user_name == name)).first()


def is_vouched_for(session: Session, settings: Settings, user: User) -> bool:
    """False once the provider has not seen a linked user for too long: they may have left the firm."""
    days = settings.oidc.trust_days if settings.oidc else None
    if days is None or (identity := identity_of(session, user.name)) is None:
        return True
    return identity.vouched_at is not None and clock.now() - identity.vouched_at < timedelta(days)


def end_sign_ins(session: Session, name: str) -> None:
    session.exec(delete(SignIn).where(col(SignIn.user_name) == name))


def fingerprint(stored: str | None) -> str | None:
    """Lets the audit trail show that a stored hash or key was swapped, and is no help in guessing it."""
    return stored and hashlib.sha256(stored.encode()).hexdigest()[:24]


def list_users(store: Store, actor: Actor) -> list[User]:
    actor.require("see the users", Role.ADMIN, Role.AUDITOR)
    with store.reading() as session:
        return list(session.exec(select(User).order_by(User.name)))


def add_user(
    store: Store,
    actor: Actor,
    name: str,
    roles: Iterable[str],
    member: str | None = None,
    password: str | None = None,
    **details: str | None,
) -> Actor:
    """A user without a password can use tokens only. `details` are those of `DETAILS`."""
    actor.require("add a user", Role.ADMIN)
    user = User(name=name, roles=sorted(set(roles)), member=member)
    faults = _role_faults(user) + (_password_faults(password) if password is not None else [])
    faults += take_details(user, details)
    if not re.fullmatch(r"\w[\w.@' -]{0,63}(?<! )", name):
        faults.insert(0, Fault("name", "use up to 64 letters, digits, spaces and the signs . @ ' _ -"))
    if faults:
        raise InvalidInput(faults)
    user.password_hash = _hashed(password) if password else None
    with store.writing() as session:
        if is_taken(session, name):
            raise Conflict(f"There is already a user {name}.")
        save_new(session, actor.name, user)
    return actor_of(user)


def is_taken(session: Session, name: str) -> bool:
    """Two names that differ only in case would pass for one person in the audit trail."""
    return session.exec(select(User).where(func.lower(User.name) == func.lower(name))).first() is not None


def save_new(session: Session, by: str, user: User) -> None:
    session.add(user)
    audit.record(session, by, "user.add", f"user:{user.name}", after=audited_state(user))


def audited_state(user: User) -> dict[str, Any]:
    return _rights(user) | _details(user) | {"password": fingerprint(user.password_hash)}


def set_details(store: Store, actor: Actor, name: str, **details: str | None) -> None:
    """None leaves a detail as it is, and empty text clears it. Notices are signed with these."""
    actor.require("change a user's details", Role.ADMIN)
    with store.writing() as session:
        user = require_user(session, name)
        before = _details(user)
        if faults := take_details(user, details):
            raise InvalidInput(faults)
        if _details(user) != before:
            audit.record(session, actor.name, "user.details", f"user:{name}", before, _details(user))


def set_roles(store: Store, actor: Actor, name: str, roles: Iterable[str], member: str | None = None) -> None:
    actor.require("change a user's roles", Role.ADMIN)
    with store.writing() as session:
        user = require_user(session, name)
        if identity_of(session, name) and store.settings.oidc:
            raise Conflict(
                f"The provider's groups give {name} their roles. Change those, or disable the user."
            )
        change_roles(session, actor.name, user, roles, member)
        if faults := _role_faults(user):
            raise InvalidInput(faults)


def change_roles(session: Session, by: str, user: User, roles: Iterable[str], member: str | None) -> None:
    before = _rights(user)
    user.roles, user.member = sorted(set(roles)), member
    audit.record(session, by, "user.roles", f"user:{user.name}", before, _rights(user))


def set_disabled(store: Store, actor: Actor, name: str, disabled: bool) -> None:
    actor.require("disable or enable a user", Role.ADMIN)
    if disabled and name == actor.name:
        raise Conflict("You cannot disable yourself.")
    with store.writing() as session:
        change_disabled(session, actor.name, require_user(session, name), disabled)


def change_disabled(session: Session, by: str, user: User, disabled: bool) -> None:
    before, action = _rights(user), "user.disable" if disabled else "user.enable"
    user.disabled = disabled
    end_sign_ins(session, user.name)
    audit.record(session, by, action, f"user:{user.name}", before, _rights(user))


def set_password(store: Store, actor: Actor, name: str, password: str) -> None:
    """This ends the user's sign-ins."""
    if actor.name != name:
        actor.require("set another user's password", Role.ADMIN)
    if faults := _password_faults(password):
        raise InvalidInput(faults)
    password_hash = _hashed(password)
    with store.writing() as session:
        require_user(session, name).password_hash = password_hash
        end_sign_ins(session, name)
        after = {"password": fingerprint(password_hash)}
        audit.record(session, actor.name, "user.password", f"user:{name}", after=after)


def _rights(user: User) -> dict[str, Any]:
    return {"roles": user.roles, "member": user.member, "disabled": user.disabled}


def _details(user: User) -> dict[str, Any]:
    return {detail: getattr(user, detail) for detail in DETAILS}


def take_details(user: User, details: Mapping[str, str | None]) -> list[Fault]:
    faults = []
    for detail, value in details.items():
        try:
            if value is not None:
                setattr(user, detail, DETAILS[detail](value) if value.strip() else None)
        except ValueError as error:
            faults.append(Fault(detail, str(error)))
    return faults


def _password_faults(password: str) -> list[Fault]:
    if len(password) < SHORTEST_PASSWORD:
        return [Fault("password", f"needs at least {SHORTEST_PASSWORD} characters")]
    return []


def _role_faults(user: User) -> list[Fault]:
    if not user.roles or not set(user.roles) <= set(Role):
        return [Fault("role", f"give one or more of {', '.join(Role)}")]
    if (Role.MEMBER in user.roles) != bool(user.member):
        return [Fault("member", "the role member and a member's id go together")]
    if Role.MEMBER in user.roles and len(user.roles) > 1:
        return [Fault("role", "a member's user has no other role, as those see all members' positions")]
    return []


def _hashed(password: str) -> str:
    from werkzeug.security import generate_password_hash  # slow to import, and most commands set no password

    return generate_password_hash(password)
