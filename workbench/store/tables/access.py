"""Users and their tokens, and the audit trail."""

from datetime import datetime
from typing import Any

from sqlmodel import Field, SQLModel

from workbench.store.columns import big, document, key, moment, word


class InstanceFact(SQLModel, table=True):
    """What all servers of an instance share, such as the secret key."""

    __tablename__ = "instance_fact"
    name: str = Field(primary_key=True)
    value: str


class User(SQLModel, table=True):
    __tablename__ = "user_account"
    name: str = Field(primary_key=True)
    roles: list[str] = document()
    # No foreign key: the administrator may add the user before an operator imports the member.
    member: str | None = None
    password_hash: str | None = None
    disabled: bool = False
    email: str | None = None
    full_name: str | None = None
    title: str | None = None


class Token(SQLModel, table=True):
    """Only the hash of a token is kept."""

    __tablename__ = "token"
    id: int = key()
    user_name: str = Field(foreign_key="user_account.name")
    token_hash: str = Field(unique=True)
    created_at: datetime = moment()
    revoked_at: datetime | None = moment(default=None)
    scope: str = word(default="all", sa_column_kwargs={"server_default": "all"})
    expires_at: datetime | None = moment(default=None)
    last_used_at: datetime | None = moment(default=None)


class Identity(SQLModel, table=True):
    """A person at the firm's provider. Without a user, they wait for an administrator's link."""

    __tablename__ = "user_identity"
    issuer: str = Field(primary_key=True)
    subject: str = Field(primary_key=True)
    user_name: str | None = Field(default=None, foreign_key="user_account.name", unique=True)
    seen_as: str | None = None
    vouched_at: datetime | None = moment(default=None)


class SecondFactor(SQLModel, table=True):
    """`last_step` is the half minute of the last code taken; only later ones count. See `factor_keys`."""

    __tablename__ = "second_factor"
    user_name: str = Field(primary_key=True, foreign_key="user_account.name")
    secret: str = Field(repr=False)
    last_step: int = big()
    recovery_hashes: list[str] = document()


class SignIn(SQLModel, table=True):
    """A browser's sign-in. It lives in the store so that it can be ended from any server."""

    __tablename__ = "sign_in"
    key_hash: str = Field(primary_key=True)
    user_name: str = Field(foreign_key="user_account.name", index=True)
    started_at: datetime = moment()
    proof: str = word(default="password", sa_column_kwargs={"server_default": "password"})
    proved_at: datetime | None = moment(default=None)
    offered_secret: str | None = Field(default=None, repr=False)  # of an app that is being set up
    id_token: str | None = Field(default=None, repr=False)  # the provider asks for it at the sign-out


class FailedSignIn(SQLModel, table=True):
    __tablename__ = "failed_sign_in"
    id: int = key()
    user_name: str = Field(index=True)
    address: str
    at: datetime = moment(index=True)


class AuditEntry(SQLModel, table=True):
    """Append-only. Each hash covers the entry and the hash before it."""

    __tablename__ = "audit_entry"
    id: int = big(primary_key=True, sa_column_kwargs={"autoincrement": False})
    at: datetime = moment()
    actor: str
    action: str = Field(index=True)
    subject: str = Field(index=True)
    before: Any = document(default=None, nullable=True)
    after: Any = document(default=None, nullable=True)
    hash: str
    # How the catalogue changed since the entry before: see `seals`. Entries of format 0004 have none.
    seal: Any = document(default=None, nullable=True)


class UpkeepRun(SQLModel, table=True):
    """A verify or a backup that ran to its end."""

    __tablename__ = "upkeep_run"
    id: int = key()
    kind: str = word()
    at: datetime = moment()
    passed: bool
    whole: bool  # or only what was new since a head
    head: str | None = None
