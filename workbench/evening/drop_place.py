"""Where the drop folder lies, and which of its links may be followed."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from workbench.errors import InvalidInput
from workbench.store.database import Store

TAKING, DONE, REFUSED = "taking", "done", "refused"
_HOLDS_THE_INSTANCE = "holds the instance itself, whose files would be collected"


def folder_of(store: Store) -> Path:
    return store.folder / (store.settings.evening.drop_folder or "drop")


def require_folder(store: Store) -> Path:
    """A folder that was named or linked must be there, or a share that is not mounted would look empty."""
    folder = folder_of(store)
    is_set = store.settings.evening.drop_folder is not None
    place = "evening.drop_folder" if is_set else "the drop folder"
    if (is_set or os.path.lexists(folder)) and not folder.is_dir():
        raise InvalidInput.at(place, f"there is no folder {folder}")
    if _holds(folder, store.folder):
        raise InvalidInput.at(place, f"{folder} {_HOLDS_THE_INSTANCE}")
    for own in (folder / TAKING, folder / DONE, folder / REFUSED):
        if own.is_symlink() and (fault := fault_of_link(store, own)):
            raise InvalidInput.at(place, f"the link {own} {fault}")
    return folder


def make_folders(store: Store, kinds: Iterable[str]) -> None:
    """The umask says whether the folder's group may write to them."""
    folder = require_folder(store)
    for kind in kinds:
        with suppress(FileExistsError):
            (folder / kind).mkdir(parents=True)


def fault_of_link(store: Store, link: Path) -> str | None:
    """Why it is not followed. A transfer job's own link could have any file of ours collected."""
    if hasattr(os, "geteuid") and link.lstat().st_uid not in (0, os.geteuid()):
        return "was made by another account than root or the workbench's, and is not followed"
    if not leads_to_folder(link):
        return "leads to no folder that may be read"
    if _holds(link, store.folder):
        return f"leads to a folder that {_HOLDS_THE_INSTANCE}"
    if _holds(link, link.parent) or _holds(link.parent, link):
        return "leads back to the drop folder"
    return None


def leads_to_folder(link: Path) -> bool:
    try:
        return link.is_dir()
    except OSError:
        return False


def _holds(folder: Path, other: Path) -> bool:
    return other.resolve().is_relative_to(folder.resolve())
