"""Writes a backup: a ZIP file of the store as a SQLite database, and the settings."""

import zipfile
from contextlib import closing
from pathlib import Path

from workbench import clock
from workbench.errors import StoreUnavailable
from workbench.store import audit
from workbench.store.database import DATABASE_FILE, Store
from workbench.store.schema import make_place, refuse_newer, stored_version
from workbench.upkeep.copying import copy_store
from workbench.upkeep.files import whole_file

SETTINGS_FILE = "settings.toml"
BACKUPS_FOLDER = "backups"


def back_up(store: Store, path: Path, overwrite: bool = False) -> str | None:
    """The store as it was at one moment; nobody has to wait for it. Returns the audit chain's head."""
    version = stored_version(store)
    if version is None:
        raise StoreUnavailable(f"There is no store for the instance {store.folder}, so nothing to back up.")
    refuse_newer(version)
    with whole_file(store, path, overwrite) as partial:
        with closing(Store(partial.parent)) as copy:
            _copy(store, copy)
            with copy.reading() as session:
                head = audit.head_hash(session)
        _pack(partial, partial.parent / DATABASE_FILE, store.folder / SETTINGS_FILE)
    return head


def _pack(path: Path, database: Path, settings: Path) -> None:
    """Both are always there, so that a restore can tell when one has gone missing."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.write(database, DATABASE_FILE)
        archive.writestr(SETTINGS_FILE, settings.read_bytes() if settings.exists() else b"")


def back_up_before(store: Store, occasion: str) -> Path:
    """Into the instance's own folder of backups."""
    path = store.folder / BACKUPS_FOLDER / f"before-{occasion}-{time_stamp()}.zip"
    path.parent.mkdir(0o700, parents=True, exist_ok=True)
    back_up(store, path)
    return path


def time_stamp() -> str:
    return f"{clock.now():%Y%m%dT%H%M%S.%fZ}"


def _copy(store: Store, copy: Store) -> None:
    if store.file is None:
        make_place(copy)
        with store.reading() as source, copy.writing() as target:
            copy_store(source, target)
    else:
        store.run_alone("VACUUM INTO ?", str(copy.folder.absolute() / DATABASE_FILE))
