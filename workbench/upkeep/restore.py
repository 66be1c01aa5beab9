"""Fills an instance from a backup, in one transaction."""

import errno
import shutil
import zipfile
import zlib
from contextlib import closing
from dataclasses import dataclass
from lzma import LZMAError
from pathlib import Path

from sqlalchemy.exc import IntegrityError

from workbench.errors import Conflict, InvalidInput, StoreUnavailable
from workbench.store import audit
from workbench.store.database import DATABASE_FILE, Damaged, Moved, Store
from workbench.store.schema import known_versions, make_place, migrate, refuse_newer, stored_version
from workbench.upkeep.backup import BACKUPS_FOLDER, SETTINGS_FILE, back_up_before, time_stamp
from workbench.upkeep.copying import copy_store, holds_data
from workbench.upkeep.files import scratch_in
from workbench.upkeep.structure import file_damage

# What zipfile raises, depending on where the damage is.
_UNREADABLE = (zipfile.BadZipFile, zlib.error, LZMAError, EOFError, KeyError, RuntimeError, ValueError)


@dataclass(frozen=True)
class Restored:
    head: str | None
    kept: Path | None  # what the instance held before
    with_settings: bool


def restore(store: Store, path: Path, overwrite: bool = False) -> Restored:
    """A backup of an older format is upgraded on the way. An instance keeps settings that it has."""
    store.folder.mkdir(parents=True, exist_ok=True)
    with scratch_in(store.folder) as scratch:
        settings = _unpack(path, scratch)
        with closing(Store(scratch)) as backup:
            _check(backup, path)
            kept = _keep_current(store) if overwrite else None
            head = _fill(store, backup, path, replace=kept is not None)
        with_settings = settings.stat().st_size > 0 and not (store.folder / SETTINGS_FILE).exists()
        if with_settings:
            settings.replace(store.folder / SETTINGS_FILE)
    return Restored(head, kept, with_settings)


def _unpack(path: Path, scratch: Path) -> Path:
    """Reading a member to its end checks its checksum. Returns the file of settings, which may be empty."""
    settings = scratch / "settings.backup"
    try:
        with zipfile.ZipFile(path) as archive:
            _extract(archive, DATABASE_FILE, scratch / DATABASE_FILE)
            _extract(archive, SETTINGS_FILE, settings)
    except (*_UNREADABLE, OSError) as error:
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise  # about the disk, and not about the file's content
        raise InvalidInput.at(str(path), "is not a backup, or is damaged or cut short") from None
    return settings


def _extract(archive: zipfile.ZipFile, name: str, to: Path) -> None:
    to.touch(0o600)
    with archive.open(name) as packed, to.open("wb") as file:
        shutil.copyfileobj(packed, file, 2**20)


def _check(backup: Store, path: Path) -> None:
    try:
        version = stored_version(backup)
        with backup.reading() as session:
            damage = "it holds no store" if version is None else file_damage(session)
    except Damaged:
        damage = "its database cannot be read"
    if damage:
        raise InvalidInput.at(str(path), f"is not a sound backup: {damage}")
    refuse_newer(version)
    migrate(backup)


def _keep_current(store: Store) -> Path | None:
    """Even an instance that is overwritten on purpose is not lost."""
    try:
        version = stored_version(store)
        if version is None:
            return None
        if version not in known_versions() and store.file:  # going back to this release after an upgrade
            return _set_aside(store)
        with store.writing() as session:
            if not holds_data(session):
                return None
        return back_up_before(store, "restore")
    except (Damaged, Moved):
        if store.file is None:
            raise
        return _set_aside(store)


def _set_aside(store: Store) -> Path:
    store.close()
    folder = store.folder / BACKUPS_FOLDER / f"before-restore-{time_stamp()}"
    folder.mkdir(0o700, parents=True)
    for file in store.folder.glob(f"{DATABASE_FILE}*"):
        file.rename(folder / file.name)
    return folder


def _fill(store: Store, backup: Store, path: Path, replace: bool) -> str | None:
    make_place(store)
    try:
        with backup.reading() as source, store.writing() as target:
            if not replace and holds_data(target):
                raise Conflict(
                    f"The instance {store.folder} holds data already. "
                    "Restore into another, or add --overwrite to replace it."
                )
            copy_store(source, target)
            return audit.head_hash(target)
    except IntegrityError as error:
        raise InvalidInput.at(str(path), "is not a sound backup: its tables do not fit together") from error
    except (Damaged, Moved) as error:
        raise StoreUnavailable(f"{error} Add --overwrite to replace the instance.") from error
