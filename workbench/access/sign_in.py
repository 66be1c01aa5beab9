"""Signing in with a password, with a brake on guessing."""

import secrets
from datetime import timedelta
from functools import cache

from sqlalchemy import func
from sqlmodel import Session, col, delete, select
from werkzeug.security import check_password_hash, generate_password_hash

from workbench import clock, limits
from workbench.access.actor import Actor
from workbench.access.tokens import secret_hash
from workbench.access.users import actor_of
from workbench.errors import NotSignedIn
from workbench.store import audit
from workbench.store.database import Store
from workbench.store.tables.access import FailedSignIn, SignIn, User

WINDOW = timedelta(minutes=15)
TRIES_FOR_A_NAME = 5
TRIES_FROM_AN_ADDRESS = 30
LONGEST_SIGN_IN = timedelta(hours=16)


class Throttled(NotSignedIn):
    """Too many wrong passwords of late."""

    code = "throttled"


@cache
def _decoy_hash() -> str:
    return generate_password_hash(secrets.token_hex())


def sign_in(store: Store, name: str, password: str, address: str) -> str:
    """Returns the key that the browser keeps."""
    name = "".join(filter(str.isprintable, name.strip()))[: limits.CODE_CHARACTERS]
    # The try counts as failed until it succeeds, so that guesses sent at once are all counted.
    with store.writing() as session:
        _count_try(session, name, address)
        user = session.get(User, name)
    # An unknown name takes as long as a wrong password.
    stored = user.password_hash if user and not user.disabled else None
    if not check_password_hash(stored or _decoy_hash(), password) or stored is None:
        raise NotSignedIn("The name or the password is wrong.")
    key = secrets.token_urlsafe(32)
    with store.writing() as session:
        session.exec(delete(FailedSignIn).where(col(FailedSignIn.user_name) == name))
        session.exec(delete(SignIn).where(col(SignIn.started_at) < clock.now() - LONGEST_SIGN_IN))
        session.add(SignIn(key_hash=secret_hash(key), user_name=name, started_at=clock.now()))
        audit.record(session, name, "user.sign_in", f"user:{name}", after={"address": address})
    return key


def _count_try(session: Session, name: str, address: str) -> None:
    session.exec(delete(FailedSignIn).where(col(FailedSignIn.at) < clock.now() - WINDOW))
    for column, value, most in (
        (FailedSignIn.user_name, name, TRIES_FOR_A_NAME),
        (FailedSignIn.address, address, TRIES_FROM_AN_ADDRESS),
    ):
        if session.exec(select(func.count()).where(column == value)).one() >= most:
            raise Throttled(f"Too many failed sign-ins. Try again in {WINDOW.seconds // 60} minutes.")
    session.add(FailedSignIn(user_name=name, address=address, at=clock.now()))


def actor_for_key(store: Store, key: str) -> Actor | None:
    """Read on every request, so that a disabled user or a changed role takes effect at once."""
    query = select(User).join(SignIn).where(SignIn.key_hash == secret_hash(key))
    with store.reading() as session:
        user = session.exec(query.where(SignIn.started_at >= clock.now() - LONGEST_SIGN_IN)).first()
    return actor_of(user) if user and not user.disabled else None


def sign_out(store: Store, key: str) -> None:
    with store.writing() as session:
        session.exec(delete(SignIn).where(col(SignIn.key_hash) == secret_hash(key)))


def confirm_password(store: Store, name: str, password: str, address: str) -> None:
    """Before a password is changed. Wrong tries count as failed sign-ins do."""
    sign_out(store, sign_in(store, name, password, address))
