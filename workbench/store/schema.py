"""Creates and upgrades the store, and refuses one of another version."""

import secrets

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
        if not inspect(session.connection()).has_table("alembic_version"):
            return None
        return str(session.connection().scalar(text("SELECT version_num FROM alembic_version")))


def _refuse_newer(version: str | None) -> None:
    if version is not None and version not in known_versions():
        raise StoreUnavailable(
            f"The store has format {version}, made by a newer release; "
            f"this one reads up to {known_versions()[-1]}."
        )


def require_current(store: Store) -> Store:
    version = stored_version(store)
    _refuse_newer(version)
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
    from alembic import command
    from alembic.config import Config

    _refuse_newer(stored_version(store))
    store.folder.mkdir(parents=True, exist_ok=True)
    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    with store.writing() as session:
        config.attributes["connection"] = session.connection()
        command.upgrade(config, to)
        if fact(session, "secret_key") is None:
            session.add(InstanceFact(name="secret_key", value=secrets.token_hex(32)))


def fact(session: Session, name: str) -> str | None:
    row = session.get(InstanceFact, name)
    return row.value if row else None
