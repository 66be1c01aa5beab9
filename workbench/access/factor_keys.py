"""Encrypts the keys of users' authenticator apps, with a key that lies outside the store and its backups.

An encrypted one is stored as `FINGERPRINT:CIPHER`. The fingerprint is the audit trail's, so `verify` needs no
key, and encrypting hides no change made by hand.
"""

import base64
import hashlib
from contextlib import suppress

from cryptography.fernet import Fernet, InvalidToken
from sqlmodel import col, delete, select

from workbench.access.users import fingerprint
from workbench.errors import InvalidInput, NotSignedIn
from workbench.store.database import Store
from workbench.store.schema import known_versions, stored_version
from workbench.store.tables.access import SecondFactor, SignIn

SHORTEST_KEY = 32
_CURRENT, _FORMER = "second_factor_key", "former_second_factor_key"


def _cipher(store: Store, setting: str) -> Fernet | None:
    if (secret := getattr(store.settings.sign_in, setting)) is None:
        return None
    key = secret.reveal(store.folder, f"sign_in.{setting}")
    if len(key) < SHORTEST_KEY:
        cause = f"needs at least {SHORTEST_KEY} random characters, as from `openssl rand -hex 32`"
        raise InvalidInput.at(f"sign_in.{setting}", cause)
    return Fernet(base64.urlsafe_b64encode(hashlib.sha256(key.encode(errors="surrogateescape")).digest()))


def _opened(stored: str, cipher: Fernet | None) -> str | None:
    """With no cipher, only what is not encrypted opens."""
    claimed, colon, encrypted = stored.partition(":")
    if cipher is None:
        return None if colon else stored
    with suppress(InvalidToken):
        secret = cipher.decrypt(encrypted.encode()).decode()
        return secret if fingerprint(secret) == claimed else None
    return None


def mark(stored: str) -> str | None:
    """The key's fingerprint, which is the same whether or not it is encrypted."""
    claimed, colon, _ = stored.partition(":")
    return claimed if colon else fingerprint(stored)


def to_store(store: Store, secret: str) -> str:
    cipher = _cipher(store, _CURRENT)
    return f"{fingerprint(secret)}:{cipher.encrypt(secret.encode()).decode()}" if cipher else secret


def from_store(store: Store, stored: str) -> str:
    secret = _opened(stored, None) or _opened(stored, _cipher(store, _CURRENT))
    if secret := secret or _opened(stored, _cipher(store, _FORMER)):
        return secret
    raise NotSignedIn(
        "This server cannot check your app's codes, as sign_in.second_factor_key is not the key that your "
        "app was set up under. Use a recovery code, and tell an administrator."
    )


def bring_to_current_key(store: Store) -> list[str]:
    """When a server starts. Returns the users whose factor no key opens."""
    current, locked = _cipher(store, _CURRENT), []
    with store.reading() as session:
        if all(_opened(each, current) for each in session.exec(select(SecondFactor.secret))):
            return []
    with store.writing() as session:
        session.exec(delete(SignIn).where(col(SignIn.offered_secret).is_not(None)))
        for factor in session.exec(select(SecondFactor).order_by(SecondFactor.user_name)).all():
            try:
                factor.secret = to_store(store, from_store(store, factor.secret))
            except NotSignedIn:
                locked.append(factor.user_name)
    return locked


def count_plain(store: Store) -> int:
    """How many second-factor keys are still unencrypted although the settings ask for it."""
    if store.settings.sign_in.second_factor_key is None or stored_version(store) != known_versions()[-1]:
        return 0
    with store.reading() as session:
        return sum(":" not in each for each in session.exec(select(SecondFactor.secret)))
