"""A browser's sign-in: by password, by password and code, or by the firm's provider."""

import secrets
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from enum import StrEnum
from functools import cache

from sqlmodel import Session, col, delete, select
from werkzeug.security import check_password_hash, generate_password_hash

from workbench import clock, limits
from workbench.access import factor_keys, second_factor, throttle
from workbench.access.actor import Actor, Role
from workbench.access.tokens import secret_hash
from workbench.access.users import actor_of, is_vouched_for, list_users
from workbench.errors import Conflict, NotSignedIn
from workbench.settings import Settings
from workbench.store import audit
from workbench.store.database import Store
from workbench.store.tables.access import SecondFactor, SignIn, User

LONGEST_SIGN_IN = timedelta(hours=16)
TIME_FOR_A_CODE = timedelta(minutes=10)


class Proof(StrEnum):
    """What a sign-in rests on."""

    PASSWORD = "password"
    CODE = "code"  # and the password
    PROVIDER = "provider"
    PENDING = "pending"  # a right password that admits nobody until a code follows


class Expired(NotSignedIn):
    """The time for the code has run out."""


@dataclass(frozen=True)
class Pending:
    """A sign-in that waits for its code. With `secret`, the user is setting up an app."""

    name: str
    secret: str | None


@cache
def _decoy_hash() -> str:
    return generate_password_hash(secrets.token_hex())


def sign_in(
    store: Store, name: str, password: str, address: str, enrolling: bool = False
) -> tuple[str, bool]:
    """Returns the key that the browser keeps, and whether it still waits for a code."""
    user, attempt = _check_password(store, name, password, address)
    with store.writing() as session:
        has_factor = session.get(SecondFactor, user.name) is not None
        if has_factor or enrolling or second_factor.is_required(store.settings, user):
            throttle.forgive_try(session, attempt)
            offered = None if has_factor else factor_keys.to_store(store, second_factor.new_secret())
            return _new_key(session, user.name, Proof.PENDING, None, offered_secret=offered), True
        return admit(session, user.name, Proof.PASSWORD, address, clock.now()), False


def _check_password(store: Store, name: str, password: str, address: str) -> tuple[User, int]:
    name = "".join(filter(str.isprintable, name.strip()))[: limits.CODE_CHARACTERS]
    attempt = throttle.count_try(store, name, address)
    with store.reading() as session:
        user = session.get(User, name)
        allowed = user is not None and _may_use_password(session, store.settings, user)
    # An unknown name takes as long as a wrong password.
    stored = user.password_hash if user and allowed else None
    if not check_password_hash(stored or _decoy_hash(), password) or user is None or stored is None:
        hint = "" if store.settings.sign_in.staff_passwords else " Staff sign in through the firm's provider."
        raise NotSignedIn(f"The name or the password is wrong.{hint}")
    return user, attempt


def _may_use_password(session: Session, settings: Settings, user: User) -> bool:
    rules = settings.sign_in
    is_emergency = user.name == rules.emergency_admin and Role.ADMIN in user.roles
    allowed = rules.staff_passwords or is_emergency or Role.MEMBER in user.roles
    return allowed and bool(user.roles) and not user.disabled and is_vouched_for(session, settings, user)


def users_with_password(store: Store, actor: Actor) -> set[str]:
    """The users who could sign in with a password."""
    users = [each for each in list_users(store, actor) if each.password_hash]
    with store.reading() as session:
        return {each.name for each in users if _may_use_password(session, store.settings, each)}


def has_password(store: Store, actor: Actor) -> bool:
    """Whether the user has a password that would let them in."""
    with store.reading() as session:
        user = session.get(User, actor.name)
        return bool(user and user.password_hash and _may_use_password(session, store.settings, user))


def admit(
    session: Session,
    name: str,
    proof: Proof,
    address: str,
    proved_at: datetime | None,
    id_token: str | None = None,
) -> str:
    if proof is not Proof.PROVIDER:
        throttle.forgive_all(session, name)
    audit.record(session, name, "user.sign_in", f"user:{name}", after={"address": address, "by": proof})
    return _new_key(session, name, proof, proved_at, id_token=id_token)


def _new_key(
    session: Session, name: str, proof: Proof, proved_at: datetime | None, **kept: str | None
) -> str:
    key, now = secrets.token_urlsafe(32), clock.now()
    session.exec(delete(SignIn).where(col(SignIn.started_at) < now - LONGEST_SIGN_IN))
    session.add(
        SignIn(
            key_hash=secret_hash(key),
            user_name=name,
            started_at=now,
            proof=proof,
            proved_at=proved_at,
            **kept,
        )
    )
    return key


def pending_for(store: Store, key: str) -> Pending:
    with store.reading() as session:
        row = _pending(session, key)
    return Pending(row.user_name, row.offered_secret and factor_keys.from_store(store, row.offered_secret))


def _pending(session: Session, key: str) -> SignIn:
    row = session.get(SignIn, secret_hash(key))
    if row is None or row.proof != Proof.PENDING or row.started_at < clock.now() - TIME_FOR_A_CODE:
        raise Expired("The time for the code has run out. Sign in again.")
    return row


def give_code(store: Store, key: str, code: str, address: str) -> tuple[str, list[str]]:
    """Completes a pending sign-in. Returns its new key, and the recovery codes if it set up an app."""
    throttle.count_try(store, pending_for(store, key).name, address)
    with store.writing() as session:
        row, recovery_codes = _pending(session, key), []
        if row.offered_secret:
            secret = factor_keys.from_store(store, row.offered_secret)
            recovery_codes = second_factor.enrol(store, session, row.user_name, secret, code)
        else:
            second_factor.take_code(store, session, row.user_name, code)
            session.delete(row)
        return admit(session, row.user_name, Proof.CODE, address, clock.now()), recovery_codes


def actor_for_key(store: Store, key: str) -> Actor | None:
    """Read on every request, so that a disabled user, a changed role or a new rule takes effect at once."""
    query = select(SignIn, User).join(User).where(SignIn.key_hash == secret_hash(key))
    with store.reading() as session:
        found = session.exec(query.where(SignIn.started_at >= clock.now() - LONGEST_SIGN_IN)).first()
        if found is None or not _still_admits(session, store.settings, *found):
            return None
    (row, user), rules = found, store.settings.sign_in
    actor = actor_of(user)
    if not rules.staff_passwords and row.proof != Proof.PROVIDER and actor.is_staff:
        actor = replace(actor, roles=frozenset({Role.ADMIN}))  # the emergency administrator
    if rules.recent_minutes is not None:
        # Where the time is not known, the sign-in was never recent.
        until = row.proved_at + timedelta(minutes=rules.recent_minutes) if row.proved_at else row.started_at
        actor = replace(actor, signs_until=until)
    return actor


def _still_admits(session: Session, settings: Settings, row: SignIn, user: User) -> bool:
    if row.proof == Proof.PROVIDER:
        return settings.oidc is not None and bool(user.roles) and not user.disabled
    suffices = row.proof == Proof.CODE or (
        row.proof == Proof.PASSWORD and not second_factor.is_required(settings, user)
    )
    return suffices and _may_use_password(session, settings, user)


def sign_out(store: Store, key: str) -> SignIn | None:
    """Returns the sign-in that has ended."""
    with store.writing() as session:
        if row := session.get(SignIn, secret_hash(key)):
            session.delete(row)
    return row


def confirm_password(store: Store, name: str, password: str, address: str) -> None:
    """Before a password is changed. Wrong tries count as failed sign-ins do."""
    _, attempt = _check_password(store, name, password, address)
    with store.writing() as session:
        throttle.forgive_try(session, attempt)


def change_factor(
    store: Store, actor: Actor, password: str, code: str, address: str, keep: bool
) -> list[str]:
    """Gives the user new recovery codes, or with `keep` false removes their second factor."""
    name = actor.name
    _, attempt = _check_password(store, name, password, address)
    with store.writing() as session:
        if (factor := session.get(SecondFactor, name)) is None:
            raise Conflict("You have no second factor.")
        second_factor.take_code(store, session, name, code)
        throttle.forgive_try(session, attempt)
        if not keep:
            second_factor.remove(session, actor, name)
            return []
        audit.record(session, name, "user.recovery_codes", f"user:{name}")
        return second_factor.renew_recovery_codes(factor)
