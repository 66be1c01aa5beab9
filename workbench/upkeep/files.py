"""Files that appear whole or not at all, and that only their owner can read."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from workbench.errors import Conflict, InvalidInput
from workbench.store.database import DATABASE_FILE, Store


@contextmanager
def scratch_in(folder: Path) -> Iterator[Path]:
    """A private folder on the disk that is meant for the data: the system's own may be small."""
    with TemporaryDirectory(dir=folder, prefix=".workbench-") as scratch:
        yield Path(scratch)


@contextmanager
def whole_file(store: Store, path: Path, overwrite: bool) -> Iterator[Path]:
    """Gives a path to write to, in a scratch folder. The file takes the name `path` when the block ends."""
    _check_place(store, path, overwrite)
    with scratch_in(path.parent) as scratch:
        partial = scratch / "partial"
        yield partial
        partial.chmod(0o600)
        _flush(partial)
        _check_place(store, path, overwrite)  # a long backup leaves time for another to take the name
        partial.replace(path)
    _flush(path.parent)


def _check_place(store: Store, path: Path, overwrite: bool) -> None:
    if not path.parent.is_dir():
        raise InvalidInput.at(str(path), f"there is no folder {path.parent}")
    if path.exists() and not path.is_file():
        raise InvalidInput.at(str(path), "is not an ordinary file")
    own = [DATABASE_FILE, f"{DATABASE_FILE}-wal", f"{DATABASE_FILE}-shm", "settings.toml"]
    if path.resolve() in [(store.folder / name).resolve() for name in own]:
        raise InvalidInput.at(str(path), "belongs to the instance itself")
    if path.exists() and not overwrite:
        raise Conflict(f"{path} exists already. Choose another name, or add --overwrite.")


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
