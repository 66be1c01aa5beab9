"""Brings a store to this release's format, after backing it up."""

from pathlib import Path

from workbench.store.database import Store
from workbench.store.schema import known_versions, migrate, stored_version
from workbench.upkeep.backup import back_up_before


def upgrade(store: Store) -> Path | None:
    """Creates the store if there is none. Returns the backup, if there was anything to upgrade."""
    version = stored_version(store)
    backup = back_up_before(store, f"upgrade-from-{version}") if version in known_versions()[:-1] else None
    migrate(store)
    return backup
