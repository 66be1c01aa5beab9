"""Tokens for commands and the API. A token is shown once; only its hash is stored."""

import hashlib
import secrets

from sqlmodel import col, select

from workbench import clock
from workbench.access.actor import Actor, Role
from workbench.access.users import actor_of, require_user
from workbench.errors import NotFound, NotSignedIn
from workbench.store import audit
from workbench.store.database import Store
from workbench.store.tables.access import Token, User


def secret_hash(secret: str) -> str:
    """A fast hash is enough for 256 random bits."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _require_owner_or_admin(actor: Actor, name: str) -> None:
    if actor.name != name:
        actor.require("manage another user's tokens", Role.ADMIN)


def issue_token(store: Store, actor: Actor, name: str) -> str:
    _require_owner_or_admin(actor, name)
    secret = f"wb_{secrets.token_urlsafe(32)}"
    with store.writing() as session:
        token = Token(
            user_name=require_user(session, name).name, token_hash=secret_hash(secret), created_at=clock.now()
        )
        session.add(token)
        session.flush()
        audit.record(session, actor.name, "token.issue", f"user:{name}", after={"token": token.id})
    return secret


def list_tokens(store: Store, actor: Actor, name: str) -> list[Token]:
    _require_owner_or_admin(actor, name)
    with store.reading() as session:
        require_user(session, name)
        return list(session.exec(select(Token).where(Token.user_name == name).order_by(col(Token.id))))


def revoke_tokens(store: Store, actor: Actor, name: str, token_id: int | None = None) -> int:
    """Revoke one token, or all of the user's. Returns how many."""
    _require_owner_or_admin(actor, name)
    with store.writing() as session:
        require_user(session, name)
        valid = session.exec(select(Token).where(Token.user_name == name, col(Token.revoked_at).is_(None)))
        tokens = [token for token in valid if token_id in (None, token.id)]
        if token_id is not None and not tokens:
            raise NotFound(f"{name} has no valid token {token_id}.")
        for token in tokens:
            token.revoked_at = clock.now()
            audit.record(session, actor.name, "token.revoke", f"user:{name}", before={"token": token.id})
    return len(tokens)


def actor_for_token(store: Store, secret: str) -> Actor:
    query = (
        select(User)
        .join(Token)
        .where(Token.token_hash == secret_hash(secret), col(Token.revoked_at).is_(None))
    )
    with store.reading() as session:
        user = session.exec(query).first()
    if user is None or user.disabled:
        raise NotSignedIn("The token is unknown or revoked, or its user is disabled.")
    return actor_of(user)
