"""Creates and upgrades the store, and refuses one of another version."""

import secrets
from contextlib import suppress

from sqlalchemy import inspect, text
from sqlmodel import Session

from workbench.errors import StoreUnavailable
from workbench.paths import MIGRATIONS
from workbench.store.database import Store
from workbench.store.tables.access import InstanceFact


def known_versions() -> list[str]:
    """Oldest first. A migration's file name starts with its revision, so Alembic need not be loaded."""
    return sorted(file.name.partition("_")[0] for file in (MIGRATIONS / "versions").glob("[0-9]*.py"))


def stored_version(store: Store) -> str | None:
    if store.file and not store.file.exists():
        return None
    with store.reading() as session:
        return version_in(session)


def version_in(session: Session) -> str | None:
    if not inspect(session.connection()).has_table("alembic_version"):
        return None
    return str(session.connection().scalar(text("SELECT version_num FROM alembic_version")))


def refuse_newer(version: str | None) -> None:
    if version is not None and version not in known_versions():
        raise StoreUnavailable(
            f"The store has format {version}, made by a newer release; "
            f"this one reads up to {known_versions()[-1]}."
        )


def require_current(store: Store) -> Store:
    version = stored_version(store)
    refuse_newer(version)
    if version is None:
        raise StoreUnavailable(
            f"There is no store for the instance {store.folder}. Run `workbench init` first."
        )
    if version != known_versions()[-1]:
        raise StoreUnavailable(
            f"The store has the older format {version}. Run `workbench init` to upgrade it."
        )
    return store


def migrate(store: Store, to: str = "head") -> None:
    """Run the outstanding migrations in one transaction."""
    make_place(store)
    with store.writing() as session:
        run_migrations(session, to)
        if fact(session, "secret_key") is None:
            session.add(InstanceFact(name="secret_key", value=secrets.token_hex(32)))


def make_place(store: Store) -> None:
    """A new SQLite file is its owner's alone: it holds the secret key and every member's positions."""
    store.folder.mkdir(parents=True, exist_ok=True)
    # Not opened if it exists: closing any handle on a file drops all of this process's locks on it.
    with suppress(FileExistsError):
        if store.file:
            store.file.touch(0o600, exist_ok=False)


def run_migrations(session: Session, to: str = "head") -> None:
    from alembic import command
    from alembic.config import Config

    refuse_newer(version_in(session))
    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    config.attributes["connection"] = session.connection()
    session.connection().info["migrating"] = True  # until the commit: rows are carried over, not changed
    command.upgrade(config, to)


def fact(session: Session, name: str) -> str | None:
    row = session.get(InstanceFact, name)
    return row.value if row else None
